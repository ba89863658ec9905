"""The connection to the terminal: frames go out through a `Sender`, and input comes in through an `EscapeFilter`."""

import codecs
import os
import select
import sys
from collections.abc import Callable

from tuitomo.screens.terminal.escape_filter import EscapeFilter
from tuitomo.screens.terminal.questions import Abilities, Pixels, Questions
from tuitomo.screens.terminal.sender import Sender


class Link:
    """The app's end of the terminal. `found` is called, on the input's thread, with the pixels that it can show."""

    sender: Sender

    def __init__(self, pixels: Pixels, found: Callable[[Abilities], object]) -> None:
        self.is_open = False
        self._questions = Questions(pixels)
        self._found = found
        self._filter = EscapeFilter(self._heard)
        self._decode = codecs.getincrementaldecoder("utf-8")("ignore").decode

    def open(self) -> None:
        """Start sending to the terminal."""
        self.sender = Sender(_send)
        self.is_open = True

    def ask(self) -> None:
        """Ask the terminal whether it can show pixels, and how many are in a cell."""
        self.sender.write(self._questions.first())

    def resized(self, size: tuple[int, int]) -> None:
        """Take note of the terminal's new size, so that the next frame is sent whole. Its font may have changed too."""
        if self.is_open:
            self.sender.forget(size)
            if self._questions.abilities:
                self.ask()

    def read(self, descriptor: int) -> str | None:
        """Wait a moment for input, and return it without stray escape sequences. None is the end of input."""
        try:
            data = os.read(descriptor, 4096) if select.select([descriptor], [], [], 0.02)[0] else None
        except OSError:
            return None
        return None if data == b"" else self._decode(self._filter.without(data or b""))

    def _heard(self, answer: bytes) -> None:
        before = self._questions.abilities
        self.sender.write(self._questions.after(answer))
        if (abilities := self._questions.abilities) and abilities != before:
            self.sender.use(abilities)
            self._found(abilities)


def _send(text: str) -> None:
    assert sys.__stdout__ is not None
    data = text.encode("utf-8", "replace")
    while data:
        data = data[os.write(sys.__stdout__.fileno(), data) :]
