"""Robust norms, as weights on least squares."""

from typing import Literal

import numpy as np

from tuitomo.survey.arrays import Floats, robust_sd

Norm = Literal["huber", "l1", "l2"]
# Robust sds beyond which a residual counts by its size and not its square, and the variance that Gaussian noise of
# unit variance then seems to have.
LIMITS = {"huber": (3.0, 0.996), "l1": (0.5, 0.383)}
GROSS = 0.3  # of the typical time


def robust_weights(norm: Norm, residual: Floats, least: float = 0.0) -> Floats:
    """Weights under which a wild pick pulls no harder than one at the limit (Huber 1964).

    Residuals up to `least` count in full. Against uniform ground a whole layer may look wild, so at first
    that is set to where only gross errors lie.
    """
    size = np.abs(residual)
    (sds, seeming) = LIMITS["huber" if least else norm] if norm != "l2" else (0, 1)
    if norm == "l2" or (limit := max(sds * robust_sd(size), least)) <= 0:
        return np.ones(len(size))
    return np.asarray(np.sqrt(limit / np.maximum(size, limit) / seeming))
