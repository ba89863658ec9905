"""Checks of coverage: skipped stations, short fans, and repeated or reciprocal pairs that disagree.

Values with no stated derivation were chosen by trial.
"""

from collections.abc import Iterator

import numpy as np

from tuitomo.engine.picking.neighbours import find_nearest
from tuitomo.engine.qc.qc_input import QcInput
from tuitomo.survey.arrays import Floats, Ints, robust_sd
from tuitomo.survey.findings import Finding
from tuitomo.survey.table import Table

# A hole needs this many intervals between stations, so that three others give the step for each.
MIN_INTERVALS = 4
# The step is the median of this many intervals on each side: few, since the spacing may change along a hole.
STEP_INTERVALS_EACH_SIDE = 3
# One skipped station leaves a gap of two steps. The lower limit allows for an inexact depth wheel.
MIN_GAP_STEPS = 1.7
# A longer gap is taken as left on purpose.
MAX_GAP_STEPS = 20
# Stations are evenly spaced if a clear majority of the intervals around are within this fraction of the step.
MAX_STEP_DEVIATION_FRACTION = 0.2
MIN_EVEN_INTERVAL_FRACTION = 0.6
# A message names up to this many stations and counts any more, to stay short.
MAX_NAMED_STATIONS = 4

# Fans are judged by their length only if this fraction have the same one. Otherwise it varies by design.
MIN_EQUAL_FAN_FRACTION = 0.7
# A fan with less than this fraction of the usual traces is unfinished. One that lacks a trace or two is not.
MIN_FAN_LENGTH_FRACTION = 0.8

# A ray's repeats are sought among this many nearest rays, itself included. Few pairs are shot more often.
REPEAT_CANDIDATES = 6
# Two rays are the same if their ends differ by under this fraction of their length, which hardly changes a time.
MAX_REPEAT_OFFSET_FRACTION = 0.004
# Two times disagree beyond this many sds of their difference, which Gaussian errors hardly reach.
MAX_REPEAT_DIFFERENCE_SDS = 4
# With no stated sds, the limit is this many robust sds of all the differences: more, as the sd is estimated.
MAX_REPEAT_DIFFERENCE_ROBUST_SDS = 5
# That limit is kept between these fractions of the time, since the pairs may be few, or mostly faulty.
REPEAT_LIMIT_TIME_FRACTIONS = (0.02, 0.1)
# However small the sds, no limit is under this many time tolerances, as both picks have an error.
MIN_REPEAT_LIMIT_TOLERANCES = 1.5
# With no waveforms to give a tolerance, no limit is under this fraction of the time, which matters little.
MIN_REPEAT_LIMIT_TIME_FRACTION = 0.01


def check_stations(inputs: QcInput) -> Iterator[Finding]:
    """Yield `missing-station` findings, for gaps among evenly spaced stations in a hole and for short fans."""
    for side in inputs.sides:
        if not side.vertical:
            continue
        for line in side.lines(side.groups):
            places = np.array([side.place[side.number[group[0]]] for group in line])
            names = tuple(side.name_at(place) for place in _skipped_places(places))
            if names:
                listed = ", ".join(names[:MAX_NAMED_STATIONS])
                if len(names) > MAX_NAMED_STATIONS:
                    listed += f" and {len(names) - MAX_NAMED_STATIONS} more"
                message = f"{listed}: no trace was recorded there; shoot what is missing."
                yield Finding("missing-station", message, stations=names)

    sizes = np.array([len(fan) for fan in inputs.fans])
    usual = int(np.bincount(sizes).argmax())
    if inputs.traces is not None and np.mean(sizes == usual) >= MIN_EQUAL_FAN_FRACTION:
        for fan in inputs.fans:
            if len(fan) < MIN_FAN_LENGTH_FRACTION * usual:
                name = inputs.sides[0].name(inputs.sides[0].number[fan[0]])
                problem = f"the fan has {len(fan)} of the usual {usual} traces"
                message = f"{name} ({inputs.name_traces(fan)}): {problem}; finish it."
                yield inputs.finding("missing-station", fan, message)


def _skipped_places(places: Floats) -> list[float]:
    """Return the positions that an even spacing would add to the sorted stations of one hole."""
    intervals = np.diff(places)
    if len(intervals) < MIN_INTERVALS:
        return []

    skipped = []
    for index, gap in enumerate(intervals):
        # A spacing that changes on purpose differs on the two sides of the gap, or stays changed.
        others = np.delete(intervals, index)
        around = others[max(index - STEP_INTERVALS_EACH_SIDE, 0) : index + STEP_INTERVALS_EACH_SIDE]
        step = float(np.median(around))
        if (
            MIN_GAP_STEPS * step < gap < MAX_GAP_STEPS * step
            and np.mean(np.abs(around / step - 1) < MAX_STEP_DEVIATION_FRACTION) > MIN_EVEN_INTERVAL_FRACTION
        ):
            skipped += np.linspace(places[index], places[index + 1], round(gap / step) + 1)[1:-1].tolist()
    return skipped


def find_repeats(table: Table, tolerance: float | None) -> tuple[Ints, Ints, int]:
    """Find the repeated or reciprocal rays, which join the same two points either way round, whose times disagree.

    The result is the first row and the second row of each such pair, and the number of all pairs,
    agreeing or not. `tolerance` is the least error that matters, in seconds, or None with no waveforms.
    """
    rows = np.flatnonzero(np.isfinite(table.time) & (table.distance > 0))
    if len(rows) < 2:
        return rows[:0], rows[:0], 0

    forward = np.hstack([table.tx, table.rx])[rows]
    backward = np.hstack([table.rx, table.tx])[rows]
    nearest, offset = find_nearest(np.vstack([forward, backward]), forward, min(REPEAT_CANDIDATES, 2 * len(rows)))
    own, other = np.broadcast_arrays(np.arange(len(rows))[:, None], nearest % len(rows))
    same = (offset < MAX_REPEAT_OFFSET_FRACTION * table.distance[rows, None]) & (own < other)
    first = rows[own[same]]
    second = rows[other[same]]
    if not len(first):
        return first, second, 0

    difference = table.time[first] - table.time[second]
    time = np.abs(table.time[first])
    sd = np.hypot(table.sd[first], table.sd[second])

    low, high = REPEAT_LIMIT_TIME_FRACTIONS
    limit_without_sd = np.clip(MAX_REPEAT_DIFFERENCE_ROBUST_SDS * robust_sd(difference), low * time, high * time)
    limit = np.where(sd > 0, MAX_REPEAT_DIFFERENCE_SDS * sd, limit_without_sd)
    floor = MIN_REPEAT_LIMIT_TIME_FRACTION * time if tolerance is None else MIN_REPEAT_LIMIT_TOLERANCES * tolerance
    disagree = np.abs(difference) > np.maximum(limit, floor)
    return first[disagree], second[disagree], len(first)
