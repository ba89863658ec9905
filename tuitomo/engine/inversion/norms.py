"""Robust norms, as weights on least squares."""

from typing import Literal

import numpy as np

from tuitomo.survey.arrays import Floats, robust_sd

Norm = Literal["huber", "l1", "l2"]
LIMITS = {"huber": 3.0, "l1": 0.5}  # robust sds, beyond which a residual counts by its size and not its square
GROSS = 0.3  # of the typical time


def robust_weights(norm: Norm, residual: Floats, least: float = 0.0) -> Floats:
    """Weights under which a wild pick pulls no harder than one at the limit (Huber 1964).

    Residuals up to `least` count in full. Against uniform ground a whole layer may look wild, so at first
    that is set to where only gross errors lie.
    """
    size = np.abs(residual)
    limit = max(LIMITS.get(norm, 0) * robust_sd(size), least)
    if norm == "l2" or limit <= 0:
        return np.ones(len(size))
    weights = np.sqrt(limit / np.maximum(size, limit))
    return weights / np.median(weights)
