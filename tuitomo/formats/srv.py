"""E4D's survey file: a count and rows of sensors, then a count and rows of times between them, by number."""

from pathlib import Path

import numpy as np

from tuitomo.formats.options import ReadOptions
from tuitomo.formats.sheet import Row, Sheet
from tuitomo.formats.tables import make_table
from tuitomo.formats.text import parse_number
from tuitomo.survey.errors import InputError
from tuitomo.survey.table import Table


def detect(sheet: Sheet) -> bool:
    """Whether the file is E4D's, by its suffix .srv."""
    return sheet.path.suffix.lower() == ".srv"


def read(sheet: Sheet, options: ReadOptions) -> Table:
    """Read sensors as `id x y z`, and times as `id source receiver time sd`. The format states no unit of time."""
    path = sheet.path
    rows = [row for row in sheet.whole if not row.comment and parse_number(row.fields[0]) is not None]
    sensors, rest = _block(path, rows, "sensors")
    data, extra = _block(path, rest, "times")
    if extra:
        raise data.error(extra[0], "there are more times than the count says", "Correct the count")

    places = sensors.columns(0, 1, 2, 3)
    index_of = {number: index for index, number in enumerate(places[:, 0].tolist())}
    ends = np.array([[index_of.get(number, -1) for number in pair] for pair in data.columns(1, 2).tolist()])
    if (unknown := (ends < 0).any(axis=1)).any():
        raise data.error(data.rows[np.argmax(unknown)], "this row names a sensor that is not listed", "Correct it")
    time, sd = data.columns(3, 4, optional=True).T
    if len(data.rows[0].fields) > 6 and np.isin(time, places[:, 0]).all():
        raise InputError(
            "its rows name four electrodes, as in a resistivity survey", "Give one of traveltimes", file=path
        )
    return make_table(path, options, (places[ends[:, 0], 1:], places[ends[:, 1], 1:]), time, sd)


def _block(path: Path, rows: list[Row], what: str) -> tuple[Sheet, list[Row]]:
    """Return the rows that the first one counts, and those after them."""
    count = parse_number(rows[0].fields[0]) if rows else None
    if not count or count % 1 or not 0 < count < len(rows):
        cause = f"it has fewer {what} than its count says" if count else f"the count of {what} is missing"
        raise InputError(cause, "Check the counts against the rows", file=path, line=rows[0].line if rows else None)
    return Sheet(path, [], rows[1 : int(count) + 1]), rows[int(count) + 1 :]
