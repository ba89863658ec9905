"""A model that moves toward each kriged estimate, as far as its rays stay valid."""

import numpy as np

from tuitomo.engine.inversion.linearised import LinearisedSystem
from tuitomo.engine.inversion.posterior import FASTEST
from tuitomo.engine.inversion.problem import Controls, Problem
from tuitomo.engine.rays.tracer import Rays
from tuitomo.survey.anisotropy import Anisotropy
from tuitomo.survey.arrays import Floats, rms

ROUGH_NODES = 5  # secondary ones, which are enough for a loose fit
SHORTEST = 0.2  # of the way


class LineSearch:
    """`further` are any unknowns that follow the cells' slowness."""

    def __init__(self, problem: Problem, controls: Controls, further: Floats | None = None) -> None:
        self._problem = problem
        self._controls = controls
        self._share = 1.0
        self.slowness = problem.first_model(controls)
        self.further = np.zeros(0) if further is None else further
        self.rays = self._trace(self.slowness, self.further, controls.secondary if np.ptp(self.slowness) else None)
        self._traced = True

    def anisotropy_of(self, further: Floats) -> Anisotropy | None:
        return None

    def _trace(self, slowness: Floats, further: Floats, nodes: int | None) -> Rays:
        return self._problem.rays(slowness, nodes)

    def linear(self, robust: Floats, floor: float, rough: bool = False) -> LinearisedSystem:
        """While it is `rough` the further unknowns are held, as they would take up the error of the rays."""
        return LinearisedSystem(self._problem, self.rays.matrix, robust, floor)

    def shift(self, change: Floats, mean: float) -> None:
        """By a change that is too small to need a trial."""
        controls = self._controls
        low = max(controls.bounds[0], FASTEST * mean)
        high = controls.bounds[1]
        limits = np.exp(np.array([[-1], [1]]) * controls.largest_step) * self.slowness
        self.slowness = self._problem.with_air(np.clip(np.clip(self.slowness + change, *limits), low, high))
        self.rays = self._trace(self.slowness, self.further, controls.secondary)

    def toward(self, linear: LinearisedSystem, ground: Floats, times: Floats, sd: Floats, rough: bool) -> float:
        """Go as far as lowers the objective, and give the RMS change of the times in sds.

        The objective is that of the linear problem, which falls as the square of what is left of the way,
        plus the misfit that the linear problem did not foresee. Exact values are taken at once.
        """
        problem = self._problem
        controls = self._controls
        known = linear.known
        nodes = min(controls.secondary or 0, ROUGH_NODES) if rough else controls.secondary
        ground, onward = ground[: len(self.slowness)], (ground[len(self.slowness) :] - self.further) * (not rough)
        low = max(controls.bounds[0], FASTEST * linear.mean)
        high = controls.bounds[1]
        target = problem.with_air(np.clip(linear.mean + ground, low, high))
        start = self.slowness.copy()
        exact = known.cells[known.variance == 0]
        start[exact] = target[exact] = linear.mean + known.values[known.variance == 0]

        way = target - start
        residual = (times - self.rays.matrix @ start) / sd
        change = self.rays.matrix @ way / sd
        change += linear.matrix @ np.append(0 * way, onward) / sd
        room = start * np.abs(np.expm1(np.where(way > 0, 1, -1) * controls.largest_step))
        most = 1 / max(float(np.max(np.abs(way) / room)), 1)
        share = self._share
        while share >= SHORTEST:
            trial = start + share * most * way
            further = self.further + share * most * onward
            through = self._trace(trial, further, nodes)
            foreseen = np.sum((residual - share * most * change) ** 2)
            gained = (1 - (1 - share * most) ** 2) * np.sum(change**2)
            if np.sum(((times - through.times) / sd) ** 2) <= (foreseen + gained) * (1 + 1e-9):
                self.slowness = trial
                self.further = further
                self.rays = through
                self._traced = not rough
                self._share = min(share * 2, 1) if rough else share  # tracing is dear: what failed is not tried again
                return share * rms(change)
            share /= 2
        if not self._traced or (start != self.slowness).any():
            self.slowness, self.rays, self._traced = start, self._trace(start, self.further, nodes), not rough
        return 0.0
