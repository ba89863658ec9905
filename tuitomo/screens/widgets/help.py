"""Help for a screen: what it is for, and its keys."""

import inspect

from rich.table import Table
from rich.text import Text
from textual.app import ComposeResult
from textual.containers import VerticalScroll
from textual.widgets import Static

from tuitomo.screens.keys import actions_of, key
from tuitomo.screens.widgets.dialog import Dialog
from tuitomo.screens.widgets.lines import ACCENT


def purpose(screen: type) -> str:
    """The help text of a screen: its docstring, which is written for users, with each paragraph on one line."""
    return "\n\n".join(" ".join(part.split()) for part in (inspect.getdoc(screen) or "").split("\n\n"))


class Help(Dialog[None]):
    """A dialog with a screen's help text and all its keys."""

    DEFAULT_CSS = "Help > .box { scrollbar-size-vertical: 1; }"
    BINDINGS = [
        key("escape,question_mark,q,enter", "cancel", "Close"),
        key("j,down", "scroll(1)", "Down"),
        key("k,up", "scroll(-1)", "Up"),
        key("space,pagedown", "scroll(15)", "A page down"),
    ]

    def __init__(self, screen: type) -> None:
        super().__init__()
        self._about = screen

    def compose(self) -> ComposeResult:
        table = Table.grid(padding=(0, 2))
        for action in actions_of(self._about):
            table.add_row(Text(" ".join(action.keys), ACCENT), Text(action.description))
        with VerticalScroll(classes="box") as box:
            box.border_title = "Help"
            box.border_subtitle = "j k Space scroll · Esc close"
            yield Static(purpose(self._about) + "\n", markup=False)
            yield Static(table)

    def action_scroll(self, rows: int) -> None:
        self.query_one(VerticalScroll).scroll_relative(y=rows, animate=False)
