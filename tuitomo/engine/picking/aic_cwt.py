"""The `aic-cwt` picker: onsets by the Akaike information criterion, corrected by a complex wavelet's phase.

After Giroux and Han, bh_tomo user's guide, 3.3.3. Values with no stated derivation were chosen by trial.
"""

import numpy as np

from tuitomo.engine.picking.grading import MIN_ONSET_CONTRAST, grade_picks, onset_contrast
from tuitomo.engine.picking.traces import Arrivals, Traces
from tuitomo.engine.signal.filters import resample, smooth
from tuitomo.engine.signal.measure import MAX_TRACE_PERIOD_RATIO, aic_onset, first_cycle_period, quiet_level
from tuitomo.survey.arrays import Floats
from tuitomo.survey.progress import Progress

# Traces are smoothed by a Gaussian of sd period / 40: lightly, since smoothing smears an onset earlier.
AIC_SMOOTHING_PERIOD_DIVISOR = 40
# The sd of the Morlet wavelet's Gaussian. It is short, so that later cycles have little say.
WAVELET_SD_PERIODS = 1 / 10
# The wavelet is cut off where its Gaussian is down to 1 %, and sampled eight times to an sd.
WAVELET_HALF_WIDTH_SDS = 3
WAVELET_POINTS = 49
# The reference phase comes from the quarter of the traces with the most contrast, whose AIC onsets are surest.
REFERENCE_CONTRAST_QUANTILE = 0.75
# A larger correction, over half of the most that the phase can give, is distrusted, and the AIC onset stands.
MAX_CORRECTION_PERIODS = 1 / 8


def pick_aic_cwt(traces: Traces, progress: Progress) -> Arrivals:
    """Pick each trace at the AIC minimum before its peak, moved to the phase at which the clear traces break."""
    progress.report("Picking")
    values = smooth(traces.values, traces.period / AIC_SMOOTHING_PERIOD_DIVISOR)
    peak = np.argmax(np.abs(values), axis=1)
    onset = aic_onset(values, peak + 1, quiet_level(values, traces.period) ** 2).astype(float)
    period = np.clip(
        first_cycle_period(values, onset, traces.period),
        traces.period / MAX_TRACE_PERIOD_RATIO,
        MAX_TRACE_PERIOD_RATIO * traces.period,
    )

    # The phase at which the wave breaks is read from the clear traces. Doubled, it ignores polarity.
    doubled_phasor = np.exp(2j * _wavelet_phase(values, onset, period))
    contrast = onset_contrast(traces, onset)
    clear = contrast >= max(float(np.quantile(contrast, REFERENCE_CONTRAST_QUANTILE)), MIN_ONSET_CONTRAST)
    correction = np.angle(doubled_phasor[clear].sum() / doubled_phasor) / (4 * np.pi)  # periods
    progress.check()

    time = onset + np.where(np.abs(correction) < MAX_CORRECTION_PERIODS, correction * period, 0)
    return grade_picks(traces, onset, time)


def _wavelet_phase(values: Floats, onset: Floats, period: Floats) -> Floats:
    """Return the phase in radians of the Morlet transform at each onset, at the scale of that trace's period."""
    half_width = WAVELET_HALF_WIDTH_SDS * WAVELET_SD_PERIODS
    cycles = np.linspace(-half_width, half_width, WAVELET_POINTS)
    envelope = np.exp(-0.5 * (cycles / WAVELET_SD_PERIODS) ** 2)
    wavelet = envelope * np.exp(-2j * np.pi * cycles)
    wavelet -= envelope * wavelet.sum() / envelope.sum()  # a wavelet has no mean
    return np.asarray(np.angle(resample(values, onset[:, None] + cycles * period[:, None]) @ wavelet))
