"""What every inversion method is given, and what it gives back."""

from dataclasses import dataclass, field

import numpy as np
from scipy.sparse import csr_array, diags_array

from tuitomo.engine.rays.tracer import Rays, Tracer
from tuitomo.survey.arrays import Floats, Ints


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
    lies out of the plane.
    """

    tracer: Tracer
    times: Floats
    sd: Floats
    lengthening: Floats
    constraints: Constraints = field(default_factory=Constraints)

    def rays(self, slowness: Floats, secondary: int | None) -> Rays:
        """Curved rays with this many secondary nodes, or straight ones for None."""
        slowness = slowness.reshape(self.tracer.grid.shape)
        rays = self.tracer.straight(slowness) if secondary is None else self.tracer.curved(slowness, secondary)
        return Rays(rays.times * self.lengthening, csr_array(diags_array(self.lengthening) @ rays.matrix))

    @property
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
class Iterate:
    """The model after one iteration, with the rays through it. Slowness is s/m, flattened."""

    slowness: Floats
    rays: Rays
    noise: float  # seconds: the estimated sd of a typical time
    chosen: dict[str, float]  # the settings in force, whether given or taken from the data
