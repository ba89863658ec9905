"""The `rms` picker: a windowed-RMS trigger, like STA/LTA, on twice denoised traces (Bulnes and Travassos 2009)."""

from typing import Literal

import numpy as np

from tuitomo.engine.picking.grading import grade_picks
from tuitomo.engine.picking.traces import Arrivals, Traces
from tuitomo.engine.signal.filters import denoise
from tuitomo.engine.signal.measure import QUIET_WINDOW_PERIODS, quiet_level, refine_peak
from tuitomo.survey.arrays import Floats, Ints
from tuitomo.survey.progress import Progress

# The point of the first lobe that is picked.
Mark = Literal["zero-crossing", "mid-height", "first-maximum"]

# The paper applies its wavelet filter twice.
DENOISING_PASSES = 2
# The paper's window of 7 ns, on a 100 MHz antenna's pulse in the ground.
RMS_WINDOW_PERIODS = 0.35
# The paper's trigger: the window's RMS over the standard deviation of all that precedes it.
MIN_RMS_RATIO = 2.0
# Denoising leaves ripple below this fraction of the trace's peak, which must not trigger. Chosen by trial.
MIN_RMS_FRACTION_OF_PEAK = 0.02
# A denoised trace nears its baseline without crossing it, so "zero" is this fraction of the lobe's height.
ZERO_CROSSING_HEIGHT_FRACTION = 0.05


def pick_rms(traces: Traces, mark: Mark, progress: Progress) -> Arrivals:
    """Pick the `mark` of the lobe in the first window whose RMS stands out from all that precedes it."""
    values = traces.values
    for done in range(DENOISING_PASSES):
        progress.report("Denoising", done / DENOISING_PASSES)
        values = denoise(values, traces.period)

    length = max(round(RMS_WINDOW_PERIODS * traces.period), 2)
    noise = quiet_level(traces.values, QUIET_WINDOW_PERIODS * traces.period)
    ripple = MIN_RMS_FRACTION_OF_PEAK / MIN_RMS_RATIO * np.abs(values).max(axis=1)
    starts, baselines = _first_trigger(values, length, np.maximum(noise, ripple))

    onset = np.zeros(len(traces))
    time = np.full(len(traces), np.nan)
    for trace in np.flatnonzero(starts >= 0):
        marks = _lobe_marks(values[trace] - baselines[trace], starts[trace], length)
        onset[trace] = marks["zero-crossing"]
        time[trace] = marks[mark]
    return grade_picks(traces, onset, time)


def _first_trigger(values: Floats, length: int, min_sd: Floats) -> tuple[Ints, Floats]:
    """Return the start of each trace's first window that triggers (-1 for none), and the mean before it."""
    sums = np.cumsum(values, axis=1)
    squares = np.cumsum(values**2, axis=1)

    count = np.arange(1, values.shape[1] - length + 1)
    baseline = sums[:, :-length] / count
    sd_before = np.sqrt(np.maximum(squares[:, :-length] / count - baseline**2, 0))

    window_sum = sums[:, length:] - sums[:, :-length]
    window_squares = squares[:, length:] - squares[:, :-length]
    rms = np.sqrt(np.maximum((window_squares - 2 * baseline * window_sum) / length + baseline**2, 0))

    triggered = rms > MIN_RMS_RATIO * np.maximum(sd_before, min_sd[:, None])
    start = np.argmax(triggered, axis=1)
    return np.where(triggered.any(axis=1), start + 1, -1), baseline[np.arange(len(values)), start]


def _lobe_marks(values: Floats, start: int, length: int) -> dict[Mark, float]:
    """Return the time, in samples, of each mark on the largest lobe in a window of one trace."""
    peak = start + int(np.argmax(np.abs(values[start : start + length])))
    swing = values * np.sign(values[peak])
    while peak + 1 < len(swing) and swing[peak + 1] > swing[peak]:
        peak += 1

    def crossing(fraction: float) -> float:
        below = np.flatnonzero(swing[:peak] <= fraction * swing[peak])
        if not len(below):
            return 0.0
        return float(below[-1] + np.interp(fraction * swing[peak], swing[below[-1] : below[-1] + 2], (0, 1)))

    first = max(peak - 1, 0)
    top = first + float(refine_peak(swing[None, first : peak + 2])[0])
    return {"zero-crossing": crossing(ZERO_CROSSING_HEIGHT_FRACTION), "mid-height": crossing(0.5), "first-maximum": top}
