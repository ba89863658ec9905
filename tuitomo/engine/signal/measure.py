"""Measurements on (traces, samples) arrays with no offset. Times and periods are in samples."""

import numpy as np

from tuitomo.engine.signal.filters import dewow, remove_offset, resample, running_mean, smooth
from tuitomo.survey.arrays import Array, Floats, Ints

SHORTEST_PERIOD = 4.0


def aic_onset(values: Floats, stop: Ints, floor: Floats | float = 0.0) -> Ints:
    """Where each trace, up to its `stop`, splits best into a quiet and a loud part (Maeda 1985).

    The answer is the first sample of the loud part. `floor` is a variance added to both parts,
    which keeps a few equal samples from passing for silence.
    """
    values = values[:, : max(int(stop.max()), 2)]
    rows = np.arange(len(values))
    count = np.arange(1, values.shape[1] + 1)
    sums = np.cumsum(values, axis=1)
    squares = np.cumsum(values**2, axis=1)
    last = np.clip(stop, 2, values.shape[1]) - 1
    rest = np.maximum(last[:, None] + 1 - count, 1)
    least = np.reshape(floor, (-1, 1)) + 1e-12 * squares[rows, last, None] / len(count) + 1e-300
    quiet = np.maximum(squares / count - (sums / count) ** 2, 0) + least
    # The loud part varies about the quiet part's level, or one long swing would seem calm.
    loud = (squares[rows, last, None] - squares - 2 * (sums[rows, last, None] - sums) * sums / count) / rest
    loud = np.maximum(loud + (sums / count) ** 2, 0) + least
    criterion = count * np.log(quiet) + rest * np.log(loud)
    criterion[(count > last[:, None]) | (count < 2)] = np.inf
    return np.asarray(np.argmin(criterion, axis=1) + 1)


def quiet_level(values: Floats, length: float) -> Floats:
    """The standard deviation of each trace over its calmest stretch of this length."""
    variance = running_mean(values**2, length) - running_mean(values, length) ** 2
    inner = min(int(length // 2), (values.shape[1] - 1) // 2)
    return np.sqrt(np.maximum(variance[:, inner : values.shape[1] - inner].min(axis=1), 0))


def signal_to_noise(values: Floats, period: float) -> Floats:
    """Each trace's RMS over its loudest period, over its level in its calmest three."""
    loudest = np.sqrt(np.maximum(running_mean(values**2, period).max(axis=1), 0))
    return np.asarray(loudest / np.maximum(quiet_level(values, 3 * period), 1e-5 * loudest + 1e-300))


def peak_period(values: Floats) -> Floats:
    """For each trace, the period at the peak of its amplitude spectrum, placed between bins."""
    length = 1 << int(np.ceil(np.log2(8 * values.shape[1])))
    amplitude = np.abs(np.fft.rfft(values - values.mean(axis=1, keepdims=True), length))
    first = max(int(0.75 * length / values.shape[1]), 1)
    peak = first + refine_peak(amplitude[:, first:])
    return np.asarray(np.maximum(length / peak, SHORTEST_PERIOD))


def refine_peak(values: Floats) -> Floats:
    """The position of each row's maximum, from the parabola through it and its two neighbours."""
    rows = np.arange(len(values))
    top = np.argmax(values, axis=1)
    if values.shape[1] < 3:
        return top.astype(float)
    middle = np.clip(top, 1, values.shape[1] - 2)
    before = values[rows, middle - 1]
    at = values[rows, middle]
    after = values[rows, middle + 1]
    bend = before - 2 * at + after
    return np.asarray(top + np.where((top == middle) & (bend < 0), (before - after) / np.minimum(2 * bend, -1e-300), 0))


def first_cycle_period(values: Floats, onset: Array, about: float) -> Floats:
    """For each trace, the dominant period of what follows its onset, given a first guess."""
    window = np.arange(int(2.5 * about))
    return peak_period(resample(values, onset[:, None] + window) * np.minimum(1, 2 * (1 - window / len(window))))


def dominant_period(samples: Array) -> float:
    """The period of the first arrivals, from the clearest traces of a gather."""
    values = remove_offset(samples[:: max(len(samples) // 400, 1)])
    clarity = np.minimum(signal_to_noise(values, values.shape[1] / 24), 1e4)  # with no noise, the loudest are taken
    values = values[np.lexsort([-np.ptp(values, axis=1), -clarity])[: max(min(len(values), 3), len(values) // 4)]]
    period = float(np.median(peak_period(values)))
    # Later events, such as ground roll, are often stronger and slower: look again at the start alone.
    onset = aic_onset(values, np.argmax(np.abs(values), axis=1) + 2, quiet_level(values, 2 * period) ** 2)
    for _ in range(2):
        period = float(np.median(first_cycle_period(values, onset, period)))
    return max(min(period, values.shape[1] / 2), SHORTEST_PERIOD)


def turning_points(trace: Floats) -> Floats:
    """The peaks, troughs and zero crossings of one trace, in order, placed between samples."""
    marks = []
    for values, offset in ((trace, 0.0), (np.diff(trace), 0.5)):
        before = np.flatnonzero((values[:-1] > 0) != (values[1:] > 0))
        marks.append(before + values[before] / (values[before] - values[before + 1]) + offset)
    return np.sort(np.concatenate(marks))


def gather_snr(samples: Array) -> Floats:
    """The S/N of raw traces, without the drift and the hiss that lie outside the wave's band."""
    period = dominant_period(samples)
    return signal_to_noise(dewow(smooth(remove_offset(samples), period / 20), 2 * period), period)
