"""A rectangle of terminal cells to draw on, and its conversion to text with or without colour codes."""

import unicodedata
from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from tuitomo.plots.look import PLAIN
from tuitomo.plots.tiles import Tile
from tuitomo.survey.arrays import Ints


class Canvas:
    """Terminal cells, as three (rows, columns) arrays.

    `glyph` holds code points, `ink` the foreground colours and `paper` the background colours. `tiles` keeps alive
    the pixels that some of the glyphs may stand for.
    """

    def __init__(self, width: int, height: int) -> None:
        self.width = width
        self.height = height
        self.glyph = np.full((height, width), ord(" "), "<u4")
        self.ink = np.full((height, width), PLAIN, np.int16)
        self.paper = np.full((height, width), PLAIN, np.int16)
        self.tiles = list[Tile]()

    def write(self, row: int, column: int, text: str, ink: int = PLAIN) -> None:
        """Write text from this cell on, cut at the edges. A character that is not one cell wide becomes '?'."""
        text = text[max(-column, 0) : max(self.width - column, 0)]
        if 0 <= row < self.height and text:
            place = row, slice(max(column, 0), max(column, 0) + len(text))
            self.glyph[place] = _code_points(text)
            self.ink[place] = ink

    def text(self, row: int) -> str:
        """The characters of one row, without their colours."""
        return self.glyph[row].tobytes().decode("utf-32-le")

    def runs(self, row: int) -> Iterator[tuple[str, int, int]]:
        """Split a row into pieces of text, each with its ink and paper. A blank takes any ink, to keep them few."""
        text = self.text(row)
        paper = self.paper[row]
        marked = np.where(self.glyph[row] != ord(" "), np.arange(self.width), 0)
        ink = self.ink[row][np.maximum.accumulate(marked)]
        starts = [0, *(np.flatnonzero((ink[1:] != ink[:-1]) | (paper[1:] != paper[:-1])) + 1).tolist()]
        for start, stop in zip(starts, [*starts[1:], self.width], strict=True):
            yield text[start:stop], int(ink[start]), int(paper[start])

    def printed(self, colour: bool) -> str:
        """The whole canvas as lines to print, with ANSI colour codes if `colour` is set."""
        rows = range(self.height)
        if not colour:
            return "\n".join(self.text(row).rstrip() for row in rows)
        return "\n".join("".join(_coloured(*run) for run in self.runs(row)) + "\x1b[0m" for row in rows)


def _coloured(text: str, ink: int, paper: int) -> str:
    codes = "".join(f";{layer};5;{colour}" for layer, colour in ((38, ink), (48, paper)) if colour != PLAIN)
    return f"\x1b[0{codes}m{text}"


@lru_cache(maxsize=2048)
def _code_points(text: str) -> Ints:
    wide = (unicodedata.east_asian_width(c) in "WF" or unicodedata.combining(c) or not c.isprintable() for c in text)
    return np.array([ord("?" if bad else letter) for letter, bad in zip(text, wide, strict=True)])
