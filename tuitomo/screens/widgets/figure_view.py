"""A widget that shows a figure."""

from collections.abc import Callable, Sequence
from functools import lru_cache

from rich.color import Color
from rich.segment import Segment
from rich.style import Style
from textual import events
from textual.filter import ANSIToTruecolor, LineFilter
from textual.geometry import Size
from textual.message import Message
from textual.strip import Strip
from textual.widget import Widget

from tuitomo.plots.axes import Area
from tuitomo.plots.canvas import Canvas
from tuitomo.plots.draw import draw, draw_row
from tuitomo.plots.figure import Figure, recoloured
from tuitomo.plots.look import LABEL, PAPER, PLAIN, Look
from tuitomo.screens.host import host
from tuitomo.views.common.styles import styled
from tuitomo.workflow.common.failures import as_input_error

FRAME_ROWS = 3  # the rows that a figure's frame and x labels take from its height


class FigureView(Widget):
    """A widget that draws one figure. It is made only when a frame is due, so a burst of keys costs one drawing."""

    DEFAULT_CSS = "FigureView { width: 1fr; height: 1fr; }"

    class Clicked(Message):
        """A click on a figure, at `x` and `y` in the units of its axes. `button` is 1, 2 or 3, from the left."""

        def __init__(self, view: "FigureView", x: float, y: float, button: int) -> None:
            super().__init__()
            self.view = view
            self.x = x
            self.y = y
            self.button = button

    def __init__(self) -> None:
        super().__init__()
        self._make: Callable[[], Figure | None] = lambda: None
        self._canvas: Canvas | None = None
        self._drawn_for: tuple[Size, Look] | None = None  # None once the figure has changed
        self._area: Area | None = None
        self._strips: dict[int, tuple[bytes, Strip]] = {}

    def show(self, make: Callable[[], Figure | None]) -> None:
        """Show the figure that `make` returns at the next frame, or nothing if it returns None."""
        self._make = make
        self._drawn_for = None
        self.refresh()

    @property
    def canvas(self) -> Canvas:
        """The figure, drawn at the widget's size. If that fails, it is blank and the error is shown as a notice."""
        width, height = self.size
        # The old canvas is kept until the new one is drawn, so that its tiles of pixels are found again.
        if self._canvas is None or self._drawn_for != (self.size, host(self).look):
            self._drawn_for = self.size, host(self).look
            try:
                self._canvas, self._area = self._drawn(width, height)
            except Exception as error:
                self._canvas = Canvas(width, height)
                self._area = None
                host(self).complain(as_input_error(error, "This figure"))
        return self._canvas

    def figures(self) -> Sequence[Figure]:
        """Make the figures on show, with any colour range and style that the user has set."""
        figure = self._make()
        if figure and figure.colour_bar and (limits := host(self).colour_ranges.get(map_kind(figure))):
            figure = recoloured(figure, figure.colour_bar, limits)
        return [styled(figure, host(self).section_style)] if figure else []

    def _drawn(self, width: int, height: int) -> tuple[Canvas, Area | None]:
        figures = self.figures()
        return draw(figures[0], width, height, host(self).look) if figures else (Canvas(width, height), None)

    def render_line(self, y: int) -> Strip:
        canvas = self.canvas if host(self).can_draw else Canvas(self.size.width, 0)
        if y >= canvas.height or not canvas.width:
            return Strip.blank(canvas.width, _style(PLAIN, PLAIN))
        content = canvas.glyph[y].tobytes() + canvas.ink[y].tobytes() + canvas.paper[y].tobytes()
        if y not in self._strips or self._strips[y][0] != content:
            look = host(self).look
            segments = [Segment(text, _style(look.ink(ink), paper)) for text, ink, paper in canvas.runs(y)]
            self._strips[y] = content, Strip(segments, canvas.width)
        return self._strips[y][1]

    def get_line_filters(self) -> Sequence[LineFilter]:
        """Leave out the conversion to RGB: figures are in xterm's colours, and it would cost a fifth of a frame."""
        return [kept for kept in super().get_line_filters() if not isinstance(kept, ANSIToTruecolor)]

    def on_click(self, event: events.Click) -> None:
        if self._area and (point := self._area.point_at(event.x, event.y)):
            self.post_message(self.Clicked(self, *point, event.button))


class FigureRow(FigureView):
    """Several figures side by side."""

    def __init__(self, make: Callable[[], Sequence[Figure]]) -> None:
        super().__init__()
        self._make_all = make

    def figures(self) -> Sequence[Figure]:
        return [styled(figure, host(self).section_style) for figure in self._make_all()]

    def redraw(self) -> None:
        """Make and draw the figures again at the next frame."""
        self.show(self._make)

    def _drawn(self, width: int, height: int) -> tuple[Canvas, Area | None]:
        return draw_row(self.figures(), width, height, host(self).look), None


def map_kind(figure: Figure) -> str:
    """Name what a map shows, and its unit, without the slice that its title may name."""
    assert figure.colour_bar
    return f"{figure.title.partition(', ')[0]}, in {figure.colour_bar.label}"


@lru_cache(maxsize=4096)
def _style(ink: int, paper: int) -> Style:
    return Style.from_color(
        Color.from_ansi(LABEL if ink == PLAIN else ink), Color.from_ansi(PAPER if paper == PLAIN else paper)
    )
