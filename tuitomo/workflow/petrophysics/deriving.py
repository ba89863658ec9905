"""Deriving a project's petrophysical maps on request, with a rock that is kept only if that succeeds."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from tuitomo.store.project import Project
from tuitomo.survey.progress import Progress
from tuitomo.workflow.common.changes import Changes, changed
from tuitomo.workflow.petrophysics.epochs import Epochs
from tuitomo.workflow.petrophysics.properties import PetrophysicalProperties
from tuitomo.workflow.petrophysics.rock import RockSettings, set_rock
from tuitomo.workflow.results.series import Series


def properties_of(project: Project, source: str | None, changes: Changes) -> PetrophysicalProperties:
    """Return the properties that follow from a run or a survey's time-lapse, for the project's rock with `changes`.

    With no `source` it is the latest time-lapse, or else the latest run. The project is not changed.
    """
    rock = changed(RockSettings.of(project), changes)
    rock.check()
    return PetrophysicalProperties(Epochs.of(project, source), rock)


def properties_of_series(series: Series) -> PetrophysicalProperties:
    """Return the properties that follow from a time-lapse, for the rock that its project keeps."""
    return PetrophysicalProperties(Epochs.of_series(series), RockSettings.of(series.project))


@contextmanager
def deriving(project: Project, source: str | None, changes: Changes) -> Iterator[PetrophysicalProperties]:
    """Give the same as `properties_of`, and keep the changed rock if the `with` block succeeds."""
    properties = properties_of(project, source, changes)
    yield properties
    if changes:
        set_rock(project, properties.rock)


def export_maps(
    project: Project, properties: PetrophysicalProperties, date: str | None, out: Path, progress: Progress
) -> None:
    """Write every map at one date, or else at the last."""
    properties.export(project, out, properties.epochs.index_of(date), progress)
