"""Picks by trace number: a named table, or bh_tomo's list of trace (from 1), time and perhaps sd."""

import re
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

import numpy as np

from tuitomo.formats import table_csv
from tuitomo.formats.headings import LABELS, NUMBERED, QUALIFIERS, Column, Meaning, Schema, read_columns
from tuitomo.formats.options import ReadOptions
from tuitomo.formats.sheet import Sheet
from tuitomo.formats.text import parse_number
from tuitomo.survey.arrays import Floats
from tuitomo.survey.errors import InputError
from tuitomo.survey.picks import Picks
from tuitomo.survey.units import SECONDS, TimeUnit

# What a time counts from: the first sample; the shot; or as in bh_tomo, which for some formats starts a sample earlier.
TimeOrigin = Literal["raw", "traveltime", "bh_tomo"]

LIST = Schema(
    {
        "trace": Meaning(f"trace{NUMBERED}"),
        "channel": Meaning(f"(?:channel|chan|ch){NUMBERED}"),
        "shot": LABELS["shot"][0],
        **table_csv.TIMING,
    },
    ignores=("survey",),  # a trace that is listed twice is refused
    order=("trace", "time", "sd"),
    optional=1,
)


@dataclass(frozen=True)
class PickList:
    """A pick for each row of the `sheet`, with `time` and `sd` in seconds, and NaN where there is none.

    With a `shot`, the `trace` may count within it. The `origin` is None if the file does not say it.
    """

    sheet: Sheet
    trace: Floats
    shot: Floats | None
    time: Floats
    sd: Floats
    origin: TimeOrigin | None


def detect(sheet: Sheet) -> bool:
    """Whether the file names a column trace, or has two or three columns of which the first counts from 1."""
    numbers = map(parse_number, sheet.texts(0))
    counted = sheet.width in (2, 3) and all(number and number >= 1 and not number % 1 for number in numbers)
    return LIST.fits(sheet, "trace", "channel") or counted


def is_numbered(sheet: Sheet) -> bool:
    """Whether its rows name one gather's traces by number. Those of other tables are matched by position.

    The table that `--picks` writes for one gather has both. Its numbers still hold once the holes have been moved.
    """
    if table_csv.IN_SPACE.fits(sheet, "tx_x"):
        is_ours = LIST.fits(sheet, "trace") and LIST.fits(sheet, "raw_time") and not LIST.fits(sheet, "shot")
        return is_ours and not Schema({"gather": LABELS["gather"][0]}).fits(sheet, "gather")
    if table_csv.detect(sheet):  # it has depths, and its traces may be counted within each fan
        numbers = read_columns(sheet, Schema({"trace": LIST.uses["trace"]}, (*LABELS, *QUALIFIERS))).get("trace")
        return numbers is not None and len(set(numbers.texts)) == len(sheet.rows)
    return LIST.fits(sheet, "trace", "channel") or (sheet.width <= 3 and sheet.path.suffix.lower() != ".sgt")


def read(sheet: Sheet, options: ReadOptions) -> PickList:
    """Read the rows of the wave that the options name. Times with no unit are in the options' own, or else in ns."""
    if not sheet.rows:
        raise InputError("it holds no picks", "Each row needs a trace and a time", file=sheet.path)
    schema = replace(LIST, ignores=("survey", "delay")) if LIST.fits(sheet, "raw_time") else LIST
    if (
        not LIST.fits(sheet, *LIST.uses) and sheet.width <= 3 and np.ptp(sheet.widths)
    ):  # rows with an sd and rows without may be mixed
        sheet = replace(
            sheet, rows=[row._replace(fields=[*row.fields, ""][: max(len(row.fields), 3)]) for row in sheet.rows]
        )
    columns = table_csv.of_wave(read_columns(sheet, schema), options.shear)
    trace = (
        columns.need("channel", "trace")
        if "shot" in columns and "channel" in columns
        else columns.need("trace", "channel")
    )
    time = columns.get("raw_time") or columns.need("time")

    def in_seconds(column: Column) -> Column:
        return (
            column
            if column.unit
            else replace(column, size=time.size if time.unit else SECONDS[options.time_unit or "ns"])
        )

    times = table_csv.valid_times(columns, in_seconds(time))
    sd = in_seconds(columns["sd"]).values(optional=True) if "sd" in columns else np.nan * times
    origin: TimeOrigin | None = None
    if "raw_time" in columns:
        origin = "raw"
    elif re.search(table_csv.TRAVELTIME, time.name):
        origin = "traveltime"
    elif not columns.header.fields:
        origin = "bh_tomo"
    labels = set(columns["shot"].texts) if "shot" in columns else {""}
    is_remark = len(labels) == 1 and parse_number(min(labels)) is None
    shot = None if is_remark else columns["shot"].values()
    return PickList(columns.sheet, trace.values(), shot, times, np.where(sd > 0, sd, np.nan), origin)


def write(path: Path, picks: Picks, unit: TimeUnit, start: float) -> None:
    """Write the number, time and sd of each picked trace, in `unit`. An unknown sd is written as 0.

    `start` is the time in seconds that bh_tomo gives the first sample.
    """
    rows = np.column_stack(
        [np.arange(len(picks)) + 1, (picks.time + start) / SECONDS[unit], np.nan_to_num(picks.sd) / SECONDS[unit]]
    )
    np.savetxt(path, rows[picks.picked], "%d %.9g %.6g")
