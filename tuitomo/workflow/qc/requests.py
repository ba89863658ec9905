"""QC as a script asks for it: of files or a project alike, of a folder as it fills, and with a few corrections."""

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from tuitomo.store.folder import is_project
from tuitomo.store.project import Project
from tuitomo.survey.errors import InputError
from tuitomo.survey.progress import Progress
from tuitomo.workflow.common.changes import Changes, changed
from tuitomo.workflow.common.opening import opened
from tuitomo.workflow.data.gather import Gather
from tuitomo.workflow.database.geometry import Geometry
from tuitomo.workflow.qc.corrections import CorrectionSettings, correct
from tuitomo.workflow.qc.files import inspect_files
from tuitomo.workflow.qc.inspection import Inspection, inspect
from tuitomo.workflow.qc.watching import Update, Watcher, WatchSettings


def inspect_paths(paths: Sequence[Path], geometry: Geometry, progress: Progress) -> Inspection:
    """Check these files. If the first path is a project, check it instead: any others then name its gathers."""
    if not is_project(paths[0]):
        return inspect_files(paths, geometry, progress)
    with opened(Project(paths[0], write=False), progress) as project:
        return inspect(project, [str(name) for name in paths[1:]], progress)


def watch_folder(watcher: Watcher, settings: WatchSettings, progress: Progress) -> list[Update]:
    """Follow a folder until it is idle or Ctrl+C is pressed, and return each gather's last update, the latest last.

    Meanwhile `progress` is told of every update, and once of each note and finding.
    """
    told: set[str] = set()
    with suppress(KeyboardInterrupt):
        for updates in watcher.follow(settings, progress):
            news = [watcher.waiting]
            for update in updates:
                progress.tell(update.line)
                news += update.notes
                news += [finding.message for finding in update.inspection.findings]
            for text in news:
                if text and text not in told:
                    told.add(text)
                    progress.tell(f"  {text}")
    if not watcher.updates:
        raise InputError(watcher.waiting.rstrip(".") or "No gather arrived")
    return list(watcher.updates.values())


def change_corrections(
    project: Project, name: str, changes: Changes, progress: Progress, *, reset: bool = False
) -> Gather:
    """Change some of a gather's `CorrectionSettings`, and return the gather. With `reset`, all others are removed."""
    current = CorrectionSettings() if reset else CorrectionSettings.of(Gather.of(project, name))
    correct(project, name, changed(current, changes), progress, reset)
    return Gather.of(project, name)
