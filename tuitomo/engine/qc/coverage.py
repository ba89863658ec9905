"""Stations that were skipped, and pairs that were measured twice."""

from collections.abc import Iterator

import numpy as np

from tuitomo.engine.picking.neighbours import find_nearest
from tuitomo.engine.qc.qc_input import QcInput
from tuitomo.survey.arrays import Ints, robust_sd
from tuitomo.survey.findings import Finding, name_traces
from tuitomo.survey.table import Table


def check_stations(inputs: QcInput) -> Iterator[Finding]:
    for side in inputs.sides:
        for line in side.lines(side.groups) if side.vertical else ():
            places = np.array([side.place[side.number[group[0]]] for group in line])
            gaps = np.diff(places)
            absent = []
            for index, gap in enumerate(gaps if len(gaps) > 3 else ()):
                # A spacing that changes on purpose differs on the two sides of the gap, or stays changed.
                step = float(np.median(around := np.delete(gaps, index)[max(index - 3, 0) : index + 3]))
                if 1.7 * step < gap < 20 * step and np.mean(np.abs(around / step - 1) < 0.2) > 0.6:
                    absent += np.linspace(places[index], places[index + 1], round(gap / step) + 1)[1:-1].tolist()
            if names := tuple(side.name_at(place) for place in absent):
                listed = ", ".join(names[:4]) + f" and {len(names) - 4} more" * (len(names) > 4)
                yield Finding(
                    "missing-station", f"{listed}: no trace was recorded there; shoot what is missing.", stations=names
                )

    sizes = np.array([len(fan) for fan in inputs.fans])
    usual = int(np.bincount(sizes).argmax())
    if inputs.traces is not None and np.mean(sizes == usual) >= 0.7:
        for fan in (fan for fan in inputs.fans if len(fan) < 0.8 * usual):
            name = inputs.sides[0].name(inputs.sides[0].number[fan[0]])
            message = f"{name} ({name_traces(fan)}): the fan has {len(fan)} of the usual {usual} traces; finish it."
            yield inputs.finding("missing-station", fan, message)


def find_repeats(table: Table, noticeable: float | None) -> tuple[Ints, Ints, int]:
    """The pairs of rows that join the same two points, either way round, and disagree; and how many pairs there are.

    `noticeable` is the least difference that matters, where waveforms tell.
    """
    rows = np.flatnonzero(np.isfinite(table.time) & (table.distance > 0))
    if len(rows) < 2:
        return rows[:0], rows[:0], 0
    forward = np.hstack([table.tx, table.rx])[rows]
    backward = np.hstack([table.rx, table.tx])[rows]
    nearest, gap = find_nearest(np.vstack([forward, backward]), forward, min(6, 2 * len(rows)))
    own, other = np.broadcast_arrays(np.arange(len(rows))[:, None], nearest % len(rows))
    same = (gap < 0.004 * table.distance[rows, None]) & (own < other)
    first = rows[own[same]]
    second = rows[other[same]]
    if not len(first):
        return first, second, 0
    difference = table.time[first] - table.time[second]
    time = np.abs(table.time[first])
    sd = np.hypot(table.sd[first], table.sd[second])
    unstated = np.clip(5 * robust_sd(difference), 0.02 * time, 0.1 * time)
    limit = np.maximum(np.where(sd > 0, 4 * sd, unstated), 0.01 * time if noticeable is None else 1.5 * noticeable)
    return first[np.abs(difference) > limit], second[np.abs(difference) > limit], len(first)
