"""The exact length of a straight segment in each cell that it crosses, and from that the rows of the ray matrix.

Kernels count positions in cells from the grid's lower left corner. Lengths are in metres, and `size` is a cell's width
and height in metres.

A `metric` describes elliptical anisotropy. It is (nx, nz, 3): in each cell the xx, xz and zz of a quadratic form, whose
square root is a step's effective length, so that time = slowness × effective length. It is empty for an isotropic
model.
"""

import math

import numpy as np

from tuitomo.engine.jit import inlined, kernel
from tuitomo.survey.arrays import Floats, Ints

LINE_TOLERANCE_CELLS = 1e-9  # cells: a point this near a grid line lies on it, which allows for rounding


@inlined
def quadratic_form(form: Floats, ix: int, iz: int, x: float, z: float) -> float:
    """Evaluate one cell's quadratic form for the step (x, z). For a metric, it is the effective length squared."""
    return form[ix, iz, 0] * x * x + 2 * form[ix, iz, 1] * x * z + form[ix, iz, 2] * z * z


@kernel
def segment_capacity(slowness: Floats) -> int:
    """Return the greatest number of pieces that `cut_segment` can write for this grid."""
    return int(2 * (slowness.shape[0] + slowness.shape[1]) + 4)


@inlined
def _next_line(start: float, step: float) -> tuple[float, float]:
    """Return the fraction of a segment at which it meets its first grid line, and that between later lines."""
    if abs(step) < LINE_TOLERANCE_CELLS:
        return math.inf, math.inf
    line = math.floor(start + LINE_TOLERANCE_CELLS) + 1 if step > 0 else math.ceil(start - LINE_TOLERANCE_CELLS) - 1
    return (line - start) / step, 1 / abs(step)


@inlined
def _cells_at(position: float, count: int, parallel: bool) -> tuple[int, int]:
    """Return the row or column at a position, twice; or the two beside the grid line that a segment follows.

    `parallel` says that the segment does not move along this axis, so that it may follow a line.
    """
    margin = LINE_TOLERANCE_CELLS if parallel else 0.0
    return min(max(int(position - margin), 0), count - 1), min(max(int(position + margin), 0), count - 1)


@inlined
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
    """Cut the segment from (ax, az) to (bx, bz) at the grid lines, and return the number of pieces.

    Each piece's cell number and effective length are written into `cells` and `lengths`. Along a grid line a wave takes
    the faster side, and equal sides share the length.
    """
    nx, nz = slowness.shape
    run = bx - ax
    rise = bz - az
    length = math.sqrt((run * size[0]) ** 2 + (rise * size[1]) ** 2)
    next_x, interval_x = _next_line(ax, run)
    next_z, interval_z = _next_line(az, rise)
    count = 0
    done = 0.0
    while done < 1 and length > 0:
        end = min(next_x, next_z)
        if end > 1 - LINE_TOLERANCE_CELLS:
            end = 1.0
        middle = (done + end) / 2
        left, right = _cells_at(ax + middle * run, nx, abs(run) < LINE_TOLERANCE_CELLS)
        low, high = _cells_at(az + middle * rise, nz, abs(rise) < LINE_TOLERANCE_CELLS)
        # The two cells are the same one, unless the piece follows a grid line.
        first_slowness = slowness[left, low]
        second_slowness = slowness[right, high]
        first_stretch = second_stretch = 1.0  # effective length over true length
        if len(metric):
            first_stretch = math.sqrt(quadratic_form(metric, left, low, run * size[0], rise * size[1])) / length
            second_stretch = math.sqrt(quadratic_form(metric, right, high, run * size[0], rise * size[1])) / length
            first_slowness = first_slowness * first_stretch
            second_slowness = second_slowness * second_stretch
        shared = first_slowness == second_slowness and (left != right or low != high)
        piece = (end - done) * length * (0.5 if shared else 1.0)
        if first_slowness <= second_slowness:
            cells[count] = left * nz + low
            lengths[count] = piece * first_stretch
            count += 1
        if second_slowness < first_slowness or shared:
            cells[count] = right * nz + high
            lengths[count] = piece * second_stretch
            count += 1
        if next_x < end + LINE_TOLERANCE_CELLS:
            next_x += interval_x
        if next_z < end + LINE_TOLERANCE_CELLS:
            next_z += interval_z
        done = end
    return count


@kernel
def straight_times(starts: Floats, ends: Floats, size: Floats, slowness: Floats, metric: Floats) -> Floats:
    """Return the time, in seconds, along the straight line from each of the (n, 2) `starts` to its end."""
    cells = np.empty(segment_capacity(slowness), np.int32)
    lengths = np.empty(len(cells))
    flat_slowness = slowness.reshape(slowness.size)
    times = np.zeros(len(starts))
    for ray in range(len(starts)):
        pieces = cut_segment(
            starts[ray, 0], starts[ray, 1], ends[ray, 0], ends[ray, 1], size, slowness, metric, cells, lengths
        )
        for piece in range(pieces):
            times[ray] += lengths[piece] * flat_slowness[cells[piece]]
    return times


@kernel
def matrix_rows(
    vertices: Floats, counts: Ints, size: Floats, slowness: Floats, metric: Floats, derivative: Floats
) -> tuple[Floats, Ints, Ints]:
    """Return the ray matrix's rows for polylines: the lengths, their cells, and the number of entries a row.

    `vertices` holds the polylines one after another, and `counts` says how many vertices each has. If `derivative` is
    not empty, it is the metric's derivative with respect to some parameter, and the lengths' derivatives are returned.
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
    first_vertex = 0
    for ray in range(len(counts)):
        row_start = filled
        for vertex in range(first_vertex, first_vertex + counts[ray] - 1):
            pieces = cut_segment(
                vertices[vertex, 0],
                vertices[vertex, 1],
                vertices[vertex + 1, 0],
                vertices[vertex + 1, 1],
                size,
                slowness,
                metric,
                cells,
                lengths,
            )
            for piece in range(pieces):
                if len(derivative):
                    ix, iz = divmod(cells[piece], slowness.shape[1])
                    x = (vertices[vertex + 1, 0] - vertices[vertex, 0]) * size[0]
                    z = (vertices[vertex + 1, 1] - vertices[vertex, 1]) * size[1]
                    lengths[piece] *= (
                        quadratic_form(derivative, ix, iz, x, z) / quadratic_form(metric, ix, iz, x, z) / 2
                    )
                if filled > row_start and row_cells[filled - 1] == cells[piece]:
                    row_lengths[filled - 1] += lengths[piece]
                else:
                    row_cells[filled] = cells[piece]
                    row_lengths[filled] = lengths[piece]
                    filled += 1
        entries[ray] = filled - row_start
        first_vertex += counts[ray]
    return row_lengths[:filled].copy(), row_cells[:filled].copy(), entries
