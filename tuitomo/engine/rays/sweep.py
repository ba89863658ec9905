"""First-arrival times at every node of the graph, from one source.

No priority queue is used. Cells are swept column by column away from the source, and a cell is
relaxed again whenever a neighbour improves one of its nodes. That ends at the same times as
Dijkstra's algorithm, and the inner loop is plain float32 arithmetic that vectorises.
"""

import numpy as np

from tuitomo.engine.jit import inlined, kernel
from tuitomo.engine.rays.graph import Graph, Links, cell_metric, elliptical_length, linked_cells
from tuitomo.survey.arrays import Floats

# A node's time is replaced only by one under this fraction of it: a gain smaller than float32 rounding is not worth
# another visit to the neighbours.
MAX_NEW_TIME_RATIO = np.float32(1 - 2e-7)


@kernel
def node_times(graph: Graph, slowness: Floats, metric: Floats, source: Floats, links: Links) -> Floats:
    """Return the first-arrival time at every node, in seconds, as float32.

    `slowness` is (nx, nz) in s/m. `source` is a position in cells, and `links` join it to the nodes around it.
    """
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
    # Each column's waiting cells lie between these two rows. They too have a border.
    lowest = np.full(nx + 2, nz)
    highest = np.full(nx + 2, -1)
    lowest[left : right + 2] = low - 1
    highest[left : right + 2] = high

    relaxed = np.full((nx * nz, len(ring)), np.inf, np.float32)  # each ring as its cell last left it
    best = np.full(distance.shape[1], np.inf, np.float32)
    updated_nodes = np.empty(len(ring) + 1, np.uint32)

    # Sweep to and fro, until a whole return trip finds no cell waiting.
    column = left
    column_step = 1
    idle_columns = 0
    while idle_columns < 2 * nx:
        idle_columns += 1
        bottom = max(lowest[column + 1], 0)
        top = min(highest[column + 1], nz - 1)
        row = min(max(low, bottom), top)
        row_step = 1
        idle_rows = 0
        while idle_rows < 2 * (top - bottom + 1):
            idle_rows += 1
            if waiting[column + 1, row + 1]:
                waiting[column + 1, row + 1] = False
                idle_rows = idle_columns = 0
                cell = np.uint64(column * nz + row)
                first_node = np.uint64((column * (nz + 1) + row) * graph.block)

                # List the ring nodes that have improved since this cell was last relaxed.
                updated_count = np.uint64(0)
                for node in range(len(ring)):
                    best[node] = times[first_node + ring[node]]
                    updated_nodes[updated_count] = node
                    updated_count += np.uint64(best[node] < relaxed[cell, node])

                # Cross the cell from each of them to every node of the ring.
                cell_slowness = np.float32(slowness[column, row])
                for item in range(updated_count):
                    origin = updated_nodes[item]
                    start_time = times[first_node + ring[origin]]
                    if len(metric):
                        xx, xz, zz = cell_metric(metric, column, row)
                        for node in range(len(best)):
                            arrival = start_time + cell_slowness * elliptical_length(places, xx, xz, zz, origin, node)
                            best[node] = arrival if arrival < best[node] else best[node]
                    else:
                        for node in range(len(best)):
                            arrival = start_time + cell_slowness * distance[origin, node]
                            best[node] = arrival if arrival < best[node] else best[node]

                # Keep the better times, and mark the neighbouring cells that share those nodes.
                affected = 0
                for node in range(len(ring)):
                    old_time = times[first_node + ring[node]]
                    improved = best[node] < old_time * MAX_NEW_TIME_RATIO
                    affected |= touches[node] * improved
                    relaxed[cell, node] = times[first_node + ring[node]] = best[node] if improved else old_time
                for side in range(3 if affected else 0):
                    neighbours = np.uint64(column + side)
                    if affected >> (3 * side) & 7:
                        lowest[neighbours] = min(lowest[neighbours], row - 1)
                        highest[neighbours] = max(highest[neighbours], row + 1)
                    for level in range(3):
                        waiting[neighbours, np.uint64(row + level)] |= bool(affected >> (3 * side + level) & 1)
                bottom = max(lowest[column + 1], 0)
                top = min(highest[column + 1], nz - 1)
            row, row_step = _bounce(row, row_step, bottom, top)
        lowest[column + 1] = nz
        highest[column + 1] = -1
        column, column_step = _bounce(column, column_step, 0, nx - 1)
    return times


@inlined
def _bounce(index: int, step: int, first: int, last: int) -> tuple[int, int]:
    """Return the next index along a row or column, and the next step, which reverses at either end."""
    return (index + step, step) if first <= index + step <= last else (index, -step)
