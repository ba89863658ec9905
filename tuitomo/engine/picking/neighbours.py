"""Which traces were shot next to which."""

import numpy as np

from tuitomo.survey.arrays import Floats, Ints, distinct_points

FEW_PAIRS = 16_000_000  # comparing so many is quicker than importing a k-d tree
UNEVEN = 2.0  # stations further apart than this many of the other side's steps count as several steps


def station_points(tx: Floats, rx: Floats) -> Floats:
    """A point for each trace, such that distances between them are in station steps.

    Each side is measured in its own station spacing, so neighbours come from both the next
    receivers and the next sources. Traces shot all in one place are neighbours in file order.
    """
    steps = np.array([_station_step(tx), _station_step(rx)])
    steps = np.minimum(steps, UNEVEN * steps.min())
    order = np.arange(len(tx))[:, None] * (1e-3 / len(tx))
    return np.hstack([(tx - tx[0]) / steps[0], (rx - rx[0]) / steps[1], order])


def find_nearest(points: Floats, to: Floats, count: int) -> tuple[Ints, Floats]:
    """For each of `to`, the indices of the `count` nearest points, and their distances."""
    if len(points) * len(to) > FEW_PAIRS:
        from scipy.spatial import KDTree

        distances, nearest = KDTree(points).query(to, list(range(1, count + 1)))
        return nearest, distances
    points, to = points - points[0], to - points[0]
    parts = np.array_split(to, len(to) // 256 + 1)
    nearest = np.vstack(
        [np.argpartition((points**2).sum(axis=1) - 2 * part @ points.T, count - 1)[:, :count] for part in parts]
    )
    distances = np.linalg.norm(points[nearest] - to[:, None], axis=2)
    order = np.argsort(distances, axis=1)
    return np.take_along_axis(nearest, order, 1), np.take_along_axis(distances, order, 1)


def find_neighbours(points: Floats, count: int) -> tuple[Ints, Floats]:
    """For each point, up to `count` nearest others, and how far away each is."""
    count = min(count, len(points) - 1)
    if count < 1:
        return np.zeros((len(points), 0), int), np.zeros((len(points), 0))
    nearest, steps = find_nearest(points, points, count + 1)
    return nearest[:, 1:], steps[:, 1:]


def _station_step(sensors: Floats) -> float:
    # The move from one trace to the next is the true step: a depth wheel repeats stations only roughly.
    moves = np.linalg.norm(np.diff(sensors, axis=0), axis=1)
    if not moves.any():
        return np.inf
    stations = distinct_points(sensors)[0]
    spacing = np.median(find_nearest(stations, stations, 2)[1][:, 1])
    return float(max(spacing, np.quantile(moves[moves > 0], 0.1)))
