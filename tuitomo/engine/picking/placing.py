"""The fine placing of picks, so that neighbours with like waveforms are picked at like phases.

An onset is faint, but the cycle after it is strong. So correlation gives the step in time from one trace to the next
far better than their onsets do. Least squares then weighs those steps against the onsets, as in the multi-channel
correlation of VanDecar and Crosson (1990).
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from tuitomo.engine.picking.traces import PERIOD, levelled
from tuitomo.engine.signal.filters import resample
from tuitomo.engine.signal.measure import refine_peak
from tuitomo.survey.arrays import Floats

WINDOW = np.arange(-PERIOD // 4, PERIOD)  # about the onset, in 1 / `PERIOD` of a period: the first cycle
MAX_LAG = PERIOD // 4  # in that unit. A longer one could skip a lobe
LEAST_STEP_SD = 0.005  # periods, by which the onsets of two traces that are just alike may still differ
UNLIKE_STEP_SD = 0.35  # periods, which that grows by for each unit of their unlike part over their like part


def placed(values: Floats, onset: Floats, sd: Floats, period: float) -> Floats:
    """The refined `onset` of each of these traces, which are in the order of a strip. All times are in samples."""
    from scipy.linalg import solveh_banded  # slow to import

    if len(onset) < 2:
        return onset
    offsets = np.arange(WINDOW[0] - MAX_LAG, WINDOW[-1] + MAX_LAG + 1) * period / PERIOD
    shifted = sliding_window_view(resample(levelled(values, period), onset[:, None] + offsets), len(WINDOW), axis=1)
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
