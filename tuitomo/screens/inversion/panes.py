"""The figures of the inversion screen, as many as there is room for."""

from functools import partial

from rich.text import Text
from textual.app import ComposeResult
from textual.containers import Horizontal, Vertical
from textual.widgets import Static

from tuitomo.screens.widgets.facts import facts_text
from tuitomo.screens.widgets.figure_view import FigureView
from tuitomo.survey.tomogram import Tomogram
from tuitomo.views.common.sections import Cursor, tomogram_figure
from tuitomo.views.common.statistics import misfit_figure
from tuitomo.views.inversion.views import CHARTS, RunViews

MIN_ROWS_FOR_TWO_CHARTS = 30
MIN_COLUMNS_FOR_TWO_MAPS = 116
TWINS = ("vv", "vh"), ("kernel-vv", "kernel-vh")  # maps that are shown side by side


class Panes(Horizontal):
    """One or two maps, beside a summary and one or two charts."""

    DEFAULT_CSS = """
    Panes #side { width: 30%; min-width: 37; }
    Panes #summary { height: auto; padding: 0 0 0 1; text-wrap: nowrap; text-overflow: ellipsis; }
    """

    def __init__(self) -> None:
        super().__init__()
        self.maps = (FigureView(), FigureView())
        self._charts = (FigureView(), FigureView())
        self.summary = Static(id="summary")

    def compose(self) -> ComposeResult:
        yield from self.maps
        yield Vertical(self.summary, *self._charts, id="side")

    def show(self, views: RunViews, name: str, chart: str, cursor: Cursor) -> None:
        """Show the map `name` and a chart. With room, the model or the map's twin is beside it, and a chart below."""
        size = self.screen.size
        charts = list(CHARTS)
        other = name if name != "model" else next(one for one in ("anisotropy", "sd", "density") if one in views.maps)
        below = "angle" if chart in ("misfit", "profile") else "misfit" if chart == charts[0] else charts[0]
        self.maps[1].display = size.width >= MIN_COLUMNS_FOR_TWO_MAPS
        self._charts[1].display = size.height >= MIN_ROWS_FOR_TWO_CHARTS
        both = next((pair for pair in TWINS if name in pair), ("model", other))
        names = *(both if self.maps[1].display else (name, other)), chart, below
        for pane, shown in zip((*self.maps, *self._charts), names, strict=True):
            pane.show(partial(views.figure, shown, cursor))

    def show_so_far(self, model: Tomogram, misfits: list[float]) -> None:
        """Show the latest model and the misfits of an inversion that is still running."""
        quantity = model.quantity
        self.maps[1].display = self._charts[1].display = False
        self.maps[0].show(lambda: tomogram_figure(model, title="So far"))
        self._charts[0].show(lambda: misfit_figure(misfits, quantity))
        facts = {"RMS misfit": quantity.format_data(misfits[-1]), "median": quantity.format(model.median)}
        self.summary.update(Text(f"Iteration {len(misfits)}; Esc stops and keeps it\n", "bold") + facts_text(facts))
