"""pyGIMLi's unified data format: a list of sensors, then data that name them by number, from 1."""

import itertools
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from tuitomo.formats.headings import METRES, TIME_UNITS, shown_names
from tuitomo.formats.options import ReadOptions
from tuitomo.formats.sheet import Row, Sheet
from tuitomo.formats.tables import make_table
from tuitomo.survey.arrays import distinct_points
from tuitomo.survey.errors import InputError
from tuitomo.survey.table import Table
from tuitomo.survey.units import SECONDS, display_unit, possible_velocity


def _is_count(row: Row) -> bool:
    return len(row.fields) == 1 and row.fields[0].isascii() and row.fields[0].isdigit() and len(row.fields[0]) < 10


def detect(sheet: Sheet) -> bool:
    """Whether the file is pyGIMLi's: by its suffix, or by a count followed by a comment that names x."""
    counted = any(
        _is_count(row) and names.comment and names.fields[0].lower() == "x"
        for row, names in itertools.pairwise(sheet.whole[:8])
    )
    return counted or sheet.path.suffix.lower() == ".sgt"


def _block(path: Path, rows: Iterator[Row], what: str, usual: list[str]) -> tuple[Sheet, list[str]]:
    """The rows after the next count, and their column names."""
    count = next((row for row in rows if not row.comment and (_is_count(row) or row.numeric)), None)
    if count is None or not _is_count(count):
        cause = f"the count of {what} is missing here" if count else f"it ends before the count of {what}"
        raise InputError(cause, "Check the counts against the rows", file=path, line=count.line if count else None)
    names = usual
    data = list[Row]()
    wanted = int(count.fields[0])
    while len(data) < wanted:
        if (item := next(rows, None)) is None:
            raise InputError(
                f"it has {len(data)} of the {wanted} {what} stated here", "Copy it again", file=path, line=count.line
            )
        if not item.comment:
            data.append(item)
        elif not data and {field.lower().partition("/")[0] for field in item.fields} & set(usual):
            names = [field.lower() for field in item.fields]
    sheet = Sheet(path, [], data)
    names = names[: sheet.width] if names is usual else names
    sheet.require_width((len(names),) if len(names) > 1 else (), " ".join(names))
    return sheet, names


def read(sheet: Sheet, options: ReadOptions) -> Table:
    """Read the traveltimes, in seconds unless their column names a unit. A row that is not `valid` gets no time."""
    path = sheet.path
    rows = iter(sheet.whole)
    sheet, axes = _block(path, rows, "sensors", ["x", "y", "z"])
    lengths = [axis.partition("/")[2] or "m" for axis in axes]
    if unknown := [unit for unit in lengths if unit not in METRES]:
        raise InputError(f"its sensors are in '{shown_names(unknown[:1])}'", "Use m, cm, mm or ft", file=path)
    points = sheet.columns(*range(len(axes))) * [METRES[unit] for unit in lengths]
    given = dict(zip((axis.partition("/")[0] for axis in axes), points.T, strict=True))
    x, y, z = (given.get(axis, np.zeros(len(sheet.rows))) for axis in "xyz")
    sensors = np.column_stack([x, y, z] if z.any() else [x, z, y])  # in 2D the second coordinate is elevation

    sheet, names = _block(path, rows, "data", ["s", "g", "t", "err"])
    if (extra := next((row for row in rows if not row.comment), None)) and extra.numeric and not _is_count(extra):
        raise sheet.error(extra, "there are more data than the count says", "Correct the count")
    units = {name.partition("/")[0]: name.partition("/")[2] for name in names}
    columns = dict(zip(units, sheet.columns(*range(len(names)), optional=True).T, strict=False))
    if not {"s", "g", "t"} <= set(columns) or any(
        units.get(name, "") not in ("", *TIME_UNITS) for name in ("t", "err")
    ):
        raise InputError(
            f"its data columns are '{' '.join(names)}'", "They must include s, g and t, in s, ms, us or ns", file=path
        )
    ends = np.column_stack([columns["s"], columns["g"]])
    if len(bad := np.flatnonzero(~np.isin(ends, np.arange(len(sensors)) + 1).all(axis=1))):
        raise sheet.error(
            sheet.rows[bad[0]], "this row names a sensor that is not listed", f"Sensors count from 1 to {len(sensors)}"
        )
    unit = TIME_UNITS.get(units["t"], "s")
    sd = columns["err"] * SECONDS[TIME_UNITS.get(units["err"], unit)] / SECONDS[unit] if "err" in columns else None
    time = np.where(columns.get("valid", np.ones(1)) != 0, columns["t"], np.nan)
    tx, rx = sensors[ends.T.astype(int) - 1]
    table = make_table(path, options, (tx, rx), time, sd, unit=unit)
    if options.time_unit or units["t"] or not possible_velocity(table.apparent_velocity, display_unit(table.time)):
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
