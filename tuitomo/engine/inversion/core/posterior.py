"""The posterior of the ground, as an ensemble. The interval, the sd and the simulations are all taken from it.

Each member is drawn from the prior with data of its own, and is then conditioned as the estimate was, on the estimate's
rays. The prior is wider than the Gaussian that touches it at the estimate, which would hold each edge where it is.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tuitomo.engine.geostat.deformation import deform
from tuitomo.engine.geostat.kriging import BLOCK_SIZE, Known, Kriging
from tuitomo.engine.inversion.core.blocks import Block, Blocks, Gaussian, Independent, Sum
from tuitomo.engine.inversion.core.edges import Edges, step_variance, structure_tensor
from tuitomo.engine.inversion.core.model import Hyperparameters, Linearised, Model
from tuitomo.engine.inversion.core.voids import VOID_CONTRAST, possible_voids
from tuitomo.engine.inversion.posterior import Simulated, Spread
from tuitomo.engine.inversion.ray_errors import LATERAL_WEIGHTS
from tuitomo.engine.inversion.stacking import Stack
from tuitomo.engine.inversion.wavelength import blurred_sd
from tuitomo.engine.rays.tracer import Rays
from tuitomo.engine.survey_errors.estimates import SurveyErrors
from tuitomo.engine.threads import Workers
from tuitomo.survey.arrays import Floats, Ints, Mask
from tuitomo.survey.progress import Progress

EDGE_REACH_CELLS = 2.0  # an edge may lie anywhere within about so many cells of where it is drawn,
EDGE_TURNING = 0.2  # and this share of its variance is in any direction
EDGE_WIDENING = 2.0  # a step's mean variance over its likeliest one
CELL_SHARE = 0.3  # of the squared step to its neighbours, by which a point in a cell differs from the cell's mean
LATERAL_SHARE = 0.8  # the sd of the change from hole to hole that rays cannot see, over the mean one that they do


def believable_edges(model: Model, field: Floats) -> Edges:
    """The prior of any edges that are like those of this field: higher or lower, moved a little, or turned."""
    shape = model.grid.shape
    squares, directions = np.linalg.eigh(structure_tensor(shape, field, EDGE_REACH_CELLS))
    squares = np.maximum(squares + EDGE_TURNING * squares.sum(axis=1, keepdims=True), 0)
    return Edges(shape, directions, EDGE_WIDENING * step_variance(squares, model.cells_across))


def believable_ground(model: Model, values: Hyperparameters, ground: Floats) -> Gaussian:
    """The prior of any ground that is like this one. What was drawn as a smooth change may be an edge too."""
    shape = model.grid.shape
    steps = [np.gradient(ground.reshape(shape), axis=axis) for axis, count in enumerate(shape) if count > 1]
    within_cells = Independent(CELL_SHARE * np.ravel(sum(step**2 for step in steps) + np.zeros(shape)))
    return Sum([model.smooth(values), believable_edges(model, ground), within_cells])


@dataclass(frozen=True)
class GroundPosterior:
    """The posterior about an estimate. Nothing is computed until it is asked for."""

    model: Model
    values: Hyperparameters
    ground: Floats
    slowness: Floats  # (cells,), in s/m
    rays: Rays
    variance: Floats  # of each time, in s²
    residual: Floats  # the corrected times less the model's, in seconds
    survey_errors: SurveyErrors | None

    @property
    def shape(self) -> tuple[int, ...]:
        """That of the grid."""
        return self.model.grid.shape

    @cached_property
    def _lateral(self) -> Floats:
        """The fields, (cells, 3), whose sum with unit Gaussian weights is a change from hole to hole at all depths.

        Straight rays between two holes cannot see one. It is expected to be about as large as the changes from hole to
        hole that were seen, so it is small in beds.
        """
        grid = self.model.grid
        ground = self.ground.reshape(grid.shape)
        seen = np.mean(np.abs(ground - np.median(ground, axis=0)))
        across = ((grid.centres - grid.corner) / grid.sides)[:, :1]
        cosines = np.cos(np.pi * across * np.arange(1, 4)) * LATERAL_WEIGHTS
        return np.asarray(LATERAL_SHARE * seen * cosines * (self.model.problem.uniform / self.slowness)[:, None])

    def _linearised(self, groups: Ints | None) -> tuple[Linearised, Blocks]:
        """The data, with these `groups` of rays averaged, and all the unknowns."""
        model = self.model
        linear = Linearised(model, self.slowness, self.rays, Stack(groups, self.variance))
        # Bent rays seem to see a little of the lateral change, but their paths are not known well enough for that.
        by_straight_rays = model.straight @ ((self.slowness * model.problem.free)[:, None] * self._lateral)
        further = {
            "lateral": Block.unit(linear.columns(by_straight_rays, self._lateral)),
            "bending": Block.unit(linear.columns(linear.bending_errors)),
        }
        if errors := self.survey_errors:
            further["errors"] = Block(Independent(errors.state.mean_square), linear.columns(errors.model.columns))
        return linear, linear.blocks(believable_ground(model, self.values, self.ground), self.values, **further)

    def errors(self, part: slice, progress: Progress) -> Floats:
        """What each member in `part` adds to the unknowns, as (members, unknowns)."""
        controls = self.model.controls
        linear, blocks = self._linearised(self.model.problem.groups)
        with Workers(controls.threads, progress) as workers:
            kriging = Kriging(blocks, blocks.matrix, linear.variance(self.variance), Known.none(), workers)
            return kriging.errors(blocks.sampler(), part.stop - part.start, controls.seed, part.start)

    def _fields(self, errors: Floats, blocks: Blocks) -> Floats:
        """What each member adds to the ground, (members, cells), with what is too fine for the waves to see."""
        model = self.model
        fields = errors[:, blocks.places["ground"]] + errors[:, blocks.places["lateral"]] @ self._lateral.T
        if period := model.problem.period:
            hidden = blurred_sd(model.grid, self.slowness, model.problem.free, period) / self.slowness
            hidden[model.problem.constraints.cells] = 0
            fields += hidden * np.random.default_rng([model.controls.seed, 1]).standard_normal(fields.shape)
        return np.asarray(fields * model.free)

    @cached_property
    def voids(self) -> Mask:
        """The cells that may be in a void."""
        return possible_voids(self.model, self.slowness, self.rays, self.variance)

    def _members(self, fields: Floats) -> Floats:
        """The slowness of each member, from all the `_fields`. In every other one, any possible void is one."""
        depth = np.random.default_rng([self.model.controls.seed, 2]).uniform(0, VOID_CONTRAST, len(fields))
        depth[::2] = 0
        return self.model.slowness(np.log(self.slowness) - self.model.expected + fields + np.outer(depth, self.voids))

    def spread(self, progress: Progress) -> Spread:
        """The sd and the 95 % interval of each cell's slowness."""
        fields = self._fields(self.errors(slice(0, BLOCK_SIZE), progress), self._linearised(None)[1])
        ground = np.log(self.slowness) - self.model.expected
        reach = 1.96 * np.sqrt(np.mean(fields**2, axis=0, dtype=float))
        # Quantiles of so few members would be noisy. They are Gaussian, but for the half that have the voids.
        interval = ground - reach, ground + np.maximum(reach, 0.95 * VOID_CONTRAST * self.voids)
        sd = self.slowness * np.sqrt(np.mean(np.log(self._members(fields) / self.slowness) ** 2, axis=0))
        return Spread(sd, np.zeros(0), self.model.slowness(np.array(interval)))

    def simulated(self, fields: Floats) -> Simulated:
        """The simulated models, from the `errors` of all the simulations. Misfits are on the estimate's rays."""
        sd = np.sqrt(self.variance)
        blocks = self._linearised(None)[1]
        changes = (blocks.matrix[: len(sd)] @ fields.T).T
        fields = self._fields(fields, blocks)
        left = self.residual - changes
        deformed = self._members((deform(self.residual / sd, changes / sd) @ fields)[None])[0]
        best = int(np.argmin(np.abs(left / sd).sum(axis=1)))
        members = self._members(fields).astype(np.float32)
        return Simulated(members, np.sqrt(np.mean(left**2, axis=1)), deformed, best, np.zeros((len(fields), 0)))
