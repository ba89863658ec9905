"""Whether a single-trace pick marks an arrival, and how well."""

import numpy as np

from tuitomo.engine.picking.traces import Arrivals, Traces
from tuitomo.engine.signal.filters import resample, smooth
from tuitomo.survey.arrays import Floats

ARRIVAL = 4.0  # the least ratio of the RMS after an onset to that before it


def onset_contrast(traces: Traces, onset: Floats) -> Floats:
    """The RMS of the first two periods after each onset (in samples), over that of the noise before."""
    values = smooth(traces.values, traces.period / 20)
    sample = np.arange(values.shape[1])
    before = (sample < onset[:, None]) & (sample >= onset[:, None] - 4 * traces.period)
    before[before.sum(axis=1) < traces.period] = sample >= len(sample) - 4 * traces.period  # too early: use the end
    count = np.maximum(before.sum(axis=1), 1)
    level = (values * before).sum(axis=1) / count
    noise = np.sqrt(((values - level[:, None]) ** 2 * before).sum(axis=1) / count)
    signal = resample(values, onset[:, None] + np.linspace(0, 2 * traces.period, 32)).std(axis=1)
    return np.asarray(signal / np.maximum(noise, 1e-4 * signal + 1e-300))


def graded(traces: Traces, onset: Floats, time: Floats) -> Arrivals:
    """The `time`s (samples) of the traces whose `onset` stands out of the noise, with an sd from that contrast."""
    contrast = onset_contrast(traces, onset)
    found = traces.live & (contrast >= ARRIVAL) & np.isfinite(time)
    sd = traces.period * np.hypot(1 / 50, 0.6 / np.maximum(contrast, 1))
    return Arrivals(np.where(found, np.maximum(time, 0) * traces.dt, np.nan), np.where(found, sd * traces.dt, np.nan))
