"""Finding a table's columns by name, however people spell them and their units."""

import re

from tuitomo.formats.sheet import Sheet
from tuitomo.survey.errors import InputError
from tuitomo.survey.units import TimeUnit

METRES = {"m": 1.0, "metres": 1.0, "meters": 1.0, "cm": 0.01, "mm": 0.001, "ft": 0.3048, "feet": 0.3048}
TIME_UNITS: dict[str, TimeUnit] = {"ns": "ns", "us": "us", "μs": "us", "ms": "ms", "s": "s", "sec": "s"}


def normal_name(text: str) -> str:
    """Normalise a column's name to lower case with underscores: 'Tx X (m)' and 'tx_x' both become 'tx_x'."""
    name = "_".join(re.findall(r"[^\W_]+", text.lower()))
    return name if name.endswith("per_m") else name.removesuffix("_m")


def find_column(sheet: Sheet, pattern: str) -> tuple[int, re.Match[str]] | None:
    """The index and regex match of the column whose whole normalised name matches `pattern`, or None.

    Title rows are searched from the nearest to the data upward. Two matches in one row raise `InputError`.
    """
    for row in reversed(sheet.titles):
        names = [normal_name(field) for field in row.fields]
        found = [(index, match) for index, name in enumerate(names) if (match := re.fullmatch(pattern, name))]
        if len(found) > 1:
            cause = f"columns {found[0][0] + 1} and {found[1][0] + 1} name the same thing"
            raise InputError(cause, "Remove or rename one of them", file=sheet.path, line=row.line)
        if found and len(names) > 1:
            return found[0]
    return None


def check_rows_fit_heading(sheet: Sheet) -> None:
    """Raise `InputError` for a row that is wider than the header.

    Such a row has a stray separator, such as a decimal comma, and would be misread.
    """
    widest = max(len(row.fields) for row in sheet.titles)
    for row in sheet.rows:
        if len(row.fields) > widest:
            cause = f"this row has {len(row.fields)} values under {widest} names"
            raise sheet.error(row, cause, "Look for a decimal comma or a stray separator")
