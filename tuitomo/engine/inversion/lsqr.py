"""Smoothed least squares on the logarithm of slowness, by damped Gauss-Newton steps."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.sparse import csr_array, diags_array

from tuitomo.engine.inversion.linear import LinearProblem
from tuitomo.engine.inversion.problem import Iterate, Problem
from tuitomo.engine.inversion.smoothing import Smoothing
from tuitomo.engine.rays.tracer import Rays
from tuitomo.survey.arrays import Floats, robust_sd
from tuitomo.survey.progress import Progress

TIGHTENING = 0.4  # a step aims no lower than this share of the present misfit, where rays stay nearly valid
LARGEST_STEP = 0.5  # in log slowness
OUTLIER = 3.0  # robust sds, beyond which a residual counts less
CONVINCING = 10.0  # the fall in -2 log likelihood that justifies another stretch
CHOICES = 2  # of the weight, once tightening is over. Chosen for ever, it chases the model's own roughness.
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


def invert_lsqr(problem: Problem, options: LsqrOptions, progress: Progress) -> Iterator[Iterate]:
    """Yield the model after each iteration, starting from the best uniform one."""
    grid, typical_time = problem.tracer.grid, float(np.median(problem.times))
    lengths = problem.rays(np.ones(grid.size), None).times
    uniform = float(np.median(problem.times / lengths))
    model, rays = np.zeros(grid.size), problem.rays(np.full(grid.size, uniform), None)
    stretches = _stretches(problem)
    stretch, loose = options.stretch or min(stretches, key=lambda value: abs(np.log(value))), True
    choices_left, noise, weight = CHOICES, 0.0, 0.0

    for iteration in range(options.iterations):
        residual = problem.times - rays.times
        weights = _robust(problem.relative_weights, residual) / typical_time
        jacobian = csr_array(diags_array(weights) @ rays.matrix @ diags_array(uniform * np.exp(model)))
        data = weights * residual + jacobian @ model

        linear = LinearProblem(jacobian, data, Smoothing(grid, stretch), options.seed, progress)
        if options.stretch is None and (loose or iteration == 1):
            linear = _likeliest_stretch(linear, stretches)
            stretch = linear.smoothing.stretch
        if choices_left:
            noise = options.noise / typical_time if options.noise else linear.noise(linear.likeliest_weight())
            goal = options.smoothing or linear.weight_for_misfit(MARGIN * noise)
            cautious = linear.weight_for_misfit(TIGHTENING * float(np.sqrt(np.mean((weights * residual) ** 2))))
            loose = options.secondary is not None and cautious > goal
            weight = cautious if loose else goal
            choices_left -= not loose

        objective = partial(_objective, problem, weights, linear.smoothing, weight)
        step = linear.solve(weight) - model
        step *= LARGEST_STEP / max(float(np.abs(step).max()), LARGEST_STEP)
        before = after = objective(model, rays)
        for share in (1.0, 0.5, 0.25):
            trial = model + share * step
            through = problem.rays(uniform * np.exp(trial), options.secondary)
            if (value := objective(trial, through)) < before:
                model, rays, after = trial, through, value
                break
        yield Iterate(uniform * np.exp(model), rays, noise * typical_time, {"smoothing": weight, "stretch": stretch})
        if after == before or (not loose and after > 0.99 * before):
            return


def _objective(
    problem: Problem, weights: Floats, smoothing: Smoothing, weight: float, model: Floats, rays: Rays
) -> float:
    return float(np.sum((weights * (problem.times - rays.times)) ** 2) + weight**2 * smoothing.penalty(model))


def _robust(weights: Floats, residual: Floats) -> Floats:
    """Weights under which a wild pick pulls no harder than one at the outlier limit (Huber 1964)."""
    size = np.abs(weights * residual)
    limit = OUTLIER * robust_sd(size)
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
