"""Measurements on traces: AIC onsets, noise levels, SNR and dominant periods.

`values` are (traces, samples) arrays with no DC offset, and `samples` are raw ones. Times and periods
are in samples. Values with no stated derivation were chosen by trial.
"""

import numpy as np

from tuitomo.engine.signal.filters import (
    SMOOTHING_PERIOD_DIVISOR,
    dewow,
    resample,
    running_mean,
    smooth,
)
from tuitomo.survey.arrays import Array, Floats, Ints, Mask

# The noise is the sd of the quietest stretch of this length. A shorter one can be quiet by chance, and a
# longer one may not fit before the arrival.
QUIET_WINDOW_PERIODS = 3
# A change under this fraction of a trace's peak is rounding.
FLAT_FRACTION_OF_PEAK = 1e-12
# The quietest of many short stretches is about this many times quieter than the typical one.
QUIET_TO_TYPICAL_NOISE = 2.0
# The least noise, over the signal. It keeps the SNR of noise-free synthetic traces finite.
MIN_NOISE_FRACTION_OF_SIGNAL = 1e-5
# The dewow before an SNR is measured. Its mean over whole periods takes nothing from the dominant frequency.
DEWOW_WINDOW_PERIODS = 2

# The shortest period that is reported: that of half the Nyquist frequency, with two samples to a lobe.
MIN_PERIOD_SAMPLES = 4.0
# One trace's period is trusted only within this factor of its gather's, since noise can take over its spectrum.
MAX_TRACE_PERIOD_RATIO = 2
# Spectra are padded to at least this many times the window, so that a parabola fits their peak well.
MIN_ZERO_PADDING_FACTOR = 8
# A spectral peak at fewer cycles in the window than this is drift, and is passed over.
MIN_CYCLES_IN_WINDOW = 0.75
# The window after an onset: long enough to resolve a period, and short enough to leave out most later waves.
FIRST_CYCLE_WINDOW_PERIODS = 2.5


def aic_onset(values: Floats, stop: Ints, floor: Floats | float = 0.0) -> Ints:
    """Return the sample at which each trace, up to its `stop`, splits best into a quiet and a loud part.

    It minimises the Akaike information criterion k log(var₁) + (n - k) log(var₂), for k quiet samples
    of n (Maeda 1985). The answer is the first sample of the loud part. `floor` is a variance added
    to both parts, which keeps a few equal samples from passing for silence.
    """
    values = values[:, : max(int(stop.max()), 2)]
    rows = np.arange(len(values))
    sums = np.cumsum(values, axis=1)
    squares = np.cumsum(values**2, axis=1)
    last = np.clip(stop, 2, values.shape[1]) - 1

    quiet_count = np.arange(1, values.shape[1] + 1)
    loud_count = np.maximum(last[:, None] + 1 - quiet_count, 1)
    min_variance = np.reshape(floor, (-1, 1)) + 1e-12 * squares[rows, last, None] / len(quiet_count) + 1e-300
    quiet_variance = np.maximum(squares / quiet_count - (sums / quiet_count) ** 2, 0) + min_variance

    # The loud part varies about the quiet part's mean, or one long swing would seem quiet.
    loud_variance = (
        squares[rows, last, None] - squares - 2 * (sums[rows, last, None] - sums) * sums / quiet_count
    ) / loud_count
    loud_variance = np.maximum(loud_variance + (sums / quiet_count) ** 2, 0) + min_variance

    criterion = quiet_count * np.log(quiet_variance) + loud_count * np.log(loud_variance)
    criterion[(quiet_count > last[:, None]) | (quiet_count < 2)] = np.inf
    return np.asarray(np.argmin(criterion, axis=1) + 1)


def blanked(values: Floats) -> Mask:
    """Return the flat stretches at both ends of each trace: a mute, or the padding of a record that was shorter."""
    moving = np.abs(np.diff(values, axis=1)) > FLAT_FRACTION_OF_PEAK * np.abs(values).max(axis=1, keepdims=True)
    begun = np.logical_or.accumulate(moving, axis=1)
    going_on = np.logical_or.accumulate(moving[:, ::-1], axis=1)[:, ::-1]
    return np.asarray(~np.hstack([begun[:, :1], begun]) | ~np.hstack([going_on, going_on[:, -1:]]))


def not_noise(values: Floats) -> Mask:
    """Return the samples that may be flat without being quiet: `blanked` ones, and those that may be clipped."""
    return np.asarray(blanked(values) | (np.abs(values) > np.abs(values).max(axis=1, keepdims=True) / 2))


def quiet_level(values: Floats, length: float, loud: Mask | None = None) -> Floats:
    """Return the noise level of each trace: its standard deviation over its quietest stretch of this length.

    A stretch is passed over if a quarter of it is marked as `loud`; see `not_noise`.
    """
    variance = running_mean(values**2, length) - running_mean(values, length) ** 2
    if loud is not None:
        variance = np.where(running_mean(loud * 1.0, length) > 1 / 4, variance.max(axis=1, keepdims=True), variance)
    edge = min(int(length // 2), (values.shape[1] - 1) // 2)  # where the window is cut short
    return np.sqrt(np.maximum(variance[:, edge : values.shape[1] - edge].min(axis=1), 0))


def signal_to_noise(values: Floats, period: float) -> Floats:
    """Return each trace's SNR: its RMS over its loudest period, divided by its sd over its quietest three."""
    signal = np.sqrt(np.maximum(running_mean(values**2, period).max(axis=1), 0))
    noise = quiet_level(values, QUIET_WINDOW_PERIODS * period)
    return np.asarray(signal / np.maximum(noise, MIN_NOISE_FRACTION_OF_SIGNAL * signal + 1e-300))


def peak_period(values: Floats) -> Floats:
    """Return, for each trace, the period at the peak of its amplitude spectrum, placed between bins."""
    length = 1 << int(np.ceil(np.log2(MIN_ZERO_PADDING_FACTOR * values.shape[1])))
    amplitude = np.abs(np.fft.rfft(values - values.mean(axis=1, keepdims=True), length))
    first_bin = max(int(MIN_CYCLES_IN_WINDOW * length / values.shape[1]), 1)
    peak_bin = first_bin + refine_peak(amplitude[:, first_bin:])
    return np.asarray(np.maximum(length / peak_bin, MIN_PERIOD_SAMPLES))


def refine_peak(values: Floats) -> Floats:
    """Return the position of each row's maximum, from the parabola through it and its two neighbours.

    A maximum at an end of its row stays there.
    """
    rows = np.arange(len(values))
    top = np.argmax(values, axis=1)
    if values.shape[1] < 3:
        return top.astype(float)

    middle = np.clip(top, 1, values.shape[1] - 2)
    before = values[rows, middle - 1]
    at = values[rows, middle]
    after = values[rows, middle + 1]
    curvature = before - 2 * at + after
    shift = (before - after) / np.minimum(2 * curvature, -1e-300)
    return np.asarray(top + np.where((top == middle) & (curvature < 0), shift, 0))


def first_cycle_period(values: Floats, onset: Array, about: float) -> Floats:
    """Return, for each trace, the dominant period of what follows its `onset`. `about` is a first guess at it."""
    window = np.arange(int(FIRST_CYCLE_WINDOW_PERIODS * about))
    taper = np.minimum(1, 2 * (1 - window / len(window)))  # falls to zero over the second half
    return peak_period(resample(values, onset[:, None] + window) * taper)


def turning_points(trace: Floats) -> Floats:
    """Return the peaks, troughs and zero crossings of one trace, in order, placed between samples."""
    marks = []
    # Peaks and troughs are the zero crossings of the differences, which lie half a sample later.
    for values, offset in ((trace, 0.0), (np.diff(trace), 0.5)):
        before = np.flatnonzero((values[:-1] > 0) != (values[1:] > 0))
        marks.append(before + values[before] / (values[before] - values[before + 1]) + offset)
    return np.sort(np.concatenate(marks))


def band_snr(values: Floats, period: float) -> Floats:
    """Return the SNR of each trace, without the drift and the hiss that lie outside the wave's band."""
    smoothed = smooth(values, period / SMOOTHING_PERIOD_DIVISOR)
    return signal_to_noise(dewow(smoothed, DEWOW_WINDOW_PERIODS * period), period)
