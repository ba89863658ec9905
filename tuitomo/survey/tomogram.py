"""A velocity model placed in space."""

from dataclasses import dataclass

import numpy as np

from tuitomo.survey.arrays import Floats
from tuitomo.survey.grid import Grid
from tuitomo.survey.plane import Plane
from tuitomo.survey.units import TimeUnit


@dataclass(frozen=True)
class Tomogram:
    """`velocity` (m/s) and `coverage` (metres of ray in each cell) have the grid's shape."""

    plane: Plane
    grid: Grid
    velocity: Floats
    time_unit: TimeUnit
    coverage: Floats | None = None

    @property
    def lit_velocity(self) -> Floats:
        """The velocities of the cells that a ray crosses."""
        return self.velocity.ravel() if self.coverage is None else self.velocity[self.coverage > 0]

    @property
    def median_velocity(self) -> float:
        return float(np.median(self.lit_velocity))
