"""Gaussian fields from a dense Cholesky factor, which owes nothing to the convolution that is under test."""

from functools import cache

import numpy as np

from tests.support.field import imported
from tests.support.surveys import write_table
from tuitomo.engine.rays.tracer import Tracer
from tuitomo.store.records import CovarianceRecord, StructureRecord
from tuitomo.survey.grid import Grid
from tuitomo.survey.progress import Progress
from tuitomo.workflow.covariance.fitting import CovarianceFit

TRUE = {"range": 5.0, "cross": 1.5, "dip": 15.0, "noise": 0.1}
GRID = Grid(0, -24, 0.4, 0.4, 20, 60)


def lags_in_ranges(grid, range_, cross, dip):
    """Between every two cells."""
    angle = np.radians(dip)
    axes = np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]]) / [[range_], [cross]]
    points = grid.centres @ axes.T
    return np.linalg.norm(points[:, None] - points, axis=2)


@cache
def _root():
    return np.linalg.cholesky(np.exp(-3 * lags_in_ranges(GRID, TRUE["range"], TRUE["cross"], TRUE["dip"])))


def recovered(folder, seed, fit):
    """Range, cross range, dip and noise, as fitted with no starting values to straight rays through a new field."""
    random = np.random.default_rng(seed)
    slowness = 10 + 0.3 * _root() @ random.normal(size=GRID.size)
    depths = np.meshgrid(*[np.linspace(-24, 0, 31)] * 2, indexing="ij")
    tx, rx = (
        np.column_stack([0 * z.ravel() + x, 0 * z.ravel(), z.ravel()]) for x, z in zip((0, 8), depths, strict=True)
    )
    # off the cells' edges
    tx[:, 2] = np.clip(tx[:, 2] + 0.13, -24, 0)
    rx[:, 2] = np.clip(rx[:, 2] - 0.13, -24, 0)
    times = Tracer(GRID, tx[:, ::2], rx[:, ::2]).straight(slowness.reshape(GRID.shape)).times
    gather = imported(write_table(folder / "field.csv", tx, rx, random.normal(times, TRUE["noise"])))
    study = CovarianceFit(gather.project, [], Progress(), GRID.dx)
    guess = StructureRecord(**vars(study.guess.structures[0]))
    start = CovarianceRecord(structures=[guess], data_nugget=study.guess.data_nugget, rays="straight")
    found = study.fitted(start, fit, Progress())
    return *(getattr(found.structures[0], name) for name in ("range", "cross", "dip")), 1e9 * found.data_nugget**0.5
