"""What the adjoint method's optimiser moves, and the ground that it stands for.

Smoothing a gradient would mislead a quasi-Newton method, whose steps must be those of one objective. So the ground is
a smoothed field of unknowns instead, and the chain rule smooths the gradient. Each field has an sd of 1 beforehand.
"""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from tuitomo.engine.eikonal.solver import Gradient
from tuitomo.engine.inversion.bessel import Bessel
from tuitomo.engine.inversion.elliptical import MEAN_SD, TILT_SD
from tuitomo.survey.anisotropy import RATIOS, Anisotropy
from tuitomo.survey.arrays import Floats

Parameters = Literal["vv-vh", "vv-epsilon"]
MEAN_STEP, TILT_STEP = 0.003, 2.0  # what 1 stands for in the section's own log ratio, and in degrees of tilt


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
        return self._gain * self.freedom * self.smooth(field)

    def pulled(self, slopes: Floats) -> Floats:
        """The transpose of `change`."""
        return self._gain * self.smooth(self.freedom * slopes)

    @property
    def bounds(self) -> Floats:
        """(unknowns, 2). A weighted mean of values within the limits is within them too."""
        low, high = ((limit - self.base) / self._gain for limit in self.limits)
        return np.column_stack([np.minimum(low, 0), np.maximum(high, 0)])

    def slowness(self, logs: Floats) -> Floats:
        return np.exp(-np.where(self.freedom > 0, np.clip(logs, *self.limits), logs))

    def ground(self, unknowns: Floats) -> tuple[Floats, Anisotropy | None]:
        return self.slowness(self.base + self.change(unknowns)), self.held

    def slopes(self, unknowns: Floats, gradient: Gradient) -> Floats:
        return self.pulled(gradient.vv + gradient.vh)

    def penalty(self, unknowns: Floats) -> tuple[float, Floats]:
        return float(unknowns @ unknowns) / 2, unknowns


@dataclass(frozen=True)
class Elliptical:
    """A field for Vv, one for Vh or for epsilon, the section's own log ratio, and the change of its tilt.

    Air is isotropic, and so is a prior model as far as it counts.
    """

    fields: Isotropic
    first: Anisotropy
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
        """Log Vv and the log ratio, but for the section's own; and the ratio's slope in the second field's change."""
        first, second = (self.fields.change(field) for field in np.split(unknowns[:-2], 2))
        if self.parameters == "vv-vh":
            return self.fields.base + first, second - first, np.ones(len(first))
        stretch = np.maximum(1 + 2 * second * self.ratio_sd / self.fields.sd, RATIOS[0] ** 2)
        return self.fields.base + first, np.log(stretch) / 2, self.ratio_sd / self.fields.sd / stretch

    def ground(self, unknowns: Floats) -> tuple[Floats, Anisotropy]:
        (vv, logs, _), shape = self._parts(unknowns), self.first.ratio.shape
        own = (np.log(self.first.ratio).ravel() + MEAN_STEP * unknowns[-2]) * self.fields.freedom
        ratio = np.clip(np.exp(logs + own), *RATIOS).reshape(shape)
        kind = replace(self.first, ratio=ratio, tilt=self.first.tilt + TILT_STEP * unknowns[-1])
        return self.fields.slowness(vv + logs / 2), kind

    def slopes(self, unknowns: Floats, gradient: Gradient) -> Floats:
        first = gradient.vv + gradient.vh * (self.parameters != "vv-vh")
        own = MEAN_STEP * (gradient.vh - gradient.vv) @ self.fields.freedom / 2
        fields = self.fields.pulled(first), self.fields.pulled(gradient.vh * self._parts(unknowns)[2])
        return np.concatenate([*fields, [own, TILT_STEP * gradient.tilt.sum()]])

    def penalty(self, unknowns: Floats) -> tuple[float, Floats]:
        """Vv and Vh are believed to go together, to within the ratio's sd."""
        first, second = np.split(unknowns[:-2], 2)
        if self.parameters == "vv-vh":
            mean, apart = (first + second) / 4, (second - first) * (self.fields.sd / self.ratio_sd) ** 2
            first, second = mean - apart, mean + apart
        slopes = np.concatenate(
            [first, second, unknowns[-2:] * np.square([MEAN_STEP / MEAN_SD, np.radians(TILT_STEP) / TILT_SD])]
        )
        return float(slopes @ unknowns) / 2, slopes
