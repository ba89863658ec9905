"""Recovery of 3D ray paths from node times, and their refinement by straightening and bending.

Each ray is walked back from its receiver. A lattice coarse enough to fit in memory in 3D leaves it a zigzag, and
cutting its corners and moving its vertices takes most of that out. Times stay those of real paths, and so are never
early. Positions are in cells; `cells` and `lengths` are work space for `cut`.
"""

import numpy as np

from tuitomo.engine.jit import inlined, kernel
from tuitomo.engine.volume.cutting import Medium, cut, effective_length, piece_buffers, point_at
from tuitomo.engine.volume.lattice import Lattice, first_node, links
from tuitomo.survey.arrays import Floats, Ints

# Longer lists would give quicker rays, and take longer to search. Both were chosen by trial.
SHORTCUT_VERTICES = 1, 2, 3, 4, 6, 9, 14, 0  # how far back a short cut may start; 0 is the whole straight line
BENDING_STEPS_CELLS = 0.3, 0.15, 0.07  # trial moves of a vertex along each axis, from coarse to fine

# Markers that stand in place of the number of a node's parent.
UNKNOWN = -2  # the parent has not been looked for yet
SOURCE = -1  # the wave came straight from the source


@inlined
def _parent(lattice: Lattice, medium: Medium, times: Floats, node: int) -> int:
    """Return the node from which the wave reached this one, or `SOURCE` if none is earlier."""
    _, slowness, ratio = medium
    parts = lattice.parts
    ring = lattice.ring
    parent = SOURCE
    earliest = np.float32(np.inf)
    x = node // lattice.strides[0]
    y = node % lattice.strides[0] // lattice.strides[1]
    z = node % lattice.strides[1]
    for ix in range(max((x - 1) // parts, 0), min(x // parts + 1, slowness.shape[0])):
        for iy in range(max((y - 1) // parts, 0), min(y // parts + 1, slowness.shape[1])):
            for iz in range(max((z - 1) // parts, 0), min(z // parts + 1, slowness.shape[2])):
                first = first_node(lattice, ix, iy, iz)
                cell_slowness = np.float32(slowness[ix, iy, iz])
                ring_index = 0
                while first + ring[ring_index] != node:
                    ring_index += 1
                for other in range(len(ring)):
                    start_time = times[first + ring[other]]
                    step = lattice.distance[ring_index, other]
                    if len(ratio):
                        level = lattice.squares[0, ring_index, other]
                        step = effective_length(level, lattice.squares[1, ring_index, other], ratio[ix, iy, iz])
                    arrival = start_time + cell_slowness * step
                    if arrival < earliest and start_time < times[node]:
                        parent = first + ring[other]
                        earliest = arrival
    return parent


@kernel
def _straightened(path: Floats, medium: Medium, cells: Ints, lengths: Floats) -> Floats:
    """Return the quickest path that leaves out some or all inner vertices, by dynamic programming."""
    best_time = np.full(len(path), np.inf)
    previous = np.zeros(len(path), np.int64)
    best_time[0] = 0
    for end in range(1, len(path)):
        for skip in SHORTCUT_VERTICES:
            start = end - skip if skip else 0
            if start >= 0 and (skip or end == len(path) - 1):
                segment_time = cut(point_at(path, start), point_at(path, end), medium, cells, lengths)[1]
                time = best_time[start] + segment_time
                if time < best_time[end] * (1 + 1e-9):  # of equals, the straighter
                    best_time[end] = time
                    previous[end] = start
    kept = np.zeros(len(path), np.bool_)
    vertex = len(path) - 1
    while not kept[vertex]:
        kept[vertex] = True
        vertex = previous[vertex]
    return path[kept]


@inlined
def _time_through(path: Floats, vertex: int, medium: Medium, cells: Ints, lengths: Floats) -> float:
    """Return the time along the two segments that meet at a vertex."""
    time_in = cut(point_at(path, vertex - 1), point_at(path, vertex), medium, cells, lengths)[1]
    return time_in + cut(point_at(path, vertex), point_at(path, vertex + 1), medium, cells, lengths)[1]


@inlined
def _bend(path: Floats, medium: Medium, cells: Ints, lengths: Floats) -> None:
    """Move each inner vertex, in place, by any trial step that makes the ray quicker."""
    for step in BENDING_STEPS_CELLS:
        for vertex in range(1, len(path) - 1):
            best_time = _time_through(path, vertex, medium, cells, lengths)
            for axis in range(3):
                original = path[vertex, axis]
                for sign in (-1, 1):
                    path[vertex, axis] = min(max(original + sign * step, 0), medium.slowness.shape[axis])
                    time = _time_through(path, vertex, medium, cells, lengths)
                    if time < best_time:
                        best_time = time
                        break
                    path[vertex, axis] = original


@kernel
def paths(lattice: Lattice, medium: Medium, times: Floats, source: Floats, ends: Floats) -> tuple[Floats, Ints]:
    """Return the (vertices, 3) points of all the rays from one source, concatenated, and how many each ray has.

    Each ray runs from its receiver in `ends` back to the `source`. `times` are those of `node_times`.
    """
    cells, lengths = piece_buffers(medium.slowness)
    _, nodes, direct_times = links(lattice, medium, source)
    parents = np.full(len(times), UNKNOWN, np.int32)
    parents[nodes[times[nodes] >= direct_times.astype(np.float32)]] = SOURCE

    rays = []
    for end in ends:
        _, nodes, link_times = links(lattice, medium, end)
        node = nodes[np.argmin(times[nodes] + link_times)]
        chain = []
        while node >= 0:
            chain.append(node)
            if parents[node] == UNKNOWN:
                parents[node] = _parent(lattice, medium, times, node)
            node = np.int64(parents[node])

        path = np.empty((len(chain) + 2, 3))
        for axis in range(3):
            path[0, axis] = end[axis]
            path[-1, axis] = source[axis]
            for index, node in enumerate(chain):
                within = node % lattice.strides[axis - 1] if axis else node
                path[index + 1, axis] = within // lattice.strides[axis] / lattice.parts
        rays.append(_straightened(path, medium, cells, lengths))
        _bend(rays[-1], medium, cells, lengths)

    counts = np.array([len(ray_path) for ray_path in rays])
    vertices = np.empty((counts.sum(), 3))
    stops = np.cumsum(counts)
    for ray in range(len(rays)):
        vertices[stops[ray] - counts[ray] : stops[ray]] = rays[ray]
    return vertices, counts
