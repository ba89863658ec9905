"""The exact length of a straight segment in each cell that it crosses. Points are counted in cells."""

import math

import numpy as np

from tuitomo.engine.jit import inlined, kernel
from tuitomo.survey.arrays import Floats, Ints

ON_FACE = 1e-9  # cells

Point = tuple[float, float, float]


@inlined
def point_at(points: Floats, row: int) -> Point:
    return points[row, 0], points[row, 1], points[row, 2]


@inlined
def _first(start: float, step: float, count: int) -> tuple[int, int, float, float]:
    """Along one axis: the first cell; 1 if the segment runs in the face below it; and the fractions of the segment
    at its next face, and between later ones."""
    if abs(step) < ON_FACE:
        cell = min(int(start + ON_FACE), count - 1)
        return cell, int(cell > 0 and start - cell < ON_FACE), math.inf, math.inf
    cell = min(max(int(start + math.copysign(ON_FACE, step)), 0), count - 1)
    return cell, 0, (cell + (step > 0) - start) / step, 1 / abs(step)


@inlined
def cut(a: Point, b: Point, size: Floats, slowness: Floats, cells: Ints, lengths: Floats) -> tuple[int, float]:
    """Write each piece's cell and length; give their number, and the time. In a face the faster side counts."""
    nx, ny, nz = slowness.shape
    length = math.sqrt(((b[0] - a[0]) * size[0]) ** 2 + ((b[1] - a[1]) * size[1]) ** 2 + ((b[2] - a[2]) * size[2]) ** 2)
    ix, flat_x, next_x, every_x = _first(a[0], b[0] - a[0], nx)
    iy, flat_y, next_y, every_y = _first(a[1], b[1] - a[1], ny)
    iz, flat_z, next_z, every_z = _first(a[2], b[2] - a[2], nz)
    count = 0
    done = 0.0
    time = 0.0
    while done < 1 and length > 0:
        end = min(next_x, next_y, next_z)
        end = 1.0 if end > 1 - 1e-7 else end
        cell = (ix * ny + iy) * nz + iz
        least = slowness[ix, iy, iz]
        if flat_x + flat_y + flat_z:
            for x in range(ix - flat_x, ix + 1):
                for y in range(iy - flat_y, iy + 1):
                    for z in range(iz - flat_z, iz + 1):
                        if slowness[x, y, z] < least:
                            cell = (x * ny + y) * nz + z
                            least = slowness[x, y, z]
        cells[count] = cell
        lengths[count] = (end - done) * length
        time = time + lengths[count] * least
        count = count + 1
        done = end
        if next_x < end + ON_FACE:
            ix = min(max(ix + (1 if b[0] > a[0] else -1), 0), nx - 1)
            next_x = next_x + every_x
        if next_y < end + ON_FACE:
            iy = min(max(iy + (1 if b[1] > a[1] else -1), 0), ny - 1)
            next_y = next_y + every_y
        if next_z < end + ON_FACE:
            iz = min(max(iz + (1 if b[2] > a[2] else -1), 0), nz - 1)
            next_z = next_z + every_z
    return count, time


@kernel
def scratch(slowness: Floats) -> tuple[Ints, Floats]:
    """Room for the pieces of any segment."""
    most = slowness.shape[0] + slowness.shape[1] + slowness.shape[2] + 4
    return np.empty(most, np.int32), np.empty(most)


@kernel
def matrix_rows(vertices: Floats, counts: Ints, size: Floats, slowness: Floats) -> tuple[Floats, Ints, Ints]:
    """Rows of the ray matrix for polylines of `counts` vertices each: lengths, cells, entries a row."""
    cells, lengths = scratch(slowness)
    capacity = int(np.abs(vertices[1:] - vertices[:-1]).sum()) + 5 * len(vertices)
    row_cells = np.empty(capacity, np.int32)
    row_lengths = np.empty(capacity)
    entries = np.empty(len(counts), np.int64)
    filled = first = 0
    for ray in range(len(counts)):
        start = filled
        for a in range(first, first + counts[ray] - 1):
            for piece in range(
                cut(point_at(vertices, a), point_at(vertices, a + 1), size, slowness, cells, lengths)[0]
            ):
                if filled == start or row_cells[filled - 1] != cells[piece]:
                    row_cells[filled] = cells[piece]
                    row_lengths[filled] = 0.0
                    filled += 1
                row_lengths[filled - 1] += lengths[piece]
        entries[ray] = filled - start
        first = first + counts[ray]
    return row_lengths[:filled].copy(), row_cells[:filled].copy(), entries
