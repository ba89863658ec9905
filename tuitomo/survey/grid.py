"""Regular grids of cells, for a 2D section or a 3D volume, and the choice of a cell size."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from tuitomo.survey.arrays import Floats, Ints, Mask
from tuitomo.survey.units import significant

ROUND_SIZES = np.array([1, 1.25, 1.5, 2, 2.5, 3, 4, 5, 6, 7.5, 10])  # cell sizes on offer, times any power of ten
MAX_DEFAULT_CELLS = 20_000  # trades resolution against run time, where the user gives no cell size

Cell = tuple[int, ...]  # its index along each axis


@dataclass(frozen=True)
class Grid:
    """A section of `nx` by `nz` cells, each `dx` by `dz` metres, from the lower left corner (`x0`, `z0`).

    x runs along the section and z up it. Values on the grid have shape (nx, nz); flattened, cell (ix, iz) is number
    ix * nz + iz.
    """

    x0: float
    z0: float
    dx: float
    dz: float
    nx: int
    nz: int

    @staticmethod
    def of(corner: Iterable[float], steps: Iterable[float], shape: Iterable[float]) -> "Grid":
        """Build a grid from its corner, cell sizes and cell counts by axis. Three of each make a `Volume`."""
        (x0, *y0, z0) = map(float, corner)
        (dx, *dy, dz) = map(float, steps)
        (nx, *ny, nz) = map(int, shape)
        return Volume(x0, z0, dx, dz, nx, nz, y0[0], dy[0], ny[0]) if ny else Grid(x0, z0, dx, dz, nx, nz)

    @staticmethod
    def around(points: Floats, cell: float, height: float | None = None) -> "Grid":
        """The smallest grid that holds the points, centred on them. Cells are square unless given a `height`."""
        low = points.min(axis=0)
        high = points.max(axis=0)
        size = np.append([cell] * (points.shape[1] - 1), height or cell)
        counts = np.maximum(np.ceil((high - low) / size - 1e-9), 1)
        return Grid.of((low + high - counts * size) / 2, size, counts)

    @property
    def corner(self) -> tuple[float, ...]:
        """The lowest coordinate along each axis, in metres."""
        return self.x0, self.z0

    @property
    def steps(self) -> tuple[float, ...]:
        """The cell size along each axis, in metres."""
        return self.dx, self.dz

    @property
    def shape(self) -> tuple[int, ...]:
        """The number of cells along each axis."""
        return self.nx, self.nz

    @property
    def axes(self) -> str:
        """The names of the axes, a letter each."""
        return "xz"

    @property
    def size(self) -> int:
        """The total number of cells."""
        return math.prod(self.shape)

    @property
    def sides(self) -> Floats:
        """The length of the whole grid along each axis, in metres."""
        return np.multiply(self.shape, self.steps)

    @property
    def x_range(self) -> tuple[float, float]:
        """The x of the left and right edges, in metres."""
        return self.x0, self.x0 + self.nx * self.dx

    @property
    def z_range(self) -> tuple[float, float]:
        """The z of the bottom and top edges, in metres."""
        return self.z0, self.z0 + self.nz * self.dz

    @property
    def default_secondary_nodes(self) -> int:
        """The default number of secondary nodes on a cell's edge, for ray tracing that is right to about 0.1 %."""
        return 11

    @property
    def centres(self) -> Floats:
        """The centre of each cell in metres, as a (size, axes) array in flattened order."""
        indices = np.indices(self.shape).reshape(len(self.shape), -1).T
        return np.asarray(self.corner + (indices + 0.5) * self.steps)

    def centre_of(self, cell: Cell) -> Floats:
        """The coordinates of one cell's centre, in metres."""
        return np.asarray(self.corner + np.add(cell, 0.5) * self.steps)

    def in_cells(self, points: Floats) -> Floats:
        """Convert (n, axes) points from metres to fractional cells, counted from the lower left corner."""
        return np.asarray((points - self.corner) / self.steps)

    def cell_of(self, points: Floats) -> Ints:
        """The number of the cell that holds each of the points, or is nearest to it."""
        cells = np.clip(np.floor(self.in_cells(points)), 0, np.subtract(self.shape, 1)).astype(int)
        return np.asarray(np.ravel_multi_index(tuple(cells.T), self.shape))

    def index_of(self, number: int) -> Cell:
        """The index along each axis of the cell with this flattened number."""
        return tuple(map(int, np.unravel_index(number, self.shape)))

    def moved(self, cell: Cell | None, across: int, up: int) -> Cell:
        """The cell that a cursor reaches by moving `across` cells in x and `up` in z, stopping at the edges.

        With no cell, or one from a grid of other dimensions, it is the middle cell.
        """
        if not cell or len(cell) != len(self.shape):
            return tuple(count // 2 for count in self.shape)
        wanted = cell[0] + across, *cell[1:-1], cell[-1] + up
        return tuple(min(max(at, 0), count - 1) for at, count in zip(wanted, self.shape, strict=True))

    def place_of(self, cell: Cell) -> str:
        """A cell's centre as text, such as 'x 1.25 m, z -3.50 m'."""
        return ", ".join(f"{axis} {at:.2f} m" for axis, at in zip(self.axes, self.centre_of(cell), strict=True))

    def contains(self, points: Floats) -> Mask:
        """Whether each point is in the grid. Edges count as inside, to within the rounding of a text file."""
        cells = self.in_cells(points)
        return np.asarray(((cells >= -1e-3) & (cells <= np.add(self.shape, 1e-3))).all(axis=1))


@dataclass(frozen=True)
class Volume(Grid):
    """A 3D grid, which adds `ny` cells of `dy` metres from `y0`. Values on it have shape (nx, ny, nz)."""

    y0: float
    dy: float
    ny: int

    @property
    def corner(self) -> tuple[float, ...]:
        """The lowest x, y and z, in metres."""
        return self.x0, self.y0, self.z0

    @property
    def steps(self) -> tuple[float, ...]:
        """The cell size along x, y and z, in metres."""
        return self.dx, self.dy, self.dz

    @property
    def shape(self) -> tuple[int, ...]:
        """The number of cells along x, y and z."""
        return self.nx, self.ny, self.nz

    @property
    def axes(self) -> str:
        """The names of the axes, a letter each."""
        return "xyz"

    @property
    def default_secondary_nodes(self) -> int:
        """The default number of secondary nodes on a cell's edge: few, as each costs far more in 3D."""
        return 1


def default_cell(sensors: Floats, rays: int) -> float:
    """A round cell size (m) that gives about one cell for each ray, and at least ten across the section.

    It is made coarser where that would take more than about `MAX_DEFAULT_CELLS`.
    """
    sides = np.maximum(np.ptp(sensors, axis=0), np.ptp(sensors, axis=0).max() / 50)
    for_rays, finest = (sides.prod() / np.array([rays, MAX_DEFAULT_CELLS])) ** (1 / len(sides))
    return round_size(max(min(for_rays, sides.min() / 10), finest))


def round_size(cell: float) -> float:
    """The round cell size that is nearest to this one."""
    decade = 10 ** np.floor(np.log10(cell))
    nearest = np.argmin(np.abs(np.log(ROUND_SIZES * decade / cell)))
    return significant(decade * ROUND_SIZES[nearest], 3)


def next_round_size(cell: float, step: int) -> float:
    """The next larger round cell size, or for a negative `step` the next smaller."""
    sizes = np.outer(10.0 ** (np.floor(np.log10(cell)) + np.arange(-1, 2)), ROUND_SIZES).ravel()
    return significant(sizes[sizes > cell * 1.001].min() if step > 0 else sizes[sizes < cell / 1.001].max(), 3)
