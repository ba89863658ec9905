"""Traveltimes under named columns: tx_x, tx_y, tx_z, rx_x, rx_y, rx_z, time_ns, sd_ns."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from tuitomo.formats.files import write_text
from tuitomo.formats.headings import (
    METRES,
    TIME_UNITS,
    TIMES,
    check_rows_fit_heading,
    find_column,
    headers,
    shown_names,
)
from tuitomo.formats.options import ReadOptions
from tuitomo.formats.sheet import Sheet
from tuitomo.formats.tables import make_table
from tuitomo.formats.text import decode, split_lines
from tuitomo.survey.arrays import Array, Floats
from tuitomo.survey.errors import InputError
from tuitomo.survey.table import Table
from tuitomo.survey.units import SECONDS

SIDES = {"tx": "(?:tx|s|src|source|shot|transmitter)", "rx": "(?:rx|r|g|rec|receiver|geophone)"}
AXES = {"x": "x|east|easting", "y": "y|north|northing", "z": "z|elev|elevation|depth|md"}
TIME = "time|t|tt|travel_?time|pick|first_break"
SD = "sd|std|sigma|err|error|uncertainty"
COLUMNS = "The header needs tx_x, tx_z, rx_x, rx_z and time_ns (or _us, _ms, _s); or tx_depth, rx_depth and the time"


def detect(path: Path, head: bytes) -> bool:
    """Whether the header names a coordinate or a depth of a source or receiver."""
    return names_positions(Sheet.of(path, split_lines(decode(head)), 3))


def names_positions(sheet: Sheet) -> bool:
    """Whether a heading of the sheet is a coordinate or a depth of a source or receiver."""
    return any(
        find_column(sheet, f"{side}_?{axis}(?:_[a-z]+)?")
        for side in SIDES.values()
        for axis in ("x", "z", "depth", "md")
    )


def read(path: Path, options: ReadOptions) -> Table:
    """Read traveltimes from a file with a header of column names."""
    return from_sheet(Sheet.read(path, 3), options)


def from_sheet(sheet: Sheet, options: ReadOptions) -> Table:
    """Build a table from a sheet's named columns, which may come in any order and may name their units.

    Where its positions are depths, they are also kept as such, to be placed along holes.
    """
    path = sheet.path
    check_rows_fit_heading(sheet)
    (tx, tx_depth), (rx, rx_depth) = (_points(sheet, side) for side in SIDES)
    if tx_depth != rx_depth or tx.shape != rx.shape:
        raise InputError("sources and receivers have different kinds of coordinates", COLUMNS, file=path)
    _check_units(sheet)
    time_column = find_column(sheet, TIME, TIMES)
    sd_column = find_column(sheet, SD, TIMES)
    if time_column is None and not options.times_optional:
        raise InputError(f"it has no time column, among {shown_names(headers(sheet)[0].fields)}", COLUMNS, file=path)

    time = np.full(len(tx), np.nan)
    sd = None
    unit = None if time_column else options.time_unit or "ns"
    if time_column:
        unit = TIME_UNITS.get(time_column.unit)
        time = sheet.columns(time_column.index, optional=True)[:, 0]
    if time_column and sd_column:
        sd = sheet.columns(sd_column.index, optional=True)[:, 0]
        if sd_column.unit and not unit:
            unit = options.time_unit or TIME_UNITS[sd_column.unit]
            sheet.notes.append(f"its times name no unit, and are taken to be in {unit}")
        sd = sd * sd_column.size / SECONDS[unit] if unit and sd_column.unit else sd

    in_holes = tx.shape[1] == 1
    if in_holes:
        if not (unit or options.time_unit):
            raise InputError("its times name no unit", "Name the column as time_ms, or give --time-unit", file=path)
        tx, rx = (np.insert(points, 0, 0.0, axis=1) for points in (tx, rx))
    table = make_table(path, options, (tx, rx), time, sd, unit=unit, depth=tx_depth, notes=sheet.notes)
    return replace(table, depths=(-table.tx[:, 2] + 0.0, -table.rx[:, 2] + 0.0)) if tx_depth or options.depth else table


def _points(sheet: Sheet, side: str) -> tuple[Floats, bool]:
    """One side's coordinates, and whether the header calls the last one a depth. A depth may stand alone."""
    found = {axis: find_column(sheet, f"{SIDES[side]}_?(?:{names})", METRES) for axis, names in AXES.items()}
    is_depth = found["z"] is not None and found["z"].name.endswith(("depth", "md"))
    if not found["z"] or not (found["x"] or (is_depth and not found["y"])):
        _check_units(sheet)
        raise InputError(f"it has no column {side}_{'x' if found['z'] else 'z'}", COLUMNS, file=sheet.path)
    columns = [column for column in found.values() if column]
    return sheet.columns(*(column.index for column in columns)) * [column.size for column in columns], is_depth


def _check_units(sheet: Sheet) -> None:
    """Refuse a heading that is a known name with one more word, which may be a unit, unless the plain name is there."""
    lengths = [(f"{side}_?(?:{names})", METRES) for side in SIDES.values() for names in AXES.values()]
    wanted = [*lengths, (TIME, TIMES), (SD, TIMES)]
    found = [find_column(sheet, pattern, units) for pattern, units in wanted]
    understood = {column.index for column in found if column}  # rx_depth is no r_x in the unit "depth"
    for (pattern, units), plain in zip(wanted, found, strict=True):
        odd = None if plain else find_column(sheet, f"(?:{pattern})_[a-zμ]{{1,8}}")
        if odd and odd.index not in understood:
            cause = f"the unit of its column {shown_names([odd.name])} is not known"
            raise InputError(
                cause, f"Use {'m, cm, mm or ft' if units is METRES else 'ns, us, ms or s'}", file=sheet.path
            )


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
