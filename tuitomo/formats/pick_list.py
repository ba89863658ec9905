"""Picks as bh_tomo exchanges them: trace (from 1), raw time and perhaps its sd, in the gather's time unit."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from tuitomo.formats.files import write_text
from tuitomo.formats.headings import TIME_UNITS, TIMES, find_column
from tuitomo.formats.options import ReadOptions
from tuitomo.formats.sheet import Sheet
from tuitomo.formats.table_csv import SD, TIME
from tuitomo.formats.text import decode, parse_number, split_lines
from tuitomo.survey.arrays import Floats
from tuitomo.survey.errors import InputError
from tuitomo.survey.picks import Picks, Status
from tuitomo.survey.units import SECONDS, TimeUnit

MAX_TRACE_NUMBER = 10_000_000  # keeps one absurd number in a file from allocating huge arrays


def detect(path: Path, head: bytes) -> bool:
    """Whether the file has two or three columns, of which the first holds whole numbers from 1."""
    lines = split_lines(decode(head))
    sheet = Sheet.of(path, lines[:-1] or lines)
    numbers = [parse_number(row.fields[0]) for row in sheet.rows]
    return sheet.width in (2, 3) and all(number and number >= 1 and not number % 1 for number in numbers)


def is_numbered(path: Path) -> bool:
    """Whether its rows name one gather's traces by number. Those of other tables are matched by position."""
    sheet = Sheet.read(path)
    named = find_column(sheet, "trace(?:_no|_number)?") and not find_column(sheet, "gather")
    return bool(named) or (sheet.width <= 3 and path.suffix.lower() not in (".sgt", ".mat"))


def read_alone(path: Path, options: ReadOptions) -> Picks:
    """Read picks, as manual ones, with no gather to check them against. Times are in ns unless stated otherwise."""
    traces = int(min(Sheet.read(path).columns(0).max(initial=1), MAX_TRACE_NUMBER))
    time, sd = read(path, traces, np.inf, options.time_unit or "ns")
    return Picks.empty(traces).with_times(np.ones(traces, bool), time, sd, Status.MANUAL)


def read(path: Path, traces: int, duration: float, unit: TimeUnit) -> tuple[Floats, Floats]:
    """Read the time and sd, in seconds, of each of a gather's `traces`; NaN where the file has none.

    Columns may also be named, as in the table that `--picks` writes. A negative time means no pick, and one later
    than `duration` (s) is refused.
    """
    sheet = Sheet.read(path)
    number_column = find_column(sheet, "trace(?:_no|_number)?")
    time_column = find_column(sheet, "raw_time", TIMES) or find_column(sheet, TIME, TIMES)
    if number_column and time_column:
        sd_column = find_column(sheet, SD, TIMES)
        columns = number_column.index, time_column.index, sd_column.index if sd_column else None
        unit = TIME_UNITS.get(time_column.unit, unit)
        sd_unit = TIME_UNITS.get(sd_column.unit if sd_column else "", unit)
    elif (number_column and number_column.index) or (time_column and time_column.index != 1):
        raise InputError("only some of its headings are known", "Name the columns trace, time and sd", file=path)
    else:
        unit = sd_unit = TIME_UNITS.get(time_column.unit if time_column else "", unit)
        pairs = replace(
            sheet, rows=[row._replace(fields=[*row.fields, "", ""][: max(len(row.fields), 3)]) for row in sheet.rows]
        )
        pairs.require_width((3,), "a trace number, a time and perhaps its sd")
        columns = 0, 1, 2
    numbers = sheet.columns(columns[0])[:, 0]
    times = sheet.columns(columns[1], optional=True)[:, 0] * SECONDS[unit]
    sds = times * np.nan if columns[2] is None else sheet.columns(columns[2], optional=True)[:, 0] * SECONDS[sd_unit]

    time = np.full(traces, np.nan)
    sd = np.full(traces, np.nan)
    seen = set()
    for row, number, value, row_sd in zip(sheet.rows, numbers, times, sds, strict=True):
        if number % 1 or not 1 <= number <= traces:
            raise sheet.error(row, f"there is no trace {number:g}", f"This gather's traces run from 1 to {traces}")
        if number in seen:
            raise sheet.error(row, f"trace {number:g} is listed twice", "Keep one of its rows")
        if value > duration:
            cause = f"{value / SECONDS[unit]:g} {unit} is after the end of the trace"
            raise sheet.error(row, cause, f"Give times in {unit} from the first sample")
        seen.add(number)
        if value >= 0:
            time[int(number) - 1] = value
            sd[int(number) - 1] = row_sd if row_sd > 0 else np.nan
    return time, sd


def write(path: Path, picks: Picks, unit: TimeUnit) -> None:
    """Write the number, raw time and sd of each picked trace, in `unit`. An unknown sd is written as 0."""
    time = picks.time / SECONDS[unit]
    sd = np.nan_to_num(picks.sd / SECONDS[unit])
    write_text(path, "".join(f"{n + 1} {time[n]:.9g} {sd[n]:.6g}\n" for n in np.flatnonzero(picks.picked)))
