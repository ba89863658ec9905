"""Moveout: the time at which an arrival is due on each trace, from its distance and the picks of the others.

Times may be in any one unit, and count from time zero.
"""

import numpy as np

from tuitomo.engine.picking.neighbours import find_nearest
from tuitomo.survey.arrays import Floats

# The curve runs through the medians of bins of distance, of at least this many traces, so as to resist mispicks.
MIN_TRACES_PER_BIN = 3
# More bins than this would follow the curve no better.
MAX_BINS = 24
# A missing value is the median of this many known ones: still local, and proof against two mispicks.
FILL_NEIGHBOUR_COUNT = 5


def fit_moveout(distance: Floats, time: Floats) -> Floats:
    """Return a time for every trace, on a rising curve through the known times against distance; NaN is unknown.

    Beyond the known distances the curve goes on at the apparent velocity. With no known time it is zero.
    """
    known = np.flatnonzero(np.isfinite(time))
    if not len(known):
        return np.zeros(len(time))
    count = int(np.clip(len(known) // MIN_TRACES_PER_BIN, 1, MAX_BINS))
    bins = np.array_split(known[np.argsort(distance[known], kind="stable")], count)
    bin_distance = np.array([np.median(distance[part]) for part in bins])
    bin_time = np.array([np.median(time[part]) for part in bins])

    # A first arrival is never later than one that has come further, so a bin of later waves is pulled down.
    bin_time = np.minimum.accumulate(bin_time[::-1])[::-1]
    slowness = np.maximum(bin_time, 0) / np.maximum(bin_distance, 1e-9)
    nearer = slowness[0] * np.minimum(distance - bin_distance[0], 0)
    span = bin_distance[-1] - bin_distance[count // 2]
    slope = min((bin_time[-1] - bin_time[count // 2]) / span, slowness[-1]) if span else slowness[-1]
    return np.asarray(
        np.interp(distance, bin_distance, bin_time) + nearer + slope * np.maximum(distance - bin_distance[-1], 0)
    )


def expected_times(points: Floats, distance: Floats, time: Floats) -> tuple[Floats, Floats]:
    """Return each trace's time on the moveout of the known times; and that plus the residual of those near it."""
    moveout = fit_moveout(distance, time)
    return moveout, moveout + local_median(points, time - moveout)


def local_median(points: Floats, values: Floats) -> Floats:
    """Return at each of the `points` the median of the nearest `values` that are not NaN; zeros if all are."""
    known = np.isfinite(values)
    if not known.any():
        return np.zeros(len(values))
    nearest = find_nearest(points[known], points, min(FILL_NEIGHBOUR_COUNT, int(np.count_nonzero(known))))[0]
    return np.asarray(np.median(values[known][nearest], axis=1))
