"""The posterior of the ground, as an ensemble. The interval, the sd and the simulations are all taken from it.

Each member is drawn from the prior with data of its own, and is then conditioned as the estimate was, on the estimate's
rays. The prior of edges is wider than the Gaussian that touches it at the estimate, which would hold each where it is.
"""

from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from tuitomo.engine.geostat.blocks import Block, Blocks, Independent, Scaled, Sum
from tuitomo.engine.geostat.deformation import deform
from tuitomo.engine.geostat.kriging import BLOCK_SIZE, Kriging
from tuitomo.engine.inversion.core.edges import Edges
from tuitomo.engine.inversion.core.model import Linearised, Model, Traced
from tuitomo.engine.inversion.core.noise import bending_errors
from tuitomo.engine.inversion.core.prior import Hyperparameters
from tuitomo.engine.inversion.core.voids import VOID_CONTRAST, possible_voids
from tuitomo.engine.inversion.stacking import Stack
from tuitomo.engine.inversion.wavelength import blurred_sd
from tuitomo.engine.survey_errors.estimates import SurveyErrors
from tuitomo.engine.threads import Workers
from tuitomo.survey.arrays import Floats, Mask
from tuitomo.survey.progress import Progress

CELL_SHARE = 0.25  # of the squared step to its neighbours, by which a point in a cell differs from the cell's mean
LATERAL_SHARE = 2.1  # the sd of a change from hole to hole at all depths, over the mean one that the rays show


def within_cells(shape: tuple[int, ...], field: Floats) -> Floats:
    """The variance, (cells,), with which a point in each cell of a field differs from the cell's mean."""
    steps = [np.gradient(field.reshape(shape), axis=axis) for axis, count in enumerate(shape) if count > 1]
    return CELL_SHARE * np.ravel(sum(step**2 for step in steps) + np.zeros(shape))


@dataclass(frozen=True)
class Fit:
    """A model's estimate `at`, with the hyperparameters and the `variance` of each time (s²) that go with it."""

    model: Model
    values: Hyperparameters
    widening: dict[str, Floats]  # of each static's variance
    at: Traced
    variance: Floats

    @cached_property
    def lateral(self) -> Floats:
        """The fields, (cells, modes), whose sum with unit Gaussian weights is a change from hole to hole at all depths.

        Straight rays between two holes cannot see one. It is expected to be in proportion to the changes from hole to
        hole that were seen, so it is small in beds.
        """
        model = self.model
        grid = model.grid
        levels = self.at.ground.reshape(-1, grid.nz)
        seen = np.mean(np.abs(levels - np.median(levels, axis=0)))
        across = ((grid.centres - grid.corner) / grid.sides)[:, :-1]
        cosines = np.hstack([np.cos(np.pi * order * across) / order for order in (1, 2, 3)])  # as a contact's fall off
        per_slowness = model.problem.uniform / self.at.slowness[:, None] if model.prior.logarithmic else 1
        return np.asarray(LATERAL_SHARE * seen * cosines * per_slowness)

    def blocks(self, linear: Linearised, edge_share: float, **further: Block) -> Blocks:
        """All the unknowns, with the errors that come of fine structure, which the estimate leaves out.

        The ground is any that is like the estimate. Believable edges have this share of their variance in it.
        """
        model = self.model
        shape = model.grid.shape
        like = None
        if edge_share:
            like = Scaled(Edges.like(shape, self.at.ground), np.sqrt([edge_share]))
        ground = Sum([model.ground_prior(self.values, like), Independent(within_cells(shape, self.at.ground))])
        further["bending"] = Block.unit(linear.columns(bending_errors(model.problem, linear.gain)))
        return linear.blocks(ground, self.values, self.widening, **further)


@dataclass(frozen=True)
class Spread:
    """How far each cell's slowness may be from the estimate, in s/m."""

    sd: Floats
    interval: Floats  # (2, cells): the ends of the 95 % interval
    ratio_sd: Floats  # of ln(Vh / Vv); empty unless that was inverted for


@dataclass(frozen=True)
class Simulated:
    """Conditional simulations of the slowness, and how well each fits the times."""

    slowness: Floats  # (realisations, cells), in s/m
    misfits: Floats  # each realisation's RMS misfit in seconds, on the rays of the estimate
    deformed: Floats  # (cells,): the slowness that gradual deformation makes of them all
    best: int  # the realisation whose residuals have the least absolute sum
    log_ratios: Floats  # (realisations, cells); no columns where the ratio was not inverted for


@dataclass(frozen=True)
class Posterior:
    """The posterior about an estimate. Nothing is computed until it is asked for."""

    estimate: Fit
    residual: Floats  # the corrected times less the model's, in seconds
    survey_errors: SurveyErrors | None

    @cached_property
    def fit(self) -> Fit:
        """The estimate with no bounds, at which the times would say nothing of a cell. Members are clipped instead."""
        model = copy(self.estimate.model)
        model.controls = replace(model.controls, bounds=(0.0, np.inf))
        at = self.estimate.at
        ground = np.where(model.free, model.ground_of(at.slowness), at.ground)
        return replace(
            self.estimate, model=model, at=replace(at, unknowns=np.append(ground, at.unknowns[len(ground) :]))
        )

    def _slowness(self, ground: Floats) -> Floats:
        model = self.fit.model
        slowness = model.slowness(ground)
        return np.where(model.free, np.clip(slowness, *self.estimate.model.controls.bounds), slowness)

    def _system(self, stack: Stack) -> tuple[Blocks, Floats]:
        """All the unknowns, and the variance of each datum."""
        fit = self.fit
        linear = Linearised(fit.model, fit.at, stack)
        # The estimate knows of no lateral change, so no datum tells of one here. `errors` allows for that.
        further = {"lateral": Block.unit(linear.columns(np.zeros((len(fit.variance), fit.lateral.shape[1]))))}
        if errors := self.survey_errors:
            further["errors"] = Block(Independent(errors.averaged.mean_square), linear.columns(errors.model.columns))
            further["unweighed"] = Block.unit(linear.columns(errors.model.unweighed_columns))
        blocks = fit.blocks(linear, max(1 - fit.model.smooth_share(fit.values), 0), **further)
        return blocks, linear.variance(fit.variance)

    def errors(self, part: slice, progress: Progress) -> Floats:
        """What each member in `part` adds to the unknowns, as (members, unknowns).

        Parts from `kriging.batches` give the same rows in any process.
        """
        model = self.fit.model
        blocks, variance = self._system(Stack(model.problem.groups, self.fit.variance))
        with Workers(model.controls.threads, progress) as workers:
            kriging = Kriging(blocks, blocks.matrix, variance, workers)
            errors = kriging.errors(part, model.controls.seed)
            # Of a lateral change, the estimate would have drawn what the rays see.
            seen = kriging.estimate(blocks.blocks["ground"].columns @ self.fit.lateral).T
        errors -= errors[:, blocks.places["lateral"]] @ seen.astype(errors.dtype)
        return errors

    def _fields(self, errors: Floats) -> Floats:
        """What each member adds to the ground, (members, cells), with what is too fine for the waves to see."""
        model = self.fit.model
        slowness = self.fit.at.slowness
        ground, level, lateral = (errors[:, self._blocks.places[name]] for name in ("ground", "level", "lateral"))
        fields = ground + level + lateral @ self.fit.lateral.T.astype(errors.dtype)
        if period := model.problem.period:
            hidden = blurred_sd(model.grid, slowness, model.problem.free, period) / slowness
            hidden[model.problem.constraints.cells] = 0
            fields += hidden * np.random.default_rng([model.controls.seed, 1]).standard_normal(fields.shape)
        fields *= model.free
        return np.asarray(fields)

    @cached_property
    def _blocks(self) -> Blocks:
        return self._system(Stack(None, self.fit.variance))[0]

    def _ratios(self, errors: Floats) -> Floats:
        """What each member adds to ln(Vh / Vv); no columns unless that was inverted for."""
        return errors[:, self._blocks.places.get("ratio", slice(0))]

    @cached_property
    def voids(self) -> Mask:
        """The cells that may be in a void."""
        return possible_voids(self.fit.model, self.fit.at, self.fit.variance)

    def _members(self, fields: Floats) -> Floats:
        """The slowness of each member, from all the `_fields`. In every other one, any possible void is one."""
        model = self.fit.model
        depth = np.random.default_rng([model.controls.seed, 2]).uniform(0, VOID_CONTRAST, len(fields))
        depth[::2] = 0
        members = (self.fit.at.ground + field + self._as_voids(one) for field, one in zip(fields, depth, strict=True))
        return np.array([self._slowness(ground) for ground in members])  # one by one, for the memory's sake

    def _as_voids(self, depth: float) -> Floats:
        """The change of the ground that raises ln slowness by `depth` in the possible voids."""
        model, slowness = self.fit.model, self.fit.at.slowness
        return model.ground_of(slowness * np.exp(depth * self.voids)) - model.ground_of(slowness)

    def spread(self, progress: Progress) -> Spread:
        """The sd and the 95 % interval of each cell's slowness. The sd is zero in air and at exact known values."""
        at = self.fit.at
        errors = self.errors(slice(0, BLOCK_SIZE), progress)
        fields = self._fields(errors)
        reach = 1.96 * np.sqrt(np.mean(fields**2, axis=0, dtype=float))
        # Quantiles of so few members would be noisy. They are Gaussian, but for the half that have the voids.
        interval = at.ground - reach, at.ground + np.maximum(reach, self._as_voids(0.95 * VOID_CONTRAST))
        members = self._members(fields)
        logarithmic = self.fit.model.prior.logarithmic
        departures = at.slowness * np.log(members / at.slowness) if logarithmic else members - at.slowness
        sd, ratio_sd = (np.sqrt(np.mean(one**2, axis=0, dtype=float)) for one in (departures, self._ratios(errors)))
        return Spread(sd, self._slowness(np.array(interval)), ratio_sd)

    def simulated(self, errors: Floats) -> Simulated:
        """The simulated models, from the `errors` of all the simulations.

        A member's misfit is on the estimate's rays, with its own errors of the survey, and with no void.
        """
        fit = self.fit
        sd = np.sqrt(fit.variance)
        fields = self._fields(errors)
        changes = (self._slowness(fit.at.ground + fields) - fit.at.slowness) @ fit.at.rays.matrix.T
        for name in self._blocks.places:
            if name in ("ratio", "tilt", "errors", "unweighed", *fit.model.delays.statics):
                changes += errors[:, self._blocks.places[name]] @ self._blocks.blocks[name].columns[: len(sd)].T
        left = self.residual - changes
        deformed = self._members((deform(self.residual / sd, changes / sd) @ fields)[None])[0]
        best = int(np.argmin(np.abs(left / sd).sum(axis=1)))
        anisotropy = self.fit.at.anisotropy
        ratios = self._ratios(errors) + (np.log(anisotropy.ratio).ravel() if anisotropy else 0)
        misfits = np.sqrt(np.mean(left**2, axis=1))
        return Simulated(self._members(fields).astype(np.float32), misfits, deformed, best, ratios.astype(np.float32))
