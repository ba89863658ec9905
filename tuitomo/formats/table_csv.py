"""Traveltimes under named columns: tx_x, tx_y, tx_z, rx_x, rx_y, rx_z, time_ns, sd_ns."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from tuitomo.formats.files import write_text
from tuitomo.formats.headings import METRES, TIME_UNITS, check_rows_fit_heading, find_column
from tuitomo.formats.options import ReadOptions
from tuitomo.formats.sheet import Sheet
from tuitomo.formats.tables import make_table
from tuitomo.formats.text import decode, split_lines
from tuitomo.survey.arrays import Array, Floats
from tuitomo.survey.errors import InputError
from tuitomo.survey.table import Table
from tuitomo.survey.units import SECONDS

SIDES = {"tx": "(?:tx|s|src|source|shot|transmitter)", "rx": "(?:rx|r|g|rec|receiver|geophone)"}
AXES = {"x": "x|easting", "y": "y|northing", "z": "z|elev|elevation|depth"}
UNIT = rf"(?:_({'|'.join(TIME_UNITS)}))?"
TIME = "(?:time|t|tt|travel_?time)" + UNIT
SD = "(?:sd|std|sigma|err|error|uncertainty)" + UNIT
COLUMNS = "The header needs tx_x, tx_z, rx_x, rx_z and time_ns (or _us, _ms, _s)"


def detect(path: Path, head: bytes) -> bool:
    """Whether the header names an x or z coordinate of a source or receiver."""
    sheet = Sheet.of(path, split_lines(decode(head)), 4)
    return any(find_column(sheet, f"{side}_?{axis}(?:_[a-z]+)?") for side in SIDES.values() for axis in "xz")


def read(path: Path, options: ReadOptions) -> Table:
    """Read traveltimes from a file with a header of column names."""
    return from_sheet(Sheet.read(path, 4), options)


def from_sheet(sheet: Sheet, options: ReadOptions) -> Table:
    """Build a table from a sheet's named columns, which may come in any order and may name their units."""
    path = sheet.path
    check_rows_fit_heading(sheet)
    (tx, tx_depth), (rx, rx_depth) = (_points(sheet, side) for side in SIDES)
    if tx_depth != rx_depth or tx.shape != rx.shape:
        raise InputError("sources and receivers have different kinds of coordinates", COLUMNS, file=path)
    time_column = find_column(sheet, TIME)
    sd_column = find_column(sheet, SD)
    if time_column is None and options.times_optional:
        blank = np.full(len(tx), np.nan)
        return make_table(path, options, (tx, rx), blank, unit=options.time_unit or "ns", depth=tx_depth)
    if time_column is None:
        raise InputError("it has no time column", COLUMNS, file=path)
    unit = TIME_UNITS.get(time_column[1][1])
    time = sheet.columns(time_column[0], optional=True)[:, 0]
    sd = None
    if sd_column:
        sd = sheet.columns(sd_column[0], optional=True)[:, 0]
        if unit and (sd_unit := TIME_UNITS.get(sd_column[1][1])):
            sd = sd * (SECONDS[sd_unit] / SECONDS[unit])
    return make_table(path, options, (tx, rx), time, sd, unit=unit, depth=tx_depth)


def _points(sheet: Sheet, side: str) -> tuple[Floats, bool]:
    """One side's coordinates, and whether the header calls the last one a depth."""
    found = {
        axis: find_column(sheet, f"{SIDES[side]}_?({names})(?:_({'|'.join(METRES)}))?") for axis, names in AXES.items()
    }
    if not (found["x"] and found["z"]):
        raise InputError(f"it has no column {side}_{'z' if found['x'] else 'x'}", COLUMNS, file=sheet.path)
    columns = [column for column in found.values() if column]
    points = sheet.columns(*(index for index, _ in columns)) * [METRES.get(name[2], 1.0) for _, name in columns]
    return points, found["z"][1][1] == "depth"


def columns_of(table: Table) -> dict[str, Array]:
    """A table as named columns, with z as elevation and times in its own unit. An sd is included if any is known."""
    unit = table.time_unit
    seconds = SECONDS[table.time_unit]
    ends = {"tx": table.tx, "rx": table.rx}
    columns = {f"{side}_{axis}": ends[side][:, index] for side in ends for index, axis in enumerate("xyz")}
    columns[f"time_{unit}"] = table.time / seconds
    if np.isfinite(table.sd).any():
        columns[f"sd_{unit}"] = table.sd / seconds
    return columns


def write(path: Path, table: Table, extra: Mapping[str, Array] | None = None) -> None:
    """Write a table as CSV, followed by any `extra` columns."""
    write_columns(path, {**columns_of(table), **(extra or {})})


def write_columns(path: Path, columns: Mapping[str, Array]) -> None:
    """Write numeric columns as CSV, with NaN as an empty field.

    Twelve digits keep a hundredth of a millimetre at UTM northings.
    """
    rows = zip(*(column.tolist() for column in columns.values()), strict=True)
    lines = (",".join("" if value != value else f"{value + 0:.12g}" for value in row) for row in rows)
    write_text(path, "\n".join([",".join(columns), *lines, ""]))
