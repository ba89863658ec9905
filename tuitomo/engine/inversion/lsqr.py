"""Smoothed least squares on the logarithm of slowness, by damped Gauss-Newton steps."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.sparse import csr_array, diags_array, vstack

from tuitomo.engine.inversion.linear import LinearProblem
from tuitomo.engine.inversion.problem import Iterate, Problem
from tuitomo.engine.inversion.smoothing import Smoothing
from tuitomo.engine.rays.tracer import Rays
from tuitomo.survey.arrays import Floats, robust_sd
from tuitomo.survey.progress import Progress

TIGHTENING = 0.4  # a step aims no lower than this share of the present misfit, where rays stay nearly valid
LARGEST_STEP = 0.5  # in log slowness
OUTLIER = 3.0  # robust sds, beyond which a residual counts less
GROSS = 0.3  # of the typical time
CONVINCING = 10.0  # the fall in -2 log likelihood that justifies another stretch
CHOICES = 2  # of the weight, once tightening is over. Chosen for ever, it chases the model's own roughness.
EXACT = 300.0  # times the smoothing weight: that of a constraint with no variance
LEAST_NOISE = 1e-3  # of the typical time: constraints keep some weight against times that are exact
MARGIN = 1.1  # fit no closer than this times the noise: real errors are correlated, and would be imaged


@dataclass(frozen=True)
class LsqrOptions:
    """None takes the value from the data, except for `secondary`, where it means straight rays."""

    secondary: int | None = 11
    iterations: int = 15
    smoothing: float | None = None
    stretch: float | None = None
    noise: float | None = None  # seconds
    seed: int = 0  # of the random probe that weighs the smoothing


class _Unknowns:
    """The model is the logarithm of slowness over that of the best uniform ground."""

    def __init__(self, problem: Problem) -> None:
        self._problem, size, fixed = problem, problem.tracer.grid.size, problem.constraints.fixed
        self._uniform = float(np.median(problem.times / problem.rays(np.ones(size), None).times))
        self._fixed = np.full(size, np.nan) if fixed is None else fixed
        self.free = np.isnan(self._fixed)

    def slowness(self, model: Floats) -> Floats:
        return np.where(self.free, self._uniform * np.exp(model), self._fixed)

    def residual(self, model: Floats, rays: Rays) -> Floats:
        """Of the times, and then of the constraints (bh_tomo user's guide, eq. 2.19)."""
        known = self._problem.constraints
        return np.append(self._problem.times - rays.times, np.log(known.slowness / self._uniform) - model[known.cells])

    def jacobian(self, model: Floats, rays: Rays) -> csr_array:
        cells = self._problem.constraints.cells
        picking = csr_array((np.ones(len(cells)), (np.arange(len(cells)), cells)), shape=(len(cells), len(model)))
        return csr_array(vstack([rays.matrix @ diags_array(self.slowness(model) * self.free), picking]))

    def objective(self, weights: Floats, smoothing: Smoothing, weight: float, model: Floats, rays: Rays) -> float:
        return float(np.sum((weights * self.residual(model, rays)) ** 2) + weight**2 * smoothing.penalty(model))


def invert_lsqr(problem: Problem, options: LsqrOptions, progress: Progress) -> Iterator[Iterate]:
    """Yield the model after each iteration, starting from the best uniform one."""
    grid, typical_time, unknowns = problem.tracer.grid, float(np.median(problem.times)), _Unknowns(problem)
    model, count = np.zeros(grid.size), len(problem.times)
    rays = problem.rays(unknowns.slowness(model), None if unknowns.free.all() else options.secondary)
    stretches = _stretches(problem)
    stretch, loose = options.stretch or min(stretches, key=lambda value: abs(np.log(value))), True
    choices_left, noise, weight = CHOICES, 0.0, 0.0

    for iteration in range(options.iterations):
        residual, jacobian = unknowns.residual(model, rays), unknowns.jacobian(model, rays)
        # Against uniform ground a whole layer may look wild, so at first only gross errors count less.
        least = GROSS * typical_time if iteration == 0 else 0.0
        weights = _robust(problem.relative_weights, residual[:count], least) / typical_time
        linearised = partial(_linearised, jacobian, residual + jacobian @ model, options.seed, progress)

        # The times alone choose the smoothing: a constraint says nothing of their noise.
        linear = linearised(weights, Smoothing(grid, stretch))
        if options.stretch is None and (loose or iteration == 1):
            linear = _likeliest_stretch(linear, stretches)
            stretch = linear.smoothing.stretch
        if choices_left:
            noise = options.noise / typical_time if options.noise else linear.noise(linear.likeliest_weight())
            goal = options.smoothing or linear.weight_for_misfit(MARGIN * noise)
            cautious = linear.weight_for_misfit(TIGHTENING * float(np.sqrt(np.mean((weights * residual[:count]) ** 2))))
            loose = options.secondary is not None and cautious > goal
            weight = cautious if loose else goal
            choices_left -= not loose

        if len(problem.constraints.cells):  # scaled, like the times, to the error of a typical time
            least_sd = max(noise, LEAST_NOISE) / (EXACT * weight)
            weights = np.append(
                weights, max(noise, LEAST_NOISE) / np.maximum(problem.constraints.relative_sd, least_sd)
            )
            linear = linearised(weights, linear.smoothing)
        objective = partial(unknowns.objective, weights, linear.smoothing, weight)
        step = linear.solve(weight) - model
        step *= LARGEST_STEP / max(float(np.abs(step).max()), LARGEST_STEP)
        before = after = objective(model, rays)
        for share in (1.0, 0.5, 0.25):
            trial = model + share * step
            through = problem.rays(unknowns.slowness(trial), options.secondary)
            if (value := objective(trial, through)) < before:
                model, rays, after = trial, through, value
                break
        yield Iterate(unknowns.slowness(model), rays, noise * typical_time, {"smoothing": weight, "stretch": stretch})
        if (after == before and (loose or not choices_left)) or (not choices_left and after > 0.99 * before):
            return


def _linearised(
    jacobian: csr_array, data: Floats, seed: int, progress: Progress, weights: Floats, smoothing: Smoothing
) -> LinearProblem:
    """The problem of the first rows, as many as there are weights."""
    rows = len(weights)
    return LinearProblem(
        csr_array(diags_array(weights) @ jacobian[:rows]), weights * data[:rows], smoothing, seed, progress
    )


def _robust(weights: Floats, residual: Floats, least: float) -> Floats:
    """Weights under which a wild pick pulls no harder than one at the outlier limit (Huber 1964)."""
    size = np.abs(weights * residual)
    limit = max(OUTLIER * robust_sd(size), least)
    return weights * np.sqrt(limit / np.maximum(size, limit)) if limit > 0 else weights


def _stretches(problem: Problem) -> tuple[float, ...]:
    """The ratios of horizontal to vertical smoothing length that the rays can judge between.

    Without steep rays, upright structure is barely seen, and what looks like evidence for it is an
    error that grows with angle, such as that of long antennas. Smoothing then stays mostly level.
    """
    run, rise = np.abs(problem.tracer.spans).T
    if np.mean(rise > 3 * run) < 0.05:
        return 2.0, 4.0, 8.0
    return 0.25, 0.5, 1.0, 2.0, 4.0, 8.0


def _likeliest_stretch(start: LinearProblem, stretches: tuple[float, ...]) -> LinearProblem:
    """Climb from one stretch to the next for as long as the data become clearly more probable."""
    best, least = start, start.surprise(start.likeliest_weight())
    for direction in (1, -1):
        while 0 <= (index := stretches.index(best.smoothing.stretch) + direction) < len(stretches):
            trial = start.stretched(stretches[index])
            surprise = trial.surprise(trial.likeliest_weight())
            if surprise > least - CONVINCING:
                break
            best, least = trial, surprise
        if best is not start:
            break
    return best
