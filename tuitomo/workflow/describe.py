"""Files, gathers and runs as named facts, in the units of their files. Commands print them as JSON."""

from pathlib import Path
from typing import Any

import numpy as np

from tuitomo.formats.options import ReadOptions
from tuitomo.formats.registry import read_file
from tuitomo.store.project import Project
from tuitomo.survey.arrays import Floats, distinct_points
from tuitomo.survey.borehole import Borehole
from tuitomo.survey.picks import Status
from tuitomo.survey.progress import Progress
from tuitomo.survey.recording import Recording
from tuitomo.survey.table import Table
from tuitomo.survey.tomogram import Tomogram
from tuitomo.survey.units import SECONDS
from tuitomo.workflow.checks import check_table
from tuitomo.workflow.gather import Gather, borehole
from tuitomo.workflow.runs import Run, run_names

Facts = dict[str, Any]


def describe_file(path: Path, options: ReadOptions, progress: Progress) -> Facts:
    kind, content = read_file(path, options)
    if isinstance(content, Borehole):
        return {"format": kind, **_hole(content)}
    if isinstance(content, Tomogram):
        return {"format": kind, **_model(content)}
    for warning in content.warnings:
        progress.warn(f"{path}: {warning}.")
    if isinstance(content, Table):
        check_table(content, path, progress)
        return {"format": kind, **_table(content)}
    return {"format": kind, **_recording(content)}


def describe_project(project: Project) -> Facts:
    return {
        "format": "project",
        "holes": {name: _hole(borehole(project, name)) for name in sorted(project.holes)},
        "gathers": {name: describe_gather(Gather.of(project, name)) for name in sorted(project.gathers)},
        "runs": {name: describe_run(Run.of(project, name)) for name in run_names(project)},
    }


def describe_gather(gather: Gather) -> Facts:
    picks, unit = gather.picks, gather.record.time_unit
    facts = {"mode": gather.record.mode, "traces": len(gather), "picked": int(np.count_nonzero(picks.picked))}
    facts |= {"manual": picks.count(Status.MANUAL), "dead": picks.count(Status.DEAD), "time_unit": unit}
    if gather.record.mode != "air":
        timing = gather.timing
        facts |= {"t0": timing.first / SECONDS[unit], "drift": (timing.last - timing.first) / SECONDS[unit]}
        facts |= {"time_factor": timing.factor}
    return facts


def describe_run(run: Run) -> Facts:
    record, seconds = run.record, SECONDS[run.record.time_unit]
    facts = {"run": run.name, "method": record.settings.get("method"), "gathers": record.gathers, "rays": record.rays}
    facts |= {"rms": run.rms / seconds, "noise": record.noise / seconds, "iterations": len(record.misfits)}
    return facts | _model(run.tomogram) | record.chosen | {"stale": run.stale}


def _span(values: Floats) -> list[float]:
    return [float(values.min()), float(values.max())]


def _hole(hole: Borehole) -> Facts:
    return {"points": len(hole.path), "collar": hole.path[0].tolist(), "length": hole.length}


def _model(model: Tomogram) -> Facts:
    unit = model.time_unit
    return {
        "time_unit": unit,
        "cells": list(model.grid.shape),
        f"median_velocity_m_per_{unit}": model.median_velocity * SECONDS[unit],
        f"velocity_range_m_per_{unit}": _span(model.lit_velocity * SECONDS[unit]),
    }


def _table(table: Table) -> Facts:
    sensors, unit = np.concatenate([table.tx, table.rx]), table.time_unit
    facts: Facts = {"rays": len(table), "time_unit": unit, "z_in_file": "depth" if table.from_depth else "elevation"}
    facts |= {"sources": len(distinct_points(table.tx)[0]), "receivers": len(distinct_points(table.rx)[0])}
    facts |= {f"{axis}_range": _span(values) for axis, values in zip("xyz", sensors.T, strict=True)}
    if table.usable.any():
        facts[f"apparent_velocity_m_per_{unit}"] = table.apparent_velocity * SECONDS[unit]
    return facts


def _recording(recording: Recording) -> Facts:
    (traces, samples), dt = recording.samples.shape, recording.dt / SECONDS[recording.time_unit]
    facts: Facts = {"traces": traces, "samples": samples, "dt": dt, "time_unit": recording.time_unit}
    facts["window"] = samples * dt
    if recording.frequency:
        facts["frequency_hz"] = recording.frequency
    if recording.tx_depth is not None and recording.rx_depth is not None:
        facts["fans"] = int(np.count_nonzero(np.diff(recording.tx_depth))) + 1
        facts |= {"tx_positions": _span(recording.tx_depth), "rx_positions": _span(recording.rx_depth)}
        facts["feed_offsets"] = [recording.tx_offset, recording.rx_offset]
    return facts
