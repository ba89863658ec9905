"""Smoothed least squares on the logarithm of slowness, by damped Gauss-Newton steps."""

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
from tuitomo.engine.inversion.problem import TIGHTENING, Controls, Problem
from tuitomo.engine.rays.tracer import Rays
from tuitomo.survey.arrays import Floats, rms
from tuitomo.survey.progress import Progress

CONVINCING = 10.0  # the fall in -2 log likelihood that justifies another stretch
CHOICES = 2  # of the weight, once tightening is over. Chosen for ever, it chases the model's own roughness.
EXACT = 300.0  # times the smoothing weight: that of a constraint with no variance
LEAST_NOISE = 1e-3  # of the typical time: constraints keep some weight against times that are exact
MARGIN = 1.1  # fit no closer than this times the noise: real errors are correlated, and would be imaged
SOFTNESS = 0.02  # in log slowness: how near a bound the model starts to level off


@dataclass(frozen=True)
class LsqrOptions:
    """None takes the value from the data. With `keep_start`, it is the change from the start that is smoothed."""

    smoothing: float | None = None
    stretch: float | None = None
    orders: Orders = (2, 2)
    keep_start: bool = False


class _Unknowns:
    """The model is the logarithm of slowness over that of a reference, levelled off smoothly at the bounds."""

    def __init__(self, problem: Problem, controls: Controls, keep_start: bool) -> None:
        self._problem = problem
        uniform = np.full(problem.tracer.grid.size, np.log(problem.uniform))
        start = uniform if controls.start is None else np.log(controls.start)
        self._low, self._high = np.log(np.clip(controls.bounds, 1e-30, 1e30))
        self._softness = min(SOFTNESS, (self._high - self._low) / 10)
        start = np.clip(start, self._low, self._high)
        self._reference = start if keep_start else np.clip(uniform, self._low, self._high)
        self.start = start - self._reference

    def _bounded(self, model: Floats) -> tuple[Floats, Floats]:
        """The logarithm of slowness, and its slope with the model."""
        logs = self._reference + model
        below = (self._low - logs) / self._softness
        above = (logs - self._high) / self._softness
        logs = logs + self._softness * (np.logaddexp(0, below) - np.logaddexp(0, above))
        return logs, 1 - expit(below) - expit(above)

    def slowness(self, model: Floats) -> Floats:
        return self._problem.with_air(np.exp(self._bounded(model)[0]))

    def residual(self, model: Floats, rays: Rays) -> Floats:
        """Of the times, and then of the constraints (bh_tomo user's guide, eq. 2.19)."""
        known = self._problem.constraints
        return np.append(self._problem.times - rays.times, np.log(known.slowness / self.slowness(model)[known.cells]))

    def linearised(self, model: Floats, rays: Rays, bounded: bool) -> tuple[csr_array, Floats]:
        """The Jacobian, and the data that it should turn a model into. Unless `bounded`, as if there were no bounds."""
        (logs, slope) = self._bounded(model)
        cells = self._problem.constraints.cells
        slope = self._problem.free * (slope if bounded else 1.0)
        picking = csr_array((slope[cells], (np.arange(len(cells)), cells)), shape=(len(cells), len(model)))
        jacobian = csr_array(vstack([rays.matrix @ diags_array(self.slowness(model) * slope), picking]))
        return jacobian, self.residual(model, rays) + jacobian @ (model if bounded else logs - self._reference)

    def at_bounds(self, model: Floats) -> bool:
        return bool(self._bounded(model)[1].min() < 1 - 1e-6)

    def objective(self, weights: Floats, smoothing: Smoothing, weight: float, model: Floats, rays: Rays) -> float:
        return float(np.sum((weights * self.residual(model, rays)) ** 2) + weight**2 * smoothing.penalty(model))


def invert_lsqr(problem: Problem, controls: Controls, options: LsqrOptions, progress: Progress) -> Iterator[Iterate]:
    """Yield the model after each iteration."""
    grid = problem.tracer.grid
    typical_time = float(np.median(problem.times))
    unknowns = _Unknowns(problem, controls, options.keep_start)
    count = len(problem.times)
    relative = problem.relative_weights
    model = unknowns.start
    rays = problem.first_rays(unknowns.slowness(model), controls)
    stretches = (0.25, 0.5, 1.0, 2.0, 4.0, 8.0) if problem.steep else (2.0, 4.0, 8.0)
    stretch = options.stretch or min(stretches, key=lambda value: abs(np.log(value)))
    loose = True
    choices_left = CHOICES
    noise = 0.0
    weight = 0.0

    for iteration in range(controls.iterations):
        residual = unknowns.residual(model, rays)
        least = controls.gross(problem) if iteration == 0 else 0.0
        weights = relative * robust_weights(controls.norm, relative * residual[:count], least) / typical_time
        linearised = partial(_linearised, controls.seed, progress)

        # The times alone choose the smoothing: a constraint or a bound says nothing of their noise.
        linear = linearised(*unknowns.linearised(model, rays, False), weights, Smoothing(grid, stretch, options.orders))
        if options.stretch is None and (loose or iteration == 1):
            linear = _likeliest_stretch(linear, stretches)
            stretch = linear.smoothing.stretch
        if choices_left:
            noise = controls.noise / typical_time if controls.noise else linear.noise(linear.likeliest_weight())
            goal = options.smoothing or linear.weight_for_misfit(MARGIN * noise)
            cautious = linear.weight_for_misfit(TIGHTENING * rms(weights * residual[:count]))
            loose = problem.bends(controls) and cautious > goal
            weight = cautious if loose else goal
            choices_left -= not loose

        if len(problem.constraints.cells):  # scaled, like the times, to the error of a typical time
            least_sd = max(noise, LEAST_NOISE) / (EXACT * weight)
            weights = np.append(
                weights, max(noise, LEAST_NOISE) / np.maximum(problem.constraints.relative_sd, least_sd)
            )
        if len(weights) > count or unknowns.at_bounds(model):
            linear = linearised(*unknowns.linearised(model, rays, True), weights, linear.smoothing)
        objective = partial(unknowns.objective, weights, linear.smoothing, weight)
        step = linear.solve(weight) - model
        step *= (allowed := controls.share_of(step))
        before = after = objective(model, rays)
        for share in (1.0, 0.5, 0.25):
            trial = model + share * step
            through = problem.rays(unknowns.slowness(trial), controls.secondary)
            if (value := objective(trial, through)) < before:
                model = trial
                rays = through
                after = value
                break
        yield Iterate(unknowns.slowness(model), rays, noise * typical_time, {"smoothing": weight, "stretch": stretch})
        if (after == before and (loose or not choices_left)) or (
            not choices_left and after > (1 - allowed / 100) * before
        ):
            return


def _linearised(
    seed: int, progress: Progress, jacobian: csr_array, data: Floats, weights: Floats, smoothing: Smoothing
) -> LinearProblem:
    """The problem of the first rows, as many as there are weights."""
    rows = len(weights)
    return LinearProblem(
        csr_array(diags_array(weights) @ jacobian[:rows]), weights * data[:rows], smoothing, seed, progress
    )


def _likeliest_stretch(start: LinearProblem, stretches: tuple[float, ...]) -> LinearProblem:
    """Climb from one stretch to the next for as long as the data become clearly more probable."""
    best = start
    least = start.deviance(start.likeliest_weight())
    for direction in (1, -1):
        while 0 <= (index := stretches.index(best.smoothing.stretch) + direction) < len(stretches):
            trial = start.stretched(stretches[index])
            deviance = trial.deviance(trial.likeliest_weight())
            if deviance > least - CONVINCING:
                break
            best = trial
            least = deviance
        if best is not start:
            break
    return best
