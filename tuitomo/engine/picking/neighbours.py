"""Nearest-neighbour search among traces, by the positions of their transmitters and receivers."""

import numpy as np

from tuitomo.survey.arrays import Floats, Ints, distinct_points

# Comparing this many pairs of points directly is quicker than importing a k-d tree.
MAX_BRUTE_FORCE_PAIRS = 16_000_000
# Points compared at a time, which bounds the memory that the matrix of distances takes.
QUERY_BLOCK_SIZE = 256
# Stations further apart than this many of the other side's steps count as several steps, since
# traces from widely spaced shots are less alike than those of adjacent receivers.
MAX_STATION_STEP_RATIO = 2.0
# The station steps that file order adds across the whole gather: so few that it only breaks ties.
FILE_ORDER_SPAN_STEPS = 1e-3
# The quantile of a sensor's moves that stands for its step: low, to leave out the long returns between fans.
STATION_MOVE_QUANTILE = 0.1


def station_points(tx: Floats, rx: Floats) -> Floats:
    """Return a point for each trace, (traces, 7), such that distances between points are in station steps.

    `tx` and `rx` are (traces, 3) metres. Each side is measured in its own station spacing, so
    neighbours come from both the next receivers and the next sources. Traces shot all in one
    place are neighbours in file order.
    """
    steps = np.array([_station_step(tx), _station_step(rx)])
    steps = np.minimum(steps, MAX_STATION_STEP_RATIO * steps.min())
    file_order = np.arange(len(tx))[:, None] * (FILE_ORDER_SPAN_STEPS / len(tx))
    return np.hstack([(tx - tx[0]) / steps[0], (rx - rx[0]) / steps[1], file_order])


def find_nearest(points: Floats, to: Floats, count: int) -> tuple[Ints, Floats]:
    """Return, for each row of `to`, the indices of the `count` nearest `points` and their distances.

    Both results have the shape (len(to), count), with the nearest first.
    """
    if len(points) * len(to) > MAX_BRUTE_FORCE_PAIRS:
        from scipy.spatial import KDTree

        distances, nearest = KDTree(points).query(to, list(range(1, count + 1)))
        return nearest, distances

    # A nearby origin keeps map coordinates from losing precision when they are squared.
    origin = points[0]
    points = points - origin
    to = to - origin

    # |p|² - 2 p·q ranks the points p as their distance from q does.
    blocks = np.array_split(to, len(to) // QUERY_BLOCK_SIZE + 1)
    nearest = np.vstack(
        [np.argpartition((points**2).sum(axis=1) - 2 * block @ points.T, count - 1)[:, :count] for block in blocks]
    )
    distances = np.linalg.norm(points[nearest] - to[:, None], axis=2)
    order = np.argsort(distances, axis=1)
    return np.take_along_axis(nearest, order, 1), np.take_along_axis(distances, order, 1)


def find_neighbours(points: Floats, count: int) -> tuple[Ints, Floats]:
    """Return, for each point, the indices of up to `count` nearest other points and their distances."""
    count = min(count, len(points) - 1)
    if count < 1:
        return np.zeros((len(points), 0), int), np.zeros((len(points), 0))
    nearest, distances = find_nearest(points, points, count + 1)
    return nearest[:, 1:], distances[:, 1:]


def connected(points: Floats, values: Floats, step: float) -> Ints:
    """Label the patches of `points` whose `values` differ by less than `step` between neighbours. NaN joins none."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    nearest = find_neighbours(points, 4)[0]  # on a regular map of Tx against Rx, those at the four sides
    rows = np.atleast_2d(values)  # any of which may join two points
    one, side = np.nonzero((np.abs(rows[:, nearest] - rows[..., None]) < step).any(axis=0))
    links = coo_array((np.ones(len(one)), (one, nearest[one, side])), (len(points), len(points)))
    return np.asarray(connected_components(links)[1])


def _station_step(sensors: Floats) -> float:
    """Return the spacing in metres of one side's stations, or infinity if that sensor never moves."""
    # The move from one trace to the next is the true step: a depth wheel repeats stations only roughly.
    moves = np.linalg.norm(np.diff(sensors, axis=0), axis=1)
    if not moves.any():
        return np.inf
    stations = distinct_points(sensors)[0]
    spacing = np.median(find_nearest(stations, stations, 2)[1][:, 1])
    return float(max(spacing, np.quantile(moves[moves > 0], STATION_MOVE_QUANTILE)))
