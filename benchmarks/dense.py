"""Cokriging with its sd and 128 simulations on `strata`, against dense numpy (bh_tomo user's guide, eqs. 2.24 to 2.35).

Both take the same rays, covariance and random fields. The guide has no survey errors, so none is estimated.
"""

import time

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.inversion import STRATA
from tests.support.field import imported
from tuitomo.engine.geostat.convolution import Stationary
from tuitomo.engine.geostat.kriging import Kriging
from tuitomo.engine.geostat.structures import covariance_at
from tuitomo.engine.threads import Workers
from tuitomo.survey.progress import Progress
from tuitomo.workflow.common.invert_settings import InvertSettings
from tuitomo.workflow.inversion.invert import invert
from tuitomo.workflow.results.covariances import covariance_from

COUNT = 128
THREADS = 2


def ours(grid, covariance, matrix, variance, data):
    with Workers(THREADS) as workers:
        kriging = Kriging(Stationary(grid, covariance), matrix, variance, workers)
        errors = kriging.errors(slice(0, COUNT), 0)
        return kriging.estimate(data), np.sqrt(np.mean(errors**2, axis=0, dtype=float)), errors


def dense(grid, covariance, matrix, variance, data):
    rays = matrix.toarray()
    lags = [along[:, None] - along for along in grid.centres.T]
    prior = covariance_at(covariance, lags, grid.sides.tolist())
    crossed = rays @ prior
    weights = np.linalg.solve(crossed @ rays.T + np.diag(variance), crossed)
    streams = [np.random.default_rng([0, number]) for number in range(COUNT)]
    draw = Stationary(grid, covariance).sampler()
    fields = np.array([draw(random) for random in streams])
    noise = np.array([random.standard_normal(len(rays)) for random in streams]) * np.sqrt(variance)
    sd = np.sqrt(np.diag(prior) - np.einsum("rc,rc->c", weights, crossed))
    return data @ weights, sd, fields - (fields @ rays.T + noise) @ weights


def main() -> None:
    kept = []
    settings = InvertSettings(method="cokriging", cell=0.375, simulations=COUNT, survey_errors="off")
    run = invert(imported(STRATA).project, [], settings, Progress(), defer=kept.append)
    fit = kept[0].fit
    matrix, problem = fit.at.rays.matrix, fit.model.problem
    data = problem.times - problem.uniform * matrix.sum(axis=1)
    given = fit.model.grid, covariance_from(run.record.covariance), matrix, fit.variance, data
    seconds = []
    results = []
    for work in (dense, ours):
        with threadpool_limits(THREADS):
            start = time.perf_counter()
            results.append(work(*given))
            seconds.append(time.perf_counter() - start)
    print(f"dense {seconds[0]:.1f} s, tuitomo {seconds[1]:.1f} s: {seconds[0] / seconds[1]:.1f} times as fast")
    for name, exact, found in zip(("estimate", "sd", "simulations"), *results, strict=True):
        print(f"  {name}: RMS difference {np.sqrt(np.mean(((found - exact) / results[0][1]) ** 2)):.1%} of the sd")


if __name__ == "__main__":
    main()
