"""AIC onsets, corrected by the phase of a complex wavelet (Giroux and Han, bh_tomo user's guide, 3.3.3)."""

import numpy as np

from tuitomo.engine.picking.grading import ARRIVAL, graded, onset_contrast
from tuitomo.engine.picking.traces import Arrivals, Traces
from tuitomo.engine.signal.filters import resample, smooth
from tuitomo.engine.signal.measure import aic_onset, first_cycle_period, quiet_level
from tuitomo.survey.arrays import Floats
from tuitomo.survey.progress import Progress

WAVELET_WIDTH = 1 / 10  # periods: the sd of its Gaussian. Short, so that later cycles have little say.
NEAR = 1 / 8  # periods: a larger correction is distrusted, and the AIC onset stands


def pick_aic_cwt(traces: Traces, progress: Progress) -> Arrivals:
    progress.report("Picking")
    values = smooth(traces.values, traces.period / 40)
    peak = np.argmax(np.abs(values), axis=1)
    onset = aic_onset(values, peak + 1, quiet_level(values, traces.period) ** 2).astype(float)
    period = np.clip(first_cycle_period(values, onset, traces.period), traces.period / 2, 2 * traces.period)

    # The phase at which the wave breaks is read from the clear traces. Doubled, it ignores polarity.
    doubled = np.exp(2j * _phase(values, onset, period))
    contrast = onset_contrast(traces, onset)
    clear = contrast >= max(float(np.quantile(contrast, 0.75)), ARRIVAL)
    correction = np.angle(doubled[clear].sum() / doubled) / (4 * np.pi)
    progress.check()
    return graded(traces, onset, onset + np.where(np.abs(correction) < NEAR, correction * period, 0))


def _phase(values: Floats, onset: Floats, period: Floats) -> Floats:
    """The phase of a Morlet wavelet's transform at each onset, scaled to that trace's period."""
    cycles = np.linspace(-3 * WAVELET_WIDTH, 3 * WAVELET_WIDTH, 49)
    envelope = np.exp(-0.5 * (cycles / WAVELET_WIDTH) ** 2)
    wavelet = envelope * np.exp(-2j * np.pi * cycles)
    wavelet -= envelope * wavelet.sum() / envelope.sum()  # a wavelet has no mean
    return np.asarray(np.angle(resample(values, onset[:, None] + cycles * period[:, None]) @ wavelet))
