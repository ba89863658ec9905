"""Inversion under a Gaussian prior whose parameters come from the data: what cokriging and bayes share.

While the rays are far from right, the prior stays as it was guessed, and the fit is loose. After that each
iteration takes one step toward the likeliest parameters, kriges, and traces again. Fitted on the first rays,
the prior would grow wild enough to explain their error, and the rays would then follow what it drew.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy.sparse import csr_array, hstack

from tuitomo.engine.geostat.kriging import Kriging
from tuitomo.engine.geostat.likelihood import Likelihood, Point
from tuitomo.engine.geostat.search import Search, Span
from tuitomo.engine.geostat.system import Prior
from tuitomo.engine.inversion.contrasts import Contrasts, scales
from tuitomo.engine.inversion.norms import robust_weights
from tuitomo.engine.inversion.posterior import Posterior
from tuitomo.engine.inversion.problem import TIGHTENING, Controls, Iterate, Problem
from tuitomo.engine.inversion.shared_errors import ANGLE, STATION, SharedErrors
from tuitomo.engine.inversion.walk import Walk
from tuitomo.engine.threads import Workers
from tuitomo.survey.arrays import Floats, rms
from tuitomo.survey.covariance import DATA_NUGGET
from tuitomo.survey.progress import Progress

STALLED = 0.7  # a step that leaves this share of the misfit ends the loose fit
STILL = 0.2  # sds of the data, by which the last step may move the times
FITTED = (
    0.06  # for each time, the fall in -2 log likelihood that the last step may promise: less is not seen in the model
)

Values = Mapping[str, float]


@dataclass(frozen=True)
class Family:
    """Priors by their parameters. `values` has them all, with the data nugget; those in `spans` are fitted."""

    values: Values
    spans: Mapping[str, Span]
    prior: Callable[[Values], Prior]
    picked_sd: bool = False
    thorough: bool = False  # the parameters are wanted for their own sake
    walk: Callable[[Problem, Controls], Walk] = Walk


def error_span(problem: Problem, share: float) -> Span:
    """For the variance of an error whose sd is guessed at this share of the times' spread."""
    (length, spread) = scales(problem)
    typical = float(np.median(problem.times))
    return Span((1e-5 * typical) ** 2, typical**2, (2 * np.log(share * spread * length), 4.0), error=True)


class _Statistics:
    """The family's parameters so far, with those of the shared errors."""

    def __init__(self, problem: Problem, family: Family, seed: int, workers: Workers) -> None:
        self._family = family
        self._shared = SharedErrors(problem.tracer)
        self._seed = seed
        self._workers = workers
        spans = {ANGLE: error_span(problem, 0.1), STATION: error_span(problem, 0.02)}
        self.values = {**family.values, **{name: float(np.exp(span.belief[0])) for name, span in spans.items()}}
        self._spans = {**family.spans, **spans}
        self._errors = self._shared.matrix.shape[1]
        self.nugget = 0.0

    def _model(self, linear: Contrasts, changes: Values) -> tuple[Prior, Floats]:
        values = {**self.values, **changes}
        prior = self._shared.beside(self._family.prior(values), values)
        return prior, linear.error_variance(values[DATA_NUGGET], self._family.picked_sd)

    def _matrix(self, linear: Contrasts) -> csr_array:
        return csr_array(hstack([linear.matrix, self._shared.matrix]))

    def krige_loosely(self, linear: Contrasts) -> tuple[Floats, Floats]:
        """The ground, and each time's shared error, which takes up much of what is wrong with the rays."""
        self.nugget = 0 if DATA_NUGGET in self._spans else self.values[DATA_NUGGET]
        prior, variance = self._model(linear, {DATA_NUGGET: self.nugget})
        both = Kriging(prior, self._matrix(linear), variance, linear.known, self._workers).estimate(linear.data, 0.1)
        return both[: -self._errors], self._shared.matrix @ both[-self._errors :]

    def fit(self, linear: Contrasts) -> float:
        """One step, on the times alone, as a known value says nothing of their noise. Gives what it promised."""
        spans = dict(self._spans)
        self.nugget = self.values[DATA_NUGGET]
        if not self._family.spans:
            return 0.0
        if DATA_NUGGET in spans and not self._family.picked_sd:
            spans[DATA_NUGGET] = replace(spans[DATA_NUGGET], low=min(linear.floor**2, spans[DATA_NUGGET].high))
        search = Search(spans)
        model = partial(self._model, linear)
        likelihood = Likelihood(self._matrix(linear), linear.data, model, search, self._seed, self._workers)
        point = Point(likelihood, search.vector(self.values))
        vector, gain = point.step()
        self.values |= search.values(vector)
        if DATA_NUGGET in spans:
            self.nugget = self.values[DATA_NUGGET] + self._shared.as_noise(self.values, point.estimate[-self._errors :])
        return gain

    def variance(self, linear: Contrasts) -> Floats:
        return linear.error_variance(self.nugget, self._family.picked_sd)

    def krige(self, linear: Contrasts) -> Floats:
        prior = self._family.prior(self.values)
        return Kriging(prior, linear.matrix, self.variance(linear), linear.known, self._workers).estimate(linear.data)


def _as_it_was(earlier: Problem, slowness: Floats, controls: Controls) -> Contrasts:
    """An update adds what the new times change in the kriged estimate, and no more. A step all the way to that
    estimate would also go on from where the last run stopped, and be refused where that gains nothing."""
    rays = earlier.rays(slowness, controls.secondary)
    weights = robust_weights(controls.norm, earlier.relative_weights * (earlier.times - rays.times))
    return Contrasts(earlier, rays.matrix, weights, 0.0)


def invert_gaussian(
    problem: Problem, controls: Controls, family: Family, progress: Progress
) -> Iterator[tuple[Iterate, Values]]:
    """Yield the model after each iteration, with the parameters that made it."""
    walk = family.walk(problem, controls)
    relative = problem.relative_weights
    loose = problem.bends(controls) and not controls.warm
    residual = relative * (problem.times - walk.rays.times)
    weights = robust_weights(controls.norm, residual, controls.gross(problem))
    misfit = rms(weights * residual)
    enough = 1.0 if family.thorough else max(FITTED * len(residual), 10)
    gradual = problem.bends(controls) or controls.norm != "l2"  # fitted tightly at once, wild picks would not stand out
    with Workers(controls.threads, progress) as workers:
        statistics = _Statistics(problem, family, controls.seed, workers)
        for iteration in range(controls.iterations):
            loose &= iteration < controls.iterations - 1  # the last model must owe nothing to shared errors
            linear = walk.linear(weights, TIGHTENING * misfit * (gradual and not controls.earlier), loose)
            gain = np.inf if loose else statistics.fit(linear)
            ground, shared = statistics.krige_loosely(linear) if loose else (statistics.krige(linear), np.zeros(1))
            sd = np.sqrt(statistics.variance(linear))
            times = problem.times - shared
            moved = 0.0
            noise = float(np.median(sd * weights))
            if controls.earlier:
                then = _as_it_was(controls.earlier, walk.slowness, controls)
                walk.shift(linear.mean + ground - then.mean - statistics.krige(then), linear.mean)
            else:
                moved = walk.toward(linear, ground, times, sd, loose)

            residual = relative * (times - walk.rays.times)
            before = misfit
            weights = robust_weights(controls.norm, residual)
            misfit = rms(weights * residual)
            final = walk.linear(weights, linear.floor)
            prior = family.prior(statistics.values)
            variance = statistics.variance(final)
            posterior = Posterior(final, prior, variance, walk.slowness, controls, walk.further)
            step = Iterate(walk.slowness, walk.rays, noise, {}, None, posterior, walk.anisotropy_of(walk.further))
            nugget = noise**2 if loose and DATA_NUGGET in family.spans else statistics.nugget
            yield step, statistics.values | {DATA_NUGGET: nugget}
            if controls.earlier or (gain < enough and moved < STILL):
                return
            if loose and misfit > STALLED * before:
                loose = False
                if DATA_NUGGET in family.spans:
                    statistics.values[DATA_NUGGET] = misfit**2
