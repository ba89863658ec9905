"""What a table's columns mean. Each kind of input declares a `Schema`, and `read_columns` holds a sheet to it."""

import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from tuitomo.formats.sheet import NULL_VALUES, Row, Sheet
from tuitomo.formats.text import parse_number
from tuitomo.survey.arrays import Floats
from tuitomo.survey.errors import InputError
from tuitomo.survey.units import SECONDS, TimeUnit
from tuitomo.survey.words import printable

Units = Mapping[str, float]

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

DATUMS = "bgs|bgl|btoc|asl|amsl|msl|aod"  # that may follow a unit of length: below ground, above sea level

IN_BRACKETS = re.compile(r"[(\[].*[)\]]")
# A title line that states the unit of all lengths, such as "Depths in feet" or "Units: ft".
FEET_IN_TITLE = re.compile(r"(?i)\b(?:in|units?\W*)\s*(?:ft|feet)\b")


@dataclass(frozen=True)
class Meaning:
    """What a column may mean: a pattern of its names, as `normal_name` spells them, and the units that may follow."""

    names: str
    units: Units = field(default_factory=dict)

    def match(self, heading: str) -> re.Match[str] | None:
        """The `name` and the `unit` of a normalised heading, if it has this meaning."""
        unit = f"_(?:in_|per_)?(?P<unit>{'|'.join(self.units) or '$^'})"
        return re.fullmatch(f"(?P<name>{self.names})(?:{unit}(?:_(?:{DATUMS}))?)?", heading)


NUMBERED = "(?:_?(?:id|no|nr|num|number|name))?"
HOLES = "(?:hole|bore_?hole|drill_?hole|bh|dh|well|tube)"
DEPTH = "depth|dept|md|measured_depth|meas_depth|hole_depth|ahd|(?:depth_md|md_depth)"
TVD = "tvd|(?:true_)?vertical_depth|depth_tvd|tvd_depth"
SD = "sd|std|st_?dev|std_?dev|std_?err|standard_(?:deviation|error)|sigma|err|error|uncertainty"
TIME_OF_DAY = re.compile(r"[ T]\d\d?:\d\d.*")

# The columns that would change what the others mean, and what is said of a table that has one and cannot use it.
# A label that is the same in every row changes nothing.
LABELS = {
    "hole": (Meaning(f"(?:[a-z]+_|[tr]x)?{HOLES}(?:_?(?:[tr]x|src|rec))?{NUMBERED}"), "holes"),
    "shot": (Meaning(f"(?:shot|shot_?point|sp|ffid|(?:field_)?record|file|fan|source){NUMBERED}"), "shots"),
    "gather": (Meaning(f"(?:gather|mog|panel|line){NUMBERED}"), "gathers"),
    "survey": (Meaning(f"(?:survey|epoch|(?:survey_)?date){NUMBERED}"), "surveys"),
}
QUALIFIERS = {
    "wave": (Meaning("wave|wave_type|phase"), "Keep the rows of one wave, and remove that column"),
    "valid": (Meaning("valid|use|used|active|keep|include"), "Remove the rows that are not wanted, and that column"),
    "dead": (Meaning("dead|bad|skip|exclude|rejected"), "Remove the rows that are not wanted, and that column"),
    "unit": (Meaning("(?:[a-z]+_)?units?"), "Put the unit in the heading, as in time_ms, and remove that column"),
    "delay": (
        Meaning("t0|t_zero|time_zero|(?:[a-z]+_)?delay|statics?|(?:time_)?(?:correction|shift)", TIMES),
        "Apply it to the times if they need it, and remove that column",
    ),
}


@dataclass(frozen=True)
class Schema:
    """The columns of one kind of input.

    `uses` are those that its reader takes, and `ignores` names the `LABELS` and `QUALIFIERS` that cannot change its
    meaning. `order` is that of a table with no known headings, whose last `optional` columns may be absent.
    """

    uses: Mapping[str, Meaning]
    ignores: tuple[str, ...] = ()
    order: tuple[str, ...] = ()
    optional: int = 0

    def fits(self, sheet: Sheet, *meanings: str) -> bool:
        """Whether the sheet's header has a column with any of these meanings."""
        return any(self.uses[meaning].match(name) for name in _header(sheet, self).fields for meaning in meanings)


@dataclass(frozen=True, eq=False)
class Column:
    """One column of a sheet. `name` is its heading without its `unit`, which is empty if it states none.

    `size` converts its values to metres, degrees or seconds.
    """

    sheet: Sheet
    index: int
    name: str
    unit: str = ""
    size: float = 1.0

    @property
    def texts(self) -> Sequence[str]:
        """Its fields as they are written."""
        return self.sheet.texts(self.index)

    @property
    def labels(self) -> list[str]:
        """Its fields as the names of groups of rows. A date has lost its time of day."""
        return [TIME_OF_DAY.sub("", text) for text in self.texts]

    def values(self, optional: bool = False) -> Floats:
        """Its converted values. If `optional`, empty fields and null values are NaN; else an empty one is refused."""
        values = self.sheet.columns(self.index, optional=optional)[:, 0]
        return np.where(optional & np.isin(values, NULL_VALUES), np.nan, values) * self.size


def normal_name(text: str) -> str:
    """Normalise a heading to lower case with underscores: 'Tx X (m)' becomes 'tx_x_m', and 'Vp m/s' 'vp_m_per_s'."""
    text = unicodedata.normalize("NFKC", text).lower().replace("°", " deg ").replace("%", " percent ")
    text = re.sub(r"(?<![a-z])(k?m|ft)[ .·]?([mnuμ]?s)\^?[-−]1\b", r"\1/\2", text)
    text = re.sub(r"(?<![a-z])([fm])ps$|\b([fm])ps\b", r"\1\2/s", text)
    return "_".join(re.findall(r"[^\W_]+", re.sub(r"(?<=\w)/(?=\w)", " per ", text)))


def shown_names(names: Iterable[str]) -> str:
    """Return names as a short list for a message."""
    text = printable(", ".join(names))
    return text if len(text) <= 70 else text[:67] + "..."


def headers(sheet: Sheet) -> list[Row]:
    """Return the title rows that may name the columns, from the nearest to the data upward, with normalised names.

    A unit in brackets belongs to the name before it, and a row of units to the names above it.
    """
    rows = list[Row]()
    for row in sheet.titles:
        fields = list[str]()
        for text in row.fields:
            if fields and (IN_BRACKETS.fullmatch(text) or text == "#") and not IN_BRACKETS.fullmatch(row.fields[0]):
                fields[-1] += " " + text
            else:
                fields.append(text)
        names = [normal_name(text) for text in fields]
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
    """Whether these are a row of units. Two of length, angle or time are enough, whatever the others are."""
    units = METRES.keys() | DEGREES.keys() | TIMES.keys()
    known = [not units.isdisjoint(name.split("_per_")) for name in names if name]
    return sum(known) >= max(min(len(known), 2), 1)


def _header(sheet: Sheet, schema: Schema) -> Row:
    """The title row that names the columns, or else an empty row.

    It is the one with the most known names. One with less than two must be as wide as the data, or it is only a title.
    """
    known = [
        (sum(any(meaning.match(name) for meaning in schema.uses.values()) for name in row.fields), row)
        for row in headers(sheet)
    ]
    least = 2 if sheet.spaced else 1
    possible = [
        (count, row)
        for count, row in known
        if count > 1 or len(row.fields) == sheet.width or (count >= least and len(row.fields) > sheet.width)
    ]
    return max(possible, key=lambda pair: pair[0], default=(0, Row(0, [])))[1]


class Columns(dict[str, Column]):
    """A sheet's columns by their meaning. `others` are those that have a heading, and none of the schema's meanings."""

    def __init__(self, sheet: Sheet, header: Row) -> None:
        self.sheet = sheet
        self.header = header
        self.others = list[Column]()

    def need(self, *meanings: str) -> Column:
        """The column with the first of these meanings that there is. If there is none, the file is refused."""
        if found := next((self[meaning] for meaning in meanings if meaning in self), None):
            return found
        cause = f"it has no column {meanings[0]}, among {shown_names(self.header.fields) or 'its headings'}"
        raise self.error(cause, f"Name one of its columns {meanings[0]}, with its unit")

    def error(self, cause: str, remedy: str) -> InputError:
        """An `InputError` that points to the header's line."""
        return InputError(cause, remedy, file=self.sheet.path, line=self.header.line or None)

    def select(self, rows: Iterable[bool]) -> "Columns":
        """The same columns with only these rows."""
        sheet = replace(self.sheet, rows=[row for row, kept in zip(self.sheet.rows, rows, strict=True) if kept])
        chosen = Columns(sheet, self.header)
        chosen.update({meaning: replace(column, sheet=sheet) for meaning, column in self.items()})
        chosen.others = [replace(column, sheet=sheet) for column in self.others]
        return chosen

    def of_hole(self, name: str | None) -> "Columns":
        """The rows of the hole with this name, where a column `hole` lists several. A blank repeats the name above."""
        labels = list[str]()
        for text in self["hole"].texts if "hole" in self else ():
            labels.append(normal_name(text).replace("_", "") or "".join(labels[-1:]))
        if len(set(labels)) < 2:
            return self
        if (wanted := normal_name(name or "").replace("_", "")) not in labels:
            cause = f"it holds several holes ({shown_names(dict.fromkeys(filter(None, self['hole'].texts)))})"
            raise self.error(cause, "Give it to `tuitomo hole` under one of those names")
        return self.select(label == wanted for label in labels)


def read_columns(sheet: Sheet, schema: Schema) -> Columns:
    """Find the meaning of each of a sheet's columns, and refuse whatever could be misread.

    That is two columns of one meaning, a unit that is not known, rows that do not fit the header, and a column that
    would change the meaning of the others but that this kind of input cannot use.
    """
    columns = Columns(sheet, _header(sheet, schema))
    metres = METRES["ft"] if any(FEET_IN_TITLE.search(" ".join(row.fields)) for row in sheet.titles) else 1.0

    def column(index: int, name: str, unit: str, units: Units) -> Column:
        return Column(sheet, index, name, unit, units.get(unit, metres if units is METRES else 1.0))

    for index, heading in enumerate(columns.header.fields):
        matches = ((meaning, match) for meaning, its in schema.uses.items() if (match := its.match(heading)))
        meaning, match = next(matches, ("", None))
        if match is None:
            columns.others.append(Column(sheet, index, heading))
            continue
        found = column(index, match["name"], match["unit"] or "", schema.uses[meaning].units)
        first = columns.setdefault(meaning, found)
        if first is not found and (first.size, first.texts) != (found.size, found.texts):
            cause = f"columns {first.index + 1} and {index + 1} name the same thing"
            raise columns.error(cause, "Remove or rename one of them")
    _check_rows(columns)
    for other in columns.others:
        _check_unused(other, columns, schema)

    if schema.order and _is_in_usual_order(columns, schema):
        layout = ", ".join(schema.order)
        if not columns:
            sheet.require_width(tuple(len(schema.order) - absent for absent in range(schema.optional + 1)), layout)
        headings = [*columns.header.fields, *[""] * len(schema.order)]
        for index, meaning in enumerate(schema.order[: len(columns.header.fields) or sheet.width]):
            if any(index == known.index for known in columns.values()):
                continue
            units = schema.uses[meaning].units
            unit = max((unit for unit in units if f"_{headings[index]}".endswith(f"_{unit}")), key=len, default="")
            columns[meaning] = column(index, headings[index].removesuffix(f"_{unit}"), unit, units)
        if columns.others:
            unknown = shown_names(other.name for other in columns.others)
            sheet.notes.append(f"its headings ({unknown}) are not known, so the columns are taken as {layout}")
        columns.others = []
    return columns


def _is_in_usual_order(columns: Columns, schema: Schema) -> bool:
    """Whether the columns may be taken in the schema's order: none is known, or all but one are and stand in it."""
    if not columns:
        return True
    places = [schema.order.index(meaning) if meaning in schema.order else -1 for meaning in columns]
    required = len(schema.order) - schema.optional
    in_place = places == [column.index for column in columns.values()]
    return in_place and len(columns.others) == 1 and columns.others[0].index < required


def _check_rows(columns: Columns) -> None:
    """Refuse rows whose values may stand under the wrong headings."""
    sheet = columns.sheet
    count = len(columns.header.fields)
    if not columns or not sheet.rows:
        return
    widths = sheet.widths
    cause = f"this row has {widths[np.argmax(widths > count)]} values under {count} names"
    sheet.refuse(widths > count, cause, "Look for a decimal comma or a stray separator")
    last = max(column.index for column in columns.values())
    if sheet.spaced and widths.max() < count and any(other.index < last for other in columns.others):
        cause = f"its header has {count} words for {widths.max()} columns"
        raise columns.error(cause, "Join the words of each heading with _, or separate the columns with commas")


def qualifies(meaning: str, column: Column) -> bool:
    """Whether a column that is named as one of the `QUALIFIERS` also holds such values. A geological unit does not."""
    texts = set(column.texts) - {""}
    if meaning == "unit":
        return any(_are_units([normal_name(text)]) for text in texts)
    if meaning == "wave" and column.name == "phase":
        return any(text[0].isalpha() for text in texts)
    return any(parse_number(text) != 0 for text in texts)


def _check_unused(column: Column, columns: Columns, schema: Schema) -> None:
    """Refuse a column that the schema does not use, if it may change what the others mean."""
    name = printable(column.name)
    for meaning, (label, plural) in LABELS.items():
        if meaning not in schema.ignores and label.match(name):
            groups = len(set(column.labels) - {""})
            if groups > 1 and (meaning == "hole" or groups < len(column.texts)):  # or else it only counts the rows
                raise columns.error(f"its column {name} names several {plural}", "Give a file for each of them")
    for meaning, (qualifier, remedy) in QUALIFIERS.items():
        if meaning not in schema.ignores and qualifier.match(name) and qualifies(meaning, column):
            raise columns.error(f"its column {name} may change what the others mean", remedy)
    words = name.replace("_per_", "_").split("_")
    for meaning, its in schema.uses.items():
        # Where the plain name is absent, a known name and one more word is most likely in a unit that is not known.
        # So is one with more words after its unit.
        stems = (its.match("_".join(words[:-count])) for count in (1, 2))
        doubtful = [stem and (stem["unit"] or (not count and words[-1].isalpha())) for count, stem in enumerate(stems)]
        if columns and its.units and meaning not in columns and any(doubtful):
            usual = "m, cm, mm or ft" if its.units is METRES else "deg or rad" if its.units is DEGREES else ""
            raise columns.error(f"the unit of its column {name} is not known", f"Use {usual or 'ns, us, ms or s'}")
