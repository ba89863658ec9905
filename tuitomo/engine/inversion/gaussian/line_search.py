"""The backtracking line search that moves the model toward each kriged estimate.

Kriging minimises the objective (the squared residuals over their variances, plus the prior's penalty) on fixed rays.
The rays move with the model, so a full step to the estimate may raise the true objective. `LineSearch.step_toward`
therefore does this:

1. It clips the estimate to the bounds on slowness. The direction of search runs from the present model to that target.
2. It shortens the step until no cell changes by more than `Controls.largest_step`.
3. It traces rays through the trial model, and accepts the trial if the objective has not risen.
4. Otherwise it halves the step and goes back to 3. If the step becomes too short, the model stays where it is.

The test in 3 cannot evaluate the prior's penalty, which would take the inverse of the covariance, and it need not. On
fixed rays the objective is a parabola with its minimum at the estimate. So a fraction α of the whole step Δs lowers it
by at least (1 - (1 - α)²) |G Δs / sd|², where G is the ray matrix. The true objective differs from that parabola only
by the misfit on the new rays less the misfit predicted on the old ones. A trial is accepted if this excess is no larger
than that fall.
"""

import numpy as np

from tuitomo.engine.inversion.linearised import LinearisedSystem
from tuitomo.engine.inversion.posterior import MIN_SLOWNESS_SHARE
from tuitomo.engine.inversion.problem import Controls, Problem
from tuitomo.engine.rays.tracer import Rays
from tuitomo.survey.anisotropy import Anisotropy
from tuitomo.survey.arrays import Floats

MAX_LOOSE_NODES = 5  # secondary nodes on a cell's edge: these are enough for a loose fit, and quicker to trace
MIN_STEP_FRACTION = 0.2  # of the allowed step: 1, 1/2 and 1/4 can be tried, and each trial costs a tracing of all rays


class LineSearch:
    """The present model and its rays, which a line search moves toward each kriged estimate.

    `slowness` is (cells,) in s/m, and `rays` are traced through it. `extra_unknowns` are any that follow the cells'
    slowness in an estimate. There are none here; `EllipticalLineSearch` has those of the anisotropy.
    """

    def __init__(self, problem: Problem, controls: Controls, extra_unknowns: Floats | None = None) -> None:
        self._problem = problem
        self._controls = controls
        self._first_fraction = 1.0  # of the allowed step, at which the next search starts

        self.slowness = problem.first_model(controls)
        self.extra_unknowns = np.zeros(0) if extra_unknowns is None else extra_unknowns
        nodes = controls.secondary if np.ptp(self.slowness) else None  # a uniform model has straight rays
        self.rays = self._trace(self.slowness, self.extra_unknowns, nodes)
        self._rays_are_precise = True  # False once they are traced with the fewer nodes of a loose fit

    def anisotropy_of(self, extra_unknowns: Floats) -> Anisotropy | None:
        """The anisotropy that these unknowns stand for, or None if it is not inverted for."""
        return None

    def linearise(self, robust_weights: Floats, floor: float, loose: bool = False) -> LinearisedSystem:
        """The linearised system on the present rays, with an error floor in seconds.

        In a `loose` fit any extra unknowns are held, because they would take up the error of the rays.
        """
        return LinearisedSystem(self._problem, self.rays.matrix, robust_weights, floor)

    def shift(self, change: Floats, mean: float) -> None:
        """Add a change of slowness (s/m) that is too small to need a search, and trace the rays again.

        The largest step and the bounds still apply. `mean` is the mean slowness.
        """
        step_limits = np.exp(np.array([[-1], [1]]) * self._controls.largest_step) * self.slowness
        self.slowness = self._within_bounds(np.clip(self.slowness + change, *step_limits), mean)
        self.rays = self._trace(self.slowness, self.extra_unknowns, self._controls.secondary)

    def step_toward(self, linear: LinearisedSystem, estimate: Floats, times: Floats, sd: Floats, loose: bool) -> Floats:
        """Move toward the kriged `estimate` as far as lowers the objective; the module's docstring has the steps.

        `estimate` is each cell's contrast with `linear.expected`, and then any extra unknowns. `times` are to be
        fitted and `sd` their errors, both in seconds. The result is the predicted change of each time, or zeros
        if no step was accepted. It leaves out the shortening of step 2, so a step cut by that does not look converged.
        """
        secondary = self._controls.secondary
        nodes = min(secondary or 0, MAX_LOOSE_NODES) if loose else secondary
        cells = len(self.slowness)

        # 1. The direction, and what the whole step would do to the times on the present rays, in sds.
        start, target = self._start_and_target(linear, estimate[:cells])
        direction = target - start
        extra_direction = np.zeros_like(self.extra_unknowns) if loose else estimate[cells:] - self.extra_unknowns
        residual = (times - self.rays.matrix @ start) / sd
        time_change = self.rays.matrix @ direction / sd
        time_change += linear.matrix @ np.append(np.zeros(cells), extra_direction) / sd

        # 2. The part of the whole step that is allowed.
        allowed = self._allowed_part(start, direction)

        fraction = self._first_fraction
        while fraction >= MIN_STEP_FRACTION:
            # 3. Trace a trial, and compare its misfit with the linear prediction.
            alpha = fraction * allowed
            trial = start + alpha * direction
            trial_extra = self.extra_unknowns + alpha * extra_direction
            trial_rays = self._trace(trial, trial_extra, nodes)

            misfit = np.sum(((times - trial_rays.times) / sd) ** 2)
            predicted_misfit = np.sum((residual - alpha * time_change) ** 2)
            predicted_fall = (1 - (1 - alpha) ** 2) * np.sum(time_change**2)
            if misfit <= (predicted_misfit + predicted_fall) * (1 + 1e-9):  # the margin is for rounding
                self.slowness = trial
                self.extra_unknowns = trial_extra
                self.rays = trial_rays
                self._rays_are_precise = not loose
                # Tracing is costly, so only a loose fit tries again a fraction that has failed.
                self._first_fraction = min(fraction * 2, 1) if loose else fraction
                return np.asarray(fraction * time_change * sd)

            # 4. Backtrack.
            fraction /= 2

        # No step was accepted. Exact values are still taken, and the rays of a loose fit are traced again.
        if not self._rays_are_precise or (start != self.slowness).any():
            self.rays = self._trace(start, self.extra_unknowns, nodes)
            self.slowness = start
            self._rays_are_precise = not loose
        return np.zeros(len(times))

    def _trace(self, slowness: Floats, extra_unknowns: Floats, nodes: int | None) -> Rays:
        return self._problem.rays(slowness, nodes)

    def _within_bounds(self, slowness: Floats, mean: float) -> Floats:
        """The slowness clipped to the user's bounds and kept well above zero, with the air put back."""
        low, high = self._controls.bounds
        return self._problem.with_air(np.clip(slowness, max(low, MIN_SLOWNESS_SHARE * mean), high))

    def _start_and_target(self, linear: LinearisedSystem, contrast: Floats) -> tuple[Floats, Floats]:
        """The slowness at both ends of the search. Both have the exact known values, which are so taken at once."""
        start = self.slowness.copy()
        target = self._within_bounds(linear.expected + contrast, linear.mean)

        known = linear.known
        exact = known.variance == 0
        start[known.cells[exact]] = target[known.cells[exact]] = (
            linear.expected[known.cells[exact]] + known.values[exact]
        )
        return start, target

    def _allowed_part(self, start: Floats, direction: Floats) -> float:
        """The largest part of `direction`, up to 1, that changes no log slowness by more than the largest step."""
        signs = np.where(direction > 0, 1, -1)
        max_change = start * np.abs(np.expm1(signs * self._controls.largest_step))
        return 1 / max(float(np.max(np.abs(direction) / max_change)), 1)
