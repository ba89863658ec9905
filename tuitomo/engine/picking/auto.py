"""The default picker, `auto`. A network chooses the wave and says how sure it is, and neighbours refine the time.

1. The network finds the period of the first arrivals, on a sample of the gather.
2. It reads the whole gather at a few scales about that period, and their odds are averaged.
3. Those odds are weighed by how like the gather's own pulse the trace is there (`placing`).
4. Each trace is picked where most of its probability lies, if enough does. The rest of it makes the sd.
5. The picks are placed so that like waveforms have them at like phases (`placing`).
6. Picks that the gather's geometry does not support are declined.
"""

from dataclasses import replace

import numpy as np

from tuitomo.engine.picking.moveout import expected_times
from tuitomo.engine.picking.neighbours import find_neighbours, station_points
from tuitomo.engine.picking.network import PERIOD_SAMPLES
from tuitomo.engine.picking.period import USUAL_SPECTRAL_RATIO, lobe_period, sample_runs
from tuitomo.engine.picking.placing import likeness_odds, placed
from tuitomo.engine.picking.strips import chances, read_strips, strip_order
from tuitomo.engine.picking.traces import Arrivals, Traces, levelled
from tuitomo.engine.signal.filters import resample, running_mean
from tuitomo.survey.arrays import Floats, Mask, robust_sd
from tuitomo.survey.progress import Progress

SCALES = 1.7, 1.2, 0.85  # times the period. A coarse one sees furthest, and a fine one places an onset best
LEAD_PERIODS = 4  # of the record before time zero, which show the noise
# To save time, each scale reads only so far past the last sample to which the one before gave more than this chance.
TAIL_PERIODS = 3
NEGLIGIBLE_CHANCE = 0.02
SAME_LOBE_PERIODS = 0.25  # times so near a pick are on its lobe
LOBE_SAMPLES = round(SAME_LOBE_PERIODS * PERIOD_SAMPLES)
# The picker's own place on the flank counts as this many other picks, so that one moves the rest only half-way.
OWN_CONVENTION_PICKS = 1
# A trace is declined if it has under these chances that it shows a wave, and that the pick is on the right lobe.
MIN_WAVE_CHANCE = 0.75
MIN_LOBE_CHANCE = 0.25
SURE_SD_PERIODS = 1 / 7  # a pick with a larger spread has over a twelfth of its chance on another lobe, or on none
# In the network's samples: how much earlier an onset seems once a trace is smoothed to be resampled; and the variance
# that its answers have even where it is sure, as the labels that it learnt from are blurred.
SMEAR_SAMPLES = 0.06
BLUR_VARIANCE = 0.4


def pick_auto(traces: Traces, progress: Progress) -> Arrivals:
    """Pick a gather's first arrivals within its bounds of time. The user's own picks are left to `guiding`."""
    found = _pick(traces, progress)
    if not traces.band.high_cut:
        return found
    # That filter smears onsets earlier, by as much as the traces that are clear without it show.
    plain = _pick(replace(traces, band=replace(traces.band, high_cut=0), whole=traces.signal), progress)
    return Arrivals(found.time + typical_offset(plain.time - found.time, traces.period * traces.dt), found.sd)


def typical_offset(differences: Floats, period: float) -> float:
    """The median of the differences between two sets of picks, where both are on one lobe."""
    offsets = differences[np.abs(differences) < SAME_LOBE_PERIODS * period]
    return float(np.median(offsets) * len(offsets) / (len(offsets) + OWN_CONVENTION_PICKS)) if len(offsets) else 0.0


def _pick(traces: Traces, progress: Progress) -> Arrivals:
    time, sd, unsureness = np.full((3, len(traces)), np.nan)
    live = np.flatnonzero(traces.live)
    if not len(live):
        return Arrivals(time, sd)
    order = live[strip_order(traces.tx[live], traces.rx[live])]
    earliest, latest = (bound[order, None] / traces.dt for bound in traces.bounds)
    start = int(np.clip(earliest.min() - LEAD_PERIODS * traces.period, 0, max(traces.samples.shape[1] - 2, 0)))
    values, blank = traces.values[order, start:], traces.blank[order, start:]
    if traces.window is not None:  # with all that comes before it muted, the wave in a window is the first
        blank |= start + np.arange(blank.shape[1]) < traces.window[0, order, None] / traces.dt

    some = sample_runs(len(order))
    period = lobe_period(values[some], blank[some], traces.wave, traces.period / USUAL_SPECTRAL_RATIO)[0]
    step = period / PERIOD_SAMPLES
    readings = list[Floats]()
    length = values.shape[1]
    for number, scale in enumerate(SCALES):
        progress.check()
        signed = (-1) ** number * values[:, :length]  # the network's errors differ with the sign, so they average out
        log_odds = read_strips(signed, blank[:, :length], scale * period, traces.wave, traces.threads)[0]
        at = np.arange(0, length - 1 + 1e-9, step)
        outside = (start + at < earliest - step) | (start + at > latest + step)
        log_odds = resample(log_odds, at / (scale * step) - SMEAR_SAMPLES * (scale * step > 1))
        readings.append(np.where(outside, -np.inf, log_odds - np.log(scale)))
        possible = at[chances(readings[-1]).max(axis=0) > NEGLIGIBLE_CHANCE]
        length = min(length, int(possible.max(initial=0) + TAIL_PERIODS * period))
    readings = [reading[:, : len(at)] for reading in readings]

    values = levelled(values[:, : int(at[-1] + 2 * period)], period)
    likeness = likeness_odds(values, chances(np.mean(readings, axis=0)), period)
    onset, local_sd, stated_sd, spread = step * _likeliest([reading + likeness for reading in readings])
    found = np.isfinite(onset)
    onset[found] = placed(values[found], onset[found], local_sd[found], period)
    time[order] = np.maximum(start + onset, 0) * traces.dt
    sd[order], unsureness[order] = stated_sd * traces.dt, spread * traces.dt
    stray = _unsupported(traces, time, unsureness, period * traces.dt)
    time[stray] = sd[stray] = np.nan
    return Arrivals(time, sd)


def _unsupported(traces: Traces, time: Floats, sd: Floats, period: float) -> Mask:
    """The picks that lack two of these: being sure, lying where the sure ones put the wave, and a picked neighbour.

    The network knows no geometry. Where the first wave has faded, it may take a later one or a burst of noise.
    """
    if np.isnan(time).all():
        return np.zeros(len(time), bool)
    sure = sd <= max(SURE_SD_PERIODS * period, float(np.nanmedian(sd)))
    points = station_points(traces.tx, traces.rx)
    traveltime = time - traces.origin
    moveout, due = expected_times(points, traces.distance, np.where(sure, traveltime, np.nan))
    near = np.abs(traveltime - due) < period / 2 + 2 * robust_sd((traveltime - moveout)[sure])
    accompanied = (sure | near)[find_neighbours(points, 2)[0]].any(axis=1)
    return np.asarray(np.sum([sure, near, accompanied], axis=0) < 2)


def _likeliest(readings: list[Floats]) -> Floats:
    """From the log odds at each scale, (4, traces): the onset, its sd on that lobe, the sd to state, and the spread.

    NaN declines a trace. The stated sd should hold two errors in three, so a small chance of another lobe adds little.
    """
    agreed = chances(np.mean(readings, axis=0))
    sample = np.arange(agreed.shape[1])
    best = running_mean(np.pad(agreed, [(0, 0), (LOBE_SAMPLES,) * 2]), 2 * LOBE_SAMPLES).argmax(axis=1) - LOBE_SAMPLES
    on_lobe = agreed * (np.abs(sample - best[:, None]) <= LOBE_SAMPLES)
    chance = on_lobe.sum(axis=1)
    chance[(chance < MIN_LOBE_CHANCE) | (agreed.sum(axis=1) < MIN_WAVE_CHANCE)] = np.nan
    onset = on_lobe @ sample / chance
    # Another lobe or wave counts as half a period off, however far it is. Scales that disagree widen the sd too.
    squares = np.minimum(np.abs(sample - onset[:, None]), PERIOD_SAMPLES / 2) ** 2
    mixed = np.mean([chances(reading) for reading in readings], axis=0)
    whole = (mixed * squares).sum(axis=1) + (1 - mixed.sum(axis=1)) * (PERIOD_SAMPLES / 2) ** 2
    local = (on_lobe * squares).sum(axis=1) / chance
    stated = local + np.maximum(whole - local, 0) * np.minimum(3 * (1 - chance), 1)
    sds = np.sqrt(np.maximum(np.array([stated, whole]) - BLUR_VARIANCE, BLUR_VARIANCE / 4))
    return np.array([onset, np.sqrt(local), *sds])
