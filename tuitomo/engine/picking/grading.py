"""The acceptance and the uncertainty of single-trace picks, from the SNR across each onset.

The `aic-cwt` and `rms` pickers share these. The constants were chosen by trial.
"""

import numpy as np

from tuitomo.engine.picking.traces import Arrivals, Traces
from tuitomo.engine.signal.filters import SMOOTHING_PERIOD_DIVISOR, resample, smooth
from tuitomo.survey.arrays import Floats

# The least ratio of the RMS after an onset to that before it. A lower one would let more noise be picked.
MIN_ONSET_CONTRAST = 4.0
# The noise is measured over this long before the onset. A longer window is steadier, but less local.
NOISE_WINDOW_PERIODS = 4
# The signal is measured over the first cycles alone, so that later waves do not count.
SIGNAL_WINDOW_PERIODS = 2
# About sixteen points to a period, which is ample for an RMS.
SIGNAL_WINDOW_POINTS = 32
# The least noise, over the signal. It keeps the contrast of noise-free synthetic traces finite.
MIN_NOISE_FRACTION_OF_SIGNAL = 1e-4
# The sd of a pick with no noise at all, since an onset is defined no more sharply than this.
MIN_PICK_SD_PERIODS = 1 / 50
# The sd that noise adds is this over the contrast: 0.15 periods for the weakest pick that is accepted.
NOISE_SD_PERIODS_AT_UNIT_CONTRAST = 0.6


def onset_contrast(traces: Traces, onset: Floats) -> Floats:
    """Return the RMS of the two periods after each `onset` (in samples), over that of the noise before it."""
    values = smooth(traces.values, traces.period / SMOOTHING_PERIOD_DIVISOR)
    sample = np.arange(values.shape[1])
    noise_length = NOISE_WINDOW_PERIODS * traces.period
    in_noise = (sample < onset[:, None]) & (sample >= onset[:, None] - noise_length)
    # With less than a period before the onset, the end of the trace stands for the noise.
    too_early = in_noise.sum(axis=1) < traces.period
    in_noise[too_early] = sample >= len(sample) - noise_length

    count = np.maximum(in_noise.sum(axis=1), 1)
    baseline = (values * in_noise).sum(axis=1) / count
    noise = np.sqrt(((values - baseline[:, None]) ** 2 * in_noise).sum(axis=1) / count)

    signal_window = np.linspace(0, SIGNAL_WINDOW_PERIODS * traces.period, SIGNAL_WINDOW_POINTS)
    signal = resample(values, onset[:, None] + signal_window).std(axis=1)
    return np.asarray(signal / np.maximum(noise, MIN_NOISE_FRACTION_OF_SIGNAL * signal + 1e-300))


def grade_picks(traces: Traces, onset: Floats, time: Floats) -> Arrivals:
    """Keep the `time` of each live trace whose `onset` stands out of the noise, with an sd from that contrast.

    Both are given in samples. They differ where a picker marks a later point of the lobe, or corrects the onset.
    """
    contrast = onset_contrast(traces, onset)
    found = traces.live & (contrast >= MIN_ONSET_CONTRAST) & np.isfinite(time)
    sd = traces.period * np.hypot(MIN_PICK_SD_PERIODS, NOISE_SD_PERIODS_AT_UNIT_CONTRAST / np.maximum(contrast, 1))
    return Arrivals(np.where(found, np.maximum(time, 0) * traces.dt, np.nan), np.where(found, sd * traces.dt, np.nan))
