"""The linear problem on one set of rays, as contrasts with the mean slowness."""

import numpy as np
from scipy.sparse import csr_array, diags_array

from tuitomo.engine.geostat.kriging import Known
from tuitomo.engine.inversion.problem import Problem
from tuitomo.survey.arrays import Floats, robust_sd

WILD = 10.0  # times the usual apparent slowness: beyond it lies a mistyped position, and no ground
LEAST_NOISE = 2e-4  # of the typical time, which is about the error of the rays themselves


class LinearisedSystem:
    """`matrix` and `data` leave out the air. No time is trusted to better than `floor` seconds."""

    def __init__(self, problem: Problem, matrix: csr_array, robust: Floats | float = 1.0, floor: float = 0.0) -> None:
        self.problem = problem
        self._robust = robust
        self.floor = max(floor, LEAST_NOISE * float(np.median(problem.times)))
        self.matrix = matrix if problem.free.all() else csr_array(matrix @ diags_array(problem.free * 1.0))
        times = problem.times - matrix @ problem.with_air(0)
        self.lengths = self.matrix.sum(axis=1)
        weights = (robust * problem.relative_weights) ** 2 * self.lengths
        self.mean = float(weights @ times / (weights @ self.lengths)) if weights.any() else problem.uniform
        self.data = times - self.mean * self.lengths

    def error_variance(self, nugget: float, picked_sd: bool) -> Floats:
        sd = self.problem.sd
        if picked_sd and (sd > 0).any():
            stated = np.where(sd > 0, sd, np.median(sd[sd > 0])) ** 2
            return np.asarray(np.maximum(stated + nugget, self.floor**2) / self._robust**2)
        return np.asarray(max(nugget, self.floor**2) / (self._robust * self.problem.relative_weights) ** 2)

    @property
    def known(self) -> Known:
        """Several values in one cell become their mean; the exact ones alone count, if there are any."""
        known = self.problem.constraints
        cells, which = np.unique(known.cells, return_inverse=True)
        sd = known.relative_sd * known.slowness
        exact = np.bincount(which, sd == 0, len(cells)) > 0
        weights = np.where(exact[which], sd == 0, 1 / np.where(sd > 0, sd, 1) ** 2)
        total = np.bincount(which, weights, len(cells))
        values = np.bincount(which, weights * known.slowness, len(cells)) / total
        return Known(cells, values - self.mean, np.where(exact, 0, 1 / total))


def scales(problem: Problem) -> tuple[float, float]:
    """The typical ray's length, and the sd of the apparent slowness: from these come all first guesses."""
    apparent = problem.times / (lengths := problem.lengths)
    tails = float(np.std(np.minimum(apparent, WILD * abs(problem.uniform)))) / 3
    spread = max(robust_sd(apparent - np.median(apparent)), tails, 1e-3 * problem.uniform)
    return float(np.median(lengths)), spread
