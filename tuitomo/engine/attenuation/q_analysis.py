"""The steps of the Q analysis round its spectral ratios: band, velocity, source and scatterers. Units are SI.

The method is that of Harbi and McMechan (2012). The spectral ratios themselves are in `q_factor`.
"""

from dataclasses import replace

import numpy as np

from tuitomo.engine.attenuation.q_factor import Received, Source, find_source, phase_over_group
from tuitomo.engine.attenuation.windows import Windows
from tuitomo.engine.trend import robust_fit
from tuitomo.survey.arrays import Floats, Mask
from tuitomo.survey.errors import InputError

TAPER_SHARE = 0.15  # of a window, at each end
EXTRA_PERIODS = 0.5, 1.5  # before and after a window, so that the whole pulse is clear of the tapers
MIN_BAND_AMPLITUDE = 0.15  # of the typical spectrum's peak: the band reaches down to this
MIN_CYCLES_IN_WINDOW = 1.2  # a window cannot measure a lower frequency
MIN_BAND_FREQUENCIES = 5
MAX_GROUP_DELAY_SHARE = 0.5  # of the picked time, by which the energy may come after the pick
MIN_PEAK_NEPERS = 0.05  # of scattering loss along a ray; a smaller peak is noise

Spectrum = tuple[Floats, Floats]  # frequencies in Hz, and the log amplitude at each


def widened(windows: Windows) -> Windows:
    """The windows, lengthened within their traces, as a spectral ratio needs the whole pulse."""
    start = windows.start - EXTRA_PERIODS[0] * windows.period
    end = windows.end + EXTRA_PERIODS[1] * windows.period
    return replace(windows, start=np.maximum(start, 0), end=np.minimum(end, windows.values.shape[1] - 1))


def log_spectra(windows: Windows) -> Floats:
    """The natural logarithm of each window's amplitude spectrum, of shape (traces, frequencies)."""
    return np.log(np.maximum(windows.whitened(TAPER_SHARE), 1e-30))


def usable_band(
    frequencies: Floats, typical: Floats, window: float, air: Spectrum | None, given: tuple[float | None, float | None]
) -> Mask:
    """The frequencies at which the `typical` amplitude spectrum is strong, unless the band's ends are `given`, in Hz.

    `window` is the windows' length in seconds. Below its own band, an `air` shot says nothing of the source.
    """
    strong = frequencies[typical >= MIN_BAND_AMPLITUDE * typical.max()]
    lowest = max(strong[0], MIN_CYCLES_IN_WINDOW / window)
    if air:
        strong_in_air = air[0][air[1] >= air[1].max() + np.log(MIN_BAND_AMPLITUDE)]
        lowest = max(lowest, min(strong_in_air[0], strong[-1] / 2))
    band = (frequencies >= (given[0] or lowest)) & (frequencies <= (given[1] or strong[-1]))
    if band.sum() < MIN_BAND_FREQUENCIES:
        cause = f"The band is too narrow: the wave is strong from {strong[0] / 1e6:.0f} to {strong[-1] / 1e6:.0f} MHz"
        raise InputError(cause, "Widen it, or lengthen the windows")
    return np.asarray(band)


def group_velocities(length: Floats, picked: Floats, lag: Floats) -> Floats:
    """Each ray's group velocity in m/s, from its length, its picked traveltime, and the `lag` of its energy.

    In lossy ground a pick runs ahead of the energy, by a share of the time that is fitted over all the rays.
    """
    design = np.column_stack([np.ones(len(lag)), picked / picked.mean()])
    share = robust_fit(design, lag)[1] / picked.mean()
    return np.asarray(length / picked / (1 + np.clip(share, 0, MAX_GROUP_DELAY_SHARE)))


def fit_source(
    received: Received, air: Spectrum | None, loading: float | None, each_source: bool
) -> tuple[Received, Source] | None:
    """The source's spectrum, and the rays with their phase velocity, by which Q is defined.

    `received` comes with group velocities. The ratio of the two depends on the loss, so the fit is made twice.
    The result is None if no fan has rays of different lengths.
    """
    first = find_source(received, air, loading, each_source)
    if first is None:
        return None
    typical = float(np.median(received.velocity))
    ratio = phase_over_group(received.reference, typical, first.conductivity, first.ratio)
    received = replace(received, velocity=received.velocity * ratio)
    source = find_source(received, air, loading, each_source)
    return None if source is None else (received, source)


def resonant_sizes(received: Received, cylindrical: bool) -> Floats:
    """The size in metres of the scatterers that act most at each frequency.

    The wavenumber times that size is 1 in 2D, and 1.5 in 3D (Tang and Burns 1992).
    """
    wavenumbers = 2 * np.pi * received.frequencies / np.median(received.velocity)
    return np.asarray((1.0 if cylindrical else 1.5) / wavenumbers)


def peak_sizes(received: Received, scattering: Floats, sizes: Floats) -> Floats:
    """For each trace, the one of the `sizes` at the highest peak of its scattering 1/Q; NaN if it has no peak.

    `scattering` has the shape (traces, frequencies). A rise at the end of the band is no peak.
    """
    inner = scattering[:, 1:-1]
    nepers = np.pi * received.frequencies[1:-1] * (received.length / received.velocity)[:, None]
    is_peak = (inner > scattering[:, :-2]) & (inner >= scattering[:, 2:]) & (inner * nepers > MIN_PEAK_NEPERS)
    peaks = np.where(is_peak, inner, 0)
    return np.where(peaks.any(axis=1), sizes[1:-1][np.argmax(peaks, axis=1)], np.nan)
