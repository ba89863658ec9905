"""The loop of the default inversion method, cokriging, which the bayes method shares.

The model has a Gaussian prior. Its hyperparameters (sills, ranges and dips, with the variance of the noise, which is
the data nugget) are fitted to the times while the rays converge. One iteration of `invert_gaussian` has these stages:

1. Linearisation (`linearised.py`). The present rays are held, which makes the times linear in slowness. An error floor
   damps the step: no time is trusted to better than a share of the present misfit.
2. Hyperparameter step (`estimator.py`). One step of Fisher scoring is taken toward the maximum of the marginal
   likelihood, with the statics and the survey's systematic errors allowed for.
3. Kriging (`estimator.py`). The systematic errors are weighed and taken from the times. Kriging then gives the
   posterior mean of the model and the statics.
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

from collections.abc import Iterator

import numpy as np

from tuitomo.engine.inversion.gaussian.estimator import Estimator
from tuitomo.engine.inversion.gaussian.line_search import LineSearch
from tuitomo.engine.inversion.gaussian.prior_model import Hyperparameters, PriorModel
from tuitomo.engine.inversion.iterate import Iterate
from tuitomo.engine.inversion.linearised import LinearisedSystem
from tuitomo.engine.inversion.norms import robust_weights
from tuitomo.engine.inversion.posterior import GaussianPosterior, edge_variance
from tuitomo.engine.inversion.problem import MIN_MISFIT_SHARE, Controls, Problem
from tuitomo.engine.inversion.ray_errors import HORIZONTAL_ERROR_SHARE, Bending
from tuitomo.engine.survey_errors.estimates import outlier_limit
from tuitomo.engine.threads import Workers
from tuitomo.survey.arrays import Floats, rms
from tuitomo.survey.progress import Progress

# These limits trade the number of iterations against convergence, and were chosen by trial.
# The loose fit ends with an iteration that leaves more than this share of the misfit.
MAX_LOOSE_MISFIT_SHARE = 0.7
# The last line search must change the times by an RMS of less than this many sds.
MAX_FINAL_CHANGE_SDS = 0.2
# Or by less than one sd, and by more than this share of the change before. Then only the outliers' weights still creep.
MIN_CREEPING_SHARE = 0.85
# The last hyperparameter step must promise a fall in deviance (-2 log likelihood) of less than this for each time.
# A smaller fall is not seen in the model.
MAX_FINAL_GAIN_PER_TIME = 0.06


def invert_gaussian(
    problem: Problem, controls: Controls, prior_model: PriorModel, progress: Progress
) -> Iterator[tuple[Iterate, Hyperparameters]]:
    """Invert under a Gaussian prior, and yield the model after each iteration with the hyperparameters that made it.

    The module's docstring explains the numbered stages.
    """
    line_search = prior_model.line_search(problem, controls)  # it holds the present model and its rays
    delays: Floats = problem.known_delays + np.zeros(len(problem.times))
    first_residual = problem.times - delays - line_search.rays.times
    weights, misfit = _reweight(problem, controls, first_residual, controls.first_outlier_limit(problem), controls.warm)
    loose = problem.bends(controls) and not controls.warm
    change_sds = np.inf

    with Workers(controls.threads, progress) as workers:
        estimator = Estimator(problem, controls, prior_model, workers)
        for iteration in range(controls.iterations):
            if iteration == controls.iterations - 1:
                loose = False  # the last model must not lean on errors that were not weighed

            # 1. Linearisation
            linear = line_search.linearise(weights, _error_floor(problem, controls, misfit), loose)

            previous_delays = delays
            if loose:
                # Loose fit, in place of 2 and 3
                gain = np.inf
                estimate, delays = estimator.krige_loosely(linear)
            else:
                # 2. Hyperparameter step
                gain = estimator.step_hyperparameters(linear)
                # 3. Kriging
                if problem.errors:
                    estimator.weigh_errors(linear, _bending(problem, line_search))
                estimate, delays = estimator.krige(linear)
            times = problem.times - delays
            sd = np.sqrt(estimator.error_variance(linear))
            noise = float(np.median(sd * weights))  # the sd of a typical time, without the robust weights

            # 4. Line search
            previous_change_sds = change_sds
            if controls.earlier:
                _apply_update(controls.earlier, controls, prior_model, line_search, linear, estimate, workers)
                change_sds = 0.0
            else:
                time_change = line_search.step_toward(linear, estimate, times, sd, loose)
                change_sds = rms((time_change + delays - previous_delays) / sd) if time_change.any() else 0.0

            # 5. Reweighting
            previous_misfit = misfit
            weights, misfit = _reweight(problem, controls, times - line_search.rays.times, reject=not loose)

            final = line_search.linearise(weights, linear.floor)
            step = _iterate_of(line_search, estimator, final, noise, controls)
            yield step, estimator.reported(noise, loose)

            # 6. Stopping, of the whole loop or of the loose fit
            if controls.earlier or _has_converged(problem, prior_model, gain, change_sds, previous_change_sds):
                return
            if loose and misfit > MAX_LOOSE_MISFIT_SHARE * previous_misfit:
                loose = False
                estimator.start_nugget_at(misfit**2)


def _bending(problem: Problem, line_search: LineSearch) -> Bending:
    anisotropy = line_search.anisotropy_of(line_search.extra_unknowns)
    return Bending(problem, line_search.slowness, anisotropy, line_search.rays)


def _error_floor(problem: Problem, controls: Controls, misfit: float) -> float:
    """The least sd (s) that a time has in this iteration, so that the fit tightens gradually.

    Curved rays stay valid only for a limited step, and outliers would not stand out if they were fitted tightly at
    once. Fixed rays under the l2 norm need no floor, and neither does an update. With anisotropy, the rays' own
    error with angle is not fitted, so no time is trusted to better than that: it would be drawn as anisotropy.
    """
    gradual = problem.bends(controls) or controls.norm != "l2"
    floor = MIN_MISFIT_SHARE * misfit if gradual and not controls.earlier else 0.0
    if problem.anisotropy and problem.errors and not controls.noise:
        return max(floor, HORIZONTAL_ERROR_SHARE * float(np.median(problem.times)))
    return floor


def _reweight(
    problem: Problem, controls: Controls, residual: Floats, min_limit: float = 0.0, reject: bool = False
) -> tuple[Floats, float]:
    """Each time's robust weight, and the weighted RMS misfit (s). No residual below `min_limit` (s) is an outlier.

    Under Huber's norm an outlier still pulls, and inflates the noise. With `reject`, and if the survey's errors are
    estimated, one that is far out counts for less the further it is.
    """
    scaled = problem.relative_weights * residual
    weights = robust_weights(controls.norm, scaled, min_limit)
    if reject and problem.errors and controls.norm != "l2":
        limit = outlier_limit(scaled, problem.errors.short_time)
        weights *= limit / np.maximum(np.abs(scaled), limit)
    return weights, rms(weights * scaled)


def _apply_update(
    earlier: Problem,
    controls: Controls,
    prior_model: PriorModel,
    line_search: LineSearch,
    linear: LinearisedSystem,
    estimate: Floats,
    workers: Workers,
) -> None:
    """Add to the model the difference between the kriged estimates of the new times and of the `earlier` ones.

    A step all the way to the new estimate would also go on from where the last run stopped, and the line search would
    refuse it where that gains nothing.
    """
    rays = earlier.rays(line_search.slowness, controls.secondary)
    weights, _ = _reweight(earlier, controls, earlier.times - earlier.known_delays - rays.times, reject=True)
    earlier_linear = LinearisedSystem(earlier, rays.matrix, weights, 0.0)
    earlier_estimate, _ = Estimator(earlier, controls, prior_model, workers).krige(earlier_linear)
    line_search.shift(linear.mean + estimate - earlier_linear.mean - earlier_estimate, linear.mean)


def _iterate_of(
    line_search: LineSearch,
    estimator: Estimator,
    linear: LinearisedSystem,
    noise: float,
    controls: Controls,
) -> Iterate:
    """The present model, with its posterior. `linear` must be linearised on that model's own rays."""
    problem = linear.problem
    slowness = line_search.slowness
    extra = line_search.extra_unknowns
    errors = estimator.errors
    bending = _bending(problem, line_search) if errors else None
    prior, matrix = estimator.posterior_system(
        linear, bending, edge_variance(problem, slowness, estimator.depth_variance)
    )
    delays = errors.delays[errors.model.rays] if errors else 0.0
    residual = problem.times - delays - line_search.rays.times
    variance = estimator.error_variance(linear)
    posterior = GaussianPosterior(
        linear, prior, matrix, variance, slowness, residual, controls, extra, estimator.uncorrected_effect
    )
    anisotropy = line_search.anisotropy_of(extra)
    return Iterate(slowness, line_search.rays, noise, {}, None, posterior, anisotropy, delays, errors)


def _has_converged(
    problem: Problem, prior_model: PriorModel, gain: float, change_sds: float, previous_sds: float
) -> bool:
    """Whether both the hyperparameters (by their promised `gain` in deviance) and the model have settled."""
    max_gain = 1.0 if prior_model.thorough else max(MAX_FINAL_GAIN_PER_TIME * len(problem.times), 10)
    creeping = MIN_CREEPING_SHARE * previous_sds < change_sds < min(previous_sds, 1)
    return gain < max_gain and (change_sds < MAX_FINAL_CHANGE_SDS or creeping)
