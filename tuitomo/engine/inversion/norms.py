"""Robust norms (Huber and L1), as the weights of iteratively reweighted least squares."""

from typing import Literal

import numpy as np

from tuitomo.survey.arrays import Floats, robust_sd

Norm = Literal["huber", "l1", "l2"]

# For each robust norm: the robust sds beyond which a residual counts by its size and not its square, and the variance
# that Gaussian noise of unit variance then seems to have. The weights are scaled to make up for the second.
OUTLIER_LIMITS = {"huber": (3.0, 0.996), "l1": (0.5, 0.383)}

# A residual beyond this share of the median time is a gross error, even against a uniform model.
GROSS_ERROR_SHARE = 0.3


def robust_weights(norm: Norm, residual: Floats, min_limit: float = 0.0) -> Floats:
    """A weight for each residual, under which an outlier pulls no harder than one at the limit (Huber 1964).

    The weights multiply the residuals, not their squares. Residuals up to `min_limit` count in full, and if it is
    given, l1 takes Huber's limit. Against a uniform model a whole layer may look like outliers, so before the first
    step `min_limit` is set where only gross errors lie.
    """
    if norm == "l2":
        return np.ones(len(residual))

    size = np.abs(residual)
    limit_sds, apparent_variance = OUTLIER_LIMITS["huber" if min_limit else norm]
    limit = max(limit_sds * robust_sd(size), min_limit)
    if limit <= 0:
        return np.ones(len(size))
    return np.asarray(np.sqrt(limit / np.maximum(size, limit) / apparent_variance))
