"""Traveltimes, ray paths and the ray matrix for a set of source and receiver pairs in 2D."""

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
    """Traced rays: their `times` in seconds, and the (rays, cells) `matrix` of each ray's metres in each cell.

    With elliptical anisotropy the matrix holds effective lengths, which depend on direction. `slopes`, where asked for,
    are the derivatives of the times: (rays, cells) with respect to each cell's log(Vh / Vv), and (rays,) with respect
    to the tilt of all the cells together, in radians.
    """

    times: Floats
    matrix: csr_array
    slopes: tuple[csr_array, Floats] | None = None

    @property
    def coverage(self) -> Floats:
        """The total length of ray in each cell, in metres, as a flat array."""
        return np.asarray(self.matrix.sum(axis=0))


@dataclass(frozen=True)
class _Fan:
    """The solved node times of one source, from which its rays can be recovered."""

    graph: Graph
    slowness: Floats
    metric: Floats
    source: Floats
    links: Links  # of the source
    node_times: Floats
    ends: Floats  # (rays, 2): the receivers, in cells
    times: Floats  # at the receivers
    last_nodes: Ints

    def paths(self) -> tuple[Floats, Ints]:
        """Return the vertices of the fan's rays, in cells from receiver to source, and how many each ray has."""
        return paths(
            self.graph, self.slowness, self.metric, self.node_times, self.source, self.links, self.ends, self.last_nodes
        )

    def rows(self, derivatives: list[Floats]) -> list[tuple[Floats, Ints, Ints]]:
        """Return the fan's matrix rows for each derivative of the metric. An empty one gives the lengths."""
        vertices, counts = self.paths()
        return [
            matrix_rows(vertices, counts, self.graph.size, self.slowness, self.metric, derivative)
            for derivative in derivatives
        ]


class Tracer:
    """A ray tracer between (n, 2) points `tx` and `rx`, in metres, anywhere in the grid or on its edge.

    Slowness is in s/m with the grid's shape. Curved rays are shortest paths (Moser 1991) with `secondary` nodes on each
    cell edge. They are never early, and late by at most about 1 / (8 (secondary + 1)²) of the time. Any anisotropy is
    taken as elliptical.

    `ends` is (tx, rx), and `spans` is rx - tx. `stations` gives each ray's station number on each side, counted from 0;
    the side with fewer stations comes first.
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
        if self._swapped:
            sides.reverse()
        self._sources, source_of = sides[0]
        self._receivers, self._receiver_of = sides[1]
        self._starts = self._sources[source_of]
        self._ends = self._receivers[self._receiver_of]
        self.stations = source_of, self._receiver_of

        # Rays are solved in fans of one source, and then put back in the order in which they were given.
        by_source = np.argsort(source_of, kind="stable")
        self._fans = np.split(by_source, np.cumsum(np.bincount(source_of))[:-1])
        self._input_order = np.argsort(by_source)

    def straight(self, slowness: Floats, anisotropy: Anisotropy | None = None, slopes: bool = False) -> Rays:
        """Trace straight rays. With `slopes`, also find the times' derivatives with respect to the anisotropy."""
        slowness = self._checked(slowness)
        metric, *derivatives = _metric_and_derivatives(anisotropy, slopes)
        vertices = np.stack([self._starts, self._ends], axis=1).reshape(-1, 2)
        counts = np.full(len(self._starts), 2, np.int64)
        unit_slowness = np.ones_like(slowness)  # so that both sides of a grid line share a ray along it
        rows = (
            matrix_rows(vertices, counts, self._size, unit_slowness, metric, derivative) for derivative in derivatives
        )
        return _rays(slowness, *(self._matrix(*part) for part in rows))

    def curved(
        self, slowness: Floats, secondary: int, anisotropy: Anisotropy | None = None, slopes: bool = False
    ) -> Rays:
        """Trace shortest-path rays. With `slopes`, also find the times' derivatives with respect to the anisotropy."""
        metric, *derivatives = _metric_and_derivatives(anisotropy, slopes)
        fans = self._solve(slowness, metric, secondary, lambda fan: fan.rows(derivatives))
        return _rays(slowness, *map(self._joined, zip(*fans, strict=True)))

    def times(self, slowness: Floats, secondary: int, anisotropy: Anisotropy | None = None) -> Floats:
        """Return the curved rays' times in seconds, read from the nodes to float32 precision, with no matrix."""
        fans = self._solve(slowness, _metric_and_derivatives(anisotropy)[0], secondary, lambda fan: fan.times)
        return np.concatenate(fans)[self._input_order]

    def paths(self, slowness: Floats, secondary: int, anisotropy: Anisotropy | None = None) -> list[Floats]:
        """Return the (n, 2) vertices of each curved ray, in metres, from its `tx` to its `rx`."""
        return self._in_metres(self._solve(slowness, _metric_and_derivatives(anisotropy)[0], secondary, _Fan.paths))

    def _in_metres(self, fans: list[tuple[Floats, Ints]]) -> list[Floats]:
        """Split the fans' vertices into rays in metres, from `tx` to `rx`, in the order of the input."""
        corner = self.grid.corner
        rays = [
            ray for vertices, counts in fans for ray in np.split(corner + vertices * self._size, np.cumsum(counts)[:-1])
        ]
        direction = 1 if self._swapped else -1  # the rays were walked from receiver to source
        return [rays[ray][::direction] for ray in self._input_order]

    def _solve(self, slowness: Floats, metric: Floats, secondary: int, read: Callable[[_Fan], Result]) -> list[Result]:
        """Solve each source's fan in parallel, and return what `read` takes from each."""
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
        """Validate the slowness, and return a contiguous float64 copy for the kernels."""
        if slowness.shape != self.grid.shape or not (np.isfinite(slowness) & (slowness > 0)).all():
            raise ValueError("slowness must be positive and finite, with the grid's shape")
        return np.array(slowness, dtype=np.float64, order="C")

    def _joined(self, fans: Iterable[tuple[Floats, Ints, Ints]]) -> csr_array:
        """Join the fans' rows into one matrix, in the order of the input."""
        matrix = self._matrix(*(np.concatenate(part) for part in zip(*fans, strict=True)))
        return matrix if (np.diff(self._input_order) > 0).all() else matrix[self._input_order]

    def __getstate__(self) -> dict[str, object]:
        """Pickle without the progress, which nobody follows in another process."""
        return vars(self) | {"_progress": None}

    @property
    def inclines(self) -> tuple[Floats, Floats]:
        """Each straight ray's horizontal run and vertical rise, in metres. In 3D the run has no sign."""
        horizontal = self.spans[:, :-1]
        run = horizontal[:, 0] if horizontal.shape[1] == 1 else np.linalg.norm(horizontal, axis=1)
        return run, self.spans[:, -1]

    def _matrix(self, lengths: Floats, cells: Ints, entries: Ints) -> csr_array:
        """Build a sparse (rays, cells) matrix from the output of `matrix_rows`."""
        starts = np.concatenate([[0], np.cumsum(entries)]).astype(np.int32)
        return csr_array((lengths, cells, starts), shape=(len(entries), self.grid.size))


def _metric_and_derivatives(anisotropy: Anisotropy | None, slopes: bool = False) -> list[Floats]:
    """Return the metric of the anisotropy (see `segments`), and then the derivatives to pass to `matrix_rows`.

    The first derivative is empty, and so gives the ray matrix itself. With `slopes`, those with respect to log(Vh / Vv)
    and to the tilt in radians follow.
    """
    empty = np.zeros((0, 0, 3))
    if anisotropy is None:
        return [empty, empty]
    log_ratio = np.log(anisotropy.ratio)[..., None]
    twice_tilt = np.radians(2 * anisotropy.tilt)
    identity = np.array([1.0, 0, 1])
    cosine = np.cos(twice_tilt)
    sine = np.sin(twice_tilt)
    directional = np.stack([-cosine, sine, cosine], axis=-1)
    rotated = np.stack([sine, cosine, -sine], axis=-1)
    metric = np.cosh(log_ratio) * identity + np.sinh(log_ratio) * directional
    if not slopes:
        return [metric, empty]
    by_log_ratio = np.sinh(log_ratio) * identity + np.cosh(log_ratio) * directional
    by_tilt = 2 * np.sinh(log_ratio) * rotated
    return [metric, empty, by_log_ratio, by_tilt]


def _rays(slowness: Floats, matrix: csr_array, *derivatives: csr_array) -> Rays:
    """Build `Rays` from the ray matrix and, if given, its derivatives with respect to the log ratio and the tilt."""
    flat = slowness.ravel()
    if not derivatives:
        return Rays(matrix @ flat, matrix)
    by_log_ratio, by_tilt = derivatives
    return Rays(matrix @ flat, matrix, (csr_array(by_log_ratio @ diags_array(flat)), by_tilt @ flat))
