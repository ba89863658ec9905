"""One regularised linear problem, and the choice of its smoothing weight from the data."""

from collections.abc import Callable

import numpy as np
from scipy.sparse import csr_array

from tuitomo.engine.inversion.least_squares.krylov import Krylov
from tuitomo.engine.inversion.least_squares.smoothing import Smoothing
from tuitomo.survey.arrays import Floats
from tuitomo.survey.progress import Progress

# Candidate weights. With times in units of the typical time, a weight is the relative noise of the
# data over the relative contrast of the model.
CANDIDATE_WEIGHTS = np.geomspace(1e-3, 1e2, 121)
STEPS_PER_ROUND = 20  # of LSQR, between two tests of convergence


class LinearProblem:
    """The problem min |J m - b|² + λ² |D m|², for any smoothing weight λ.

    The Jacobian J, (data, cells), and the data b are already weighted. D is the operator of `smoothing`.
    """

    def __init__(self, jacobian: csr_array, data: Floats, smoothing: Smoothing, seed: int, progress: Progress) -> None:
        self._jacobian = jacobian
        self._data = data
        self.smoothing = smoothing
        self._progress = progress
        self._seed = seed
        transpose = jacobian.T
        # One run of LSQR fits the data. Another, on random signs, estimates the likelihood's log-determinant.
        signs = np.random.default_rng(seed).choice([-1.0, 1.0], len(data))
        self._fit, self._probe = (
            Krylov(lambda u: jacobian @ smoothing.model(u), lambda y: smoothing.adjoint(transpose @ y), start)
            for start in (data, signs)
        )

    def stretched(self, stretch: float) -> "LinearProblem":
        """The same problem with another ratio of horizontal to vertical smoothing."""
        smoothing = Smoothing(self.smoothing.grid, stretch, self.smoothing.orders)
        return LinearProblem(self._jacobian, self._data, smoothing, self._seed, self._progress)

    def deviance(self, weight: float) -> float:
        """Minus twice the log marginal likelihood of this weight, up to a constant, with the noise level fitted."""
        objective = max(self._fit.objective(weight), 1e-300)
        return self._fit.count * float(np.log(objective)) + self._probe.log_determinant(weight)

    def likeliest_weight(self) -> float:
        """The weight under which the data are most probable (ABIC; Akaike 1980)."""
        return self._converge(lambda: float(min(CANDIDATE_WEIGHTS, key=self.deviance)), self._fit, self._probe)

    def weight_for_misfit(self, rms: float) -> float:
        """The largest weight that fits the data to this RMS (the discrepancy principle), or else the smallest."""
        fitting = (weight for weight in CANDIDATE_WEIGHTS[::-1] if self._fit.misfit(weight) <= self._fit.count * rms**2)
        return float(next(fitting, CANDIDATE_WEIGHTS[0]))

    def noise(self, weight: float) -> float:
        """The maximum-likelihood sd of the weighted data at this weight."""
        return float(np.sqrt(self._fit.objective(weight) / self._fit.count))

    def solve(self, weight: float) -> Floats:
        """The model m, (cells,), that solves the problem at this weight."""
        self._converge(lambda: weight, self._fit)
        return self.smoothing.model(self._fit.solution(weight))

    def _converge(self, choose: Callable[[], float], *runs: Krylov) -> float:
        """Extend the runs until the objective at the weight that `choose` gives no longer falls; return that weight."""
        while True:
            self._progress.check()
            before = self._fit.objective(choose())
            grew = [run.extend(STEPS_PER_ROUND) for run in runs]
            weight = choose()
            if not any(grew) or abs(before - self._fit.objective(weight)) <= 2e-3 * before:
                return weight
