"""The view of what a run found wrong with its survey, from which the estimates can be adopted as corrections."""

from functools import partial

from rich.console import Group
from rich.table import Table
from rich.text import Text
from textual.app import ComposeResult
from textual.containers import VerticalScroll
from textual.widgets import Static

from tuitomo.screens.base import BaseScreen
from tuitomo.screens.keys import key
from tuitomo.screens.widgets.figure_view import FigureRow
from tuitomo.screens.widgets.form import Form
from tuitomo.store.journal import Entry
from tuitomo.views.inversion.survey_errors import error_figures, errors_line
from tuitomo.workflow.qc.adopting import AdoptSettings, adopt
from tuitomo.workflow.results.runs import Run


class SurveyErrorsView(BaseScreen):
    """The errors of time zero, of the holes' positions and of the picks that this run estimated with its model, and
    any reasons to doubt it. The tomogram and its sd allow for the errors already.

    Adopting an estimate makes it a correction of the gathers, for every later step and method. The picks and the holes
    stay as they were stored.
    """

    DEFAULT_CSS = "SurveyErrorsView #remarks { height: auto; max-height: 50%; padding: 0 1; }"
    BINDINGS = [
        key("a", "adopt", "Adopt estimates as corrections of the gathers", "adopt"),
        key("j,down", "scroll(1)", "Scroll the remarks down"),
        key("k,up", "scroll(-1)", "Scroll the remarks up"),
    ]

    def __init__(self, run: Run) -> None:
        super().__init__()
        self._run = run
        figures = error_figures(run) if run.record.errors else []
        self._row = FigureRow(partial(list, figures))
        bullets = Table.grid(padding=(0, 1))
        for sentence in run.warnings:
            bullets.add_row("•", Text(sentence))
        words = Group(Text(errors_line(run), "bold"), bullets)
        self._remarks = VerticalScroll(Static(words), id="remarks", can_focus=False)

    def body(self) -> ComposeResult:
        yield self._remarks
        yield self._row

    def reload(self) -> None:
        self._row.redraw()

    def may_step(self, entry: Entry) -> bool:
        return entry.label.startswith("Adopt ")

    def hint(self) -> str:
        if self._run.stale:
            return f"{self._run.name} is stale. Esc returns, and r then inverts again."
        return "a adopts the estimates as corrections. Esc returns."

    def action_scroll(self, step: int) -> None:
        self._remarks.scroll_relative(y=step, animate=False)

    def action_adopt(self) -> None:
        def chosen(settings: AdoptSettings) -> None:
            count = len(adopt(self._run, settings))
            self.app.call_later(self.say, f"Adopted {count}; u undoes. Esc returns, and r then inverts again.")

        self.app.push_screen(Form(f"Adopt the estimates of {self._run.name}", AdoptSettings(), chosen))
