"""Tables that list the sensors and then the times between them, by number: pyGIMLi's .sgt and E4D's .srv."""

import itertools
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from tuitomo.formats.headings import METRES, TIME_UNITS, TIMES, Columns, Meaning, Schema, read_columns
from tuitomo.formats.options import ReadOptions
from tuitomo.formats.sheet import Row, Sheet
from tuitomo.formats.table_csv import valid_times
from tuitomo.formats.tables import make_table
from tuitomo.formats.text import parse_number
from tuitomo.survey.arrays import Floats, distinct_points
from tuitomo.survey.errors import InputError
from tuitomo.survey.table import Table
from tuitomo.survey.units import display_unit, possible_velocity

SENSORS = Schema({axis: Meaning(axis, METRES) for axis in "xyz"})
DATA = Schema(
    {
        "s": Meaning("s"),
        "g": Meaning("g"),
        "t": Meaning("t", TIMES),
        "err": Meaning("err", TIMES),
        "valid": Meaning("valid"),
    }
)


def _is_count(row: Row) -> bool:
    return len(row.fields) == 1 and row.fields[0].isascii() and row.fields[0].isdigit() and len(row.fields[0]) < 10


def _block(sheet: Sheet, rows: Iterator[Row], what: str) -> Sheet:
    """The rows after the next count, under the comments that come before them."""
    count = next((row for row in rows if not row.comment and parse_number(row.fields[0]) is not None), None)
    if count is None or not _is_count(count._replace(fields=count.fields[:1])) or count.numbers > 2:
        cause = f"the count of {what} is missing here" if count else f"it ends before the count of {what}"
        raise InputError(
            cause, "Check the counts against the rows", file=sheet.path, line=count.line if count else None
        )
    titles, data = list[Row](), list[Row]()
    while len(data) < int(count.fields[0]):
        if (row := next(rows, None)) is None:
            raise sheet.error(count, f"it has {len(data)} of the {count.fields[0]} {what} stated here", "Copy it again")
        if not (row.comment and data):
            (titles if row.comment else data).append(row)
    return Sheet(sheet.path, titles, data)


def _blocks(sheet: Sheet) -> tuple[Sheet, Sheet]:
    """The sensors and the data. What follows them must start with a count, as pyGIMLi's topography does."""
    rows = iter(sheet.whole)
    sensors, data = _block(sheet, rows, "sensors"), _block(sheet, rows, "data")
    if (extra := next((row for row in rows if not row.comment), None)) and extra.numeric and not _is_count(extra):
        raise sheet.error(extra, "there are more data than the count says", "Correct the count")
    return sensors, data


def _ends(data: Sheet, named: Floats, numbers: Floats, points: Floats) -> tuple[Floats, Floats]:
    """The source's and the receiver's point for each row, from the (n, 2) sensors that it has `named`."""
    data.refuse(
        np.asarray(~np.isin(named, numbers).all(axis=1)), "this row names a sensor that is not listed", "Correct it"
    )
    order = np.argsort(numbers)
    tx, rx = points[order[np.searchsorted(numbers, named.T, sorter=order)]]
    return tx, rx


def _named(block: Sheet, schema: Schema, usual: list[str]) -> Columns:
    """A block's columns, by the names in a comment or else the `usual` ones."""
    if not schema.fits(block, *usual):
        block = replace(block, titles=[Row(0, usual[: block.width])])
    columns = read_columns(block, schema)
    block.require_width((len(columns.header.fields),), " ".join(columns.header.fields))
    return columns


def detect_srv(sheet: Sheet) -> bool:
    """Whether the file is E4D's, by its suffix .srv."""
    return sheet.path.suffix.lower() == ".srv"


def read_srv(sheet: Sheet, options: ReadOptions) -> Table:
    """Read sensors as `id x y z`, and times as `id source receiver time sd`. The format states no unit of time."""
    sensors, data = _blocks(sheet)
    places = sensors.columns(0, 1, 2, 3)
    time, sd = data.columns(3, 4, optional=True).T
    if data.width > 6 and np.isin(time, places[:, 0]).all():
        cause = "its rows name four electrodes, as in a resistivity survey"
        raise InputError(cause, "Give one of traveltimes", file=sheet.path)
    return make_table(sheet.path, options, _ends(data, data.columns(1, 2), places[:, 0], places[:, 1:]), time, sd)


def detect(sheet: Sheet) -> bool:
    """Whether the file is pyGIMLi's: by its suffix, or by a count followed by a comment that names x."""
    counted = any(
        _is_count(row) and names.comment and names.fields[0].lower() == "x"
        for row, names in itertools.pairwise(sheet.whole[:8])
    )
    return counted or sheet.path.suffix.lower() == ".sgt"


def read(sheet: Sheet, options: ReadOptions) -> Table:
    """Read pyGIMLi's traveltimes, in seconds unless their column names a unit. A row that is not `valid` has none."""
    sensors, data = _blocks(sheet)
    axes, columns = _named(sensors, SENSORS, ["x", "y", "z"]), _named(data, DATA, ["s", "g", "t", "err"])
    x, y, z = (axes[axis].values() if axis in axes else np.zeros(len(sensors.rows)) for axis in "xyz")
    points = np.column_stack([x, y, z] if z.any() else [x, z, y])  # in 2D the second coordinate is elevation
    named = np.column_stack([columns.need(side).values() for side in "sg"])

    times = columns.need("t")
    unit = TIME_UNITS.get(times.unit, "s")
    err = columns.get("err")
    sd = err.values(optional=True) / (times.size if err.unit else 1) if err else None
    ends = _ends(data, named, np.arange(len(points)) + 1.0, points)
    table = make_table(sheet.path, options, ends, valid_times(columns, replace(times, size=1.0)), sd, unit=unit)
    if options.time_unit or times.unit or not possible_velocity(table.apparent_velocity, display_unit(table.time)):
        return table  # a hint at another unit must start from the file's own
    return replace(table, time_unit=display_unit(table.time))


def write(path: Path, table: Table) -> None:
    """Write traveltimes in seconds. A ray with no sd gets the median of the others'.

    A survey in the plane y = 0 is written in 2D, as pyGIMLi's tomography expects.
    """
    sensors, index = distinct_points(np.concatenate([table.tx, table.rx]))
    flat = not sensors[:, 1].any()
    columns = [index[: len(table)] + 1, index[len(table) :] + 1, table.time]
    if (known := table.sd > 0).any():  # pyGIMLi refuses an error of 0
        columns.append(np.where(known, table.sd, np.median(table.sd[known])))
    lines = [f"{len(sensors)} # sensors", "#x y" if flat else "#x y z"]
    lines += [" ".join(f"{value:.12g}" for value in point) for point in (sensors[:, ::2] if flat else sensors)]
    lines += [f"{len(table)} # data", "#s g t" + " err" * (len(columns) == 4)]
    lines += [" ".join(f"{value:.12g}" for value in row) for row in np.column_stack(columns)]
    path.write_bytes("\n".join([*lines, ""]).encode())
