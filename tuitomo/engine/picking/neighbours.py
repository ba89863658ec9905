"""Which traces were shot next to which."""

import numpy as np
from scipy.spatial import KDTree

from tuitomo.survey.arrays import Floats, Ints, distinct_points


def find_neighbours(tx: Floats, rx: Floats, count: int) -> tuple[Ints, Floats]:
    """For each trace, up to `count` nearest others, and how many station steps away each is.

    Each side is measured in its own station spacing, so neighbours come from both the next
    receivers and the next sources. Traces shot all in one place are neighbours in file order.
    """
    count = min(count, len(tx) - 1)
    if count < 1:
        return np.zeros((len(tx), 0), int), np.zeros((len(tx), 0))
    order = np.arange(len(tx))[:, None]
    points = np.hstack([_in_steps(tx), _in_steps(rx), order * (1e-3 / len(tx))])
    steps, nearest = KDTree(points).query(points, count + 1)
    return nearest[:, 1:], steps[:, 1:]


def _in_steps(sensors: Floats) -> Floats:
    # The move from one trace to the next is the true step: a depth wheel repeats stations only roughly.
    moves = np.linalg.norm(np.diff(sensors, axis=0), axis=1)
    if not moves.any():
        return np.zeros_like(sensors)
    stations = distinct_points(sensors)[0]
    spacing = np.median(KDTree(stations).query(stations, 2)[0][:, 1])
    return np.asarray((sensors - sensors[0]) / max(spacing, np.quantile(moves[moves > 0], 0.1)))
