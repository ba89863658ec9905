"""Traveltimes and the ray matrix for a set of source and receiver pairs."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

import numpy as np
from scipy.sparse import csr_array

from tuitomo.engine.rays.backtrace import arrivals, paths
from tuitomo.engine.rays.graph import Graph, Links, build_graph, link_sensor
from tuitomo.engine.rays.segments import matrix_rows, straight_times
from tuitomo.engine.rays.sweep import node_times
from tuitomo.engine.threads import map_threads
from tuitomo.survey.arrays import Floats, Ints, distinct_points
from tuitomo.survey.grid import Grid
from tuitomo.survey.progress import Progress

Result = TypeVar("Result")


@dataclass(frozen=True)
class Rays:
    """`matrix` is (rays, cells): the metres of each ray in each cell. `times` are seconds."""

    times: Floats
    matrix: csr_array


@dataclass(frozen=True)
class _Fan:
    """One source, solved."""

    graph: Graph
    slowness: Floats
    source: Floats
    links: Links
    node_times: Floats
    ends: Floats
    times: Floats
    last_nodes: Ints

    def paths(self) -> tuple[Floats, Ints]:
        return paths(self.graph, self.slowness, self.node_times, self.source, self.links, self.ends, self.last_nodes)

    def rows(self) -> tuple[Floats, Ints, Ints]:
        return matrix_rows(*self.paths(), self.graph.size, self.slowness)


class Tracer:
    """Rays between (n, 2) points `tx` and `rx`, in metres, anywhere in the grid or on its edge.

    Slowness is s/m with the grid's shape. Curved rays are shortest paths (Moser 1991) with
    `secondary` nodes on each cell edge. They are never early, and late by at most about
    1 / (8 (secondary + 1)²) of the time.
    """

    def __init__(
        self, grid: Grid, tx: Floats, rx: Floats, threads: int | None = None, progress: Progress | None = None
    ) -> None:
        if not len(tx) or not (grid.contains(tx).all() and grid.contains(rx).all()):
            raise ValueError("there must be a ray, and every sensor must lie in the grid")
        self.grid, self._threads, self._progress = grid, threads, progress
        self.spans = rx - tx
        self._size = np.array([grid.dx, grid.dz], dtype=float)
        # Rays are reciprocal, so the side with fewer stations serves as the sources.
        sides = [distinct_points(np.clip(grid.in_cells(points), 0, grid.shape)) for points in (tx, rx)]
        self._swapped = len(sides[1][0]) < len(sides[0][0])
        (self._sources, source_of), (self._receivers, self._receiver_of) = sides[:: -1 if self._swapped else 1]
        self._starts, self._ends = self._sources[source_of], self._receivers[self._receiver_of]
        by_source = np.argsort(source_of, kind="stable")
        self.stations = source_of, self._receiver_of  # of each ray, numbered from 0 on each side
        self._fans = np.split(by_source, np.cumsum(np.bincount(source_of))[:-1])
        self._file_order = np.argsort(by_source)

    def straight(self, slowness: Floats) -> Rays:
        slowness = self._checked(slowness)
        vertices = np.stack([self._starts, self._ends], axis=1).reshape(-1, 2)
        counts = np.full(len(self._starts), 2, np.int64)
        matrix = self._matrix(*matrix_rows(vertices, counts, self._size, np.ones_like(slowness)))
        return Rays(matrix @ slowness.ravel(), matrix)

    def curved(self, slowness: Floats, secondary: int) -> Rays:
        rows = self._solve(slowness, secondary, _Fan.rows)
        matrix = self._matrix(*(np.concatenate(part) for part in zip(*rows, strict=True)))[self._file_order]
        return Rays(matrix @ slowness.ravel(), matrix)

    def times(self, slowness: Floats, secondary: int) -> Floats:
        """The times of the curved rays alone, read from the nodes to float32 precision."""
        return np.concatenate(self._solve(slowness, secondary, lambda fan: fan.times))[self._file_order]

    def paths(self, slowness: Floats, secondary: int) -> list[Floats]:
        """The (n, 2) vertices of each curved ray, in metres, from its `tx` to its `rx`."""
        corner, fans = (self.grid.x0, self.grid.z0), self._solve(slowness, secondary, _Fan.paths)
        found = [
            ray for vertices, counts in fans for ray in np.split(corner + vertices * self._size, np.cumsum(counts)[:-1])
        ]
        return [found[ray][:: 1 if self._swapped else -1] for ray in self._file_order]

    def _solve(self, slowness: Floats, secondary: int, read: Callable[[_Fan], Result]) -> list[Result]:
        slowness = self._checked(slowness)
        graph = build_graph(self.grid, secondary)
        linked = [link_sensor(graph, slowness, receiver) for receiver in self._receivers]
        link_starts = np.cumsum([0] + [len(links.nodes) for links in linked])
        receiver_links = Links(*(np.concatenate(part) for part in zip(*linked, strict=True)))

        def solve(rays: Ints) -> Result:
            source, ends = self._starts[rays[0]], self._ends[rays]
            links = link_sensor(graph, slowness, source)
            field = node_times(graph, slowness, source, links)
            direct = straight_times(self._starts[rays], ends, self._size, slowness)
            times, last = arrivals(field, self._receiver_of[rays], link_starts, receiver_links, direct)
            return read(_Fan(graph, slowness, source, links, field, ends, times, last))

        return map_threads(solve, self._fans, self._threads, self._progress)

    def _checked(self, slowness: Floats) -> Floats:
        if slowness.shape != self.grid.shape or not (np.isfinite(slowness) & (slowness > 0)).all():
            raise ValueError("slowness must be positive and finite, with the grid's shape")
        return np.array(slowness, dtype=np.float64, order="C")

    def _matrix(self, lengths: Floats, cells: Ints, entries: Ints) -> csr_array:
        starts = np.concatenate([[0], np.cumsum(entries)]).astype(np.int32)
        return csr_array((lengths, cells, starts), shape=(len(entries), self.grid.size))
