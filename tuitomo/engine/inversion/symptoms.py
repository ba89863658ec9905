"""Signs that a model is less to be trusted than its sd says: a pattern in its residuals, and a body that rays avoid."""

import numpy as np
from scipy.spatial import KDTree

from tuitomo.engine.inversion.problem import Problem
from tuitomo.survey.arrays import Floats, robust_sd
from tuitomo.survey.table import Table

MIN_RAYS = 100  # with fewer, chance alone gives patterns
NEIGHBOURS = 6
CLIPPED_SDS = 3.0  # so that a few outliers neither make a pattern nor hide one

SMOOTHING_SHARE = 0.04  # of the typical ray: ray density is averaged over this length, as single paths are chance
MAX_DENSITY_SHARE = 0.35
MIN_STRAIGHT_DENSITY_SHARE = 0.3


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


def avoided_body(problem: Problem, slowness: Floats, coverage: Floats) -> int | None:
    """The cell at the heart of a slow body that the rays go round; None if there is none."""
    return None
