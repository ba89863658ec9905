"""How the `auto` picker follows manual picks.

Manual picks that agree with the picker only set where on the flank it picks. Those that do not draw a window
of time along the wave that the user means, within which the gather is picked again. Times are in seconds.
"""

from dataclasses import replace

import numpy as np

from tuitomo.engine.picking.auto import pick_auto
from tuitomo.engine.picking.moveout import fit_moveout, local_median
from tuitomo.engine.picking.neighbours import find_nearest, station_points
from tuitomo.engine.picking.scale import at_period
from tuitomo.engine.picking.traces import Arrivals, Traces
from tuitomo.engine.picking.tracking import Links
from tuitomo.engine.picking.tuning import TUNED
from tuitomo.survey.arrays import Floats, Ints
from tuitomo.survey.picks import Status
from tuitomo.survey.progress import Progress

# Picks within this many periods of each other are on the same lobe, and within this many on the same wave.
SAME_LOBE_PERIODS = 0.25
SAME_WAVE_PERIODS = 1.25
# Along a wave that only manual picks mark, the apparent velocity may change by this fraction.
VELOCITY_RANGE_FRACTION = 0.25
# It takes this many manual picks to move the picker off a wave that it found to a later one, since one may be a slip.
MIN_LATER_PICKS = 3
# The picker's own place on the flank counts as this many manual picks, so that one moves the rest only half-way.
OWN_CONVENTION_PICKS = 1
# Where the user has marked a wave, it is some ten times likelier that a lobe starts one.
GUIDED = replace(TUNED, odds_against=TUNED.odds_against - np.log(10))


def pick_guided(traces: Traces, progress: Progress) -> Arrivals:
    """Pick a gather with `auto`, along the wave that any manual picks mark."""
    found = pick_auto(traces, progress)
    manual = np.where((traces.picks.status == Status.MANUAL) & traces.live, traces.picks.time, np.nan)
    if np.isnan(manual).all():
        return found

    period = traces.period * traces.dt
    due, margin = _marked_wave(traces, manual, found.time, period)
    if np.isfinite(due).any():
        found = _picked_again(traces, found, due, margin, progress)

    offsets = (manual - found.time)[np.abs(manual - found.time) < SAME_LOBE_PERIODS * period]
    shift = np.median(offsets) * len(offsets) / (len(offsets) + OWN_CONVENTION_PICKS) if len(offsets) else 0.0
    return Arrivals(np.maximum(found.time + shift, 0), found.sd)


def _marked_wave(traces: Traces, manual: Floats, automatic: Floats, period: float) -> tuple[Floats, Floats]:
    """Return when the wave that the `manual` picks mark is due on each trace, and within what margin.

    The time is NaN where they agree with the `automatic` picks. A manual pick bears only on its own patch of those,
    so that correcting one mistake of the picker leaves the rest alone.
    """
    points = station_points(traces.tx, traces.rx)
    zero = np.zeros(len(traces)) if traces.zero is None else traces.zero
    distance = np.maximum(traces.distance, 1e-9)
    moveout = zero + fit_moveout(distance, automatic - zero)
    filled = np.where(np.isfinite(automatic), automatic, moveout + local_median(points, automatic - moveout))
    patch_of = _patches(traces, points, automatic - moveout, period)

    due, margin = np.full((2, len(traces)), np.nan)
    for label in np.unique(patch_of[np.isfinite(manual)]):
        patch = np.flatnonzero(patch_of == label)
        shifts = (manual - filled)[patch]
        has_picks = np.isfinite(automatic[patch]).any()
        if has_picks and np.count_nonzero(shifts > SAME_LOBE_PERIODS * period) < MIN_LATER_PICKS:
            shifts[shifts > SAME_LOBE_PERIODS * period] = 0
        shift = local_median(points[patch], shifts)

        # On another lobe of one wave, the picker's own times are shifted. On another wave, distance gives the time.
        same_wave = has_picks & (np.abs(shift) < SAME_WAVE_PERIODS * period)
        traveltime = distance[patch] * local_median(points[patch], ((manual - zero) / distance)[patch])
        time = np.where(same_wave, filled[patch] + shift, zero[patch] + traveltime)
        due[patch] = np.where(same_wave & (np.abs(shift) <= SAME_LOBE_PERIODS * period), np.nan, time)
        # The margin reaches at most half-way to the picks that the user has rejected.
        widest = np.abs(time - filled[patch]) / 2 if has_picks else np.inf
        free = np.minimum(SAME_LOBE_PERIODS * period + VELOCITY_RANGE_FRACTION * np.abs(traveltime), widest)
        margin[patch] = np.where(same_wave, SAME_LOBE_PERIODS * period, free)
    return np.where(np.isfinite(manual), np.nan, due), margin


def _patches(traces: Traces, points: Floats, residual: Floats, period: float) -> Ints:
    """Label the patches over which picks have a smooth `residual`. A trace with none joins that of the nearest pick."""
    picked = np.flatnonzero(np.isfinite(residual))
    if not len(picked):
        return np.zeros(len(traces), int)
    links = Links.of(traces)
    smooth = np.abs(residual[links.one] - residual[links.other]) < SAME_LOBE_PERIODS * period
    return links.patches(smooth, len(traces))[picked[find_nearest(points[picked], points, 1)[0][:, 0]]]


def _picked_again(traces: Traces, found: Arrivals, due: Floats, margin: Floats, progress: Progress) -> Arrivals:
    """Pick within the `margin` of where a wave is `due`, and return the picks that were `found`, with those changed."""
    marked = np.isfinite(due)
    earliest, latest = traces.bounds
    window = np.array([np.fmax(due - margin, earliest), np.fmin(due + margin, latest)])
    # The wave that the user means may have a period of its own.
    signal = replace(traces, window=window, whole=None).subset(np.flatnonzero(marked)).signal
    guided = pick_auto(at_period(replace(traces, window=window, whole=traces.signal), signal.period), progress, GUIDED)

    if 2 * np.count_nonzero(np.isfinite(guided.time[marked])) < np.count_nonzero(np.isfinite(found.time[marked])):
        progress.warn(
            "Some manual picks mark no wave that the picker can follow, so they did not guide it. Check them."
        )
        return found
    apart = np.abs(guided.time - found.time) > SAME_LOBE_PERIODS * traces.period * traces.dt
    if moved := np.count_nonzero(marked & apart):
        progress.tell(f"The manual picks moved {moved} automatic ones to another lobe or wave.")
    again = marked | np.isnan(found.time)  # a wrong patch may have had its neighbours declined
    return Arrivals(np.where(again, guided.time, found.time), np.where(again, guided.sd, found.sd))
