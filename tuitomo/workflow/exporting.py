"""Picks and models out of a project."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from tuitomo.formats import model_csv, pick_list, table_csv
from tuitomo.survey.arrays import Array
from tuitomo.survey.table import Table
from tuitomo.survey.units import SECONDS
from tuitomo.workflow.gather import Gather
from tuitomo.workflow.runs import Run


def export_table(gathers: Sequence[Gather], out: Path) -> int:
    """Write the picked traces with their positions and corrected times, and return how many."""
    table = Table.join([gather.table for gather in gathers])
    picked, unit = np.concatenate([gather.picks.picked for gather in gathers]), table.time_unit
    extra: dict[str, Array] = {
        "trace": np.concatenate([np.arange(len(gather)) + 1 for gather in gathers]),
        f"raw_time_{unit}": np.concatenate([gather.picks.time for gather in gathers]) / SECONDS[unit],
    }
    if len(gathers) > 1:
        extra["gather"] = np.repeat(np.arange(len(gathers)) + 1, [len(gather) for gather in gathers])
    table_csv.write(out, table.select(picked), {name: column[picked] for name, column in extra.items()})
    return int(np.count_nonzero(picked))


def export_pick_list(gather: Gather, out: Path) -> int:
    """Write trace, raw time and sd, as bh_tomo reads them, and return how many."""
    pick_list.write(out, gather.picks, gather.record.time_unit)
    return int(np.count_nonzero(gather.picks.picked))


def export_model(run: Run, out: Path) -> None:
    model_csv.write(out, run.tomogram)
