"""The cells of a section, or of a volume."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from tuitomo.survey.arrays import Floats, Ints, Mask
from tuitomo.survey.units import significant

ROUND_SIZES = np.array([1, 1.25, 1.5, 2, 2.5, 3, 4, 5, 6, 7.5, 10])
MOST_DEFAULT_CELLS = 20_000

Cell = tuple[int, ...]  # its index along each axis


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

    @staticmethod
    def of(corner: Iterable[float], steps: Iterable[float], shape: Iterable[float]) -> "Grid":
        """A `Volume`, if there are three of each."""
        (x0, *y0, z0) = map(float, corner)
        (dx, *dy, dz) = map(float, steps)
        (nx, *ny, nz) = map(int, shape)
        return Volume(x0, z0, dx, dz, nx, nz, y0[0], dy[0], ny[0]) if ny else Grid(x0, z0, dx, dz, nx, nz)

    @staticmethod
    def around(points: Floats, cell: float, height: float | None = None) -> "Grid":
        """The fewest cells that hold the points, centred on them. Cells are square unless given a height."""
        low = points.min(axis=0)
        high = points.max(axis=0)
        size = np.append([cell] * (points.shape[1] - 1), height or cell)
        counts = np.maximum(np.ceil((high - low) / size - 1e-9), 1)
        return Grid.of((low + high - counts * size) / 2, size, counts)

    @property
    def corner(self) -> tuple[float, ...]:
        return self.x0, self.z0

    @property
    def steps(self) -> tuple[float, ...]:
        return self.dx, self.dz

    @property
    def shape(self) -> tuple[int, ...]:
        return self.nx, self.nz

    @property
    def axes(self) -> str:
        return "xz"

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def sides(self) -> Floats:
        """In metres."""
        return np.multiply(self.shape, self.steps)

    @property
    def x_range(self) -> tuple[float, float]:
        return self.x0, self.x0 + self.nx * self.dx

    @property
    def z_range(self) -> tuple[float, float]:
        return self.z0, self.z0 + self.nz * self.dz

    @property
    def usual_nodes(self) -> int:
        """Secondary ones on a cell's edge, for rays that are right to about 0.1 %."""
        return 11

    @property
    def centres(self) -> Floats:
        """(size, axes): the centre of each cell, in flattened order."""
        return np.asarray(self.corner + (np.indices(self.shape).reshape(len(self.shape), -1).T + 0.5) * self.steps)

    def centre_of(self, cell: Cell) -> Floats:
        return np.asarray(self.corner + np.add(cell, 0.5) * self.steps)

    def in_cells(self, points: Floats) -> Floats:
        """The (n, axes) points, counted in cells from the lower left corner."""
        return np.asarray((points - self.corner) / self.steps)

    def cell_of(self, points: Floats) -> Ints:
        """The number of the cell that holds each of the points, or is nearest to it."""
        cells = np.clip(np.floor(self.in_cells(points)), 0, np.subtract(self.shape, 1)).astype(int)
        return np.asarray(np.ravel_multi_index(tuple(cells.T), self.shape))

    def index_of(self, number: int) -> Cell:
        return tuple(map(int, np.unravel_index(number, self.shape)))

    def moved(self, cell: Cell | None, across: int, up: int) -> Cell:
        """The cell so far from this one in x and z, within the grid; from none, the middle one."""
        if not cell or len(cell) != len(self.shape):
            return tuple(count // 2 for count in self.shape)
        wanted = cell[0] + across, *cell[1:-1], cell[-1] + up
        return tuple(min(max(at, 0), count - 1) for at, count in zip(wanted, self.shape, strict=True))

    def place_of(self, cell: Cell) -> str:
        return ", ".join(f"{axis} {at:.2f} m" for axis, at in zip(self.axes, self.centre_of(cell), strict=True))

    def contains(self, points: Floats) -> Mask:
        """Edges count as inside, to within the rounding of coordinates in a text file."""
        cells = self.in_cells(points)
        return np.asarray(((cells >= -1e-3) & (cells <= np.add(self.shape, 1e-3))).all(axis=1))


@dataclass(frozen=True)
class Volume(Grid):
    """A grid in 3D. Values on it have shape (nx, ny, nz)."""

    y0: float
    dy: float
    ny: int

    @property
    def corner(self) -> tuple[float, ...]:
        return self.x0, self.y0, self.z0

    @property
    def steps(self) -> tuple[float, ...]:
        return self.dx, self.dy, self.dz

    @property
    def shape(self) -> tuple[int, ...]:
        return self.nx, self.ny, self.nz

    @property
    def axes(self) -> str:
        return "xyz"

    @property
    def usual_nodes(self) -> int:
        return 1


def default_cell(sensors: Floats, rays: int) -> float:
    """A round cell size that gives about one cell for each ray, and at least ten across the section."""
    sides = np.maximum(np.ptp(sensors, axis=0), np.ptp(sensors, axis=0).max() / 50)
    for_rays, finest = (sides.prod() / np.array([rays, MOST_DEFAULT_CELLS])) ** (1 / len(sides))
    cell = max(min(for_rays, sides.min() / 10), finest)
    decade = 10 ** np.floor(np.log10(cell))
    return significant(decade * ROUND_SIZES[np.argmin(np.abs(np.log(ROUND_SIZES * decade / cell)))], 3)


def next_round_size(cell: float, step: int) -> float:
    """The next larger round cell size, or for a negative `step` the next smaller."""
    sizes = np.outer(10.0 ** (np.floor(np.log10(cell)) + np.arange(-1, 2)), ROUND_SIZES).ravel()
    return significant(sizes[sizes > cell * 1.001].min() if step > 0 else sizes[sizes < cell / 1.001].max(), 3)
