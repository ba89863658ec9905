"""The parameterisation of the adjoint method: the unknowns that its optimiser moves, and the model they stand for.

Smoothing a gradient would mislead a quasi-Newton method, whose steps must be those of one objective. So the model is a
smoothed field of unknowns instead, and the chain rule smooths the gradient. Each field has a prior sd of 1.
"""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from tuitomo.engine.eikonal.solver import Gradient
from tuitomo.engine.inversion.adjoint.bessel import Bessel
from tuitomo.engine.inversion.problem import MEAN_LOG_RATIO_SD, TILT_SD
from tuitomo.survey.anisotropy import ETA_BOUNDS, RATIO_BOUNDS, Anisotropy
from tuitomo.survey.arrays import Floats

Parameters = Literal["vv-vh", "vv-epsilon"]

# What a change of 1 in an unknown stands for, in the whole section's log ratio and in its tilt. Each of these two
# affects every time, so it is scaled down to suit the optimiser's steps in the cells.
LOG_RATIO_UNIT = 0.003
TILT_UNIT_DEGREES = 2.0
ETA_UNIT = 0.01

# The prior sds of the anellipticity: of the whole section's, and from place to place.
MEAN_ETA_SD = 0.15
ETA_SD = 0.03


@dataclass(frozen=True)
class Isotropic:
    """One unknown for each cell: log velocity is `base` plus `freedom` times the smoothed unknowns, within bounds."""

    smooth: Bessel
    base: Floats  # (cells,): the log velocity where the unknowns are zero
    freedom: Floats  # (cells,): from 0 for a cell that is held, to 1 for one that is free
    sd: float  # the prior sd of log velocity
    log_bounds: tuple[float, float]  # on log velocity
    held: Anisotropy | None = None  # an anisotropy that is used, but not inverted for

    @property
    def _gain(self) -> float:
        return self.sd / self.smooth.shrinkage

    def change(self, field: Floats) -> Floats:
        """The change of log velocity that a field of unknowns makes. This linear map is its own transpose."""
        return self._gain * self.smooth(field)

    @property
    def bounds(self) -> Floats:
        """The bounds on the unknowns, (unknowns, 2). A weighted mean of values within bounds is within them too."""
        low, high = ((limit - self.base) / self._gain for limit in self.log_bounds)
        return np.column_stack([np.minimum(low, 0), np.maximum(high, 0)])

    def slowness(self, change: Floats) -> Floats:
        """The slowness, (cells,) in s/m, after this change of log velocity. Cells that are held are not clipped."""
        logs = self.base + self.freedom * change
        return np.exp(-np.where(self.freedom > 0, np.clip(logs, *self.log_bounds), logs))

    def model_of(self, unknowns: Floats) -> tuple[Floats, Anisotropy | None]:
        """The slowness (s/m) and the anisotropy that these unknowns stand for."""
        return self.slowness(self.change(unknowns)), self.held

    def gradient_of(self, unknowns: Floats, gradient: Gradient) -> Floats:
        """The gradient by the unknowns, from the eikonal solver's `gradient` by the cells' velocities."""
        return self.change(self.freedom * (gradient.vv + gradient.vh))

    def penalty(self, unknowns: Floats) -> tuple[float, Floats]:
        """Minus the log prior, |u|² / 2 for the unknowns u, and its gradient."""
        return float(unknowns @ unknowns) / 2, unknowns


@dataclass(frozen=True)
class Elliptical:
    """The unknowns of an elliptically anisotropic model, (2 cells + 2,).

    They are a field for Vv, a field for Vh or for epsilon, and the changes of the whole section's log ratio and tilt.
    """

    fields: Isotropic  # smooths and bounds each of the two fields
    first: Anisotropy  # the start, from which the unknowns are changes
    rock: Floats  # (cells,): 1 in rock and 0 in air, which is isotropic
    parameters: Parameters  # whether the second field is of Vh or of epsilon
    ratio_sd: float  # the prior sd of log(Vh / Vv) from place to place
    free_tilt: bool

    def start(self, field: Floats) -> Floats:
        """The unknowns that give the same model as this `field` of `Isotropic` unknowns."""
        second = field * (self.parameters == "vv-vh")  # Vh starts like Vv, and epsilon from zero
        return np.concatenate([field, second, np.zeros(2)])

    @property
    def bounds(self) -> Floats:
        """The bounds on the unknowns, (unknowns, 2). The tilt may change by 45° either way, if it is free."""
        first = self.fields.bounds
        second = first if self.parameters == "vv-vh" else np.full(first.shape, (-np.inf, np.inf))
        return np.vstack(
            [
                first,
                second,
                np.log(RATIO_BOUNDS) / LOG_RATIO_UNIT,
                np.array([-45, 45]) / TILT_UNIT_DEGREES * self.free_tilt,
            ]
        )

    def _parts(self, unknowns: Floats) -> tuple[Floats, Floats, Floats]:
        """The changes of log Vv and of the log ratio, and the latter's derivative by the second field's change."""
        first, second = (self.fields.change(field) for field in np.split(unknowns[:-2], 2))
        if self.parameters == "vv-vh":
            return first, second - first, np.ones(len(first))
        stretch = np.maximum(1 + 2 * second * self.ratio_sd / self.fields.sd, RATIO_BOUNDS[0] ** 2)
        return first, np.log(stretch) / 2, self.ratio_sd / self.fields.sd / stretch

    def model_of(self, unknowns: Floats) -> tuple[Floats, Anisotropy]:
        """The slowness 1 / √(Vv Vh), in s/m, and the anisotropy that these unknowns stand for."""
        vv, logs, _ = self._parts(unknowns)
        change = np.exp(self.rock * (logs + LOG_RATIO_UNIT * unknowns[-2])).reshape(self.first.ratio.shape)
        ratio = np.clip(self.first.ratio * change, *RATIO_BOUNDS)
        tilt = self.first.tilt + TILT_UNIT_DEGREES * unknowns[-1]
        return self.fields.slowness(vv + logs / 2), replace(self.first, ratio=ratio, tilt=tilt)

    def gradient_of(self, unknowns: Floats, gradient: Gradient) -> Floats:
        """The gradient by the unknowns, from the eikonal solver's `gradient` by the cells' velocities and tilts."""
        mean = self.fields.freedom * (gradient.vv + gradient.vh)
        ratio = self.rock * (gradient.vh - gradient.vv) / 2
        first = mean - (ratio + mean / 2) * (self.parameters == "vv-vh")
        second = (ratio + mean / 2) * self._parts(unknowns)[2]
        of_section = [LOG_RATIO_UNIT * ratio.sum(), TILT_UNIT_DEGREES * gradient.tilt.sum()]
        return np.concatenate([self.fields.change(first), self.fields.change(second), of_section])

    def penalty(self, unknowns: Floats) -> tuple[float, Floats]:
        """Minus the log prior, and its gradient. Under the prior, Vv and Vh vary together to within `ratio_sd`."""
        first, second = np.split(unknowns[:-2], 2)
        if self.parameters == "vv-vh":
            mean = (first + second) / 4
            apart = (second - first) * (self.fields.sd / self.ratio_sd) ** 2
            first = mean - apart
            second = mean + apart
        precisions = np.square([LOG_RATIO_UNIT / MEAN_LOG_RATIO_SD, np.radians(TILT_UNIT_DEGREES) / TILT_SD])
        gradient = np.concatenate([first, second, unknowns[-2:] * precisions])
        return float(gradient @ unknowns) / 2, gradient


@dataclass(frozen=True)
class Anelliptic:
    """The unknowns of `elliptical`, then a field for eta, and the change of the whole section's eta.

    With Vv and Vh, eta = (ε - δ) / (1 + 2δ) gives Thomsen's δ. It is the unknown because δ is expected to follow ε.
    """

    elliptical: Elliptical

    @property
    def _count(self) -> int:
        """The number of unknowns that are of eta."""
        return len(self.elliptical.rock) + 1

    def start(self, elliptical: Floats) -> Floats:
        """The unknowns that give the same model as these `Elliptical` ones."""
        return np.append(elliptical, np.zeros(self._count))

    @property
    def bounds(self) -> Floats:
        """The bounds on the unknowns, (unknowns, 2). Eta is clipped instead."""
        return np.vstack([self.elliptical.bounds, np.full((self._count, 2), (-np.inf, np.inf))])

    def _change(self, field: Floats) -> Floats:
        smooth = self.elliptical.fields.smooth
        return ETA_SD / smooth.shrinkage * smooth(field)

    def _eta(self, unknowns: Floats) -> Floats:
        change = self._change(unknowns[-self._count : -1]) + ETA_UNIT * unknowns[-1]
        return np.asarray(self.elliptical.first.eta.ravel() + self.elliptical.rock * change)

    def model_of(self, unknowns: Floats) -> tuple[Floats, Anisotropy]:
        """The slowness 1 / √(Vv Vh), in s/m, and the anisotropy that these unknowns stand for."""
        slowness, anisotropy = self.elliptical.model_of(unknowns[: -self._count])
        eta = np.clip(self._eta(unknowns), *ETA_BOUNDS).reshape(anisotropy.eta.shape)
        return slowness, replace(anisotropy, eta=eta)

    def gradient_of(self, unknowns: Floats, gradient: Gradient) -> Floats:
        """The gradient by the unknowns, from the eikonal solver's `gradient` by the cells' properties."""
        eta = self._eta(unknowns)
        by_eta = gradient.eta * self.elliptical.rock * (eta == np.clip(eta, *ETA_BOUNDS))
        elliptical = self.elliptical.gradient_of(unknowns[: -self._count], gradient)
        return np.concatenate([elliptical, self._change(by_eta), [ETA_UNIT * by_eta.sum()]])

    def penalty(self, unknowns: Floats) -> tuple[float, Floats]:
        """Minus the log prior, and its gradient."""
        elliptical = self.elliptical.penalty(unknowns[: -self._count])[1]
        mean = unknowns[-1] * (ETA_UNIT / MEAN_ETA_SD) ** 2
        gradient = np.concatenate([elliptical, unknowns[-self._count : -1], [mean]])
        return float(gradient @ unknowns) / 2, gradient


Unknowns = Isotropic | Elliptical | Anelliptic
