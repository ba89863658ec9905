"""Filters and gains for (traces, samples) arrays. Lengths are in samples."""

import numpy as np

from tuitomo.survey.arrays import Array, Floats


def remove_offset(samples: Array) -> Floats:
    """The samples as floats about their median. A sample that is not finite becomes zero."""
    values = np.nan_to_num(samples.astype(float), nan=0.0, posinf=0.0, neginf=0.0)
    return np.asarray(values - np.median(values, axis=-1, keepdims=True))


def running_mean(values: Floats, length: float) -> Floats:
    """The centred mean over an odd number of samples near `length`; fewer at the ends."""
    half = int(length // 2)
    count = values.shape[-1]
    sums = np.concatenate([np.zeros_like(values[..., :1]), np.cumsum(values, axis=-1)], axis=-1)
    start = np.maximum(np.arange(count) - half, 0)
    stop = np.minimum(np.arange(count) + half + 1, count)
    return np.asarray((sums[..., stop] - sums[..., start]) / (stop - start))


def dewow(values: Floats, length: float) -> Floats:
    """Remove the slow swing of the baseline: subtract a triangular running mean."""
    return values - running_mean(running_mean(values, length), length)


def remove_drift(values: Floats, length: int) -> Floats:
    """Subtract the mean of the `length` samples before. Unlike `dewow`, this puts nothing ahead of an onset."""
    start = values[:, : max(length // 24, 1)].mean(axis=1, keepdims=True)
    sums = np.cumsum(np.pad(values - start, [(0, 0), (length, 0)]), axis=1)
    return np.asarray(values - start - (sums[:, length:] - sums[:, :-length]) / length)


def smooth(values: Floats, width: float) -> Floats:
    """Convolve with a Gaussian of standard deviation `width`, which neither delays nor rings."""
    padded, frequency, keep = _spectrum(values, int(4 * width) + 1)
    return np.fft.irfft(padded * np.exp(-2 * (np.pi * width * frequency) ** 2))[..., keep]


def band_pass(values: Floats, low: float, high: float) -> Floats:
    """A zero-phase Butterworth band, half amplitude at `low` and `high` cycles a sample; 0 opens that end."""
    padded, frequency, keep = _spectrum(values, values.shape[-1] // 2)
    response = np.ones_like(frequency)
    if low > 0:
        response *= frequency**4 / (frequency**4 + low**4)
    if high > 0:
        response /= 1 + (frequency / high) ** 8
    return np.fft.irfft(padded * response)[..., keep]


def _spectrum(values: Floats, margin: int) -> tuple[Array, Floats, slice]:
    """The spectrum of the values mirrored at both ends, its frequencies, and where the values lie."""
    count = values.shape[-1]
    total = -(-(count + 2 * margin) // 64) * 64
    padding = [(0, 0)] * (values.ndim - 1) + [(margin, total - count - margin)]
    spectrum = np.fft.rfft(np.pad(values, padding, mode="symmetric"))
    return spectrum, np.fft.rfftfreq(total), slice(margin, margin + count)


def automatic_gain(values: Floats, length: float) -> Floats:
    """The factors of AGC: one over the RMS in a sliding window."""
    rms = np.sqrt(np.maximum(running_mean(values**2, length), 0))
    return np.asarray(1 / np.maximum(rms, 1e-4 * rms.max(axis=-1, keepdims=True) + 1e-100))


def spreading_gain(samples: int, decay: float) -> Floats:
    """The factors of SEC: time, for spreading, and exp(`decay` a sample), up to a thousandfold."""
    sample = np.arange(1, samples + 1)
    return np.asarray(sample * np.exp(np.minimum(decay * sample, np.log(1e3))))


def envelope_decay(values: Floats, period: float) -> float:
    """The decay a sample of the mean envelope after its peak, beyond that of spreading."""
    envelope = running_mean(np.abs(values).mean(axis=0), period)
    sample = np.arange(np.argmax(envelope), len(envelope))
    sample = sample[envelope[sample] > 2 * envelope.min()]
    if len(sample) < 3:
        return 0.0
    return max(-float(np.polyfit(sample, np.log(envelope[sample] * (sample + 1)), 1)[0]), 0.0)


def denoise(values: Floats, period: float) -> Floats:
    """Wavelet denoising: drop the coefficients under the universal threshold (Donoho and Johnstone 1994).

    The transform is the undecimated one, so the result does not depend on where an onset falls
    between samples. Scales as long as the dominant `period` are left alone.
    """
    import pywt  # slow to import, and seldom needed

    count = values.shape[-1]
    levels = int(np.clip(np.log2(period) - 1, 1, 8))
    margin = 4 << levels
    padding = [(0, 0)] * (values.ndim - 1) + [(margin, margin + -count % (1 << levels))]
    coarse, *details = pywt.swt(np.pad(values, padding, mode="symmetric"), "sym4", levels, trim_approx=True)
    for detail in details:
        noise = 1.4826 * np.median(np.abs(detail), axis=-1, keepdims=True)
        detail[np.abs(detail) < noise * np.sqrt(2 * np.log(count))] = 0
    return np.asarray(pywt.iswt([coarse, *details], "sym4")[..., margin : margin + count])


def resample(values: Floats, positions: Floats) -> Floats:
    """Each trace read by linear interpolation at its row of fractional `positions`; flat past its ends."""
    positions = np.clip(np.broadcast_to(positions, (len(values), positions.shape[-1])), 0, values.shape[1] - 1)
    before = np.minimum(positions.astype(int), values.shape[1] - 2)
    rows = np.arange(len(values))[:, None]
    first = values[rows, before]
    return np.asarray(first + (values[rows, before + 1] - first) * (positions - before))
