"""Total 1/Q by spectral ratios, and its intrinsic and scattering parts (Harbi and McMechan 2012).

Equation numbers are that paper's, and units are SI. A `ratio` is the relaxation ratio ε''/ε', and a fan is the traces
of one source.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tuitomo.engine.petrophysics.electrical import MU_0
from tuitomo.survey.arrays import Floats, Ints

# Two paths should differ by this many wavelengths, for a reliable spectral ratio.
MIN_PATH_DIFFERENCE_WAVELENGTHS = 3.0
SMOOTHEST_FRACTION = 0.5  # of each fan's spectra give the source: the smoothest, which scattering has changed least


@dataclass(frozen=True)
class Received:
    """The spectra of the first arrivals at the receivers, and the rays along which they came."""

    frequencies: Floats  # Hz
    logs: Floats  # (traces, frequencies): log amplitude, corrected for spreading and for the antennas' patterns
    length: Floats  # of each ray, metres
    velocity: Floats  # each ray's mean phase velocity at the reference frequency
    fans: Ints  # the number of each trace's source
    reference: float  # the reference frequency, Hz
    layering: Floats  # (traces, frequencies): the nepers that layers add to the loss of a uniform model

    @cached_property
    def scattered(self) -> Floats:
        """The mean loss by scattering at each ray's length, in nepers, as (traces, frequencies).

        Scattering moves energy from one ray to another, and so lowers the mean of the logs, but not that of the squared
        amplitudes. The gap between the two is found in bins of length, and a line is fitted to it.
        """
        logs = self.logs + self.layering
        design = np.column_stack([np.ones(len(logs)), self.length])
        residual = logs - design @ np.linalg.lstsq(design, logs)[0]
        bin_count = min(max(len(logs) // 30, 1), 8)
        bins = np.array_split(np.argsort(self.length), bin_count)
        gaps = np.array(
            [np.log(np.mean(np.exp(2 * residual[rows]), axis=0)) / 2 - residual[rows].mean(axis=0) for rows in bins]
        )
        bin_design = np.array([design[rows].mean(axis=0) for rows in bins])
        return np.asarray(design @ np.linalg.lstsq(bin_design, gaps)[0])

    @property
    def evened(self) -> Floats:
        """The log spectra as they would be in a uniform model that does not scatter."""
        return self.logs + self.layering + self.scattered


def wavenumbers(frequencies: Floats, reference: float, velocity: Floats, conductivity: Floats, ratio: Floats) -> Floats:
    """Return the complex wavenumber β - iα, per metre, as (rays, frequencies) (eqs. 2 to 8).

    Each ray has a phase `velocity` at the `reference` frequency, a `conductivity`, and a constant `ratio` ε''/ε'. A
    constant ratio makes ε' fall slowly with frequency (Kjartansson 1979), which matters where the loss is high.
    """
    omega = 2 * np.pi * frequencies
    velocity, conductivity, ratio = (values[:, None] for values in (velocity, conductivity, ratio))

    # The real permittivity that gives this phase velocity at the reference frequency is the root of a quadratic.
    lossless = 1 / (MU_0 * velocity**2)
    conduction = conductivity / (2 * np.pi * reference)
    half_linear = 2 * lossless + ratio * conduction
    constant = np.maximum(4 * lossless**2 - conduction**2, 0.01 * lossless**2)
    at_reference = constant / (half_linear + np.sqrt(half_linear**2 + ratio**2 * constant))

    permittivity = at_reference * (frequencies / reference) ** (-2 / np.pi * np.arctan(ratio))
    return np.asarray(omega * np.sqrt(MU_0 * (permittivity * (1 - 1j * ratio) - 1j * conductivity / omega)))


def intrinsic(frequencies: Floats, reference: float, velocity: Floats, conductivity: Floats, ratio: Floats) -> Floats:
    """Return the intrinsic attenuation α of `wavenumbers`, in Np/m, as (rays, frequencies)."""
    return np.asarray(-wavenumbers(frequencies, reference, velocity, conductivity, ratio).imag)


def phase_over_group(reference: float, velocity: float, conductivity: float, ratio: float) -> float:
    """Return the phase velocity over the group velocity, at the reference frequency.

    It is (f / β) dβ/df, by a central difference. A negative conductivity or ratio is taken as 0.
    """
    values = (np.array([value]) for value in (velocity, max(conductivity, 0), max(ratio, 0)))
    below, above = wavenumbers(reference * np.array([0.99, 1.01]), reference, *values)[0].real
    return float((above - below) / 0.02 / ((above + below) / 2))


def separate(frequencies: Floats, reference: float, velocity: Floats, attenuation: Floats) -> tuple[Floats, Floats]:
    """Fit a conductivity (S/m) and a relaxation ratio to each row of `attenuation`, by Gauss-Newton steps.

    `attenuation` is (rays, frequencies), in Np/m. Noise can make either result negative. They are left so, as their
    means would otherwise be biased.
    """
    scale = 2 * np.pi * reference / (MU_0 * velocity**2)  # the conductivity that loses as much as a ratio of 1
    parameters = np.zeros((len(velocity), 2))
    perturbations = 1e-5 * np.eye(2)

    def predict(values: Floats) -> Floats:
        return intrinsic(frequencies, reference, velocity, values[:, 0] * scale, values[:, 1])

    for _ in range(6):
        predicted = predict(parameters)
        jacobian = np.stack([(predict(parameters + delta) - predicted) / 1e-5 for delta in perturbations], axis=2)
        step = (np.linalg.pinv(jacobian) @ (attenuation - predicted)[..., None])[..., 0]
        parameters = np.clip(parameters + step, -1.0, 1.5)
    return parameters[:, 0] * scale, parameters[:, 1]


@dataclass(frozen=True)
class Source:
    """The source's spectrum, and the gather's mean attenuation with which it was found."""

    between: Floats  # Np/m at each frequency, from the spectral ratios between pairs of receivers
    fitted: Floats  # the intrinsic attenuation that fits it best
    conductivity: float  # of that fit, S/m
    ratio: float  # ε''/ε' of that fit
    apart: float  # the least difference of two paths that was used, in wavelengths
    estimate: Floats  # the source's log spectrum, as worked back from the receivers
    logs: Floats  # (traces, frequencies): the source's log spectrum that is used for each trace


def _between_receivers(received: Received, min_difference: float) -> Floats | None:
    """Return the attenuation in Np/m at each frequency, by spectral ratios within each fan (eq. 11).

    It uses the pairs whose paths differ by more than `min_difference` metres, weighted by that difference. It is None
    if there is no such pair.
    """
    loss = np.zeros(len(received.frequencies))
    weight = 0.0
    for fan in np.unique(received.fans):
        length = received.length[received.fans == fan]
        logs = received.evened[received.fans == fan]
        path_difference = length[:, None] - length
        path_difference *= path_difference > min_difference
        loss = loss + (path_difference.sum(axis=0) - path_difference.sum(axis=1)) @ logs
        weight = weight + float(np.sum(path_difference**2))
    return loss / weight if weight else None


def find_source(
    received: Received, air: tuple[Floats, Floats] | None, loading: float | None, each_fan: bool
) -> Source | None:
    """Estimate the source's spectrum by the paper's four steps, or return None if no two paths differ enough.

    `air` is an air shot's frequencies and log spectrum, which then give the spectrum's shape. `loading` is the factor
    by which the ground lowers the antenna's frequency, and is fitted if None. With `each_fan`, each source has its own
    strength.
    """
    frequencies = received.frequencies
    velocity = np.array([np.median(received.velocity)])
    length_ranges = [np.ptp(received.length[received.fans == fan]) for fan in np.unique(received.fans)]
    wavelength = float(velocity[0]) / received.reference
    apart = min(MIN_PATH_DIFFERENCE_WAVELENGTHS, 0.6 * float(np.quantile(length_ranges, 0.75)) / wavelength)
    if apart < 0.1:
        return None
    between = _between_receivers(received, apart * wavelength)
    if between is None:
        return None
    conductivity, ratio = separate(frequencies, received.reference, velocity, between[None])
    fitted = intrinsic(frequencies, received.reference, velocity, conductivity, ratio)[0]

    # Work each spectrum back to the source (eq. 13), and average the smoothest of each fan.
    at_source = received.evened + received.length[:, None] * fitted
    departure = at_source - np.median(at_source, axis=0)
    roughness = np.std(np.diff(departure, axis=1), axis=1)
    smooth = np.zeros(len(at_source), bool)
    for fan in np.unique(received.fans):
        in_fan = received.fans == fan
        smooth |= in_fan & (roughness <= np.quantile(roughness[in_fan], SMOOTHEST_FRACTION))
    estimate = at_source[smooth].mean(axis=0)

    shape = estimate if air is None else _matched_air_spectrum(frequencies, estimate, *air, loading)
    sums = np.bincount(received.fans[smooth], (at_source - shape)[smooth].mean(axis=1), received.fans.max() + 1)
    fan_gains = sums / np.maximum(np.bincount(received.fans[smooth], minlength=len(sums)), 1)
    logs = shape + each_fan * fan_gains[received.fans, None]
    return Source(between, fitted, float(conductivity[0]), float(ratio[0]), apart, estimate, logs)


def _matched_air_spectrum(
    frequencies: Floats, target_logs: Floats, air_frequencies: Floats, air_logs: Floats, loading: float | None
) -> Floats:
    """Shift the air shot's log spectrum in frequency and in gain to match the target.

    The ground lowers an antenna's frequency, by the factor `loading`. If that is not given, the best is searched for.
    """
    factors = [loading] if loading else np.geomspace(0.7, 2.5, 400)
    shapes = np.array([np.interp(frequencies * factor, air_frequencies, air_logs) for factor in factors])
    shapes += np.mean(target_logs - shapes, axis=1, keepdims=True)
    return np.asarray(shapes[np.argmin(np.sum((shapes - target_logs) ** 2, axis=1))])


@dataclass(frozen=True)
class Separated:
    """The total and intrinsic 1/Q, as (traces, frequencies), and the fit that separates them.

    That fit is each trace's apparent `conductivity`, in S/m, and relaxation `ratio`.
    """

    total: Floats
    intrinsic: Floats
    conductivity: Floats
    ratio: Floats

    @property
    def scattering(self) -> Floats:
        """The scattering 1/Q, as (traces, frequencies): what the intrinsic part leaves of the total."""
        return self.total - self.intrinsic


def analyse(received: Received, source: Source) -> Separated:
    """Find each trace's total 1/Q from its spectral ratio to the source, and fit the intrinsic part of it."""
    frequencies = received.frequencies
    reference = received.reference
    velocity = received.velocity
    total = (source.logs - received.logs) / received.length[:, None]
    conductivity, ratio = separate(
        frequencies, reference, velocity, total - received.scattered / received.length[:, None]
    )
    to_inverse_q = velocity[:, None] / (np.pi * frequencies)  # eq. 12
    absorption = intrinsic(frequencies, reference, velocity, conductivity, ratio)
    return Separated(total * to_inverse_q, absorption * to_inverse_q, conductivity, ratio)
