"""Changing a hole, a gather or a panel by naming only what is to differ. Each step is one edit."""

from collections.abc import Sequence
from pathlib import Path

from tuitomo.store.project import Project
from tuitomo.survey.errors import InputError
from tuitomo.survey.progress import Progress
from tuitomo.workflow.common.changes import Changes, changed
from tuitomo.workflow.common.opening import opened
from tuitomo.workflow.data.gather import Gather, survey_names
from tuitomo.workflow.data.panel import CONSTRAINT_FIELDS, Constrained, Panel
from tuitomo.workflow.database.combining import copy_gathers
from tuitomo.workflow.database.constraints import Constraint, clear_constraints, import_constraints, set_constraint
from tuitomo.workflow.database.gather_edits import GatherSettings, PruneSettings, prune, set_gather
from tuitomo.workflow.database.holes import HoleSettings, set_hole
from tuitomo.workflow.database.panel_edits import PanelSettings, set_panel


def change_hole(project: Project, name: str, changes: Changes, progress: Progress) -> None:
    """Change some of a hole's `HoleSettings`. A hole that is not there is added."""
    set_hole(project, name, changed(HoleSettings.of(project, name), changes), progress, changes)


def change_gather(project: Project, name: str, changes: Changes, progress: Progress) -> Gather:
    """Change some of a gather's `GatherSettings`, and return the gather as it then is."""
    current = GatherSettings.of(Gather.of(project, name))
    set_gather(project, name, changed(current, changes), progress)
    return Gather.of(project, name)


def change_pruning(project: Project, name: str, changes: Changes, *, reset: bool = False) -> Gather:
    """Change some of a gather's `PruneSettings`, and return the gather. With `reset`, all others are lifted."""
    current = PruneSettings() if reset else PruneSettings.of(Gather.of(project, name))
    prune(project, name, changed(current, changes))
    return Gather.of(project, name)


def change_panel(project: Project, name: str, changes: Changes, progress: Progress) -> Panel:
    """Change some of a panel's `PanelSettings`, and return the panel. One that is not there is added."""
    return set_panel(project, name, changed(PanelSettings.of(project, name), changes), progress)


def constrain(
    project: Project,
    name: str,
    point: Constraint,
    progress: Progress,
    *,
    file: Path | None = None,
    file_holds: Constrained = "velocity",
    clear: bool = False,
) -> Panel:
    """Change a panel's own constraints, and return the panel.

    They are first removed if `clear` is set, then those of any `file` are added, and last any `point` is set.
    """
    has_point = point != Constraint()
    if not (clear or file or has_point):
        raise InputError("Nothing was asked for", "Give --from, --clear, or --x, --z and --velocity")
    if file_holds not in CONSTRAINT_FIELDS:
        raise InputError(f"--property is '{file_holds}', which is not one of {', '.join(CONSTRAINT_FIELDS)}")
    if file_holds != "velocity" and not file:
        raise InputError("--property is for a file", "For one cell, give --attenuation")

    with project.draft(f"Constrain {name}") as draft:
        if clear:
            clear_constraints(draft, name)
        if file:
            import_constraints(draft, name, file, progress, file_holds)
        if has_point:
            set_constraint(draft, name, point)
    return Panel.of(project, name)


def copy_from(project: Project, folder: Path, names: Sequence[str], progress: Progress) -> list[str]:
    """Bring these gathers, or else all, from the project in another folder. Return the names that they have here."""
    with opened(Project.existing(folder, write=False), progress) as source:
        return copy_gathers(project, source, names or survey_names(source))
