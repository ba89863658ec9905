"""First-arrival times at nodes on the cells' faces (Bai and others 2007), swept cell by cell as in 2D.

Nodes are numbered as in a full lattice with `parts` steps to a cell, z fastest. Those inside a cell are never used.
"""

from typing import NamedTuple

import numpy as np

from tuitomo.engine.jit import inlined, kernel
from tuitomo.survey.arrays import Floats, Ints, Mask
from tuitomo.survey.grid import Grid

VECTOR = 8  # float32 values in one SIMD register
WORTHWHILE = np.float32(1 - 1e-5)  # a smaller gain is not worth another visit to the neighbours


class Lattice(NamedTuple):
    size: Floats  # of a cell, metres
    parts: int
    strides: Ints  # what a step along each axis adds to a node's number
    nodes: int
    ring: Ints  # the nodes round a cell, counted from its first
    places: Floats  # (ring, 3): where those lie, in cells
    touches: Ints  # for each, a bit for each of the 27 cells around that share it
    distance: Floats  # (ring, padded ring) metres, float32; infinite in the padding


def build_lattice(grid: Grid, secondary: int) -> Lattice:
    parts = secondary + 1
    size = np.array(grid.steps, float)
    steps = np.indices((parts + 1,) * 3).reshape(3, -1).T
    sides = np.multiply(grid.shape, parts) + 1
    steps = steps[(steps % parts == 0).any(axis=1)]
    strides = np.array([sides[1] * sides[2], sides[2], 1])
    around = np.indices((3, 3, 3)).reshape(3, -1).T - 1
    places = steps / parts
    shared = (np.abs(places[:, None] - around - 0.5) <= 0.5).all(axis=2) & around.any(axis=1)
    distance = np.full((len(steps), -(-len(steps) // VECTOR) * VECTOR), np.inf, np.float32)
    distance[:, : len(steps)] = np.linalg.norm((places[:, None] - places) * size, axis=2)
    ring = (steps @ strides).astype(np.uint32)
    return Lattice(size, parts, strides, int(sides.prod()), ring, places, shared @ (1 << np.arange(27)), distance)


@inlined
def first_node(lattice: Lattice, ix: int, iy: int, iz: int) -> int:
    return (ix * lattice.strides[0] + iy * lattice.strides[1] + iz) * lattice.parts


@kernel
def links(lattice: Lattice, slowness: Floats, sensor: Floats) -> tuple[Ints, Ints, Floats]:
    """A sensor's cell, the nodes round that, and the time from it to each."""
    cell = np.minimum(sensor.astype(np.int64), np.array(slowness.shape) - 1)
    apart = np.sqrt((((lattice.places + cell - sensor) * lattice.size) ** 2).sum(axis=1))
    nodes = first_node(lattice, cell[0], cell[1], cell[2]) + lattice.ring.astype(np.int64)
    return cell, nodes, apart * slowness[cell[0], cell[1], cell[2]]


@inlined
def _relax(
    lattice: Lattice, times: Floats, first: int, slowness: float, relaxed: Floats, best: Floats, news: Ints
) -> int:
    """One cell, from the nodes that have improved since it was `relaxed`. Gives the bits of the cells affected."""
    ring = lattice.ring
    distance = lattice.distance
    fresh = 0
    start = np.uint64(first)
    for node in range(len(ring)):
        best[node] = times[start + ring[node]]
        news[fresh] = node
        fresh += best[node] < relaxed[node]
    for item in range(fresh):
        origin = news[item]
        time = times[start + ring[origin]]
        for node in range(len(best)):
            arrival = time + slowness * distance[origin, node]
            best[node] = arrival if arrival < best[node] else best[node]
    affected = 0
    for node in range(len(ring)):
        known = times[start + ring[node]]
        improved = best[node] < known * WORTHWHILE
        affected |= lattice.touches[node] * improved
        relaxed[node] = times[start + ring[node]] = best[node] if improved else known
    return affected


@inlined
def _span(home: int, count: int, backward: int, outward: bool) -> range:
    if backward:
        return range(home if outward else count - 1, -1, -1)
    return range(home if outward else 0, count, 1)


@inlined
def _wake(waiting: Mask, ix: int, iy: int, iz: int, bits: int) -> None:
    for bit in range(27):
        waiting[ix + bit // 9, iy + bit // 3 % 3, iz + bit % 3] |= bool(bits >> bit & 1)


@kernel
def node_times(lattice: Lattice, slowness: Floats, source: Floats) -> Floats:
    """The first eight sweeps run outward from the source, and later ones visit only the cells that are waiting."""
    (nx, ny, nz) = slowness.shape
    times = np.full(lattice.nodes, np.inf, np.float32)
    home, nodes, direct = links(lattice, slowness, source)
    times[nodes] = direct
    waiting = np.zeros((nx + 2, ny + 2, nz + 2), np.bool_)  # with a border, so that neighbours need no check
    _wake(waiting, home[0], home[1], home[2], 2**27 - 1)
    relaxed = np.full((nx, ny, nz, len(lattice.ring)), np.inf, np.float32)
    best = np.full(lattice.distance.shape[1], np.inf, np.float32)
    news = np.empty(len(lattice.ring) + 1, np.uint32)
    turn = 0
    busy = True
    while busy:
        busy = turn < 8
        for ix in _span(home[0], nx, turn & 1, turn < 8):
            for iy in _span(home[1], ny, turn & 2, turn < 8):
                for iz in _span(home[2], nz, turn & 4, turn < 8):
                    if waiting[ix + 1, iy + 1, iz + 1]:
                        waiting[ix + 1, iy + 1, iz + 1] = False
                        busy = True
                        own = np.float32(slowness[ix, iy, iz])
                        first = first_node(lattice, ix, iy, iz)
                        bits = _relax(lattice, times, first, own, relaxed[ix, iy, iz], best, news)  # type: ignore[arg-type]
                        if bits:
                            _wake(waiting, ix, iy, iz, bits)
        turn += 1
    return times
