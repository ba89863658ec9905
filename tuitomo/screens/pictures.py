"""Saving the figures on show, and setting their colours."""

from pathlib import Path

from tuitomo.plots.figure import Figure
from tuitomo.screens.frame import FramedScreen
from tuitomo.screens.saving import ask_where
from tuitomo.screens.widgets.figure_view import FigureView, map_kind
from tuitomo.screens.widgets.form import Form
from tuitomo.survey.errors import InputError
from tuitomo.views.common.pictures import ColourRange, check_picture, write_picture


def _on_show(screen: FramedScreen) -> list[Figure]:
    return [figure for view in screen.query(FigureView) if view.region.area for figure in view.figures()]


def ask_to_save_figures(screen: FramedScreen) -> None:
    """Ask which of the figures on show to save as a file, and where."""
    if not (figures := _on_show(screen)):
        raise InputError("There is no figure to save")

    def write(chosen: list[Figure], path: Path) -> None:
        check_picture(path)
        screen.host.jobs.start(
            "Drawing", lambda _: write_picture(chosen, path), lambda _: screen.say(f"Wrote {path.resolve()}")
        )

    def ask(index: int) -> None:
        chosen = figures[index : index + 1] or figures
        ask_where(
            screen,
            "Save as a picture (.png, .pdf or .svg)",
            "figure.png",
            lambda path: write(chosen, path),
            at_once=False,
        )

    if len(figures) == 1:
        ask(0)
    else:
        screen.choose("Save as a picture", [*(figure.title or "Untitled" for figure in figures), "All of them"], ask)


def ask_for_colours(screen: FramedScreen) -> None:
    """Ask for the colour range of a map on show. It stays with that kind of map, through every run, slice and date."""
    bars = {map_kind(figure): figure.colour_bar for figure in _on_show(screen) if figure.colour_bar}
    if not (kinds := list(bars)):
        raise InputError("There is no map with a colour bar")

    def keep(kind: str, settings: ColourRange) -> None:
        if limits := settings.limits:
            screen.host.colour_ranges[kind] = limits
        else:
            screen.host.colour_ranges.pop(kind, None)

    def ask(index: int) -> None:
        kind = kinds[index]
        now = ColourRange(range=f"{bars[kind].start:.4g}:{bars[kind].end:.4g}")
        screen.app.push_screen(Form(f"Colours of {kind}", now, lambda settings: keep(kind, settings)))

    if len(kinds) == 1:
        ask(0)
    else:
        screen.choose("Colours of", kinds, ask)


def ask_for_style(screen: FramedScreen) -> None:
    """Ask how sections are to be drawn, on every screen."""
    app = screen.host
    app.push_screen(Form("Sections", app.section_style, lambda style: setattr(app, "section_style", style)))
