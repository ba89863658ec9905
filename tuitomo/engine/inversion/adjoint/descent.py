"""Matrix-free tomography by the adjoint of the eikonal equation (Salcedo Arciniega 2021, algorithm 2.1)."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.optimize import Bounds, OptimizeResult, minimize

from tuitomo.engine.eikonal.solver import Eikonal, Gradient
from tuitomo.engine.inversion.adjoint.bessel import Bessel, widening_near
from tuitomo.engine.inversion.adjoint.unknowns import Anelliptic, Elliptical, Isotropic, Parameters, Unknowns
from tuitomo.engine.inversion.core.iterate import Iterate
from tuitomo.engine.inversion.norms import GROSS_ERROR_SHARE, robust_weights
from tuitomo.engine.inversion.problem import MIN_NOISE_SHARE, Controls, Problem
from tuitomo.engine.threads import Workers
from tuitomo.survey.anisotropy import Anisotropy
from tuitomo.survey.arrays import Floats, Ints, Mask, distinct_points
from tuitomo.survey.progress import Progress

# The pairs of steps and gradients that L-BFGS keeps. More cost memory, and give a better curvature.
LBFGS_MEMORY = 15
# No velocity may differ from that of the uniform model by more than this factor.
MAX_VELOCITY_FACTOR = 6.0
# The prior sd of velocity over that of the apparent velocities, which vary less because they are means along rays.
PRIOR_SD_FACTOR = 3.0
# The default smoothing lengths (x, z) over the median ray's length, without steep rays and with them.
LAYERED_LENGTHS = (0.15, 0.04)
ISOTROPIC_LENGTHS = (0.2, 0.2)
# The error that a cell's size leaves however good the picks, as a share of the time across a cell.
CELL_ERROR_SHARE = 0.07
# With more iterations than these before the anisotropic stage, the isotropic field takes up anisotropy as structure.
MAX_ISOTROPIC_ITERATIONS = 30
# The weight that pulls each source's static toward zero, where a ray has 1. It settles a source with no rays.
DELAY_WEIGHT = 0.02
# A cell with less ray than this, in cell sizes, is not covered: the adjoint field leaks that much beside its path.
MIN_COVERAGE_CELLS = 0.02

Watcher = Callable[[Iterate], bool]  # is shown each iteration, and says whether to stop


@dataclass(frozen=True)
class AdjointOptions:
    """The settings of the adjoint method. Lengths are in metres, and slowness is in s/m."""

    lengths: tuple[float | None, float | None] = (None, None)  # of the smoothing in x and z; None is from the survey
    refine: int = 1  # eikonal nodes along each side of a cell
    parameters: Parameters = "vv-vh"  # the two fields of an anisotropic model
    prior: tuple[Floats, Floats, Mask] | None = None  # each cell's prior slowness, its weight, and whether it is air
    source_shifts: bool = False  # whether each source has a static
    ratio_sd: float = 0.01  # of the log ratio from place to place; 0 holds the problem's anisotropy
    find_delta: bool = False  # whether a last stage finds the anellipticity too
    source_smoothing: float = 1.0  # the smoothing lengths are so many times longer at the sources


@dataclass(frozen=True)
class Arrivals:
    """The first-arrival `times` of the eikonal solver, with no rays behind them.

    `shifts` are the part of each time that is its source's static. Both are (rays,) in seconds.
    """

    times: Floats
    shifts: Floats
    _find_coverage: Callable[[], Floats]

    @cached_property
    def coverage(self) -> Floats:
        """The metres of ray in each cell, (cells,). It costs an adjoint solution, so it is found only on demand."""
        return self._find_coverage()


class _Misfit:
    """The objective: the misfit of the times and of the known values, plus the prior's penalty.

    The robust weights are held through one round of the optimiser, which needs an objective that does not change.
    """

    def __init__(self, problem: Problem, controls: Controls, options: AdjointOptions, workers: Workers) -> None:
        self._problem = problem
        self._controls = controls
        self._workers = workers
        self.solver = Eikonal(problem.tracer.grid, *problem.tracer.ends, options.refine, not options.source_shifts)
        self._weights = problem.relative_weights
        cell = min(problem.tracer.grid.dx, problem.tracer.grid.dz) * problem.uniform
        self._floor = max(MIN_NOISE_SHARE * float(np.median(problem.times)), CELL_ERROR_SHARE * cell)
        self._shifted = options.source_shifts
        self._times = problem.uniform * problem.distance
        self._shifts = 0 * problem.times
        self._squared_weights = self._weights**2
        self.reweight(GROSS_ERROR_SHARE * float(np.median(problem.times)))

    def reweight(self, min_limit: float = 0.0) -> None:
        """Renew the robust weights from the last model tried. No residual below `min_limit` (s) is an outlier."""
        used = self._weights > 0
        residual = (self._weights * (self._problem.times - self._times))[used]
        self._squared_weights[used] = (
            self._weights[used] * robust_weights(self._controls.norm, residual, min_limit)
        ) ** 2

    def _adjoint_sources(self, rays: Ints, times: Floats) -> Floats:
        """The derivatives of half the sum of squares by the `times` of one source's `rays`. It also sets their static.

        A source's best static is its mean residual (eq. 2.18). As it is the best, it adds nothing to the gradient.
        """
        lengthening = self._problem.lengthening[rays]
        squared_weights = self._squared_weights[rays]
        residual = times * lengthening - self._problem.times[rays]
        self._shifts[rays] = -(squared_weights @ residual) / (squared_weights.sum() + DELAY_WEIGHT) * self._shifted
        return np.asarray(squared_weights * (residual + self._shifts[rays]) * lengthening)

    @property
    def _sum_of_squares(self) -> float:
        """The sum of the squared weighted residuals (s²). Each source's static counts a little too."""
        delays = self._shifts[[fan[0] for fan in self.solver.fans]]
        return float(self._squared_weights @ (self._times - self._problem.times) ** 2 + DELAY_WEIGHT * delays @ delays)

    @property
    def noise(self) -> float:
        """The sd of a typical time (s): as given, or else the weighted RMS residual and the floor in quadrature."""
        return self._controls.noise or float(
            np.sqrt(self._sum_of_squares / np.count_nonzero(self._weights) + self._floor**2)
        )

    def __call__(self, unknowns: Floats, model: Unknowns) -> tuple[float, Floats]:
        """Minus the log posterior, and its gradient. Noise that is not given is the likeliest for this model."""
        problem = self._problem
        slowness, anisotropy = model.model_of(unknowns)
        known = self._problem.constraints
        times, gradient = self.solver.gradient(slowness, anisotropy, self._adjoint_sources, self._workers)
        self._times = times * problem.lengthening + self._shifts
        noise = self.noise
        count = np.count_nonzero(self._weights)
        misfit = self._sum_of_squares / noise**2 / 2 if self._controls.noise else count * np.log(noise / self._floor)

        # The known values are of √(Vv Vh), so half of their gradient goes to each velocity.
        sd = np.where(known.relative_sd > 0, np.maximum(known.relative_sd, 2e-3), np.inf)  # exact ones are held
        known_residual = np.log(known.slowness / slowness[known.cells]) / sd
        half = np.bincount(known.cells, known_residual / sd, len(slowness)) / 2
        vv, vh, tilt, eta = (part / noise**2 for part in vars(gradient).values())
        by_unknowns = model.gradient_of(unknowns, Gradient(vv + half, vh + half, tilt, eta))
        penalty, penalty_gradient = model.penalty(unknowns)
        return float(misfit + known_residual @ known_residual / 2) + penalty, by_unknowns + penalty_gradient

    def arrivals(self, slowness: Floats, anisotropy: Anisotropy | None) -> Arrivals:
        """The arrivals of the model that was last tried, which must be the one given here."""

        def find_coverage() -> Floats:
            with Workers(self._controls.threads) as workers:
                gradient = self.solver.gradient(slowness, anisotropy, lambda rays, _: np.ones(len(rays)), workers)[1]
            metres = -(gradient.vv + gradient.vh) / slowness
            grid = self.solver.grid
            return np.where(metres > MIN_COVERAGE_CELLS * min(grid.dx, grid.dz), metres, 0)

        return Arrivals(self._times, self._shifts.copy(), find_coverage)


def _rock(problem: Problem, options: AdjointOptions) -> Floats:
    """Each cell's share of rock: 0 in air, and less than 1 where the prior model has air with some weight."""
    return problem.free * (1 - options.prior[1] * options.prior[2] if options.prior else 1.0)


def _fields(problem: Problem, controls: Controls, options: AdjointOptions, lengths: tuple[float, float]) -> Isotropic:
    """The isotropic unknowns. Each cell is its weight's share of any prior model, and is free for the rest.

    A cell with an exact known value is treated as a prior model of weight 1, and so is held.
    """
    base = -np.log(problem.first_model(controls))
    known = problem.constraints
    prior, weights = options.prior[:2] if options.prior else (np.ones(len(base)), np.zeros(len(base)))
    prior = prior.copy()
    weights = weights * problem.free
    exact = known.relative_sd == 0
    prior[known.cells[exact]] = known.slowness[exact]
    weights[known.cells[exact]] = 1

    middle = float(np.clip(problem.uniform, *controls.bounds))
    min_slowness = max(controls.bounds[0], middle / MAX_VELOCITY_FACTOR)
    max_slowness = min(controls.bounds[1], middle * MAX_VELOCITY_FACTOR)
    anisotropy = problem.anisotropy
    grid = problem.tracer.grid
    rock = _rock(problem, options).reshape(grid.shape)
    widening = None
    if options.source_smoothing > 1:
        widening = widening_near(grid, distinct_points(problem.tracer.ends[0])[0], options.source_smoothing)
    return Isotropic(
        Bessel(grid, *lengths, widening),
        (1 - weights) * base - weights * np.log(prior),
        (1 - weights) * problem.free,
        PRIOR_SD_FACTOR * problem.scales[1] / problem.uniform,
        (-float(np.log(max_slowness)), -float(np.log(min_slowness))),
        anisotropy and replace(anisotropy, ratio=anisotropy.ratio**rock, eta=anisotropy.eta * rock),
    )


def invert_adjoint(
    problem: Problem, controls: Controls, options: AdjointOptions, progress: Progress, watch: Watcher
) -> None:
    """Invert by L-BFGS-B on adjoint gradients. `watch` is shown each iterate, and may stop the present stage.

    The first stage finds one velocity field, under the problem's uniform anisotropy if it has one. A second stage then
    finds the fields of that anisotropy too, and with `find_delta` a third finds the anellipticity.
    Each stage has three rounds, and outliers are reweighted after each.
    """
    ray_length = problem.scales[0]
    default_lengths = [ray_length * share for share in (ISOTROPIC_LENGTHS if problem.steep else LAYERED_LENGTHS)]
    lengths = options.lengths[0] or default_lengths[0], options.lengths[1] or default_lengths[1]
    fields = _fields(problem, controls, options, lengths)
    stages: list[Unknowns] = [fields]
    if fields.held and options.ratio_sd:
        rock = _rock(problem, options)
        elliptical = Elliptical(fields, fields.held, rock, options.parameters, options.ratio_sd, controls.free_tilt)
        stages += [elliptical, Anelliptic(elliptical)] if options.find_delta else [elliptical]

    unknowns: Floats = np.zeros(len(fields.base))
    chosen = {"x_length": lengths[0], "z_length": lengths[1]}
    with Workers(controls.threads, progress) as workers:
        misfit = _Misfit(problem, controls, options, workers)

        def show(model: Unknowns, at: Floats) -> bool:
            slowness, anisotropy = model.model_of(at)
            return watch(
                Iterate(slowness, misfit.arrivals(slowness, anisotropy), misfit.noise, chosen, anisotropy=anisotropy)
            )

        for model in stages:
            unknowns = unknowns if isinstance(model, Isotropic) else model.start(unknowns)
            preliminary = model is fields and len(stages) > 1
            most = min(controls.iterations, MAX_ISOTROPIC_ITERATIONS) if preliminary else controls.iterations
            rounds = np.diff([0, most // 6, most // 2, most]).tolist()
            for iterations in filter(None, rounds):
                misfit.solver.factored = model.model_of(unknowns)[1]
                unknowns, stopped = _descend(misfit, model, unknowns, iterations, show)
                misfit.reweight()
                if stopped:
                    break


def _descend(
    misfit: _Misfit,
    model: Unknowns,
    start: Floats,
    iterations: int,
    show: Callable[[Unknowns, Floats], bool],
) -> tuple[Floats, bool]:
    """Run one round of L-BFGS-B. Return the unknowns at its end, and whether `show` told it to stop."""
    stopped = False

    def step(intermediate_result: OptimizeResult) -> None:
        nonlocal stopped
        stopped = show(model, intermediate_result.x)
        if stopped:
            raise StopIteration

    options = {"maxiter": iterations, "maxcor": LBFGS_MEMORY, "ftol": 0, "gtol": 0, "maxls": 12}
    bounds = Bounds(*model.bounds.T)
    found = minimize(misfit, start, (model,), "L-BFGS-B", True, bounds=bounds, callback=step, options=options)
    misfit(found.x, model)  # a line search that failed ended elsewhere
    if not stopped and not found.get("nit"):  # no iteration was made, so this model has not been shown
        stopped = show(model, found.x)
    return found.x, stopped
