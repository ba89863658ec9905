"""The cells of a section."""

from dataclasses import dataclass

import numpy as np

from tuitomo.survey.arrays import Floats, Ints, Mask

ROUND_SIZES = np.array([1, 1.25, 1.5, 2, 2.5, 3, 4, 5, 6, 7.5, 10])
MOST_DEFAULT_CELLS = 20_000


@dataclass(frozen=True)
class Grid:
    """`nx` by `nz` cells of `dx` by `dz` metres from the lower left corner (`x0`, `z0`).

    x runs along the section and z up it. Values on the grid have shape (nx, nz); flattened, cell
    (ix, iz) is number ix * nz + iz.
    """

    x0: float
    z0: float
    dx: float
    dz: float
    nx: int
    nz: int

    @classmethod
    def around(cls, points: Floats, cell: float, height: float | None = None) -> "Grid":
        """The fewest cells that hold the (n, 2) points, centred on them. Cells are square unless given a height."""
        low, high, size = points.min(axis=0), points.max(axis=0), np.array([cell, height or cell])
        counts = np.maximum(np.ceil((high - low) / size - 1e-9), 1)
        x0, z0 = (low + high - counts * size) / 2
        return cls(float(x0), float(z0), cell, height or cell, int(counts[0]), int(counts[1]))

    @property
    def shape(self) -> tuple[int, int]:
        return self.nx, self.nz

    @property
    def size(self) -> int:
        return self.nx * self.nz

    @property
    def x_range(self) -> tuple[float, float]:
        return self.x0, self.x0 + self.nx * self.dx

    @property
    def z_range(self) -> tuple[float, float]:
        return self.z0, self.z0 + self.nz * self.dz

    @property
    def centres(self) -> Floats:
        """(size, 2): the centre of each cell, in flattened order."""
        ix, iz = np.divmod(np.arange(self.size), self.nz)
        return np.column_stack([self.x0 + (ix + 0.5) * self.dx, self.z0 + (iz + 0.5) * self.dz])

    def in_cells(self, points: Floats) -> Floats:
        """The (n, 2) points, counted in cells from the lower left corner."""
        return np.asarray((points - (self.x0, self.z0)) / (self.dx, self.dz))

    def cell_of(self, points: Floats) -> Ints:
        """The number of the cell that holds each of the (n, 2) points, or is nearest to it."""
        ix, iz = np.clip(np.floor(self.in_cells(points)), 0, np.subtract(self.shape, 1)).astype(int).T
        return np.asarray(ix * self.nz + iz)

    def moved(self, cell: tuple[int, int] | None, across: int, up: int) -> tuple[int, int]:
        """The cell so far from this one, within the grid; from none, the middle one."""
        ix, iz = (cell[0] + across, cell[1] + up) if cell else (self.nx // 2, self.nz // 2)
        return min(max(ix, 0), self.nx - 1), min(max(iz, 0), self.nz - 1)

    def place_of(self, cell: tuple[int, int]) -> str:
        return f"x {self.x0 + (cell[0] + 0.5) * self.dx:.2f} m, z {self.z0 + (cell[1] + 0.5) * self.dz:.2f} m"

    def contains(self, points: Floats) -> Mask:
        """Edges count as inside, to within the rounding of coordinates in a text file."""
        cells = self.in_cells(points)
        return np.asarray(((cells >= -1e-3) & (cells <= np.add(self.shape, 1e-3))).all(axis=1))


def default_cell(sensors: Floats, rays: int) -> float:
    """A round cell size that gives about one cell for each ray, and at least ten across the section."""
    narrow, wide = np.sort(np.ptp(sensors, axis=0))
    area = wide * max(narrow, wide / 50)
    cell = max(min(np.sqrt(area / rays), area / wide / 10), np.sqrt(area / MOST_DEFAULT_CELLS))
    decade = 10 ** np.floor(np.log10(cell))
    return float(f"{decade * ROUND_SIZES[np.argmin(np.abs(np.log(ROUND_SIZES * decade / cell)))]:.3g}")


def next_round_size(cell: float, step: int) -> float:
    """The next larger round cell size, or for a negative `step` the next smaller."""
    sizes = np.outer(10.0 ** (np.floor(np.log10(cell)) + np.arange(-1, 2)), ROUND_SIZES).ravel()
    return float(f"{sizes[sizes > cell * 1.001].min() if step > 0 else sizes[sizes < cell / 1.001].max():.3g}")
