"""One-line widgets: plain text, and the footer of keys."""

from rich.text import Text
from textual.widget import Widget

from tuitomo.screens.keys import actions_of, footer_items

ACCENT = "#ffaf5f"


class Line(Widget):
    """A line of text that is never read as markup, and whose changes need no new layout."""

    DEFAULT_CSS = "Line { height: 1; text-wrap: nowrap; text-overflow: ellipsis; }"
    text = Text()

    def set(self, text: str | Text) -> None:
        """Show this text, and redraw only if it differs."""
        if (text := Text(text) if isinstance(text, str) else text) != self.text:
            self.text = text
            self.refresh()

    def render(self) -> Text:
        return self.text


class KeyLine(Widget):
    """The footer, with as many of the screen's main keys as fit.

    The key for help, which lists them all, always stays.
    """

    DEFAULT_CSS = "KeyLine { height: 1; background: $panel; text-wrap: nowrap; }"

    def render(self) -> Text:
        items = footer_items(actions_of(type(self.screen)))
        while sum(len(keys) + len(words) + 3 for keys, words in items) > self.size.width and len(items) > 1:
            items.pop(max(index for index, (keys, _) in enumerate(items) if keys != "?"))
        return Text(" ") + Text("  ").join(Text.assemble((keys, ACCENT), f" {words}") for keys, words in items)
