"""Traveltimes between sensors, and the gradient of any function of them, with no rays and no matrix."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from tuitomo.engine.eikonal.medium import Medium, media_of, uniform_times
from tuitomo.engine.eikonal.sweeping import (
    AROUND,
    RIM,
    Front,
    Mesh,
    Seeds,
    Tape,
    backward,
    correct,
    plant,
    step_costs,
    sweep,
)
from tuitomo.engine.threads import Workers
from tuitomo.survey.anisotropy import Anisotropy
from tuitomo.survey.arrays import Floats, Ints, distinct_points
from tuitomo.survey.grid import Grid

BORDER = RIM + 1  # nodes beyond the grid: one ring carries the edge's values past any sensor
CORNERS = np.array([(0, 0), (0, 1), (1, 0), (1, 1)])
BATCH = 8  # sources whose gradients are summed together, so that the result does not depend on the threads

Slopes = Callable[[Ints, Floats], Floats]  # of some rays and their times: an objective's slope in each time


@dataclass(frozen=True)
class Gradient:
    """By cell: the slope in the logarithms of Vv and of Vh, in the tilt in degrees, and in eta."""

    vv: Floats
    vh: Floats
    tilt: Floats
    eta: Floats


@dataclass(frozen=True)
class _Shot:
    """One source, solved. Each of its times is the τ of four `nodes`, weighted by their `slopes`."""

    front: Front
    seeds: Seeds
    order: Ints  # in which the other nodes were reached
    nodes: Ints
    slopes: Floats

    @property
    def times(self) -> Floats:
        return np.asarray(np.sum(self.slopes * self.front.tau[self.nodes], axis=1))


class Eikonal:
    """Between (n, 2) points `tx` and `rx`, in metres, anywhere in the grid or on its edge.

    Each cell is cut into `refine` by `refine`, with a node in the middle of each part. With `swap`, the side that has
    fewer stations serves as the sources.

    The factor T0 has the anisotropy at the source, and the gradient takes it as fixed. Setting `factored` fixes it.
    """

    factored: Anisotropy | None = None

    def __init__(self, grid: Grid, tx: Floats, rx: Floats, refine: int = 1, swap: bool = True) -> None:
        if not len(tx) or not (grid.contains(tx).all() and grid.contains(rx).all()):
            raise ValueError("there must be a ray, and every sensor must lie in the grid")
        self.grid = grid
        self._size = np.array([grid.dx, grid.dz]) / refine
        x, z = (np.clip(np.arange(-BORDER, n * refine + BORDER) // refine, 0, n - 1) for n in grid.shape)
        self._shape = (len(x), len(z))
        self._cell_of = np.ravel(x[:, None] * grid.nz + z)
        self._places = np.ascontiguousarray(np.indices(self._shape).reshape(2, -1).T * self._size)
        sides = [
            distinct_points(np.clip(grid.in_cells(ends), 0, grid.shape) * refine + BORDER - 0.5) for ends in (tx, rx)
        ]
        sides = sides[:: -1 if swap and len(sides[1][0]) < len(sides[0][0]) else 1]
        (self._sources, source_of), (self._receivers, self._receiver_of) = sides
        self._sources = self._sources + 1e-7  # a source on a node would have no direction from it
        self.fans = np.split(np.argsort(source_of, kind="stable"), np.cumsum(np.bincount(source_of))[:-1])
        (self._nodes, self._weights) = self._around(self._receivers)
        self._round_sources = self._around(self._sources)

    def _around(self, points: Floats) -> tuple[Ints, Floats]:
        """The four nodes round each point, which is counted in nodes, and their bilinear weights."""
        nodes = np.floor(points).astype(int)[:, None] + CORNERS
        return nodes @ (self._shape[1], 1), np.prod(1 - np.abs(points[:, None] - nodes), axis=2)

    def _mesh(self, slowness: Floats, anisotropy: Anisotropy | None) -> Mesh:
        if slowness.size != self.grid.size or not (np.isfinite(slowness) & (slowness > 0)).all():
            raise ValueError("slowness must be positive and finite, with a value for each cell")
        media = media_of(slowness.reshape(self.grid.shape), anisotropy).reshape(-1, 5)
        steps = AROUND * self._size
        costs = step_costs(media, steps)[self._cell_of]
        return Mesh(media[self._cell_of], costs, steps, AROUND @ (self._shape[1], 1), *self._shape, anisotropy is None)

    def _factor_medium(self, mesh: Mesh, node: int) -> Medium:
        medium = mesh.media[node]
        if held := self.factored:
            own = Anisotropy(*(values.flat[self._cell_of[node]] for values in (held.ratio, held.tilt, held.eta)))
            medium = media_of((medium[0] * medium[1]) ** -0.25, own)
        return tuple(medium)

    def _shoot(self, mesh: Mesh, source: int, tape: Tape) -> _Shot:
        at = self._sources[source]
        receivers = self._receiver_of[self.fans[source]]
        nodes, nearness = (part[source] for part in self._round_sources)
        medium = self._factor_medium(mesh, nodes[np.argmax(nearness)])
        place = at * self._size
        count = len(self._places)
        front = Front(uniform_times(medium, self._places, place), np.ones(count), np.full(count, np.inf))
        plant(mesh, front, seeds := Seeds(nodes, nearness, self._places[nodes] - place), np.zeros(0), np.zeros((0, 4)))
        sweep(mesh, front, nodes)
        planted = front.time[nodes]
        front.time[nodes] = np.inf
        order = np.argsort(front.time)[: np.count_nonzero(front.time < np.inf)]
        front.time[:] = np.inf
        front.time[nodes] = planted
        correct(mesh, front, order, tape)
        slopes = self._weights[receivers] * uniform_times(medium, self._receivers[receivers] * self._size, place)[:, :1]
        return _Shot(front, seeds, order, self._nodes[receivers], slopes)

    def times(self, slowness: Floats, anisotropy: Anisotropy | None, workers: Workers) -> Floats:
        """`slowness` is 1 / √(Vv Vh), in s/m."""
        mesh = self._mesh(slowness, anisotropy)
        times = np.empty(len(self._receiver_of))

        def solve(source: int) -> None:
            times[self.fans[source]] = self._shoot(mesh, source, _tape(0)).times

        workers.map(solve, range(len(self.fans)))
        return times

    def gradient(
        self, slowness: Floats, anisotropy: Anisotropy | None, slopes_of: Slopes, workers: Workers
    ) -> tuple[Floats, Gradient]:
        """The times, and the gradient of an objective that is a sum over the sources."""
        mesh = self._mesh(slowness, anisotropy)
        times = np.empty(len(self._receiver_of))
        nodes = len(mesh.media)
        total: Floats = np.zeros((4, self.grid.size))

        def solve(sources: Ints) -> Floats:
            tape = _tape(nodes)
            gradient = np.zeros((nodes, 4))
            for source in sources:
                rays = self.fans[source]
                shot = self._shoot(mesh, source, tape)
                times[rays] = shot.times
                pull: Any = np.bincount(
                    shot.nodes.ravel(), np.ravel(shot.slopes * slopes_of(rays, times[rays])[:, None]), nodes
                )
                backward(mesh, tape, shot.order, pull, gradient)
                plant(mesh, shot.front, shot.seeds, pull, gradient)
            return np.array([np.bincount(self._cell_of, column, self.grid.size) for column in gradient.T])

        batches = np.array_split(np.arange(len(self.fans)), min(len(self.fans), max(len(self.fans) // BATCH, 8)))
        for first in range(0, len(batches), 4 * workers.count):
            total = sum(workers.map(solve, batches[first : first + 4 * workers.count]), total)
        a, b, c = media_of(slowness.reshape(self.grid.shape), anisotropy).reshape(-1, 5).T[:3]
        eta = np.ravel(anisotropy.eta) if anisotropy else 0
        vh = 2 * (a * total[0] + c * total[2])
        vv = 2 * (b * total[1] + c * total[2])
        return times, Gradient(vv, vh, np.radians(total[3]), 2 * a * b / (1 + 2 * eta) ** 2 * total[2])


def _tape(nodes: int) -> Tape:
    return Tape(np.empty((nodes, 4), np.int32), np.empty((nodes, 4)), np.empty((nodes, 3)))
