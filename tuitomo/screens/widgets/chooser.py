"""Choosing one of a list, by arrows or by typing part of it. It is also the command palette."""

from collections.abc import Sequence

from rich.text import Text
from textual.app import ComposeResult
from textual.containers import Vertical
from textual.content import Content
from textual.widgets import OptionList

from tuitomo.screens.keys import key
from tuitomo.screens.widgets.dialog import Answer, Dialog
from tuitomo.screens.widgets.inputs import TextField


class Menu(Dialog[Answer]):
    """A text field over a list that follows it."""

    DEFAULT_CSS = """
    Menu { align: center top; }
    Menu > .box { margin-top: 2; }
    Menu OptionList { height: auto; max-height: 60vh; scrollbar-size-vertical: 1; }
    Menu OptionList { text-wrap: nowrap; text-overflow: ellipsis; }
    Menu OptionList > .option-list--option-highlighted { background: $secondary; color: #ffffff; text-style: bold; }
    """
    KEYS = "type to narrow · ↑ ↓ move · Enter choose · Esc cancel"
    BINDINGS = [
        key("down", "move(1)", "Next"),
        key("up", "move(-1)", "Previous"),
        key("enter", "choose", "Choose"),
        key("escape", "cancel", "Cancel"),
    ]

    def __init__(self, title: str, typed: str = "", start: int = 0) -> None:
        super().__init__()
        self._title = title
        self._start = start
        self._listed = typed
        self._input = TextField(typed, select_on_focus=False)
        self._list = OptionList(compact=True)
        self._list.can_focus = False

    def rows(self, typed: str) -> list[Text]:
        """The rows to list for the text that is typed."""
        raise NotImplementedError

    def chosen(self, index: int) -> None:
        """Act on the choice of the row with this index."""
        raise NotImplementedError

    def compose(self) -> ComposeResult:
        with Vertical(classes="box") as box:
            box.border_title = Content(self._title)
            box.border_subtitle = self.KEYS
            yield self._input
            yield self._list

    def on_mount(self) -> None:
        self._fill(self._start)
        self.set_focus(self._input)

    @property
    def typed(self) -> str:
        """The text in the field."""
        return self._input.value

    def retype(self, text: str) -> None:
        """Replace the text in the field, and list its rows."""
        self._input.value = text
        self._input.cursor_position = len(text)
        self._fill(0)

    def _fill(self, highlighted: int) -> None:
        self._listed = self.typed
        self._list.set_options(rows := self.rows(self.typed))
        self._list.highlighted = highlighted if rows else None

    def on_input_changed(self) -> None:
        if self.typed != self._listed:
            self._fill(0)

    async def highlighted(self) -> int | None:
        """The index of the highlighted row, once the list has caught up with the typing. None if it is empty."""
        await self.caught_up(self._input)
        if self.typed != self._listed:
            self._fill(0)
        return self._list.highlighted

    async def action_move(self, step: int) -> None:
        await self.highlighted()
        self._list.action_cursor_down() if step > 0 else self._list.action_cursor_up()

    async def action_choose(self) -> None:
        if (index := await self.highlighted()) is not None:
            self.chosen(index)

    def on_option_list_option_selected(self, event: OptionList.OptionSelected) -> None:
        self.chosen(event.option_index)


class Chooser(Menu[int]):
    """A menu that narrows `options` to those with every typed word, and answers with an index into `options`."""

    def __init__(self, title: str, options: Sequence[str | Text], start: int = 0) -> None:
        super().__init__(title, start=start)
        self._options = [Text(option) if isinstance(option, str) else option for option in options]
        self._fitting: list[int] = []

    def rows(self, typed: str) -> list[Text]:
        words = typed.lower().split()
        options = [option.plain.lower() for option in self._options]
        self._fitting = [n for n, option in enumerate(options) if all(word in option for word in words)]
        self._fitting.sort(key=lambda n: options[n].split()[: len(words)] != words)
        return [self._options[n] for n in self._fitting]

    def chosen(self, index: int) -> None:
        self.answer(self._fitting[index])
