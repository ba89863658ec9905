"""What the adjoint method's optimiser moves, and the ground that it stands for.

Smoothing a gradient would mislead a quasi-Newton method, whose steps must be those of one objective. So the ground is
a smoothed field of unknowns instead, and the chain rule smooths the gradient. Each field has an sd of 1 beforehand.
"""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from tuitomo.engine.eikonal.solver import Gradient
from tuitomo.engine.inversion.adjoint.bessel import Bessel
from tuitomo.engine.inversion.problem import MEAN_SD, TILT_SD
from tuitomo.survey.anisotropy import RATIOS, Anisotropy
from tuitomo.survey.arrays import Floats

Parameters = Literal["vv-vh", "vv-epsilon"]
# what 1 stands for in the section's own log ratio, and in degrees of tilt
MEAN_STEP = 0.003
TILT_STEP = 2.0


@dataclass(frozen=True)
class Isotropic:
    """Log velocity is `base`, plus `freedom` times the smoothed unknowns, within the `limits`."""

    smooth: Bessel
    base: Floats
    freedom: Floats  # by cell, from 0 to 1
    sd: float
    limits: tuple[float, float]
    held: Anisotropy | None = None

    @property
    def _gain(self) -> float:
        return self.sd / self.smooth.shrinkage

    def change(self, field: Floats) -> Floats:
        """It is its own transpose."""
        return self._gain * self.smooth(field)

    @property
    def bounds(self) -> Floats:
        """(unknowns, 2). A weighted mean of values within the limits is within them too."""
        low, high = ((limit - self.base) / self._gain for limit in self.limits)
        return np.column_stack([np.minimum(low, 0), np.maximum(high, 0)])

    def slowness(self, change: Floats) -> Floats:
        logs = self.base + self.freedom * change
        return np.exp(-np.where(self.freedom > 0, np.clip(logs, *self.limits), logs))

    def ground(self, unknowns: Floats) -> tuple[Floats, Anisotropy | None]:
        return self.slowness(self.change(unknowns)), self.held

    def slopes(self, unknowns: Floats, gradient: Gradient) -> Floats:
        return self.change(self.freedom * (gradient.vv + gradient.vh))

    def penalty(self, unknowns: Floats) -> tuple[float, Floats]:
        return float(unknowns @ unknowns) / 2, unknowns


@dataclass(frozen=True)
class Elliptical:
    """A field for Vv, one for Vh or for epsilon, the section's own log ratio, and the change of its tilt."""

    fields: Isotropic
    first: Anisotropy
    rock: Floats  # by cell: 0 in air, which is isotropic
    parameters: Parameters
    ratio_sd: float
    free_tilt: bool

    def start(self, field: Floats) -> Floats:
        """From the unknowns of an isotropic model."""
        return np.concatenate([field, field * (self.parameters == "vv-vh"), np.zeros(2)])

    @property
    def bounds(self) -> Floats:
        own = self.fields.bounds
        second = own if self.parameters == "vv-vh" else np.full(own.shape, (-np.inf, np.inf))
        return np.vstack([own, second, np.log(RATIOS) / MEAN_STEP, np.array([-45, 45]) / TILT_STEP * self.free_tilt])

    def _parts(self, unknowns: Floats) -> tuple[Floats, Floats, Floats]:
        """The changes of log Vv and of the log ratio; and the latter's slope in the second field's change."""
        first, second = (self.fields.change(field) for field in np.split(unknowns[:-2], 2))
        if self.parameters == "vv-vh":
            return first, second - first, np.ones(len(first))
        stretch = np.maximum(1 + 2 * second * self.ratio_sd / self.fields.sd, RATIOS[0] ** 2)
        return first, np.log(stretch) / 2, self.ratio_sd / self.fields.sd / stretch

    def ground(self, unknowns: Floats) -> tuple[Floats, Anisotropy]:
        vv, logs, _ = self._parts(unknowns)
        change = np.exp(self.rock * (logs + MEAN_STEP * unknowns[-2])).reshape(self.first.ratio.shape)
        ratio = np.clip(self.first.ratio * change, *RATIOS)
        tilt = self.first.tilt + TILT_STEP * unknowns[-1]
        return self.fields.slowness(vv + logs / 2), replace(self.first, ratio=ratio, tilt=tilt)

    def slopes(self, unknowns: Floats, gradient: Gradient) -> Floats:
        mean = self.fields.freedom * (gradient.vv + gradient.vh)
        ratio = self.rock * (gradient.vh - gradient.vv) / 2
        first = mean - (ratio + mean / 2) * (self.parameters == "vv-vh")
        second = (ratio + mean / 2) * self._parts(unknowns)[2]
        own = [MEAN_STEP * ratio.sum(), TILT_STEP * gradient.tilt.sum()]
        return np.concatenate([self.fields.change(first), self.fields.change(second), own])

    def penalty(self, unknowns: Floats) -> tuple[float, Floats]:
        """Vv and Vh are believed to go together, to within the ratio's sd."""
        first, second = np.split(unknowns[:-2], 2)
        if self.parameters == "vv-vh":
            mean = (first + second) / 4
            apart = (second - first) * (self.fields.sd / self.ratio_sd) ** 2
            first = mean - apart
            second = mean + apart
        slopes = np.concatenate(
            [first, second, unknowns[-2:] * np.square([MEAN_STEP / MEAN_SD, np.radians(TILT_STEP) / TILT_SD])]
        )
        return float(slopes @ unknowns) / 2, slopes
