"""What all dialogs look like."""

import asyncio
from typing import TypeVar

from textual.screen import ModalScreen
from textual.widget import Widget

from tuitomo.screens.internals import Guarded

Answer = TypeVar("Answer")


class Dialog(Guarded, ModalScreen[Answer]):
    """A box over the screen. The screen behind is not dimmed, as that would send all of it to the terminal again."""

    DEFAULT_CSS = """
    Dialog { align: center middle; background: transparent; }
    Dialog > .box {
        width: 78; max-width: 100%; height: auto; max-height: 100%; padding: 0 1;
        background: $surface; border: round $primary; border-title-color: $foreground; border-title-style: bold;
        border-subtitle-color: $accent;
    }
    """

    def answer(self, value: Answer | None = None) -> None:
        """Close with this answer, unless a key typed ahead has closed the dialog already."""
        if self.is_active and self.app.screen is self:
            self.dismiss(value)

    def action_cancel(self) -> None:
        self.answer()

    async def caught_up(self, *widgets: Widget) -> None:
        """Wait until these widgets have taken in the characters typed before the present key, which overtook them."""
        for node in (self, *widgets):
            if node.call_later((reached := asyncio.Event()).set):
                await reached.wait()
