"""Fans that are out of step with their neighbours, in time or in depth.

Each fan is compared with the next, receiver by receiver. Ground changes that difference a little,
and by different amounts along the fan. A late trigger adds the same to all of it, and a wrong
depth adds the slope of the moveout. A run of faulty fans lies between a jump and its undoing.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from tuitomo.engine.qc.qc_input import FEWEST_FOR_GROUND, QcInput
from tuitomo.engine.trend import fit_coarse, robust_fit
from tuitomo.survey.arrays import Floats, Ints, robust_sd
from tuitomo.survey.findings import Finding, name_traces

FEWEST = 5  # traces that two fans must have in common
OUTSTANDING = 6.0  # robust sds of all the jumps
# how much more a jump must stand out if nothing undoes it: a sharp layer gives such jumps too
ALONE = 2.0
AT_END = 1.4


@dataclass(frozen=True)
class _Jumps:
    """From each fan to the next."""

    size: Floats  # (jumps, 2): seconds, and metres
    effect: Floats  # (jumps, 2): the RMS seconds that one unit of each accounts for
    scatter: Floats  # seconds that neither explains


def check_fan_shifts(inputs: QcInput) -> Iterator[Finding]:
    # A radar has one receiver, which moves: only the fixed ones of an array can each be out of step.
    receivers = [] if inputs.units.radar else inputs.sides[1].groups
    for side, groups in enumerate((inputs.fans, receivers)):
        own = inputs.sides[side]
        other = inputs.sides[1 - side]
        groups = [group for group in groups if np.count_nonzero(inputs.picked[group]) >= FEWEST]
        for line in own.lines(groups):
            places = np.array([own.place[own.number[group[0]]] for group in line])
            if len(line) >= 4 and (step := float(np.median(np.abs(np.diff(places))))) > 0:
                jumps = _measure(inputs, side, line, other.number)
                floors = np.array([1.2 * inputs.noticeable, 0.5 * step if own.vertical else np.inf])
                yield from (
                    _finding(inputs, side, line[first:stop], kind, size)
                    for first, stop, kind, size in _runs(jumps, floors)
                )


def _slope(inputs: QcInput, side: int) -> Floats:
    """For each trace, the seconds that it is later for a metre more depth on this side."""
    rise = (inputs.table.tx - inputs.table.rx)[:, 2] * (1 if side == 0 else -1)
    return np.asarray(-inputs.trend.slowness * rise / np.maximum(inputs.table.distance, 1e-9))


def _measure(inputs: QcInput, side: int, line: list[Ints], partner: Ints) -> _Jumps:
    count = len(line) - 1
    slope = _slope(inputs, side)
    jumps = _Jumps(np.zeros((count, 2)), np.ones((count, 2)), np.zeros(count))
    for index, pair in enumerate(pairwise(group[inputs.picked[group]] for group in line)):
        _, *common = np.intersect1d(partner[pair[0]], partner[pair[1]], return_indices=True)
        upper = pair[0][common[0]]
        lower = pair[1][common[1]]
        if len(upper) >= FEWEST:
            difference = inputs.residual[lower] - inputs.residual[upper]
            scale = abs(inputs.trend.slowness) + 1e-300
            design = np.column_stack([np.ones(len(upper)), (slope[upper] + slope[lower]) / 2 / scale])
            solution = robust_fit(design, difference, np.array([[0, 0.1]]))
            jumps.size[index] = solution / (1, scale)
            jumps.scatter[index] = robust_sd(difference - design @ solution)
            jumps.effect[index] = np.sqrt((design**2).mean(axis=0)) * (1, scale)
    return jumps


def _runs(jumps: _Jumps, floors: Floats) -> Iterator[tuple[int, int, int, float]]:
    """Each run of faulty fans: the first, the one after the last, 0 for time or 1 for depth, and the error."""
    size = jumps.size - np.median(jumps.size, axis=0)
    count = len(jumps.size)
    # The usual roughness is judged without the largest jumps, of which one fault makes two.
    usual = [robust_sd(np.sort(np.abs(column))[: max(count - 2, count // 2 + 1)]) for column in size.T]
    score = np.abs(size) / np.maximum(OUTSTANDING * np.array(usual), floors)
    seconds = np.abs(size) * jumps.effect
    score[seconds < np.maximum(2 * jumps.scatter[:, None], floors[0] / 2)] = 0
    taken = np.zeros(count, bool)
    for flat in np.argsort(-np.where(score >= 1, seconds, 0), axis=None)[: np.count_nonzero(score >= 1)].tolist():
        index, kind = divmod(flat, 2)
        if taken[index]:
            continue
        undoing = np.flatnonzero(~taken & (np.abs(size[:, kind] / size[index, kind] + 1) < 0.6))
        beside = (np.abs(undoing - index) == 1) & (
            np.abs(size[undoing, kind] - size[index, kind]) >= 2.5 * floors[kind]
        )
        undoing = undoing[(score[undoing, kind] >= 1) | beside]
        undoing = undoing[np.abs(undoing - index) <= max(count // 4, 3)]
        if len(undoing):
            first, last = sorted((index, int(undoing[np.argmin(np.abs(undoing - index))])))
            taken[[first, last]] = True
            yield first + 1, last + 1, kind, float(size[first, kind] - size[last, kind]) / 2
        elif score[index, kind] >= (ALONE if 0 < index < count - 1 else AT_END):
            taken[index] = True
            before = index + 1 < count - index  # the fewer fans are taken to be the wrong ones
            yield (
                (0, index + 1, kind, -size[index, kind]) if before else (index + 1, count + 1, kind, size[index, kind])
            )


def _finding(inputs: QcInput, side: int, groups: list[Ints], kind: int, size: float) -> Finding:
    stations = inputs.sides[side]
    traces = np.concatenate(groups)
    if (
        np.count_nonzero(picked := inputs.picked) >= FEWEST_FOR_GROUND
    ):  # the jumps were measured after ground took a part
        own = np.isin(np.arange(len(picked)), traces) * (_slope(inputs, side) if kind else 1)
        size = float(
            fit_coarse(inputs.table.select(picked), np.column_stack([own, picked])[picked] * 1.0).coefficients[0]
        )
    names = tuple(stations.name(stations.number[group[0]]) for group in groups)
    where = f"{names[0]}{f' to {names[-1]}' * (len(names) > 1)} ({name_traces(traces)})"
    again = ("shoot this fan again", "shoot these fans again")[len(names) > 1] if side == 0 else "check this receiver"
    if kind == 0:
        return inputs.finding(
            "time-shift",
            traces,
            f"{where}: times jump by {size / inputs.units.seconds:+.1f} {inputs.units.time}; {again}.",
            names,
        )
    problem = f"times fit a position {abs(size):.2g} m {'deeper' if size > 0 else 'shallower'} than was logged"
    return inputs.finding("depth-error", traces, f"{where}: {problem}; check the depth wheel, and {again}.", names)
