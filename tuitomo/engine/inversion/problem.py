"""What every inversion method is given, and what it gives back."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array, diags_array

from tuitomo.engine.rays.tracer import Rays, Tracer
from tuitomo.survey.arrays import Floats

ROUND_SIZES = np.array([1, 1.25, 1.5, 2, 2.5, 3, 4, 5, 6, 7.5, 10])
MOST_DEFAULT_CELLS = 20_000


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

    def rays(self, slowness: Floats, secondary: int | None) -> Rays:
        """Curved rays with this many secondary nodes, or straight ones for None."""
        slowness = slowness.reshape(self.tracer.grid.shape)
        rays = self.tracer.straight(slowness) if secondary is None else self.tracer.curved(slowness, secondary)
        return Rays(rays.times * self.lengthening, csr_array(diags_array(self.lengthening) @ rays.matrix))

    @property
    def relative_weights(self) -> Floats:
        """1 for a ray of typical sd. Stated sds only rank the rays: the noise level is estimated."""
        known = self.sd > 0
        if not known.any():
            return np.ones(len(self.times))
        typical = np.median(self.sd[known])
        return np.minimum(typical / np.where(known, self.sd, typical), 4.0)


@dataclass(frozen=True)
class Iterate:
    """The model after one iteration, with the rays through it. Slowness is s/m, flattened."""

    slowness: Floats
    rays: Rays
    noise: float  # seconds: the estimated sd of a typical time
    chosen: dict[str, float]  # the settings in force, whether given or taken from the data


def default_cell(sensors: Floats, rays: int) -> float:
    """A round cell size that gives about one cell for each ray, and at least ten across the section."""
    narrow, wide = np.sort(np.ptp(sensors, axis=0))
    area = wide * max(narrow, wide / 50)
    cell = max(min(np.sqrt(area / rays), area / wide / 10), np.sqrt(area / MOST_DEFAULT_CELLS))
    decade = 10 ** np.floor(np.log10(cell))
    return float(f"{decade * ROUND_SIZES[np.argmin(np.abs(np.log(ROUND_SIZES * decade / cell)))]:.3g}")
