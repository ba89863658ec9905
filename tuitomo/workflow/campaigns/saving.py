"""Saving runs and time-lapses as the jobs of a recipe, so that they can be made again."""

import os
import re
from itertools import count
from pathlib import Path
from typing import Any

import msgspec
import tomli_w

from tuitomo.formats.text import read_lines
from tuitomo.store.project import Project
from tuitomo.survey.errors import InputError
from tuitomo.workflow.campaigns.recipe import FORMAT, read_recipe, tidied
from tuitomo.workflow.common.invert_settings import MODEL_SETTINGS, InvertSettings
from tuitomo.workflow.common.outputs import ExistingFileError, check_output, overwriting, writing
from tuitomo.workflow.common.settings import Settings, settings_from
from tuitomo.workflow.results.runs import Run
from tuitomo.workflow.results.series import Series
from tuitomo.workflow.timelapse.settings import TimeLapseSettings

Entry = dict[str, Any]  # one [[job]] table


def _given(settings: Settings) -> Entry:
    """The settings that differ from their defaults, without the threads, which a job may not set."""
    return {key: value for key, value in msgspec.to_builtins(settings).items() if key != "threads"}


def job_of_run(run: Run) -> Entry:
    """The job that makes this run again."""
    return {"name": run.name, "subjects": run.subjects} | _given(settings_from(InvertSettings, run.record.settings))


def job_of_series(series: Series) -> Entry:
    """The job that makes this time-lapse again."""
    entry = {"name": f"{series.record.surveys[0]}-change", "timelapse": True, "subjects": series.record.surveys}
    return entry | _given(settings_from(TimeLapseSettings, series.record.settings))


def save_recipe(project: Project, entries: list[Entry], out: Path) -> list[str]:
    """Write the jobs as a new recipe, or at the end of an existing one, and return the names that they got.

    Paths are written relative to the recipe's folder.
    """
    taken = set[str]()
    try:
        taken = {job.name.casefold() for job in read_recipe(out).jobs} if out.exists() else taken
    except InputError as mistake:  # it is no recipe that can be added to, so it would be replaced
        try:
            check_output(out, "recipe", project)
        except ExistingFileError:
            raise mistake from None
    if project.path is None:
        raise InputError("This project has no folder for a recipe to name", "Open it in one")
    text = f"format = {FORMAT}\n"
    names = []
    if taken:
        text = "\n".join(read_lines(out)).rstrip() + "\n"
        if re.search(r"^\s*\[defaults", text, re.MULTILINE):
            raise InputError("its defaults would change the run", "Save it as a new recipe", file=out)

    def relative(path: Path) -> str:
        try:
            return Path(os.path.relpath(path.resolve(), out.resolve().parent)).as_posix()
        except ValueError:  # they are on different drives
            return path.resolve().as_posix()

    for entry in entries:
        stem = tidied(entry["name"])
        candidates = (stem if number == 1 else f"{stem}-{number}" for number in count(1))
        name = next(candidate for candidate in candidates if candidate.casefold() not in taken)
        names.append(name)
        taken.add(name.casefold())
        files = {key: Path(entry[key]).expanduser() for key in MODEL_SETTINGS if key in entry}
        files = {key: file for key, file in files.items() if entry[key] not in project.runs and file.is_file()}
        entry = {"name": name, "project": relative(project.path)} | {key: entry[key] for key in entry if key != "name"}
        text += "\n[[job]]\n" + tomli_w.dumps(entry | {key: relative(file) for key, file in files.items()})
    with overwriting(), writing(out, "recipe", project) as draft:
        draft.write_bytes(text.encode())
    return names
