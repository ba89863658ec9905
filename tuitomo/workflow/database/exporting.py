"""Exporting picks and waveforms from a project. A file's suffix chooses its format."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from tuitomo.formats import (
    bare_tables,
    pick_list,
    segy_export,
    sgt,
    table_csv,
)
from tuitomo.survey.arrays import Array, Ints
from tuitomo.survey.errors import InputError
from tuitomo.survey.picks import Status
from tuitomo.survey.progress import Progress
from tuitomo.survey.recording import Recording
from tuitomo.survey.table import Table
from tuitomo.survey.units import SECONDS
from tuitomo.workflow.common.outputs import writing
from tuitomo.workflow.data.gather import Gather
from tuitomo.workflow.picking.manual import bh_tomo_start

TABLE_WRITERS: dict[str, Callable[[Path, Table], None]] = {".sgt": sgt.write, ".3dd": bare_tables.write_3dd}


def _picked(gathers: Sequence[Gather]) -> tuple[Table, dict[str, Array], Ints]:
    """The traces that are picked and not pruned: their table, its further columns, and their indices among all."""
    if len({gather.units.radar for gather in gathers}) > 1:
        raise InputError("Radar and seismic times cannot share a table", "Name the gathers of one kind")
    if len({gather.record.wave for gather in gathers}) > 1:
        raise InputError("P and S times cannot share a table", "Name the gathers of one wave")
    table = Table.join([gather.table for gather in gathers])
    rows = np.concatenate([gather.picks.picked & gather.kept for gather in gathers])
    if not rows.any():
        raise InputError(f"{', '.join(gather.name for gather in gathers)}: there are no picks to write", "Pick first")
    raw_times = np.concatenate([gather.picks.time for gather in gathers])
    extra: dict[str, Array] = {
        "trace": np.concatenate([np.arange(len(gather)) + 1 for gather in gathers]),
        f"raw_time_{table.time_unit}": raw_times / SECONDS[table.time_unit],
    }
    if len(gathers) > 1:
        extra["gather"] = np.repeat(np.arange(len(gathers)) + 1, [len(gather) for gather in gathers])
    return table.select(rows), {name: column[rows] for name, column in extra.items()}, np.flatnonzero(rows)


def table_columns(gathers: Sequence[Gather]) -> dict[str, Array]:
    """The columns that `export_table` would write to a CSV file, by heading."""
    table, extra, _ = _picked(gathers)
    return table_csv.columns_of(table) | extra


def export_table(gathers: Sequence[Gather], out: Path) -> int:
    """Write the picked traces, with positions and corrected times, and return how many."""
    table, extra, rows = _picked(gathers)
    suffix = out.suffix.lower()
    with writing(out, "picks", gathers[0].project) as draft:
        if suffix in TABLE_WRITERS:
            TABLE_WRITERS[suffix](draft, table)
        elif suffix == ".dat":
            bare_tables.write_bh_tomo(draft, table, rows + 1)
        else:
            table_csv.write(draft, table, extra)
    return len(rows)


def export_pick_list(gather: Gather, out: Path) -> int:
    """Write trace, raw time and sd, as bh_tomo reads them, and return how many."""
    if not gather.picks.picked.any():
        raise InputError(f"{gather.name}: there are no picks to write", "Pick first")
    with writing(out, "pick_list", gather.project) as draft:
        pick_list.write(draft, gather.picks, gather.record.time_unit, bh_tomo_start(gather))
    return int(np.count_nonzero(gather.picks.picked))


def export_waveforms(gather: Gather, out: Path, progress: Progress) -> None:
    """Write the gather as SEG-Y with feed-point positions. The time-step factor goes into the interval."""
    timing = gather.timing
    tx, rx = gather.ends
    if gather.record.merged:
        progress.warn(f"{gather.name} was merged from several runs, and SEG-Y takes the time zero of the first alone.")
    t0 = timing.first * timing.factor
    drift = (timing.last - timing.first) * timing.factor
    recording = Recording(gather.recorded, gather.dt * timing.factor, gather.record.time_unit, tx=tx, rx=rx)
    lag = gather.lags * timing.factor
    with writing(out, "waveforms", gather.project) as draft:
        segy_export.write(
            draft, replace(recording, t0=t0, drift=drift, lag=lag, dead=gather.picks.status == Status.DEAD)
        )
