"""Eikonal traveltimes between sensors, and the adjoint gradient of any function of them, with no rays or matrix."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from tuitomo.engine.eikonal.medium import Medium, media_of, uniform_times
from tuitomo.engine.eikonal.sweeping import (
    NEIGHBOUR_STEPS,
    RIM_NODES,
    Mesh,
    Seeds,
    Tape,
    TimeField,
    arrival_order,
    propagate_adjoint,
    seed_source,
    solve_second_order,
    step_costs,
    sweep,
)
from tuitomo.engine.threads import Workers
from tuitomo.survey.anisotropy import Anisotropy
from tuitomo.survey.arrays import Floats, Ints, distinct_points
from tuitomo.survey.grid import Grid

BORDER_NODES = RIM_NODES + 1  # nodes beyond the grid: one ring carries the edge's values past any sensor
CORNERS = np.array([(0, 0), (0, 1), (1, 0), (1, 1)])

# Sources whose gradients are summed together, in batches that are fixed so that the result does not depend on the
# number of threads.
SOURCES_PER_BATCH = 8
MIN_BATCHES = 8  # so that a small survey is still shared among threads

# Given some rays' numbers and their times, this returns an objective's derivative with respect to each time.
Slopes = Callable[[Ints, Floats], Floats]


@dataclass(frozen=True)
class Gradient:
    """An objective's derivatives with respect to each cell's log Vv, log Vh, tilt in degrees, and eta.

    Each array is flat, with one value for each cell.
    """

    vv: Floats
    vh: Floats
    tilt: Floats
    eta: Floats

    def by_delta(self, anisotropy: Anisotropy) -> Floats:
        """The derivatives with respect to Thomsen's δ at a fixed Vv and ε (Salcedo Arciniega 2021, eq. 1.70)."""
        return -self.eta * np.ravel((1 + 2 * anisotropy.epsilon) / (1 + 2 * anisotropy.delta) ** 2)


@dataclass(frozen=True)
class _Shot:
    """The solution for one source. Each receiver's time is the sum of τ at four `nodes`, times their `weights`."""

    field: TimeField
    seeds: Seeds
    order: Ints  # in which the other nodes were reached
    nodes: Ints  # (rays, 4): those round each receiver
    weights: Floats  # (rays, 4): their bilinear weights, times T0 at the receiver

    @property
    def times(self) -> Floats:
        """The time at each of the source's receivers, in seconds."""
        return np.asarray(np.sum(self.weights * self.field.tau[self.nodes], axis=1))


class Eikonal:
    """An eikonal solver between (n, 2) points `tx` and `rx`, in metres, anywhere in the grid or on its edge.

    Each cell is cut into `refine` by `refine` parts, with a node in the middle of each. With `swap`, the side that has
    fewer stations serves as the sources. `fans` lists the numbers of each source's rays.

    The factor T0 (see `sweeping`) has the model's anisotropy at the source, and the gradient treats T0 as constant. Set
    `factored` to give T0 an anisotropy that does not change with the model.
    """

    factored: Anisotropy | None = None

    def __init__(self, grid: Grid, tx: Floats, rx: Floats, refine: int = 1, swap: bool = True) -> None:
        if not len(tx) or not (grid.contains(tx).all() and grid.contains(rx).all()):
            raise ValueError("there must be a ray, and every sensor must lie in the grid")
        self.grid = grid
        self._size = np.array([grid.dx, grid.dz]) / refine

        # Each node takes the medium of its cell, and the border's nodes that of the nearest cell.
        x, z = (np.clip(np.arange(-BORDER_NODES, n * refine + BORDER_NODES) // refine, 0, n - 1) for n in grid.shape)
        self._shape = (len(x), len(z))
        self._cell_of = np.ravel(x[:, None] * grid.nz + z)
        self._places = np.ascontiguousarray(np.indices(self._shape).reshape(2, -1).T * self._size)

        # The sensors' positions are counted in nodes.
        sides = [
            distinct_points(np.clip(grid.in_cells(ends), 0, grid.shape) * refine + BORDER_NODES - 0.5)
            for ends in (tx, rx)
        ]
        if swap and len(sides[1][0]) < len(sides[0][0]):
            sides.reverse()
        sources, source_of = sides[0]
        self._receivers, self._receiver_of = sides[1]
        self._sources = sources + 1e-7  # a source on a node would have no direction from it
        self.fans = np.split(np.argsort(source_of, kind="stable"), np.cumsum(np.bincount(source_of))[:-1])
        self._receiver_nodes, self._receiver_weights = self._bilinear(self._receivers)
        self._source_nodes, self._source_weights = self._bilinear(self._sources)

    def _bilinear(self, points: Floats) -> tuple[Ints, Floats]:
        """Return the four nodes round each point, whose position is in nodes, and their bilinear weights."""
        nodes = np.floor(points).astype(int)[:, None] + CORNERS
        return nodes @ (self._shape[1], 1), np.prod(1 - np.abs(points[:, None] - nodes), axis=2)

    def _mesh(self, slowness: Floats, anisotropy: Anisotropy | None) -> Mesh:
        """Validate the model, and put it on the nodes."""
        if slowness.size != self.grid.size or not (np.isfinite(slowness) & (slowness > 0)).all():
            raise ValueError("slowness must be positive and finite, with a value for each cell")
        media = media_of(slowness.reshape(self.grid.shape), anisotropy).reshape(-1, 5)
        steps = NEIGHBOUR_STEPS * self._size
        costs = step_costs(media, steps)[self._cell_of]
        offsets = NEIGHBOUR_STEPS @ (self._shape[1], 1)
        return Mesh(media[self._cell_of], costs, steps, offsets, *self._shape, anisotropy is None)

    def _factor_medium(self, mesh: Mesh, node: int) -> Medium:
        """Return the uniform medium of the factor T0, for a source nearest to this node."""
        medium = mesh.media[node]
        if self.factored:
            cell = self._cell_of[node]
            fixed = self.factored
            anisotropy = Anisotropy(fixed.ratio.flat[cell], fixed.tilt.flat[cell], fixed.eta.flat[cell])
            slowness = (medium[0] * medium[1]) ** -0.25
            medium = media_of(slowness, anisotropy)
        return tuple(medium)

    def _shoot(self, mesh: Mesh, source: int, tape: Tape) -> _Shot:
        """Solve for one source, and fill the `tape` for the adjoint unless it is empty."""
        position = self._sources[source] * self._size
        nodes = self._source_nodes[source]
        weights = self._source_weights[source]
        medium = self._factor_medium(mesh, nodes[np.argmax(weights)])
        count = len(self._places)
        field = TimeField(uniform_times(medium, self._places, position), np.ones(count), np.full(count, np.inf))
        seeds = Seeds(nodes, weights, self._places[nodes] - position)
        seed_source(mesh, field, seeds, np.zeros(0), np.zeros((0, 4)))

        # The first-order times serve only to order the nodes, of which the seeds are left out.
        sweep(mesh, field, nodes)
        seed_times = field.time[nodes]
        field.time[nodes] = np.inf
        order = arrival_order(field.time)

        field.time[:] = np.inf
        field.time[nodes] = seed_times
        solve_second_order(mesh, field, order, tape)

        receivers = self._receiver_of[self.fans[source]]
        factors = uniform_times(medium, self._receivers[receivers] * self._size, position)[:, :1]
        return _Shot(field, seeds, order, self._receiver_nodes[receivers], self._receiver_weights[receivers] * factors)

    def times(self, slowness: Floats, anisotropy: Anisotropy | None, workers: Workers) -> Floats:
        """Return each ray's first-arrival time in seconds. `slowness` is 1 / √(Vv Vh) in each cell, in s/m."""
        mesh = self._mesh(slowness, anisotropy)
        times = np.empty(len(self._receiver_of))

        def solve(source: int) -> None:
            times[self.fans[source]] = self._shoot(mesh, source, _tape(0)).times

        workers.map(solve, range(len(self.fans)))
        return times

    def fields(self, slowness: Floats, workers: Workers) -> Floats:
        """Return the time from each source to the middle of each cell, as (sources, cells). `refine` must be 1."""
        mesh = self._mesh(slowness, None)
        inner = slice(BORDER_NODES, -BORDER_NODES)

        def solve(source: int) -> Floats:
            return self._shoot(mesh, source, _tape(0)).field.time.reshape(self._shape)[inner, inner].ravel()

        return np.array(workers.map(solve, range(len(self.fans))))

    def gradient(
        self, slowness: Floats, anisotropy: Anisotropy | None, slopes_of: Slopes, workers: Workers
    ) -> tuple[Floats, Gradient]:
        """Return the times, and the gradient of an objective that is a sum over the sources.

        `slopes_of` is called once for each source, with its rays' numbers and times, and returns the objective's
        derivative with respect to each of those times.
        """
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
                by_tau = shot.weights * slopes_of(rays, times[rays])[:, None]
                adjoint: Any = np.bincount(shot.nodes.ravel(), np.ravel(by_tau), nodes)
                propagate_adjoint(mesh, tape, shot.order, adjoint, gradient)
                seed_source(mesh, shot.field, shot.seeds, adjoint, gradient)
            return np.array([np.bincount(self._cell_of, column, self.grid.size) for column in gradient.T])

        source_count = len(self.fans)
        batch_count = min(source_count, max(source_count // SOURCES_PER_BATCH, MIN_BATCHES))
        batches = np.array_split(np.arange(source_count), batch_count)
        batches_at_once = 4 * workers.count  # limits how many gradients are held in memory
        for first in range(0, len(batches), batches_at_once):
            total = sum(workers.map(solve, batches[first : first + batches_at_once]), total)

        # The chain rule leads from the Hamiltonian's coefficients to the model's parameters.
        by_a, by_b, by_c, by_tilt = total
        a, b, c = media_of(slowness.reshape(self.grid.shape), anisotropy).reshape(-1, 5).T[:3]
        eta = np.ravel(anisotropy.eta) if anisotropy else 0
        by_log_vh = 2 * (a * by_a + c * by_c)
        by_log_vv = 2 * (b * by_b + c * by_c)
        by_eta = 2 * a * b / (1 + 2 * eta) ** 2 * by_c
        return times, Gradient(by_log_vv, by_log_vh, np.radians(by_tilt), by_eta)


def _tape(nodes: int) -> Tape:
    """Allocate a tape for this many nodes. With 0, nothing is recorded."""
    return Tape(np.empty((nodes, 4), np.int32), np.empty((nodes, 4)), np.empty((nodes, 3)))
