"""Cokriging with its sd and 128 simulations on `strata`, against dense numpy (bh_tomo user's guide, eqs. 2.24 to 2.35).

Both take the same rays, covariance and random fields. The guide has no survey errors, so none is estimated.
"""

import time

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.inversion import STRATA
from tests.support.field import imported
from tuitomo.engine.geostat.kriging import Kriging
from tuitomo.engine.geostat.structures import covariance_at
from tuitomo.engine.threads import Workers
from tuitomo.survey.progress import Progress
from tuitomo.workflow.common.invert_settings import InvertSettings
from tuitomo.workflow.inversion.invert import invert

COUNT = 128
THREADS = 2


def ours(posterior, _covariance):
    linear = posterior.linear
    with Workers(THREADS) as workers:
        kriging = Kriging(posterior.prior, linear.matrix, posterior.error_variance, linear.known, workers)
        return kriging.estimate(linear.data), kriging.sd(0), kriging.errors(posterior.prior.sampler(), COUNT, 0)


def dense(posterior, covariance):
    grid = posterior.prior.base.grid
    rays = posterior.linear.matrix.toarray()
    lags = [along[:, None] - along for along in grid.centres.T]
    prior = covariance_at(covariance, lags, grid.sides.tolist()) + np.diag(posterior.prior.independent)
    crossed = rays @ prior
    weights = np.linalg.solve(crossed @ rays.T + np.diag(posterior.error_variance), crossed)
    streams = [np.random.default_rng([0, number]) for number in range(COUNT)]
    draw = posterior.prior.sampler()
    fields = np.array([draw(random) for random in streams])
    noise = np.array([random.standard_normal(len(rays)) for random in streams]) * np.sqrt(posterior.error_variance)
    sd = np.sqrt(np.diag(prior) - np.einsum("rc,rc->c", weights, crossed))
    return posterior.linear.data @ weights, sd, fields - (fields @ rays.T + noise) @ weights


def main() -> None:
    kept = []
    settings = InvertSettings(cell=0.375, simulations=COUNT, survey_errors="off")
    invert(imported(STRATA).project, [], settings, Progress(), defer=kept.append)
    seconds = []
    results = []
    for work in (dense, ours):
        with threadpool_limits(THREADS):
            start = time.perf_counter()
            results.append(work(kept[0], kept[0].prior.base._covariance))
            seconds.append(time.perf_counter() - start)
    print(f"dense {seconds[0]:.1f} s, tuitomo {seconds[1]:.1f} s: {seconds[0] / seconds[1]:.1f} times as fast")
    for name, exact, found in zip(("estimate", "sd", "simulations"), *results, strict=True):
        print(f"  {name}: RMS difference {np.sqrt(np.mean(((found - exact) / results[0][1]) ** 2)):.1%} of the sd")


if __name__ == "__main__":
    main()
