"""Plane cuts through a 3D grid, which is how it is seen."""

from dataclasses import dataclass

import numpy as np

from tuitomo.survey.arrays import Floats, Ints
from tuitomo.survey.grid import Cell, Grid, Volume


@dataclass(frozen=True)
class Cut:
    """`cells` has the shape of the flat `grid`, and holds the number of the volume's cell at each place.

    A point of the volume lies at (point - `origin`) @ `axes`.T in that grid.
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
        """The slice of cells with this index along the axis; else the middle one."""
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
        """The upright section from one point to the other."""
        origin = start * (1, 1, 0)
        span = (end - start) * (1, 1, 0)
        length = max(float(np.linalg.norm(span)), 1e-9)
        count = max(round(length / volume.dx), 1)
        axes = np.array([span / length, [0, 0, 1]])
        grid = Grid(0, volume.z0, max(length, volume.dx) / count, volume.dz, count, volume.nz)
        return cls(
            volume,
            title,
            ("along", "z"),
            grid,
            volume.cell_of(origin + grid.centres @ axes).reshape(grid.shape),
            origin,
            axes,
        )

    def project(self, points: Floats) -> Floats:
        return np.asarray((points - self.origin) @ self.axes.T)

    def flat_cell(self, cell: Cell) -> Cell:
        """Where a cell of the volume is seen, or would be."""
        return self.grid.index_of(int(self.grid.cell_of(self.project(self.volume.centre_of(cell)[None]))[0]))

    def moved(self, cell: Cell | None, across: int, up: int) -> Cell:
        """Within the cut. Where two of its places show one cell, the move goes on to the next."""
        flat = self.grid.moved(cell and self.flat_cell(cell), across, up)
        if cell and self.volume.index_of(int(self.cells[flat])) == cell:
            flat = self.grid.moved(flat, across, up)
        return self.volume.index_of(int(self.cells[flat]))
