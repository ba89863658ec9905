"""First-arrival times at every node of the graph, from one source.

No priority queue is used. Cells are swept column by column away from the source, and a cell is
relaxed again whenever a neighbour improves one of its nodes. That ends at the same times as
Dijkstra's algorithm, and the inner loop is plain float32 arithmetic that vectorises.
"""

import numpy as np

from tuitomo.engine.jit import kernel
from tuitomo.engine.rays.graph import Graph, Links, elliptical, form_of, linked_cells
from tuitomo.survey.arrays import Floats

# A gain smaller than float32 rounding is not worth another visit to the neighbours.
WORTHWHILE = np.float32(1 - 2e-7)


@kernel
def node_times(graph: Graph, slowness: Floats, metric: Floats, source: Floats, links: Links) -> Floats:
    nx, nz = slowness.shape
    ring = graph.ring
    touches = graph.touches
    distance = graph.distance
    places = graph.places
    times = np.full((nx + 1) * (nz + 1) * graph.block, np.inf, np.float32)
    for link in range(len(links.nodes)):
        times[links.nodes[link]] = links.times[link]

    waiting = np.zeros((nx + 2, nz + 2), np.bool_)  # with a border, so that neighbours need no bounds check
    left, right = linked_cells(source[0], nx)
    low, high = linked_cells(source[1], nz)
    waiting[left : right + 2, low : high + 2] = True

    relaxed = np.full((nx * nz, len(ring)), np.inf, np.float32)  # each ring as its cell last left it
    best = np.full(distance.shape[1], np.inf, np.float32)
    news = np.empty(len(ring) + 1, np.uint32)
    column = left
    heading = 1
    idle_columns = 0
    while idle_columns < 2 * nx:
        idle_columns += 1
        row = low
        climb = 1
        idle_rows = 0
        while idle_rows < 2 * nz:
            idle_rows += 1
            if waiting[column + 1, row + 1]:
                waiting[column + 1, row + 1] = False
                idle_rows = idle_columns = 0
                cell = column * nz + row
                first = np.uint64((column * (nz + 1) + row) * graph.block)

                fresh = 0
                for node in range(len(ring)):
                    best[node] = times[first + ring[node]]
                    news[fresh] = node
                    fresh += best[node] < relaxed[cell, node]

                cell_slowness = np.float32(slowness[column, row])
                for item in range(fresh):
                    origin = news[item]
                    start = times[first + ring[origin]]
                    if len(metric):
                        xx, xz, zz = form_of(metric, column, row)
                        for node in range(len(best)):
                            arrival = start + cell_slowness * elliptical(places, xx, xz, zz, origin, node)
                            best[node] = arrival if arrival < best[node] else best[node]
                    else:
                        for node in range(len(best)):
                            arrival = start + cell_slowness * distance[origin, node]
                            best[node] = arrival if arrival < best[node] else best[node]

                affected = 0
                for node in range(len(ring)):
                    known = times[first + ring[node]]
                    improved = best[node] < known * WORTHWHILE
                    affected |= touches[node] * improved
                    relaxed[cell, node] = times[first + ring[node]] = best[node] if improved else known
                for bit in range(9):
                    waiting[column + bit // 3, row + bit % 3] |= bool(affected >> bit & 1)
            row, climb = _bounce(row, climb, nz)
        column, heading = _bounce(column, heading, nx)
    return times


@kernel
def _bounce(index: int, step: int, count: int) -> tuple[int, int]:
    """One step along a row or column, turning round at its ends."""
    return (index + step, step) if 0 <= index + step < count else (index, -step)
