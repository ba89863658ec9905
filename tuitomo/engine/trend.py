"""Robust fits of traveltimes: a time-distance line, and a coarse straight-ray model of slowness.

They are rough, but quick enough for the field and have nothing to compile. Times are in seconds and
distances in metres. Values with no stated derivation were chosen by trial.
"""

from typing import NamedTuple

import numpy as np

from tuitomo.survey.arrays import Floats, robust_sd
from tuitomo.survey.plane import Plane
from tuitomo.survey.table import Table

# The rounds of reweighting. Their number is fixed, which bounds the time that a fit takes.
REWEIGHTING_ROUNDS = 6
# A residual of this many robust sds has half weight. A smaller scale would discount good data too.
CAUCHY_SCALE_SDS = 2.5

# An intercept is fitted only to this many times or more, so that an outlier can be told from the line.
MIN_TREND_TIMES = 5
# Their distances must also span this fraction of the median, or noise in the times would set the slope.
MIN_TREND_DISTANCE_RANGE_FRACTION = 0.05

# The most cells of the coarse model along its long and its short side. More would absorb the faults of
# timing that the fit is meant to show, and fewer would leave layers in the residuals.
MAX_CELLS_LONG_SIDE = 24
MAX_CELLS_SHORT_SIDE = 6
# The short side's count falls with its relative length to this power. Above 1, cells are drawn out into layers.
CELL_COUNT_ASPECT_EXPONENT = 1.5
# Each ray is sampled at this many points: more than there are layers, so that it skips none.
POINTS_PER_RAY = 32
# The weights of the first differences. Rays between two holes hardly see a change from one hole to the
# other, so that is smoothed ten times more than a change along the holes.
SMOOTHING_BETWEEN_HOLES = 0.5
SMOOTHING_ALONG_HOLES = 0.05

# The separations that are tried, over the largest offset: from a very narrow panel to a wide one.
SEPARATION_RANGE_OVER_OFFSET = (0.05, 3)
# They are 11 % apart, which is enough for a guess.
SEPARATION_CANDIDATES = 40
# The least offset that scales them, which keeps them above zero where every ray is horizontal.
MIN_OFFSET_METRES = 1e-3
# A recording seldom starts later after the shot than this fraction of the traveltime.
MAX_LATE_START_FRACTION = 0.1


class Trend(NamedTuple):
    """A straight line of time against distance."""

    intercept: float
    slowness: float

    def at(self, distance: Floats) -> Floats:
        """Return the line's time at each distance."""
        return self.intercept + self.slowness * distance


def robust_fit(design: Floats, values: Floats, penalty: Floats | None = None) -> Floats:
    """Solve `design` @ x = `values` by least squares in which outliers count for almost nothing.

    The method is iteratively reweighted least squares (IRLS), with the Cauchy weights 1 / (1 + (r / s)²)
    for a residual r and a scale s. `penalty` holds regularisation rows, whose product with x should be 0.
    """
    weights = np.ones(len(values))
    regularisation = 0.0 if penalty is None else penalty.T @ penalty
    for _ in range(REWEIGHTING_ROUNDS):
        weighted = design * weights[:, None]
        solution = np.linalg.lstsq(weighted.T @ design + regularisation, weighted.T @ values, rcond=1e-12)[0]
        residual = values - design @ solution
        scale = CAUCHY_SCALE_SDS * robust_sd(residual) + 1e-9 * np.abs(values).max() + 1e-300
        weights = 1 / (1 + (residual / scale) ** 2)
    return np.asarray(solution)


def fit_trend(distance: Floats, time: Floats) -> Trend:
    """Fit a robust line of time against distance.

    It passes through the origin if the times are few, the distances hardly differ, or the slope is not positive.
    """
    if not len(time):
        return Trend(0.0, 0.0)
    typical_distance = float(np.median(distance))
    if len(time) >= MIN_TREND_TIMES and np.ptp(distance) > MIN_TREND_DISTANCE_RANGE_FRACTION * typical_distance:
        design = np.column_stack([np.ones(len(time)), distance / typical_distance - 1])
        typical_time, slope = robust_fit(design, time)
        if slope > 0:
            return Trend(float(typical_time - slope), float(slope / typical_distance))
    return Trend(0.0, float(np.median(time)) / typical_distance)


class CoarseFit(NamedTuple):
    """The result of `fit_coarse`."""

    coefficients: Floats  # one for each extra term, in seconds per unit of that term
    residual: Floats  # each ray's observed time less its fitted time
    slowness: Floats  # the model's mean along each ray, in s/m


def fit_coarse(table: Table, terms: Floats) -> CoarseFit:
    """Fit the times with straight rays through a coarse, mostly layered model, plus extra linear terms.

    `terms` is (rays, n); a column of ones, for example, fits an error of time zero. Fitting the model at
    the same time keeps its layers from passing for an error of timing or of angle.
    """
    plane = Plane.fit(np.concatenate([table.tx, table.rx]))
    tx = plane.project(table.tx)
    rx = plane.project(table.rx)

    corner = np.minimum(tx, rx).min(axis=0)
    extent = np.ptp(np.concatenate([tx, rx]), axis=0) + 1e-9
    long_side_cells = min(MAX_CELLS_LONG_SIDE, np.sqrt(len(table)))
    shape = np.maximum(np.round(long_side_cells * (extent / extent.max()) ** CELL_COUNT_ASPECT_EXPONENT), 2).astype(int)
    short_axis = np.argmin(extent)
    shape[short_axis] = min(shape[short_axis], MAX_CELLS_SHORT_SIDE)
    cell_count = shape.prod()

    # The fraction of each ray that lies in each cell.
    along = (np.arange(POINTS_PER_RAY)[:, None] + 0.5) / POINTS_PER_RAY
    points = tx[:, None] + (rx - tx)[:, None] * along
    cells = ((points - corner) / extent * shape).astype(int) @ (shape[1], 1)
    fractions = np.zeros((len(table), cell_count))
    np.add.at(fractions, (np.arange(len(table))[:, None], cells), 1 / POINTS_PER_RAY)

    # The columns are scaled so that every unknown is a time.
    typical_distance = np.median(table.distance)
    term_scales = np.maximum(np.abs(terms).max(axis=0, initial=0), 1e-300)
    design = np.hstack([fractions * (table.distance / typical_distance)[:, None], terms / term_scales])

    basis = np.eye(cell_count).reshape(*shape, -1)
    between_holes = int(np.argmax(np.abs(rx - tx).mean(axis=0) / extent))
    smoothing = [SMOOTHING_BETWEEN_HOLES if axis == between_holes else SMOOTHING_ALONG_HOLES for axis in (0, 1)]
    roughness = np.vstack([np.diff(basis, axis=axis).reshape(-1, cell_count) * smoothing[axis] for axis in (0, 1)])
    penalty = np.pad(roughness, [(0, 0), (0, terms.shape[1])]) * np.sqrt(len(table) / cell_count)

    solution = robust_fit(design, table.time, penalty)
    model = solution[:cell_count]
    return CoarseFit(
        solution[cell_count:] / term_scales, table.time - design @ solution, fractions @ model / typical_distance
    )


def guess_separation(offset: Floats, time: Floats) -> float:
    """Estimate the distance between two holes from how the times curve with the `offset` along them.

    The answer is the candidate that makes time most nearly a straight line against distance, and that
    does not put time zero long before the first sample, from which the times count.
    """
    largest_offset = max(float(np.abs(offset).max()), MIN_OFFSET_METRES)
    candidates = np.geomspace(*SEPARATION_RANGE_OVER_OFFSET, SEPARATION_CANDIDATES) * largest_offset
    misfits = []
    for separation in candidates:
        distance = np.hypot(offset, separation)
        trend = fit_trend(distance, time)
        missed_shot = max(-trend.intercept - MAX_LATE_START_FRACTION * float(np.median(time)), 0)
        misfits.append(np.abs(time - trend.at(distance)).mean() + missed_shot)
    return float(candidates[np.argmin(misfits)])
