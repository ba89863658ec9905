"""Slices and vertical sections through a 3D grid, by which a volume is displayed."""

from dataclasses import dataclass

import numpy as np

from tuitomo.survey.arrays import Floats, Ints
from tuitomo.survey.grid import Cell, Grid, Volume


@dataclass(frozen=True)
class Cut:
    """A plane cut through `volume`, sampled on the 2D `grid`, whose two axes are named by `labels`.

    `cells` has the shape of `grid`, and holds the number of the volume's cell at each place. A point of the volume
    lies at (point - `origin`) @ `axes`.T in that grid; `origin` is (3,) and `axes` is (2, 3).
    """

    volume: Volume
    title: str
    labels: tuple[str, str]
    grid: Grid
    cells: Ints
    origin: Floats
    axes: Floats

    @classmethod
    def across(cls, volume: Volume, axis: int, index: int | None = None) -> "Cut":
        """The slice normal to `axis` (0, 1 or 2 for x, y or z) at this cell index, or else through the middle."""
        at = volume.shape[axis] // 2 if index is None else min(max(index, 0), volume.shape[axis] - 1)
        one, other = (kept for kept in range(3) if kept != axis)

        corner = volume.corner
        steps = volume.steps
        shape = volume.shape
        grid = Grid(corner[one], corner[other], steps[one], steps[other], shape[one], shape[other])

        title = f"{'xyz'[axis]} = {corner[axis] + (at + 0.5) * steps[axis]:.2f} m"
        labels = ("xyz"[one], "xyz"[other])
        cells = np.take(np.arange(volume.size).reshape(shape), at, axis)
        return cls(volume, title, labels, grid, cells, np.zeros(3), np.eye(3)[[one, other]])

    @classmethod
    def between(cls, volume: Volume, title: str, start: Floats, end: Floats) -> "Cut":
        """The vertical section from the point `start` to the point `end`, over the volume's whole height."""
        origin = start * (1, 1, 0)
        span = (end - start) * (1, 1, 0)
        length = max(float(np.linalg.norm(span)), 1e-9)
        count = max(round(length / volume.dx), 1)
        axes = np.array([span / length, [0, 0, 1]])
        grid = Grid(0, volume.z0, max(length, volume.dx) / count, volume.dz, count, volume.nz)
        cells = volume.cell_of(origin + grid.centres @ axes).reshape(grid.shape)
        return cls(volume, title, ("along", "z"), grid, cells, origin, axes)

    def project(self, points: Floats) -> Floats:
        """Project (n, 3) points of the volume onto the cut, as (n, 2) coordinates in metres."""
        return np.asarray((points - self.origin) @ self.axes.T)

    def flat_cell(self, cell: Cell) -> Cell:
        """The cell of the cut's 2D grid onto which a cell of the volume projects, even if it is off the cut."""
        centre = self.project(self.volume.centre_of(cell)[None])
        return self.grid.index_of(int(self.grid.cell_of(centre)[0]))

    def moved(self, cell: Cell | None, across: int, up: int) -> Cell:
        """The volume's cell that a cursor reaches by moving so many places within the cut.

        Where two places of an oblique cut show the same cell, the move goes on to the next.
        """
        flat = self.grid.moved(cell and self.flat_cell(cell), across, up)
        if cell and self.volume.index_of(int(self.cells[flat])) == cell:
            flat = self.grid.moved(flat, across, up)
        return self.volume.index_of(int(self.cells[flat]))
