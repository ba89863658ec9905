"""GSLIB .eas traveltimes: a title, a column count, a name a line, then rows.

Real files carry wrong names, so columns are known by their number: source, receiver, time and
perhaps sd, with x and depth (five or six columns) or x, y and depth (seven or eight).
"""

from dataclasses import replace

from tuitomo.formats.options import ReadOptions
from tuitomo.formats.sheet import Sheet
from tuitomo.formats.tables import make_table
from tuitomo.survey.table import Table


def _header(sheet: Sheet) -> tuple[int, int] | None:
    """The column count, and the line of the last name."""
    for place, row in enumerate(sheet.whole[:5]):
        if len(row.fields) == 1 and (text := row.fields[0]).isascii() and text.isdigit() and len(text) < 3:
            names = sheet.whole[place + 1 : place + 1 + int(text)]
            if names and len(names) == int(text) and all(name.fields[0][:1].isalpha() for name in names):
                return len(names), names[-1].line
    return None


def detect(sheet: Sheet) -> bool:
    """Whether the file starts with a GSLIB header: a column count, and that many names."""
    return _header(sheet) is not None


def read(sheet: Sheet, options: ReadOptions) -> Table:
    """Read the traveltimes. The last coordinate is taken as depth if it is never negative."""
    count, last_name = _header(sheet) or (0, 0)
    sheet = replace(sheet, rows=[row for row in sheet.whole if row.line > last_name and not row.comment])
    layout = f"the {count} values that the header names: source, receiver, time and sd"
    sheet.require_width((count,) if 5 <= count <= 8 else (), layout)
    values = sheet.columns(*range(count))
    size = 2 if count < 7 else 3
    tx = values[:, :size]
    rx = values[:, size : 2 * size]
    time = values[:, 2 * size]
    sd = values[:, -1] if count % 2 == 0 else None
    return make_table(sheet.path, options, (tx, rx), time, sd, depth=min(tx[:, -1].min(), rx[:, -1].min()) >= 0)
