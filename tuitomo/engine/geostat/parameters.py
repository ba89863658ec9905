"""The parameters that a fit may move, as a vector in which a step of 1 is a large one."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from tuitomo.survey.arrays import Floats


@dataclass(frozen=True)
class ParameterBounds:
    """Where a parameter may go. It is searched by its logarithm, but for an angle, which is in degrees.

    Where the data say little, a Gaussian `hyperprior` (centre and sd, in the vector's terms) decides. With `over`, the
    limits and the belief are of its ratio to that other parameter. `error` marks the variance of an error in the data.
    """

    low: float = -np.inf
    high: float = np.inf
    hyperprior: tuple[float, float] = (0.0, np.inf)
    angle: bool = False
    error: bool = False
    over: str = ""

    def place(self, value: float) -> float:
        value = min(max(value, self.low), self.high)
        return float(np.radians(value) if self.angle else np.log(value))

    def value(self, place: float) -> float:
        return float(np.degrees(place) if self.angle else np.exp(place))


class ParameterSpace:
    def __init__(self, bounds: Mapping[str, ParameterBounds]) -> None:
        self._bounds = dict(bounds)
        self.low = np.array([bound.place(bound.low) for bound in bounds.values()])
        self.high = np.array([bound.place(bound.high) for bound in bounds.values()])
        self.errors = np.array([bound.error for bound in bounds.values()], bool)
        self.centre, sd = np.array([bound.hyperprior for bound in bounds.values()]).reshape(-1, 2).T
        self.firmness = 1 / sd**2

    def vector(self, values: Mapping[str, float]) -> Floats:
        return np.array([bound.place(values[name] / values.get(bound.over, 1)) for name, bound in self._bounds.items()])

    def values(self, vector: Floats) -> dict[str, float]:
        own = {name: bound.value(at) for (name, bound), at in zip(self._bounds.items(), vector.tolist(), strict=True)}
        return {name: own[name] * own.get(bound.over, 1) for name, bound in self._bounds.items()}

    def hyperprior_penalty(self, vector: Floats) -> float:
        """Minus twice the logarithm of the prior density, but for a constant."""
        return float(self.firmness @ (vector - self.centre) ** 2)
