"""The places at which a source or a receiver stood."""

import numpy as np

from tuitomo.survey.arrays import Floats, Ints, distinct_points


def station_tolerance(depth: Floats) -> float:
    """A depth wheel repeats a station only to within a part of the step between stations."""
    moves = np.abs(np.diff(depth))
    return 0.49 * float(np.median(moves[moves > 0])) if moves.any() else 0.005


def along(points: Floats) -> Floats:
    """Free positions as one number: depth, or the level coordinate if that varies more."""
    axis = int(np.argmax(np.ptp(points, axis=0)[::-1]))
    return -points[:, 2] + 0.0 if axis == 0 else points[:, 2 - axis]


def station_numbers(points: Floats, depth: Floats | None) -> Ints:
    """Each trace's station, from 0 at the top: by its logged `depth` where there is one."""
    if depth is None:
        return distinct_points(points * (1, 1, -1))[1]
    # The positions most often logged are the stations, and the others belong to the nearest of them.
    levels, counts = np.unique(depth, return_counts=True)
    covered, stations, tolerance = np.zeros(len(levels), bool), [], station_tolerance(depth)
    for index in np.argsort(-counts, kind="stable").tolist():
        if not covered[index]:
            stations.append(levels[index])
            covered[slice(*np.searchsorted(levels, levels[index] + np.array([-tolerance, tolerance])))] = True
    centres = np.sort(stations)
    return np.searchsorted((centres[1:] + centres[:-1]) / 2, depth)
