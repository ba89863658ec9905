"""First-arrival times at nodes on the cells' faces (Bai and others 2007), swept cell by cell as in 2D.

Nodes are numbered as in a full lattice with `parts` steps to a cell, z fastest. Those inside a cell are never used.
"""

from typing import NamedTuple

import numpy as np

from tuitomo.engine.jit import inlined, kernel
from tuitomo.engine.volume.cutting import Medium, effective_length
from tuitomo.survey.arrays import Floats, Ints, Mask
from tuitomo.survey.grid import Grid

SIMD_WIDTH = 8  # float32 values in one SIMD register; rings are padded to a multiple of it

# A node's time is replaced only by one under this fraction of it: a smaller gain is not worth another visit to the
# neighbours.
MAX_NEW_TIME_RATIO = np.float32(1 - 1e-5)


class Lattice(NamedTuple):
    """The node layout and the table of distances that all the cells share. A ring is the nodes on a cell's faces."""

    size: Floats  # of a cell, metres
    parts: int  # steps between nodes along a cell's edge
    strides: Ints  # what a step along each axis adds to a node's number
    nodes: int  # how many there are, the unused ones included
    ring: Ints  # the nodes round a cell, counted from its first
    places: Floats  # (ring, 3): where those lie, in cells
    touches: Ints  # for each, a bit for each of the 27 cells around that share it
    distance: Floats  # (ring, padded ring) metres, float32; infinite in the padding
    squares: Floats  # (2, ring, padded ring): the squares of its horizontal and vertical parts, likewise


def build_lattice(grid: Grid, secondary: int) -> Lattice:
    """Build the lattice of a 3D grid, with `secondary` nodes on each cell edge between its corners."""
    parts = secondary + 1
    size = np.array(grid.steps, float)
    nodes_per_axis = np.multiply(grid.shape, parts) + 1
    strides = np.array([nodes_per_axis[1] * nodes_per_axis[2], nodes_per_axis[2], 1])

    steps = np.indices((parts + 1,) * 3).reshape(3, -1).T
    steps = steps[(steps % parts == 0).any(axis=1)]  # only the nodes on the cell's faces
    ring = (steps @ strides).astype(np.uint32)
    places = steps / parts

    neighbours = np.indices((3, 3, 3)).reshape(3, -1).T - 1
    shared = (np.abs(places[:, None] - neighbours - 0.5) <= 0.5).all(axis=2) & neighbours.any(axis=1)
    touches = shared @ (1 << np.arange(27))

    padded_length = -(-len(steps) // SIMD_WIDTH) * SIMD_WIDTH  # rounded up
    squares = np.full((2, len(steps), padded_length), np.inf, np.float32)
    x, y, z = (((places[:, None] - places) * size) ** 2).T
    squares[:, :, : len(steps)] = x + y, z
    distance = np.sqrt(squares.sum(axis=0))
    return Lattice(size, parts, strides, int(nodes_per_axis.prod()), ring, places, touches, distance, squares)


@inlined
def first_node(lattice: Lattice, ix: int, iy: int, iz: int) -> int:
    """Return the number of the node at a cell's lowest corner, from which its ring is counted."""
    return (ix * lattice.strides[0] + iy * lattice.strides[1] + iz) * lattice.parts


@kernel
def links(lattice: Lattice, medium: Medium, sensor: Floats) -> tuple[tuple[int, int, int], Ints, Floats]:
    """Return a sensor's cell, the nodes on that cell's faces, and the straight-ray time to each, in seconds.

    The sensor's position is in cells.
    """
    nx, ny, nz = medium.slowness.shape
    cell = min(int(sensor[0]), nx - 1), min(int(sensor[1]), ny - 1), min(int(sensor[2]), nz - 1)
    ratio = medium.ratio[cell] if len(medium.ratio) else 1.0
    nodes = np.empty(len(lattice.ring), np.int64)
    times = np.empty(len(nodes))
    for node in range(len(nodes)):
        x = (lattice.places[node, 0] + cell[0] - sensor[0]) * lattice.size[0]
        y = (lattice.places[node, 1] + cell[1] - sensor[1]) * lattice.size[1]
        z = (lattice.places[node, 2] + cell[2] - sensor[2]) * lattice.size[2]
        nodes[node] = first_node(lattice, *cell) + lattice.ring[node]
        times[node] = medium.slowness[cell] * effective_length(x * x + y * y, z * z, ratio)
    return cell, nodes, times


@inlined
def _relax(
    lattice: Lattice,
    times: Floats,
    first: int,
    slowness: float,
    ratio: float,
    relaxed: Floats,
    best: Floats,
    updated_nodes: Ints,
) -> int:
    """Update one cell's node times, and return a bit for each neighbouring cell that this affects.

    Only the nodes that have improved on `relaxed`, their times when the cell was last visited, are crossed from. `best`
    and `updated_nodes` are work space.
    """
    ring = lattice.ring
    distance = lattice.distance
    squares = lattice.squares
    updated_count = 0
    start = np.uint64(first)
    for node in range(len(ring)):
        best[node] = times[start + ring[node]]
        updated_nodes[updated_count] = node
        updated_count += best[node] < relaxed[node]
    for item in range(updated_count):
        origin = updated_nodes[item]
        time = times[start + ring[origin]]
        if ratio == 1:
            for node in range(len(best)):
                arrival = time + slowness * distance[origin, node]
                best[node] = arrival if arrival < best[node] else best[node]
        else:
            for node in range(len(best)):
                arrival = time + slowness * np.sqrt(squares[0, origin, node] / ratio + squares[1, origin, node] * ratio)
                best[node] = arrival if arrival < best[node] else best[node]
    affected = 0
    for node in range(len(ring)):
        old_time = times[start + ring[node]]
        improved = best[node] < old_time * MAX_NEW_TIME_RATIO
        affected |= lattice.touches[node] * improved
        relaxed[node] = times[start + ring[node]] = best[node] if improved else old_time
    return affected


@inlined
def _sweep_range(source_index: int, count: int, backward: int, outward: bool) -> range:
    """Return the cells of one axis in a sweep's order. An `outward` sweep starts at the source's cell."""
    if backward:
        return range(source_index if outward else count - 1, -1, -1)
    return range(source_index if outward else 0, count, 1)


@inlined
def _mark_waiting(waiting: Mask, ix: int, iy: int, iz: int, bits: int) -> None:
    """Mark for another visit those of the 27 cells around (ix, iy, iz) whose bits are set."""
    for bit in range(27):
        waiting[ix + bit // 9, iy + bit // 3 % 3, iz + bit % 3] |= bool(bits >> bit & 1)


@kernel
def node_times(lattice: Lattice, medium: Medium, source: Floats) -> Floats:
    """Return the first-arrival time at every node, in seconds as float32, from a source placed in cells.

    The first eight sweeps run outward from the source, and later ones visit only the cells that are waiting.
    """
    _, slowness, ratios = medium
    nx, ny, nz = slowness.shape
    times = np.full(lattice.nodes, np.inf, np.float32)
    source_cell, nodes, direct_times = links(lattice, medium, source)
    times[nodes] = direct_times
    waiting = np.zeros((nx + 2, ny + 2, nz + 2), np.bool_)  # with a border, so that neighbours need no check
    _mark_waiting(waiting, source_cell[0], source_cell[1], source_cell[2], 2**27 - 1)
    relaxed = np.full((nx, ny, nz, len(lattice.ring)), np.inf, np.float32)
    best = np.full(lattice.distance.shape[1], np.inf, np.float32)
    updated_nodes = np.empty(len(lattice.ring) + 1, np.uint32)

    sweep = 0  # its three lowest bits give the sweep's direction along x, y and z
    busy = True
    while busy:
        busy = sweep < 8
        for ix in _sweep_range(source_cell[0], nx, sweep & 1, sweep < 8):
            for iy in _sweep_range(source_cell[1], ny, sweep & 2, sweep < 8):
                for iz in _sweep_range(source_cell[2], nz, sweep & 4, sweep < 8):
                    if waiting[ix + 1, iy + 1, iz + 1]:
                        waiting[ix + 1, iy + 1, iz + 1] = False
                        busy = True
                        cell_slowness = np.float32(slowness[ix, iy, iz])
                        ratio = np.float32(ratios[ix, iy, iz] if len(ratios) else 1)
                        first = first_node(lattice, ix, iy, iz)
                        last_times = relaxed[ix, iy, iz]
                        affected = _relax(lattice, times, first, cell_slowness, ratio, last_times, best, updated_nodes)  # type: ignore[arg-type]
                        if affected:
                            _mark_waiting(waiting, ix, iy, iz, affected)
        sweep += 1
    return times
