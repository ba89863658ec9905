"""A copy of the terminal's cells, so that only those which change are sent.

Textual sends a widget's whole width for any change in it, with every colour spelled out. Here its
frames are played into a grid, and the difference from what the terminal shows is encoded afresh.
Cells that stand for tiles of pixels are sent as images, and so only the part of a picture that changes is sent.
"""

import re
from functools import cache

from rich.cells import get_character_cell_size

from tuitomo.plots.tiles import FIRST_TILE, is_tile
from tuitomo.screens.terminal.graphics import Box, Graphics
from tuitomo.screens.terminal.questions import Abilities

MOVE = re.compile(r"\x1b\[(\d+);(\d+)H")
STYLE = re.compile(r"\x1b\[([\d;]*)m")
MIN_CELLS_TO_SKIP = 5  # fewer unchanged cells are cheaper to send again than to jump over

Style = tuple[str, str, str]  # attributes, foreground and background, as SGR parameters
Cell = tuple[str, Style]  # the second half of a wide character has no text
RESET: Style = ("", "", "")
UNKNOWN: Cell = ("\0", RESET)


@cache
def _style(parameters: str) -> Style:
    codes = parameters.split(";")
    attributes = []
    colours = {"3": "", "4": ""}
    while codes:
        length = (3 if codes[1:2] == ["5"] else 5) if codes[0] in ("38", "48") else 1
        code = ";".join(codes[:length])
        number = int(codes[0] or 0)
        codes = codes[length:]
        if 30 <= number <= 49 or number >= 90:
            colours["3" if number // 10 in (3, 9) else "4"] = code
        elif number:
            attributes.append(code)
    return ";".join(attributes), colours["3"], colours["4"]


class Shadow:
    """The cells that Textual wants on the terminal, and those that it shows."""

    def __init__(self) -> None:
        self._graphics: Graphics | None = None
        self._deletions = ""  # of images, to go with the next frame
        self._size = (10**6, 10**6)
        self._wanted: dict[int, list[Cell]] = {}
        self._shown: dict[int, list[Cell]] = {}
        self._latest: dict[int, tuple[str, str]] = {}  # the last piece played into each row
        self._dirty: set[int] = set()

    def forget(self, size: tuple[int, int] | None = None) -> None:
        """Forget all but the terminal's columns and rows, as nothing else is known after a resize or a suspension."""
        self._size = size or self._size
        for memory in (self._wanted, self._shown, self._latest, self._dirty):
            memory.clear()
        self._deletions += self._graphics.uncover()[0] if self._graphics else ""

    def use(self, abilities: Abilities) -> None:
        """Send tiles as images from now on."""
        self._deletions += self._graphics.uncover()[0] if self._graphics else ""
        self._graphics = Graphics(abilities)
        for row, line in self._shown.items():
            line[:] = [UNKNOWN if is_tile(cell[0]) else cell for cell in line]
            self._dirty.add(row)

    @property
    def behind(self) -> bool:
        """Whether rows have been played that are not yet sent."""
        return bool(self._dirty)

    def play(self, frame: str) -> None:
        """Take in a frame: cursor moves, each followed by styled text."""
        pieces = MOVE.split(frame)
        for line, start, text in zip(pieces[1::3], pieces[2::3], pieces[3::3], strict=True):
            for row, part in enumerate(text.split("\n"), int(line)):
                column = start if row == int(line) else "1"
                if part and self._latest.get(row) != (column, part):
                    self._latest[row] = column, part
                    self._place(row, int(column) - 1, self._cells(part))

    def _cells(self, text: str) -> list[Cell]:
        parts = ["", *STYLE.split(text)]
        cells: list[Cell] = []
        for parameters, run in zip(parts[::2], parts[1::2], strict=True):
            style = _style(parameters)
            blank = " ", style if style[0] else ("", "", style[2])  # a plain blank looks the same in any ink
            for glyph in run:
                if glyph >= FIRST_TILE and is_tile(glyph):
                    cells.append((glyph, RESET) if self._graphics else blank)
                    continue
                width = 1 if glyph < "\u0300" or "\u2500" <= glyph <= "\u25fc" else get_character_cell_size(glyph)
                if width == 1:
                    cells.append(blank if glyph == " " else (glyph, style))
                elif width:
                    cells += [(glyph, style), ("", style)]
                elif cells:
                    cells[-1] = cells[-1][0] + glyph, cells[-1][1]
        return cells

    def _place(self, row: int, column: int, cells: list[Cell]) -> None:
        """Put cells into a row, and drop those beyond the terminal's edge.

        A frame laid out for the size before may still come, and a terminal would pile its overflow on the edge.
        """
        if row > self._size[1] or not (cells := cells[: max(self._size[0] - column, 0)]):
            return
        line = self._wanted.setdefault(row, [])
        line += [UNKNOWN] * (column - len(line))
        line[column : column + len(cells)] = cells
        self._dirty.add(row)

    def difference(self) -> str:
        """The text and escape sequences that bring the terminal up to date. They then count as sent."""
        for row in self._dirty:
            shown = self._shown.setdefault(row, [])
            shown += [UNKNOWN] * (len(self._wanted[row]) - len(shown))
        images = self._deletions + (self._images(self._graphics) if self._graphics else "")
        self._deletions = ""
        return images + self._text()

    def _images(self, graphics: Graphics) -> str:
        """The images for the tiles that have changed."""
        tiles = []
        covered = []
        for row in self._dirty:
            for column, (wanted, shown) in enumerate(zip(self._wanted[row], self._shown[row], strict=True)):
                if wanted != shown and is_tile(wanted[0]):
                    tiles.append((row, column))
                elif wanted != shown and is_tile(shown[0]):
                    covered.append((row, column))
        deletions, lost = graphics.uncover(covered)
        tiles += [(row, column) for row, column in lost if is_tile(self._wanted[row][column][0])]
        return deletions + "".join(self._image(graphics, box) for box in graphics.boxes(tiles))

    def _image(self, graphics: Graphics, box: Box) -> str:
        """Erase any text in the box, and draw its tiles. Text that belongs there is left to be sent again."""
        span = slice(box.columns.start, box.columns.stop)
        erased = ""
        glyphs = []
        for row in box.rows:
            wanted = self._wanted.setdefault(row, [])
            shown = self._shown.setdefault(row, [])
            for line in (wanted, shown):
                line += [UNKNOWN] * (span.stop - len(line))
            if not all(is_tile(glyph) for glyph, _ in shown[span]):
                erased += f"\x1b[{row};{span.start + 1}H\x1b[{len(box.columns)}X"
            shown[span] = [cell if is_tile(cell[0]) else UNKNOWN for cell in wanted[span]]
            glyphs.append([glyph for glyph, _ in wanted[span]])
            self._dirty.add(row)
        return erased + graphics.image(box, glyphs)

    def _text(self) -> str:
        """The characters that have changed, with their moves and styles."""
        out: list[str] = []
        pen = RESET
        for row in sorted(self._dirty):
            wanted = self._wanted[row]
            shown = self._shown[row]
            at = -1
            for column in [index for index, cell in enumerate(wanted) if cell != shown[index] and cell[0]]:
                if column < at:
                    continue
                if (
                    at < 0
                    or column - at >= MIN_CELLS_TO_SKIP
                    or not all(_suits(pen, cell) for cell in wanted[at:column])
                ):
                    out.append(f"\x1b[{row};{column + 1}H" if at < 0 else f"\x1b[{column - at}C")
                    at = column
                out += [glyph for glyph, _ in wanted[at:column]]
                if not _suits(pen, wanted[column]):
                    change, pen = _change(pen, wanted[column])
                    out.append(change)
                out.append(wanted[column][0])
                at = column + 1 + (column + 1 < len(wanted) and not wanted[column + 1][0])
            self._shown[row] = wanted.copy()
        self._dirty.clear()
        return "".join(out) + ("" if pen == RESET else "\x1b[m")


def _suits(pen: Style, cell: Cell) -> bool:
    """Whether the cell can be written with the current style, the `pen`, as it is."""
    glyph, style = cell
    if glyph == "\0" or is_tile(glyph):
        return False
    return pen == style or (glyph == " " and not pen[0] and not style[0] and pen[2] == style[2])


@cache
def _change(pen: Style, cell: Cell) -> tuple[str, Style]:
    """The shortest sequence that readies the pen for this cell, and the pen after it."""
    glyph, style = cell
    if pen[0] != style[0]:
        return f"\x1b[{';'.join(['0', *filter(None, style)])}m", style
    ink = pen[1] if glyph == " " and not style[0] else style[1]
    codes = [new or default for old, new, default in ((pen[1], ink, "39"), (pen[2], style[2], "49")) if new != old]
    return f"\x1b[{';'.join(codes)}m", (style[0], ink, style[2])
