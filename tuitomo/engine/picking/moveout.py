"""Moveout: the prediction of a trace's arrival time from its distance and the picks around it.

Times may be in any one unit. The constants were chosen by trial.
"""

import numpy as np

from tuitomo.engine.picking.neighbours import find_nearest, station_points
from tuitomo.engine.picking.traces import Traces
from tuitomo.survey.arrays import Floats, Mask

# A slope is measured only if each half of the clear traces has this many, so that its median resists mispicks.
MIN_TRACES_PER_HALF = 5
# The halves must also differ by this fraction of the median distance, or noise in the times would set the slope.
MIN_DISTANCE_GAP_FRACTION = 0.05
# One neighbour says nothing of the slope, so this little weight stays on the moveout as it is.
MOVEOUT_SCALE_DAMPING = 0.01
# The local slope is at most this many times the moveout's, which bounds the harm of a mispicked neighbour.
MAX_MOVEOUT_SCALE = 4
# A missing time is the median of this many predictions: still local, and proof against two mispicks.
FILL_NEIGHBOUR_COUNT = 5


def distance_moveout(distance: Floats, time: Floats, clear: Mask) -> Floats:
    """Return the part of each time that distance explains: the distance times one slowness.

    The slowness is the slope between the medians of the nearer and the farther half of the `clear`
    traces. Where that cannot be measured, it is their median time over their median distance.
    """
    if not clear.any():
        return np.zeros_like(distance)
    order = np.argsort(distance[clear])
    near, far = np.array_split(np.column_stack([distance[clear], time[clear]])[order], [len(order) // 2])
    typical_distance = max(float(np.median(distance[clear])), 1e-9)

    slowness = np.median(time[clear]) / typical_distance
    if len(near) >= MIN_TRACES_PER_HALF:
        gap, delay = np.median(far, axis=0) - np.median(near, axis=0)
        if gap > MIN_DISTANCE_GAP_FRACTION * typical_distance and delay > 0:
            slowness = delay / gap
    return np.asarray(distance * slowness)


def expected_times(times: Floats, delays: Floats, weights: Floats) -> tuple[float, float]:
    """Return the earlier and the later of two predictions of a trace's time from its neighbours' `times`.

    `delays` is how much later the moveout puts the trace than each neighbour, and the `weights` sum
    to 1. One prediction trusts the moveout. The other scales it, by damped least squares, to fit the
    nearest neighbours, as refraction flattens or steepens it.
    """
    unscaled = _weighted_median(times + delays, weights)

    near_weights = weights**2 / (weights @ weights)
    centred = delays - near_weights @ delays
    damping = MOVEOUT_SCALE_DAMPING * (near_weights @ delays) ** 2 + 1e-12
    scale = float((damping - near_weights @ (centred * times)) / (damping + near_weights @ centred**2))
    scale = min(max(scale, 0), MAX_MOVEOUT_SCALE)
    scaled = _weighted_median(times + scale * delays, weights)
    return min(unscaled, scaled), max(unscaled, scaled)


def _weighted_median(values: Floats, weights: Floats) -> float:
    """Return the median of values whose weights sum to 1."""
    order = values.argsort()
    return float(values[order[weights[order].cumsum().searchsorted(0.5)]])


def fill_from_nearest(traces: Traces, time: Floats) -> Floats:
    """Return the times with each NaN predicted from the nearest known ones and the moveout; zeros if none is known."""
    known = np.isfinite(time)
    if not known.any():
        return np.zeros(len(time))
    moveout = distance_moveout(traces.distance, time, known)
    points = station_points(traces.tx, traces.rx)
    nearest = find_nearest(points[known], points, min(FILL_NEIGHBOUR_COUNT, int(np.count_nonzero(known))))[0]
    return np.where(known, time, moveout + np.median((time - moveout)[known][nearest], axis=1))
