"""Which panel or gathers the covariance and inversion screens work on."""

from tuitomo.screens.base import BaseScreen
from tuitomo.screens.host import Host
from tuitomo.survey.errors import InputError
from tuitomo.workflow.data.gather import survey_names
from tuitomo.workflow.inversion.inputs import usual_subjects
from tuitomo.workflow.results.runs import Run, run_names


def subjects_of(host: Host) -> list[str]:
    """The panel or gathers to work on: the user's choice, or else those of the run on show, or else the default."""
    project = host.project
    run = Run.of(project, host.shown_run if host.shown_run in project.runs else None) if project.runs else None
    earlier = run.subjects if run and (run.record.panel or not project.panels) else None
    for names in (host.subjects, earlier):
        if names and all(project.table_of(name) in ("gathers", "panels") for name in names):
            return names
    return usual_subjects(project)


def gathers_on_show(host: Host) -> list[str]:
    """The gathers of the run that the inversion screen shows, or else of the latest."""
    runs = host.project.runs
    return runs.get(host.shown_run or "", runs[run_names(host.project)[-1]]).gathers if runs else []


def lacking_picks(host: Host) -> str:
    """Say what must be done before the project has any picks. The text is empty if it has some."""
    if not (names := survey_names(host.project)):
        return "Press 1, then i, to import a survey."
    if not any(host.project.picks(name).picked.any() for name in names):
        return "Press 2, then A, to pick first arrivals."
    return ""


def lacking(host: Host) -> str:
    """Say what must be done before there is anything to invert. The text is empty if nothing must."""
    if words := lacking_picks(host):
        return words
    try:
        subjects_of(host)
    except InputError:
        return "Press g to choose a panel."
    return ""


def choose_subjects(screen: BaseScreen) -> None:
    """Ask which panel or gathers to work on."""
    project = screen.project
    gathers = survey_names(screen.project)
    options = {
        f"{name} ({'panel' if name in project.panels else 'gather'})": [name]
        for name in (*sorted(project.panels), *gathers)
    }
    options |= {"all gathers, together": gathers} if len(gathers) > 1 else {}
    screen.choose("Work on", list(options), lambda n: setattr(screen.host, "subjects", list(options.values())[n]))
