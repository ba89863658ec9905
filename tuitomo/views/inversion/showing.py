"""Drawing the views of a run that a user names, after checking that the run has them."""

from collections.abc import Sequence
from typing import Annotated

from tuitomo.survey.errors import InputError
from tuitomo.survey.progress import Progress
from tuitomo.views.common.cutting import CUT_WORDS, hole_sections, with_cut
from tuitomo.views.common.sections import Cursor
from tuitomo.views.common.summary import Summary
from tuitomo.views.inversion.views import CHARTS, MAPS, RunViews
from tuitomo.workflow.common.settings import Settings, about
from tuitomo.workflow.results.facts import describe_run
from tuitomo.workflow.results.runs import Run


class ShowSettings(Settings, frozen=True, kw_only=True):
    """What some views of a run depend on."""

    threshold: Annotated[float | None, about("for probability; else the median", "VALUE", low=0)] = None
    realisation: Annotated[int, about("which one to show", "N", low=1)] = 1
    cut: Annotated[str | None, about(CUT_WORDS, "CUT")] = None
    x: Annotated[float | None, about("of the profile; else the middle", "METRES")] = None


def show_summary(run: Run, names: Sequence[str], settings: ShowSettings, progress: Progress) -> Summary:
    """Draw these views of a run, and say what each is. With no names, draw the model and its anisotropy or sd."""
    threshold = settings.threshold and settings.threshold * run.quantity.size
    views = RunViews(run, threshold, settings.realisation - 1)
    views.cut = with_cut(run.tomogram, hole_sections(run.project, run.tomogram), settings.cut).cut
    names = names or [name for name in ("model", "anisotropy", "sd", "conductivity") if name in views.maps][:2]
    _check(views, names, settings)

    for name in filter(views.waits_for, names):
        views.trace(name, progress)
    profile_cursor = _cursor_at(views, settings.x)
    figures = [views.figure(name, profile_cursor if name == "profile" else None) for name in names]

    stale = ", is stale" if run.stale else ""
    lines = [f"{run.name}, by {run.method}{stale}."]
    lines += [f"{name}: {(MAPS | CHARTS)[name]}." for name in names]
    return Summary(describe_run(run), lines, figures)


def _check(views: RunViews, names: Sequence[str], settings: ShowSettings) -> None:
    """Refuse a view, a realisation or an x that the run does not have."""
    run = views.run
    known = [*views.maps, *views.charts]
    for name in names:
        if name not in known:
            raise InputError(f"{run.name} has no view '{name}'", f"It has {', '.join(known)}")
    if run.ensemble and settings.realisation > len(run.ensemble.misfits):
        raise InputError(f"{run.name} has {len(run.ensemble.misfits)} realisations", "Give a lower number")
    left, right = run.tomogram.grid.x_range
    if settings.x is not None and not left <= settings.x <= right:
        raise InputError(f"--x is outside the section ({run.section.extent})")


def _cursor_at(views: RunViews, x: float | None) -> Cursor:
    """Return a cell in the column at `x` metres, or None for no `x`."""
    if x is None:
        return None
    grid = views.run.tomogram.grid
    middle = views.model.moved(None, 0, 0)
    column = int((x - grid.x0) / grid.dx)
    return grid.moved((0, *middle[1:]), column, 0)
