"""The damped Gauss-Newton loop, which finds the likeliest ground and survey. Each iteration:

1. takes the variances of any edges from the present ground, and those of the times from their residuals;
2. takes a step of the hyperparameters toward their likeliest values;
3. now and then weighs which systematic errors the survey has, with the ground integrated out;
4. solves the linearised problem;
5. moves toward that solution, as far as the objective falls on newly traced rays.

The first iterations fit loosely, so that the rays settle. The next fit the smooth ground alone. Under a prior with
edges, those then take over ground that looks sharp, and are sharpened step by step.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from tuitomo.engine.geostat.blocks import Block, Blocks, Independent
from tuitomo.engine.geostat.likelihood import Likelihood, LikelihoodPoint
from tuitomo.engine.geostat.parameters import ParameterBounds, ParameterSpace
from tuitomo.engine.geostat.system import System
from tuitomo.engine.inversion.core.edges import Edges, edges_penalty, looks_sharp
from tuitomo.engine.inversion.core.iterate import Iterate
from tuitomo.engine.inversion.core.model import SMOOTH, Linearised, Model, Traced
from tuitomo.engine.inversion.core.posterior import Fit, Posterior
from tuitomo.engine.inversion.core.prior import GroundPrior, Hyperparameters
from tuitomo.engine.inversion.core.weighing import weigh_errors
from tuitomo.engine.inversion.norms import robust_weights
from tuitomo.engine.inversion.problem import MIN_MISFIT_SHARE, Controls, Problem
from tuitomo.engine.inversion.stacking import Stack
from tuitomo.engine.survey_errors.averaging import Averaged, student_variance
from tuitomo.engine.survey_errors.estimates import SurveyErrors, correction, outlier_limit, statics_stand_out
from tuitomo.engine.survey_errors.statics import STATION
from tuitomo.engine.survey_errors.terms import ErrorModel
from tuitomo.engine.threads import Workers
from tuitomo.survey.arrays import Floats, rms
from tuitomo.survey.covariance import DATA_NUGGET
from tuitomo.survey.progress import Progress

LOOSE_ITERATIONS = 2  # in which the rays are too far off to show the noise; on fixed rays there is one
STAGE_ITERATIONS = 4  # in which the smooth ground forms, and then again the edges
WEIGHING_INTERVAL = 2  # iterations, in which the ground and its rays answer a correction
SMOOTH_SHARE = 0.15  # of its sd that the smooth part keeps in sharp ground, within a factor of about e
LOOSE_ERROR_SHARE = 0.1  # of their prior variance: with more, errors would take the place of the rays' bending
STATIC_FREEDOM = 1  # of Student's t for statics: with lighter tails, one bad trigger would be drawn as an edge
HALVINGS = 3  # of a step that does not lower the objective
SETTLED = 0.003  # the loop ends once the RMS change of the ground is less, which no tomogram shows


def invert_ground(problem: Problem, controls: Controls, prior: GroundPrior, progress: Progress) -> Iterator[Iterate]:
    """Invert under this prior of the ground, and yield the model after each iteration."""
    with Workers(controls.threads, progress) as workers:
        solver = Solver(Model(problem, controls, prior), workers)
        for number in range(solver.first, solver.first + controls.iterations):
            yield solver.iterate(number)
            if number > solver.formed and solver.settled:
                return


def posterior_about(problem: Problem, controls: Controls, prior: GroundPrior, step: Iterate) -> Posterior:
    """The posterior about a model that another solver has found, with its noise and anisotropy held."""
    problem = replace(problem, anisotropy=step.anisotropy or problem.anisotropy)
    model = Model(problem, replace(controls, start=step.slowness), replace(prior, ratio=None))
    at = model.first()
    values = {**prior.values, **model.delays.start}
    fit = Fit(model, values, {}, at, problem.variance(step.noise**2, False))
    return Posterior(fit, problem.times - at.rays.times, None)


@dataclass(frozen=True)
class Ground:
    """The `unknowns` of a `Traced` model, and their part that is `edges`. `pull` is the precision times them."""

    unknowns: Floats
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
    """The loop's state: the ground and its rays, the delays, the hyperparameters, and the survey's likely errors.

    Iterations are numbered from `first`, and the ground has `formed` by the one of that number. A warm start has formed
    already.
    """

    def __init__(self, model: Model, workers: Workers) -> None:
        problem = model.problem
        controls = model.controls
        self._model = model
        self._workers = workers
        self._values = {**model.prior.values, **model.delays.start, **controls.delay_variances}
        self._bounds = {**model.prior.bounds, **model.delays.bounds}
        self._at = model.first()
        self._ground = self._before = Ground(self._at.unknowns, self._at.ground, 0 * self._at.unknowns)
        self._delays: Floats = problem.known_delays + np.zeros(len(problem.times))  # reported or not
        self._statics = dict[str, Floats]()
        self._corrects_statics = bool(problem.errors)  # until they are weighed
        self._widening = dict[str, Floats]()
        self._averaged: Averaged | None = None
        self._last_step: Floats | float = 0.0  # of the hyperparameters
        self._reach: Floats | float = np.inf  # of the next
        self._gain = np.inf  # the fall in deviance that the last step of the hyperparameters promised

        self._loose = LOOSE_ITERATIONS if problem.bends(controls) else 1
        self._smooth = self._loose + STAGE_ITERATIONS
        formed = self._smooth + STAGE_ITERATIONS if model.prior.edges else self._loose + 2
        self.first = formed if controls.warm else 0
        self.formed = min(formed, self.first + controls.iterations - 1)

    @property
    def settled(self) -> bool:
        """Whether the last iteration hardly changed the ground, nor any hyperparameters that are wanted themselves."""
        change = rms(self._ground.unknowns - self._before.unknowns)
        return change < SETTLED and (self._gain < 1 or not self._model.prior.thorough)

    def iterate(self, number: int) -> Iterate:
        """Take the iteration of this number, and return its model."""
        model = self._model
        errors = model.problem.errors
        loose = number < min(self._loose, self.formed)
        weights, unblundered, floor = self._reweighted(number, loose)
        stack = Stack(model.problem.groups, self._variance(self._values, weights, floor))
        linear = Linearised(model, self._at, stack, hold_anisotropy=loose)  # it would take up the rays' error
        if model.prior.edges and number == max(self._smooth, self.first):
            self._start_edges(number)
        sharp = SMOOTH in self._values
        if not loose and (not sharp or number <= self.formed or self._gain > 1):
            # The weights of l1 favour whichever times the ground has fitted, so the noise would come out too low.
            plain = unblundered if model.controls.norm == "l1" else weights
            self._fit_hyperparameters(Step(linear, plain, floor, *self._systematic(linear, 1)))

        # Weighed before the edges have formed, an error would explain what they have yet to, and would then stay.
        if errors and number >= self.formed and not (number - self.formed) % WEIGHING_INTERVAL:
            self._weigh(errors, linear, self._variance(self._values, weights, floor))

        bluntness = 2 ** max(self._smooth + STAGE_ITERATIONS - number, 0)
        ahead = self._before.toward(self._ground, 2)  # reweighting creeps, so edges are taken from one step further on
        edges = Edges.of(model.grid.shape, ahead.edges, bluntness) if sharp else None
        # Edges must explain the times as well as they can with no error of the survey, before one is believed.
        systematic = self._systematic(linear, 0 if sharp else LOOSE_ERROR_SHARE)
        target = self._solved(Step(linear, weights, floor, *systematic), edges)
        self._move_toward(target, bluntness, self._variance(self._in_force, weights, floor))
        return self._result(weights)

    def _start_edges(self, number: int) -> None:
        """Hand the ground over to the edges, if it looks sharp. Ground that does not has formed already.

        The smooth part keeps its shape, and takes the ground back if its fitted variance grows. That fit alone would
        not do: edges that were drawn from the times always seem to explain them.
        """
        model = self._model
        if not looks_sharp(model.grid.shape, self._at.ground):
            self.formed = min(self.formed, number)
            return
        self._ground = self._before = Ground(self._at.unknowns, self._at.ground, 0 * self._at.unknowns)
        self._values[SMOOTH] = variance = SMOOTH_SHARE**2 * model.prior.variance(self._values)
        self._bounds = {name: bound for name, bound in self._bounds.items() if bound.error}
        self._bounds[SMOOTH] = ParameterBounds(1e-12, 4, (np.log(variance), 2.0), error=True)
        self._last_step, self._reach = 0.0, np.inf

    def _weigh(self, errors: ErrorModel, linear: Linearised, variance: Floats) -> None:
        """Decide which errors are corrected, and whether the statics are, given the `variance` of each time."""
        fit = Fit(self._model, self._values, self._widening, self._at, variance)
        self._averaged, statics = weigh_errors(fit, errors, linear, self._workers)
        self._widen(statics)
        noise = self._noise(self._values)
        self._corrects_statics = statics_stand_out(errors, errors.statics.by_trace(statics), noise)

    @property
    def _in_force(self) -> Hyperparameters:
        """The hyperparameters of the estimate. Statics that are not to be corrected count as the times' own noise.

        Left out, they would be drawn as ground. Kept, they would take the place of beds, and stay in the residuals.
        """
        if self._corrects_statics:
            return self._values
        names = self._model.delays.statics
        added = sum(self._values[name] * (2 if name == STATION else 1) for name in names)  # a ray has two stations
        nugget = self._values[DATA_NUGGET] + (added if DATA_NUGGET in self._bounds else 0)
        return self._values | dict.fromkeys(names, 0.0) | {DATA_NUGGET: nugget}

    def _variance(self, values: Hyperparameters, weights: Floats | float, floor: float) -> Floats:
        return self._model.problem.variance(values[DATA_NUGGET], self._model.prior.picked_sd, floor) / weights**2

    def _noise(self, values: Hyperparameters) -> float:
        """The sd of a typical time, in seconds."""
        return float(np.sqrt(np.median(self._variance(values, 1.0, 0.0))))

    def _reweighted(self, number: int, loose: bool) -> tuple[Floats, Floats, float]:
        """Each time's robust weight, the part of that for blunders, and the least sd (s) of a time in this iteration.

        That floor damps the step, so that the rays stay nearly valid and outliers are not fitted before they stand out.
        """
        problem = self._model.problem
        controls = self._model.controls
        residual = problem.relative_weights * (problem.times - self._at.rays.times - self._delays)
        weights = robust_weights(controls.norm, residual, 0 if number else controls.first_outlier_limit(problem))
        unblundered = np.ones(len(weights))
        if number and not loose and controls.norm != "l2":  # a blunder counts for less the further out it is
            limit = outlier_limit(residual, problem.typical_time)
            unblundered = limit / np.maximum(np.abs(residual), limit)
        weights *= unblundered
        gradual = problem.bends(controls) or controls.norm != "l2"
        return weights, unblundered, gradual * MIN_MISFIT_SHARE * rms(weights * residual)

    def _systematic(self, linear: Linearised, share: float) -> tuple[Floats | float, dict[str, Block]]:
        """The delays of the errors that are corrected. Until they are weighed, all have this share of their prior."""
        if not (errors := self._model.problem.errors):
            return 0.0, {}
        if self._averaged:
            return errors.columns @ correction(errors, self._averaged), {}
        prior = Independent(share * errors.prior.variance)
        return self._model.problem.known_delays, {"errors": Block(prior, linear.columns(errors.columns))}

    def _covariances(self, step: Step, edges: Edges | None, changes: Hyperparameters) -> tuple[Blocks, Floats]:
        """The prior of all the unknowns and the variance of each datum, once these `changes` are made."""
        values = {**self._values, **changes}
        blocks = step.linear.blocks(self._model.ground_prior(values, edges), values, self._widening, **step.further)
        return blocks, step.linear.variance(self._variance(values, step.weights, step.floor))

    def _solved(self, step: Step, edges: Edges | None) -> Ground:
        """The ground that solves the linearised problem. The delays are set to those that go with it."""
        model = self._model
        blocks, variance = self._covariances(step, edges, self._in_force)
        system = System(blocks.matrix, variance, blocks, self._workers)
        pulls = system.matrix.T @ system.solve((step.linear.data(step.corrected) / system.sd)[:, None])
        solution = blocks.apply(pulls)[:, 0]
        unknowns = blocks.split(solution)

        columns = dict(model.delays.columns)
        if model.problem.errors and step.further:
            columns["errors"] = model.problem.errors.columns
        self._delays = np.asarray(step.corrected + sum(columns[name] @ unknowns[name] for name in columns))
        self._statics = {name: unknowns[name] for name in model.delays.statics}
        if self._corrects_statics:
            self._widen(self._statics)
        own = len(self._ground.unknowns)
        pull = blocks.split(pulls[:, 0])["ground"]  # both are views
        pull -= pull.mean()
        unknowns["ground"] += unknowns["level"]
        return Ground(solution[:own], edges.apply(pull) if edges else 0 * pull, pulls[:own, 0])

    def _widen(self, statics: dict[str, Floats]) -> None:
        """Give each static the variance that Student's t has at its size."""
        self._widening = {
            name: student_variance(statics[name] ** 2 / self._values[name], STATIC_FREEDOM)
            for name in self._model.delays.statics
            if name in self._model.delays.bounds
        }

    def _fit_hyperparameters(self, step: Step) -> None:
        """Take one step of Fisher scoring, which weighs the smooth part and each kind of noise against any edges.

        Those are any believable edges. Held as they are, they would lose all that they have yet to explain.
        """
        model = self._model
        bounds = dict(self._bounds)
        if (nugget := bounds.get(DATA_NUGGET)) and not model.prior.picked_sd:
            # Below the floor it has no effect, and could not be brought back.
            bounds[DATA_NUGGET] = replace(nugget, low=min(max(step.floor**2, nugget.low), nugget.high))
        space = ParameterSpace(bounds)
        edges = Edges.like(model.grid.shape, self._ground.edges) if SMOOTH in self._values else None
        covariances = partial(self._covariances, step, edges)
        data = step.linear.data(step.corrected)
        likelihood = Likelihood(covariances({})[0].matrix, data, covariances, space, model.controls.seed, self._workers)
        vector = space.vector(self._values)
        moved, self._gain = LikelihoodPoint(likelihood, vector).step(self._reach)
        # Where the data say little, the curvature is too low and steps swing. After a swing, the next step is shorter.
        swung = (moved - vector) * self._last_step < 0
        self._reach = np.where(swung, np.abs(moved - vector - self._last_step) / 2, 1.5 * self._reach)
        self._last_step = moved - vector
        self._values |= space.values(moved)

    def _move_toward(self, target: Ground, bluntness: float, variance: Floats) -> None:
        """Step toward the target, halving the step until the objective falls. Any edges have this `bluntness`."""
        model = self._model
        sharp = SMOOTH in self._values
        last = self._ground.unknowns - self._before.unknowns
        start = self._before = self._ground
        change = target.unknowns - start.unknowns
        # The smooth part's precision is known only through the pulls, of which the older may be of other values.
        of_edges = (target.edges - start.edges) * sharp
        smooth = change - np.pad(of_edges, (0, len(change) - len(of_edges)))
        curvature = max(float(smooth @ (target.pull - start.pull)), 0)

        def objective(at: Traced, share: float) -> float:
            """Minus twice the log posterior, but for a constant. The smooth part is taken about the target."""
            misfit = np.sum((model.problem.times - self._delays - at.rays.times) ** 2 / variance)
            misfit += np.sum((model.known_rows @ at.ground - model.known_values) ** 2 / model.known_variance)
            if sharp:
                misfit += edges_penalty(model.grid.shape, start.edges + share * of_edges, bluntness)
            return float(misfit - 2 * (1 - share) * smooth @ target.pull + (1 - share) ** 2 * curvature)

        at_start = objective(self._at, 0)
        allowed = model.allowed_share(self._at.ground, target.unknowns[: model.grid.size])
        # Rays may swing between two sets of paths, each with its own delays. A step is shortened as it undoes the last.
        undoing = -float(change @ last) / (float(np.linalg.norm(change) * np.linalg.norm(last)) or 1)
        if model.problem.bends(model.controls):
            allowed /= 1 + max(undoing, 0)
        for share in allowed / 2 ** np.arange(HALVINGS + 1):
            self._ground = start.toward(target, share)
            self._at = model.traced(self._ground.unknowns, model.controls.secondary)
            if not model.problem.bends(model.controls) or objective(self._at, share) < at_start:
                return

    def _result(self, weights: Floats) -> Iterate:
        model = self._model
        at = self._at
        errors = model.problem.errors
        noise = self._noise(self._in_force)
        found = None
        delays: Floats | float = 0.0
        if errors and self._averaged:
            variances = {name: self._values[name] for name in model.delays.columns}
            found = SurveyErrors(errors, self._averaged, errors.statics.by_trace(self._statics), variances)
            delays = found.delays[errors.rays]
        fit = Fit(model, dict(self._in_force), self._widening, at, self._variance(self._in_force, weights, 0.0))
        posterior = Posterior(fit, model.problem.times - delays - at.rays.times, found)
        chosen, covariance = model.prior.chosen(self._in_force), model.prior.covariance(self._in_force)
        return Iterate(at.slowness, at.rays, noise, chosen, covariance, posterior, at.anisotropy, delays, found)
