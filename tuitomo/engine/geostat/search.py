"""The parameters that a fit may move, as a vector in which a step of 1 is a large one."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from tuitomo.survey.arrays import Floats


@dataclass(frozen=True)
class Span:
    """Where a parameter may go. It is searched by its logarithm, but for an angle, which is in degrees.

    Where the data say little, a Gaussian `belief` (centre and sd, in the vector's terms) decides. With `over`, the
    limits and the belief are of its ratio to that other parameter. `error` marks the variance of an error in the data.
    """

    low: float = -np.inf
    high: float = np.inf
    belief: tuple[float, float] = (0.0, np.inf)
    angle: bool = False
    error: bool = False
    over: str = ""

    def place(self, value: float) -> float:
        value = min(max(value, self.low), self.high)
        return float(np.radians(value) if self.angle else np.log(value))

    def value(self, place: float) -> float:
        return float(np.degrees(place) if self.angle else np.exp(place))


class Search:
    def __init__(self, spans: Mapping[str, Span]) -> None:
        self._spans = dict(spans)
        self.low = np.array([span.place(span.low) for span in spans.values()])
        self.high = np.array([span.place(span.high) for span in spans.values()])
        self.errors = np.array([span.error for span in spans.values()], bool)
        self.centre, sd = np.array([span.belief for span in spans.values()]).reshape(-1, 2).T
        self.firmness = 1 / sd**2

    def vector(self, values: Mapping[str, float]) -> Floats:
        return np.array([span.place(values[name] / values.get(span.over, 1)) for name, span in self._spans.items()])

    def values(self, vector: Floats) -> dict[str, float]:
        own = {name: span.value(at) for (name, span), at in zip(self._spans.items(), vector.tolist(), strict=True)}
        return {name: own[name] * own.get(span.over, 1) for name, span in self._spans.items()}

    def disbelief(self, vector: Floats) -> float:
        """Minus twice the logarithm of the prior density, but for a constant."""
        return float(self.firmness @ (vector - self.centre) ** 2)
