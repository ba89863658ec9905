"""Rough, robust fits of traveltimes, quick enough for the field and with nothing to compile."""

from typing import NamedTuple

import numpy as np

from tuitomo.survey.arrays import Floats, robust_sd
from tuitomo.survey.plane import Plane
from tuitomo.survey.table import Table

# of the coarse model along its long side, and of each ray through it
LAYERS = 24
STEPS = 32


class Trend(NamedTuple):
    intercept: float
    slowness: float

    def at(self, distance: Floats) -> Floats:
        return self.intercept + self.slowness * distance


def robust_fit(design: Floats, values: Floats, penalty: Floats | None = None) -> Floats:
    """Least squares in which wild rows count for almost nothing. `penalty` holds rows that should give 0."""
    weights = np.ones(len(values))
    extra = 0.0 if penalty is None else penalty.T @ penalty
    for _ in range(6):
        weighted = design * weights[:, None]
        solution = np.linalg.lstsq(weighted.T @ design + extra, weighted.T @ values, rcond=1e-12)[0]
        residual = values - design @ solution
        weights = 1 / (1 + (residual / (2.5 * robust_sd(residual) + 1e-9 * np.abs(values).max() + 1e-300)) ** 2)
    return np.asarray(solution)


def fit_trend(distance: Floats, time: Floats) -> Trend:
    """A line of time against distance; through the origin where the distances hardly differ."""
    if not len(time):
        return Trend(0.0, 0.0)
    typical = float(np.median(distance))
    if len(time) > 4 and np.ptp(distance) > 0.05 * typical:
        middle, slope = robust_fit(np.column_stack([np.ones(len(time)), distance / typical - 1]), time)
        if slope > 0:
            return Trend(float(middle - slope), float(slope / typical))
    return Trend(0.0, float(np.median(time)) / typical)


class CoarseFit(NamedTuple):
    coefficients: Floats  # of the extra terms
    residual: Floats
    slowness: Floats  # the mean along each ray


def fit_coarse(table: Table, terms: Floats) -> CoarseFit:
    """Straight rays through a coarse, mostly layered model, plus extra (rays, n) terms that are fitted with it.

    Fitting the ground at the same time keeps its layers from passing for an error of timing or of angle.
    """
    plane = Plane.fit(np.concatenate([table.tx, table.rx]))
    tx = plane.project(table.tx)
    rx = plane.project(table.rx)
    low = np.minimum(tx, rx).min(axis=0)
    size = np.ptp(np.concatenate([tx, rx]), axis=0) + 1e-9
    counts = np.maximum(np.round(min(LAYERS, np.sqrt(len(table))) * (size / size.max()) ** 1.5), 2).astype(int)
    counts[np.argmin(size)] = min(counts[np.argmin(size)], 6)
    along = (np.arange(STEPS)[:, None] + 0.5) / STEPS
    cells = ((tx[:, None] + (rx - tx)[:, None] * along - low) / size * counts).astype(int) @ (counts[1], 1)
    shares = np.zeros((len(table), counts.prod()))
    np.add.at(shares, (np.arange(len(table))[:, None], cells), 1 / STEPS)

    typical = np.median(table.distance)
    units = np.maximum(np.abs(terms).max(axis=0, initial=0), 1e-300)
    design = np.hstack([shares * (table.distance / typical)[:, None], terms / units])
    basis = np.eye(counts.prod()).reshape(*counts, -1)
    # Rays between two holes hardly see a change from one to the other, so that is held back most.
    across = int(np.argmax(np.abs(rx - tx).mean(axis=0) / size))
    roughness = np.vstack(
        [np.diff(basis, axis=axis).reshape(-1, counts.prod()) * (0.5 if axis == across else 0.05) for axis in (0, 1)]
    )
    penalty = np.pad(roughness, [(0, 0), (0, terms.shape[1])]) * np.sqrt(len(table) / counts.prod())
    solution = robust_fit(design, table.time, penalty)
    ground = solution[: counts.prod()]
    return CoarseFit(solution[counts.prod() :] / units, table.time - design @ solution, shares @ ground / typical)


def guess_separation(offset: Floats, time: Floats) -> float:
    """The distance between two holes, from how the times curve with the offset along them."""
    candidates = np.geomspace(0.05, 3, 40) * max(float(np.abs(offset).max()), 1e-3)
    misfits = [np.abs(time - fit_trend(d, time).at(d)).mean() for d in (np.hypot(offset, gap) for gap in candidates)]
    return float(candidates[np.argmin(misfits)])
