"""Picks that the user gives, as numbers or in a file. No picker ever changes them."""

from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from tuitomo.engine.picking.auto import pick_auto
from tuitomo.engine.picking.neighbours import find_nearest
from tuitomo.engine.picking.running import run_picker
from tuitomo.formats import pick_list, table_csv
from tuitomo.formats.bh_tomo import LATE_AXIS_FORMATS
from tuitomo.formats.options import ReadOptions
from tuitomo.formats.pick_list import PickList, TimeOrigin
from tuitomo.formats.registry import find_format, read_file
from tuitomo.formats.sheet import Sheet
from tuitomo.store.project import Project
from tuitomo.survey.arrays import Floats, Ints, Mask
from tuitomo.survey.errors import InputError
from tuitomo.survey.picks import Status
from tuitomo.survey.progress import Notes, Progress
from tuitomo.survey.table import Table
from tuitomo.workflow.common.opening import importing
from tuitomo.workflow.data.gather import Gather

# A table's row belongs to a trace if their Tx and Rx agree to this share of the ray's length. It allows for positions
# that a file has rounded, and is small enough to tell neighbouring stations apart.
MAX_POSITION_MISMATCH = 0.005
MAX_REPEATS = 4  # the traces that are tried for each row, as a pair of stations may have been shot several times
MAX_ROUGH_PICKS = 300  # enough for a median, and quick to pick
# The waveforms decide what a file's times count from, if one reading lies so many times nearer to their onsets.
DECISIVE_RATIO = 3.0
ORIGINS: dict[TimeOrigin, str] = {
    "raw": "raw times, from the first sample",
    "traveltime": "traveltimes, from the shot",
    "bh_tomo": "raw times on bh_tomo's axis",
}


class UnclearTimesError(InputError):
    """Neither a file nor the waveforms say what its times count from."""


def bh_tomo_start(gather: Gather) -> float:
    """The time in seconds that bh_tomo gives this gather's first sample."""
    return gather.dt if gather.record.format in LATE_AXIS_FORMATS else 0.0


def import_picks(project: Project, name: str, file: Path, progress: Progress, origin: TimeOrigin | None = None) -> int:
    """Store a file's picks as manual ones, and return how many. Other traces keep their picks.

    The file names each trace by its number, by its shot and channel, or by its positions. `origin` says what its times
    count from, in place of what the file or the waveforms say.
    """
    with project.editing, importing(project, f"Import picks from {file.name}") as draft:
        gather = Gather.of(draft, name)
        duration = gather.samples.shape[1] * gather.dt
        options = ReadOptions(shear=gather.record.wave == "s")
        time, sd = np.full((2, len(gather)), np.nan)
        if isinstance(sheet := find_format(file), Sheet) and pick_list.is_numbered(sheet):
            listed = pick_list.read(sheet, replace(options, time_unit=gather.record.time_unit))
            traces = _by_number(gather, listed)
            _check_positions(gather, listed, traces, options)
            time[traces], sd[traces] = listed.time, listed.sd
            warnings = list(listed.sheet.notes)
            possible: list[TimeOrigin] = [listed.origin] if listed.origin else ["raw", "traveltime"]
        else:
            kind, table = read_file(file, options)
            if not isinstance(table, Table):
                raise InputError("it holds no picks", "Give trace, time and sd; or times with positions", file=file)
            rows, traces = _by_position(gather, table, file)
            time[traces], sd[traces] = table.time[rows], table.sd[rows]
            unmatched = np.count_nonzero(table.time > 0) - len(rows)
            warnings = [f"{unmatched} of its rays are not traces of {name}, and are left out"] * bool(unmatched)
            possible = ["traveltime", "bh_tomo"] if kind == "bh_tomo" else ["traveltime"]  # it exports either

        if unpicked := np.count_nonzero(time == 0):
            warnings.append(f"{unpicked} of its times are 0, and are taken as no pick")
        time[time <= 0] = np.nan
        if origin is None:
            origin = _origin_by_evidence(gather, time, possible, file, progress)
            if origin == "bh_tomo" and bh_tomo_start(gather):
                warnings.append(
                    "its times are taken as bh_tomo's, whose axis starts a sample earlier; else give --times raw"
                )
        raw = _raw_times(gather, time, origin)
        if (late := raw > duration).any():
            cause = f"the time of trace {late.argmax() + 1} is after the end of its record"
            raise InputError(cause, "Check the unit of its times, and what they count from", file=file)
        if (early := (raw < 0) | ((gather.record.mode != "air") & (gather.clock.correct(raw) <= 0))).any():
            warnings.append(f"{early.sum()} of its times lie before time zero or the first sample, and are left out")
        found = np.isfinite(raw) & ~early
        if not found.any():
            raise InputError(f"it holds no pick for {name}", "; ".join(warnings).capitalize(), file=file)

        for warning in warnings:
            progress.warn(f"{file}: {warning}.")
        scale = gather.clock.factor * gather.record.sd_factor if origin == "traveltime" else 1
        draft.commit("", picks={name: gather.picks.with_times(found, raw, sd / scale, Status.MANUAL)})
    return int(np.count_nonzero(found))


def _raw_times(gather: Gather, time: Floats, origin: TimeOrigin) -> Floats:
    return gather.clock.raw(time) if origin == "traveltime" else time - bh_tomo_start(gather) * (origin == "bh_tomo")


def _origin_by_evidence(
    gather: Gather, time: Floats, possible: list[TimeOrigin], file: Path, progress: Progress
) -> TimeOrigin:
    """Which of one or two `possible` origins the times have: the one that puts them on the waveforms' onsets."""
    first, last = (_raw_times(gather, time, origin) for origin in (possible[0], possible[-1]))
    if not (np.abs(first - last) > 1.01 * bh_tomo_start(gather) * ("bh_tomo" in possible) + 0.01 * gather.dt).any():
        return possible[0]
    onsets = rough_picks(gather, np.isfinite(time) & gather.leading, Notes(progress))
    if (known := np.isfinite(onsets)).any():
        misfits = [float(np.median(np.abs(raw - onsets)[known])) for raw in (first, last)]
        if DECISIVE_RATIO * min(misfits) < max(misfits):
            origin = possible[int(np.argmin(misfits))]
            progress.warn(f"{file}: it is read as {ORIGINS[origin]}, which fits the waveforms; --times overrides that.")
            return origin
    cause = f"it may hold {ORIGINS[possible[0]]}, or {ORIGINS[possible[1]]}, and the waveforms do not tell"
    raise UnclearTimesError(cause, f"Give --times {possible[0]} or --times {possible[1]}", file=file)


def rough_picks(gather: Gather, wanted: Mask, progress: Progress) -> Floats:
    """The raw times that the default picker gives some hundred of the `wanted` traces, and NaN for all others."""
    raw = np.full(len(gather), np.nan)
    if len(among := np.flatnonzero(wanted)):
        some = among[np.unique(np.linspace(0, len(among) - 1, MAX_ROUGH_PICKS).astype(int))]
        raw[some] = run_picker(gather.traces().subset(some), lambda block: pick_auto(block, progress), progress).time
    return raw


def _by_number(gather: Gather, listed: PickList) -> Ints:
    """The trace, from 0, that each row names. With a shot, its number counts within that or through the gather."""
    traces = listed.trace - 1
    exists = np.isin(traces, np.arange(len(gather)))
    if listed.shot is None:
        cause = f"there is no trace {listed.trace[exists.argmin()]:g}"
        listed.sheet.refuse(~exists, cause, f"The traces run from 1 to {len(gather)}")
    else:
        shots, channels = gather.shots
        place = dict[tuple[float, float], int]()
        for trace, label in enumerate(zip(shots.tolist(), channels.tolist(), strict=True)):
            place[label] = -1 if label in place else trace
        if not (exists.all() and (shots[traces.astype(int)] == listed.shot).all() and channels[0] == 1):
            traces = np.array([place.get(label, -1) for label in zip(listed.shot, listed.trace, strict=True)])
        remedy = (
            f"Its shots run from {shots.min()} to {shots.max()}, with channels {channels.min()} to {channels.max()}"
        )
        listed.sheet.refuse(traces < 0, f"this shot and trace are not one trace of {gather.name}", remedy)
    repeated = ~np.isin(np.arange(len(traces)), np.unique(traces, return_index=True)[1])
    listed.sheet.refuse(repeated, "this trace is listed twice", "Keep one of its rows, or add a column shot")
    return traces.astype(int)


def _check_positions(gather: Gather, listed: PickList, traces: Ints, options: ReadOptions) -> None:
    """Refuse a list whose positions are those of other traces than it numbers. Those of no trace say nothing."""
    try:
        table = table_csv.read(listed.sheet, replace(options, time_unit=gather.record.time_unit, times_optional=True))
        rows, placed = _by_position(gather, table, listed.sheet.path)
    except InputError:
        return
    ends = np.hstack(gather.ray_ends)
    gaps = np.linalg.norm(ends[placed] - ends[traces[rows]], axis=1)
    wrong = np.isin(np.arange(len(traces)), rows[gaps > 2 * MAX_POSITION_MISMATCH * gather.table.distance[placed]])
    cause = "its number and its positions name different traces, as they may after a merge"
    listed.sheet.refuse(wrong, cause, "Remove the column trace, or else the positions")


def _by_position(gather: Gather, table: Table, file: Path) -> tuple[Ints, Ints]:
    """The table's rows that have the positions of a trace, and those traces. Repeats are taken in order."""
    if table.depths and gather.depths and not (table.tx[:, :2].any() or table.rx[:, :2].any()):
        trace_ends, row_ends = np.column_stack(gather.depths), np.column_stack(table.depths)
    else:
        trace_ends, row_ends = np.hstack(gather.ray_ends), np.hstack([table.tx, table.rx])
    nearest, gaps = find_nearest(trace_ends, row_ends, min(MAX_REPEATS, len(trace_ends)))
    close = gaps < MAX_POSITION_MISMATCH * gather.table.distance[nearest]
    row_of = dict[int, int]()
    for row in np.flatnonzero(table.time > 0).tolist():
        if free := sorted(trace for trace in nearest[row][close[row]].tolist() if trace not in row_of):
            row_of[free[0]] = row
    if not row_of:
        cause = f"none of its rays has the positions of a trace of {gather.name}"
        raise InputError(cause, "Check the holes and the feed offsets", file=file)
    return np.array(list(row_of.values())), np.array(list(row_of))


def set_picks(gather: Gather, trace: ArrayLike, raw_time: ArrayLike, sd: ArrayLike) -> None:
    """Make manual picks, as one edit. Traces count from 1, times are in the gather's unit, and NaN clears a pick."""
    try:
        numbers, time, error = np.broadcast_arrays(*(np.array(part, float, ndmin=1) for part in (trace, raw_time, sd)))
    except (ValueError, TypeError):
        raise InputError("The traces, times and sds must be numbers, and as many of each") from None
    all_numbers = np.arange(len(gather)) + 1
    if not np.isin(numbers, all_numbers).all():
        raise InputError(f"{gather.name} has the traces 1 to {len(gather)}")
    units = gather.units
    longest = gather.samples.shape[1] * gather.dt / units.seconds if gather.dt else np.finfo(np.float32).max
    if ((time < 0) | (time > longest) | (error <= 0) | (error > longest)).any():
        raise InputError(f"A time or an sd lies outside the trace, which lasts {longest:.4g} {units.time}")

    times, sds = np.full((2, len(gather)), np.nan)
    times[numbers.astype(int) - 1] = time * units.seconds
    sds[numbers.astype(int) - 1] = error * units.seconds
    early = gather.clock.correct(times) <= 0
    if early.any():
        cause = f"The time of trace {early.argmax() + 1} is not after time zero"
        raise InputError(cause, f"Give raw times, in {units.time}")
    with gather.project.editing:
        picks = gather.picks.with_times(np.isin(all_numbers, numbers), times, sds, Status.MANUAL)
        gather.project.commit(f"Set picks of {gather.name}", picks={gather.name: picks})
