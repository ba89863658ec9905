"""The places at which a source or a receiver stood."""

import numpy as np

from tuitomo.survey.arrays import Floats, Ints, distinct_points


def station_tolerance(depth: Floats) -> float:
    """A depth wheel repeats a station only to within a part of the step between stations."""
    moves = np.abs(np.diff(depth))
    return 0.4 * float(np.median(moves[moves > 0])) if moves.any() else 0.005


def along(points: Floats) -> Floats:
    """Free positions as one number: depth, or the level coordinate if that varies more."""
    axis = int(np.argmax(np.ptp(points, axis=0)[::-1]))
    return -points[:, 2] + 0.0 if axis == 0 else points[:, 2 - axis]


def station_numbers(points: Floats, depth: Floats | None) -> Ints:
    """Each trace's station, from 0 at the top: by its logged `depth` where there is one."""
    if depth is None:
        return distinct_points(points * (1, 1, -1))[1]
    starts, tolerance = [-np.inf], station_tolerance(depth)
    for level in np.unique(depth).tolist():
        if level - starts[-1] > tolerance:
            starts.append(level)
    return np.searchsorted(starts[1:], depth, side="right") - 1
