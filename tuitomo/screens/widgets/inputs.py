"""The widget for each kind of setting."""

import os
from pathlib import Path
from typing import Any

from rich.text import Text
from textual import events
from textual.binding import Binding
from textual.message import Message
from textual.suggester import Suggester
from textual.widget import Widget
from textual.widgets import Input

from tuitomo.workflow.common.settings import Field

AS_GIVEN = "as in the file"


class Choice(Widget, can_focus=True):
    """A field that steps through a few options, which are given as values under their labels."""

    DEFAULT_CSS = "Choice { height: 1; text-wrap: nowrap; }"
    BINDINGS = [Binding("right,space,l", "step(1)"), Binding("left,h", "step(-1)")]

    class Changed(Message):
        """Another option has been chosen."""

        pass

    def __init__(self, options: dict[str, Any], value: Any) -> None:
        super().__init__()
        self._options = options
        self._index = list(options.values()).index(value) if value in options.values() else 0

    @property
    def value(self) -> Any:
        """The value of the chosen option."""
        return list(self._options.values())[self._index]

    def action_step(self, step: int) -> None:
        self._index = (self._index + step) % len(self._options)
        self.post_message(self.Changed())
        self.refresh()

    def on_click(self) -> None:
        self.action_step(1)

    def render(self) -> Text:
        names = list(self._options)
        if sum(len(name) + 3 for name in names) > self.size.width:
            return Text(f"◀ {names[self._index]} ▶")
        return Text(" ").join(
            Text(f"[{name}]", "bold") if n == self._index else Text(f" {name} ", "dim") for n, name in enumerate(names)
        )


class TextField(Input):
    """A text input that acts on editing keys at once.

    Textual inserts characters at once but queues editing keys, so a burst from a slow link would be reordered.
    """

    def __init__(self, text: str, **options: Any) -> None:
        super().__init__(text, compact=True, **options)
        self.cursor_blink = False  # a blink is two frames a second down the link

    async def on_key(self, event: events.Key) -> None:
        for binding in Binding.make_bindings(Input.BINDINGS):
            if binding.key == event.key and binding.action.startswith(("cursor_", "delete_", "home", "end")):
                event.stop()
                await self.run_action(binding.action)


class PathSuggester(Suggester):
    """A suggester that completes a path with the first entry of its folder that fits."""

    def __init__(self) -> None:
        super().__init__(use_cache=False, case_sensitive=True)

    async def get_suggestion(self, value: str) -> str | None:
        folder, start = os.path.split(value)
        try:
            found = min(path for path in Path(folder or ".").expanduser().iterdir() if path.name.startswith(start))
            return value + found.name[len(start) :] + "/" * found.is_dir()
        except (OSError, ValueError, RuntimeError):
            return None


def input_for(field: Field, value: Any) -> Choice | Input:
    """Make the widget for a setting, holding this value: a `Choice` for a switch or a choice, or else a text field."""
    if field.kind == "switch":
        return Choice({"no": False, "yes": True}, bool(value))
    if field.choices:
        unset = {AS_GIVEN: None} if field.default is None else {}
        return Choice(unset | {choice: choice for choice in field.choices}, value)
    text = "" if value is None else f"{value:.12g}" if isinstance(value, float) else str(value)
    suggester = PathSuggester() if field.kind == "path" else None
    return TextField(text, placeholder=placeholder_of(field), suggester=suggester)


def placeholder_of(field: Field, automatic: str = "") -> str:
    """What an empty field shows: the value that will be used, which is `automatic` if that has been worked out."""
    if used := automatic or field.when_blank:
        return f"auto ({used})"
    return "not given" if field.default is None else str(field.default)
