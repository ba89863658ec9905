"""Whether traveltimes call for anisotropy, and the uniform kind that suits them (Salcedo Arciniega 2021, 3.3)."""

from dataclasses import dataclass

import numpy as np

from tuitomo.engine.trend import CoarseFit, fit_coarse, robust_fit
from tuitomo.survey.anisotropy import ETAS, RATIOS
from tuitomo.survey.arrays import Floats, rms
from tuitomo.survey.plane import Plane
from tuitomo.survey.table import Table

# and degrees of aperture, below which nothing can be told
FEWEST_RAYS = 40
NARROWEST = 40.0
WIDE = 140.0  # degrees of aperture, from which no error of timing or of antennas looks like anisotropy
LEAST = 0.015  # of the velocity; twice that in a narrower aperture, where pickers and antennas err so much with angle
# falls of the misfit. Between two holes, thin isotropic beds give up to 1.45
NOTICEABLY = 1.2
CLEARLY = 1.5
LAYERING = 3.0  # times the variance of log slowness: beds too thin for the coarse model, and bent rays, mimic so much
_PHASES = np.linspace(0, np.pi / 2, 400)


@dataclass(frozen=True)
class Uniform:
    """One kind of ground throughout. The fields mean what those of `Anisotropy` do."""

    velocity: float
    ratio: float = 1.0
    tilt: float = 0.0
    eta: float = 0.0

    @property
    def vv(self) -> float:
        return float(self.velocity / np.sqrt(self.ratio))

    @property
    def epsilon(self) -> float:
        return (self.ratio**2 - 1) / 2

    @property
    def delta(self) -> float:
        return (self.epsilon - self.eta) / (1 + 2 * self.eta)

    @property
    def excess(self) -> float:
        return max(self.ratio, 1 / self.ratio) - 1

    @property
    def fast_axis(self) -> float:
        return (90 * (self.ratio < 1) - self.tilt) % 180

    def along(self, degrees: Floats) -> Floats:
        """The velocity of a ray at these angles from +x toward +z."""
        turned = np.radians(degrees + self.tilt)
        across = np.abs(np.cos(turned)) / np.sqrt(self.ratio)
        upright = np.abs(np.sin(turned)) * np.sqrt(self.ratio)
        if not self.eta:
            return np.asarray(self.velocity / np.hypot(across, upright))
        # A ray arrives with the latest of the plane waves.
        one = np.sin(_PHASES)
        bulge = 2 * self.eta / (1 + 2 * self.eta)
        other = np.cos(_PHASES) / np.sqrt(1 - bulge * one**2)
        knots = _PHASES[:, None]
        slowest = np.max(np.sin(knots) * one + np.cos(knots) * other, axis=1)
        return np.asarray(
            self.velocity / np.hypot(across, upright) / np.interp(np.arctan2(across, upright), _PHASES, slowest)
        )


@dataclass(frozen=True)
class Diagnosis:
    """`uniform` is fitted alone, and `with_ground` together with a coarse model of the velocity.

    `misfits` are in seconds, of that coarse model: alone, with the anisotropy, and with an error of time zero.
    """

    angles: Floats  # of each ray, from -90 to 90
    uniform: Uniform
    with_ground: Uniform
    misfits: tuple[float, float, float]
    aperture: float  # degrees
    mimicked: float  # the anisotropy that the ground's own variation could seem to have

    @property
    def can_tell(self) -> bool:
        return len(self.angles) >= FEWEST_RAYS and self.aperture >= NARROWEST

    @property
    def least(self) -> float:
        return LEAST * (1 if self.aperture >= WIDE else 2)

    @property
    def possible(self) -> bool:
        return self.can_tell and self.misfits[0] > NOTICEABLY * self.misfits[1] and self.with_ground.excess > self.least

    @property
    def significant(self) -> bool:
        """It is more than the ground's own variation can mimic."""
        clear = self.aperture >= WIDE or self.misfits[0] > CLEARLY * self.misfits[1]
        return self.possible and clear and self.with_ground.excess > self.least + self.mimicked

    @property
    def called_for(self) -> bool:
        """An error of time zero must not do as well."""
        return self.significant and self.misfits[2] > NOTICEABLY * self.misfits[1]


def diagnose(table: Table, tilt: float | None = None, anelliptic: bool = False) -> Diagnosis:
    """Of rays that all have a time. With no `tilt` that is fitted too, and Vh is the fast one."""
    plane = Plane.fit(np.concatenate([table.tx, table.rx]))
    run, rise = (plane.project(table.rx) - plane.project(table.tx)).T
    angles = (np.degrees(np.arctan2(rise, run)) + 90) % 180 - 90
    slowness = table.time / table.distance
    twice = np.radians(2 * (angles + (tilt or 0)))
    typical = float(np.median(slowness))
    waves = np.column_stack([np.cos(twice), np.sin(twice)][: 2 if tilt is None else 1])

    damping = 1e-4 * np.sqrt(len(table)) * np.eye(waves.shape[1] + 1)[1:]  # for rays that are all of one angle
    mean, *swing = robust_fit(np.column_stack([np.ones(len(table)), waves]), (slowness / typical) ** 2, damping)
    shares = np.array(swing) / max(mean, 1e-9)  # their size is the tanh of the log ratio
    size = min(float(np.linalg.norm(shares)), np.tanh(np.log(RATIOS[1])))
    velocity = (max(mean, 1e-9) ** 2 * (1 - size**2)) ** -0.25 / typical
    uniform = _kind(velocity, shares * (np.arctanh(size) / (np.linalg.norm(shares) or 1)), tilt)

    alone, late = (fit_coarse(table, np.ones((len(table), count))) for count in (0, 1))
    both = fit_coarse(table, waves * table.time[:, None])
    ground = np.maximum(both.slowness, 0.1 * typical)
    ordered = np.sort(np.quantile(angles, np.linspace(0.01, 0.99, 99)))
    return Diagnosis(
        angles,
        _with_eta(uniform, angles, slowness, tilt is None) if anelliptic else uniform,
        _kind(1 / float(np.median(ground)), 2 * both.coefficients, tilt),
        (_misfit(alone), _misfit(both), _misfit(late)),
        180 - float(np.diff(ordered, append=ordered[0] + 180).max()),
        LAYERING * float(np.var(np.log(ground))),
    )


def _kind(velocity: float, swing: Floats, tilt: float | None) -> Uniform:
    """From twice the log slowness's terms in the cosine and sine of twice the angle."""
    if tilt is not None:
        return Uniform(velocity, float(np.clip(np.exp(-swing[0]), *RATIOS)), tilt)
    ratio = min(float(np.exp(min(np.hypot(*swing), 1))), RATIOS[1])
    return Uniform(velocity, ratio, float(np.degrees(np.arctan2(swing[1], -swing[0]))) / 2)


def _with_eta(start: Uniform, angles: Floats, slowness: Floats, free_tilt: bool) -> Uniform:
    from scipy.optimize import least_squares  # slow to import

    def kind(values: Floats) -> Uniform:
        return Uniform(start.velocity * values[0], values[1], start.tilt + free_tilt * values[2], values[3])

    def residual(values: Floats) -> Floats:
        return np.asarray(kind(values).along(angles) * slowness - 1)

    first = np.array([1, start.ratio, 0, 1e-3])
    limits = np.array([(0.5, 2), RATIOS, (-45, 45), ETAS]).T
    scale = 2 * float(np.median(np.abs(residual(first)))) + 1e-9
    return kind(least_squares(residual, first, bounds=limits, loss="soft_l1", f_scale=scale, x_scale=(1, 1, 50, 1)).x)


def _misfit(fit: CoarseFit) -> float:
    return rms(np.sort(np.abs(fit.residual))[: max(int(0.95 * len(fit.residual)), 1)])
