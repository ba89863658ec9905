"""Saving the figures on show, and setting their colours."""

from pathlib import Path

from tuitomo.plots.figure import Figure
from tuitomo.screens.base import BaseScreen
from tuitomo.screens.widgets.figure_view import FigureView, map_kind
from tuitomo.screens.widgets.form import Form
from tuitomo.screens.widgets.save import ask_where
from tuitomo.survey.errors import InputError
from tuitomo.workflow.pictures import ColourRange, check_picture, write_picture


def _on_show(screen: BaseScreen) -> list[Figure]:
    return [figure for view in screen.query(FigureView) if view.region.area for figure in view.figures()]


def ask_to_save_figures(screen: BaseScreen) -> None:
    if not (figures := _on_show(screen)):
        raise InputError("There is no figure to save")

    def write(chosen: list[Figure], path: Path) -> None:
        check_picture(path)
        screen.host.jobs.start(
            "Drawing", lambda _: write_picture(chosen, path), lambda _: screen.say(f"Wrote {path.resolve()}")
        )

    def ask(index: int) -> None:
        chosen = figures[index : index + 1] or figures
        ask_where(screen, "Save as a picture", "figure.png", lambda path: write(chosen, path), at_once=False)

    if len(figures) == 1:
        ask(0)
    else:
        screen.choose("Save as a picture", [*(figure.title or "Untitled" for figure in figures), "All of them"], ask)


def ask_for_colours(screen: BaseScreen) -> None:
    """The range stays with that kind of map, through every run, slice and date."""
    if not (figure := next((figure for figure in _on_show(screen) if figure.colour_bar), None)):
        raise InputError("There is no map with a colour bar")
    ranges, kind, bar = screen.host.colour_ranges, map_kind(figure), figure.colour_bar
    assert bar

    def chosen(settings: ColourRange) -> None:
        if limits := settings.limits:
            ranges[kind] = limits
        else:
            ranges.pop(kind, None)

    screen.app.push_screen(Form(f"Colours of {kind}", ColourRange(range=f"{bar.start:.4g}:{bar.end:.4g}"), chosen))
