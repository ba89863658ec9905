"""The damped Gauss-Newton loop, which finds the likeliest ground and survey. Each iteration:

1. takes the variances of the edges from the present ground, and those of the times from their residuals;
2. now and then weighs which systematic errors the survey has, with the ground integrated out;
3. solves the linearised problem, and now and then takes a step of the hyperparameters toward their likeliest values;
4. moves toward that solution, as far as the objective falls on newly traced rays.

The first iterations fit loosely and blunt the edges, so that the rays settle before any edge is fixed in its place.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from tuitomo.engine.geostat.kriging import Known, Kriging
from tuitomo.engine.geostat.likelihood import Likelihood, LikelihoodPoint
from tuitomo.engine.geostat.parameters import ParameterSpace
from tuitomo.engine.geostat.system import System
from tuitomo.engine.inversion.core.blocks import Block, Blocks, Centred, Independent, Sum
from tuitomo.engine.inversion.core.edges import LEVEL_SD, TYPICAL_STEP, Edges
from tuitomo.engine.inversion.core.model import ANGLE, STATIC, Hyperparameters, Linearised, Model
from tuitomo.engine.inversion.core.posterior import GroundPosterior, believable_edges, believable_ground
from tuitomo.engine.inversion.iterate import Iterate
from tuitomo.engine.inversion.norms import robust_weights
from tuitomo.engine.inversion.problem import MIN_MISFIT_SHARE, Controls, Problem
from tuitomo.engine.inversion.ray_errors import BENDING_ERROR_SHARE
from tuitomo.engine.inversion.stacking import Stack
from tuitomo.engine.rays.tracer import Rays
from tuitomo.engine.survey_errors.averaging import WEIGHING_TOLERANCE_SDS, Averaged, average_hypotheses
from tuitomo.engine.survey_errors.estimates import ErrorState, SurveyErrors, correction, outlier_limit, reported_statics
from tuitomo.engine.survey_errors.terms import ErrorModel
from tuitomo.engine.threads import Workers
from tuitomo.survey.arrays import Floats, rms
from tuitomo.survey.covariance import DATA_NUGGET, Covariance
from tuitomo.survey.progress import Progress

SHARPENING = 0.6  # the least step that counts as an edge shrinks by this factor in each iteration
LOOSE_ITERATIONS = 3  # in which the rays are too far off to show the noise
SHARP_ITERATIONS = 7  # after which the edges have formed
LOOSE_ERROR_SHARE = 0.05  # of their prior variance: with more, errors would take the place of the rays' bending
WEIGHING_ITERATIONS = 3  # from one weighing of the errors to the next, in which the ground answers a correction
HALVINGS = 3  # of a step that does not lower the objective
SETTLED = 0.002  # the loop ends once the RMS change of ln slowness is less, which no tomogram shows


def invert_ground(
    problem: Problem, controls: Controls, covariance: Covariance | None, progress: Progress
) -> Iterator[Iterate]:
    """Invert for smooth ground with edges, and yield the model after each iteration.

    A `covariance` is held as that of the smooth part, with its data nugget.
    """
    with Workers(controls.threads, progress) as workers:
        solver = Solver(Model(problem, controls, covariance), workers)
        for number in range(controls.iterations):
            before = solver.ground.whole
            yield solver.iterate(number)
            if number > SHARP_ITERATIONS and rms(solver.ground.whole - before) < SETTLED:
                return


@dataclass(frozen=True)
class Ground:
    """A `whole` field of ln slowness, and its part that is `edges`. `pull` is the prior's precision times the whole."""

    whole: Floats
    edges: Floats
    pull: Floats

    def toward(self, other: "Ground", share: float) -> "Ground":
        """The ground that lies this share of the way to another."""
        pairs = zip(vars(self).values(), vars(other).values(), strict=True)
        return Ground(*(own + share * (its - own) for own, its in pairs))


@dataclass(frozen=True)
class Step:
    """What one iteration holds fixed."""

    linear: Linearised
    weights: Floats  # of the times, below 1 for outliers
    floor: float  # the least sd of a time, in seconds
    corrected: Floats | float  # the delays that are taken from the times, in seconds
    further: dict[str, Block]  # unknowns beyond the ground and the usual delays


class Solver:
    """The loop's state: the ground and its rays, the delays, the hyperparameters, and the survey's likely errors."""

    def __init__(self, model: Model, workers: Workers) -> None:
        problem = model.problem
        self._model = model
        self._workers = workers
        self._values = dict(model.start)
        self._slowness = model.slowness(np.log(problem.first_model(model.controls)) - model.expected)
        self._rays = problem.first_rays(self._slowness, model.controls)
        start = model.free * (np.log(self._slowness) - model.expected)
        self.ground = self._before = Ground(start, start, 0 * start)
        self._delays: Floats = np.zeros(len(problem.times))  # all of them, whether they are reported or not
        self._statics: Floats = np.zeros(0)
        self._averaged: Averaged | None = None

    def iterate(self, number: int) -> Iterate:
        """Take the iteration of this number, from 0, and return its model."""
        model = self._model
        errors = model.problem.errors
        loose = number < LOOSE_ITERATIONS
        weights, floor = self._reweighted(number)
        if loose and DATA_NUGGET in model.bounds:
            self._values[DATA_NUGGET] = floor**2
        variance = model.noise_variance(self._values[DATA_NUGGET], floor) / weights**2
        linear = Linearised(model, self._slowness, self._rays, Stack(model.problem.groups, variance))
        # Weighed before the edges have formed, an error would explain what they have yet to, and would then stay.
        if errors and number >= SHARP_ITERATIONS and not (number - SHARP_ITERATIONS) % WEIGHING_ITERATIONS:
            self._averaged = self._weighed(errors, linear, variance)

        # Reweighting creeps, so the edges are taken from one step further on.
        ahead = self._before.toward(self.ground, 1 if loose else 2).edges
        edges = Edges.of(model.grid.shape, ahead, model.cells_across, TYPICAL_STEP * SHARPENING**number)
        step = Step(linear, weights, floor, *self._systematic(linear))
        target = self._solved(step, edges)
        if number >= LOOSE_ITERATIONS - 1 and (number < SHARP_ITERATIONS - 2 or number % 2):
            self._fit_hyperparameters(step, target)
        self._move_toward(target, edges, variance)
        return self._result(weights)

    def _reweighted(self, number: int) -> tuple[Floats, float]:
        """Each time's robust weight, and the least sd that a time has in this iteration, in seconds."""
        problem = self._model.problem
        controls = self._model.controls
        residual = problem.relative_weights * (problem.times - self._rays.times - self._delays)
        weights = robust_weights(controls.norm, residual, 0 if number else controls.first_outlier_limit(problem))
        if number >= LOOSE_ITERATIONS and controls.norm != "l2":  # a blunder counts for less the further out it is
            limit = outlier_limit(residual, self._model.typical_time)
            weights *= limit / np.maximum(np.abs(residual), limit)
        return weights, MIN_MISFIT_SHARE * rms(weights * residual)

    def _weighed(self, errors: ErrorModel, linear: Linearised, variance: Floats) -> Averaged:
        """The posterior of the survey's systematic errors, against any believable ground.

        The ground's level acts through the rays' lengths alone. Through the model's own times it would scale the
        contrasts at no cost, so that a false time zero, with slower ground, would seem to explain them.
        """
        model = self._model
        problem = model.problem
        ground = self.ground.whole
        blocks = linear.blocks(
            Centred(believable_ground(model, self._values, ground)),
            self._values,
            level=Block.unit(linear.columns(LEVEL_SD * problem.uniform * problem.distance[:, None])),
            bending=Block.unit(linear.columns(linear.bending_errors)),
        )
        by_paths = BENDING_ERROR_SHARE**2 * (linear.gain**2 + rms(linear.gain) ** 2)
        kriging = Kriging(blocks, blocks.matrix, linear.variance(variance + by_paths), Known.none(), self._workers)
        data = linear.data() - blocks.blocks["ground"].columns.sum(axis=1) * ground.mean()
        equations = kriging.normal_equations(data, linear.columns(errors.columns).toarray(), WEIGHING_TOLERANCE_SDS)
        return average_hypotheses(*equations, errors.prior)

    def _systematic(self, linear: Linearised) -> tuple[Floats | float, dict[str, Block]]:
        """The delays of the errors that are corrected; or, until those are weighed, a block of all the errors."""
        if not (errors := self._model.problem.errors):
            return 0.0, {}
        if self._averaged:
            return errors.columns @ correction(errors, self._averaged), {}
        prior = Independent(LOOSE_ERROR_SHARE * errors.prior.variance)
        return 0.0, {"errors": Block(prior, linear.columns(errors.columns))}

    def _covariances(self, step: Step, edges: Edges, changes: Hyperparameters) -> tuple[Blocks, Floats]:
        """The prior of all the unknowns and the variance of each datum, once these `changes` are made."""
        model = self._model
        values = {**self._values, **changes}
        variance = model.noise_variance(values[DATA_NUGGET], step.floor) / step.weights**2
        blocks = step.linear.blocks(Sum([model.smooth(values), edges]), values, **step.further)
        return blocks, step.linear.variance(variance)

    def _solved(self, step: Step, edges: Edges) -> Ground:
        """The ground that solves the linearised problem. The delays are set to those that go with it."""
        model = self._model
        blocks, variance = self._covariances(step, edges, {})
        system = System(blocks.matrix, variance, blocks, self._workers)
        data = step.linear.data(step.corrected) / system.sd
        pulls = system.matrix.T @ system.solve(data[:, None], WEIGHING_TOLERANCE_SDS)
        unknowns = blocks.split(blocks.apply(pulls)[:, 0])

        columns = dict(model.delay_columns)
        if model.problem.errors and step.further:
            columns["errors"] = model.problem.errors.columns
        self._delays = np.asarray(step.corrected + sum(columns[name] @ unknowns[name] for name in columns))
        self._statics = unknowns.get(STATIC, self._statics)
        pull = blocks.split(pulls[:, 0])["ground"]
        return Ground(unknowns["ground"], edges.apply(pull), pull)

    def _fit_hyperparameters(self, step: Step, ground: Ground) -> None:
        """Take one step of Fisher scoring, which weighs the smooth part and each kind of noise against the edges.

        Those are any believable edges. Held as they are, they would lose all that they have yet to explain.
        """
        bounds = dict(self._model.bounds)
        if nugget := bounds.get(DATA_NUGGET):  # below the floor it has no effect, and could not be brought back
            bounds[DATA_NUGGET] = replace(nugget, low=min(max(step.floor**2, nugget.low), nugget.high))
        space = ParameterSpace(bounds)
        covariances = partial(self._covariances, step, believable_edges(self._model, ground.edges))
        data = step.linear.data(step.corrected)
        seed = self._model.controls.seed
        likelihood = Likelihood(covariances({})[0].matrix, data, covariances, space, seed, self._workers)
        self._values |= space.values(LikelihoodPoint(likelihood, space.vector(self._values)).step()[0])

    def _move_toward(self, target: Ground, edges: Edges, variance: Floats) -> None:
        """Move the ground toward the target, by a step that is halved until it lowers the objective."""
        model = self._model
        problem = model.problem
        start = self._before = self.ground
        change = target.whole - start.whole
        of_edges = target.edges - start.edges
        # The smooth part's precision is known only through the pulls, of which the older may be of other values.
        curvature = edges.penalty(of_edges) + max(float((change - of_edges) @ (target.pull - start.pull)), 0)

        def objective(rays: Rays, share: float) -> float:
            """Minus twice the log posterior density, but for a constant. The prior's part is taken about the target."""
            misfit = np.sum((problem.times - self._delays - rays.times) ** 2 / variance)
            return float(misfit - 2 * (1 - share) * change @ target.pull + (1 - share) ** 2 * curvature)

        at_start = objective(self._rays, 0)
        for share in model.controls.allowed_fraction(change * model.free) / 2 ** np.arange(HALVINGS + 1):
            self.ground = start.toward(target, share)
            self._slowness = model.slowness(self.ground.whole)
            self._rays = problem.rays(self._slowness, model.controls.secondary)
            if objective(self._rays, share) < at_start:
                return

    def _result(self, weights: Floats) -> Iterate:
        model = self._model
        values = self._values
        errors = model.problem.errors
        variance = model.noise_variance(values[DATA_NUGGET])
        noise = float(np.sqrt(np.median(variance)))
        found = None
        delays: Floats | float = 0.0
        if errors and (averaged := self._averaged):
            state = ErrorState(correction(errors, averaged), averaged.mean_square, values[STATIC], values[ANGLE])
            found = SurveyErrors(errors, state, averaged, reported_statics(errors, self._statics, noise))
            delays = found.delays[errors.rays]
        residual = model.problem.times - delays - self._rays.times
        posterior = GroundPosterior(
            model, dict(values), self.ground.whole, self._slowness, self._rays, variance / weights**2, residual, found
        )
        return Iterate(self._slowness, self._rays, noise, {}, model.covariance(values), posterior, None, delays, found)
