"""What an import would do, in words, before it is accepted."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from tuitomo.engine.picking.aic_cwt import pick_aic_cwt
from tuitomo.engine.picking.traces import Traces
from tuitomo.formats.registry import read_file
from tuitomo.store.project import Project
from tuitomo.survey.errors import InputError
from tuitomo.survey.picks import Picks
from tuitomo.survey.progress import Notes, Progress
from tuitomo.survey.recording import Recording
from tuitomo.survey.table import Table
from tuitomo.survey.units import Units
from tuitomo.workflow.data.gather import Gather
from tuitomo.workflow.data.plausibility import check_table, check_time_zero
from tuitomo.workflow.database.geometry import Geometry
from tuitomo.workflow.database.importing import import_files

SAMPLED = 300  # traces that are picked for the apparent velocity
FOR_TABLES = ("time_unit", "depth", "elevation", "columns", "t0", "name")


def relevant_settings(file: Path) -> list[str]:
    """The fields of `Geometry` that can matter for this file."""
    try:
        kind, content = read_file(file, Geometry().read_options)
    except InputError as error:
        if not any(flag in error.remedy for flag in ("--columns", "--time-unit")):
            raise
        return list(FOR_TABLES)
    if not isinstance(content, Recording):
        return list(FOR_TABLES) if isinstance(content, Table) else []
    idle = {"columns", "elevation", "depth"} | (set() if kind in ("segy", "su") else {"headers"})
    idle |= {"dt", "time_unit"} if kind in ("ramac", "ekko") else set()
    idle |= {f"{side}_depths" for side in ("tx", "rx") if getattr(content, f"{side}_depth") is not None}
    return [name for name in Geometry.__struct_fields__ if name not in idle]


def preview_import(project: Project, files: Sequence[Path], geometry: Geometry) -> list[str]:
    """A few lines on the first file, then any warning, or why it cannot be imported yet."""
    notes = Notes()
    lines = []
    try:
        kind, content = read_file(files[0], geometry.read_options)
        lines.append(_content(kind, content))
        names = import_files(trial := project.copy(), files, geometry, notes)
        lines += understood(Gather.of(trial, names[0]), notes) if names else []
    except InputError as error:
        notes.warn(str(error))
    messages = (message.removeprefix(f"{files[0]}: ") for message in notes.messages)
    return lines + [
        message[0].upper() + message[1:] if message.startswith(("it ", "its ")) else message for message in messages
    ]


def _content(kind: str, content: object) -> str:
    if isinstance(content, Table):
        sign = "depth, turned to elevation" if content.from_depth else "elevation"
        return f"{kind}: {len(content)} rays; times in {content.time_unit}; z is {sign}."
    if not isinstance(content, Recording):
        return kind
    units = Units(content.time_unit)
    (traces, samples) = content.samples.shape
    fans = "" if content.fans is None else f" in {content.fans.max() + 1} files"
    interval = f" at {content.dt / units.seconds:.4g} {units.time}" if content.dt else ""
    return f"{kind}: {traces} traces{fans}, {samples} samples{interval}."


def understood(gather: Gather, progress: Progress) -> list[str]:
    """Where the gather lies, and its apparent velocity, from a rough picking of some traces."""
    table = gather.table
    units = gather.units
    facts = []
    spans = [
        f"{name} z {z.max():.5g} to {z.min():.5g} m" for name, z in (("Tx", table.tx[:, 2]), ("Rx", table.rx[:, 2]))
    ]
    if gather.record.dt:
        some = np.unique(np.linspace(0, len(gather) - 1, SAMPLED).astype(int))
        traces = Traces(gather.samples[some], gather.dt, table.tx[some], table.rx[some], Picks.empty(len(some)))
        raw = np.full(len(gather), np.nan)
        raw[some] = pick_aic_cwt(traces, progress).time
        table = replace(table, time=gather.clock.correct(raw))
        check_time_zero(gather, progress)
        check_table(table, gather.name, progress)
        facts.append(f"time zero {units.format_time(gather.timing.first)} ({gather.timing.source})")
    velocity = (
        f"Apparent velocity {units.format_velocity(table.apparent_velocity)}"
        if table.usable.any()
        else "No arrival is clear"
    )
    return [
        "; ".join([*spans, f"rays {table.distance.min():.3g} to {table.distance.max():.3g} m"]) + ".",
        "; ".join([velocity, *facts]) + ".",
    ]
