"""The lsqr method: smoothed least squares on the logarithm of slowness, by damped Gauss-Newton steps."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.sparse import csr_array, diags_array, vstack
from scipy.special import expit

from tuitomo.engine.inversion.iterate import Iterate
from tuitomo.engine.inversion.least_squares.regularised import LinearProblem
from tuitomo.engine.inversion.least_squares.smoothing import Orders, Smoothing
from tuitomo.engine.inversion.norms import robust_weights
from tuitomo.engine.inversion.problem import MIN_MISFIT_SHARE, Controls, Problem
from tuitomo.engine.rays.tracer import Rays
from tuitomo.survey.arrays import Floats, rms
from tuitomo.survey.progress import Progress

# The fall in deviance (-2 log likelihood) that justifies another stretch.
MIN_DEVIANCE_FALL = 10.0
# How often the smoothing weight is chosen once the loose fit is over. Chosen for ever, it would chase the model's own
# roughness.
MAX_WEIGHT_CHOICES = 2
# The weight of a constraint with no variance, as a multiple of the smoothing weight.
EXACT_CONSTRAINT_WEIGHT = 300.0
# The least noise, as a share of the median time, that constraints are weighed against. So they keep some weight
# against times that are exact.
MIN_CONSTRAINT_NOISE = 1e-3
# The fit goes no closer than this many times the noise: real errors are correlated, and would be imaged.
TARGET_MISFIT_SDS = 1.1
# How near to a bound, in log slowness, the model starts to flatten.
BOUND_SOFTNESS = 0.02


@dataclass(frozen=True)
class LsqrOptions:
    """The settings of the lsqr method. One that is None is taken from the data."""

    smoothing: float | None = None  # the weight λ
    stretch: float | None = None  # horizontal over vertical smoothing
    orders: Orders = (2, 2)
    keep_start: bool = False  # whether to smooth the change from the start, and not the model itself


class _Unknowns:
    """The unknowns of lsqr: each cell's log slowness less that of a reference, flattened smoothly at the bounds."""

    def __init__(self, problem: Problem, controls: Controls, keep_start: bool) -> None:
        self._problem = problem
        uniform = np.full(problem.tracer.grid.size, np.log(problem.uniform + problem.trend))
        start = uniform if controls.start is None else np.log(controls.start)
        self._low, self._high = np.log(np.clip(controls.bounds, 1e-30, 1e30))
        self._softness = min(BOUND_SOFTNESS, (self._high - self._low) / 10)
        start = np.clip(start, self._low, self._high)
        self._reference = start if keep_start else np.clip(uniform, self._low, self._high)
        self.start = start - self._reference

    def _bounded(self, model: Floats) -> tuple[Floats, Floats]:
        """The log slowness within the bounds, and its derivative by the unknowns."""
        logs = self._reference + model
        below = (self._low - logs) / self._softness
        above = (logs - self._high) / self._softness
        logs = logs + self._softness * (np.logaddexp(0, below) - np.logaddexp(0, above))
        return logs, 1 - expit(below) - expit(above)

    def slowness(self, model: Floats) -> Floats:
        """The slowness, (cells,) in s/m, that these unknowns stand for."""
        return self._problem.with_air(np.exp(self._bounded(model)[0]))

    def residual(self, model: Floats, rays: Rays) -> Floats:
        """The residuals of the times (s), then of the constraints in log slowness (bh_tomo user's guide, eq. 2.19)."""
        known = self._problem.constraints
        return np.append(self._problem.times - rays.times, np.log(known.slowness / self.slowness(model)[known.cells]))

    def linearised(self, model: Floats, rays: Rays, bounded: bool) -> tuple[csr_array, Floats]:
        """The Jacobian J, and the data b for which J m = b gives the next model. Bounds count only if `bounded`."""
        logs, slope = self._bounded(model)
        cells = self._problem.constraints.cells
        slope = self._problem.free * (slope if bounded else 1.0)
        constraint_rows = csr_array((slope[cells], (np.arange(len(cells)), cells)), shape=(len(cells), len(model)))
        jacobian = csr_array(vstack([rays.matrix @ diags_array(self.slowness(model) * slope), constraint_rows]))
        return jacobian, self.residual(model, rays) + jacobian @ (model if bounded else logs - self._reference)

    def at_bounds(self, model: Floats) -> bool:
        """Whether any cell is near enough to a bound to be affected by it."""
        return bool(self._bounded(model)[1].min() < 1 - 1e-6)

    def objective(self, weights: Floats, smoothing: Smoothing, weight: float, model: Floats, rays: Rays) -> float:
        """The sum of the squared weighted residuals, plus the roughness times the smoothing `weight` squared."""
        return float(np.sum((weights * self.residual(model, rays)) ** 2) + weight**2 * smoothing.penalty(model))


def invert_lsqr(problem: Problem, controls: Controls, options: LsqrOptions, progress: Progress) -> Iterator[Iterate]:
    """Invert by smoothed least squares, and yield the model after each iteration.

    Each step minimises |W (t - t(m))|² + λ² |D m|² and the misfit of the constraints, linearised on the present rays.
    Unless they are given, the noise and the stretch are the likeliest ones, and λ is the largest that fits the times to
    a little over their noise. While curved rays are far from right, a larger λ damps the step.
    """
    grid = problem.tracer.grid
    typical_time = float(np.median(problem.times))
    unknowns = _Unknowns(problem, controls, options.keep_start)
    count = len(problem.times)
    relative = problem.relative_weights
    model = unknowns.start
    rays = problem.first_rays(unknowns.slowness(model), controls)

    stretches = (0.25, 0.5, 1.0, 2.0, 4.0, 8.0) if problem.steep else (2.0, 4.0, 8.0)
    stretch = options.stretch or min(stretches, key=lambda value: abs(np.log(value)))
    loose = True  # while the damping of the step, and not the noise, decides the weight
    choices_left = MAX_WEIGHT_CHOICES
    noise = 0.0
    weight = 0.0

    for iteration in range(controls.iterations):
        residual = unknowns.residual(model, rays)
        min_limit = controls.first_outlier_limit(problem) if iteration == 0 else 0.0
        weights = relative * robust_weights(controls.norm, relative * residual[:count], min_limit) / typical_time
        linearised = partial(_linearised, controls.seed, progress)

        # The times alone choose the smoothing: a constraint or a bound says nothing of their noise.
        linear = linearised(*unknowns.linearised(model, rays, False), weights, Smoothing(grid, stretch, options.orders))
        if options.stretch is None and (loose or iteration == 1):
            linear = _likeliest_stretch(linear, stretches)
            stretch = linear.smoothing.stretch
        if choices_left:
            noise = controls.noise / typical_time if controls.noise else linear.noise(linear.likeliest_weight())
            final_weight = options.smoothing or linear.weight_for_misfit(TARGET_MISFIT_SDS * noise)
            damped_weight = linear.weight_for_misfit(MIN_MISFIT_SHARE * rms(weights * residual[:count]))
            loose = problem.bends(controls) and damped_weight > final_weight
            weight = damped_weight if loose else final_weight
            if not loose:
                choices_left -= 1

        # Add the constraints, scaled like the times to the error of a typical time, and then the bounds.
        if len(problem.constraints.cells):
            typical_error = max(noise, MIN_CONSTRAINT_NOISE)
            min_sd = typical_error / (EXACT_CONSTRAINT_WEIGHT * weight)
            weights = np.append(weights, typical_error / np.maximum(problem.constraints.relative_sd, min_sd))
        if len(weights) > count or unknowns.at_bounds(model):
            linear = linearised(*unknowns.linearised(model, rays, True), weights, linear.smoothing)

        # Take the Gauss-Newton step, with a backtracking line search.
        objective = partial(unknowns.objective, weights, linear.smoothing, weight)
        step = linear.solve(weight) - model
        allowed = controls.allowed_fraction(step)
        step *= allowed
        before = after = objective(model, rays)
        for fraction in (1.0, 0.5, 0.25):
            trial = model + fraction * step
            trial_rays = problem.rays(unknowns.slowness(trial), controls.secondary)
            value = objective(trial, trial_rays)
            if value < before:
                model = trial
                rays = trial_rays
                after = value
                break
        yield Iterate(unknowns.slowness(model), rays, noise * typical_time, {"smoothing": weight, "stretch": stretch})

        stuck = after == before and (loose or not choices_left)
        converged = not choices_left and after > (1 - allowed / 100) * before  # a whole step gains under 1 %
        if stuck or converged:
            return


def _linearised(
    seed: int, progress: Progress, jacobian: csr_array, data: Floats, weights: Floats, smoothing: Smoothing
) -> LinearProblem:
    """The weighted linear problem of the first rows of the Jacobian, as many as there are weights."""
    rows = len(weights)
    return LinearProblem(
        csr_array(diags_array(weights) @ jacobian[:rows]), weights * data[:rows], smoothing, seed, progress
    )


def _likeliest_stretch(start: LinearProblem, stretches: tuple[float, ...]) -> LinearProblem:
    """Climb from one stretch to the next for as long as the data become clearly more probable."""
    best = start
    best_deviance = start.deviance(start.likeliest_weight())
    for direction in (1, -1):
        while 0 <= (index := stretches.index(best.smoothing.stretch) + direction) < len(stretches):
            trial = start.stretched(stretches[index])
            deviance = trial.deviance(trial.likeliest_weight())
            if deviance > best_deviance - MIN_DEVIANCE_FALL:
                break
            best = trial
            best_deviance = deviance
        if best is not start:
            break
    return best
