"""Rays from node times: walked back from each receiver, and then made as quick as they can be.

A lattice that fits in memory in 3D leaves a ray a zigzag. Cutting its corners and easing its vertices takes most of
that out. Times stay those of real paths, and so are never early.
"""

import numpy as np

from tuitomo.engine.jit import inlined, kernel
from tuitomo.engine.volume.cutting import cut, point_at, scratch
from tuitomo.engine.volume.lattice import Lattice, first_node, links
from tuitomo.survey.arrays import Floats, Ints

SKIPS = 1, 2, 3, 4, 6, 9, 14, 0  # vertices back, from which a short cut is tried; 0 is the whole straight line
EASINGS = 0.3, 0.15, 0.07  # cells, by which a vertex is tried along each axis


@inlined
def _parent(lattice: Lattice, slowness: Floats, times: Floats, node: int) -> int:
    """The node from which the wave reached this one; -1 if none is earlier."""
    parts = lattice.parts
    ring = lattice.ring
    parent = -1
    earliest = np.float32(np.inf)
    x = node // lattice.strides[0]
    y = node % lattice.strides[0] // lattice.strides[1]
    z = node % lattice.strides[1]
    for ix in range(max((x - 1) // parts, 0), min(x // parts + 1, slowness.shape[0])):
        for iy in range(max((y - 1) // parts, 0), min(y // parts + 1, slowness.shape[1])):
            for iz in range(max((z - 1) // parts, 0), min(z // parts + 1, slowness.shape[2])):
                first = first_node(lattice, ix, iy, iz)
                own = np.float32(slowness[ix, iy, iz])
                here = 0
                while first + ring[here] != node:
                    here += 1
                for other in range(len(ring)):
                    start = times[first + ring[other]]
                    arrival = start + own * lattice.distance[here, other]
                    if arrival < earliest and start < times[node]:
                        parent = first + ring[other]
                        earliest = arrival
    return parent


@kernel
def _straightened(path: Floats, size: Floats, slowness: Floats, cells: Ints, lengths: Floats) -> Floats:
    """The quickest way along the path that leaves out any of its vertices, or all."""
    least = np.full(len(path), np.inf)
    before = np.zeros(len(path), np.int64)
    least[0] = 0
    for end in range(1, len(path)):
        for skip in SKIPS:
            start = end - skip if skip else 0
            if start >= 0 and (skip or end == len(path) - 1):
                time = least[start] + cut(point_at(path, start), point_at(path, end), size, slowness, cells, lengths)[1]
                if time < least[end] * (1 + 1e-9):  # of equals, the straighter
                    least[end] = time
                    before[end] = start
    kept = np.zeros(len(path), np.bool_)
    at = len(path) - 1
    while not kept[at]:
        kept[at] = True
        at = before[at]
    return path[kept]


@inlined
def _through(path: Floats, at: int, size: Floats, slowness: Floats, cells: Ints, lengths: Floats) -> float:
    first = cut(point_at(path, at - 1), point_at(path, at), size, slowness, cells, lengths)[1]
    return first + cut(point_at(path, at), point_at(path, at + 1), size, slowness, cells, lengths)[1]


@inlined
def _ease(path: Floats, size: Floats, slowness: Floats, cells: Ints, lengths: Floats) -> None:
    for step in EASINGS:
        for at in range(1, len(path) - 1):
            least = _through(path, at, size, slowness, cells, lengths)
            for axis in range(3):
                here = path[at, axis]
                for sign in (-1, 1):
                    path[at, axis] = min(max(here + sign * step, 0), slowness.shape[axis])
                    time = _through(path, at, size, slowness, cells, lengths)
                    if time < least:
                        least = time
                        break
                    path[at, axis] = here


@kernel
def paths(lattice: Lattice, slowness: Floats, times: Floats, source: Floats, ends: Floats) -> tuple[Floats, Ints]:
    """The vertices of each ray from its end to the source, laid end to end, and how many each has."""
    (cells, lengths) = scratch(slowness)
    (_, nodes, direct) = links(lattice, slowness, source)
    parents = np.full(len(times), -2, np.int32)
    found = []
    parents[nodes[times[nodes] >= direct.astype(np.float32)]] = -1
    for end in ends:
        _, nodes, last = links(lattice, slowness, end)
        node = nodes[np.argmin(times[nodes] + last)]
        chain = []
        while node >= 0:
            chain.append(node)
            if parents[node] == -2:
                parents[node] = _parent(lattice, slowness, times, node)
            node = np.int64(parents[node])
        path = np.empty((len(chain) + 2, 3))
        for axis in range(3):
            path[0, axis] = end[axis]
            path[-1, axis] = source[axis]
            for at, node in enumerate(chain):
                within = node % lattice.strides[axis - 1] if axis else node
                path[at + 1, axis] = within // lattice.strides[axis] / lattice.parts
        found.append(_straightened(path, lattice.size, slowness, cells, lengths))
        _ease(found[-1], lattice.size, slowness, cells, lengths)
    counts = np.array([len(one) for one in found])
    vertices = np.empty((counts.sum(), 3))
    stops = np.cumsum(counts)
    for ray in range(len(found)):
        vertices[stops[ray] - counts[ray] : stops[ray]] = found[ray]
    return vertices, counts
