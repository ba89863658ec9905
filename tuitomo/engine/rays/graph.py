"""The shortest-path graph: nodes at cell corners and evenly along cell edges (Gruber and Greenhalgh 1998).

Every cell has the same ring of boundary nodes, so one table of distances serves them all and no
edge list is stored. Nodes are numbered in blocks, one for each grid corner (ix, iz): the corner
itself, the secondary nodes on the edge to its right, then those on the edge above it.
"""

from typing import Any, NamedTuple

import numpy as np

from tuitomo.engine.jit import inlined, kernel
from tuitomo.engine.rays.segments import straight_times
from tuitomo.survey.arrays import Floats, Ints
from tuitomo.survey.grid import Grid

SIMD_WIDTH = 8  # float32 values in one SIMD register; rings are padded to a multiple of it


class Graph(NamedTuple):
    """The node layout and the tables of distances that all the cells share."""

    size: Floats  # a cell's width and height, metres
    block: int  # nodes in a block
    in_block: Floats  # (block, 2): where each lies, in cells from the block's corner
    ring: Ints  # a cell's boundary nodes, counted from the first node of its block
    ring_index: Ints  # (2, 2, block): the place in the ring of each node of the blocks at the cell's four corners
    touches: Ints  # for each ring node, a bit for each of the 3 x 3 cells around that share it
    distance: Floats  # (ring, padded ring) metres, float32; infinite in the padding
    places: Floats  # (2, padded ring) metres from the cell's corner, float32; far away in the padding


class Links(NamedTuple):
    """Straight connections from a sensor to the `nodes` around it, and the `times` along them in seconds."""

    nodes: Ints
    times: Floats


def build_graph(grid: Grid, secondary: int) -> Graph:
    """Build the graph of a 2D grid, with `secondary` nodes on each cell edge between its corners."""
    steps = np.arange(1, secondary + 1) / (secondary + 1)
    zeros = np.zeros(secondary)
    in_block = np.column_stack([np.concatenate([[0], steps, zeros]), np.concatenate([[0], zeros, steps])])
    block = len(in_block)

    corners = np.array([(0, 0), (0, 1), (1, 0), (1, 1)])
    positions = (corners[:, None] + in_block).reshape(-1, 2)
    numbers = ((corners @ (grid.nz + 1, 1))[:, None] * block + np.arange(block)).ravel()
    on_cell = (positions <= 1).all(axis=1)
    positions = positions[on_cell]
    ring = numbers[on_cell]
    ring_index = np.maximum(np.cumsum(on_cell) - 1, 0).reshape(2, 2, block).astype(np.uint32)

    touches = np.zeros(len(ring), np.int64)
    for bit, neighbour in enumerate((ix, iz) for ix in (-1, 0, 1) for iz in (-1, 0, 1)):
        if neighbour != (0, 0):
            touches |= (np.abs(positions - neighbour - 0.5) <= 0.5).all(axis=1) << bit

    size = np.array([grid.dx, grid.dz], dtype=float)
    padded_length = -(-len(ring) // SIMD_WIDTH) * SIMD_WIDTH  # rounded up
    distance = np.full((len(ring), padded_length), np.inf, np.float32)
    distance[:, : len(ring)] = np.linalg.norm((positions[:, None] - positions) * size, axis=2)
    places = np.full((2, distance.shape[1]), 1e15, np.float32)
    places[:, : len(ring)] = (positions * size).T
    return Graph(size, block, in_block, ring.astype(np.uint32), ring_index, touches, distance, places)


@inlined
def elliptical_length(places: Floats, xx: float, xz: float, zz: float, start: Any, end: Any) -> float:
    """Return the effective length, in metres, of the step between two ring nodes under elliptical anisotropy.

    `xx`, `xz` and `zz` come from `cell_metric`: all are float32, and `xz` is already doubled.
    """
    x = places[0, end] - places[0, start]
    z = places[1, end] - places[1, start]
    return np.sqrt((xx * x + xz * z) * x + zz * z * z)


@inlined
def cell_metric(metric: Floats, ix: int, iz: int) -> tuple[Any, Any, Any]:
    """Return the xx, twice the xz, and the zz of one cell's metric, as float32."""
    return np.float32(metric[ix, iz, 0]), np.float32(2 * metric[ix, iz, 1]), np.float32(metric[ix, iz, 2])


@inlined
def node_position(graph: Graph, nz: int, node: int) -> tuple[float, float]:
    """Return a node's x and z, in cells from the grid's lower left corner. The grid has `nz` rows of cells."""
    corner, within = divmod(node, graph.block)
    ix, iz = divmod(corner, nz + 1)
    return ix + graph.in_block[within, 0], iz + graph.in_block[within, 1]


@kernel
def linked_cells(position: float, count: int) -> tuple[int, int]:
    """Return the start and stop of the rows or columns that a sensor links into: those within half a cell.

    With its own cell alone, a sensor just short of an edge would have to detour through a node.
    """
    return max(int(position - 0.5), 0), min(int(position + 0.5) + 1, count)


@kernel
def link_sensor(graph: Graph, slowness: Floats, metric: Floats, sensor: Floats) -> Links:
    """Link a sensor, whose position is in cells, by a straight ray to every node of the cells near it."""
    nx, nz = slowness.shape
    left, right = linked_cells(sensor[0], nx)
    low, high = linked_cells(sensor[1], nz)
    capacity = (right - left + 1) * (high - low + 1) * graph.block
    nodes = np.empty(capacity, np.int64)
    starts = np.empty((capacity, 2))
    ends = np.empty((capacity, 2))
    count = 0
    for ix in range(left, right + 1):
        for iz in range(low, high + 1):
            for within in range(graph.block):
                x = ix + graph.in_block[within, 0]
                z = iz + graph.in_block[within, 1]
                if x <= right and z <= high:
                    nodes[count] = (ix * (nz + 1) + iz) * graph.block + within
                    starts[count, 0] = sensor[0]
                    starts[count, 1] = sensor[1]
                    ends[count, 0] = x
                    ends[count, 1] = z
                    count += 1
    return Links(nodes[:count], straight_times(starts[:count], ends[:count], graph.size, slowness, metric))
