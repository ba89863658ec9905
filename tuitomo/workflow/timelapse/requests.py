"""Making and removing a time-lapse, each as one edit that can be undone."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from tuitomo.store.project import Project
from tuitomo.survey.errors import InputError
from tuitomo.survey.progress import Progress
from tuitomo.workflow.data.choosing import cell_at
from tuitomo.workflow.data.panel import Panel
from tuitomo.workflow.results.series import Series, date_of, remove_series
from tuitomo.workflow.timelapse.invert import chosen_surveys, invert_series
from tuitomo.workflow.timelapse.settings import TimeLapseSettings


@contextmanager
def inverting_timelapse(
    project: Project,
    names: Sequence[str],
    settings: TimeLapseSettings,
    progress: Progress,
    *,
    date: str | None = None,
    at: str | None = None,
) -> Iterator[Series]:
    """Give the time-lapse of a baseline and its repeats. The project keeps it only if the `with` block succeeds.

    `date` and `at` are the date and the place that will be looked at. They are checked before the long work.
    """
    with project.draft("Invert a time-lapse") as draft:
        surveys = chosen_surveys(draft, names)
        dates = [date_of(draft, name) for name in surveys]
        if date not in (None, *surveys, *dates):
            raise InputError(f"These surveys have no date '{date}'", f"Name one of {', '.join(surveys)}")
        if at:
            cell_at(Panel.around(draft, surveys[:1]).lay_out(Progress()).section, at)
        yield invert_series(draft, surveys, settings, progress)


def remove_timelapse(project: Project, survey: str | None = None) -> str:
    """Remove the time-lapse that has this survey, or else the latest. Return the name of its baseline."""
    with project.draft("Remove a time-lapse") as draft:
        baseline = Series.of(draft, survey).record.surveys[0]
        remove_series(draft, baseline)
    return baseline
