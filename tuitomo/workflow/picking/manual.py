"""Picks that the user gives, as numbers or in a file. No picker ever changes them."""

from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from tuitomo.engine.picking.neighbours import find_nearest
from tuitomo.formats import pick_list
from tuitomo.formats.options import ReadOptions
from tuitomo.formats.registry import read_file
from tuitomo.store.project import Project
from tuitomo.survey.arrays import Floats
from tuitomo.survey.errors import InputError
from tuitomo.survey.picks import Status
from tuitomo.survey.table import Table
from tuitomo.workflow.data.gather import Gather

# A table's row belongs to a trace if their Tx and Rx agree to this share of the ray's length. It allows for positions
# that a file has rounded, and is small enough to tell neighbouring stations apart.
MAX_POSITION_MISMATCH = 0.005
MAX_REPEATS = 4  # the traces that are tried for each row, as a pair of stations may have been shot several times


def import_picks(project: Project, name: str, file: Path) -> int:
    """Store a file's picks as manual ones, and return how many. Other traces keep their picks.

    The file is a list of trace number, raw time and sd, or a table of corrected times with Tx and Rx positions.
    """
    gather = Gather.of(project, name)
    duration = gather.samples.shape[1] * gather.dt
    if pick_list.is_numbered(file):
        time, sd = pick_list.read(file, len(gather), duration, gather.record.time_unit)
    else:
        time, sd = _by_position(gather, file)
    with project.editing:
        picks = gather.picks.with_times(np.isfinite(time), time, sd, Status.MANUAL)
        project.commit(f"Import picks from {file.name}", picks={name: picks})
    return int(np.count_nonzero(np.isfinite(time)))


def _by_position(gather: Gather, file: Path) -> tuple[Floats, Floats]:
    """Match a table's rows to traces by position, and turn its corrected times and sds into raw seconds.

    A pair that was shot twice takes its rows in order. A trace with no row gets NaN.
    """
    _, table = read_file(file, ReadOptions())
    if not isinstance(table, Table):
        raise InputError("it holds no picks", "Give trace, time and sd; or a table of times with positions", file=file)
    time = np.full(len(gather), np.nan)
    sd = np.full(len(gather), np.nan)
    trace_ends = np.hstack(gather.ray_ends)
    nearest, gaps = find_nearest(trace_ends, np.hstack([table.tx, table.rx]), min(MAX_REPEATS, len(trace_ends)))
    for row in np.flatnonzero(table.usable):
        close = gaps[row] < MAX_POSITION_MISMATCH * table.distance[row]
        free = np.sort(nearest[row][close & np.isnan(time[nearest[row]])])
        time[free[:1]] = table.time[row]
        sd[free[:1]] = table.sd[row]
    if not np.isfinite(time).any():
        raise InputError(
            f"none of its rays has the positions of a trace of {gather.name}",
            "Check the holes and the feed offsets",
            file=file,
        )
    clock = gather.clock
    return clock.raw(time), sd / clock.factor / gather.record.sd_factor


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
