"""The linearised system: the traveltime problem on one fixed set of rays, as kriging and SIRT solve it.

The times t depend on the slowness s through the ray paths too. But by Fermat's principle a small change of path does
not change a time to first order, so near the model that the rays were traced in, t = G s. The ray matrix G holds the
metres of each ray in each cell. `LinearisedSystem` turns that into d = G x + e, for an x of zero mean:

1. The cells of air have a fixed slowness. Their columns of G are zeroed, and the time spent in them is taken from t.
   So is the time that a prior model's trend adds.
2. The mean slowness s0 is fitted to what is left of t, by weighted least squares.
3. The unknowns are the contrasts x = s - s0 - trend, and the data are d = t - s0 L, where L is each ray's length
   outside the air. Known values of slowness become contrasts as well.
4. Each error e has a variance, from the noise level, the pick's stated sd and its robust weight.
"""

import numpy as np
from scipy.sparse import csr_array, diags_array

from tuitomo.engine.geostat.kriging import Known
from tuitomo.engine.inversion.problem import Problem
from tuitomo.survey.arrays import Floats, robust_sd

# An apparent slowness of more than this many times the median comes from a mistyped position, and not from the rock.
MAX_APPARENT_SLOWNESS_RATIO = 10.0
# No time has an sd below this share of the median time, which is about the error of the ray tracing itself.
MIN_NOISE_SHARE = 2e-4


class LinearisedSystem:
    """The system d = G x + e on the rays of `matrix`, for the contrasts x with the mean slowness.

    `robust_weights` are below 1 for outliers, and no time is trusted to better than `floor` seconds. The attributes:

    - `matrix` is G, (rays, cells) in metres, with zeros in the air.
    - `lengths` is L, (rays,) in metres.
    - `mean` is s0, in s/m.
    - `expected` is s0 plus any prior model's trend, (cells,) in s/m.
    - `data` is d, (rays,) in seconds.
    """

    def __init__(
        self, problem: Problem, matrix: csr_array, robust_weights: Floats | float = 1.0, floor: float = 0.0
    ) -> None:
        self.problem = problem
        self._robust_weights = robust_weights
        self.floor = max(floor, MIN_NOISE_SHARE * float(np.median(problem.times)))

        # 1. Take out the air.
        self.matrix = matrix if problem.free.all() else csr_array(matrix @ diags_array(problem.free * 1.0))
        times = problem.times - matrix @ problem.with_air(problem.trend)
        self.lengths = self.matrix.sum(axis=1)

        # 2. Fit t = s0 L with the weights w, which gives s0 = Σ w² L t / Σ w² L².
        weights = (robust_weights * problem.relative_weights) ** 2 * self.lengths
        self.mean = float(weights @ times / (weights @ self.lengths)) if weights.any() else problem.uniform

        # 3. Take out the mean.
        self.data = times - self.mean * self.lengths
        self.expected = self.mean + problem.trend + np.zeros(len(problem.free))

    def error_variance(self, nugget: float, picked_sd: bool) -> Floats:
        """Each time's error variance (s²), for a data `nugget` (s²), which is the variance of a typical time.

        With `picked_sd`, a time has its stated variance plus the nugget, and one that states none takes the median.
        Otherwise the stated sds only rank the times. The floor applies first, and then the robust weights, which
        raise the variance of outliers.
        """
        sd = self.problem.sd
        if picked_sd and (sd > 0).any():
            weights = self._robust_weights * self.problem.offset_weights
            stated = np.where(sd > 0, sd, np.median(sd[sd > 0])) ** 2
            return np.asarray(np.maximum(stated + nugget, self.floor**2) / weights**2)
        return np.asarray(max(nugget, self.floor**2) / (self._robust_weights * self.problem.relative_weights) ** 2)

    @property
    def known(self) -> Known:
        """The known values of slowness, as contrasts (s/m), one for each constrained cell.

        Several values in a cell become their inverse-variance mean. If some of them are exact, only those count.
        """
        constraints = self.problem.constraints
        cells, cell_index = np.unique(constraints.cells, return_inverse=True)
        sd = constraints.relative_sd * constraints.slowness
        has_exact = np.bincount(cell_index, sd == 0, len(cells)) > 0

        inverse_variance = 1 / np.where(sd > 0, sd, 1) ** 2
        weights = np.where(has_exact[cell_index], sd == 0, inverse_variance)
        total_weight = np.bincount(cell_index, weights, len(cells))
        values = np.bincount(cell_index, weights * constraints.slowness, len(cells)) / total_weight
        return Known(cells, values - self.expected[cells], np.where(has_exact, 0, 1 / total_weight))


def survey_scales(problem: Problem) -> tuple[float, float]:
    """The median ray length (m), and the sd of the apparent slowness (s/m). All first guesses are scaled by these.

    The apparent slowness is time over length. Its sd is a robust one, but no less than a third of the ordinary sd,
    which sees an anomaly that few rays cross, and no less than 0.1 % of the slowness.
    """
    lengths = problem.lengths
    apparent = problem.times / lengths
    clipped = np.minimum(apparent, MAX_APPARENT_SLOWNESS_RATIO * abs(problem.uniform))
    sd_from_tails = float(np.std(clipped)) / 3
    slowness_sd = max(robust_sd(apparent - np.median(apparent)), sd_from_tails, 1e-3 * problem.uniform)
    return float(np.median(lengths)), slowness_sd
