"""Total 1/Q by spectral ratio, and its intrinsic and scattering parts (Harbi and McMechan 2012). Units are SI."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tuitomo.survey.arrays import Floats, Ints
from tuitomo.survey.electrical import MU_0

APART = 3.0  # wavelengths, by which two paths should differ
SMOOTHEST = 0.5  # the share of each fan's spectra that give the source


@dataclass(frozen=True)
class Received:
    """`logs` is (traces, frequencies): the log amplitude, freed of spreading and of the antennas' patterns.

    `velocity` is each ray's mean phase velocity at the `reference` frequency.
    """

    frequencies: Floats
    logs: Floats
    length: Floats
    velocity: Floats
    fans: Ints
    reference: float
    layering: Floats  # what layers add to each log's loss, over that of uniform ground

    @cached_property
    def scattered(self) -> Floats:
        """The mean loss by scattering, for each log.

        Scattering moves energy from one ray to another, and so lowers the mean of the logs, but not that of the
        squared amplitudes. The gap between the two is found in bins of length.
        """
        logs = self.logs + self.layering
        design = np.column_stack([np.ones(len(logs)), self.length])
        left = logs - design @ np.linalg.lstsq(design, logs)[0]
        bins = np.array_split(np.argsort(self.length), min(max(len(logs) // 30, 1), 8))
        gaps = np.array(
            [np.log(np.mean(np.exp(2 * left[rows]), axis=0)) / 2 - left[rows].mean(axis=0) for rows in bins]
        )
        return np.asarray(design @ np.linalg.lstsq(np.array([design[rows].mean(axis=0) for rows in bins]), gaps)[0])

    @property
    def evened(self) -> Floats:
        """The logs, as in uniform ground that does not scatter."""
        return self.logs + self.layering + self.scattered


def wavenumbers(frequencies: Floats, reference: float, velocity: Floats, conductivity: Floats, ratio: Floats) -> Floats:
    """β - iα by (ray, frequency), for conduction and a constant ratio ε''/ε' (eqs. 2 to 8).

    A constant ratio makes ε' fall slowly with frequency (Kjartansson 1979), which matters where the loss is high.
    """
    omega = 2 * np.pi * frequencies
    (velocity, conductivity, ratio) = (v[:, None] for v in (velocity, conductivity, ratio))
    lossless = 1 / (MU_0 * velocity**2)
    free = conductivity / (2 * np.pi * reference)
    half = 2 * lossless + ratio * free
    rest = np.maximum(4 * lossless**2 - free**2, 0.01 * lossless**2)
    real = (
        rest
        / (half + np.sqrt(half**2 + ratio**2 * rest))
        * (frequencies / reference) ** (-2 / np.pi * np.arctan(ratio))
    )
    return np.asarray(omega * np.sqrt(MU_0 * (real * (1 - 1j * ratio) - 1j * conductivity / omega)))


def intrinsic(frequencies: Floats, reference: float, velocity: Floats, conductivity: Floats, ratio: Floats) -> Floats:
    """The attenuation, in Np/m."""
    return np.asarray(-wavenumbers(frequencies, reference, velocity, conductivity, ratio).imag)


def phase_over_group(reference: float, velocity: float, conductivity: float, ratio: float) -> float:
    """The ratio of the two velocities."""
    values = (np.array([value]) for value in (velocity, max(conductivity, 0), max(ratio, 0)))
    below, above = wavenumbers(reference * np.array([0.99, 1.01]), reference, *values)[0].real
    return float((above - below) / 0.02 / ((above + below) / 2))


def separate(frequencies: Floats, reference: float, velocity: Floats, attenuation: Floats) -> tuple[Floats, Floats]:
    """The conductivity and the ratio that fit each row of total attenuation best, by Gauss-Newton steps.

    Noise can make either negative. They are left so, as their means would otherwise be biased.
    """
    scale = 2 * np.pi * reference / (MU_0 * velocity**2)  # the conductivity that loses as much as a ratio of 1
    found = np.zeros((len(velocity), 2))
    nudges = 1e-5 * np.eye(2)

    def model(values: Floats) -> Floats:
        return intrinsic(frequencies, reference, velocity, values[:, 0] * scale, values[:, 1])

    for _ in range(6):
        here = model(found)
        slopes = np.stack([(model(found + nudge) - here) / 1e-5 for nudge in nudges], axis=2)
        found = np.clip(found + (np.linalg.pinv(slopes) @ (attenuation - here)[..., None])[..., 0], -1.0, 1.5)
    return found[:, 0] * scale, found[:, 1]


@dataclass(frozen=True)
class Source:
    """`between` is the attenuation by frequency from pairs of receivers, and `fitted` its intrinsic part.

    `estimate` is the log spectrum that is worked back from the receivers, and `logs` the one in use, for each trace.
    """

    between: Floats
    fitted: Floats
    conductivity: float
    ratio: float
    apart: float  # the least difference of two paths that was used, in wavelengths
    estimate: Floats
    logs: Floats


def _between_receivers(received: Received, apart: float) -> Floats | None:
    """Eq. 11, over each fan's pairs whose paths differ by more than `apart` metres, weighted by that difference."""
    loss = np.zeros(len(received.frequencies))
    weight = 0.0
    for fan in np.unique(received.fans):
        length = received.length[received.fans == fan]
        logs = received.evened[received.fans == fan]
        further = length[:, None] - length
        further *= further > apart
        loss = loss + (further.sum(axis=0) - further.sum(axis=1)) @ logs
        weight = weight + float(np.sum(further**2))
    return loss / weight if weight else None


def find_source(
    received: Received, air: tuple[Floats, Floats] | None, loading: float | None, each_fan: bool
) -> Source | None:
    """The paper's four steps. `air` is an air shot's frequencies and log spectrum. None if no two paths differ."""
    frequencies = received.frequencies
    velocity = np.array([np.median(received.velocity)])
    spreads = [np.ptp(received.length[received.fans == fan]) for fan in np.unique(received.fans)]
    wavelength = float(velocity[0]) / received.reference
    apart = min(APART, 0.6 * float(np.quantile(spreads, 0.75)) / wavelength)
    if apart < 0.1 or (between := _between_receivers(received, apart * wavelength)) is None:
        return None
    conductivity, ratio = separate(frequencies, received.reference, velocity, between[None])
    fitted = intrinsic(frequencies, received.reference, velocity, conductivity, ratio)[0]

    back = received.evened + received.length[:, None] * fitted  # eq. 13
    own = back - np.median(back, axis=0)
    roughness = np.std(np.diff(own, axis=1), axis=1)
    smooth = np.zeros(len(back), bool)
    for fan in np.unique(received.fans):
        smooth |= (received.fans == fan) & (roughness <= np.quantile(roughness[received.fans == fan], SMOOTHEST))
    estimate = back[smooth].mean(axis=0)

    shape = estimate if air is None else _stretched(frequencies, estimate, *air, loading)
    sums = np.bincount(received.fans[smooth], (back - shape)[smooth].mean(axis=1), received.fans.max() + 1)
    levels = sums / np.maximum(np.bincount(received.fans[smooth], minlength=len(sums)), 1)
    logs = shape + each_fan * levels[received.fans, None]
    return Source(between, fitted, float(conductivity[0]), float(ratio[0]), apart, estimate, logs)


def _stretched(
    frequencies: Floats, wanted: Floats, air_frequencies: Floats, air_logs: Floats, loading: float | None
) -> Floats:
    """The air's spectrum, moved in frequency and in level to match: ground lowers an antenna's frequency."""
    factors = [loading] if loading else np.geomspace(0.7, 2.5, 400)
    shapes = np.array([np.interp(frequencies * factor, air_frequencies, air_logs) for factor in factors])
    shapes += np.mean(wanted - shapes, axis=1, keepdims=True)
    return np.asarray(shapes[np.argmin(np.sum((shapes - wanted) ** 2, axis=1))])


@dataclass(frozen=True)
class Separated:
    """1/Q by (trace, frequency), and each trace's apparent conductivity and relaxation ratio."""

    total: Floats
    intrinsic: Floats
    conductivity: Floats
    ratio: Floats

    @property
    def scattering(self) -> Floats:
        return self.total - self.intrinsic


def analyse(received: Received, source: Source) -> Separated:
    frequencies = received.frequencies
    reference = received.reference
    velocity = received.velocity
    total = (source.logs - received.logs) / received.length[:, None]
    conductivity, ratio = separate(
        frequencies, reference, velocity, total - received.scattered / received.length[:, None]
    )
    as_q = velocity[:, None] / (np.pi * frequencies)  # eq. 12
    return Separated(
        total * as_q, intrinsic(frequencies, reference, velocity, conductivity, ratio) * as_q, conductivity, ratio
    )
