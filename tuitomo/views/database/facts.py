"""Files, gathers and runs as named facts, in the units of their files. Commands print them as JSON."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path

import numpy as np

from tuitomo.formats.pick_list import PickList
from tuitomo.formats.registry import read_file
from tuitomo.store.project import Project
from tuitomo.survey.arrays import Floats, distinct_points
from tuitomo.survey.borehole import Borehole
from tuitomo.survey.database import Database
from tuitomo.survey.errors import InputError
from tuitomo.survey.grid import Volume
from tuitomo.survey.log import Log
from tuitomo.survey.picks import Status
from tuitomo.survey.progress import Progress
from tuitomo.survey.recording import Recording
from tuitomo.survey.table import Table
from tuitomo.survey.tomogram import Tomogram
from tuitomo.survey.units import SECONDS
from tuitomo.workflow.data.gather import Gather, borehole
from tuitomo.workflow.data.panel import Panel
from tuitomo.workflow.data.plausibility import check_table
from tuitomo.workflow.database.consistency import find_inconsistencies
from tuitomo.workflow.database.geometry import Geometry, with_interval
from tuitomo.workflow.database.idle_settings import warn_of_idle_settings
from tuitomo.workflow.results.facts import Facts, describe_model, describe_run, value_range
from tuitomo.workflow.results.runs import Run, run_names
from tuitomo.workflow.results.series import Series


def describe_file(path: Path, geometry: Geometry, progress: Progress) -> Facts:
    """Read any supported file, and describe what it holds. What the reader doubts goes to `progress` as warnings."""
    kind, content = read_file(path, geometry.read_options)
    warn_of_idle_settings(geometry, kind, content, path, progress)
    if isinstance(content, Borehole | Log):
        for warning in content.warnings:
            progress.warn(f"{path}: {warning}.")
    if isinstance(content, Database):
        return {
            "format": kind,
            **{
                part: [one.name for one in getattr(content, part)]
                for part in ("holes", "gathers", "air_shots", "panels")
            },
        }
    if isinstance(content, Borehole):
        return {"format": kind, **_hole(content)}
    if isinstance(content, Tomogram):
        return {"format": kind, **describe_model(content)}
    if isinstance(content, Log):
        return {"format": kind, "points": len(content.values), "value_range": value_range(content.values)} | (
            {"unit": content.unit.name} if content.unit else {}
        )
    if isinstance(content, PickList):
        return {"format": kind, "picks": int(np.count_nonzero(content.time > 0))}
    for warning in (*content.warnings, *(content.conflicts if isinstance(content, Recording) else ())):
        progress.warn(f"{path}: {warning}.")
    if isinstance(content, Table):
        if content.depths is None or content.tx[:, :2].any() or content.rx[:, :2].any():
            check_table(content, path, progress)
        return {"format": kind, **_table(content)}
    return {"format": kind, **_recording(with_interval(content, geometry))}


def describe_project(project: Project) -> Facts:
    """Describe a project's holes, gathers, panels, runs and time-lapses, and list its inconsistencies.

    A part that cannot be read is empty here, and is named among the problems.
    """

    def each(names: Iterable[str], describe: Callable[[str], Facts]) -> Facts:
        facts: Facts = {name: {} for name in names}
        for name in facts:
            with suppress(InputError):
                facts[name] = describe(name)
        return facts

    return {
        "format": "project",
        "holes": each(sorted(project.holes), lambda name: describe_hole(project, name)),
        "gathers": each(sorted(project.gathers), lambda name: describe_gather(Gather.of(project, name))),
        "panels": each(sorted(project.panels), lambda name: describe_panel(Panel.of(project, name))),
        "runs": each(run_names(project), lambda name: describe_run(Run.of(project, name))),
        "timelapses": each(sorted(project.series), lambda name: Series(project, project.series[name]).facts),
        "problems": [problem.message for problem in find_inconsistencies(project)],
    }


def describe_gather(gather: Gather) -> Facts:
    """Count a gather's traces and picks. Unless it is an air shot, also give its time zero, drift and pruning."""
    picks = gather.picks
    unit = gather.record.time_unit
    facts: Facts = {"mode": gather.record.mode, "traces": len(gather), "picked": int(np.count_nonzero(picks.picked))}
    facts |= {"manual": picks.count(Status.MANUAL), "dead": picks.count(Status.DEAD), "time_unit": unit}
    if gather.record.wave == "s" or gather.hits:
        facts |= {"wave": gather.record.wave, "stacked_traces": int(np.count_nonzero(gather.leading))}
    if gather.record.mode != "air":
        timing = gather.timing
        facts |= {"t0": timing.first / SECONDS[unit], "drift": (timing.last - timing.first) / SECONDS[unit]}
        facts |= {"time_factor": timing.factor, "rays": int(np.count_nonzero(gather.used))}
        facts["pruned"] = int(np.count_nonzero(~gather.kept))
    return facts


def describe_gathers(project: Project, names: list[str]) -> Facts:
    """Describe each of these gathers, under its name."""
    return {"gathers": {name: describe_gather(Gather.of(project, name)) for name in names}}


def _ranges(points: Floats) -> Facts:
    return {f"{axis}_range": value_range(values) for axis, values in zip("xyz", points.T, strict=True)}


def describe_panel(panel: Panel) -> Facts:
    """Describe a panel's members, rays, grid and constraints. Lengths are in metres."""
    layout = panel.lay_out(Progress())
    grid = layout.section.grid
    facts = {"members": panel.record.members, "rays": int(np.count_nonzero(layout.used))}
    facts |= {
        "cells": list(grid.shape),
        "cell": list(grid.steps),
        "x_range": list(grid.x_range),
        "z_range": list(grid.z_range),
    }
    if isinstance(grid, Volume):
        facts |= {"y_range": [grid.y0, grid.y0 + float(grid.sides[1])], "origin": list(layout.section.plane.origin)}
    return facts | {
        "out_of_plane": layout.out_of_plane,
        "constraints": len(layout.known.values),
        "attenuation_constraints": len(layout.attenuations.values),
        "air_cells": int(layout.air.sum()),
    }


def describe_hole(project: Project, name: str) -> Facts:
    """Describe a borehole: its collar, length and stick-up in metres, and the number of points in each log."""
    record = project.holes[name]
    return _hole(borehole(project, name)) | {
        "stick_up": record.stick_up,
        "velocity_log": len(record.velocity_log),
        "attenuation_log": len(record.attenuation_log),
    }


def _hole(hole: Borehole) -> Facts:
    return {
        "points": len(hole.path),
        "collar": hole.path[0].tolist(),
        "toe": hole.path[-1].tolist(),
        "length": hole.length,
    }


def _table(table: Table) -> Facts:
    sensors = np.concatenate([table.tx, table.rx])
    unit = table.time_unit
    facts: Facts = {"rays": len(table), "time_unit": unit, "z_in_file": "depth" if table.from_depth else "elevation"}
    if table.depths is not None and not sensors[:, :2].any():
        return facts | {"tx_positions": value_range(table.depths[0]), "rx_positions": value_range(table.depths[1])}
    facts |= {"sources": len(distinct_points(table.tx)[0]), "receivers": len(distinct_points(table.rx)[0])}
    facts |= {
        "repeated_pairs": len(table) - len(distinct_points(np.hstack([table.tx, table.rx]))[0]),
        **_ranges(sensors),
    }
    if table.usable.any():
        facts[f"apparent_velocity_m_per_{unit}"] = table.apparent_velocity * SECONDS[unit]
    return facts


def _recording(recording: Recording) -> Facts:
    traces, samples = recording.samples.shape
    dt = (recording.dt or np.nan) / SECONDS[recording.time_unit]
    facts: Facts = {"traces": traces, "samples": samples, "dt": dt, "time_unit": recording.time_unit}
    facts["window"] = samples * dt
    if recording.frequency:
        facts["frequency_hz"] = recording.frequency
    if recording.t0 is not None:
        facts["t0"] = recording.t0 / SECONDS[recording.time_unit]
    if recording.fans is not None:
        facts["fans"] = int(recording.fans.max()) + 1
    elif recording.tx_depth is not None:
        facts["fans"] = int(np.count_nonzero(np.diff(recording.tx_depth))) + 1
    if recording.tx is not None and recording.rx is not None:
        return facts | _ranges(np.concatenate([recording.tx, recording.rx]))
    for side, depth in (("tx", recording.tx_depth), ("rx", recording.rx_depth)):
        facts[f"{side}_positions"] = "missing" if depth is None else value_range(depth)
    if recording.tx_offset or recording.rx_offset:
        facts["feed_offsets"] = [recording.tx_offset, recording.rx_offset]
    return facts
