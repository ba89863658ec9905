"""Traveltimes and the ray matrix for a set of source and receiver pairs."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import TypeVar

import numpy as np
from scipy.sparse import csr_array, diags_array

from tuitomo.engine.rays.backtrace import arrivals, paths
from tuitomo.engine.rays.graph import Graph, Links, build_graph, link_sensor
from tuitomo.engine.rays.segments import matrix_rows, straight_times
from tuitomo.engine.rays.sweep import node_times
from tuitomo.engine.threads import map_threads
from tuitomo.survey.anisotropy import Anisotropy
from tuitomo.survey.arrays import Floats, Ints, distinct_points
from tuitomo.survey.grid import Grid
from tuitomo.survey.progress import Progress

Result = TypeVar("Result")


@dataclass(frozen=True)
class Rays:
    """`matrix` is (rays, cells): the metres of each ray in each cell. `times` are seconds.

    In elliptical ground a metre counts as more or less by its direction. `slopes` are then those of the times in
    each cell's log ratio, and in the tilt of them all, in radians.
    """

    times: Floats
    matrix: csr_array
    slopes: tuple[csr_array, Floats] | None = None

    @property
    def coverage(self) -> Floats:
        return np.asarray(self.matrix.sum(axis=0))


@dataclass(frozen=True)
class _Fan:
    """One source, solved."""

    graph: Graph
    slowness: Floats
    metric: Floats
    source: Floats
    links: Links
    node_times: Floats
    ends: Floats
    times: Floats
    last_nodes: Ints

    def paths(self) -> tuple[Floats, Ints]:
        return paths(
            self.graph, self.slowness, self.metric, self.node_times, self.source, self.links, self.ends, self.last_nodes
        )

    def rows(self, changes: list[Floats]) -> list[tuple[Floats, Ints, Ints]]:
        found = self.paths()
        return [matrix_rows(*found, self.graph.size, self.slowness, self.metric, change) for change in changes]


class Tracer:
    """Rays between (n, 2) points `tx` and `rx`, in metres, anywhere in the grid or on its edge.

    Slowness is s/m with the grid's shape. Curved rays are shortest paths (Moser 1991) with
    `secondary` nodes on each cell edge. They are never early, and late by at most about
    1 / (8 (secondary + 1)²) of the time. They take any anisotropy as elliptical.
    """

    def __init__(
        self, grid: Grid, tx: Floats, rx: Floats, threads: int | None = None, progress: Progress | None = None
    ) -> None:
        if not len(tx) or not (grid.contains(tx).all() and grid.contains(rx).all()):
            raise ValueError("there must be a ray, and every sensor must lie in the grid")
        self.grid = grid
        self._threads = threads
        self._progress = progress
        self.ends = (tx, rx)
        self.spans = rx - tx
        self._size = np.array(grid.steps, dtype=float)
        # Rays are reciprocal, so the side with fewer stations serves as the sources.
        sides = [distinct_points(np.clip(grid.in_cells(points), 0, grid.shape)) for points in (tx, rx)]
        self._swapped = len(sides[1][0]) < len(sides[0][0])
        (self._sources, source_of), (self._receivers, self._receiver_of) = sides[:: -1 if self._swapped else 1]
        self._starts = self._sources[source_of]
        self._ends = self._receivers[self._receiver_of]
        by_source = np.argsort(source_of, kind="stable")
        self.stations = source_of, self._receiver_of  # of each ray, numbered from 0 on each side
        self._fans = np.split(by_source, np.cumsum(np.bincount(source_of))[:-1])
        self._file_order = np.argsort(by_source)

    def straight(self, slowness: Floats, anisotropy: Anisotropy | None = None, slopes: bool = False) -> Rays:
        """With `slopes`, the rays also tell how their times change with the anisotropy."""
        slowness = self._checked(slowness)
        (metric, *changes) = _forms(anisotropy, slopes)
        vertices = np.stack([self._starts, self._ends], axis=1).reshape(-1, 2)
        counts = np.full(len(self._starts), 2, np.int64)
        even = np.ones_like(slowness)
        rows = (matrix_rows(vertices, counts, self._size, even, metric, change) for change in changes)
        return _rays(slowness, *(self._matrix(*part) for part in rows))

    def curved(
        self, slowness: Floats, secondary: int, anisotropy: Anisotropy | None = None, slopes: bool = False
    ) -> Rays:
        metric, *changes = _forms(anisotropy, slopes)
        fans = self._solve(slowness, metric, secondary, lambda fan: fan.rows(changes))
        return _rays(slowness, *map(self._joined, zip(*fans, strict=True)))

    def times(self, slowness: Floats, secondary: int, anisotropy: Anisotropy | None = None) -> Floats:
        """The times of the curved rays alone, read from the nodes to float32 precision."""
        fans = self._solve(slowness, _forms(anisotropy)[0], secondary, lambda fan: fan.times)
        return np.concatenate(fans)[self._file_order]

    def paths(self, slowness: Floats, secondary: int, anisotropy: Anisotropy | None = None) -> list[Floats]:
        """The (n, 2) vertices of each curved ray, in metres, from its `tx` to its `rx`."""
        return self._in_metres(self._solve(slowness, _forms(anisotropy)[0], secondary, _Fan.paths))

    def _in_metres(self, fans: list[tuple[Floats, Ints]]) -> list[Floats]:
        corner = self.grid.corner
        found = [
            ray for vertices, counts in fans for ray in np.split(corner + vertices * self._size, np.cumsum(counts)[:-1])
        ]
        return [found[ray][:: 1 if self._swapped else -1] for ray in self._file_order]

    def _solve(self, slowness: Floats, metric: Floats, secondary: int, read: Callable[[_Fan], Result]) -> list[Result]:
        slowness = self._checked(slowness)
        graph = build_graph(self.grid, secondary)
        linked = [link_sensor(graph, slowness, metric, receiver) for receiver in self._receivers]
        link_starts = np.cumsum([0] + [len(links.nodes) for links in linked])
        receiver_links = Links(*(np.concatenate(part) for part in zip(*linked, strict=True)))

        def solve(rays: Ints) -> Result:
            source = self._starts[rays[0]]
            ends = self._ends[rays]
            links = link_sensor(graph, slowness, metric, source)
            field = node_times(graph, slowness, metric, source, links)
            direct = straight_times(self._starts[rays], ends, self._size, slowness, metric)
            times, last = arrivals(field, self._receiver_of[rays], link_starts, receiver_links, direct)
            return read(_Fan(graph, slowness, metric, source, links, field, ends, times, last))

        return map_threads(solve, self._fans, self._threads, self._progress)

    def _checked(self, slowness: Floats) -> Floats:
        if slowness.shape != self.grid.shape or not (np.isfinite(slowness) & (slowness > 0)).all():
            raise ValueError("slowness must be positive and finite, with the grid's shape")
        return np.array(slowness, dtype=np.float64, order="C")

    def _joined(self, fans: Iterable[tuple[Floats, Ints, Ints]]) -> csr_array:
        return self._matrix(*(np.concatenate(part) for part in zip(*fans, strict=True)))[self._file_order]

    def __getstate__(self) -> dict[str, object]:
        """To go to another process, where nobody follows its progress."""
        return vars(self) | {"_progress": None}

    @property
    def inclines(self) -> tuple[Floats, Floats]:
        """Each ray's run and rise. In 3D the run has no sign."""
        level = self.spans[:, :-1]
        return level[:, 0] if level.shape[1] == 1 else np.linalg.norm(level, axis=1), self.spans[:, -1]

    def _matrix(self, lengths: Floats, cells: Ints, entries: Ints) -> csr_array:
        starts = np.concatenate([[0], np.cumsum(entries)]).astype(np.int32)
        return csr_array((lengths, cells, starts), shape=(len(entries), self.grid.size))


def _forms(anisotropy: Anisotropy | None, slopes: bool = False) -> list[Floats]:
    """The metric; no change of it; and with `slopes` its changes with the log ratio, and with the tilt in radians."""
    none = np.zeros((0, 0, 3))
    if anisotropy is None:
        return [none, none]
    log = np.log(anisotropy.ratio)[..., None]
    twice = np.radians(2 * anisotropy.tilt)
    unit = np.array([1.0, 0, 1])
    cosine = np.cos(twice)
    sine = np.sin(twice)
    axis = np.stack([-cosine, sine, cosine], axis=-1)
    turning = np.stack([sine, cosine, -sine], axis=-1)
    changes = [np.sinh(log) * unit + np.cosh(log) * axis, 2 * np.sinh(log) * turning] if slopes else []
    return [np.cosh(log) * unit + np.sinh(log) * axis, none, *changes]


def _rays(slowness: Floats, matrix: csr_array, *changes: csr_array) -> Rays:
    flat = slowness.ravel()
    slopes = (csr_array(changes[0] @ diags_array(flat)), changes[1] @ flat) if changes else None
    return Rays(matrix @ flat, matrix, slopes)
