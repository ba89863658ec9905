"""The windowed-RMS picker on twice denoised traces (Bulnes and Travassos 2009)."""

from typing import Literal

import numpy as np

from tuitomo.engine.picking.grading import graded
from tuitomo.engine.picking.traces import Arrivals, Traces
from tuitomo.engine.signal.filters import denoise
from tuitomo.engine.signal.measure import quiet_level, refine_peak
from tuitomo.survey.arrays import Floats, Ints
from tuitomo.survey.progress import Progress

Mark = Literal["zero-crossing", "mid-height", "first-maximum"]
WINDOW = 0.35  # periods: the source's 7 ns, on a 100 MHz antenna's pulse in the ground
RISE = 2.0  # the window's RMS over the deviation of all that precedes it
VISIBLE = 0.02  # of the trace's peak: denoising leaves ripple below this


def pick_rms(traces: Traces, mark: Mark, progress: Progress) -> Arrivals:
    values = traces.values
    for done in range(2):
        progress.report("Denoising", done / 2)
        values = denoise(values, traces.period)
    length = max(round(WINDOW * traces.period), 2)
    floor = np.maximum(quiet_level(traces.values, 3 * traces.period), VISIBLE / RISE * np.abs(values).max(axis=1))
    starts, levels = _first_rise(values, length, floor)
    onset = np.zeros(len(traces))
    time = np.full(len(traces), np.nan)
    for trace in np.flatnonzero(starts >= 0):
        marks = _marks(values[trace] - levels[trace], starts[trace], length)
        onset[trace] = marks["zero-crossing"]
        time[trace] = marks[mark]
    return graded(traces, onset, time)


def _first_rise(values: Floats, length: int, floor: Floats) -> tuple[Ints, Floats]:
    """The start of the first window that is loud against all before it (-1 for none), and the level before."""
    sums = np.cumsum(values, axis=1)
    squares = np.cumsum(values**2, axis=1)
    count = np.arange(1, values.shape[1] - length + 1)
    level = sums[:, :-length] / count
    deviation = np.sqrt(np.maximum(squares[:, :-length] / count - level**2, 0))
    total = sums[:, length:] - sums[:, :-length]
    power = squares[:, length:] - squares[:, :-length]
    rms = np.sqrt(np.maximum((power - 2 * level * total) / length + level**2, 0))
    loud = rms > RISE * np.maximum(deviation, floor[:, None])
    start = np.argmax(loud, axis=1)
    return np.where(loud.any(axis=1), start + 1, -1), level[np.arange(len(values)), start]


def _marks(values: Floats, start: int, length: int) -> dict[Mark, float]:
    peak = start + int(np.argmax(np.abs(values[start : start + length])))
    swing = values * np.sign(values[peak])
    while peak + 1 < len(swing) and swing[peak + 1] > swing[peak]:
        peak += 1

    def crossing(share: float) -> float:
        below = np.flatnonzero(swing[:peak] <= share * swing[peak])
        if not len(below):
            return 0.0
        return float(below[-1] + np.interp(share * swing[peak], swing[below[-1] : below[-1] + 2], (0, 1)))

    first = max(peak - 1, 0)
    top = first + float(refine_peak(swing[None, first : peak + 2])[0])
    # A denoised trace nears its baseline without crossing it, so "zero" is a twentieth of the lobe.
    return {"zero-crossing": crossing(0.05), "mid-height": crossing(0.5), "first-maximum": top}
