"""Rays in space, brought into the plane and grid on which the engine works."""

from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from tuitomo.survey.arrays import Floats, Mask
from tuitomo.survey.errors import InputError
from tuitomo.survey.grid import Grid, default_cell
from tuitomo.survey.plane import Plane
from tuitomo.survey.progress import Progress
from tuitomo.survey.table import Table

if TYPE_CHECKING:
    from tuitomo.engine.inversion.problem import Problem

MOST_CELLS = 250_000


def announce_compiling(progress: Progress) -> AbstractContextManager[None]:
    from tuitomo.engine.jit import on_compile  # numba is slow to import

    return on_compile(
        lambda: progress.tell("Compiling the ray tracer. This happens once, and takes about ten seconds.")
    )


@dataclass(frozen=True)
class Section:
    plane: Plane
    grid: Grid

    @classmethod
    def around(cls, traces: Table, rays: Table, cell: float | None, progress: Progress) -> "Section":
        """A grid that holds the sensors of all `traces`, with cells to suit the usable `rays`."""
        sensors = np.concatenate([traces.tx, traces.rx])
        plane = Plane.fit(sensors)
        if (off := plane.distance(sensors).max()) > 0.05 * np.median(rays.distance):
            progress.warn(f"Sensors lie up to {off:.3g} m out of the section's plane. They are projected onto it.")
        points = plane.project(sensors)
        grid = Grid.around(points, cell or default_cell(points, len(rays)))
        if grid.size > MOST_CELLS:
            cause = f"Cells of {grid.dx:g} m make a grid of {grid.nx} by {grid.nz}, and the limit is {MOST_CELLS} cells"
            raise InputError(cause, "Choose a larger cell")
        if cell and grid.size < 4:
            raise InputError(f"Cells of {cell:g} m are as large as the survey", "Choose a smaller cell, in metres")
        if min(grid.shape) == 1:
            progress.warn("The grid is one cell thick: the sensors lie along a line, or the cells are too large.")
        return cls(plane, grid)

    def holds(self, table: Table) -> Mask:
        return self.grid.contains(self.plane.project(table.tx)) & self.grid.contains(self.plane.project(table.rx))

    def problem(self, table: Table, threads: int | None, progress: Progress) -> "Problem":
        from tuitomo.engine.inversion.problem import Problem  # numba and scipy are slow to import
        from tuitomo.engine.rays.tracer import Tracer

        tx, rx = self.plane.project(table.tx), self.plane.project(table.rx)
        flat = np.linalg.norm(rx - tx, axis=1)
        if (flat < 0.1 * table.distance).any():
            raise InputError("Some rays run across the section, not along it", "Use gathers that lie in one plane")
        lengthening = np.divide(table.distance, flat, out=np.ones(len(flat)), where=flat > 0)
        return Problem(Tracer(self.grid, tx, rx, threads, progress), table.time, table.sd, lengthening)

    def times(
        self, table: Table, slowness: Floats, secondary: int | None, threads: int | None, progress: Progress
    ) -> Floats:
        """The traveltime of each row through this slowness; NaN for a ray that is not in the section."""
        flat = np.linalg.norm(self.plane.project(table.rx) - self.plane.project(table.tx), axis=1)
        times, inside = np.full(len(table), np.nan), self.holds(table) & (flat >= 0.1 * table.distance)
        if inside.any():
            times[inside] = self.problem(table.select(inside), threads, progress).rays(slowness, secondary).times
        return times
