"""The statistical model of one problem: its unknowns, their priors, and the data that they predict.

The times are t(m) + d + B θ + e. The ground m is the sum of a level, a smooth part and any edges, and may be
anisotropic. The delays d are those that rays share (noise.py), and θ holds the survey's systematic errors. Known
velocities are further data, with their own sds.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array, diags_array, eye_array, vstack
from scipy.special import expit

from tuitomo.engine.geostat.blocks import Block, Blocks, Centred, Independent, Modes, Scaled, Sum
from tuitomo.engine.geostat.system import Gaussian
from tuitomo.engine.inversion.core.noise import Delays
from tuitomo.engine.inversion.core.prior import GroundPrior, Hyperparameters
from tuitomo.engine.inversion.problem import MEAN_LOG_RATIO_SD, MIN_SLOWNESS_SHARE, TILT_SD, Controls, Problem
from tuitomo.engine.inversion.stacking import Stack
from tuitomo.engine.rays.tracer import Rays
from tuitomo.engine.survey_errors.statics import RECORD, SETTING
from tuitomo.survey.anisotropy import RATIO_BOUNDS, Anisotropy
from tuitomo.survey.arrays import Floats, Ints

SMOOTH = "smooth_variance"  # the name of the variance that is left to the smooth part, once there are edges
LEVEL_SD = 0.5  # of the whole ground, about that of the best uniform model. It is as good as free
GRADIENT_SD = 0.1  # of an even change from the top to the bottom, which would otherwise pass for a drift or a lean
MAX_GROUND = 20.0  # in ln slowness, which only keeps the numbers finite where data are senseless
BOUND_SOFTNESS = 0.01  # slowness flattens within about this share of a bound, so that the objective stays smooth


@dataclass(frozen=True)
class Traced:
    """Some `unknowns` of the ground, with the slowness (s/m), any anisotropy, and the rays that they give.

    The unknowns are the ground in each cell. Where anisotropy is inverted for, each cell's change of ln(Vh / Vv)
    follows, and then the change of the tilt in radians.
    """

    unknowns: Floats
    slowness: Floats
    anisotropy: Anisotropy | None
    rays: Rays

    @property
    def ground(self) -> Floats:
        """The unknowns that set the slowness, (cells,)."""
        return self.unknowns[: len(self.slowness)]


class Model:
    """The model of one problem under one prior of the ground. `free` is 1 in each cell that is inverted for."""

    def __init__(self, problem: Problem, controls: Controls, prior: GroundPrior) -> None:
        self.problem = problem
        self.controls = controls
        self.prior = prior
        self.grid = problem.tracer.grid
        self.delays = Delays(problem)
        self.straight = replace(problem, frozen=None, anisotropy=None).rays(np.ones(self.grid.size), None).matrix
        self._expected = problem.uniform + problem.trend + np.zeros(self.grid.size)

        known = problem.constraints
        self._held = problem.held
        self.free = np.isnan(self._held) * 1.0
        self.known_rows = csr_array(eye_array(self.grid.size, format="csr")[known.cells])
        self.known_values = self.ground_of(known.slowness, known.cells)
        self.known_variance = known.variance / (known.slowness if prior.logarithmic else problem.uniform) ** 2

    def ground_of(self, slowness: Floats, cells: Ints | slice = slice(None)) -> Floats:
        """The ground that has this slowness in these cells."""
        expected = self._expected[cells]
        return np.asarray(
            np.log(slowness / expected) if self.prior.logarithmic else (slowness - expected) / self.problem.uniform
        )

    def slowness(self, ground: Floats) -> Floats:
        """The slowness in s/m of this ground, (..., cells), within the bounds and with the cells that are held."""
        return np.where(self.free, self._bounded(ground)[0], self._held)

    def slope(self, ground: Floats) -> Floats:
        """The derivative of each cell's slowness by its ground."""
        return np.asarray(self._bounded(ground)[1] * self.problem.free)

    def _bounded(self, ground: Floats) -> tuple[Floats, Floats]:
        uniform = self.problem.uniform
        low, high = self.controls.bounds
        if self.prior.logarithmic:
            slowness = slope = self._expected * np.exp(np.clip(ground, -MAX_GROUND, MAX_GROUND))
        else:
            slowness, slope = self._expected + uniform * ground, np.full(len(self._expected), uniform)
            low = max(low, MIN_SLOWNESS_SHARE * uniform)
        for bound, inward in ((low, 1), (high, -1)):
            if 0 < bound < np.inf:
                width = inward * min(BOUND_SOFTNESS * bound, (high - low) / 10)
                inside = (slowness - bound) / width
                slowness, slope = bound + width * np.logaddexp(0, inside), slope * expit(inside)
        return np.clip(slowness, low, high), slope

    def first(self) -> Traced:
        """The starting model."""
        slowness = self.problem.first_model(self.controls)
        ground = self.problem.free * self.ground_of(slowness)
        unknowns = np.append(ground, np.zeros((self.grid.size + 1) * bool(self.prior.ratio)))
        return self.traced(unknowns, self.problem.first_nodes(slowness, self.controls))

    def traced(self, unknowns: Floats, secondary: int | None) -> Traced:
        """Trace the rays through these unknowns, with so many `secondary` nodes."""
        cells = self.grid.size
        slowness = self.slowness(unknowns[:cells])
        anisotropy = None
        if self.prior.ratio and (first := self.problem.anisotropy):
            ratio = first.ratio * np.exp(unknowns[cells:-1] * self.problem.free).reshape(self.grid.shape)
            anisotropy = replace(first, ratio=np.clip(ratio, *RATIO_BOUNDS), tilt=first.tilt + np.degrees(unknowns[-1]))
        rays = self.problem.rays(slowness, secondary, anisotropy, slopes=bool(anisotropy))
        return Traced(unknowns, slowness, anisotropy, rays)

    def allowed_share(self, ground: Floats, target: Floats) -> float:
        """The share of the way from one ground to another, up to 1, that changes no cell by more than one step may."""
        if self.prior.logarithmic:
            return self.controls.allowed_fraction((target - ground) * self.free)
        start, end = self.slowness(ground), self.slowness(target)
        most = np.abs(np.expm1(np.sign(end - start) * self.controls.largest_step)) * start
        return 1 / max(float(np.max(np.abs(end - start) / np.maximum(most, 1e-300))), 1)

    @cached_property
    def by_level(self) -> Floats:
        """The derivative of each time by the ground's level, which is taken in the expected model.

        Taken in the estimate, the level would scale its contrasts at no cost in the prior. Slower ground with an early
        time zero, or with any other delay that all rays share, would then seem to explain them.
        """
        expected = self.problem.with_air(self._expected)
        rays = self.problem.rays(expected, self.problem.first_nodes(expected, self.controls))
        return np.asarray(rays.matrix @ self.slope(np.zeros(self.grid.size)))

    def smooth_share(self, values: Hyperparameters) -> float:
        """The share of its fitted variance that the smooth part keeps. The rest has gone to the edges."""
        return values[SMOOTH] / self.prior.variance(values) if SMOOTH in values else 1.0

    def ground_prior(self, values: Hyperparameters, edges: Gaussian | None) -> Gaussian:
        """The prior of the ground about its level. Any `edges` take over from the smooth part as `values` say."""
        smooth = self.prior.smooth(values)
        if SMOOTH in values:
            smooth = Scaled(smooth, np.sqrt([self.smooth_share(values)]))
        height = (self.grid.centres[:, -1:] - self.grid.corner[-1]) / self.grid.sides[-1]
        smooth = Sum([smooth, Modes(GRADIENT_SD * height)])
        return Centred(Sum([smooth, edges]) if edges else smooth, np.ones(self.grid.size))


class Linearised:
    """The data on one model's rays: the times, or the means of their neighbours, and then the known velocities.

    `gain` is the seconds that each ray saves by bending. With `hold_anisotropy` the data do not depend on that.
    """

    def __init__(self, model: Model, at: Traced, stack: Stack, hold_anisotropy: bool = False) -> None:
        problem = model.problem
        self._model = model
        self._stack = stack
        slopes = {"ground": csr_array(at.rays.matrix @ diags_array(model.slope(at.ground)))}
        if at.anisotropy and at.rays.slopes:
            by_ratio, by_tilt = at.rays.slopes
            slopes["ratio"] = csr_array(by_ratio @ diags_array(problem.free * (1.0 - hold_anisotropy)))
            slopes["tilt"] = csr_array(by_tilt[:, None] * (model.controls.free_tilt and not hold_anisotropy))
        level = at.ground.mean()
        by_level = model.by_level
        parts = np.split(at.unknowns, model.grid.size * np.arange(1, len(slopes)))
        parts[0] = parts[0] - level
        linear_part = by_level * level + sum(one @ part for one, part in zip(slopes.values(), parts, strict=True))
        self._times = problem.times - at.rays.times + linear_part
        self._columns = {name: self.columns(columns) for name, columns in (slopes | model.delays.columns).items()}
        self._columns["ground"] = csr_array(vstack([stack.rows(slopes["ground"]), model.known_rows]))
        self._columns["level"] = self.columns(by_level[:, None], np.ones((model.grid.size, 1)))

        self.gain: Floats = np.zeros(len(problem.times))
        if problem.bends(model.controls):
            anisotropy = at.anisotropy or problem.anisotropy
            straight = problem.rays(at.slowness, None, anisotropy).times if anisotropy else model.straight @ at.slowness
            self.gain = straight - at.rays.times

    def data(self, delays: Floats | float = 0.0) -> Floats:
        """The data, once these `delays` are taken from the times."""
        return np.append(self._stack.data(self._times - delays), self._model.known_values)

    def variance(self, of_times: Floats) -> Floats:
        """The variance of each datum, given that of each time."""
        return np.append(self._stack.variance(of_times), self._model.known_variance)

    def columns(self, of_times: csr_array | Floats, fields: Floats | None = None) -> csr_array:
        """The derivatives of the data by unknowns that delay the times, and that add any `fields` to the ground."""
        rows = self._stack.rows(csr_array(of_times))
        known = self._model.known_rows
        return csr_array(
            vstack([rows, csr_array((known.shape[0], rows.shape[1]) if fields is None else known @ fields)])
        )

    def blocks(
        self, ground: Gaussian, values: Hyperparameters, widening: dict[str, Floats], **further: Block
    ) -> Blocks:
        """All the unknowns: the `ground` with this prior, any anisotropy, the delays, and any further ones.

        `widening` multiplies the variance of each delay of the kinds that it names.
        """
        model = self._model
        priors = {"ground": ground}
        if model.prior.ratio:
            priors["ratio"] = Sum([model.prior.ratio(values), Modes(np.full((model.grid.size, 1), MEAN_LOG_RATIO_SD))])
            priors["tilt"] = Independent(np.array([TILT_SD**2]))
        priors["level"] = Independent(np.array([LEVEL_SD**2]))
        for name, columns in model.delays.columns.items():
            priors[name] = Independent(values[name] * widening.get(name, np.ones(columns.shape[1])))
            if name in (RECORD, SETTING):  # these may be so few that their mean would pass for a time zero
                priors[name] = Centred(priors[name], columns.sum(axis=0))
        return Blocks({name: Block(prior, self._columns[name]) for name, prior in priors.items()} | further)
