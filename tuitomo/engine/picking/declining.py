"""The picks that cannot be trusted to be first breaks, however well they match their neighbours."""

import numpy as np

from tuitomo.engine.picking.moveout import fit_moveout
from tuitomo.engine.picking.neighbours import find_nearest
from tuitomo.engine.picking.traces import PERIOD, Traces
from tuitomo.engine.picking.tracking import STEP_SD_FRACTION, Links
from tuitomo.survey.arrays import Floats, Ints, Mask, distinct_points

# Neighbours whose times step by less than this, half a lobe, are on the same lobe.
MAX_SMOOTH_STEP_SAMPLES = PERIOD / 4
# It takes this many picks to show that others are late, since one or two may be early blunders.
WITNESS_COUNT = 3
# The ground between two receivers is at most this many times as slow as the apparent velocity there.
MAX_SLOWNESS_RATIO = 2.0


def may_be_second_lobe(sign: Floats, clear: Mask, polarity: Floats) -> Mask:
    """Return the weak lobes whose `sign` opposes the `polarity` of the clear first breaks near them.

    Such a trace may be reversed, but more often its first lobe is lost in the noise.
    """
    return np.asarray(~clear & (sign * polarity < 0))


def on_later_wave(traces: Traces, links: Links, traveltime: Floats, clear: Mask, sign: Floats) -> Mask:
    """Return the picks that have jumped to a later wave, as picks do where the first one fades.

    A shot's picks fall into runs, along which they move smoothly. Runs are taken in order of distance, since the
    first wave is clearest near the source. One that is late against the trusted picks beside it is on a later wave,
    for a first arrival cannot jump. `traveltime` is in normalised samples, and NaN where there is no pick.
    `clear` marks the picks that stand far out of the noise, and `sign` is that of each one's lobe.
    """
    moveout = fit_moveout(traces.distance, traveltime)
    residual = traveltime - moveout
    step_sd = links.step_sd(residual, moveout, traces.distance)
    step, residual_step = (np.abs(times[links.one] - times[links.other]) for times in (traveltime, residual))
    smooth = links.same_shot & (np.minimum(step, residual_step) < np.maximum(MAX_SMOOTH_STEP_SAMPLES, step_sd))
    # Where every shot jumps at one distance, the moveout jumps too. The step is then more than a wave needs to cross.
    slowness = np.abs(traveltime) / np.maximum(traces.distance, 1e-9)
    smooth &= step < PERIOD / 2 + MAX_SLOWNESS_RATIO * links.move * np.minimum(
        slowness[links.one], slowness[links.other]
    )
    run_of = links.patches(smooth, len(traces))

    late = np.zeros(len(traces), bool)
    picked = np.flatnonzero(np.isfinite(traveltime))
    for shot in _groups(picked, distinct_points(traces.tx)[1][picked]):
        trusted = np.zeros(0, int)
        runs = _groups(shot, run_of[shot])
        for run in sorted(runs, key=lambda run: (len(run) < WITNESS_COUNT, traces.distance[run].min())):
            if len(trusted) and _is_late(traces, traveltime, clear, sign, run, trusted):
                late[run] = True
            elif len(run) >= WITNESS_COUNT:
                trusted = np.append(trusted, run)
    return late


def _is_late(traces: Traces, traveltime: Floats, clear: Mask, sign: Floats, run: Ints, trusted: Ints) -> bool:
    """Return whether a run of picks begins later than the velocity and the slope of the `trusted` ones allow."""
    nearest, gaps = find_nearest(traces.rx[trusted], traces.rx[run], WITNESS_COUNT)
    edge = np.argmin(gaps[:, 0])
    witnesses = trusted[nearest[edge]]
    next_lobe = bool((sign[witnesses] != sign[run[edge]]).all())
    distance = traces.distance[witnesses]
    slowness = np.abs(traveltime[witnesses]) / np.maximum(distance, 1e-9)
    due = traveltime[witnesses] + slowness * np.maximum(traces.distance[run[edge]] - distance, 0)
    if (spacing := gaps[edge, -1] - gaps[edge, 0]) > 0:
        slope = min((traveltime[witnesses[0]] - traveltime[witnesses[-1]]) / spacing, float(slowness.max()))
        due = np.maximum(due, traveltime[witnesses] + slope * gaps[edge])
    margin = np.maximum(PERIOD / 4 if next_lobe else PERIOD / 2, 2 * STEP_SD_FRACTION * gaps[edge] * slowness)
    if clear[witnesses].all() and not next_lobe:  # the first wave has not faded, so a step may be the ground's own
        margin = PERIOD + MAX_SLOWNESS_RATIO * gaps[edge, 0] * slowness
    return bool(traveltime[run[edge]] > np.median(due + margin))


def _groups(traces: Ints, labels: Ints) -> list[Ints]:
    """Return the traces in groups of one label each."""
    order = np.argsort(labels, kind="stable")
    return list(np.split(traces[order], np.flatnonzero(np.diff(labels[order])) + 1)) if len(traces) else []
