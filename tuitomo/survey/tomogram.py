"""A tomogram: a model of velocity or another property on a grid, placed in the survey's coordinates."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from tuitomo.survey.anisotropy import Anisotropy, mean_axis
from tuitomo.survey.arrays import Floats, Mask
from tuitomo.survey.cuts import Cut
from tuitomo.survey.grid import Cell, Grid, Volume
from tuitomo.survey.plane import Plane
from tuitomo.survey.quantity import Property, Quantity
from tuitomo.survey.site import Site
from tuitomo.survey.units import TimeUnit

# The `extras` of a model whose inversion found the holes away from their stated positions: for each cell, the vector
# from where a sensor there is said to stand to where it does.
SENSOR_SHIFTS = "sensor_shift_x_m", "sensor_shift_y_m", "sensor_shift_z_m"
# Those of one whose times were corrected: the terms of their delay in 1, sin² and sin⁴ of a ray's angle. Each has the
# same value in every cell.
SURVEY_DELAYS = "survey_delay_s", "survey_delay_sin2_s", "survey_delay_sin4_s"


@dataclass(frozen=True)
class Tomogram:
    """A model on `grid`, which `plane` places in space. Every array has the grid's shape.

    `velocity` is in m/s, and `coverage` is the metres of ray in each cell. `time_unit` sets the displayed units.
    """

    plane: Plane
    grid: Grid
    velocity: Floats
    time_unit: TimeUnit
    coverage: Floats | None = None
    air: Mask | None = None  # the cells above the ground
    anisotropy: Anisotropy | None = None  # with which `velocity` is √(Vv Vh)
    sd: Floats | None = None  # the standard deviation of `values`
    imaged: tuple[Property, Floats] | None = None  # another property than velocity, in SI
    extras: Mapping[str, Floats] = field(default_factory=dict)  # more values by cell, under their names in a file
    cut: Cut | None = None  # the cut through a volume that was chosen for display
    site: Callable[[], Site] | None = None  # gives the holes to draw on it, which take a moment to find
    ends: Floats | None = None  # (2, *shape): of the 95 % interval, where that is not 1.96 sd either way

    @property
    def interval(self) -> Floats | None:
        """The low and the high end of each cell's 95 % interval, (2, *shape) in SI; None if there is no sd."""
        if self.sd is None or self.ends is not None:
            return self.ends
        return np.array([np.maximum(self.values - 1.96 * self.sd, 0), self.values + 1.96 * self.sd])

    @property
    def seen(self) -> Cut | None:
        """The cut by which a volume is displayed: `cut`, or else the middle x-z slice. A 2D section has None."""
        return self.cut or (Cut.across(self.grid, 1) if isinstance(self.grid, Volume) else None)

    def moved(self, cell: Cell | None, across: int, up: int) -> Cell:
        """The cell that a cursor reaches by moving so many cells across and up the displayed section or cut."""
        cell = cell if cell and len(cell) == len(self.grid.shape) else None
        return (self.seen or self.grid).moved(cell, across, up)

    @property
    def quantity(self) -> Quantity:
        """The name and units of the property that is imaged."""
        return Quantity.of(self.imaged[0] if self.imaged else "velocity", self.time_unit)

    @property
    def values(self) -> Floats:
        """The imaged property by cell, in SI: velocity, unless `imaged` holds another."""
        return self.imaged[1] if self.imaged else self.velocity

    def with_values(self, values: Floats) -> "Tomogram":
        """A copy with new values of the imaged property."""
        return replace(self, imaged=(self.imaged[0], values)) if self.imaged else replace(self, velocity=values)

    @property
    def median(self) -> float:
        """The median of the imaged property over the cells covered by rays, in SI."""
        return float(np.median(self.values[self.covered]))

    @property
    def mean_anisotropy(self) -> tuple[float, float]:
        """The mean of fast / slow - 1, and the mean fast axis in degrees, over the cells covered by rays.

        Each cell's axis is weighted by the strength of its anisotropy.
        """
        assert self.anisotropy
        excess = self.anisotropy.excess[self.covered]
        return float(excess.mean()), mean_axis(self.anisotropy.fast_axis[self.covered], excess + 1e-12)

    @property
    def anisotropy_words(self) -> str:
        """The mean anisotropy as text, such as '8.0 %, fast at 30°'."""
        excess, axis = self.mean_anisotropy
        return f"{100 * excess:.1f} %, fast at {round(axis) % 180}°"

    @property
    def ground(self) -> Mask:
        """Which cells are below the ground surface, and so not air."""
        return np.ones(self.grid.shape, bool) if self.air is None else ~self.air

    @property
    def covered(self) -> Mask:
        """Which cells are covered by rays; all, if coverage is unknown. Air is left out unless nothing else is left."""
        covered = np.ones(self.grid.shape, bool) if self.coverage is None else self.coverage > 0
        return covered if self.air is None or not (covered & ~self.air).any() else covered & ~self.air

    @property
    def covered_velocity(self) -> Floats:
        """The velocities of the cells covered by rays, as a 1D array in m/s."""
        return self.velocity[self.covered]

    @property
    def median_velocity(self) -> float:
        """The median velocity of the cells covered by rays, in m/s."""
        return float(np.median(self.covered_velocity))
