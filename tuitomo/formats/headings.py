"""The one reader of column headings and their units, for tables, holes, deviation surveys and logs."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from tuitomo.formats.sheet import Row, Sheet
from tuitomo.survey.arrays import Floats
from tuitomo.survey.errors import InputError
from tuitomo.survey.units import SECONDS, TimeUnit
from tuitomo.survey.words import printable

# The size of each unit, by its spellings: in metres, in degrees, and in seconds.
METRES = (
    dict.fromkeys(("m", "metre", "metres", "meter", "meters", "masl", "mbgl", "mbgs"), 1.0)
    | dict.fromkeys(("ft", "feet", "foot", "f"), 0.3048)
    | dict.fromkeys(("in", "inch", "inches"), 0.0254)
    | dict.fromkeys(("cm", "centimeters", "centimetres"), 0.01)
    | {"mm": 0.001, "km": 1000.0, "yd": 0.9144, "usft": 1200 / 3937, "ftus": 1200 / 3937}
)
DEGREES = (
    dict.fromkeys(("deg", "degs", "degree", "degrees"), 1.0)
    | dict.fromkeys(("rad", "radians"), 57.29577951308232)
    | dict.fromkeys(("gon", "gons"), 0.9)
)
TIME_UNITS: dict[str, TimeUnit] = {"ns": "ns", "nsec": "ns", "us": "us", "μs": "us", "usec": "us", "μsec": "us"}
TIME_UNITS |= {"ms": "ms", "msec": "ms", "s": "s", "sec": "s", "seconds": "s"}
TIMES = {spelling: SECONDS[unit] for spelling, unit in TIME_UNITS.items()}

IN_BRACKETS = re.compile(r"[(\[].*[)\]]")
# A title line that states the unit of all lengths, such as "Depths in feet" or "Units: ft".
FEET_IN_TITLE = re.compile(r"(?i)\b(?:in|units?\W*)\s*(?:ft|feet)\b")


@dataclass(frozen=True)
class Column:
    """A column that was found by its heading. `name` is that without its `unit`, which is empty if it states none.

    `size` converts its values to metres, degrees or seconds.
    """

    index: int
    name: str
    unit: str
    size: float

    def values(self, sheet: Sheet, optional: bool = False) -> Floats:
        """Return the column's converted values. An empty field is NaN if `optional`, and else an error."""
        return sheet.columns(self.index, optional=optional)[:, 0] * self.size


def normal_name(text: str) -> str:
    """Normalise a heading to lower case with underscores: 'Tx X (m)' becomes 'tx_x_m', and 'Vp m/s' 'vp_m_per_s'."""
    text = re.sub(r"(?<=\w)/(?=\w)", " per ", text.lower().replace("°", " deg "))
    return "_".join(re.findall(r"[^\W_]+", text))


def headers(sheet: Sheet) -> list[Row]:
    """Return the title rows that may name the columns, from the nearest to the data upward, with normalised names.

    A unit in brackets belongs to the name before it, and a row of units to the names above it.
    """
    rows = list[Row]()
    for row in sheet.titles:
        fields = list[str]()
        for field in row.fields:
            if fields and IN_BRACKETS.fullmatch(field) and not IN_BRACKETS.fullmatch(row.fields[0]):
                fields[-1] += " " + field
            else:
                fields.append(field)
        names = [normal_name(field) for field in fields]
        if rows and len(names) <= len(rows[-1].fields) and _are_units(names):
            above = rows.pop()
            units = names + [""] * len(above.fields)
            joined = [
                name if name.endswith(f"_{unit}") else f"{name}_{unit}".strip("_")
                for name, unit in zip(above.fields, units, strict=False)
            ]
            rows.append(Row(above.line, joined))
        elif len(names) > 1 and any(names):
            rows.append(Row(row.line, names))
    return rows[::-1]


def _are_units(names: list[str]) -> bool:
    units = METRES.keys() | DEGREES.keys() | TIMES.keys()
    filled = [name for name in names if name]
    return bool(filled) and all(set(name.split("_per_")) <= units for name in filled)


def find_column(sheet: Sheet, pattern: str, units: Mapping[str, float] | None = None) -> Column | None:
    """Return the column whose name matches `pattern`, perhaps followed by one of these `units`; or None.

    A length with no unit is in metres, unless a title line speaks of feet. Two matches in one row are refused.
    """
    units = units or {}
    whole = re.compile(rf"(?P<name>{pattern})(?:_(?:in_|per_)?(?P<unit>{'|'.join(units) or '$^'}))?")
    for row in headers(sheet):
        found = [(index, match) for index, name in enumerate(row.fields) if (match := whole.fullmatch(name))]
        if len(found) > 1:
            cause = f"columns {found[0][0] + 1} and {found[1][0] + 1} name the same thing"
            raise InputError(cause, "Remove or rename one of them", file=sheet.path, line=row.line)
        if found:
            index, match = found[0]
            unstated = default_metres(sheet) if units is METRES else 1.0
            return Column(index, match["name"], match["unit"] or "", units.get(match["unit"], unstated))
    return None


def default_metres(sheet: Sheet) -> float:
    """Return the size in metres of lengths whose headings state no unit: a foot if a title line says so, else 1."""
    return METRES["ft"] if any(FEET_IN_TITLE.search(" ".join(row.fields)) for row in sheet.titles) else 1.0


def find_columns(sheet: Sheet, wanted: Mapping[str, tuple[str, Mapping[str, float]]]) -> list[Column]:
    """Return all the `wanted` columns, each given under a word for it as a pattern and its units.

    With no heading that is known, they are taken to be the only columns, in that order, and any header is noted.
    A header that is understood in part is refused, since the order may then be another.
    """
    found = {word: find_column(sheet, *spec) for word, spec in wanted.items()}
    if all(found.values()):
        return [column for column in found.values() if column]
    order = ", ".join(wanted)
    header = next((row for row in headers(sheet) if any(found.values()) or len(row.fields) == sheet.width), None)
    if header and any(found.values()):
        missing = next(word for word, column in found.items() if not column)
        cause = f"none of its headings ({shown_names(header.fields)}) is known as {missing}, in a known unit"
        raise InputError(cause, f"Name the columns {order}", file=sheet.path, line=header.line)

    sheet.require_width((len(wanted),), order)
    columns = []
    for index, (word, (_, units)) in enumerate(wanted.items()):
        unit = header.fields[index].rpartition("_")[2] if header and "_" in header.fields[index] else ""
        columns.append(
            Column(
                index, word, unit * (unit in units), units.get(unit, default_metres(sheet) if units is METRES else 1.0)
            )
        )
    if header:
        sheet.notes.append(
            f"its headings ({shown_names(header.fields)}) are not known, so the columns are taken as {order}"
        )
    return columns


def shown_names(names: Iterable[str]) -> str:
    """Return names as a short list for a message."""
    text = printable(", ".join(names))
    return text if len(text) <= 70 else text[:67] + "..."


def check_rows_fit_heading(sheet: Sheet) -> None:
    """Raise `InputError` for a row that is wider than the header.

    Such a row has a stray separator, such as a decimal comma, and would be misread.
    """
    widest = max((len(row.fields) for row in sheet.titles), default=sheet.width)
    for row in sheet.rows:
        if len(row.fields) > widest:
            cause = f"this row has {len(row.fields)} values under {widest} names"
            raise sheet.error(row, cause, "Look for a decimal comma or a stray separator")
