"""The check for fans that are out of step with their neighbours, in time (statics) or in depth.

Each fan is compared with the next, receiver by receiver. Velocity structure changes that difference a
little, and by different amounts along the fan. A late trigger adds the same to all of it, and a wrong
depth adds the slope of the moveout. A run of faulty fans lies between a jump and the opposite jump that
undoes it. Seismic receivers are compared in the same way. The constants were chosen by trial.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from tuitomo.engine.qc.qc_input import MIN_RAYS_FOR_COARSE_MODEL, QcInput
from tuitomo.engine.trend import fit_coarse, robust_fit
from tuitomo.survey.arrays import Floats, Ints, robust_sd
from tuitomo.survey.findings import Finding

# The two kinds of error, as columns of `_Jumps`.
TIME, DEPTH = 0, 1

# Two fans must have this many receivers in common, to fit a jump's two unknowns and leave a scatter.
MIN_COMMON_TRACES = 5
# A line needs this many fans, so that it has three jumps to compare.
MIN_FANS = 4
# A jump's depth part is damped a little, since a fan with a narrow range of angles cannot tell it from time.
DEPTH_JUMP_DAMPING = 0.1

# A jump is significant from this many robust sds of all the jumps: many, since layers make jumps too.
MIN_JUMP_SDS = 6.0
# A time jump must also be this many time tolerances, about an eighth of a period, for very smooth data.
MIN_TIME_JUMP_TOLERANCES = 1.2
# A depth jump must be this many station steps, which puts the fan nearer another station than its own.
MIN_DEPTH_JUMP_STEPS = 0.5
# The time that a jump explains must be this many times the scatter that it leaves, which structure's is not.
MIN_JUMP_OVER_SCATTER = 2
# That time must also be this fraction of the least time jump, so that a depth error with no effect is ignored.
MIN_EFFECT_FRACTION_OF_TIME_JUMP = 0.5

# A jump undoes another if it is opposite, to within this fraction: loosely, since structure adds to both.
MAX_UNDOING_MISMATCH_FRACTION = 0.6
# The very next jump need not be significant itself, if the two differ by this many least jumps.
MIN_ADJACENT_SWING_JUMPS = 2.5
# Two jumps further apart than a quarter of the line, or than three fans on a short one, are taken as unrelated.
MAX_RUN_LINE_DIVISOR = 4
MAX_RUN_FANS_ON_SHORT_LINE = 3
# How many times over its limit a jump must be if nothing undoes it: a sharp layer gives such jumps too.
MIN_LONE_JUMP_SCORE = 2.0
# Less is asked at an end of the line, where a faulty fan can make only one jump.
MIN_END_JUMP_SCORE = 1.4
# Fitted together with the model, an error must keep this share of the least jump. Otherwise it was structure.
MIN_REFITTED_SHARE = 0.25


@dataclass(frozen=True)
class _Jumps:
    """The change from each fan of a line to the next, split into a time and a depth."""

    size: Floats  # (jumps, 2): seconds, and metres
    effect: Floats  # (jumps, 2): the RMS seconds that one unit of each accounts for
    scatter: Floats  # seconds that neither explains


def check_fan_shifts(inputs: QcInput) -> Iterator[Finding]:
    """Yield a `time-shift` or `depth-error` finding for each run of fans, or of seismic receivers, out of step."""
    # A radar has one receiver, which moves: only the fixed ones of an array can each be out of step.
    receivers = [] if inputs.units.radar else inputs.sides[1].groups
    for side, groups in enumerate((inputs.fans, receivers)):
        own = inputs.sides[side]
        other = inputs.sides[1 - side]
        groups = [group for group in groups if np.count_nonzero(inputs.picked[group]) >= MIN_COMMON_TRACES]
        for line in own.lines(groups):
            if len(line) < MIN_FANS:
                continue
            places = np.array([own.place[own.number[group[0]]] for group in line])
            step = float(np.median(np.abs(np.diff(places))))
            if step > 0:
                jumps = _measure_jumps(inputs, side, line, other.number)
                min_time_jump = MIN_TIME_JUMP_TOLERANCES * inputs.time_tolerance
                min_depth_jump = MIN_DEPTH_JUMP_STEPS * step if own.vertical else np.inf
                for first, stop, kind, size in _faulty_runs(jumps, np.array([min_time_jump, min_depth_jump])):
                    size = _refitted(inputs, side, np.concatenate(line[first:stop]), kind, size)
                    if abs(size) >= MIN_REFITTED_SHARE * (min_time_jump, min_depth_jump)[kind]:
                        yield _finding(inputs, side, line[first:stop], kind, size)


def _depth_derivative(inputs: QcInput, side: int) -> Floats:
    """Return the seconds by which each trace is later for a metre more depth on this side (0 is Tx, 1 is Rx)."""
    height = (inputs.table.tx - inputs.table.rx)[:, 2] * (1 if side == 0 else -1)  # above the other sensor
    return np.asarray(-inputs.trend.slowness * height / np.maximum(inputs.table.distance, 1e-9))


def _measure_jumps(inputs: QcInput, side: int, line: list[Ints], partner: Ints) -> _Jumps:
    """Fit a time and a depth to the difference of residuals between each fan of a line and the next.

    `partner` is each trace's station on the other side. Fans with too few in common have a jump of 0.
    """
    count = len(line) - 1
    derivative = _depth_derivative(inputs, side)
    jumps = _Jumps(np.zeros((count, 2)), np.ones((count, 2)), np.zeros(count))
    for index, (upper_fan, lower_fan) in enumerate(pairwise(group[inputs.picked[group]] for group in line)):
        _, in_upper, in_lower = np.intersect1d(partner[upper_fan], partner[lower_fan], return_indices=True)
        upper = upper_fan[in_upper]
        lower = lower_fan[in_lower]
        if len(upper) >= MIN_COMMON_TRACES:
            difference = inputs.residual[lower] - inputs.residual[upper]
            # The depth's column is divided by the slowness, so that both unknowns are times.
            slowness = abs(inputs.trend.slowness) + 1e-300
            design = np.column_stack([np.ones(len(upper)), (derivative[upper] + derivative[lower]) / 2 / slowness])
            solution = robust_fit(design, difference, np.array([[0, DEPTH_JUMP_DAMPING]]))

            jumps.size[index] = solution / (1, slowness)
            jumps.scatter[index] = robust_sd(difference - design @ solution)
            jumps.effect[index] = np.sqrt((design**2).mean(axis=0)) * (1, slowness)
    return jumps


def _faulty_runs(jumps: _Jumps, min_jump: Floats) -> Iterator[tuple[int, int, int, float]]:
    """Yield each run of faulty fans: its first, the one after its last, `TIME` or `DEPTH`, and the error.

    `min_jump` holds the least significant jump of each kind, in seconds and in metres.
    """
    size = jumps.size - np.median(jumps.size, axis=0)
    count = len(jumps.size)

    # The usual roughness is judged without the largest jumps, of which one fault makes two.
    usual = [robust_sd(np.sort(np.abs(column))[: max(count - 2, count // 2 + 1)]) for column in size.T]
    score = np.abs(size) / np.maximum(MIN_JUMP_SDS * np.array(usual), min_jump)  # significant from 1
    seconds = np.abs(size) * jumps.effect
    min_seconds = np.maximum(
        MIN_JUMP_OVER_SCATTER * jumps.scatter[:, None], MIN_EFFECT_FRACTION_OF_TIME_JUMP * min_jump[TIME]
    )
    score[seconds < min_seconds] = 0
    largest_first = np.argsort(-np.where(score >= 1, seconds, 0), axis=None)[: np.count_nonzero(score >= 1)]

    max_run = max(count // MAX_RUN_LINE_DIVISOR, MAX_RUN_FANS_ON_SHORT_LINE)
    taken = np.zeros(count, bool)
    for flat_index in largest_first.tolist():
        index, kind = divmod(flat_index, 2)
        if taken[index]:
            continue

        opposite = np.abs(size[:, kind] / size[index, kind] + 1) < MAX_UNDOING_MISMATCH_FRACTION
        undoing = np.flatnonzero(~taken & opposite)
        swing = np.abs(size[undoing, kind] - size[index, kind])
        adjacent = (np.abs(undoing - index) == 1) & (swing >= MIN_ADJACENT_SWING_JUMPS * min_jump[kind])
        undoing = undoing[(score[undoing, kind] >= 1) | adjacent]
        undoing = undoing[np.abs(undoing - index) <= max_run]

        if len(undoing):
            nearest = int(undoing[np.argmin(np.abs(undoing - index))])
            first, last = sorted((index, nearest))
            taken[[first, last]] = True
            yield first + 1, last + 1, kind, float(size[first, kind] - size[last, kind]) / 2
        elif score[index, kind] >= (MIN_LONE_JUMP_SCORE if 0 < index < count - 1 else MIN_END_JUMP_SCORE):
            taken[index] = True
            # The side of the jump with fewer fans is taken to be the wrong one.
            if index + 1 < count - index:
                yield 0, index + 1, kind, -size[index, kind]
            else:
                yield index + 1, count + 1, kind, size[index, kind]


def _refitted(inputs: QcInput, side: int, traces: Ints, kind: int, size: float) -> float:
    """Return the error of these traces, fitted with the coarse model, which had taken a part of the jumps' `size`."""
    picked = inputs.picked
    if np.count_nonzero(picked) < MIN_RAYS_FOR_COARSE_MODEL:
        return size
    in_run = np.isin(np.arange(len(picked)), traces)
    error_term = in_run * (_depth_derivative(inputs, side) if kind == DEPTH else 1)
    terms = np.column_stack([error_term, picked])[picked] * 1.0  # the second, all ones, is for time zero
    return float(fit_coarse(inputs.table.select(picked), terms).coefficients[0])


def _signed(value: float) -> str:
    """Return the value with its sign, to one decimal, or to two figures if it is under 1."""
    return f"{value:+.1f}" if abs(value) >= 1 else f"{value:+.2g}"


def _finding(inputs: QcInput, side: int, groups: list[Ints], kind: int, size: float) -> Finding:
    """Return the finding on one run of fans or receivers, whose error is about `size` seconds or metres."""
    stations = inputs.sides[side]
    traces = np.concatenate(groups)
    names = tuple(stations.name(stations.number[group[0]]) for group in groups)
    span = f"{names[0]} to {names[-1]}" if len(names) > 1 else names[0]
    where = f"{span} ({inputs.name_traces(traces)})"
    if side == 0:
        remedy = "shoot these fans again" if len(names) > 1 else "shoot this fan again"
    else:
        remedy = "check this receiver"

    if kind == TIME:
        message = f"{where}: times jump by {_signed(size / inputs.units.seconds)} {inputs.units.time}; {remedy}."
        return inputs.finding("time-shift", traces, message, names)
    problem = f"times fit a position {abs(size):.2g} m {'deeper' if size > 0 else 'shallower'} than was logged"
    return inputs.finding("depth-error", traces, f"{where}: {problem}; check the depth wheel, and {remedy}.", names)
