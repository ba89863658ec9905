"""Choosing one of a list, by arrows or by typing part of it. It is also the command palette."""

from collections.abc import Sequence

from rich.text import Text
from textual.app import ComposeResult
from textual.containers import Vertical
from textual.content import Content
from textual.widgets import Input, OptionList
from textual.widgets.option_list import Option

from tuitomo.screens.keys import key
from tuitomo.screens.widgets.dialog import Dialog


class Chooser(Dialog[int]):
    """Answers with an index into `options`."""

    DEFAULT_CSS = "Chooser OptionList { height: auto; max-height: 16; text-wrap: nowrap; text-overflow: ellipsis; }"
    BINDINGS = [
        key("down", "move(1)", "Next"),
        key("up", "move(-1)", "Previous"),
        key("enter", "choose", "Choose"),
        key("escape", "cancel", "Cancel"),
    ]

    def __init__(self, title: str, options: Sequence[str | Text], start: int = 0) -> None:
        super().__init__()
        self._title, self._start = title, start
        self._options = [Text(option) if isinstance(option, str) else option for option in options]
        self._typed, self._list, self._filter = (
            Input(placeholder="type to narrow", compact=True),
            OptionList(compact=True),
            "",
        )

    def compose(self) -> ComposeResult:
        with Vertical(classes="box") as box:
            box.border_title, box.border_subtitle = Content(self._title), "↑ ↓ move · Enter choose · Esc cancel"
            yield self._typed
            yield self._list

    def on_mount(self) -> None:
        self._list.can_focus = False
        self._fill(self._start)
        self.set_focus(self._typed)

    def _fill(self, highlighted: int) -> None:
        words, self._filter = self._typed.value.lower().split(), self._typed.value
        fitting = [n for n, option in enumerate(self._options) if all(word in option.plain.lower() for word in words)]
        fitting.sort(key=lambda n: bool(words) and self._options[n].plain.lower().split()[:1] != words)
        self._list.set_options(Option(self._options[n], str(n)) for n in fitting)
        self._list.highlighted = highlighted if fitting else None

    def on_input_changed(self) -> None:
        if self._typed.value != self._filter:
            self._fill(0)

    def action_move(self, step: int) -> None:
        self._list.action_cursor_down() if step > 0 else self._list.action_cursor_up()

    async def action_choose(self) -> None:
        await self.caught_up(self._typed)
        self.on_input_changed()
        if (option := self._list.highlighted_option) and option.id:
            self.answer(int(option.id))

    def on_option_list_option_selected(self, event: OptionList.OptionSelected) -> None:
        self.answer(int(event.option_id or 0))
