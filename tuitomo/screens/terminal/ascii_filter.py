"""A filter that puts all that the app draws into ASCII, Textual's own borders and scroll bars included."""

from rich.cells import cell_len
from rich.segment import Segment
from textual.color import Color
from textual.filter import LineFilter

from tuitomo.plots.look import ascii_glyph


class AsciiFilter(LineFilter):
    """Replaces each other character by its stand-in, once for each cell that it takes."""

    def apply(self, segments: list[Segment], background: Color) -> list[Segment]:
        return [
            segment
            if segment.text.isascii()
            else segment._replace(text="".join(ascii_glyph(glyph) * cell_len(glyph) for glyph in segment.text))
            for segment in segments
        ]
