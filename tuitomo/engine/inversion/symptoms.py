"""A pattern in the residuals, which is a sign that a model is less to be trusted than its interval says."""

import numpy as np
from scipy.spatial import KDTree

from tuitomo.survey.arrays import Floats, robust_sd
from tuitomo.survey.table import Table

MIN_RAYS = 100  # with fewer, chance alone gives patterns
NEIGHBOURS = 6
CLIPPED_SDS = 3.0  # so that a few outliers neither make a pattern nor hide one


def coherent_share(rays: Table, residual: Floats) -> tuple[float, float]:
    """The share of the residuals' variance that neighbouring rays have in common, and its RMS in seconds.

    Independent noise gives a share near 0, or below 0 once a model has been fitted to it.
    """
    limit = CLIPPED_SDS * robust_sd(residual)
    if len(rays) < MIN_RAYS or not limit:
        return 0.0, 0.0
    clipped = np.clip(residual, -limit, limit)
    ends = np.hstack([rays.tx, rays.rx])
    nearest = KDTree(ends).query(ends, NEIGHBOURS + 1)[1]
    others = (clipped[nearest].sum(axis=1) - clipped) / NEIGHBOURS
    common = max(float(np.mean(clipped * others)), 0)
    return common / float(np.mean(clipped**2)), float(np.sqrt(common))
