"""The figures of the inversion screen, as many as there is room for."""

from functools import partial
from itertools import zip_longest

from rich.text import Text
from textual.app import ComposeResult
from textual.containers import Horizontal, Vertical
from textual.widgets import Static

from tuitomo.plots.draw import natural_width
from tuitomo.screens.host import host
from tuitomo.screens.widgets.facts import facts_text
from tuitomo.screens.widgets.figure_view import FigureView
from tuitomo.survey.tomogram import Tomogram
from tuitomo.views.common.sections import Cursor, tomogram_figure
from tuitomo.views.common.statistics import misfit_figure
from tuitomo.views.common.styles import styled
from tuitomo.views.inversion.views import RunViews
from tuitomo.views.inversion.waveforms import unexplained_figure

MIN_ROWS_FOR_TWO_CHARTS = 30
MIN_SIDE_COLUMNS = 37
MIN_COLUMNS_FOR_A_WIDE_MAP = 40  # with fewer, one large map is better than two
FRAMING_ROWS = 3  # the screen's heading, hint and keys
USUAL_MAPS = "anisotropy", "sd", "conductivity", "density", "dielectric"  # beside the model, in order of preference
TWINS = ("vv", "vh"), ("kernel-vv", "kernel-vh")  # maps that are shown side by side


class Panes(Horizontal):
    """Up to three maps, each as wide as its section needs, beside a summary and one or two charts."""

    DEFAULT_CSS = """
    Panes #side { width: 1fr; }
    Panes #summary { height: auto; padding: 0 0 0 1; text-wrap: nowrap; text-overflow: ellipsis; }
    """

    def __init__(self) -> None:
        super().__init__()
        self.maps = (FigureView(), FigureView(), FigureView())
        self._charts = (FigureView(), FigureView())
        self.summary = Static(id="summary")

    def compose(self) -> ComposeResult:
        yield from self.maps
        yield Vertical(self.summary, *self._charts, id="side")

    def show(self, views: RunViews, name: str, chart: str, cursor: Cursor) -> None:
        """Show the map `name` and a chart. With room, the model and other maps are beside it, and a chart below."""
        size = self.screen.size
        app = host(self)
        section = styled(tomogram_figure(views.model), app.section_style)
        room = size.width - MIN_SIDE_COLUMNS
        natural = natural_width(section, size.height - FRAMING_ROWS, app.look) or room
        count = min(max(room // max(min(natural, MIN_COLUMNS_FOR_A_WIDE_MAP), 1), 1), len(self.maps))
        count = min(count, 2) if count * natural > 1.1 * room else count
        others = next(
            (pair for pair in TWINS if name in pair), ("model", name, *(one for one in USUAL_MAPS if one in views.maps))
        )
        names = [name] if count == 1 else list(dict.fromkeys(others))[:count]
        for pane, shown in zip_longest(self.maps, names):
            pane.display = shown is not None
            pane.styles.width = min(natural + 2, max(room, size.width // 2) // len(names))
            if shown:
                pane.show(partial(views.figure, shown, cursor))

        first = views.charts[0]
        below = first if chart in ("misfit", "profile") else "misfit" if chart == first else first
        self._charts[1].display = size.height >= MIN_ROWS_FOR_TWO_CHARTS
        for pane, shown in zip(self._charts, (chart, below), strict=True):
            pane.show(partial(views.figure, shown, cursor))

    def show_so_far(self, model: Tomogram, misfits: list[float], of_waveforms: bool) -> None:
        """Show the latest model and the misfits of an inversion that is still running."""
        quantity = model.quantity
        for pane in (*self.maps[1:], self._charts[1]):
            pane.display = False
        self.maps[0].styles.width = max(self.screen.size.width * 2 // 3 - MIN_SIDE_COLUMNS // 3, 1)
        self.maps[0].show(lambda: tomogram_figure(model, title="So far"))
        if of_waveforms:
            self._charts[0].show(lambda: unexplained_figure(misfits))
            facts = {"unexplained": f"{100 * misfits[-1]:.1f} %"}
        else:
            self._charts[0].show(lambda: misfit_figure(misfits, quantity))
            facts = {"RMS misfit": quantity.format_data(misfits[-1])}
        facts["median"] = quantity.format(model.median)
        self.summary.update(Text(f"Iteration {len(misfits)}; Esc stops and keeps it\n", "bold") + facts_text(facts))
