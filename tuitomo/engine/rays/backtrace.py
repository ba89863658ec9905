"""Recovery of ray paths from node times, by walking back from each receiver to the source.

Positions are counted in cells. `segments` describes the `metric`.
"""

import math

import numpy as np

from tuitomo.engine.jit import inlined, kernel
from tuitomo.engine.rays.graph import Graph, Links, cell_metric, elliptical_length, node_position
from tuitomo.survey.arrays import Floats, Ints

# Markers that stand in place of the number of a node's parent.
UNKNOWN = -2  # the parent has not been looked for yet
SOURCE = -1  # the wave came straight from the source


@kernel
def arrivals(
    node_times: Floats, receivers: Ints, link_starts: Ints, links: Links, direct_times: Floats
) -> tuple[Floats, Ints]:
    """Return each ray's first-arrival time in seconds, and the last node that it passes before its receiver.

    The last node is `SOURCE` where the straight line, which takes `direct_times`, is quickest. `receivers` gives each
    ray's receiver number r, whose `links` are those from `link_starts[r]` up to `link_starts[r + 1]`.
    """
    arrival = np.empty(len(receivers))
    last_nodes = np.empty(len(receivers), np.int64)
    for ray in range(len(receivers)):
        arrival[ray] = direct_times[ray]
        last_nodes[ray] = SOURCE
        for link in range(link_starts[receivers[ray]], link_starts[receivers[ray] + 1]):
            time = node_times[links.nodes[link]] + links.times[link]
            if time < arrival[ray] * (1 - 1e-6):  # rounding alone must not bend a straight ray
                arrival[ray] = time
                last_nodes[ray] = links.nodes[link]
    return arrival, last_nodes


@inlined
def _parent(graph: Graph, slowness: Floats, metric: Floats, times: Floats, node: int, source: Floats) -> int:
    """Return the node from which the wave reached this one. It is strictly earlier, so no walk can loop.

    The cells round the node are searched from the side of the `source`, until one accounts for the node's time.
    """
    nx, nz = slowness.shape
    ring = graph.ring
    distance = graph.distance
    x, z = node_position(graph, nz, node)
    left, right = max(math.ceil(x) - 1, 0), min(int(x), nx - 1)
    low, high = max(math.ceil(z) - 1, 0), min(int(z), nz - 1)
    parent = SOURCE
    earliest = np.float32(np.inf)
    node_time = times[node]
    for column in range(right - left + 1):
        ix = left + column if source[0] < x else right - column
        for row in range(high - low + 1):
            iz = low + row if source[1] < z else high - row
            first_node = np.uint64((ix * (nz + 1) + iz) * graph.block)
            cell_slowness = np.float32(slowness[ix, iz])
            own = graph.ring_index[int(x) - ix, int(z) - iz, node % graph.block]
            for other in range(len(ring)):
                start_time = times[first_node + ring[other]]
                step = distance[own, other]
                if len(metric):
                    xx, xz, zz = cell_metric(metric, ix, iz)
                    step = elliptical_length(graph.places, xx, xz, zz, other, own)
                arrival = start_time + cell_slowness * step if start_time < node_time else np.float32(np.inf)
                if arrival < earliest:
                    parent = np.int64(first_node + ring[other])  # type: ignore[assignment]
                    earliest = arrival
            if earliest <= node_time:
                return parent
    return parent


@kernel
def paths(
    graph: Graph,
    slowness: Floats,
    metric: Floats,
    times: Floats,
    source: Floats,
    source_links: Links,
    ends: Floats,
    last_nodes: Ints,
) -> tuple[Floats, Ints]:
    """Return the (vertices, 2) points of all the rays from one source, concatenated, and how many each ray has.

    Each ray runs from its receiver in `ends`, through its entry in `last_nodes`, back to the `source`.
    """
    parents = np.full(len(times), UNKNOWN, np.int32)
    for link in range(len(source_links.nodes)):
        if times[source_links.nodes[link]] >= np.float32(source_links.times[link]):
            parents[source_links.nodes[link]] = SOURCE

    counts = np.full(len(last_nodes), 2, np.int64)
    total = 0
    for ray in range(len(last_nodes)):
        node = last_nodes[ray]
        while node != SOURCE:
            if parents[node] == UNKNOWN:
                parents[node] = _parent(graph, slowness, metric, times, node, source)
            node = parents[node]
            counts[ray] += 1
        total += counts[ray]

    vertices = np.empty((total, 2))
    filled = 0
    for ray in range(len(last_nodes)):
        vertices[filled, 0] = ends[ray, 0]
        vertices[filled, 1] = ends[ray, 1]
        node = last_nodes[ray]
        for vertex in range(filled + 1, filled + counts[ray] - 1):
            vertices[vertex, 0], vertices[vertex, 1] = node_position(graph, slowness.shape[1], node)
            node = parents[node]
        filled += counts[ray]
        vertices[filled - 1, 0] = source[0]
        vertices[filled - 1, 1] = source[1]
    return vertices, counts
