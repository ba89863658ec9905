"""A model placed in space."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from tuitomo.survey.anisotropy import Anisotropy, mean_axis
from tuitomo.survey.arrays import Floats, Mask
from tuitomo.survey.cuts import Cut
from tuitomo.survey.grid import Cell, Grid, Volume
from tuitomo.survey.plane import Plane
from tuitomo.survey.quantity import Property, Quantity
from tuitomo.survey.units import TimeUnit


@dataclass(frozen=True)
class Tomogram:
    """`velocity` (m/s) and `coverage` (metres of ray in each cell) have the grid's shape."""

    plane: Plane
    grid: Grid
    velocity: Floats
    time_unit: TimeUnit
    coverage: Floats | None = None
    air: Mask | None = None  # the cells above the ground
    anisotropy: Anisotropy | None = None  # with which `velocity` is √(Vv Vh)
    sd: Floats | None = None  # of the values
    imaged: tuple[Property, Floats] | None = None  # another property than velocity, in SI
    extras: Mapping[str, Floats] = field(default_factory=dict)  # more values by cell, under their names in a file
    cut: Cut | None = None  # through a volume, to show

    @property
    def seen(self) -> Cut | None:
        """Of a volume: its cut, or else the middle one along x."""
        return self.cut or (Cut.across(self.grid, 1) if isinstance(self.grid, Volume) else None)

    def moved(self, cell: Cell | None, across: int, up: int) -> Cell:
        """A cursor, on what is seen."""
        cell = cell if cell and len(cell) == len(self.grid.shape) else None
        return (self.seen or self.grid).moved(cell, across, up)

    @property
    def quantity(self) -> Quantity:
        return Quantity.of(self.imaged[0] if self.imaged else "velocity", self.time_unit)

    @property
    def values(self) -> Floats:
        """Of the quantity that is imaged."""
        return self.imaged[1] if self.imaged else self.velocity

    def with_values(self, values: Floats) -> "Tomogram":
        return replace(self, imaged=(self.imaged[0], values)) if self.imaged else replace(self, velocity=values)

    @property
    def median(self) -> float:
        return float(np.median(self.values[self.covered]))

    @property
    def mean_anisotropy(self) -> tuple[float, float]:
        """Over the lit cells: the fast velocity's excess over the slow one, and the fast axis in degrees."""
        assert self.anisotropy
        excess = self.anisotropy.excess[self.covered]
        return float(excess.mean()), mean_axis(self.anisotropy.fast_axis[self.covered], excess + 1e-12)

    @property
    def anisotropy_words(self) -> str:
        excess, axis = self.mean_anisotropy
        return f"{100 * excess:.1f} %, fast at {round(axis) % 180}°"

    @property
    def ground(self) -> Mask:
        return np.ones(self.grid.shape, bool) if self.air is None else ~self.air

    @property
    def covered(self) -> Mask:
        """The cells of ground that a ray crosses."""
        covered = np.ones(self.grid.shape, bool) if self.coverage is None else self.coverage > 0
        return covered if self.air is None or not (covered & ~self.air).any() else covered & ~self.air

    @property
    def covered_velocity(self) -> Floats:
        return self.velocity[self.covered]

    @property
    def median_velocity(self) -> float:
        return float(np.median(self.covered_velocity))
