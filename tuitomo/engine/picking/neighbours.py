"""Which traces were shot next to which."""

import numpy as np

from tuitomo.survey.arrays import Floats, Ints, distinct_points


def station_points(tx: Floats, rx: Floats) -> Floats:
    """A point for each trace, such that distances between them are in station steps.

    Each side is measured in its own station spacing, so neighbours come from both the next
    receivers and the next sources. Traces shot all in one place are neighbours in file order.
    """
    return np.hstack([_in_steps(tx), _in_steps(rx), np.arange(len(tx))[:, None] * (1e-3 / len(tx))])


def find_nearest(points: Floats, to: Floats, count: int) -> tuple[Ints, Floats]:
    """For each of `to`, the indices of the `count` nearest points, and their distances."""
    from scipy.spatial import KDTree  # slow to import

    distances, nearest = KDTree(points).query(to, list(range(1, count + 1)))
    return nearest, distances


def find_neighbours(points: Floats, count: int) -> tuple[Ints, Floats]:
    """For each point, up to `count` nearest others, and how far away each is."""
    count = min(count, len(points) - 1)
    if count < 1:
        return np.zeros((len(points), 0), int), np.zeros((len(points), 0))
    nearest, steps = find_nearest(points, points, count + 1)
    return nearest[:, 1:], steps[:, 1:]


def _in_steps(sensors: Floats) -> Floats:
    # The move from one trace to the next is the true step: a depth wheel repeats stations only roughly.
    moves = np.linalg.norm(np.diff(sensors, axis=0), axis=1)
    if not moves.any():
        return np.zeros_like(sensors)
    stations = distinct_points(sensors)[0]
    spacing = np.median(find_nearest(stations, stations, 2)[1][:, 1])
    return np.asarray((sensors - sensors[0]) / max(spacing, np.quantile(moves[moves > 0], 0.1)))
