"""Asking the terminal whether it shows sixel or kitty images, in a way that leaves no trace on one that does not."""

import os
import re
import struct
import sys
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Literal

Pixels = Literal["auto", "off", "sixel", "kitty"]

# Any terminal answers or ignores these two. It answers the second last, and so closes the round.
ASK_CELL_SIZE = "\x1b[16t"
ASK_ATTRIBUTES = "\x1b[c"
# Some print or misread these two, so they are put only to one whose first answers call for them.
ASK_SIXEL_COLOURS = "\x1b[?1;1;0S"
ASK_KITTY = "\x1b_Gi=1,s=1,v=1,a=q,t=d,f=24;AAAA\x1b\\"

SIXEL_ATTRIBUTE = b"4"
TMUX_ATTRIBUTES = b"1;2;4"  # a tmux that was built with sixel claims it, whatever terminal is behind it
USUAL_CELL = (10, 20)  # pixels, as on a VT340
MIN_CELL_PIXELS = 4
MAX_CELL_PIXELS = 100


@dataclass(frozen=True)
class Abilities:
    """How a terminal shows pixels: its protocol, a cell's width and height, and the colours of one sixel image."""

    protocol: Literal["sixel", "kitty"]
    cell: tuple[int, int]
    colours: int = 256


class Questions:
    """A conversation with the terminal. `abilities` is None until it has said that it shows pixels."""

    def __init__(self, wanted: Pixels) -> None:
        self._wanted = wanted
        self._cell: tuple[int, int] | None = None
        self._waiting = False
        self.abilities: Abilities | None = None

    def first(self) -> str:
        """The opening questions. A multiplexer is not asked: it may claim sixel that the terminal behind it lacks."""
        multiplexed = os.environ.get("TERM", "").startswith(("tmux", "screen")) or bool(
            {"TMUX", "ZELLIJ"} & set(os.environ)
        )
        self._waiting = not (multiplexed and self._wanted in ("auto", "off"))
        return (ASK_CELL_SIZE + ASK_ATTRIBUTES) * self._waiting

    def after(self, answer: bytes) -> str:
        """Take in an escape sequence from the terminal, and return any question that follows from it."""
        if match := re.fullmatch(rb"\x1b\[6;(\d+);(\d+)t", answer):
            self._cell = _plausible(int(match[2]), int(match[1]))
        elif (match := re.fullmatch(rb"\x1b\[\?([\d;]*)c", answer)) and self._waiting:
            self._waiting = False
            if match[1] != TMUX_ATTRIBUTES or self._wanted in ("sixel", "kitty"):
                return self._decide(SIXEL_ATTRIBUTE in match[1].split(b";")[1:])
        elif (match := re.fullmatch(rb"\x1b\[\?1;0;(\d+)S", answer)) and self.abilities:
            self.abilities = replace(self.abilities, colours=min(max(int(match[1]), 2), 256))
        elif answer.startswith(b"\x1b_Gi=1;OK") and self._cell:
            self.abilities = Abilities("kitty", self._cell)
        return ""

    def _decide(self, has_sixel: bool) -> str:
        cell = self._cell or _cell_by_the_system()
        if self.abilities:
            self.abilities = replace(self.abilities, cell=cell or self.abilities.cell)
        elif self._wanted == "sixel" or self._wanted == "kitty":
            self.abilities = Abilities(self._wanted, cell or USUAL_CELL)
        elif has_sixel and cell:
            self.abilities = Abilities("sixel", cell)
            return ASK_SIXEL_COLOURS
        elif self._cell:
            return ASK_KITTY
        return ""


def _cell_by_the_system() -> tuple[int, int] | None:
    """A cell's size from the terminal's size in pixels, which SSH passes on."""
    with suppress(ImportError, OSError, ValueError, AttributeError):
        import fcntl
        import termios

        size = fcntl.ioctl(sys.__stdout__ or 1, termios.TIOCGWINSZ, bytes(8))
        rows, columns, width, height = struct.unpack("4H", size)
        return _plausible(width // max(columns, 1), height // max(rows, 1))
    return None


def _plausible(width: int, height: int) -> tuple[int, int] | None:
    return (width, height) if MIN_CELL_PIXELS <= width <= height <= MAX_CELL_PIXELS else None
