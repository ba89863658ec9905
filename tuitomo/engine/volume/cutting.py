"""The exact length of a straight segment in each 3D cell that it crosses, and the rows of the ray matrix.

Points are counted in cells from the grid's corner. Lengths are in metres. With anisotropy they are effective
lengths, so that time = slowness × length still holds.
"""

import math
from typing import NamedTuple

import numpy as np

from tuitomo.engine.jit import inlined, kernel
from tuitomo.survey.arrays import Floats, Ints

FACE_TOLERANCE_CELLS = 1e-9  # a point this near a cell's face lies on it, which allows for rounding

Point = tuple[float, float, float]


class Medium(NamedTuple):
    """A 3D model, which may be elliptically anisotropic about a vertical axis."""

    size: Floats  # of a cell, metres
    slowness: Floats  # (nx, ny, nz): 1 / √(Vv Vh) in s/m
    ratio: Floats  # Vh / Vv in the same shape, or empty for an isotropic model


@inlined
def effective_length(level_squared: float, vertical_squared: float, ratio: float) -> float:
    """Return the effective length of a step, from the squares of its horizontal and its vertical part."""
    return math.sqrt(level_squared / ratio + vertical_squared * ratio)


@inlined
def _squares(a: Point, b: Point, size: Floats) -> tuple[float, float]:
    """Return the squares of a segment's horizontal and vertical lengths, in m²."""
    return ((b[0] - a[0]) * size[0]) ** 2 + ((b[1] - a[1]) * size[1]) ** 2, ((b[2] - a[2]) * size[2]) ** 2


@inlined
def point_at(points: Floats, row: int) -> Point:
    """Return one row of an (n, 3) array as a tuple, which needs no allocation."""
    return points[row, 0], points[row, 1], points[row, 2]


@inlined
def _start_on_axis(start: float, step: float, count: int) -> tuple[int, int, float, float]:
    """Describe how a segment starts along one axis, which has `count` cells.

    Returns the first cell; 1 if the segment runs in the face below that cell, or else 0; the fraction of the segment at
    which it meets the next face; and the fraction between later faces.
    """
    if abs(step) < FACE_TOLERANCE_CELLS:
        cell = min(int(start + FACE_TOLERANCE_CELLS), count - 1)
        return cell, int(cell > 0 and start - cell < FACE_TOLERANCE_CELLS), math.inf, math.inf
    cell = min(max(int(start + math.copysign(FACE_TOLERANCE_CELLS, step)), 0), count - 1)
    return cell, 0, (cell + (step > 0) - start) / step, 1 / abs(step)


@inlined
def cut(a: Point, b: Point, medium: Medium, cells: Ints, lengths: Floats) -> tuple[int, float]:
    """Cut the segment from a to b at the cells' faces, and return the number of pieces and the time in seconds.

    Each piece's cell number and length are written into `cells` and `lengths`. Within a face the faster side counts.
    """
    size, slowness, ratio = medium
    nx, ny, nz = slowness.shape
    level, vertical = _squares(a, b, size)
    length = math.sqrt(level + vertical)
    ix, in_face_x, next_x, interval_x = _start_on_axis(a[0], b[0] - a[0], nx)
    iy, in_face_y, next_y, interval_y = _start_on_axis(a[1], b[1] - a[1], ny)
    iz, in_face_z, next_z, interval_z = _start_on_axis(a[2], b[2] - a[2], nz)
    count = 0
    done = 0.0
    time = 0.0
    while done < 1 and length > 0:
        end = min(next_x, next_y, next_z)
        end = 1.0 if end > 1 - 1e-7 else end
        cell = (ix * ny + iy) * nz + iz
        whole = effective_length(level, vertical, ratio[ix, iy, iz]) if len(ratio) else length
        whole_time = slowness[ix, iy, iz] * whole
        if in_face_x + in_face_y + in_face_z:  # in a face or along an edge: take the fastest cell that touches it
            for x in range(ix - in_face_x, ix + 1):
                for y in range(iy - in_face_y, iy + 1):
                    for z in range(iz - in_face_z, iz + 1):
                        other = effective_length(level, vertical, ratio[x, y, z]) if len(ratio) else length
                        if slowness[x, y, z] * other < whole_time:
                            cell = (x * ny + y) * nz + z
                            whole = other
                            whole_time = slowness[x, y, z] * other
        cells[count] = cell
        lengths[count] = (end - done) * whole
        time = time + (end - done) * whole_time
        count = count + 1
        done = end
        if next_x < end + FACE_TOLERANCE_CELLS:
            ix = min(max(ix + (1 if b[0] > a[0] else -1), 0), nx - 1)
            next_x = next_x + interval_x
        if next_y < end + FACE_TOLERANCE_CELLS:
            iy = min(max(iy + (1 if b[1] > a[1] else -1), 0), ny - 1)
            next_y = next_y + interval_y
        if next_z < end + FACE_TOLERANCE_CELLS:
            iz = min(max(iz + (1 if b[2] > a[2] else -1), 0), nz - 1)
            next_z = next_z + interval_z
    return count, time


@kernel
def piece_buffers(slowness: Floats) -> tuple[Ints, Floats]:
    """Allocate `cells` and `lengths` for `cut`, with room for the pieces of any segment in this grid."""
    capacity = slowness.shape[0] + slowness.shape[1] + slowness.shape[2] + 4
    return np.empty(capacity, np.int32), np.empty(capacity)


@kernel
def matrix_rows(vertices: Floats, counts: Ints, medium: Medium, by_ratio: bool) -> tuple[Floats, Ints, Ints]:
    """Return the ray matrix's rows for polylines: the lengths, their cells, and the number of entries a row.

    `vertices` holds the polylines one after another, and `counts` says how many vertices each has. With `by_ratio`,
    the lengths' derivatives with respect to log(Vh / Vv) are returned in their place.
    """
    cells, lengths = piece_buffers(medium.slowness)
    ratios = medium.ratio.ravel()
    capacity = int(np.abs(vertices[1:] - vertices[:-1]).sum()) + 5 * len(vertices)
    row_cells = np.empty(capacity, np.int32)
    row_lengths = np.empty(capacity)
    entries = np.empty(len(counts), np.int64)
    filled = first_vertex = 0
    for ray in range(len(counts)):
        row_start = filled
        for vertex in range(first_vertex, first_vertex + counts[ray] - 1):
            start = point_at(vertices, vertex)
            end = point_at(vertices, vertex + 1)
            for piece in range(cut(start, end, medium, cells, lengths)[0]):
                if by_ratio:
                    level, vertical = _squares(start, end, medium.size)
                    vertical *= ratios[cells[piece]] ** 2
                    lengths[piece] *= (vertical - level) / (vertical + level) / 2
                if filled == row_start or row_cells[filled - 1] != cells[piece]:
                    row_cells[filled] = cells[piece]
                    row_lengths[filled] = 0.0
                    filled += 1
                row_lengths[filled - 1] += lengths[piece]
        entries[ray] = filled - row_start
        first_vertex = first_vertex + counts[ray]
    return row_lengths[:filled].copy(), row_cells[:filled].copy(), entries
