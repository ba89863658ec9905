"""Matrix-free tomography by the adjoint of the eikonal equation (Salcedo Arciniega 2021, algorithm 2.1)."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.optimize import Bounds, OptimizeResult, minimize

from tuitomo.engine.eikonal.solver import Eikonal
from tuitomo.engine.inversion.adjoint.bessel import Bessel
from tuitomo.engine.inversion.adjoint.unknowns import Elliptical, Isotropic, Parameters
from tuitomo.engine.inversion.iterate import Iterate
from tuitomo.engine.inversion.linearised import LEAST_NOISE, scales
from tuitomo.engine.inversion.norms import GROSS, robust_weights
from tuitomo.engine.inversion.problem import Controls, Problem
from tuitomo.engine.threads import Workers
from tuitomo.survey.anisotropy import Anisotropy
from tuitomo.survey.arrays import Floats, Ints, Mask
from tuitomo.survey.progress import Progress

MEMORY = 15  # pairs of steps and gradients
FURTHEST = 6.0  # the factor by which a velocity may differ from that of uniform ground
SPREAD = 3.0  # the velocity's sd beforehand, over that of the apparent velocities, which are means along rays
# smoothing lengths over the typical ray's, without and with steep rays
LEVEL = (0.15, 0.04)
ALL_ROUND = (0.2, 0.2)
CELL_ERROR = 0.07  # of the time across a cell: what its size leaves unexplained, however good the picks
FIRST_STAGE = 30  # iterations at most. With more, the isotropic fields take up the anisotropy as structure
DELAY_WEIGHT = 0.02  # of a ray
UNLIT = 0.02  # of a cell's size: the adjoint field leaves less than this much ray beside its path

Watcher = Callable[[Iterate], bool]  # is shown each iteration, and says whether to stop


@dataclass(frozen=True)
class AdjointOptions:
    """Lengths are metres, and None takes one from the survey. `prior` is each cell's slowness, its weight, and
    whether it is air."""

    lengths: tuple[float | None, float | None] = (None, None)
    refine: int = 1
    parameters: Parameters = "vv-vh"
    offsets: tuple[float, float] | None = None  # rays count in full up to the first, and not at all from the second
    prior: tuple[Floats, Floats, Mask] | None = None
    source_shifts: bool = False
    ratio_sd: float = 0.01  # of the log ratio from place to place; 0 holds the problem's anisotropy


@dataclass(frozen=True)
class Arrivals:
    """Times with no rays behind them. `shifts` are the part of each that is its source's delay."""

    times: Floats
    shifts: Floats
    _cover: Callable[[], Floats]

    @cached_property
    def coverage(self) -> Floats:
        return self._cover()


def offset_weights(distance: Floats, offsets: tuple[float, float] | None) -> Floats:
    return np.interp(distance, offsets, (1.0, 0.0)) if offsets else np.ones(len(distance))


class _Misfit:
    """Of the times and the known values, with weights that are held through one round of the optimiser."""

    def __init__(self, problem: Problem, controls: Controls, options: AdjointOptions, workers: Workers) -> None:
        self._problem = problem
        self._controls = controls
        self._workers = workers
        self.solver = Eikonal(problem.tracer.grid, *problem.tracer.ends, options.refine, not options.source_shifts)
        self._trust = problem.relative_weights * offset_weights(problem.distance, options.offsets)
        cell = min(problem.tracer.grid.dx, problem.tracer.grid.dz) * problem.uniform
        self._floor = max(LEAST_NOISE * float(np.median(problem.times)), CELL_ERROR * cell)
        self._shifted = options.source_shifts
        self._times = problem.uniform * problem.distance
        self._shifts = 0 * problem.times
        self._squares = self._trust**2
        self.reweigh(GROSS * float(np.median(problem.times)))

    def reweigh(self, least: float = 0.0) -> None:
        used = self._trust > 0
        residual = (self._trust * (self._problem.times - self._times))[used]
        self._squares[used] = (self._trust[used] * robust_weights(self._controls.norm, residual, least)) ** 2

    def _slopes(self, rays: Ints, times: Floats) -> Floats:
        """A source's best delay is its mean residual (eq. 2.18). As it is the best, it adds nothing to the gradient."""
        longer = self._problem.lengthening[rays]
        squares = self._squares[rays]
        residual = times * longer - self._problem.times[rays]
        self._shifts[rays] = -(squares @ residual) / (squares.sum() + DELAY_WEIGHT) * self._shifted
        return np.asarray(squares * (residual + self._shifts[rays]) * longer)

    @property
    def _sum(self) -> float:
        """Of the squared residuals. Each source's delay counts a little, which settles one with no rays."""
        delays = self._shifts[[fan[0] for fan in self.solver.fans]]
        return float(self._squares @ (self._times - self._problem.times) ** 2 + DELAY_WEIGHT * delays @ delays)

    @property
    def noise(self) -> float:
        return self._controls.noise or float(np.sqrt(self._sum / np.count_nonzero(self._trust) + self._floor**2))

    def __call__(self, unknowns: Floats, model: Isotropic | Elliptical) -> tuple[float, Floats]:
        """Minus the log posterior, and its gradient. Noise that is not given is the likeliest for this model."""
        problem = self._problem
        (slowness, kind) = model.ground(unknowns)
        known = self._problem.constraints
        times, gradient = self.solver.gradient(slowness, kind, self._slopes, self._workers)
        self._times = times * problem.lengthening + self._shifts
        noise = self.noise
        count = np.count_nonzero(self._trust)
        misfit = self._sum / noise**2 / 2 if self._controls.noise else count * np.log(noise / self._floor)

        sd = np.where(known.relative_sd > 0, np.maximum(known.relative_sd, 2e-3), np.inf)  # exact ones are held
        off = np.log(known.slowness / slowness[known.cells]) / sd
        half = np.bincount(known.cells, off / sd, len(slowness)) / 2
        scaled = replace(
            gradient, vv=gradient.vv / noise**2 + half, vh=gradient.vh / noise**2 + half, tilt=gradient.tilt / noise**2
        )
        penalty, pull = model.penalty(unknowns)
        return float(misfit + off @ off / 2) + penalty, model.slopes(unknowns, scaled) + pull

    def arrivals(self, slowness: Floats, kind: Anisotropy | None) -> Arrivals:
        """Those of the model that was last tried, which must be this one."""

        def cover() -> Floats:
            with Workers(self._controls.threads) as workers:
                gradient = self.solver.gradient(slowness, kind, lambda rays, _: np.ones(len(rays)), workers)[1]
            metres = -(gradient.vv + gradient.vh) / slowness
            grid = self.solver.grid
            return np.where(metres > UNLIT * min(grid.dx, grid.dz), metres, 0)

        return Arrivals(self._times, self._shifts.copy(), cover)


def _rock(problem: Problem, options: AdjointOptions) -> Floats:
    return problem.free * (1 - options.prior[1] * options.prior[2] if options.prior else 1.0)


def _fields(problem: Problem, controls: Controls, options: AdjointOptions, lengths: tuple[float, float]) -> Isotropic:
    """A cell of a prior model is its weight's share of that, and is free for the rest."""
    base = -np.log(problem.first_model(controls))
    known = problem.constraints
    prior, weights = options.prior[:2] if options.prior else (np.ones(len(base)), np.zeros(len(base)))
    prior = prior.copy()
    weights = weights * problem.free
    exact = known.relative_sd == 0
    prior[known.cells[exact]] = known.slowness[exact]
    weights[known.cells[exact]] = 1
    middle = float(np.clip(problem.uniform, *controls.bounds))
    least = max(controls.bounds[0], middle / FURTHEST)
    most = min(controls.bounds[1], middle * FURTHEST)
    kind = problem.anisotropy
    rock = _rock(problem, options).reshape(problem.tracer.grid.shape)
    return Isotropic(
        Bessel(problem.tracer.grid, *lengths),
        (1 - weights) * base - weights * np.log(prior),
        (1 - weights) * problem.free,
        SPREAD * scales(problem)[1] / problem.uniform,
        (-float(np.log(most)), -float(np.log(least))),
        kind and replace(kind, ratio=kind.ratio**rock, eta=kind.eta * rock),
    )


def invert_adjoint(
    problem: Problem, controls: Controls, options: AdjointOptions, progress: Progress, watch: Watcher
) -> None:
    """Isotropic fields first, in ground of the problem's uniform anisotropy; then those of the anisotropy too.

    Each stage has three rounds. After each, wild times are weighed down anew.
    """
    typical = scales(problem)[0]
    usual = [typical * share for share in (ALL_ROUND if problem.steep else LEVEL)]
    lengths = options.lengths[0] or usual[0], options.lengths[1] or usual[1]
    fields = _fields(problem, controls, options, lengths)
    stages: list[Isotropic | Elliptical] = [fields]
    if fields.held and options.ratio_sd:
        stages.append(
            Elliptical(
                fields,
                fields.held,
                _rock(problem, options),
                options.parameters,
                options.ratio_sd,
                controls.free_tilt,
            )
        )
    unknowns: Floats = np.zeros(len(fields.base))
    chosen = {"x_length": lengths[0], "z_length": lengths[1]}
    with Workers(controls.threads, progress) as workers:
        misfit = _Misfit(problem, controls, options, workers)

        def show(model: Isotropic | Elliptical, at: Floats) -> bool:
            slowness, kind = model.ground(at)
            return watch(Iterate(slowness, misfit.arrivals(slowness, kind), misfit.noise, chosen, anisotropy=kind))

        for model in stages:
            unknowns = model.start(unknowns) if isinstance(model, Elliptical) else unknowns
            most = controls.iterations if model is stages[-1] else min(controls.iterations, FIRST_STAGE)
            for iterations in filter(None, np.diff([0, most // 6, most // 2, most]).tolist()):
                misfit.solver.factored = model.ground(unknowns)[1]
                unknowns, stopped = _descend(misfit, model, unknowns, iterations, show)
                misfit.reweigh()
                if stopped:
                    break


def _descend(
    misfit: _Misfit,
    model: Isotropic | Elliptical,
    start: Floats,
    iterations: int,
    show: Callable[[Isotropic | Elliptical, Floats], bool],
) -> tuple[Floats, bool]:
    """Where the optimiser ends, and whether it was told to stop."""
    stopped = False

    def step(intermediate_result: OptimizeResult) -> None:
        nonlocal stopped
        if stopped := show(model, intermediate_result.x):
            raise StopIteration

    options = {"maxiter": iterations, "maxcor": MEMORY, "ftol": 0, "gtol": 0, "maxls": 12}
    bounds = Bounds(*model.bounds.T)
    found = minimize(misfit, start, (model,), "L-BFGS-B", True, bounds=bounds, callback=step, options=options)
    misfit(found.x, model)  # a line search that failed ended elsewhere
    return found.x, stopped or (not found.get("nit") and show(model, found.x))
