"""Staging a job's inputs in its own project, and fingerprinting them to tell whether its results are up to date."""

import hashlib
import json
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import msgspec
from msgspec.structs import replace

from tuitomo import __version__
from tuitomo.formats.files import digest_of, read_bytes
from tuitomo.store.manifest import Tables
from tuitomo.store.project import Project
from tuitomo.survey.errors import InputError
from tuitomo.survey.progress import Progress
from tuitomo.workflow.campaigns.keeping_edits import keep_edits, reset_geometry
from tuitomo.workflow.campaigns.recipe import Job
from tuitomo.workflow.common.invert_settings import MODEL_SETTINGS
from tuitomo.workflow.data.names import NAME_RUNS, needs
from tuitomo.workflow.data.panel import Panel
from tuitomo.workflow.inversion.inputs import usual_subjects
from tuitomo.workflow.inversion.quick import import_surveys
from tuitomo.workflow.petrophysics.rock import RockSettings, set_rock
from tuitomo.workflow.results.runs import Run, run_to_update
from tuitomo.workflow.timelapse.invert import chosen_surveys

# The files that a job writes in its folder.
RESULT = "result.json"
MODEL = "model.csv"
PICKS = "picks.csv"


@dataclass(frozen=True)
class Staged:
    """What a job's project holds once its inputs are in."""

    names: list[str]  # what is inverted
    own: list[str]  # the gathers from the job's files
    models: dict[str, bytes]  # the content of the model files that its settings name
    lent: list[str]  # the runs that were copied from another project


def earlier_result(folder: Path) -> dict[str, Any]:
    """The content of the result file that the job last wrote; empty if it was never finished."""
    return read_json(folder / RESULT)


def read_json(file: Path) -> dict[str, Any]:
    """The object in a JSON file; empty if there is none."""
    with suppress(InputError, ValueError):
        if isinstance(found := json.loads(read_bytes(file)), dict):
            return found
    return {}


def stage(draft: Project, job: Job, output: Path, earlier: dict[str, Any], progress: Progress) -> Staged:
    """Bring a job's inputs into its draft project: from another project, or from its files and its baseline's job.

    `output` is the recipe's folder of results, and `earlier` is what `earlier_result` gave.
    """
    given = {name: getattr(job.inversion, name) for name in MODEL_SETTINGS}
    models = {key: read_bytes(Path(text)) for key, text in given.items() if text and Path(text).is_absolute()}
    if job.project:
        source = Project.existing(job.project, write=False)
        names = chosen_surveys(source, job.subjects) if job.lapse else job.subjects or usual_subjects(source)
        named = [run_to_update(source, getattr(job.inversion, key)) for key in NAME_RUNS]
        tables = _needed(source, names, named, bool(job.lapse))
        if _inputs(draft.tables(), list(tables["runs"])) != _inputs(tables, list(tables["runs"])):
            draft.overlay("Copy", source.parcel(tables), alone=set(tables) - {"runs", "series"})
        return Staged(names, [], models, list(tables["runs"]))

    baseline = []
    lent = []
    geometry = job.geometry
    if job.baseline:
        source = Project.existing(output / job.baseline, write=False)
        baseline = Run.of(source, earlier_result(output / job.baseline).get("run")).subjects
        if len(baseline) > 1:
            raise InputError(f"Its baseline, {job.baseline}, is of several gathers", "Give that one, or a panel")
        tables = _needed(source, baseline, [], own_runs=True)
        draft.overlay("Copy the baseline", source.parcel(tables))
        lent = list(tables["runs"])
        geometry = replace(geometry, name=job.name)
    own = import_surveys(draft, job.files, geometry, job.inversion, job.amplitudes, progress, offer=False)
    keep_edits(draft, earlier.get("own", []), own, progress)
    if earlier and earlier.get("geometry") != geometry_facts(job):
        reset_geometry(draft, job, own)
    if job.rock != RockSettings():
        set_rock(draft, job.rock)
    return Staged(baseline + own, own, models, lent)


def geometry_facts(job: Job) -> list[str]:
    """The names of the geometry settings that the job gives, by which one that is later removed is noticed."""
    return sorted(msgspec.to_builtins(job.geometry))


def output_digests(folder: Path) -> dict[str, str]:
    """A digest of each of the model and picks files that the job's folder holds, by file name."""
    files = (folder / name for name in (MODEL, PICKS))
    return {file.name: digest_of(file) for file in files if file.is_file()}


def _needed(source: Project, names: list[str], runs: list[str | None], own_runs: bool) -> Tables:
    """The records that an inversion of `names` can read, with these `runs`. `own_runs` adds their earlier runs."""
    panels = [panel for name in names for panel in Panel.around(source, [name]).family()]
    gathers = {gather.name for panel in panels for gather in panel.gathers}
    wanted = {*gathers, *(panel.name for panel in panels)}
    wanted |= {other for name in gathers for other in needs(source.gathers[name])}
    wanted |= {name for name in runs if name} | {
        source.amplitudes[name].paths for name in gathers & set(source.amplitudes)
    }
    wanted |= {name for name in source.runs if own_runs and set(Run.of(source, name).subjects) <= set(names)}
    return {
        table: {
            key: record
            for key, record in records.items()
            if table in ("holes", "rocks") or (table != "series" and wanted & set(key.split(",")))
        }
        for table, records in source.tables().items()
    }


def _inputs(tables: Tables, lent: list[str]) -> bytes:
    """The tables as bytes to compare, without any results but the `lent` runs."""
    inputs = {table: records for table, records in tables.items() if table not in ("runs", "series", "sources")}
    return msgspec.json.encode([inputs, {name: tables["runs"].get(name) for name in lent}], order="sorted")


def fingerprint(project: Project, job: Job, staged: Staged) -> str:
    """A digest of tuitomo's version, the job's settings and all its data. Where its files lie is no part of it."""
    inversion = replace(job.inversion, **dict.fromkeys(staged.models))
    settings = [__version__, staged.names, job.picking, inversion, job.output, job.lapse, job.rock, staged.models]
    return hashlib.sha256(msgspec.json.encode(settings) + _inputs(project.tables(), staged.lent)).hexdigest()[:32]
