"""The input of every inversion method: the data and geometry (`Problem`), and the common settings (`Controls`)."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array, diags_array

from tuitomo.engine.inversion.norms import GROSS_ERROR_SHARE, Norm
from tuitomo.engine.inversion.stacking import neighbouring_rays
from tuitomo.engine.inversion.wavelength import fresnel_kernels
from tuitomo.engine.rays.tracer import Rays, Tracer
from tuitomo.engine.survey_errors.terms import ErrorModel
from tuitomo.survey.anisotropy import Anisotropy
from tuitomo.survey.arrays import Floats, Ints, Mask, robust_sd

# A step aims no lower than this share of the present misfit, so that its rays stay nearly valid. An undamped step from
# straight rays diverges in a strongly layered model.
MIN_MISFIT_SHARE = 0.4
EXACT_SD = 1e-3  # of a known slowness that is said to be exact, as a share of it
MIN_NOISE_SHARE = 2e-4  # of a typical time: no sd is less, as that is about the error of the ray tracing itself
MIN_SLOWNESS_SHARE = 0.1  # of the typical one, for the methods that are linear in slowness and could give zero or less
MAX_APPARENT_SLOWNESS_RATIO = 10.0  # to the median: more comes from a mistyped position, and not from the rock

# Prior sds for the methods that invert for anisotropy: of the whole section's log(Vh / Vv) about 0, and of its tilt
# about the starting one, in radians.
MEAN_LOG_RATIO_SD = 0.15
TILT_SD = 0.4


@dataclass(frozen=True)
class Constraints:
    """Values of slowness that are known beforehand, as from a velocity log, and the cells that are held.

    `cells`, `slowness` (s/m) and `relative_sd` have an entry for each value. Cells are numbered as in the flattened
    grid, and may repeat. `relative_sd` is the sd over the value, and 0 makes a value exact.
    """

    cells: Ints = field(default_factory=lambda: np.zeros(0, int))
    slowness: Floats = field(default_factory=lambda: np.zeros(0))
    relative_sd: Floats = field(default_factory=lambda: np.zeros(0))
    fixed: Floats | None = None  # each cell's slowness where it is not inverted for, as in air; else NaN

    @property
    def variance(self) -> Floats:
        """The variance of each value as a datum, in (s/m)². An exact one has a small one, and its cell is held too."""
        return np.asarray((np.maximum(self.relative_sd, EXACT_SD) * self.slowness) ** 2)


@dataclass(frozen=True)
class Problem:
    """A tomographic problem: the observed `times` along the tracer's rays, with their `sd`, NaN where unknown.

    Both are (rays,) in seconds. `lengthening` is each ray's true length over its length in the section, which is above
    1 where a sensor lies out of the plane. `frozen` is a ray matrix that is used whatever the model. `anisotropy` is
    held, or is the start of a method that inverts for it.
    """

    tracer: Tracer
    times: Floats
    sd: Floats
    lengthening: Floats
    constraints: Constraints = field(default_factory=Constraints)
    frozen: csr_array | None = None
    anisotropy: Anisotropy | None = None
    errors: ErrorModel | None = None  # the survey's errors, if they are to be estimated with the model
    known_delays: Floats | float = 0.0  # seconds: what an earlier run found of them, which goes with a warm start
    trend: Floats | float = 0.0  # s/m by cell: what a prior model adds to the uniform one, as the expected slowness
    offset_weights: Floats | float = 1.0  # from 0 to 1: long rays may be given less weight
    period: float | None = None  # seconds: that of the waves, where the data are their times and it is known
    fresnel_period: float | None = None  # seconds: if given, curved rays are spread over their Fresnel volumes

    def rays(
        self, slowness: Floats, secondary: int | None, anisotropy: Anisotropy | None = None, slopes: bool = False
    ) -> Rays:
        """Trace rays through `slowness` (s/m): curved with this many `secondary` nodes, or straight for None.

        `anisotropy` overrides the problem's own, and `slopes` asks for the derivatives of the times by it. Times and
        lengths include the lengthening. Frozen rays are used as they are.
        """
        if self.frozen is not None:
            return Rays(self.frozen @ slowness.ravel(), self.frozen)
        slowness = slowness.reshape(self.tracer.grid.shape)
        anisotropy = anisotropy or self.anisotropy
        if secondary is None:
            rays = self.tracer.straight(slowness, anisotropy, slopes)
        else:
            rays = self.tracer.curved(slowness, secondary, anisotropy, slopes)

        if self.fresnel_period and secondary is not None:
            matrix = fresnel_kernels(self.tracer.grid, self.tracer.ends, slowness, rays.matrix, self.fresnel_period)
            rays = Rays(matrix @ slowness.ravel(), matrix)

        lengthen = diags_array(self.lengthening)
        by_anisotropy = rays.slopes and (csr_array(lengthen @ rays.slopes[0]), self.lengthening * rays.slopes[1])
        return Rays(rays.times * self.lengthening, csr_array(lengthen @ rays.matrix), by_anisotropy)

    @property
    def distance(self) -> Floats:
        """The true straight distance from each source to its receiver, (rays,) in metres."""
        return np.asarray(np.linalg.norm(self.tracer.spans, axis=1) * self.lengthening)

    @property
    def lengths(self) -> Floats:
        """Each ray's length in metres: that of the frozen ray if there is one, or else the straight distance."""
        return self.distance if self.frozen is None else np.asarray(self.frozen.sum(axis=1))

    @cached_property
    def uniform(self) -> float:
        """The slowness (s/m) of the best uniform model, taken as the median of time over length."""
        return float(np.median(self.times / self.lengths))

    @cached_property
    def typical_time(self) -> float:
        """The median time, in seconds."""
        return float(np.median(self.times))

    @cached_property
    def scales(self) -> tuple[float, float]:
        """The median ray length (m), and the sd of the apparent slowness (s/m). All first guesses are scaled by these.

        The apparent slowness is time over length. Its sd is a robust one, but no less than a third of the ordinary sd,
        which sees an anomaly that few rays cross, and no less than 0.1 % of the slowness.
        """
        lengths = self.lengths
        apparent = self.times / lengths
        sd_from_tails = float(np.std(np.minimum(apparent, MAX_APPARENT_SLOWNESS_RATIO * abs(self.uniform)))) / 3
        slowness_sd = max(robust_sd(apparent - np.median(apparent)), sd_from_tails, 1e-3 * self.uniform)
        return float(np.median(lengths)), slowness_sd

    def variance(self, nugget: float, picked_sd: bool, floor: float = 0.0) -> Floats:
        """Each time's variance (s²), for a data `nugget` (s²), which is the variance of a typical time.

        With `picked_sd`, a time has its stated variance plus the nugget, and one that states none takes the median.
        Otherwise the stated sds only rank the times. A typical time is trusted to no better than `floor` seconds.
        """
        least = max(floor, MIN_NOISE_SHARE * self.typical_time) ** 2
        stated = self.sd > 0
        if picked_sd and stated.any():
            picked = np.where(stated, self.sd, np.median(self.sd[stated])) ** 2
            return np.asarray(np.maximum(picked + nugget, least) / self.offset_weights**2)
        return np.asarray(max(nugget, least) / self.relative_weights**2)

    @cached_property
    def held(self) -> Floats:
        """The slowness of each cell that is fixed or known exactly, (cells,), and NaN in the others."""
        known = self.constraints
        exact = known.relative_sd == 0
        counts = np.bincount(known.cells[exact], minlength=len(self.free))
        sums = np.bincount(known.cells[exact], known.slowness[exact], len(self.free))
        return np.where(counts > 0, sums / np.maximum(counts, 1), self.with_air(np.nan))

    @cached_property
    def groups(self) -> Ints | None:
        """Each ray's group of neighbours, whose mean kriging takes; None if the rays are too few to need that."""
        return neighbouring_rays(self.tracer.grid, *self.tracer.ends)

    @cached_property
    def free(self) -> Mask:
        """A mask, (cells,), of the cells that are inverted for: all but the fixed ones, such as air."""
        fixed = self.constraints.fixed
        return np.ones(self.tracer.grid.size, bool) if fixed is None else np.isnan(fixed)

    def with_air(self, slowness: Floats | float) -> Floats:
        """A model, (cells,), with this slowness in the free cells and their own in the fixed ones."""
        fixed = self.constraints.fixed
        return np.where(self.free, slowness, np.nan if fixed is None else fixed)

    def first_model(self, controls: "Controls") -> Floats:
        """The starting slowness, (cells,) in s/m: the given start or the expected model, within the bounds."""
        start = self.uniform + self.trend if controls.start is None else controls.start
        return self.with_air(np.clip(start, *controls.bounds))

    def with_prior(self, slowness: Floats, weights: Floats) -> "Problem":
        """The problem with a prior `slowness` (s/m) and its `weights` from 0 to 1, both (cells,).

        A cell of weight 1 is held, as air is. Any other is expected to be its weight's share of the prior, and it is
        the departure from that which a method regularises.
        """
        held = self.free & (weights == 1)
        known = self.constraints
        kept = ~held[known.cells]
        fixed = np.where(held, slowness, self.with_air(np.nan))
        constraints = Constraints(known.cells[kept], known.slowness[kept], known.relative_sd[kept], fixed)
        return replace(self, constraints=constraints, trend=weights * ~held * (slowness - self.uniform))

    def first_nodes(self, slowness: Floats, controls: "Controls") -> int | None:
        """The secondary nodes for a starting model. In a uniform one the rays are straight, and need no search."""
        return controls.secondary if np.ptp(slowness) or self.fresnel_period else None

    def bends(self, controls: "Controls") -> bool:
        """Whether the rays change with the model."""
        return controls.secondary is not None and self.frozen is None

    @property
    def steep(self) -> bool:
        """Whether enough rays are steep to resolve vertical structure: 5 % of them, at over 3 in 1 (72°).

        Without steep rays such structure is barely seen, and what looks like evidence for it is an error that grows
        with angle, such as that of long antennas.
        """
        run, rise = np.abs(self.tracer.inclines)
        return bool(np.mean(rise > 3 * run) >= 0.05)

    def ranked_residuals(self, modelled: Floats) -> Floats:
        """The residuals in seconds, each made smaller as far as its stated sd exceeds the typical one.

        A pick that was said to be unsure is then not taken for a blunder.
        """
        return (self.times - modelled) * np.minimum(self.relative_weights, 1)

    @cached_property
    def relative_weights(self) -> Floats:
        """Each time's weight from its stated sd and its offset, (rays,). It is 1 for a median or unknown sd.

        Stated sds only rank the rays: the noise level is estimated. The median sd is added to each in quadrature, for
        the errors of position and of ray theory that no pick escapes.
        """
        known = self.sd > 0
        if not known.any():
            return np.ones(len(self.times)) * self.offset_weights
        typical = np.median(self.sd[known])
        return np.asarray(
            self.offset_weights * np.sqrt(2) * typical / np.hypot(np.where(known, self.sd, typical), typical)
        )


@dataclass(frozen=True)
class Controls:
    """The settings that all inversion methods share."""

    secondary: int | None = 11  # nodes on each cell edge for curved rays; None for straight rays
    iterations: int = 15  # at most
    noise: float | None = None  # the sd of a typical time in seconds; None estimates it
    norm: Norm = "huber"
    start: Floats | None = None  # each cell's slowness in s/m; None is the best uniform model
    bounds: tuple[float, float] = (0.0, np.inf)  # on slowness, in s/m
    largest_step: float = 0.5  # the most that a cell's log slowness may change in one iteration
    seed: int = 0  # of the random probes and the simulations
    threads: int | None = None  # None uses all cores
    free_tilt: bool = False  # whether the tilt of the anisotropy is inverted for
    warm: bool = False  # the start fits already, so that its rays hold and a large residual is an outlier
    delay_variances: Mapping[str, float] = field(default_factory=dict)  # s², as a warm start found them

    def first_outlier_limit(self, problem: Problem) -> float:
        """The least residual (s) that may count as an outlier before the first step. A warm start has no such limit."""
        return 0.0 if self.warm else GROSS_ERROR_SHARE * problem.typical_time

    def allowed_fraction(self, step: Floats) -> float:
        """The fraction of this `step` in log slowness, up to 1, that keeps every cell within `largest_step`."""
        return self.largest_step / max(float(np.abs(step).max()), self.largest_step)
