"""The placing of picks, so that neighbours with like waveforms are picked on like lobes, and at like phases.

A survey has one source, so the onsets that are sure show what its pulse is like, and above all which way it first
moves. That decides between lobes where the network cannot.

An onset is faint, but the cycle after it is strong. So a clear lobe's flank tells where it began, and correlation
gives the step in time from one trace to the next. Least squares then weighs those steps against the onsets, as in the
multi-channel correlation of VanDecar and Crosson (1990).

Traces are `levelled`, and in the order of a strip. Times are in samples.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from tuitomo.engine.picking.network import PERIOD_SAMPLES
from tuitomo.engine.picking.traces import PERIOD
from tuitomo.engine.signal.filters import resample
from tuitomo.engine.signal.measure import refine_peak
from tuitomo.survey.arrays import Floats

WINDOW = np.arange(-PERIOD // 4, PERIOD)  # about the onset, in 1 / `PERIOD` of a period: the first cycle
MAX_LAG = PERIOD // 4  # in that unit. A longer one could skip a lobe
LEAST_STEP_SD = 0.005  # periods, by which the onsets of two traces that are just alike may still differ
UNLIKE_STEP_SD = 0.35  # periods, which that grows by for each unit of their unlike part over their like part
# A flank is read at these fractions of the first lobe's height: above most noise, and below the rounded crest.
FLANK_LEVELS = 0.2, 0.5
FLANK_SD = 0.015  # periods, by which the onset that a flank gives is uncertain with no noise at all

PULSE_TRACES = 40  # the sd of the weights by which traces share a pulse: a fan or two, far more than the network sees
ODDS_PER_CORRELATION = 2.0  # the log odds of an onset grow by so much for each unit of its correlation with the pulse
REVERSED_SHARE = 0.03  # of traces, whose pulse is the reverse of the others'
LEAST_CHANCE = 1e-4  # of an onset that is worth weighing


def likeness_odds(values: Floats, chance: Floats, period: float) -> Floats:
    """What the traces' common pulse adds to the log odds of an onset at each time, (traces, times).

    `chance` is the network's, with `PERIOD_SAMPLES` times to a period. The pulse is the mean waveform about the likely
    onsets, and the two are found in turn. A trace's chance of showing a wave at all is left as it was.
    """
    from scipy.ndimage import gaussian_filter1d  # slow to import
    from scipy.sparse import csr_array

    lead = PERIOD_SAMPLES // 2
    waves = resample(values, np.arange(-lead, chance.shape[1] + PERIOD_SAMPLES) * period / PERIOD_SAMPLES)
    trace, time = np.nonzero(chance > LEAST_CHANCE)
    shapes = sliding_window_view(waves, lead + PERIOD_SAMPLES, axis=1)[trace, time]
    shapes = shapes - shapes[:, :lead].mean(axis=1, keepdims=True)
    shapes /= np.linalg.norm(shapes, axis=1, keepdims=True) + 1e-100
    mean_on_trace = csr_array((chance[trace, time], (trace, np.arange(len(trace)))), (len(chance), len(trace)))
    present = mean_on_trace.sum(axis=1) + 1e-100

    factor = np.ones(len(trace))
    for _ in range(3):
        pulse = gaussian_filter1d(mean_on_trace @ (factor[:, None] * shapes), PULSE_TRACES, axis=0)
        pulse /= gaussian_filter1d(present, PULSE_TRACES)[:, None]
        like = np.exp(ODDS_PER_CORRELATION * np.einsum("cw,cw->c", pulse[trace], shapes))
        factor = like + REVERSED_SHARE / like
        factor *= present[trace] / (mean_on_trace @ factor)[trace]
    odds = np.zeros(chance.shape)
    odds[trace, time] = np.log(factor)
    return odds


def _from_flanks(values: Floats, onset: Floats, sd: Floats, period: float) -> tuple[Floats, Floats]:
    """The onsets and their sds, once each is weighed against that which the rise of its own first lobe gives.

    The lobe starts some rise times before its lower level. That lead is the median one of the gather.
    """
    times = np.arange(-2 * PERIOD, PERIOD) * period / PERIOD
    cut = resample(values, onset[:, None] + times)
    noise = cut[:, : 2 * PERIOD - PERIOD // 8].std(axis=1)
    lobe = cut[:, 2 * PERIOD :] - cut[:, 2 * PERIOD - PERIOD // 2 : 2 * PERIOD - PERIOD // 8].mean(axis=1)[:, None]
    lobe *= np.sign(lobe[:, : PERIOD // 4].sum(axis=1))[:, None]
    past_crest = np.logical_or.accumulate((np.diff(lobe, prepend=-np.inf) < 0) & (np.arange(PERIOD) > 4), axis=1)
    rising = np.maximum.accumulate(np.where(past_crest, -np.inf, lobe), axis=1)
    height = np.maximum(rising[:, -1], 1e-100)
    low, high = np.array([np.interp(FLANK_LEVELS, one, times[2 * PERIOD :]) for one in rising / height[:, None]]).T
    rise = np.maximum(high - low, period / PERIOD / 4)
    lead = np.median(low / rise)
    change = low - lead * rise
    # Noise moves both levels, and the baseline and the crest too, which about doubles its effect.
    by_noise = np.minimum(2 * noise / height, 1) * rise / np.ptp(FLANK_LEVELS) * np.hypot(1 + lead, lead)
    variance = by_noise**2 + (FLANK_SD * period) ** 2 + change**4 / (sd**2 + 1e-6)  # far off, it is of another lobe
    share = sd**2 / (sd**2 + variance)
    return onset + share * change, sd * np.sqrt(1 - share)


def placed(values: Floats, onset: Floats, sd: Floats, period: float) -> Floats:
    """The refined `onset` of each of these traces."""
    from scipy.linalg import solveh_banded  # slow to import

    if len(onset) < 2:
        return onset
    onset, sd = _from_flanks(values, onset, sd, period)
    offsets = np.arange(WINDOW[0] - MAX_LAG, WINDOW[-1] + MAX_LAG + 1) * period / PERIOD
    shifted = sliding_window_view(resample(values, onset[:, None] + offsets), len(WINDOW), axis=1)
    shapes = (shifted - shifted.mean(axis=2, keepdims=True)) * np.sqrt(np.hanning(len(WINDOW)))
    shapes /= np.linalg.norm(shapes, axis=2, keepdims=True) + 1e-100
    onward = np.einsum("tw,tlw->tl", shapes[:-1, MAX_LAG], shapes[1:])
    backward = np.einsum("tw,tlw->tl", shapes[1:, MAX_LAG], shapes[:-1])
    correlation = np.abs(onward + backward[:, ::-1]) / 2  # a trace may be reversed
    lag = (refine_peak(correlation) - MAX_LAG) * period / PERIOD

    like = correlation.max(axis=1) ** 2
    weight = like / (like * LEAST_STEP_SD**2 + (1 - like) * UNLIKE_STEP_SD**2) / period**2
    before, after = np.append(0, weight), np.append(weight, 0)
    pull = -np.diff(weight * lag, prepend=0, append=0)
    return np.asarray(onset + solveh_banded([-before, 1 / (sd**2 + 1e-6) + before + after], pull))
