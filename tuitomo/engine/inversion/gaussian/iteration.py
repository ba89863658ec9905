"""The loop of the default inversion method, cokriging, which the bayes method shares.

The model has a Gaussian prior. Its hyperparameters (sills, ranges and dips, with the variance of the noise, which is
the data nugget) are fitted to the times while the rays converge. One iteration of `invert_gaussian` has these stages:

1. Linearisation (`linearised.py`). The present rays are held, which makes the times linear in slowness. An error floor
   damps the step: no time is trusted to better than a share of the present misfit.
2. Hyperparameter step (`geostat/likelihood.py`). One step of Fisher scoring is taken toward the maximum of the
   marginal likelihood. It allows for statics and systematic errors (`statics.py`), and adds what it finds of them to
   the data nugget.
3. Kriging (`geostat/kriging.py`). This gives the posterior mean of the linear problem under those hyperparameters.
4. Line search (`line_search.py`). The model moves toward the kriged estimate as far as the linearisation holds, and
   rays are traced through it.
5. Reweighting (`norms.py`). The new residuals give new robust weights, so that outliers pull less in the next step.
6. Stopping. The loop ends once the hyperparameter step promises little and the line search hardly changes the times.

With curved rays, the first iterations are a loose fit, which replaces stages 2 and 3. The hyperparameters stay as they
were guessed, and the systematic errors are kriged beside the model, where they take up much of the rays' error. Fitted
on the first rays, the prior would grow rough enough to explain that error, and the next rays would follow the
artefacts. The loose fit ends when the misfit stops falling fast.

An update after a few new picks (`Controls.earlier`) is a single iteration, in which `_apply_update` replaces stage 4.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy.sparse import csr_array, hstack

from tuitomo.engine.geostat.kriging import Kriging
from tuitomo.engine.geostat.likelihood import Likelihood, LikelihoodPoint
from tuitomo.engine.geostat.parameters import ParameterBounds, ParameterSpace
from tuitomo.engine.geostat.system import Prior
from tuitomo.engine.inversion.gaussian.line_search import LineSearch
from tuitomo.engine.inversion.gaussian.statics import ANGLE, STATION, SystematicErrors
from tuitomo.engine.inversion.iterate import Iterate
from tuitomo.engine.inversion.linearised import LinearisedSystem, survey_scales
from tuitomo.engine.inversion.norms import robust_weights
from tuitomo.engine.inversion.posterior import Posterior
from tuitomo.engine.inversion.problem import MIN_MISFIT_SHARE, Controls, Problem
from tuitomo.engine.threads import Workers
from tuitomo.survey.arrays import Floats, rms
from tuitomo.survey.covariance import DATA_NUGGET
from tuitomo.survey.progress import Progress

# These limits trade the number of iterations against convergence, and were chosen by trial.
# The loose fit ends with an iteration that leaves more than this share of the misfit.
MAX_LOOSE_MISFIT_SHARE = 0.7
# The last line search must change the times by an RMS of less than this many sds.
MAX_FINAL_CHANGE_SDS = 0.2
# The last hyperparameter step must promise a fall in deviance (-2 log likelihood) of less than this for each time.
# A smaller fall is not seen in the model.
MAX_FINAL_GAIN_PER_TIME = 0.06

LOOSE_TOLERANCE_SDS = 0.1  # the RMS residual to which the loose fit solves its kriging system; it need not be precise

Hyperparameters = Mapping[str, float]  # values by name, in SI units and degrees


@dataclass(frozen=True)
class PriorModel:
    """A family of Gaussian priors, and which of its hyperparameters are to be fitted."""

    values: Hyperparameters  # the starting value of every hyperparameter, the data nugget included
    bounds: Mapping[str, ParameterBounds]  # of those that are fitted; the others are held
    prior: Callable[[Hyperparameters], Prior]  # builds the covariance operator
    picked_sd: bool = False  # whether each time has its stated variance, with the data nugget on top
    thorough: bool = False  # whether the hyperparameters are wanted for their own sake, and so must converge further
    line_search: Callable[[Problem, Controls], LineSearch] = LineSearch  # one that suits the prior's unknowns


def invert_gaussian(
    problem: Problem, controls: Controls, prior_model: PriorModel, progress: Progress
) -> Iterator[tuple[Iterate, Hyperparameters]]:
    """Invert under a Gaussian prior, and yield the model after each iteration with the hyperparameters that made it.

    The module's docstring explains the numbered stages.
    """
    line_search = prior_model.line_search(problem, controls)  # it holds the present model and its rays
    first_residual = problem.times - line_search.rays.times
    weights, misfit = _reweight(problem, controls, first_residual, controls.first_outlier_limit(problem))
    loose = problem.bends(controls) and not controls.warm

    with Workers(controls.threads, progress) as workers:
        estimator = _Estimator(problem, prior_model, controls.seed, workers)
        for iteration in range(controls.iterations):
            if iteration == controls.iterations - 1:
                loose = False  # the last model must fit the times without the help of systematic errors

            # 1. Linearisation
            linear = line_search.linearise(weights, _error_floor(problem, controls, misfit), loose)

            if loose:
                # Loose fit, in place of 2 and 3
                gain = np.inf
                estimate, systematic_errors = estimator.krige_loosely(linear)
                times: Floats = problem.times - systematic_errors
            else:
                # 2. Hyperparameter step
                gain = estimator.step_hyperparameters(linear)
                # 3. Kriging
                estimate = estimator.krige(linear)
                times = problem.times
            sd = np.sqrt(estimator.error_variance(linear))
            noise = float(np.median(sd * weights))  # the sd of a typical time, without the robust weights

            # 4. Line search
            if controls.earlier:
                _apply_update(controls.earlier, controls, line_search, estimator, linear, estimate)
                change_sds = 0.0
            else:
                change_sds = line_search.step_toward(linear, estimate, times, sd, loose)

            # 5. Reweighting
            previous_misfit = misfit
            weights, misfit = _reweight(problem, controls, times - line_search.rays.times)

            final = line_search.linearise(weights, linear.floor)
            yield _iterate_of(line_search, estimator, final, noise, controls), estimator.reported(noise, loose)

            # 6. Stopping, of the whole loop or of the loose fit
            if controls.earlier or _has_converged(problem, prior_model, gain, change_sds):
                return
            if loose and misfit > MAX_LOOSE_MISFIT_SHARE * previous_misfit:
                loose = False
                estimator.start_nugget_at(misfit**2)


def error_variance_bounds(problem: Problem, share: float) -> ParameterBounds:
    """The bounds and the hyperprior of the variance (s²) of one kind of error in the times.

    Its sd is guessed at `share` of the times' scatter about a uniform model, and cannot exceed the median time.
    """
    ray_length, slowness_sd = survey_scales(problem)
    typical_time = float(np.median(problem.times))
    hyperprior = (2 * np.log(share * slowness_sd * ray_length), 4.0)
    return ParameterBounds((1e-5 * typical_time) ** 2, typical_time**2, hyperprior, error=True)


class _Estimator:
    """Holds the present hyperparameters, improves them (stage 2), and kriges with them (stage 3).

    `values` has those of the prior model, and the variances of the statics and of the systematic error with angle.
    `nugget` is the noise variance (s²) that kriging uses. Where the data nugget is fitted, `nugget` also includes a
    share for the systematic errors, because `krige` has no unknowns for them.
    """

    def __init__(self, problem: Problem, prior_model: PriorModel, seed: int, workers: Workers) -> None:
        self._prior_model = prior_model
        self._seed = seed
        self._workers = workers
        self._systematic = SystematicErrors(problem.tracer)
        self._error_count = self._systematic.matrix.shape[1]  # their unknowns, which follow those of the model

        error_bounds = {ANGLE: error_variance_bounds(problem, 0.1), STATION: error_variance_bounds(problem, 0.02)}
        error_guesses = {name: float(np.exp(bound.hyperprior[0])) for name, bound in error_bounds.items()}
        self._bounds = {**prior_model.bounds, **error_bounds}
        self._fits_nugget = DATA_NUGGET in prior_model.bounds
        self.values = {**prior_model.values, **error_guesses}
        self.nugget = 0.0

    def prior(self) -> Prior:
        """The model's covariance under the present hyperparameters."""
        return self._prior_model.prior(self.values)

    def error_variance(self, linear: LinearisedSystem) -> Floats:
        """The variance (s²) that kriging gives to each time."""
        return linear.error_variance(self.nugget, self._prior_model.picked_sd)

    def krige_loosely(self, linear: LinearisedSystem) -> tuple[Floats, Floats]:
        """Krige the model and the systematic errors together; return the model's contrast and each time's error (s).

        The systematic errors take up much of what is wrong with the rays. Unless the data nugget is given, the error
        floor alone sets the noise.
        """
        self.nugget = 0 if self._fits_nugget else self.values[DATA_NUGGET]
        prior, variance = self._joint_covariances(linear, {DATA_NUGGET: self.nugget})
        kriging = Kriging(prior, self._joint_matrix(linear), variance, linear.known, self._workers)
        unknowns = kriging.estimate(linear.data, LOOSE_TOLERANCE_SDS)
        return unknowns[: -self._error_count], self._systematic.matrix @ unknowns[-self._error_count :]

    def step_hyperparameters(self, linear: LinearisedSystem) -> float:
        """Take one step of Fisher scoring, and return the fall in deviance that it promised.

        Only the times take part, because a known slowness says nothing of their noise.
        """
        self.nugget = self.values[DATA_NUGGET]
        if not self._prior_model.bounds:
            return 0.0

        bounds = dict(self._bounds)
        if self._fits_nugget and not self._prior_model.picked_sd:
            # Below the error floor the nugget has no effect, so the likelihood could not bring it back.
            bounds[DATA_NUGGET] = replace(bounds[DATA_NUGGET], low=min(linear.floor**2, bounds[DATA_NUGGET].high))
        space = ParameterSpace(bounds)
        covariances = partial(self._joint_covariances, linear)
        likelihood = Likelihood(self._joint_matrix(linear), linear.data, covariances, space, self._seed, self._workers)

        point = LikelihoodPoint(likelihood, space.vector(self.values))
        vector, gain = point.step()
        self.values |= space.values(vector)
        if self._fits_nugget:
            errors = point.estimate[-self._error_count :]
            self.nugget = self.values[DATA_NUGGET] + self._systematic.as_noise(self.values, errors)
        return gain

    def krige(self, linear: LinearisedSystem) -> Floats:
        """Krige the model alone: each cell's contrast with `linear.mean` (s/m), then any unknowns of anisotropy."""
        kriging = Kriging(self.prior(), linear.matrix, self.error_variance(linear), linear.known, self._workers)
        return kriging.estimate(linear.data)

    def start_nugget_at(self, variance: float) -> None:
        """Set the value (s²) from which the data nugget will be fitted. A nugget that was given is kept."""
        if self._fits_nugget:
            self.values[DATA_NUGGET] = variance

    def reported(self, noise: float, loose: bool) -> Hyperparameters:
        """The hyperparameters as kriging used them. A loose fit has fitted no nugget, so `noise` (s) stands for it."""
        nugget = noise**2 if loose and self._fits_nugget else self.nugget
        return self.values | {DATA_NUGGET: nugget}

    def _joint_covariances(self, linear: LinearisedSystem, changes: Hyperparameters) -> tuple[Prior, Floats]:
        """The prior of the model with the systematic errors, and each time's variance, once `changes` are made."""
        values = {**self.values, **changes}
        prior = self._systematic.beside(self._prior_model.prior(values), values)
        return prior, linear.error_variance(values[DATA_NUGGET], self._prior_model.picked_sd)

    def _joint_matrix(self, linear: LinearisedSystem) -> csr_array:
        """The ray matrix, followed by the columns of the systematic errors."""
        return csr_array(hstack([linear.matrix, self._systematic.matrix]))


def _error_floor(problem: Problem, controls: Controls, misfit: float) -> float:
    """The least sd (s) that a time has in this iteration, so that the fit tightens gradually.

    Curved rays stay valid only for a limited step, and outliers would not stand out if they were fitted tightly at
    once. Fixed rays under the l2 norm need no floor, and neither does an update.
    """
    gradual = problem.bends(controls) or controls.norm != "l2"
    return MIN_MISFIT_SHARE * misfit if gradual and not controls.earlier else 0.0


def _reweight(problem: Problem, controls: Controls, residual: Floats, min_limit: float = 0.0) -> tuple[Floats, float]:
    """Each time's robust weight, and the weighted RMS misfit (s). No residual below `min_limit` (s) is an outlier."""
    scaled = problem.relative_weights * residual
    weights = robust_weights(controls.norm, scaled, min_limit)
    return weights, rms(weights * scaled)


def _apply_update(
    earlier: Problem,
    controls: Controls,
    line_search: LineSearch,
    estimator: _Estimator,
    linear: LinearisedSystem,
    estimate: Floats,
) -> None:
    """Add to the model the difference between the kriged estimates of the new times and of the `earlier` ones.

    A step all the way to the new estimate would also go on from where the last run stopped, and the line search would
    refuse it where that gains nothing.
    """
    rays = earlier.rays(line_search.slowness, controls.secondary)
    weights, _ = _reweight(earlier, controls, earlier.times - rays.times)
    earlier_linear = LinearisedSystem(earlier, rays.matrix, weights, 0.0)
    change = linear.mean + estimate - earlier_linear.mean - estimator.krige(earlier_linear)
    line_search.shift(change, linear.mean)


def _iterate_of(
    line_search: LineSearch, estimator: _Estimator, linear: LinearisedSystem, noise: float, controls: Controls
) -> Iterate:
    """The present model, with its posterior. `linear` must be linearised on that model's own rays."""
    slowness = line_search.slowness
    extra = line_search.extra_unknowns
    posterior = Posterior(linear, estimator.prior(), estimator.error_variance(linear), slowness, controls, extra)
    anisotropy = line_search.anisotropy_of(extra)
    return Iterate(slowness, line_search.rays, noise, chosen={}, posterior=posterior, anisotropy=anisotropy)


def _has_converged(problem: Problem, prior_model: PriorModel, gain: float, change_sds: float) -> bool:
    """Whether both the hyperparameters (by their promised `gain` in deviance) and the model have settled."""
    max_gain = 1.0 if prior_model.thorough else max(MAX_FINAL_GAIN_PER_TIME * len(problem.times), 10)
    return gain < max_gain and change_sds < MAX_FINAL_CHANGE_SDS
