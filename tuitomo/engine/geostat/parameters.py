"""The hyperparameters that a fit may move: their bounds, their hyperpriors, and the vector that is searched.

Each parameter has a coordinate in that vector, in which a step of 1 is a large one: its logarithm, or radians.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from tuitomo.survey.arrays import Floats


@dataclass(frozen=True)
class ParameterBounds:
    """The bounds of one hyperparameter, and the Gaussian hyperprior that decides it where the data say little."""

    low: float = -np.inf
    high: float = np.inf
    hyperprior: tuple[float, float] = (0.0, np.inf)  # the mean and the sd of the coordinate; flat by default
    angle: bool = False  # whether it is an angle, with its value and bounds in degrees
    error: bool = False  # whether it is the variance of an error in the data
    over: str = ""  # another parameter: if named, the bounds and the hyperprior are of the ratio to that one

    @property
    def likeliest(self) -> float:
        """The value at the centre of the hyperprior."""
        return self.value(self.hyperprior[0])

    def coordinate(self, value: float) -> float:
        """The coordinate of a value, clipped to the bounds first: radians for an angle, else its logarithm."""
        value = min(max(value, self.low), self.high)
        return float(np.radians(value) if self.angle else np.log(value))

    def value(self, coordinate: float) -> float:
        """The parameter's value at this coordinate."""
        return float(np.degrees(coordinate) if self.angle else np.exp(coordinate))


class ParameterSpace:
    """Converts between named hyperparameters and the vector of their coordinates, in the order of `bounds`.

    `low` and `high` bound the vector. `centre` and `precision` (1 / sd²) are its hyperprior, and `errors` marks the
    variances of errors in the data.
    """

    def __init__(self, bounds: Mapping[str, ParameterBounds]) -> None:
        self._bounds = dict(bounds)
        self.low = np.array([bound.coordinate(bound.low) for bound in bounds.values()])
        self.high = np.array([bound.coordinate(bound.high) for bound in bounds.values()])
        self.errors = np.array([bound.error for bound in bounds.values()], bool)
        self.centre, sd = np.array([bound.hyperprior for bound in bounds.values()]).reshape(-1, 2).T
        self.precision = 1 / sd**2

    def vector(self, values: Mapping[str, float]) -> Floats:
        """The vector of these values, clipped to the bounds. Values that are not searched are ignored."""
        return np.array(
            [bound.coordinate(values[name] / values.get(bound.over, 1)) for name, bound in self._bounds.items()]
        )

    def values(self, vector: Floats) -> dict[str, float]:
        """The value of each searched parameter at this vector, by name."""
        relative = {
            name: bound.value(at) for (name, bound), at in zip(self._bounds.items(), vector.tolist(), strict=True)
        }
        return {name: relative[name] * relative.get(bound.over, 1) for name, bound in self._bounds.items()}

    def hyperprior_penalty(self, vector: Floats) -> float:
        """Minus twice the logarithm of the hyperprior's density at this vector, up to a constant."""
        return float(self.precision @ (vector - self.centre) ** 2)
