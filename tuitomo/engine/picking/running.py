"""Running any picker on a gather: within its bounds of time, and in blocks, so that the memory does not grow."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from tuitomo.engine.picking.traces import Arrivals, Traces
from tuitomo.engine.signal.filters import remove_offset
from tuitomo.survey.picks import Status
from tuitomo.survey.progress import Progress

# A block is widened by this fraction at each end, so that the traces at its ends have their neighbours.
OVERLAP_FRACTION = 0.02
# Up to this many manual picks from the rest of the gather join each block, so that they guide it too.
MAX_GUIDING_PICKS = 50
# Time zero is judged on this fraction of the traces, the strongest.
STRONG_TRACE_FRACTION = 0.25
# Hum or noise before time zero is no larger than after it. A wave there is this many times larger.
MIN_PRECEDING_RATIO = 1.5
# A pick may precede its bounds by this many periods, as one at the source itself can, and is then moved up to them.
BOUND_TOLERANCE_PERIODS = 0.25


def run_picker(traces: Traces, picker: Callable[[Traces], Arrivals], progress: Progress) -> Arrivals:
    """Pick a gather, and decline the picks that precede time zero or lie outside the user's window."""
    if _precede_time_zero(traces.sample()):
        progress.warn("The strongest waves come before time zero, so the picker ignored it. Check time zero.")
        traces = replace(traces, zero=None, whole=None)
    found = _pick_in_blocks(traces, picker, progress)

    earliest, latest = traces.bounds
    time = np.clip(found.time, earliest, latest)
    inside = (np.abs(time - found.time) <= BOUND_TOLERANCE_PERIODS * traces.period * traces.dt) & (earliest <= latest)
    inside &= traces.picks.status != Status.DEAD
    return Arrivals(np.where(inside, time, np.nan), np.where(inside, found.sd, np.nan))


def _precede_time_zero(traces: Traces) -> bool:
    """Return whether most of the strongest traces have their peak before time zero, which is then wrong."""
    if traces.zero is None:
        return False
    amplitude = np.abs(remove_offset(traces.samples))
    strongest = np.argsort(-amplitude.max(axis=1))[: int(STRONG_TRACE_FRACTION * len(traces)) + 1]
    before = np.arange(amplitude.shape[1]) * traces.dt < traces.zero[strongest, None]
    peak_before, peak_after = ((amplitude[strongest] * part).max(axis=1) for part in (before, ~before))
    return bool(np.mean(peak_before > MIN_PRECEDING_RATIO * peak_after) > 1 / 2)


def _pick_in_blocks(traces: Traces, picker: Callable[[Traces], Arrivals], progress: Progress) -> Arrivals:
    """Run the picker on each block of a gather, all with the gather's own period."""
    blocks = list(traces.blocks())
    if len(blocks) == 1:
        return picker(traces)
    manual = np.flatnonzero(traces.picks.status == Status.MANUAL)
    guides = manual[:: len(manual) // MAX_GUIDING_PICKS + 1]

    time, sd = np.full((2, len(traces)), np.nan)
    for block in blocks:
        progress.report("Picking", block.start / len(traces))
        margin = int(OVERLAP_FRACTION * (block.stop - block.start))
        rows = np.union1d(np.arange(max(block.start - margin, 0), min(block.stop + margin, len(traces))), guides)
        found = picker(traces.select(rows))
        own = (rows >= block.start) & (rows < block.stop)
        time[block] = found.time[own]
        sd[block] = found.sd[own]
    return Arrivals(time, sd)
