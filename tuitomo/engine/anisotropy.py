"""Diagnosis of anisotropy from apparent velocity against ray angle (Salcedo Arciniega 2021, 3.3).

It says whether the traveltimes call for anisotropy, and finds the uniform anisotropic medium that fits them best.
"""

from dataclasses import dataclass

import numpy as np

from tuitomo.engine.trend import CoarseFit, fit_coarse, robust_fit
from tuitomo.survey.anisotropy import ETA_BOUNDS, RATIO_BOUNDS
from tuitomo.survey.arrays import Floats, distinct_points, rms
from tuitomo.survey.plane import Plane, is_flat
from tuitomo.survey.table import Table

# With fewer rays, or fewer degrees of aperture, nothing can be told about anisotropy.
MIN_CROSSING_STATIONS = 3  # on each side; opposite blows may be logged as two
MIN_RAYS_FOR_ANISOTROPY = 40
MIN_APERTURE_DEGREES = 40.0

# From this many degrees of aperture, no error of timing or of antennas looks like anisotropy.
WIDE_APERTURE_DEGREES = 140.0

# The least anisotropy that counts, as a fraction of the velocity. It is doubled in an aperture that is not wide, where
# the errors of pickers and antennas vary that much with angle.
MIN_ANISOTROPY = 0.015

# Factors by which anisotropy must lower the misfit. Between two holes, thin isotropic beds give up to 1.45.
NOTICEABLE_MISFIT_RATIO = 1.2
CLEAR_MISFIT_RATIO = 1.5

# Beds too thin for the coarse model, and bent rays, mimic anisotropy of this many times the variance of log slowness.
MIMICKED_PER_VARIANCE = 3.0

# The plane waves, in radians, that are searched for the velocity of an anelliptic ray.
_PHASE_ANGLES = np.linspace(0, np.pi / 2, 400)


@dataclass(frozen=True)
class Uniform:
    """A uniform transversely isotropic medium.

    `velocity` is √(Vv Vh) in m/s, `ratio` is Vh / Vv, `tilt` is the dip of Vh toward +x in degrees, and `eta` is (ε -
    δ) / (1 + 2δ), all as in `Anisotropy`.
    """

    velocity: float
    ratio: float = 1.0
    tilt: float = 0.0
    eta: float = 0.0

    @property
    def vv(self) -> float:
        """The velocity along the axis of symmetry, in m/s."""
        return float(self.velocity / np.sqrt(self.ratio))

    @property
    def epsilon(self) -> float:
        """Thomsen's ε, which is (Vh² / Vv² - 1) / 2."""
        return (self.ratio**2 - 1) / 2

    @property
    def delta(self) -> float:
        """Thomsen's δ, which is (ε - η) / (1 + 2η). It equals ε in an elliptical medium."""
        return (self.epsilon - self.eta) / (1 + 2 * self.eta)

    @property
    def excess(self) -> float:
        """The strength of the anisotropy: the fast velocity over the slow one, less 1."""
        return max(self.ratio, 1 / self.ratio) - 1

    @property
    def fast_axis(self) -> float:
        """The direction of the faster of Vh and Vv, in degrees from +x toward +z, from 0 to 180."""
        return (90 * (self.ratio < 1) - self.tilt) % 180

    def along(self, degrees: Floats) -> Floats:
        """Return the ray (group) velocity, in m/s, at these angles in degrees from +x toward +z."""
        from_vh = np.radians(degrees + self.tilt)
        across_axis = np.abs(np.cos(from_vh)) / np.sqrt(self.ratio)
        along_axis = np.abs(np.sin(from_vh)) * np.sqrt(self.ratio)
        if not self.eta:
            return np.asarray(self.velocity / np.hypot(across_axis, along_axis))

        # A ray arrives with the latest of the plane waves. Their slownesses are scaled to make an ellipse a circle.
        slowness_across = np.sin(_PHASE_ANGLES)
        anellipticity = 2 * self.eta / (1 + 2 * self.eta)
        slowness_along = np.cos(_PHASE_ANGLES) / np.sqrt(1 - anellipticity * slowness_across**2)
        ray_angles = _PHASE_ANGLES[:, None]
        latest = np.max(np.sin(ray_angles) * slowness_across + np.cos(ray_angles) * slowness_along, axis=1)
        relative_time = np.interp(np.arctan2(across_axis, along_axis), _PHASE_ANGLES, latest)
        return np.asarray(self.velocity / np.hypot(across_axis, along_axis) / relative_time)


@dataclass(frozen=True)
class Diagnosis:
    """The evidence for anisotropy in a table of traveltimes.

    `uniform` is the medium that fits best alone, and `with_model` the one that fits best together with a coarse
    velocity model. `misfits` are that coarse model's, in seconds: alone, with the anisotropy, and with an error of time
    zero.
    """

    angles: Floats  # of each ray, in degrees from -90 to 90
    uniform: Uniform
    with_model: Uniform
    misfits: tuple[float, float, float]
    aperture: float  # degrees: the range of the rays' angles
    mimicked: float  # the anisotropy, as a fraction, that the model's own heterogeneity could mimic
    stations: int  # of the side that has fewer

    @property
    def can_tell(self) -> bool:
        """Whether there are enough rays, crossing over a wide enough aperture, to show anisotropy."""
        return self.crossing and len(self.angles) >= MIN_RAYS_FOR_ANISOTROPY and self.aperture >= MIN_APERTURE_DEGREES

    @property
    def crossing(self) -> bool:
        """Whether the rays cross. Those of one source pass each place in one direction, so beds explain any times."""
        return self.stations >= MIN_CROSSING_STATIONS

    @property
    def least(self) -> float:
        """The least anisotropy that counts at this aperture, as a fraction of the velocity."""
        return MIN_ANISOTROPY * (1 if self.aperture >= WIDE_APERTURE_DEGREES else 2)

    @property
    def possible(self) -> bool:
        """Whether the anisotropy is large enough to count, and noticeably lowers the misfit."""
        isotropic, anisotropic, _ = self.misfits
        fits_better = isotropic > NOTICEABLE_MISFIT_RATIO * anisotropic
        return self.can_tell and fits_better and self.with_model.excess > self.least

    @property
    def significant(self) -> bool:
        """Whether the anisotropy is possible, and more than the model's own heterogeneity can mimic."""
        isotropic, anisotropic, _ = self.misfits
        clear = self.aperture >= WIDE_APERTURE_DEGREES or isotropic > CLEAR_MISFIT_RATIO * anisotropic
        return self.possible and clear and self.with_model.excess > self.least + self.mimicked

    @property
    def called_for(self) -> bool:
        """Whether the anisotropy is significant, and fits noticeably better than an error of time zero."""
        _, anisotropic, with_time_zero = self.misfits
        return self.significant and with_time_zero > NOTICEABLE_MISFIT_RATIO * anisotropic


def diagnose(table: Table, tilt: float | None = None, anelliptic: bool = False) -> Diagnosis:
    """Fit anisotropy to the apparent slowness of straight rays, which must all have a time.

    `tilt` is in degrees. If it is None it is fitted too, and Vh is taken as the fast velocity. With `anelliptic`, the
    uniform medium's eta is also fitted.
    """
    angles = _angles(table)
    slowness = table.time / table.distance
    typical_slowness = float(np.median(slowness))
    twice_angle = np.radians(2 * (angles + (tilt or 0)))
    terms = [np.cos(twice_angle), np.sin(twice_angle)] if tilt is None else [np.cos(twice_angle)]
    harmonics = np.column_stack(terms)

    # In a uniform elliptical medium, the squared slowness is a constant plus a sinusoid of twice the angle.
    damping = 1e-4 * np.sqrt(len(table)) * np.eye(harmonics.shape[1] + 1)[1:]  # for rays that are all of one angle
    design = np.column_stack([np.ones(len(table)), harmonics])
    mean, *amplitudes = robust_fit(design, (slowness / typical_slowness) ** 2, damping)
    relative = np.array(amplitudes) / max(mean, 1e-9)  # their norm is the tanh of the log ratio
    size = min(float(np.linalg.norm(relative)), np.tanh(np.log(RATIO_BOUNDS[1])))
    velocity = (max(mean, 1e-9) ** 2 * (1 - size**2)) ** -0.25 / typical_slowness
    uniform = _from_harmonics(velocity, relative * (np.arctanh(size) / (np.linalg.norm(relative) or 1)), tilt)

    # Fit a coarse velocity model alone, with an error of time zero, and with anisotropy.
    isotropic = fit_coarse(table, np.ones((len(table), 0)))
    with_time_zero = fit_coarse(table, np.ones((len(table), 1)))
    anisotropic = fit_coarse(table, harmonics * table.time[:, None])
    model_slowness = np.maximum(anisotropic.slowness, 0.1 * typical_slowness)

    return Diagnosis(
        angles,
        _with_eta(uniform, angles, slowness, tilt is None) if anelliptic else uniform,
        _from_harmonics(1 / float(np.median(model_slowness)), 2 * anisotropic.coefficients, tilt),
        (_trimmed_rms(isotropic), _trimmed_rms(anisotropic), _trimmed_rms(with_time_zero)),
        _aperture(angles),
        MIMICKED_PER_VARIANCE * float(np.var(np.log(model_slowness))),
        min(len(distinct_points(ends.round(2))[0]) for ends in (table.tx, table.rx)),
    )


def misfit_map(angles: Floats, velocities: Floats, epsilons: Floats, tilts: Floats) -> Floats:
    """The relative RMS misfit of apparent velocity, (tilts, epsilons), of uniform elliptical media.

    Each medium has the Vv that suits it best. The rays' `angles` and the `tilts` are in degrees.
    """
    degrees, bin_of, counts = np.unique(np.round(angles), return_inverse=True, return_counts=True)
    logs = np.log(velocities)
    means = np.bincount(bin_of, logs) / counts
    scatter = np.mean((logs - means[bin_of]) ** 2)  # within the bins of angle, which no medium can lessen
    ratios = np.sqrt(1 + 2 * epsilons)
    residuals = means - np.log([[Uniform(1, ratio, tilt).along(degrees) for ratio in ratios] for tilt in tilts])
    residuals -= np.average(residuals, axis=2, weights=counts, keepdims=True)
    return np.asarray(np.sqrt(np.average(residuals**2, axis=2, weights=counts) + scatter))


def has_wide_aperture(table: Table) -> bool:
    """Whether the rays lie in one plane, and run in nearly every direction in it."""
    return is_flat(table.tx, table.rx) and _aperture(_angles(table)) >= WIDE_APERTURE_DEGREES


def certain_anisotropy(table: Table) -> Uniform | None:
    """The anisotropy that these times call for, if their aperture is so wide that no error of the survey mimics it."""
    if not has_wide_aperture(table):
        return None
    diagnosis = diagnose(table)
    return diagnosis.with_model if diagnosis.called_for else None


def _angles(table: Table) -> Floats:
    """Each ray's angle in the plane of the sensors, in degrees from -90 to 90. In 3D, that from the horizontal."""
    if not is_flat(table.tx, table.rx):
        return table.angle
    plane = Plane.fit(np.concatenate([table.tx, table.rx]))
    run, rise = (plane.project(table.rx) - plane.project(table.tx)).T
    return np.asarray((np.degrees(np.arctan2(rise, run)) + 90) % 180 - 90)


def _aperture(angles: Floats) -> float:
    """What the widest gap between the rays' angles leaves of a half turn, in degrees."""
    percentiles = np.sort(np.quantile(angles, np.linspace(0.01, 0.99, 99)))
    return 180 - float(np.diff(percentiles, append=percentiles[0] + 180).max())


def _from_harmonics(velocity: float, amplitudes: Floats, tilt: float | None) -> Uniform:
    """Build an elliptical medium from the amplitudes of cos 2θ and sin 2θ in twice the log slowness.

    With a given `tilt` there is only the cosine's.
    """
    if tilt is not None:
        return Uniform(velocity, float(np.clip(np.exp(-amplitudes[0]), *RATIO_BOUNDS)), tilt)
    ratio = min(float(np.exp(min(np.hypot(*amplitudes), 1))), RATIO_BOUNDS[1])
    return Uniform(velocity, ratio, float(np.degrees(np.arctan2(amplitudes[1], -amplitudes[0]))) / 2)


def _with_eta(start: Uniform, angles: Floats, slowness: Floats, free_tilt: bool) -> Uniform:
    """Refine an elliptical medium and find its eta, by robust nonlinear least squares on the apparent slowness."""
    from scipy.optimize import least_squares  # slow to import

    def medium(values: Floats) -> Uniform:
        velocity_factor, ratio, tilt_change, eta = values
        return Uniform(start.velocity * velocity_factor, ratio, start.tilt + free_tilt * tilt_change, eta)

    def residual(values: Floats) -> Floats:
        return np.asarray(medium(values).along(angles) * slowness - 1)

    initial = np.array([1, start.ratio, 0, 1e-3])
    bounds = np.array([(0.5, 2), RATIO_BOUNDS, (-45, 45), ETA_BOUNDS]).T
    scale = 2 * float(np.median(np.abs(residual(initial)))) + 1e-9
    fit = least_squares(residual, initial, bounds=bounds, loss="soft_l1", f_scale=scale, x_scale=(1, 1, 50, 1))
    return medium(fit.x)


def _trimmed_rms(fit: CoarseFit) -> float:
    """Return the RMS of the smallest 95 % of the residuals, so that outliers do not count."""
    kept = max(int(0.95 * len(fit.residual)), 1)
    return rms(np.sort(np.abs(fit.residual))[:kept])
