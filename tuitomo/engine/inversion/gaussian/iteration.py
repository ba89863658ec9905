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
from tuitomo.engine.geostat.parameters import ParameterBounds, ParameterSpace
from tuitomo.engine.geostat.system import Prior
from tuitomo.engine.inversion.gaussian.line_search import LineSearch
from tuitomo.engine.inversion.gaussian.statics import ANGLE, STATION, SystematicErrors
from tuitomo.engine.inversion.iterate import Iterate
from tuitomo.engine.inversion.linearised import LinearisedSystem, scales
from tuitomo.engine.inversion.norms import robust_weights
from tuitomo.engine.inversion.posterior import Posterior
from tuitomo.engine.inversion.problem import TIGHTENING, Controls, Problem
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
class PriorModel:
    """Priors by their parameters. `values` has them all, with the data nugget; those in `bounds` are fitted."""

    values: Values
    bounds: Mapping[str, ParameterBounds]
    prior: Callable[[Values], Prior]
    picked_sd: bool = False
    thorough: bool = False  # the parameters are wanted for their own sake
    line_search: Callable[[Problem, Controls], LineSearch] = LineSearch


def error_bounds(problem: Problem, share: float) -> ParameterBounds:
    """For the variance of an error whose sd is guessed at this share of the times' spread."""
    (length, spread) = scales(problem)
    typical = float(np.median(problem.times))
    return ParameterBounds((1e-5 * typical) ** 2, typical**2, (2 * np.log(share * spread * length), 4.0), error=True)


class _Statistics:
    """The family's parameters so far, with those of the shared errors."""

    def __init__(self, problem: Problem, prior_model: PriorModel, seed: int, workers: Workers) -> None:
        self._prior_model = prior_model
        self._shared = SystematicErrors(problem.tracer)
        self._seed = seed
        self._workers = workers
        bounds = {ANGLE: error_bounds(problem, 0.1), STATION: error_bounds(problem, 0.02)}
        self.values = {
            **prior_model.values,
            **{name: float(np.exp(bound.hyperprior[0])) for name, bound in bounds.items()},
        }
        self._bounds = {**prior_model.bounds, **bounds}
        self._errors = self._shared.matrix.shape[1]
        self.nugget = 0.0

    def _model(self, linear: LinearisedSystem, changes: Values) -> tuple[Prior, Floats]:
        values = {**self.values, **changes}
        prior = self._shared.beside(self._prior_model.prior(values), values)
        return prior, linear.error_variance(values[DATA_NUGGET], self._prior_model.picked_sd)

    def _matrix(self, linear: LinearisedSystem) -> csr_array:
        return csr_array(hstack([linear.matrix, self._shared.matrix]))

    def krige_loosely(self, linear: LinearisedSystem) -> tuple[Floats, Floats]:
        """The ground, and each time's shared error, which takes up much of what is wrong with the rays."""
        self.nugget = 0 if DATA_NUGGET in self._bounds else self.values[DATA_NUGGET]
        prior, variance = self._model(linear, {DATA_NUGGET: self.nugget})
        both = Kriging(prior, self._matrix(linear), variance, linear.known, self._workers).estimate(linear.data, 0.1)
        return both[: -self._errors], self._shared.matrix @ both[-self._errors :]

    def fit(self, linear: LinearisedSystem) -> float:
        """One step, on the times alone, as a known value says nothing of their noise. Gives what it promised."""
        bounds = dict(self._bounds)
        self.nugget = self.values[DATA_NUGGET]
        if not self._prior_model.bounds:
            return 0.0
        if DATA_NUGGET in bounds and not self._prior_model.picked_sd:
            bounds[DATA_NUGGET] = replace(bounds[DATA_NUGGET], low=min(linear.floor**2, bounds[DATA_NUGGET].high))
        search = ParameterSpace(bounds)
        model = partial(self._model, linear)
        likelihood = Likelihood(self._matrix(linear), linear.data, model, search, self._seed, self._workers)
        point = Point(likelihood, search.vector(self.values))
        vector, gain = point.step()
        self.values |= search.values(vector)
        if DATA_NUGGET in bounds:
            self.nugget = self.values[DATA_NUGGET] + self._shared.as_noise(self.values, point.estimate[-self._errors :])
        return gain

    def variance(self, linear: LinearisedSystem) -> Floats:
        return linear.error_variance(self.nugget, self._prior_model.picked_sd)

    def krige(self, linear: LinearisedSystem) -> Floats:
        prior = self._prior_model.prior(self.values)
        return Kriging(prior, linear.matrix, self.variance(linear), linear.known, self._workers).estimate(linear.data)


def _as_it_was(earlier: Problem, slowness: Floats, controls: Controls) -> LinearisedSystem:
    """An update adds what the new times change in the kriged estimate, and no more. A step all the way to that
    estimate would also go on from where the last run stopped, and be refused where that gains nothing."""
    rays = earlier.rays(slowness, controls.secondary)
    weights = robust_weights(controls.norm, earlier.relative_weights * (earlier.times - rays.times))
    return LinearisedSystem(earlier, rays.matrix, weights, 0.0)


def invert_gaussian(
    problem: Problem, controls: Controls, prior_model: PriorModel, progress: Progress
) -> Iterator[tuple[Iterate, Values]]:
    """Yield the model after each iteration, with the parameters that made it."""
    line_search = prior_model.line_search(problem, controls)
    relative = problem.relative_weights
    loose = problem.bends(controls) and not controls.warm
    residual = relative * (problem.times - line_search.rays.times)
    weights = robust_weights(controls.norm, residual, controls.gross(problem))
    misfit = rms(weights * residual)
    enough = 1.0 if prior_model.thorough else max(FITTED * len(residual), 10)
    gradual = problem.bends(controls) or controls.norm != "l2"  # fitted tightly at once, wild picks would not stand out
    with Workers(controls.threads, progress) as workers:
        statistics = _Statistics(problem, prior_model, controls.seed, workers)
        for iteration in range(controls.iterations):
            loose &= iteration < controls.iterations - 1  # the last model must owe nothing to shared errors
            linear = line_search.linear(weights, TIGHTENING * misfit * (gradual and not controls.earlier), loose)
            gain = np.inf if loose else statistics.fit(linear)
            ground, shared = statistics.krige_loosely(linear) if loose else (statistics.krige(linear), np.zeros(1))
            sd = np.sqrt(statistics.variance(linear))
            times = problem.times - shared
            moved = 0.0
            noise = float(np.median(sd * weights))
            if controls.earlier:
                then = _as_it_was(controls.earlier, line_search.slowness, controls)
                line_search.shift(linear.mean + ground - then.mean - statistics.krige(then), linear.mean)
            else:
                moved = line_search.toward(linear, ground, times, sd, loose)

            residual = relative * (times - line_search.rays.times)
            before = misfit
            weights = robust_weights(controls.norm, residual)
            misfit = rms(weights * residual)
            final = line_search.linear(weights, linear.floor)
            prior = prior_model.prior(statistics.values)
            variance = statistics.variance(final)
            posterior = Posterior(final, prior, variance, line_search.slowness, controls, line_search.further)
            step = Iterate(
                line_search.slowness,
                line_search.rays,
                noise,
                {},
                None,
                posterior,
                line_search.anisotropy_of(line_search.further),
            )
            nugget = noise**2 if loose and DATA_NUGGET in prior_model.bounds else statistics.nugget
            yield step, statistics.values | {DATA_NUGGET: nugget}
            if controls.earlier or (gain < enough and moved < STILL):
                return
            if loose and misfit > STALLED * before:
                loose = False
                if DATA_NUGGET in prior_model.bounds:
                    statistics.values[DATA_NUGGET] = misfit**2
