"""Filters and gains for (traces, samples) arrays: dewow, band-pass, AGC, SEC and wavelet denoising.

Lengths are in samples. Values with no stated derivation were chosen by trial.
"""

import numpy as np

from tuitomo.survey.arrays import Array, Floats

# The sd of zero-mean Gaussian values over their median absolute value.
MAD_TO_SD = 1.4826
# Before they are measured, traces are smoothed by a Gaussian of sd period / 20. That removes hiss, and
# takes only 5 % off the amplitude at the dominant frequency.
SMOOTHING_PERIOD_DIVISOR = 20
# The level before a trace begins is the mean of its first (drift window / 24) samples: enough to
# average some noise, and few enough to precede an early arrival.
START_LEVEL_WINDOW_DIVISOR = 24

# A trace is padded by this many sds of the smoothing Gaussian, where that is down to 0.03 %.
GAUSSIAN_MARGIN_SDS = 4
# Padded lengths are multiples of this, so that they have small factors and the FFT is quicker.
FFT_LENGTH_MULTIPLE = 64
# The orders of the Butterworth low cut and high cut, each as if run forward and backward. The low cut
# is gentler, since a steep one would ring for long ahead of an onset.
LOW_CUT_ORDER = 2
HIGH_CUT_ORDER = 4
# What a causal filter's ringing loses before it wraps round in the FFT.
WRAP_DAMPING_NEPERS = 10.0

# AGC takes no RMS as less than this fraction of the trace's largest, so silence is not raised to full scale.
MIN_AGC_RMS_FRACTION = 1e-4
# The exponential part of SEC stops at 60 dB, so that late noise does not swamp the picture.
MAX_EXPONENTIAL_GAIN = 1e3
# A decay is fitted where the envelope is this many times its least value, which stands for the noise.
MIN_DECAY_FIT_SNR = 2
# A line through fewer samples would fit them exactly, whatever they hold.
MIN_DECAY_FIT_SAMPLES = 3

# Denoising uses at most this many wavelet levels, as each one doubles the padding.
MAX_WAVELET_LEVELS = 8
# The padding at each end, in samples of the coarsest level: half of the eight taps of the sym4 wavelet.
WAVELET_MARGIN_TAPS = 4


def remove_offset(samples: Array) -> Floats:
    """Return the samples as floats about each trace's median. A sample that is not finite becomes zero."""
    values = np.nan_to_num(samples.astype(float), nan=0.0, posinf=0.0, neginf=0.0)
    return np.asarray(values - np.median(values, axis=-1, keepdims=True))


def running_mean(values: Floats, length: float) -> Floats:
    """Return the centred mean over an odd number of samples near `length`; fewer at the ends."""
    half = int(length // 2)
    count = values.shape[-1]
    sums = np.cumsum(np.pad(values, [(0, 0)] * (values.ndim - 1) + [(half + 1, half)]), axis=-1)
    lengths = np.minimum(np.arange(count) + half + 1, count) - np.maximum(np.arange(count) - half, 0)
    return np.asarray((sums[..., 2 * half + 1 :] - sums[..., :count]) / lengths)


def dewow(values: Floats, length: float) -> Floats:
    """Remove the slow swing of the baseline (wow), by subtracting a triangular running mean of half-width `length`."""
    return values - running_mean(running_mean(values, length), length)


def remove_drift(values: Floats, length: int) -> Floats:
    """Subtract the mean of the `length` samples before. Unlike `dewow`, this puts nothing ahead of an onset."""
    start = values[:, : max(length // START_LEVEL_WINDOW_DIVISOR, 1)].mean(axis=1, keepdims=True)
    sums = np.cumsum(np.pad(values - start, [(0, 0), (length, 0)]), axis=1)
    return np.asarray(values - start - (sums[:, length:] - sums[:, :-length]) / length)


def smooth(values: Floats, width: float) -> Floats:
    """Convolve with a Gaussian of standard deviation `width`, which neither delays nor rings."""
    margin = int(GAUSSIAN_MARGIN_SDS * width) + 1
    spectrum, frequency, keep = _padded_spectrum(values, margin)
    # The kernel is sampled in time. A narrow Gaussian that is sampled in frequency is cut off at Nyquist, and rings.
    lags = np.arange(-margin, margin + 1)
    kernel = np.zeros(2 * (len(frequency) - 1))
    kernel[lags] = np.exp(-((lags / max(width, 1e-3)) ** 2) / 2)
    return np.fft.irfft(spectrum * np.fft.rfft(kernel / kernel.sum()).real)[..., keep]


def band_pass(values: Floats, low: float, high: float) -> Floats:
    """Apply a zero-phase Butterworth band-pass filter, which halves the amplitude at `low` and at `high`.

    Both are in cycles per sample. A corner of 0 leaves that end of the band open.
    """
    spectrum, frequency, keep = _padded_spectrum(values, values.shape[-1] // 2)
    response = np.ones_like(frequency)
    if low > 0:
        exponent = 2 * LOW_CUT_ORDER
        response *= frequency**exponent / (frequency**exponent + low**exponent)
    if high > 0:
        response /= 1 + (frequency / high) ** (2 * HIGH_CUT_ORDER)
    return np.fft.irfft(spectrum * response)[..., keep]


def causal_low_cut(values: Floats, low: float) -> Floats:
    """Apply a causal Butterworth low cut of the second order, at `low` cycles per sample.

    It changes a wave's later lobes, but puts nothing ahead of its onset, and does not delay it.
    """
    count = values.shape[-1]
    length = 1 << int(np.ceil(np.log2(2 * count)))
    # The bilinear transform keeps the filter causal. The taper damps what would wrap round from the end.
    taper = np.exp(-WRAP_DAMPING_NEPERS * np.arange(count) / length)
    delay = np.exp(-WRAP_DAMPING_NEPERS / length - 2j * np.pi * np.fft.rfftfreq(length))
    rising = (1 - delay) / np.tan(np.pi * low)
    response = rising**2 / (rising**2 + np.sqrt(2) * rising * (1 + delay) + (1 + delay) ** 2)
    return np.asarray(
        np.fft.irfft(np.fft.rfft((values - values[..., :1]) * taper, length) * response)[..., :count] / taper
    )


def _padded_spectrum(values: Floats, margin: int) -> tuple[Array, Floats, slice]:
    """Return the spectrum of the values mirrored at both ends, its frequencies, and where the values lie."""
    count = values.shape[-1]
    total = -(-(count + 2 * margin) // FFT_LENGTH_MULTIPLE) * FFT_LENGTH_MULTIPLE  # rounded up
    padding = [(0, 0)] * (values.ndim - 1) + [(margin, total - count - margin)]
    spectrum = np.fft.rfft(np.pad(values, padding, mode="symmetric"))
    return spectrum, np.fft.rfftfreq(total), slice(margin, margin + count)


def automatic_gain(values: Floats, length: float) -> Floats:
    """Return the factors of automatic gain control (AGC): one over the RMS in a sliding window of this length."""
    rms = np.sqrt(np.maximum(running_mean(values**2, length), 0))
    return np.asarray(1 / np.maximum(rms, MIN_AGC_RMS_FRACTION * rms.max(axis=-1, keepdims=True) + 1e-100))


def spreading_gain(samples: int, decay: float) -> Floats:
    """Return the factors of spreading and exponential compensation (SEC): n exp(`decay` n) at sample n, from 1.

    The exponential part is limited to `MAX_EXPONENTIAL_GAIN`.
    """
    sample = np.arange(1, samples + 1)
    return np.asarray(sample * np.exp(np.minimum(decay * sample, np.log(MAX_EXPONENTIAL_GAIN))))


def envelope_decay(values: Floats, period: float) -> float:
    """Return the decay of the mean envelope after its peak, beyond that of spreading, in nepers per sample."""
    envelope = running_mean(np.abs(values).mean(axis=0), period)
    sample = np.arange(np.argmax(envelope), len(envelope))
    sample = sample[envelope[sample] > MIN_DECAY_FIT_SNR * envelope.min()]
    if len(sample) < MIN_DECAY_FIT_SAMPLES:
        return 0.0
    slope = float(np.polyfit(sample, np.log(envelope[sample] * (sample + 1)), 1)[0])
    return max(-slope, 0.0)


def denoise(values: Floats, period: float) -> Floats:
    """Denoise by dropping the wavelet coefficients under the universal threshold (Donoho and Johnstone 1994).

    For n samples the threshold is σ √(2 ln n), with the noise sd σ measured at each scale. The transform
    is the undecimated one, so the result does not depend on where an onset falls between samples.
    Scales as long as the dominant `period` are left alone.
    """
    import pywt  # slow to import, and seldom needed

    count = values.shape[-1]
    levels = int(np.clip(np.log2(period) - 1, 1, MAX_WAVELET_LEVELS))
    margin = WAVELET_MARGIN_TAPS << levels
    padding = [(0, 0)] * (values.ndim - 1) + [(margin, margin + -count % (1 << levels))]
    coarse, *details = pywt.swt(np.pad(values, padding, mode="symmetric"), "sym4", levels, trim_approx=True)
    for detail in details:
        noise = MAD_TO_SD * np.median(np.abs(detail), axis=-1, keepdims=True)
        detail[np.abs(detail) < noise * np.sqrt(2 * np.log(count))] = 0
    return np.asarray(pywt.iswt([coarse, *details], "sym4")[..., margin : margin + count])


def resample(values: Floats, positions: Floats) -> Floats:
    """Read each trace by linear interpolation at fractional sample `positions`, holding its end values beyond it.

    `positions` has a row for each trace, or one row for all.
    """
    positions = np.clip(np.broadcast_to(positions, (len(values), positions.shape[-1])), 0, values.shape[1] - 1)
    before = np.minimum(positions.astype(int), values.shape[1] - 2)
    rows = np.arange(len(values))[:, None]
    first = values[rows, before]
    return np.asarray(first + (values[rows, before + 1] - first) * (positions - before))
