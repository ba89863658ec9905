"""How the `auto` picker follows manual picks.

Manual picks that agree with the picker only set where on the flank it picks. Those that do not draw a window
of time along the wave that the user means, within which the gather is picked again. Times are in seconds.
"""

from dataclasses import replace

import numpy as np

from tuitomo.engine.picking.auto import pick_auto
from tuitomo.engine.picking.moveout import fit_moveout, local_median
from tuitomo.engine.picking.neighbours import station_points
from tuitomo.engine.picking.traces import Arrivals, Traces
from tuitomo.survey.arrays import Floats
from tuitomo.survey.picks import Status
from tuitomo.survey.progress import Progress

# Picks within this many periods of each other are on the same lobe, and within this many on the same wave.
SAME_LOBE_PERIODS = 0.25
SAME_WAVE_PERIODS = 1.25
# Along a wave that only manual picks mark, the apparent velocity may change by this fraction.
VELOCITY_RANGE_FRACTION = 0.25
# The picker's own place on the flank counts as this many manual picks, so that one moves the rest only half-way.
OWN_CONVENTION_PICKS = 1
# Manual picks are taken to have slipped if they would lose more than this fraction of the picks.
MAX_LOST_FRACTION = 0.5


def pick_guided(traces: Traces, progress: Progress) -> Arrivals:
    """Pick a gather with `auto`, along the wave that any manual picks mark."""
    found = pick_auto(traces, progress)

    manual = np.where((traces.picks.status == Status.MANUAL) & traces.live, traces.picks.time, np.nan)
    if np.isnan(manual).all():
        return found
    period = traces.period * traces.dt
    if (window := _window_of(traces, manual, found.time, period)) is not None:
        # The wave that the user means may have a period of its own.
        guided = pick_auto(replace(traces, window=window, whole=None), progress)
        if np.isfinite(guided.time).sum() >= (1 - MAX_LOST_FRACTION) * np.isfinite(found.time).sum():
            found = guided
        else:
            progress.warn(
                "The manual picks mark no wave that the picker can follow, so they did not guide it. Check them."
            )

    offsets = (manual - found.time)[np.abs(manual - found.time) < SAME_LOBE_PERIODS * period]
    shift = np.median(offsets) * len(offsets) / (len(offsets) + OWN_CONVENTION_PICKS) if len(offsets) else 0.0
    return Arrivals(np.maximum(found.time + shift, 0), found.sd)


def _window_of(traces: Traces, manual: Floats, automatic: Floats, period: float) -> Floats | None:
    """Return the (2, traces) window that the `manual` picks draw where they differ from the `automatic` ones.

    It is None if they differ nowhere. Each trace follows the median of the manual picks nearest to it.
    """
    points = station_points(traces.tx, traces.rx)
    zero = np.zeros(len(traces)) if traces.zero is None else traces.zero
    moveout = zero + fit_moveout(traces.distance, automatic - zero)
    smooth = moveout + local_median(points, automatic - moveout)
    shift = local_median(points, manual - smooth)
    differs = np.abs(shift) > SAME_LOBE_PERIODS * period
    if not differs.any():
        return None

    # On another lobe of the same wave, the picker's own times are shifted. On another wave, distance gives the time.
    distance = np.maximum(traces.distance, 1e-9)
    traveltime = distance * local_median(points, (manual - zero) / distance)
    same_wave = (np.abs(shift) < SAME_WAVE_PERIODS * period) & np.isfinite(automatic).any()
    centre = np.where(same_wave, smooth + shift, zero + traveltime)
    margin = SAME_LOBE_PERIODS * period + np.where(same_wave, 0, VELOCITY_RANGE_FRACTION * np.abs(traveltime))

    earliest, latest = traces.bounds
    return np.where(
        differs, [np.maximum(centre - margin, earliest), np.minimum(centre + margin, latest)], traces.bounds
    )
