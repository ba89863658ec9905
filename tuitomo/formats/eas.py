"""GSLIB .eas traveltimes: a title, a column count, a name a line, then rows.

Real files carry wrong names, so columns are known by their number: source, receiver, time and
perhaps sd, with x and depth (five or six columns) or x, y and depth (seven or eight).
"""

from pathlib import Path

from tuitomo.formats.options import ReadOptions
from tuitomo.formats.sheet import Sheet
from tuitomo.formats.tables import make_table
from tuitomo.formats.text import decode, read_lines, split_lines
from tuitomo.survey.table import Table


def _header(lines: list[str]) -> tuple[int, int] | None:
    """The column count, and the index of the line after the names."""
    filled = [(index, line.strip(' \t,;"')) for index, line in enumerate(lines[:100]) if line.strip(" \t,;")]
    for place, (_, text) in enumerate(filled[:5]):
        if text.isascii() and text.isdigit() and len(text) < 3:
            names = filled[place + 1 : place + 1 + int(text)]
            if names and len(names) == int(text) and all(name[:1].isalpha() for _, name in names):
                return len(names), names[-1][0] + 1
    return None


def detect(_path: Path, head: bytes) -> bool:
    """Whether the file starts with a GSLIB header: a column count, and that many names."""
    return _header(split_lines(decode(head))) is not None


def read(path: Path, options: ReadOptions) -> Table:
    """Read the traveltimes. The last coordinate is taken as depth if it is never negative."""
    lines = read_lines(path)
    count, start = _header(lines) or (0, 0)
    sheet = Sheet.of(path, [""] * start + lines[start:], 1)
    layout = f"the {count} values that the header names: source, receiver, time and sd"
    sheet.require_width((count,) if 5 <= count <= 8 else (), layout)
    values = sheet.columns(*range(count))
    size = 2 if count < 7 else 3
    tx = values[:, :size]
    rx = values[:, size : 2 * size]
    time = values[:, 2 * size]
    sd = values[:, -1] if count % 2 == 0 else None
    return make_table(path, options, (tx, rx), time, sd, depth=min(tx[:, -1].min(), rx[:, -1].min()) >= 0)
