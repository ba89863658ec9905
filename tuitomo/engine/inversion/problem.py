"""What every inversion method is given, and what it gives back."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from scipy.sparse import csr_array, diags_array

from tuitomo.engine.inversion.norms import GROSS, Norm
from tuitomo.engine.rays.tracer import Rays, Tracer
from tuitomo.survey.anisotropy import Anisotropy
from tuitomo.survey.arrays import Floats, Ints, Mask

if TYPE_CHECKING:
    pass

TIGHTENING = 0.4  # a step aims no lower than this share of the present misfit, where rays stay nearly valid


@dataclass(frozen=True)
class Constraints:
    """What is known beforehand. Cells are numbered as in the flattened grid."""

    cells: Ints = field(default_factory=lambda: np.zeros(0, int))
    slowness: Floats = field(default_factory=lambda: np.zeros(0))
    relative_sd: Floats = field(default_factory=lambda: np.zeros(0))
    fixed: Floats | None = None  # each cell's slowness where it is no part of the ground, as in air; else NaN


@dataclass(frozen=True)
class Problem:
    """Observed `times` in seconds along the tracer's rays, with their `sd`, NaN where unknown.

    `lengthening` is each ray's true length over its length in the section: above 1 where a sensor
    lies out of the plane. `frozen` is a ray matrix that is used whatever the model. `anisotropy` is held, or is
    where a method that can find it starts.
    """

    tracer: Tracer
    times: Floats
    sd: Floats
    lengthening: Floats
    constraints: Constraints = field(default_factory=Constraints)
    frozen: csr_array | None = None
    anisotropy: Anisotropy | None = None

    def rays(
        self, slowness: Floats, secondary: int | None, anisotropy: Anisotropy | None = None, slopes: bool = False
    ) -> Rays:
        """Curved rays with this many secondary nodes, or straight ones for None."""
        if self.frozen is not None:
            return Rays(self.frozen @ slowness.ravel(), self.frozen)
        slowness = slowness.reshape(self.tracer.grid.shape)
        kind = anisotropy or self.anisotropy
        tracer = self.tracer
        longer = diags_array(self.lengthening)
        rays = (
            tracer.straight(slowness, kind, slopes)
            if secondary is None
            else tracer.curved(slowness, secondary, kind, slopes)
        )
        by_anisotropy = rays.slopes and (csr_array(longer @ rays.slopes[0]), self.lengthening * rays.slopes[1])
        return Rays(rays.times * self.lengthening, csr_array(longer @ rays.matrix), by_anisotropy)

    @property
    def distance(self) -> Floats:
        return np.asarray(np.linalg.norm(self.tracer.spans, axis=1) * self.lengthening)

    @property
    def lengths(self) -> Floats:
        """Of the rays that are held; else of straight ones."""
        return self.distance if self.frozen is None else np.asarray(self.frozen.sum(axis=1))

    @cached_property
    def uniform(self) -> float:
        """The slowness of the best uniform ground."""
        return float(np.median(self.times / self.lengths))

    @cached_property
    def free(self) -> Mask:
        """The cells of ground."""
        fixed = self.constraints.fixed
        return np.ones(self.tracer.grid.size, bool) if fixed is None else np.isnan(fixed)

    def with_air(self, slowness: Floats | float) -> Floats:
        fixed = self.constraints.fixed
        return np.where(self.free, slowness, np.nan if fixed is None else fixed)

    def first_model(self, controls: "Controls") -> Floats:
        return self.with_air(np.clip(self.uniform if controls.start is None else controls.start, *controls.bounds))

    def first_rays(self, slowness: Floats, controls: "Controls") -> Rays:
        """In uniform ground they are straight, and need no search."""
        return self.rays(slowness, controls.secondary if np.ptp(slowness) else None)

    def bends(self, controls: "Controls") -> bool:
        """Whether the rays change with the model."""
        return controls.secondary is not None and self.frozen is None

    @property
    def steep(self) -> bool:
        """Whether the rays can judge upright structure.

        Without steep rays it is barely seen, and what looks like evidence for it is an error that grows with
        angle, such as that of long antennas.
        """
        run, rise = np.abs(self.tracer.inclines)
        return bool(np.mean(rise > 3 * run) >= 0.05)

    @cached_property
    def relative_weights(self) -> Floats:
        """1 for a ray of typical sd. Stated sds only rank the rays: the noise level is estimated.

        The typical sd is added to each, for the errors of position and of ray theory that no pick escapes.
        """
        known = self.sd > 0
        if not known.any():
            return np.ones(len(self.times))
        typical = np.median(self.sd[known])
        return np.asarray(np.sqrt(2) * typical / np.hypot(np.where(known, self.sd, typical), typical))


@dataclass(frozen=True)
class Controls:
    """What every method takes. None takes a value from the data; for `secondary` it means straight rays."""

    secondary: int | None = 11
    iterations: int = 15
    noise: float | None = None  # seconds
    norm: Norm = "huber"
    start: Floats | None = None  # each cell's slowness
    bounds: tuple[float, float] = (0.0, np.inf)  # on slowness
    largest_step: float = 0.5  # in log slowness
    seed: int = 0  # of the random probes
    threads: int | None = None
    free_tilt: bool = False
    warm: bool = False  # the start fits already, so that its rays hold and a large residual is a wild pick
    earlier: Problem | None = None  # that which made a warm start, if only the times differ

    def gross(self, problem: Problem) -> float:
        """The least residual that is weighed down before the first step."""
        return 0.0 if self.warm else GROSS * float(np.median(problem.times))

    def share_of(self, step: Floats) -> float:
        """How much may be taken of this step in log slowness."""
        return self.largest_step / max(float(np.abs(step).max()), self.largest_step)


# of the whole section's log ratio about 0, and of its tilt about the first, in radians
MEAN_SD = 0.15
TILT_SD = 0.4
