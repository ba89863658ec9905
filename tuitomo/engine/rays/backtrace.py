"""Rays recovered from node times, by walking from each receiver down to the source."""

import math

import numpy as np

from tuitomo.engine.jit import kernel
from tuitomo.engine.rays.graph import Graph, Links, elliptical, form_of, node_position
from tuitomo.survey.arrays import Floats, Ints

UNKNOWN = -2
SOURCE = -1


@kernel
def arrivals(times: Floats, receivers: Ints, link_starts: Ints, links: Links, direct: Floats) -> tuple[Floats, Ints]:
    """Each receiver's time, and the last node of its ray: `SOURCE` where the direct line is quickest."""
    arrival = np.empty(len(receivers))
    last = np.empty(len(receivers), np.int64)
    for ray in range(len(receivers)):
        arrival[ray] = direct[ray]
        last[ray] = SOURCE
        for link in range(link_starts[receivers[ray]], link_starts[receivers[ray] + 1]):
            time = times[links.nodes[link]] + links.times[link]
            if time < arrival[ray] * (1 - 1e-6):  # rounding alone must not bend a straight ray
                arrival[ray] = time
                last[ray] = links.nodes[link]
    return arrival, last


@kernel
def _parent(graph: Graph, slowness: Floats, metric: Floats, times: Floats, node: int) -> int:
    """The node from which the wave reached this one. It is strictly earlier, so no walk can loop."""
    nx, nz = slowness.shape
    ring = graph.ring
    distance = graph.distance
    x, z = node_position(graph, nz, node)
    parent = SOURCE
    earliest = np.float32(np.inf)
    own = times[node]
    for ix in range(max(math.ceil(x) - 1, 0), min(int(x) + 1, nx)):
        for iz in range(max(math.ceil(z) - 1, 0), min(int(z) + 1, nz)):
            first = np.uint64((ix * (nz + 1) + iz) * graph.block)
            cell_slowness = np.float32(slowness[ix, iz])
            here = np.searchsorted(ring, node - np.int64(first))
            for other in range(len(ring)):
                start = times[first + ring[other]]
                step = distance[here, other]
                if len(metric):
                    xx, xz, zz = form_of(metric, ix, iz)
                    step = elliptical(graph.places, xx, xz, zz, other, here)
                arrival = start + cell_slowness * step
                if arrival < earliest and start < own:
                    parent = np.int64(first + ring[other])  # type: ignore[assignment]
                    earliest = arrival
    return parent


@kernel
def paths(
    graph: Graph,
    slowness: Floats,
    metric: Floats,
    times: Floats,
    source: Floats,
    links: Links,
    ends: Floats,
    last: Ints,
) -> tuple[Floats, Ints]:
    """The vertices of each ray from its end to the source, laid end to end, and how many each has."""
    parents = np.full(len(times), UNKNOWN, np.int32)
    for link in range(len(links.nodes)):
        if times[links.nodes[link]] >= np.float32(links.times[link]):
            parents[links.nodes[link]] = SOURCE

    counts = np.full(len(last), 2, np.int64)
    total = 0
    for ray in range(len(last)):
        node = last[ray]
        while node != SOURCE:
            if parents[node] == UNKNOWN:
                parents[node] = _parent(graph, slowness, metric, times, node)
            node = parents[node]
            counts[ray] += 1
        total += counts[ray]

    vertices = np.empty((total, 2))
    filled = 0
    for ray in range(len(last)):
        vertices[filled, 0] = ends[ray, 0]
        vertices[filled, 1] = ends[ray, 1]
        node = last[ray]
        for vertex in range(filled + 1, filled + counts[ray] - 1):
            vertices[vertex, 0], vertices[vertex, 1] = node_position(graph, slowness.shape[1], node)
            node = parents[node]
        filled += counts[ray]
        vertices[filled - 1, 0] = source[0]
        vertices[filled - 1, 1] = source[1]
    return vertices, counts
