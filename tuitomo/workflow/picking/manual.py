"""Picks that the user gives, as numbers or in a file. No picker ever changes them."""

from pathlib import Path

import numpy as np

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


def import_picks(project: Project, name: str, file: Path) -> int:
    """Take a file's picks as manual ones, and return how many. Other traces keep theirs."""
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
    """Raw times and sds from a table of corrected ones. A pair that was shot twice takes its rows in order."""
    _, table = read_file(file, ReadOptions())
    if not isinstance(table, Table):
        raise InputError("it holds no picks", "Give trace, time and sd; or a table of times with positions", file=file)
    time = np.full(len(gather), np.nan)
    sd = np.full(len(gather), np.nan)
    own = np.hstack(gather.ray_ends)
    nearest, gaps = find_nearest(own, np.hstack([table.tx, table.rx]), min(4, len(own)))
    for row in np.flatnonzero(table.usable):
        free = np.sort(nearest[row][(gaps[row] < 0.005 * table.distance[row]) & np.isnan(time[nearest[row]])])
        time[free[:1]] = table.time[row]
        sd[free[:1]] = table.sd[row]
    if not np.isfinite(time).any():
        raise InputError(
            f"none of its rays has the positions of a trace of {gather.name}",
            "Check the holes and the feed offsets",
            file=file,
        )
    return (clock := gather.clock).raw(time), sd / clock.factor / gather.record.sd_factor
