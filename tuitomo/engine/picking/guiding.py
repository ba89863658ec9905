"""How the `auto` picker follows a tomogram and the user's manual picks.

Manual picks on the wave that the picker found shift its picks, which copies the user's habit. Those on another wave,
like a tomogram that contradicts some picks, draw a window in which the gather is picked again. Times are in seconds.
"""

from dataclasses import replace

import numpy as np

from tuitomo.engine.picking.auto import SAME_LOBE_PERIODS, pick_auto, typical_offset
from tuitomo.engine.picking.moveout import expected_times, local_median
from tuitomo.engine.picking.neighbours import connected, find_nearest, station_points
from tuitomo.engine.picking.traces import Arrivals, Traces
from tuitomo.survey.arrays import Floats, Ints, robust_sd
from tuitomo.survey.picks import Status
from tuitomo.survey.progress import Progress

# Picks within this many periods of each other are on the same wave.
SAME_WAVE_PERIODS = 1.25
# The fraction of a traveltime by which it may differ from a tomogram's, and from that which manual picks suggest.
MODEL_RANGE_FRACTION = 0.1
MANUAL_RANGE_FRACTION = 0.25
# It takes this many manual picks to move the picker off a wave that it found to a later one, since one may be a slip.
MIN_LATER_PICKS = 3


def pick_guided(traces: Traces, progress: Progress) -> Arrivals:
    """Pick a gather with `auto`, near the times of any tomogram, and along the wave that any manual picks mark."""
    found = pick_auto(traces, progress)
    period = traces.period * traces.dt
    zero = traces.origin
    if traces.modelled is not None and (known := np.isfinite(residual := found.time - traces.modelled)).any():
        due = traces.modelled + np.median(residual[known])
        margin = period + 3 * robust_sd(residual[known]) + MODEL_RANGE_FRACTION * np.abs(due - zero)
        if (stray := np.abs(found.time - due) > margin).any():
            again = _picked_within(traces, due, margin, progress)
            found = found.replaced(stray & np.isfinite(again.time), again)

    manual = np.where((traces.picks.status == Status.MANUAL) & traces.live, traces.picks.time, np.nan)
    if np.isnan(manual).all():
        return found
    shift, wanted, reach = _marked_wave(traces, manual - zero, found.time - zero, period)
    guided = Arrivals(found.time + shift, found.sd)
    if (marked := np.isfinite(wanted)).any():
        again = _picked_within(traces, zero + wanted, reach, progress)
        if 2 * np.count_nonzero(np.isfinite(again.time[marked])) < np.count_nonzero(np.isfinite(found.time[marked])):
            progress.warn(
                "Some manual picks mark no wave that the picker can follow, so they did not guide it. Check them."
            )
        else:
            guided = guided.replaced(marked, again)
    if moved := np.count_nonzero(np.isnan(manual) & (np.abs(guided.time - found.time) > SAME_LOBE_PERIODS * period)):
        progress.tell(f"The manual picks moved {moved} automatic ones to another lobe or wave.")

    return Arrivals(np.maximum(guided.time + typical_offset(manual - guided.time, period), 0), guided.sd)


def _picked_within(traces: Traces, due: Floats, margin: Floats, progress: Progress) -> Arrivals:
    """Pick within the `margin` of where a wave is `due`, and freely where that is NaN."""
    earliest, latest = (0.0, np.inf) if traces.window is None else traces.window
    window = np.array([np.fmax(due - margin, earliest), np.fmin(due + margin, latest)])
    return pick_auto(replace(traces, window=window, whole=traces.signal), progress)


def _marked_wave(traces: Traces, manual: Floats, automatic: Floats, period: float) -> tuple[Floats, Floats, Floats]:
    """What `manual` traveltimes say of the `automatic` ones: a shift, or when another wave is due, and a margin.

    The last two are NaN where no other wave is marked. A manual pick bears only on its own patch of automatic ones, so
    that correcting one mistake of the picker leaves the rest alone.
    """
    points = station_points(traces.tx, traces.rx)
    distance = np.maximum(traces.distance, 1e-9)
    moveout, expected = expected_times(points, distance, automatic)
    filled = np.where(np.isfinite(automatic), automatic, expected)
    patch_of = _patches(points, automatic, moveout, period)

    shift = np.zeros(len(traces))
    due, margin = np.full((2, len(traces)), np.nan)
    for label in np.unique(patch_of[np.isfinite(manual)]):
        patch = np.flatnonzero(patch_of == label)
        shifts = (manual - filled)[patch]
        has_picks = np.isfinite(automatic[patch]).any()
        if has_picks and np.count_nonzero(shifts > SAME_LOBE_PERIODS * period) < MIN_LATER_PICKS:
            shifts[shifts > SAME_LOBE_PERIODS * period] = 0
        local = local_median(points[patch], shifts)
        same_wave = has_picks & (np.abs(local) < SAME_WAVE_PERIODS * period)
        shift[patch] = local * (same_wave & (np.abs(local) > SAME_LOBE_PERIODS * period))

        # On another wave, distance gives the time. The margin reaches at most half-way to the rejected picks.
        time = distance[patch] * local_median(points[patch], (manual / distance)[patch])
        widest = np.abs(time - filled[patch]) / 2 if has_picks else np.inf
        due[patch] = np.where(same_wave, np.nan, time)
        margin[patch] = np.minimum(SAME_LOBE_PERIODS * period + MANUAL_RANGE_FRACTION * np.abs(time), widest)
    return shift, due, margin


def _patches(points: Floats, time: Floats, moveout: Floats, period: float) -> Ints:
    """Label the patches over which picks are smooth. A trace with none joins the patch of the nearest pick."""
    picked = np.flatnonzero(np.isfinite(time))
    if not len(picked):
        return np.zeros(len(points), int)
    labels = connected(points, np.array([time, time - moveout]), SAME_LOBE_PERIODS * period)
    return np.asarray(labels[picked[find_nearest(points[picked], points, 1)[0][:, 0]]])
