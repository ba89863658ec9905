"""Traveltime tables with no column names (Reflexw, GeoTomCG, GSLIB, bh_tomo), known by their layout."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from tuitomo.formats import table_csv
from tuitomo.formats.options import ReadOptions
from tuitomo.formats.sheet import Row, Sheet
from tuitomo.formats.tables import make_table
from tuitomo.survey.arrays import Floats, Ints
from tuitomo.survey.errors import InputError
from tuitomo.survey.table import Table
from tuitomo.survey.units import SECONDS, usual_velocity


def detect_tom(sheet: Sheet) -> bool:
    """Whether the file is a Reflexw table, by its suffix .tom."""
    return sheet.path.suffix.lower() == ".tom"


def read_tom(sheet: Sheet, options: ReadOptions) -> Table:
    """Read a Reflexw table: time, a code, source and receiver.

    Positions are x y z, or in 2D x and depth. Times are in ms for seismic and ns for radar, and the file does not
    say which it is. Where the velocities suit both, radar is assumed with a warning, unless the wave is said to be S.
    """
    path = sheet.path
    sheet.require_width((6, 8), "time, code, source x y z and receiver x y z")
    values = sheet.columns(*range(sheet.width))
    tx, rx = np.split(values[:, 2:], 2, axis=1)
    table = make_table(path, options, (tx, rx), values[:, 0], unit=options.time_unit or "ms", depth=sheet.width == 6)
    if options.time_unit or options.shear or not usual_velocity(1e6 * table.apparent_velocity, "ns"):
        return table
    return make_table(path, options, (tx, rx), values[:, 0], depth=sheet.width == 6)


def detect_3dd(sheet: Sheet) -> bool:
    """Whether the file is a GeoTomCG table, by its suffix .3dd."""
    return sheet.path.suffix.lower() == ".3dd"


def read_3dd(sheet: Sheet, options: ReadOptions) -> Table:
    """Read a GeoTomCG table: header lines, then id, source x y z, receiver x y z, time and perhaps amplitude.

    A time of 0 marks a dead trace.
    """
    path = sheet.path
    sheet.require_width((8, 9), "id, source x y z, receiver x y z and time")
    values = sheet.columns(*range(1, 8))
    words = {word for row in sheet.titles for word in row.fields}
    unit = next((unit for unit in SECONDS if f"time_{unit}" in words), None)
    return make_table(
        path, options, (values[:, :3], values[:, 3:6]), np.where(values[:, 6] == 0, np.nan, values[:, 6]), unit=unit
    )


def write_3dd(path: Path, table: Table) -> None:
    """Write a GeoTomCG table. Times are in the table's own unit, which the header names."""
    titles = f"Traveltimes from tuitomo\nid sx sy sz rx ry rz time_{table.time_unit}"
    _write_rows(path, titles, [np.arange(len(table)) + 1.0, table.tx, table.rx, table.time / SECONDS[table.time_unit]])


def _eas_header(sheet: Sheet) -> tuple[int, int] | None:
    """The column count, and the line of the last name."""
    for place, row in enumerate(sheet.whole[:5]):
        if len(row.fields) == 1 and (text := row.fields[0]).isascii() and text.isdigit() and len(text) < 3:
            names = sheet.whole[place + 1 : place + 1 + int(text)]
            if names and len(names) == int(text) and all(name.fields[0][:1].isalpha() for name in names):
                return len(names), names[-1].line
    return None


def detect_eas(sheet: Sheet) -> bool:
    """Whether the file starts with a GSLIB header: a column count, and that many names."""
    return _eas_header(sheet) is not None


def read_eas(sheet: Sheet, options: ReadOptions) -> Table:
    """Read GSLIB's table: source, receiver, time and perhaps sd, in 2D or 3D. Real files carry wrong names.

    The last coordinate is taken as depth if it is never negative.
    """
    count, last_name = _eas_header(sheet) or (0, 0)
    sheet = replace(sheet, rows=[row for row in sheet.rows if row.line > last_name])
    layout = f"the {count} values that the header names: source, receiver, time and sd"
    sheet.require_width((count,) if 5 <= count <= 8 else (), layout)
    values = sheet.columns(*range(count))
    size = 2 if count < 7 else 3
    tx = values[:, :size]
    rx = values[:, size : 2 * size]
    time = values[:, 2 * size]
    sd = values[:, -1] if count % 2 == 0 else None
    return make_table(sheet.path, options, (tx, rx), time, sd, depth=min(tx[:, -1].min(), rx[:, -1].min()) >= 0)


def detect_bh_tomo(sheet: Sheet) -> bool:
    """Whether the file has nine columns of numbers, as bh_tomo's export does."""
    return sheet.width == 9


def read_bh_tomo(sheet: Sheet, options: ReadOptions) -> Table:
    """Read bh_tomo's export: Tx x y z, Rx x y z, time, sd and a trace number."""
    path = sheet.path
    sheet.require_width((9,), "Tx x y z, Rx x y z, time, sd and trace number")
    values = sheet.columns(*range(9))
    if (values[:, 8] % 1).any():
        raise InputError(
            "its ninth column is not a trace number, as in bh_tomo's", "Name its columns with --columns", file=path
        )
    return make_table(path, options, (values[:, :3], values[:, 3:6]), values[:, 6], values[:, 7])


def write_bh_tomo(path: Path, table: Table, traces: Ints) -> None:
    """Write bh_tomo's nine columns, with `traces` as the last. An unknown sd is written as 0."""
    seconds = SECONDS[table.time_unit]
    _write_rows(path, "", [table.tx, table.rx, table.time / seconds, np.nan_to_num(table.sd / seconds), traces + 0.0])


def detect_text(sheet: Sheet) -> bool:
    """Whether the file has at least five columns of numbers, the fewest that can hold a ray and its time."""
    return sheet.width >= 5


def read_text(sheet: Sheet, options: ReadOptions) -> Table:
    """Read any other rows of numbers. Their order cannot be guessed safely, so `options.columns` must name them."""
    path = sheet.path
    if not options.columns:
        positions = "tx_x tx_z rx_x rx_z" if sheet.width in (5, 6) else "tx_x tx_y tx_z rx_x rx_y rx_z"
        has_sd = sheet.width == 6 or sheet.width > 7
        example = f"{positions} time sd" if has_sd else f"{positions} time"
        cause = f"its {sheet.width} columns have no names that are known"
        raise InputError(cause, f"Name them in a header, or with such as --columns '{example}'", file=path)
    names = options.columns.replace(",", " ").split()
    if sheet.width > len(names) or not sheet.rows:
        raise InputError(
            f"it has {sheet.width} columns, and {len(names)} are named",
            "Name each; use - for one to pass over",
            file=path,
        )
    return table_csv.read(Sheet(path, [Row(1, names)], sheet.rows, sheet.notes), options)


def _write_rows(path: Path, titles: str, columns: list[Floats]) -> None:
    np.savetxt(path, np.column_stack(columns) + 0.0, "%.12g", header=titles, comments="")
