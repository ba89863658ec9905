"""Traveltimes under named columns: tx_x, tx_y, tx_z, rx_x, rx_y, rx_z, time_ns, sd_ns."""

import csv
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from tuitomo.formats.headings import (
    LABELS,
    METRES,
    QUALIFIERS,
    SD,
    TIME_UNITS,
    TIMES,
    TVD,
    Column,
    Columns,
    Meaning,
    Schema,
    qualifies,
    read_columns,
)
from tuitomo.formats.options import ReadOptions
from tuitomo.formats.sheet import Sheet
from tuitomo.formats.tables import make_table
from tuitomo.formats.text import parse_number
from tuitomo.survey.arrays import Array, Floats, distinct_points
from tuitomo.survey.errors import InputError
from tuitomo.survey.table import Table
from tuitomo.survey.units import SECONDS

SIDES = {"tx": "(?:tx|s|src|source|shot|transmitter)", "rx": "(?:rx|r|g|rec|receiver|geophone)"}
AXES = {"x": "x|east|easting", "y": "y|north|northing", "z": "z|elev|elevation", "depth": "depth|md", "tvd": TVD}
POSITIONS = {
    f"{side}_{axis}": Meaning(f"{side_names}_?(?:{names})", METRES)
    for side, side_names in SIDES.items()
    for axis, names in AXES.items()
}
TRAVELTIME = "tt|travel_?time|corrected_time|time_corrected"  # the names of a time that counts from the shot
TIME = f"time|t|pick|pick_time|first_break|arrival_time|{TRAVELTIME}"
TIMING = {
    "time": Meaning(TIME, TIMES),
    "raw_time": Meaning("raw_time|time_raw", TIMES),
    "p_time": Meaning(f"tp|p_(?:wave_)?(?:{TIME})|(?:{TIME})_p", TIMES),
    "s_time": Meaning(f"ts|(?:s|shear)_(?:wave_)?(?:{TIME})|(?:{TIME})_(?:s|shear)", TIMES),
    "sd": Meaning(f"(?:(?:{TIME})_)?(?:{SD})|(?:{SD})_(?:{TIME})", TIMES),
    **{name: QUALIFIERS[name][0] for name in ("wave", "valid", "dead")},
}
# Points in space say where each ray lies, whatever its labels. Depths alone do not, if the holes differ.
IN_SPACE = Schema(POSITIONS | TIMING, ignores=("hole", "shot", "gather", "survey"))
ALONG_HOLES = replace(IN_SPACE, ignores=("shot", "survey"))
COLUMNS = "The header needs tx_x, tx_z, rx_x, rx_z and time_ns (or _us, _ms, _s); or tx_depth, rx_depth and the time"
YES = ("1", "true", "yes", "y", "x")
NO = ("0", "false", "no", "n")


def detect(sheet: Sheet) -> bool:
    """Whether the header names a coordinate or a depth of a source or receiver."""
    return IN_SPACE.fits(sheet, *POSITIONS)


def read(sheet: Sheet, options: ReadOptions) -> Table:
    """Build a table from a sheet's named columns, which may come in any order and may name their units.

    Where its positions are depths, they are also kept as such, to be placed along holes.
    """
    path = sheet.path
    schema = IN_SPACE if IN_SPACE.fits(sheet, "tx_x") else ALONG_HOLES
    if schema.fits(sheet, "raw_time") and schema.fits(sheet, "time"):  # which has then had any delay taken out
        schema = replace(schema, ignores=(*schema.ignores, "delay"))
    columns = of_wave(read_columns(sheet, schema), options.shear)
    (tx, vertical), (rx, rx_vertical) = (_points(columns, side) for side in SIDES)
    if vertical != rx_vertical or tx.shape != rx.shape:
        raise InputError("sources and receivers have different kinds of coordinates", COLUMNS, file=path)
    _check_one_survey(columns, np.hstack([tx, rx]))

    time = np.full(len(tx), np.nan)
    sd = None
    unit = None if "time" in columns else options.time_unit or "ns"
    if "time" in columns:
        unit = TIME_UNITS.get(columns["time"].unit)
        time = valid_times(columns, replace(columns["time"], size=1.0))
    elif "raw_time" in columns and not options.times_optional:
        raise columns.error("it has raw times, and no traveltimes", "Name that column time, and give --t0")
    elif not options.times_optional:
        columns.need("time")
    if "time" in columns and (sd_column := columns.get("sd")):
        if sd_column.unit and not unit:
            unit = options.time_unit or TIME_UNITS[sd_column.unit]
            sheet.notes.append(f"its times name no unit, and are taken to be in {unit}")
        sd = sd_column.values(optional=True) / (SECONDS[unit] if unit and sd_column.unit else 1)

    if tx.shape[1] == 1:
        if not (unit or options.time_unit):
            raise InputError("its times name no unit", "Name the column as time_ms, or give --time-unit", file=path)
        tx, rx = (np.insert(points, 0, 0.0, axis=1) for points in (tx, rx))
    table = make_table(path, options, (tx, rx), time, sd, unit=unit, depth=vertical != "z", notes=sheet.notes)
    if vertical == "depth" or (options.depth and vertical == "z"):
        return replace(table, depths=(-table.tx[:, 2] + 0.0, -table.rx[:, 2] + 0.0))
    if "tx_depth" in columns and "rx_depth" in columns:
        return replace(table, depths=(np.abs(columns["tx_depth"].values()), np.abs(columns["rx_depth"].values())))
    return table


def of_wave(columns: Columns, shear: bool) -> Columns:
    """The rows of the P wave, or with `shear` of the S wave, and that wave's times as the column `time`."""
    wave, other = ("s", "p") if shear else ("p", "s")
    wrong_wave = columns.error(f"its times are of the {other.upper()} wave", f"Give --wave {other}")
    if "wave" in columns and qualifies("wave", columns["wave"]):
        letters = [text[:1].lower() for text in columns["wave"].texts]
        columns.sheet.refuse(~np.isin(letters, ["p", "s"]), "its wave is neither P nor S", "Correct it")
        if letters and wave not in letters:
            raise wrong_wave
        columns = columns.select(letter == wave for letter in letters)
    if f"{wave}_time" in columns:
        if "time" in columns and not shear:
            raise columns.error(f"both {columns['time'].name} and {columns['p_time'].name} are P times", "Remove one")
        columns["time"] = columns[f"{wave}_time"]
    elif f"{other}_time" in columns and "time" not in columns:
        raise wrong_wave
    return columns


def valid_times(columns: Columns, times: Column) -> Floats:
    """A column's times, with NaN in the rows that a column such as `valid` or `dead` rules out."""
    values = times.values(optional=True)
    for meaning, ruled_out in (("valid", NO), ("dead", YES)):
        if meaning in columns:
            answers = [
                text.lower() if (number := parse_number(text)) is None else f"{number:g}"
                for text in columns[meaning].texts
            ]
            unclear = ~np.isin(answers, [*YES, *NO, *[""] * (meaning == "dead")]) & np.isfinite(values)
            columns.sheet.refuse(unclear, f"its {columns[meaning].name} is neither 1 nor 0", "Correct it")
            values[np.isin(answers, ruled_out)] = np.nan
    return values


def _points(columns: Columns, side: str) -> tuple[Floats, str]:
    """One side's coordinates, and whether the last is "z", "tvd" or "depth". A depth may stand alone."""
    vertical = next((axis for axis in ("z", "tvd", "depth") if f"{side}_{axis}" in columns), None)
    if vertical is None or (f"{side}_x" not in columns and (vertical != "depth" or f"{side}_y" in columns)):
        raise columns.error(f"it has no column {side}_{'x' if vertical else 'z'}", COLUMNS)
    chosen = [columns[name] for axis in ("x", "y", vertical) if (name := f"{side}_{axis}") in columns]
    points = np.column_stack([column.values() for column in chosen])
    if chosen[-1].name.endswith("md") and len(chosen) > 1:
        stations = distinct_points(points)[0]
        if len(stations) > 1 and 2 * len(distinct_points(stations[:, :-1])[0]) > len(stations):
            cause = f"its {chosen[-1].name} is measured along a hole that is not vertical"
            raise columns.error(cause, f"Add {side}_z; or remove x and y, and give --tx-hole and --rx-hole")
    return points, vertical


def _check_one_survey(columns: Columns, ends: Floats) -> None:
    """Refuse a table that has most of its rays again under another date or survey, as a time-lapse does."""
    for column in (column for column in columns.others if LABELS["survey"][0].match(column.name)):
        surveys = np.unique(column.labels, return_inverse=True)[1]
        if len(ends) and len(distinct_points(np.column_stack([ends, surveys]))[0]) > 1.5 * len(
            distinct_points(ends)[0]
        ):
            raise columns.error(
                f"its column {column.name} names several surveys of the same rays", "Give a file for each"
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
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(columns)
        writer.writerows(["" if value != value else f"{value + 0:.12g}" for value in row] for row in rows)
