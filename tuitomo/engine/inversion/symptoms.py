"""Signs that a model is less to be trusted than its sd says: a pattern in its residuals, and a body that rays avoid."""

from dataclasses import replace

import numpy as np
from scipy.ndimage import label
from scipy.spatial import KDTree

from tuitomo.engine.inversion.problem import Problem
from tuitomo.survey.arrays import Floats, robust_sd
from tuitomo.survey.table import Table

MIN_RAYS = 100  # with fewer, chance alone gives patterns
NEIGHBOURS = 6
CLIPPED_SDS = 3.0  # so that a few outliers neither make a pattern nor hide one

# A slow body stands out if its peak is this many robust sds of the model, which ordinary ground seldom reaches, and
# this share of the median slowness. Rays avoid it if they put less than this share of what straight ones would in it.
MIN_BODY_SDS = 4.5
MIN_BODY_CONTRAST = 0.03
MAX_COVERAGE_SHARE = 0.6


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
    """The slowest cell of a slow body that the rays go round; None if there is none.

    `slowness` and the rays' `coverage` are by cell. A body that reaches the edge of the grid cannot be gone round.
    """
    contrast = np.where(problem.free, slowness / np.median(slowness[problem.free]) - 1, 0)
    least = max(MIN_BODY_SDS * robust_sd(contrast[problem.free]), MIN_BODY_CONTRAST)
    if contrast.max() < least:
        return None

    bodies, count = label(contrast.reshape(problem.tracer.grid.shape) > least / 2)
    inner = np.zeros(bodies.shape, bool)
    inner[(slice(1, -1),) * bodies.ndim] = True
    straight = replace(problem, frozen=None).rays(slowness, None).coverage
    cells_of_bodies = (np.flatnonzero(bodies == number) for number in range(1, count + 1))
    for cells in sorted(cells_of_bodies, key=lambda cells: -contrast[cells].max()):
        peak = contrast[cells].max()
        core = cells[contrast[cells] > peak / 2]
        avoided = coverage.ravel()[core].sum() < MAX_COVERAGE_SHARE * straight[core].sum()
        if peak >= least and inner.ravel()[core].all() and avoided:
            return int(cells[np.argmax(contrast[cells])])
    return None
