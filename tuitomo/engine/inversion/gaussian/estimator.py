"""The linear steps of the Gaussian inversion: fitting its hyperparameters, weighing the survey's errors, and kriging.

The times are t = G s + S a + H h + B θ + e. G holds the rays and s is the slowness. The unknowns that follow it are the
station statics a, the rays' own error with angle h (`ray_errors.py`), and the survey's systematic errors θ
(`survey_errors`). The variances of a and h are hyperparameters. The prior of θ is a mixture, so θ is weighed apart,
and its estimate is taken from the times before they are kriged. Wherever a Gaussian is needed for θ, in the
likelihood and in the posterior, its posterior mean square stands in as the variance.

A problem with no error model has no θ, and its times are not corrected. Then a and h count as noise.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from scipy.sparse import csr_array, hstack

from tuitomo.engine.geostat.kriging import Kriging
from tuitomo.engine.geostat.likelihood import Likelihood, LikelihoodPoint
from tuitomo.engine.geostat.parameters import ParameterSpace
from tuitomo.engine.geostat.priors import Extended
from tuitomo.engine.geostat.system import Prior
from tuitomo.engine.inversion.gaussian.prior_model import Hyperparameters, PriorModel, error_variance_bounds
from tuitomo.engine.inversion.linearised import LinearisedSystem
from tuitomo.engine.inversion.problem import Controls, Problem
from tuitomo.engine.inversion.ray_errors import (
    ANGLE_ERROR_SHARE,
    Bending,
    angle_columns,
    angle_variances,
    lateral_modes,
    trend_modes,
)
from tuitomo.engine.inversion.stacking import Stack
from tuitomo.engine.survey_errors.averaging import WEIGHING_TOLERANCE_SDS, Averaged, average_hypotheses
from tuitomo.engine.survey_errors.estimates import ErrorState, SurveyErrors, correction, reported_statics
from tuitomo.engine.survey_errors.terms import station_columns
from tuitomo.engine.threads import Workers
from tuitomo.survey.arrays import Floats
from tuitomo.survey.covariance import DATA_NUGGET
from tuitomo.survey.grid import Volume

STATIC = "static-variance"
ANGLE = "angle-variance"

LOOSE_ERROR_VARIANCE_SHARE = 0.05  # of their prior: with more, errors would take the place of the rays' bending
LOOSE_TOLERANCE_SDS = 0.1  # the RMS residual to which the loose fit solves its kriging system; it need not be precise
MAX_WEIGHINGS = 4  # later ones would only swing between rivals, and keep the model from settling
MAX_WEIGHING_RAYS = 2000  # the model's prior limits what is learnt of the errors, so more rays would only take longer
MAX_ANGLE_SD_SHARE = 0.003  # of the median time. A larger trend with angle is an error of the survey, and is reported
OUTLYING_STATIC_SDS = 3.0  # a station that is further out, such as a fan with a bad trigger, gets a variance of its own
ANGLE_NOISE_SHARE = 0.25  # of the variance with angle, which counts as noise if it is not corrected; the rest is imaged
LATERAL_DISTRUST = 4.0  # the sd of a response that comes only of bending, over the response itself


class Estimator:
    """Holds the present hyperparameters and survey errors, improves them, and kriges with them.

    `values` has the hyperparameters of the prior model, and the variances of the statics and of the error with angle.
    `nugget` is the noise variance (s²) that kriging uses. `uncorrected_effect` is what the errors that were too
    doubtful to correct are expected to have added to each cell's slowness.
    """

    def __init__(self, problem: Problem, controls: Controls, prior_model: PriorModel, workers: Workers) -> None:
        self._problem = problem
        self._prior_model = prior_model
        self._seed = controls.seed
        self._workers = workers
        self._errors = errors = problem.errors
        self._fits_nugget = DATA_NUGGET in prior_model.bounds
        self._trend_modes = trend_modes(problem)

        sources, receivers = problem.tracer.stations
        stations = np.stack([sources, receivers + sources.max() + 1])
        self._station_columns = errors.statics if errors else station_columns(stations, stations.max() + 1)
        self._angle_columns = angle_columns(problem)
        self._error_columns = errors.columns if errors else np.zeros((len(problem.times), 0))

        bounds = {ANGLE: error_variance_bounds(problem, 0.1), STATIC: error_variance_bounds(problem, 0.02)}
        self.values = {**prior_model.values, **{name: float(np.exp(bounds[name].hyperprior[0])) for name in bounds}}
        self.nugget = self.values[DATA_NUGGET]
        self._loose_angle_variance = self.values[ANGLE]
        self._given_statics = errors.acquisition.given_sds.get("statics") if errors else None
        if errors:
            # With anisotropy a trend with angle is the signal, so no more is allowed than the rays' own error.
            share = ANGLE_ERROR_SHARE if problem.anisotropy else MAX_ANGLE_SD_SHARE
            most = (share * float(np.median(problem.times))) ** 2
            bounds[ANGLE] = replace(bounds[ANGLE], low=min(bounds[ANGLE].low, most / 100), high=most)
            self.values[ANGLE] = min(self.values[ANGLE], bounds[ANGLE].high / 4)
        if self._given_statics is not None:
            self.values[STATIC] = self._given_statics**2
            del bounds[STATIC]
        self._bounds = {**prior_model.bounds, **bounds} if errors or prior_model.bounds else {}

        self._statics = np.zeros(self._station_columns.shape[1])
        self._outlying_statics = np.zeros(len(self._statics))  # the further variance of each station
        self._averaged: Averaged | None = None
        self._weighings = 0
        self.uncorrected_effect: Floats | float = 0.0
        self._mean: Floats = np.zeros(self._error_columns.shape[1])
        self._mean_square = errors.prior.variance if errors else np.zeros(0)
        held = controls.held_errors
        self._held = bool(errors and held and len(held.mean) == len(self._mean))
        if held and self._held:
            self._mean = held.mean
            self._mean_square = held.mean_square
            self.values |= {STATIC: held.static_variance, ANGLE: held.ray_variance}
            self._bounds = {}

    def error_variance(self, linear: LinearisedSystem) -> Floats:
        """The variance (s²) that kriging gives to each time."""
        return linear.error_variance(self.nugget, self._prior_model.picked_sd)

    def krige_loosely(self, linear: LinearisedSystem) -> tuple[Floats, Floats]:
        """Krige the model and every error together; return the model's contrast and each time's delay (s).

        The errors take up much of what is wrong with the rays. Unless the data nugget is given, the error floor alone
        sets the noise.
        """
        self.nugget = 0 if self._fits_nugget else self.values[DATA_NUGGET]
        values = {**self.values, ANGLE: self._loose_angle_variance}
        prior = self._prior(linear, values, [LOOSE_ERROR_VARIANCE_SHARE * self._mean_square])
        matrix = self._matrix(linear, self._error_columns)
        stack, rows, variance = self._stacked(linear, matrix)
        kriging = Kriging(prior, rows, variance, linear.known, self._workers)
        unknowns = kriging.estimate(stack.data(linear.data), LOOSE_TOLERANCE_SDS)
        own = linear.matrix.shape[1]
        return unknowns[:own], matrix[:, own:] @ unknowns[own:]

    def step_hyperparameters(self, linear: LinearisedSystem) -> float:
        """Take one step of Fisher scoring, and return the fall in deviance that it promised.

        Only the times take part, because a known slowness says nothing of their noise.
        """
        self.nugget = self.values[DATA_NUGGET]
        if not self._bounds:
            return 0.0

        bounds = dict(self._bounds)
        if self._fits_nugget and not self._prior_model.picked_sd:
            # Below the error floor the nugget has no effect, so the likelihood could not bring it back.
            bounds[DATA_NUGGET] = replace(bounds[DATA_NUGGET], low=min(linear.floor**2, bounds[DATA_NUGGET].high))
        space = ParameterSpace(bounds)
        stack, rows, _ = self._stacked(linear, self._matrix(linear, self._error_columns))
        model = partial(self._covariances, linear, stack)
        likelihood = Likelihood(rows, stack.data(linear.data), model, space, self._seed, self._workers)

        vector, gain = LikelihoodPoint(likelihood, space.vector(self.values)).step()
        self.values |= space.values(vector)
        self.nugget = self.values[DATA_NUGGET]
        if self._fits_nugget and not self._errors:
            self.nugget += 2 * self.values[STATIC] + ANGLE_NOISE_SHARE * self.values[ANGLE]
        return gain

    def weigh_errors(self, linear: LinearisedSystem, bending: Bending) -> None:
        """Find the posterior of the survey's systematic errors, with the model and the statics integrated out."""
        if not self._errors or self._held or self._weighings == MAX_WEIGHINGS:
            return
        self._weighings += 1
        rays = np.sort(np.random.default_rng(self._seed).permutation(len(linear.data))[:MAX_WEIGHING_RAYS])
        angle = angle_variances(self._problem, self._angle_columns.shape[1])
        prior = self._prior(linear, self.values, [np.ones(1)], angle=angle)
        matrix = self._matrix(linear, bending.dipping_error())
        if isinstance(self._problem.tracer.grid, Volume):
            # Panels of different lengths cross different ground, so a change across the site can pass for time zero.
            prior.modes = np.hstack([prior.modes, lateral_modes(self._problem)])

        # The rays are straightened, and the times change by as much as the present model's then do.
        change = bending.straightening()
        data = linear.data + change @ (bending.slowness - linear.expected)
        change.resize(matrix.shape)
        matrix = csr_array(matrix + change)

        variance = self.error_variance(linear) + bending.variance
        kriging = Kriging(prior, matrix[rays], variance[rays], linear.known, self._workers)
        equations = kriging.normal_equations(data[rays], self._error_columns[rays], WEIGHING_TOLERANCE_SDS)

        self._averaged = average_hypotheses(*equations, self._errors.prior)
        self._mean = correction(self._errors, self._averaged)
        self._mean_square = self._averaged.mean_square

    def krige(self, linear: LinearisedSystem) -> tuple[Floats, Floats]:
        """Krige the corrected times; return the model's contrast in s/m, and each time's delay (s).

        Any unknowns of anisotropy follow the contrast.
        """
        matrix = self._matrix(linear) if self._errors else linear.matrix
        stack, rows, variance = self._stacked(linear, matrix)
        if not self._errors:
            kriging = Kriging(self._prior_model.prior(self.values), rows, variance, linear.known, self._workers)
            return kriging.estimate(stack.data(linear.data)), np.zeros(len(linear.data))

        systematic = self._error_columns @ self._mean
        prior = self._prior(linear, self.values)
        unknowns = Kriging(prior, rows, variance, linear.known, self._workers).estimate(
            stack.data(linear.data - systematic)
        )
        own = linear.matrix.shape[1]
        self._statics = unknowns[own : own + len(self._statics)]
        if self._averaged:
            uncorrected = stack.data(self._error_columns @ (self._averaged.mean - self._mean))
            response = Kriging(prior, rows, variance, linear.known.zeroed, self._workers)
            self.uncorrected_effect = response.estimate(uncorrected, LOOSE_TOLERANCE_SDS)[: len(self._trend_modes)]
        if self._given_statics is None:
            self._outlying_statics = np.maximum(self._statics**2 - OUTLYING_STATIC_SDS**2 * self.values[STATIC], 0)
        return unknowns[:own], systematic + matrix[:, own:] @ unknowns[own:]

    def posterior_system(
        self, linear: LinearisedSystem, bending: Bending | None, cell_variance: Floats
    ) -> tuple[Prior, csr_array]:
        """The prior and the matrix under which the model's uncertainty is worked out.

        Beyond what was kriged they hold the systematic errors, a further independent `cell_variance`, and the change
        from hole to hole. Bent rays seem to see a little of that last, but their paths are not known well enough. So
        that part of their response is given an error which is larger than itself.
        """
        if not (self._errors and bending):
            variances = np.pad(cell_variance, (0, linear.matrix.shape[1] - len(cell_variance)))
            return Extended(self._prior_model.prior(self.values), np.zeros((0, 0)), variances), linear.matrix

        lateral = lateral_modes(self._problem)
        unweighed = np.hstack([self._errors.unweighed_columns, LATERAL_DISTRUST * bending.response(lateral)])
        prior = self._prior(linear, self.values, [self._mean_square, np.ones(unweighed.shape[1])])
        prior.independent[: len(cell_variance)] = cell_variance
        prior.modes = np.hstack([prior.modes, lateral])
        return prior, self._matrix(linear, self._error_columns, unweighed)

    @property
    def depth_variance(self) -> float:
        """The mean square, in m², by which the holes' depths may be off. The model is drawn at the stated ones."""
        if not self._errors:
            return 0.0
        terms = self._errors.terms
        squares = [
            terms[n].sd ** 2 * square
            for n, square in zip(self._errors.prior.term, self._mean_square, strict=True)
            if terms[n].kind == "depth"
        ]
        return float(np.mean(squares)) if squares else 0.0

    @property
    def errors(self) -> SurveyErrors | None:
        """The survey's errors as they now stand; None until they have been weighed, or if they are not estimated."""
        if not self._errors or not (self._averaged or self._held):
            return None
        state = ErrorState(self._mean, self._mean_square, self.values[STATIC], self.values[ANGLE])
        return SurveyErrors(
            self._errors, state, self._averaged, reported_statics(self._errors, self._statics, self.nugget**0.5)
        )

    def start_nugget_at(self, variance: float) -> None:
        """Set the value (s²) from which the data nugget will be fitted. A nugget that was given is kept."""
        if self._fits_nugget:
            self.values[DATA_NUGGET] = variance

    def reported(self, noise: float, loose: bool) -> Hyperparameters:
        """The hyperparameters as kriging used them. A loose fit has fitted no nugget, so `noise` (s) stands for it."""
        nugget = noise**2 if loose and self._fits_nugget else self.nugget
        return self.values | {DATA_NUGGET: nugget}

    def _stacked(self, linear: LinearisedSystem, matrix: csr_array) -> tuple[Stack, csr_array, Floats]:
        """The means of neighbouring rays that are kriged in their place, with their rows and their variances."""
        variance = self.error_variance(linear)
        stack = Stack(self._problem.groups, variance)
        return stack, stack.rows(matrix), stack.variance(variance)

    def _covariances(self, linear: LinearisedSystem, stack: Stack, changes: Hyperparameters) -> tuple[Prior, Floats]:
        """The prior of every unknown, and each time's variance, once these `changes` are made."""
        values = {**self.values, **changes}
        variance = linear.error_variance(values[DATA_NUGGET], self._prior_model.picked_sd)
        return self._prior(linear, values, [self._mean_square]), stack.variance(variance)

    def _prior(
        self,
        linear: LinearisedSystem,
        values: Hyperparameters,
        further: Sequence[Floats] = (),
        angle: Floats | None = None,
    ) -> Extended:
        """The prior of the model, the statics, the error with angle, and unknowns with these `further` variances."""
        if angle is None:
            angle = np.full(self._angle_columns.shape[1], values[ANGLE])
        statics = values[STATIC] + self._outlying_statics
        independent = np.concatenate([np.zeros(linear.matrix.shape[1]), statics, angle, *further])
        modes = self._trend_modes if self._errors else np.zeros((0, 0))
        return Extended(self._prior_model.prior(values), modes, independent)

    def _matrix(self, linear: LinearisedSystem, *further: Floats) -> csr_array:
        """The columns of the unknowns of `_prior`, in the same order."""
        columns = [linear.matrix, self._station_columns, self._angle_columns, *map(csr_array, further)]
        return csr_array(hstack(columns, format="csr"))
