"""A preview of an import: what it would do, in words, before the user accepts it."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from tuitomo.engine.surface_line import MAX_RELIEF_SHARE
from tuitomo.formats.registry import read_file
from tuitomo.store.project import Project
from tuitomo.survey.arrays import Floats
from tuitomo.survey.database import Database
from tuitomo.survey.errors import InputError
from tuitomo.survey.progress import Notes, Progress
from tuitomo.survey.recording import Recording
from tuitomo.survey.table import Table
from tuitomo.survey.units import Units
from tuitomo.workflow.data.gather import Gather, survey_names
from tuitomo.workflow.data.plausibility import check_table, check_time_zero
from tuitomo.workflow.database.geometry import SEISMIC_SETTINGS, Geometry
from tuitomo.workflow.database.idle_settings import HOLE_SETTINGS, RADAR_FORMATS, TABLE_SETTINGS, useful_settings
from tuitomo.workflow.database.importing import import_files
from tuitomo.workflow.picking.manual import rough_picks


def relevant_settings(project: Project, file: Path) -> list[str]:
    """The fields of `Geometry` that can matter for this file."""
    try:
        kind, content = read_file(file, Geometry().read_options)
    except InputError as error:
        if not any(flag in error.remedy for flag in ("--columns", "--time-unit")):
            raise
        return [name for name in Geometry.__struct_fields__ if name in TABLE_SETTINGS]
    useful = useful_settings(kind, content, Geometry())
    if isinstance(content, Table) and content.depths:
        useful |= HOLE_SETTINGS
    if isinstance(content, Recording):
        useful |= HOLE_SETTINGS
        useful -= {"dt", *SEISMIC_SETTINGS} if kind in RADAR_FORMATS else set()
        useful |= {"channels"} if kind == "dzt" else set()
        useful -= {
            f"{side}_depths"
            for side in ("tx", "rx")
            if getattr(content, f"{side}_depth") is not None and content.tx is None
        }
    useful -= set() if survey_names(project) else {"replace"}
    return [name for name in Geometry.__struct_fields__ if name in useful]


def preview_import(project: Project, files: Sequence[Path], geometry: Geometry) -> list[str]:
    """Lines that describe the first file, followed by any warnings, or by why it cannot be imported yet."""
    notes = Notes()
    lines = []
    try:
        kind, content = read_file(files[0], geometry.read_options)
        lines.append(_describe_content(kind, content))
        trial = project.copy()
        names = import_files(trial, files, geometry, notes)
        if names:
            lines += understood(Gather.of(trial, names[0]), notes)
    except InputError as error:
        notes.warn(str(error))
    messages = (message.removeprefix(f"{files[0]}: ") for message in notes.messages)
    return lines + [
        message[0].upper() + message[1:] if message.startswith(("it ", "its ")) else message for message in messages
    ]


def _describe_content(kind: str, content: object) -> str:
    if isinstance(content, Table):
        sign = "depth, turned to elevation" if content.from_depth else "elevation"
        return f"{kind}: {len(content)} rays; times in {content.time_unit}; z is {sign}."
    if isinstance(content, Database):
        counts = len(content.holes), len(content.gathers), len(content.air_shots), len(content.panels)
        return "bh_tomo: {} holes, {} gathers, {} air shots and {} panels.".format(*counts)
    if not isinstance(content, Recording):
        return kind
    units = Units(content.time_unit)
    traces, samples = content.samples.shape
    fans = "" if content.fans is None else f" in {content.fans.max() + 1} files"
    interval = f" at {content.dt / units.seconds:.4g} {units.time}" if content.dt else ""
    return f"{kind}: {traces} traces{fans}, {samples} samples{interval}."


def understood(gather: Gather, progress: Progress) -> list[str]:
    """Two lines on a gather: where it lies, and its apparent velocity from a rough picking of some traces."""
    table = gather.table
    units = gather.units
    facts = []
    spans = [_span("Tx", table.tx), _span("Rx", table.rx)]
    if gather.record.dt:
        table = replace(table, time=gather.clock.correct(rough_picks(gather, gather.leading, progress)))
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


def _span(side: str, points: Floats) -> str:
    """The range of these (n, 3) sensors' elevations; or of x or y, if they lie along the ground or a level hole."""
    axis = int(np.argmax(np.ptp(points, axis=0)[:2]))
    if np.ptp(points[:, 2]) < MAX_RELIEF_SHARE * np.ptp(points[:, axis]):
        return f"{side} {'xy'[axis]} {points[:, axis].min():.8g} to {points[:, axis].max():.8g} m"
    return f"{side} z {points[:, 2].max():.5g} to {points[:, 2].min():.5g} m"
