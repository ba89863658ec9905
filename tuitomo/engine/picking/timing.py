"""The time and the uncertainty of each first break, once its lobe has been chosen.

A clear lobe is timed by its own flank. A weak one is aligned with the stack of its neighbours, whose flank is
clearer. The two readings are averaged by their inverse variances. Times are in normalised samples.
"""

from dataclasses import dataclass

import numpy as np

from tuitomo.engine.picking.lobes import Lobes, Normalised
from tuitomo.engine.picking.neighbours import find_neighbours
from tuitomo.engine.picking.onset import FOOT_LEVEL, WINDOW, Flanks, Toe, about_baseline
from tuitomo.engine.picking.traces import PERIOD
from tuitomo.engine.picking.tuning import Tuning
from tuitomo.engine.signal.filters import resample
from tuitomo.engine.signal.measure import refine_peak
from tuitomo.survey.arrays import Floats

# The neighbours that are stacked: the ring round a trace on a regular map of Tx against Rx.
STACK_COUNT = 8
# A trace weighs in a stack as the square of its SNR, up to this SNR, so that no one trace makes the stack.
MAX_STACK_SNR = 20.0
# The matched filter covers the first cycle, and fades the lobes after it, which later waves disturb.
TAPER = np.clip((WINDOW + 3 * PERIOD / 4) / (PERIOD / 4), 0, 1) * np.clip((PERIOD - WINDOW) / (PERIOD / 2), 0, 1)
# The shifts that are tried. They stay under a quarter of a period, so that the lobe stays the one that was chosen.
MAX_LAG_SAMPLES = PERIOD // 5
# The stacks sharpen as the traces are aligned with them.
ALIGNMENT_ROUNDS = 3
# The noise is measured over this long before a lobe, up to this long before its flank, so as to leave out its toe.
NOISE_WINDOW_SAMPLES = 4 * PERIOD
NOISE_GAP_SAMPLES = PERIOD / 8

# The sd of a pick with no noise at all, since an onset is defined no more sharply than this.
MIN_PICK_SD_SAMPLES = PERIOD / 50
# A break lies between these fractions of the first lobe's height, however quiet or noisy the trace.
BREAK_LEVELS = (0.015, 0.35)
# It is at most this much later than the lobe's foot, since a tomogram would take late picks for slow ground.
MAX_BREAK_DELAY_SAMPLES = PERIOD / 14


@dataclass(frozen=True)
class Breaks:
    """First breaks, one for each of the lobes that were timed."""

    time: Floats
    variance: Floats
    match_snr: Floats  # the height, in noise sds, of the neighbours' waveform in the trace


@dataclass(frozen=True)
class _Match:
    """Each trace's fit to the stack of its neighbours."""

    stack: Floats  # (traces, `WINDOW`), scaled to the trace
    stack_noise: Floats  # its sd, on the same scale
    time: Floats  # of the stack's centre on the trace
    correlation: Floats


def time_lobes(normalised: Normalised, lobes: Lobes, points: Floats, tuning: Tuning) -> Breaks:
    """Time the chosen first `lobes`, one on each of some traces. `points` places all the traces, in station steps."""
    values = lobes.sign[:, None] * normalised.values[lobes.trace]
    before = resample(values, lobes.start[:, None] - NOISE_GAP_SAMPLES - np.arange(NOISE_WINDOW_SAMPLES))
    noise = np.maximum(before.std(axis=1), lobes.noise * (lobes.start < PERIOD) + 1e-12)
    match = _match_neighbours(values, lobes.middle, noise, points[lobes.trace])
    match_snr = np.abs(match.stack * TAPER).max(axis=1) / np.maximum(noise, lobes.noise)

    own = Flanks.read(values, lobes.middle)
    stacked = Flanks.read(match.stack, np.full(len(values), -WINDOW[0])).shifted(match.time + WINDOW[0])
    toe = Toe.measure(normalised, lobes, own)
    foot = float(toe.lead_at(FOOT_LEVEL))

    # A correlation r leaves a phase error of √(1 - r²) radians, which the window's two lobes average.
    phase_variance = np.maximum(1 - match.correlation**2, 0) + 1 / (1 + match_snr**2)
    own_variance = own.variance(noise, foot)
    stack_variance = stacked.variance(match.stack_noise, foot) + phase_variance * (PERIOD / (2 * np.pi)) ** 2 / 2
    own_share = stack_variance / (own_variance + stack_variance)
    flanks = own.blend(stacked, own_share)

    # A person picks where the lobe rises out of the noise. That is later than its foot, and the sd allows for it.
    # The noise is taken half from the trace and half from the gather, so that weak traces are less late than others.
    relative_noise = noise / flanks.height
    level = np.clip(tuning.break_snr * np.sqrt(relative_noise * np.median(relative_noise)), *BREAK_LEVELS)
    delay = np.minimum(flanks.onset(toe.lead_at(level)) - flanks.onset(foot), MAX_BREAK_DELAY_SAMPLES)
    variance = own_share * own_variance + delay**2 / 2 + MIN_PICK_SD_SAMPLES**2
    return Breaks(flanks.onset(foot) + delay, variance, match_snr)


def _match_neighbours(values: Floats, middle: Floats, noise: Floats, points: Floats) -> _Match:
    """Align traces, whose positive first lobes rise through about `middle`, with the stacks of their neighbours."""
    nearest, steps = find_neighbours(points, STACK_COUNT)
    if not nearest.size:
        nearest = np.zeros((1, 1), int)
        steps = np.zeros((1, 1))
    wide = np.arange(WINDOW[0] - MAX_LAG_SAMPLES, WINDOW[-1] + MAX_LAG_SAMPLES + 1)

    anchor = middle
    for _ in range(ALIGNMENT_ROUNDS):
        around = resample(values, anchor[:, None] + wide)
        shifted = about_baseline(np.lib.stride_tricks.sliding_window_view(around, len(WINDOW), axis=1))
        sizes = np.sqrt(shifted**2 @ TAPER**2) + 1e-100
        shapes = shifted[:, MAX_LAG_SAMPLES] / sizes[:, MAX_LAG_SAMPLES, None]
        shape_noise = noise / sizes[:, MAX_LAG_SAMPLES]

        snr = np.minimum(np.abs(shapes * TAPER).max(axis=1) / shape_noise, MAX_STACK_SNR)
        weights = snr[nearest] ** 2 / (1 + steps**2) + 1e-100
        weights /= weights.sum(axis=1, keepdims=True)
        stack = np.einsum("tn,tnw->tw", weights, shapes[nearest])
        stack_size = np.sqrt(stack**2 @ TAPER**2) + 1e-100

        output = np.einsum("tlw,tw->tl", shifted, stack * TAPER**2) / stack_size[:, None]
        time = anchor + refine_peak(output / sizes) - MAX_LAG_SAMPLES
        anchor = (anchor + time) / 2  # half-way, since the neighbours move too

    gain = np.maximum(output.max(axis=1), 1e-100) / stack_size
    stack_noise = gain * np.linalg.norm(weights * shape_noise[nearest], axis=1)
    return _Match(gain[:, None] * stack, stack_noise, time, (output / sizes).max(axis=1))
