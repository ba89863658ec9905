"""Monte Carlo draws of velocity and attenuation, which carry a tomogram's errors through the petrophysical laws."""

from collections.abc import Sequence
from statistics import NormalDist

import numpy as np

from tuitomo.survey.arrays import Floats

MIN_DRAWS = 8
MAX_DRAWS = 48
MAX_DRAWN_CELLS = 2e6  # in all the draws together, so a large grid gets fewer
MIN_VELOCITY_SHARE = 0.1  # of the estimate: a Gaussian error knows nothing of zero


def draw_values(
    values: Floats,
    baseline_errors: Sequence[Floats | None],
    change_sds: Sequence[Floats | None],
    shares_errors: bool,
) -> Floats:
    """Draws of velocity and attenuation at one date, of shape (2, draws, *grid shape), in SI.

    `values` holds the two properties at that date. Each of `baseline_errors` is the posterior sd by cell at the first
    date, or None. Each of `change_sds` is the sd of the change since the baseline.

    The baseline's errors recur at every date, and the change adds its own. Without `shares_errors`, as for tomograms
    that were subtracted, a later date has only what the change's variance holds beyond the baseline's.
    """
    shape = values.shape[1:]
    count = int(np.clip(MAX_DRAWN_CELLS / values[0].size, MIN_DRAWS, MAX_DRAWS))
    scores = [NormalDist().inv_cdf((step + 0.5) / count) for step in range(count)]
    normal = np.random.default_rng(0).permuted(np.tile(scores, (2, 2, 1)), axis=2)
    normal = normal.reshape(2, 2, count, *[1] * len(shape))

    errors = np.zeros((2, count, *shape))
    for part, (error, change_sd) in enumerate(zip(baseline_errors, change_sds, strict=True)):
        if error is None:
            continue
        errors[part] = error * normal[part, 0]
        if change_sd is None:
            continue
        if shares_errors:
            errors[part] += change_sd * normal[part, 1]
        else:
            errors[part] = np.sqrt(np.maximum(change_sd**2 - error**2, 0)) * normal[part, 1]

    drawn = values[:, None] + errors
    drawn[0] = np.maximum(drawn[0], MIN_VELOCITY_SHARE * values[0])
    return np.asarray(drawn)
