"""When a trace's arrival is due, given the picks around it."""

import numpy as np

from tuitomo.engine.picking.neighbours import find_nearest, station_points
from tuitomo.engine.picking.traces import Traces
from tuitomo.survey.arrays import Floats, Mask


def distance_moveout(distance: Floats, time: Floats, clear: Mask) -> Floats:
    """The part of each time that distance explains, from the clear traces."""
    if not clear.any():
        return np.zeros_like(distance)
    order = np.argsort(distance[clear])
    near, far = np.array_split(np.column_stack([distance[clear], time[clear]])[order], [len(order) // 2])
    typical = max(float(np.median(distance[clear])), 1e-9)
    gap, delay = np.median(far, axis=0) - np.median(near, axis=0) if len(near) > 4 else (0, 0)
    return np.asarray(
        distance * (delay / gap if gap > 0.05 * typical and delay > 0 else np.median(time[clear]) / typical)
    )


def expected_times(times: Floats, ahead: Floats, weights: Floats) -> tuple[float, float]:
    """The earlier and the later of two predictions from neighbours' `times`.

    `ahead` is how much later the moveout puts the trace than each neighbour. One prediction trusts
    it. The other scales it to fit the nearest neighbours, as refraction flattens or steepens it.
    """
    trusting = _weighted_median(times + ahead, weights)
    near = weights**2 / (weights @ weights)
    spread = ahead - near @ ahead
    # One neighbour says nothing of the slope, so a little weight stays on the moveout as it is.
    doubt = 0.01 * (near @ ahead) ** 2 + 1e-12
    scale = min(max(float((doubt - near @ (spread * times)) / (doubt + near @ spread**2)), 0), 4)
    local = _weighted_median(times + scale * ahead, weights)
    return min(trusting, local), max(trusting, local)


def _weighted_median(values: Floats, weights: Floats) -> float:
    """The weights sum to 1."""
    order = values.argsort()
    return float(values[order[weights[order].cumsum().searchsorted(0.5)]])


def fill_from_nearest(traces: Traces, time: Floats) -> Floats:
    """The times, with each NaN replaced by what the nearest known ones and the moveout predict."""
    known = np.isfinite(time)
    if not known.any():
        return np.zeros(len(time))
    moveout = distance_moveout(traces.distance, time, known)
    points = station_points(traces.tx, traces.rx)
    nearest = find_nearest(points[known], points, min(5, int(np.count_nonzero(known))))[0]
    return np.where(known, time, moveout + np.median((time - moveout)[known][nearest], axis=1))
