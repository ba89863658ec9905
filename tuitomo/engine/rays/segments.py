"""The exact length of a straight segment in each cell that it crosses.

Kernels count positions in cells from the grid's lower left corner; lengths are metres. A `metric` is (nx, nz, 3):
in each cell the xx, xz and zz of a quadratic form, whose root is the length that a step counts as in elliptical
ground. It is empty where the ground is isotropic.
"""

import math

import numpy as np

from tuitomo.engine.jit import inlined, kernel
from tuitomo.survey.arrays import Floats, Ints

ON_LINE = 1e-9  # cells: a point this near a grid line lies on it


@inlined
def quadratic(form: Floats, ix: int, iz: int, x: float, z: float) -> float:
    return form[ix, iz, 0] * x * x + 2 * form[ix, iz, 1] * x * z + form[ix, iz, 2] * z * z


@kernel
def segment_capacity(slowness: Floats) -> int:
    """The most pieces that `cut_segment` can write."""
    return int(2 * (slowness.shape[0] + slowness.shape[1]) + 4)


@kernel
def _next_line(start: float, step: float) -> tuple[float, float]:
    """The fraction of the segment at its first grid line, and between later ones."""
    if abs(step) < ON_LINE:
        return math.inf, math.inf
    line = math.floor(start + ON_LINE) + 1 if step > 0 else math.ceil(start - ON_LINE) - 1
    return (line - start) / step, 1 / abs(step)


@kernel
def _cells_at(position: float, count: int, fixed: bool) -> tuple[int, int]:
    """The row or column at a position, twice; or the two beside the grid line that a segment follows."""
    margin = ON_LINE if fixed else 0.0
    return min(max(int(position - margin), 0), count - 1), min(max(int(position + margin), 0), count - 1)


@kernel
def cut_segment(
    ax: float,
    az: float,
    bx: float,
    bz: float,
    size: Floats,
    slowness: Floats,
    metric: Floats,
    cells: Ints,
    lengths: Floats,
) -> int:
    """Write the cell and length of each piece of the segment from a to b; return how many.

    Along a grid line a wave takes the faster side, and equal sides share the length.
    """
    nx, nz = slowness.shape
    run = bx - ax
    rise = bz - az
    length = math.sqrt((run * size[0]) ** 2 + (rise * size[1]) ** 2)
    next_x, every_x = _next_line(ax, run)
    next_z, every_z = _next_line(az, rise)
    count = 0
    done = 0.0
    while done < 1 and length > 0:
        end = min(next_x, next_z)
        if end > 1 - ON_LINE:
            end = 1.0
        middle = (done + end) / 2
        left, right = _cells_at(ax + middle * run, nx, abs(run) < ON_LINE)
        low, high = _cells_at(az + middle * rise, nz, abs(rise) < ON_LINE)
        first = slowness[left, low]
        second = slowness[right, high]
        one = other = 1.0
        if len(metric):
            one = math.sqrt(quadratic(metric, left, low, run * size[0], rise * size[1])) / length
            other = math.sqrt(quadratic(metric, right, high, run * size[0], rise * size[1])) / length
            first = first * one
            second = second * other
        shared = first == second and (left != right or low != high)
        piece = (end - done) * length * (0.5 if shared else 1.0)
        if first <= second:
            cells[count] = left * nz + low
            lengths[count] = piece * one
            count += 1
        if second < first or shared:
            cells[count] = right * nz + high
            lengths[count] = piece * other
            count += 1
        if next_x < end + ON_LINE:
            next_x += every_x
        if next_z < end + ON_LINE:
            next_z += every_z
        done = end
    return count


@kernel
def straight_times(starts: Floats, ends: Floats, size: Floats, slowness: Floats, metric: Floats) -> Floats:
    """The time along the straight line from each of the (n, 2) starts to its end."""
    cells = np.empty(segment_capacity(slowness), np.int32)
    lengths = np.empty(len(cells))
    flat = slowness.reshape(slowness.size)
    times = np.zeros(len(starts))
    for ray in range(len(starts)):
        pieces = cut_segment(
            starts[ray, 0], starts[ray, 1], ends[ray, 0], ends[ray, 1], size, slowness, metric, cells, lengths
        )
        for piece in range(pieces):
            times[ray] += lengths[piece] * flat[cells[piece]]
    return times


@kernel
def matrix_rows(
    vertices: Floats, counts: Ints, size: Floats, slowness: Floats, metric: Floats, change: Floats
) -> tuple[Floats, Ints, Ints]:
    """Rows of the ray matrix for polylines of `counts` vertices each: lengths, cells, entries a row.

    Given a `change` of the metric, the lengths are what it adds to them.
    """
    cells = np.empty(segment_capacity(slowness), np.int32)
    lengths = np.empty(len(cells))
    capacity = 0
    for vertex in range(len(vertices) - 1):
        run = vertices[vertex + 1, 0] - vertices[vertex, 0]
        rise = vertices[vertex + 1, 1] - vertices[vertex, 1]
        capacity += 2 * int(abs(run) + abs(rise)) + 6
    row_cells = np.empty(capacity, np.int32)
    row_lengths = np.empty(capacity)
    entries = np.empty(len(counts), np.int64)
    filled = 0
    first = 0
    for ray in range(len(counts)):
        row_start = filled
        for a in range(first, first + counts[ray] - 1):
            pieces = cut_segment(
                vertices[a, 0],
                vertices[a, 1],
                vertices[a + 1, 0],
                vertices[a + 1, 1],
                size,
                slowness,
                metric,
                cells,
                lengths,
            )
            for piece in range(pieces):
                if len(change):
                    ix, iz = divmod(cells[piece], slowness.shape[1])
                    x = (vertices[a + 1, 0] - vertices[a, 0]) * size[0]
                    z = (vertices[a + 1, 1] - vertices[a, 1]) * size[1]
                    lengths[piece] *= quadratic(change, ix, iz, x, z) / quadratic(metric, ix, iz, x, z) / 2
                if filled > row_start and row_cells[filled - 1] == cells[piece]:
                    row_lengths[filled - 1] += lengths[piece]
                else:
                    row_cells[filled] = cells[piece]
                    row_lengths[filled] = lengths[piece]
                    filled += 1
        entries[ray] = filled - row_start
        first += counts[ray]
    return row_lengths[:filled].copy(), row_cells[:filled].copy(), entries
