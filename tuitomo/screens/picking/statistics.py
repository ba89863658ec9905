"""Pick statistics against ray length and angle."""

import numpy as np
from textual.app import ComposeResult
from textual.containers import Grid

from tuitomo.screens.base import BaseScreen
from tuitomo.screens.keys import key
from tuitomo.screens.widgets.figure_view import FigureView
from tuitomo.views.common.statistics import pick_figures
from tuitomo.workflow.picking.session import Session


class StatisticsView(BaseScreen):
    """The picks of one gather, after time zero and drift. Times should lie along a line through the origin; an
    apparent velocity that changes with angle points to time zero, antenna length or anisotropy.

    X marks one pick. Walk it along the picks in order of apparent velocity: the outliers are at the two ends.
    """

    DEFAULT_CSS = "StatisticsView Grid { grid-size: 2 2; grid-gutter: 0 1; }"
    BINDINGS = [
        key("j,down", "step(-1)", "The next slower pick", "step"),
        key("k,up", "step(1)", "The next faster pick", "step"),
        key("J", "step(-1000000000)", "The slowest pick", "extremes"),
        key("K", "step(1000000000)", "The fastest pick", "extremes"),
        key("enter,s", "back", "Open the marked trace", "open trace"),
    ]

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self._views = [FigureView() for _ in range(4)]

    def body(self) -> ComposeResult:
        yield Grid(*self._views)

    def reload(self) -> None:
        figures = pick_figures(self._session.gather.table, self._session.trace)
        for view, figure in zip(self._views, figures, strict=True):
            view.show(lambda figure=figure: figure)  # type: ignore[misc]

    def hint(self) -> str:
        table = self._session.gather.table
        trace = self._session.trace
        units = self._session.gather.units
        if not table.usable.any():
            return "There are no picks yet. Esc, then A, picks the gather."
        median = f"{np.count_nonzero(table.usable)} picks, median {units.format_velocity(table.apparent_velocity)}."
        if not table.usable[trace]:
            return median
        velocity = units.format_velocity(table.distance[trace] / table.time[trace])
        return f"{median} X is trace {trace + 1}: {velocity} at {table.angle[trace]:.0f}°."

    def action_step(self, step: int) -> None:
        if self._session.step_by_velocity(step):
            self.sync()
