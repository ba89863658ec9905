"""Finding what is missing or inconsistent in a project, and telling the user what to do about it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from tuitomo.store.project import Project
from tuitomo.survey.errors import InputError
from tuitomo.survey.progress import Notes, Progress
from tuitomo.workflow.data.gather import Gather, borehole
from tuitomo.workflow.data.names import needs
from tuitomo.workflow.data.panel import Panel
from tuitomo.workflow.data.plausibility import check_holes, check_table, check_time_zero
from tuitomo.workflow.results.runs import Run, run_names


@dataclass(frozen=True)
class Inconsistency:
    """One fault in a project, with a message that says what to do."""

    subject: str  # the name of a hole, gather, panel or run; empty for damage to the project's files
    message: str


def find_inconsistencies(project: Project) -> list[Inconsistency]:
    """Check every hole, gather and panel, and the latest run. A message that recurs is given once."""
    checks: list[tuple[str, Callable[[Progress], object]]] = []
    checks += [(name, partial(_check_hole, project, name)) for name in sorted(project.holes)]
    checks += [(name, partial(_check_gather, project, name)) for name in sorted(project.gathers)]
    checks += [(name, Panel.of(project, name).lay_out) for name in sorted(project.panels)]
    checks += [(name, partial(_check_run, project, name)) for name in run_names(project)[-1:]]
    found = {fault: Inconsistency("", fault) for fault in project.damage}
    for name, check in checks:
        notes = Notes()
        try:
            check(notes)
        except InputError as error:
            notes.warn(str(error))
        for message in notes.messages:
            found.setdefault(message, Inconsistency(name, message if name in message else f"{name}: {message}"))
    return list(found.values())


def _check_hole(project: Project, name: str, progress: Progress) -> None:
    length = borehole(project, name).length
    record = project.holes[name]
    if any(not -1 <= depth <= length + 1 for depth, _, _ in (*record.velocity_log, *record.attenuation_log)):
        progress.warn(f"A log of {name} runs past the hole's ends. Its first column must be depth from the collar.")


def _check_gather(project: Project, name: str, progress: Progress) -> None:
    gather = Gather.of(project, name)
    if missing := [other for other in needs(gather.record) if project.table_of(other) not in ("holes", "gathers")]:
        raise InputError(f"{name} refers to {missing[0]}, which is not in the project", "Edit the gather, or add that")
    check_holes(gather, progress)
    if gather.record.mode == "air":
        gather.air_shot()
        if not any(name in needs(other) for other in project.gathers.values()):
            progress.warn(f"No gather uses the air shot {name}. Name it in a gather's settings, or remove it.")
        return
    if not gather.picks.picked.any():
        progress.warn(f"{name} has no picks yet. Pick it: A on the picking screen, or `tuitomo pick`.")
    check_time_zero(gather, progress)
    check_table(gather.table, name, progress)


def _check_run(project: Project, name: str, progress: Progress) -> None:
    run = Run.of(project, name)
    if run.tomogram and run.stale:
        progress.warn(f"{name} is stale: what it was made from has changed. Invert again.")
