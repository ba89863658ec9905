"""Parsing text tables: rows of numbers under optional title lines, with any separator and decimal mark."""

import csv
import dataclasses
import re
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from tuitomo.formats.text import NUMBER, parse_number, read_lines
from tuitomo.formats.workbook import is_workbook, workbook_lines
from tuitomo.survey.arrays import Floats
from tuitomo.survey.errors import InputError
from tuitomo.survey.words import printable

MISSING = {"", "nan", "na", "n/a", "#n/a", "null", "none", "-"}
HASH = r"#(?!N/A|DIV/0!|VALUE!|REF!|NAME\?|NUM!|NULL!)"  # a spreadsheet's error is a bad value, not a comment
COMMENT = re.compile(rf"\s*\"?({HASH}|%|//|!)")
# A number with thousands marks. Its groups are the mark, any further thousands, and the decimal part.
GROUPED = re.compile(r"[-+]?\d{1,3}([., '’])\d{3}(\1\d{3})*((?!\1)[.,]\d+)?")
# What loggers and survey tools write where they have no reading.
NULL_VALUES = (-999.25, -999.0, -9999.0, -99999.0, -999.99, -9999.25)
MAX_ABS_VALUE = 1e15  # no length or time comes near this, and its square is still finite


class Row(NamedTuple):
    """One line of a file, split into fields. `line` counts from 1."""

    line: int
    fields: list[str]

    @property
    def numeric(self) -> bool:
        """Whether most of the filled fields are numbers, as a row of data may also carry a label or a remark."""
        filled = [field for field in self.fields if field.lower() not in MISSING]
        return 2 * sum(bool(NUMBER.fullmatch(field) or GROUPED.fullmatch(field)) for field in filled) > len(filled)


@dataclass(frozen=True)
class Sheet:
    """A text table. `titles` are the rows above the data, with comment marks removed, and `rows` are the data.

    `notes` gathers what was assumed in reading it, as clauses for warnings.
    """

    path: Path
    titles: list[Row]
    rows: list[Row]
    notes: list[str] = dataclasses.field(default_factory=list)

    @classmethod
    def read(cls, path: Path, narrowest: int = 2) -> "Sheet":
        """Read a text file or a workbook, and parse it as `of` does."""
        if is_workbook(path):
            lines, notes = workbook_lines(path)
            return dataclasses.replace(cls.of(path, lines, narrowest), notes=notes)
        return cls.of(path, read_lines(path), narrowest)

    @classmethod
    def of(cls, path: Path, lines: list[str], narrowest: int = 2) -> "Sheet":
        """Parse lines of text. The data begin at the first row of numbers that has at least `narrowest` fields."""
        titles: list[Row] = []
        rows: list[Row] = []
        found = split_rows(lines)
        first = next(
            (row for row, comment in found if not comment and row.numeric and len(row.fields) >= narrowest), None
        )
        for row, comment in found:
            # A first row of data with bad values in it must not pass for a title.
            alike = first is not None and _is_like(row, first, titles)
            if not rows and (comment or not (row is first or alike)):
                titles.append(row)
            elif not comment and not (titles and row.fields == titles[-1].fields):  # joined files repeat the header
                rows.append(row)
        return cls(path, titles, rows)

    @property
    def width(self) -> int:
        """How many fields most rows have."""
        return Counter(len(row.fields) for row in self.rows).most_common(1)[0][0] if self.rows else 0

    def require_width(self, widths: tuple[int, ...], layout: str) -> None:
        """Raise `InputError` unless all rows have one width, among `widths`. `layout` says what a row should hold."""
        if not self.rows:
            raise InputError("it holds no rows of numbers", f"Each row must hold {layout}", file=self.path)
        usual = self.width
        for row in self.rows:
            if len(row.fields) != usual or usual not in widths:
                raise self.error(row, f"this row has {len(row.fields)} values", f"Each row must hold {layout}")

    def columns(self, *indices: int, optional: bool = False) -> Floats:
        """These columns as a (rows, len(indices)) array. An empty field is NaN if `optional`, and else an error."""
        mark = self._decimal_mark(indices)
        values = [[self._value(row, index, mark, optional) for index in indices] for row in self.rows]
        return np.array(values, dtype=float).reshape(len(self.rows), len(indices))

    def error(self, row: Row, cause: str, remedy: str) -> InputError:
        """An `InputError` that points to this row's line of the file."""
        return InputError(cause, remedy, file=self.path, line=row.line)

    def _decimal_mark(self, indices: tuple[int, ...]) -> str:
        """The file's decimal mark, judged from the numbers in which it cannot be a thousands mark."""
        for row in self.rows:
            for field in row.fields:
                mark = max(".,", key=field.rfind)
                grouped = GROUPED.fullmatch(field)
                if mark in field and (
                    grouped[3] or field.lstrip("+-")[0] == "0" if grouped else NUMBER.fullmatch(field)
                ):
                    return mark
        fields = [field for row in self.rows for index in indices for field in row.fields[index : index + 1]]
        return "," if any("," in field for field in fields) and not any("." in field for field in fields) else "."

    def _value(self, row: Row, index: int, mark: str, optional: bool) -> float:
        field = row.fields[index] if index < len(row.fields) else ""
        if field.lower() in MISSING:
            if optional:
                return np.nan
            raise self.error(row, f"column {index + 1} has no value", "Fill it in, or remove the row")
        if grouped := GROUPED.fullmatch(field):
            if grouped[1] in ".," and grouped[1] != mark and not (grouped[2] or grouped[3]) and field[0] != "0":
                cause = f"'{field}' may have a thousands mark or a decimal mark, as other numbers use '{mark}'"
                raise self.error(row, cause, "Save the file with no thousands marks")
            if grouped[1] != mark and (grouped[1] not in ".," or grouped[2] or grouped[3]):
                field = field.replace(grouped[1], "")
        value = parse_number(field)
        if value is None or abs(value) > MAX_ABS_VALUE:
            cause = f"'{printable(field)[:30]}' in column {index + 1} is not a usable number"
            raise self.error(row, cause, "Correct it, or remove the row")
        return value


def _is_like(row: Row, first: Row, titles: list[Row]) -> bool:
    """Whether a row is as wide as the `first` of numbers, and starts with one, or has one and follows the header."""
    if len(row.fields) != len(first.fields):
        return False
    under_header = row.line == first.line - 1 and bool(titles) and len(titles[-1].fields) == len(row.fields)
    return any(map(NUMBER.fullmatch, row.fields if under_header else row.fields[:1]))


def split_rows(lines: list[str]) -> list[tuple[Row, bool]]:
    """Split each line that is not blank into fields, and say whether it is a comment."""
    separator = _separator(lines)
    rows = []
    for number, line in enumerate(lines, 1):
        if comment := COMMENT.match(line):
            line = line[comment.end() :]
        fields = _split(re.sub(rf"\s{HASH}.*", "", line), separator)
        while fields and not fields[-1]:
            fields.pop()
        if fields:
            rows.append((Row(number, fields), comment is not None))
    return rows


def _split(line: str, separator: str | None) -> list[str]:
    if separator is None or (separator not in line and '"' not in line):
        return [field.strip('"') for field in line.split()]
    try:
        fields = next(csv.reader([line], delimiter=separator, skipinitialspace=True)) if '"' in line else None
    except csv.Error:
        fields = None
    return [field.strip() for field in fields or line.split(separator)]


def _separator(lines: list[str]) -> str | None:
    """The separator that most rows of numbers use, or None for blanks."""
    data = [line for line in lines[:2000] if re.search(r"\d", line) and not COMMENT.match(line)][-200:] or lines[:1]
    votes = Counter(_line_separator(re.sub(r'"[^"]*"', "0", line)) for line in data)
    return votes.most_common(1)[0][0] if votes else None


def _line_separator(line: str) -> str | None:
    if mark := next((mark for mark in ";|" if mark in line), None):
        return mark
    if "\t" in line.strip() and not re.search(r"\d +[-+]?\d|,\t", line):
        return "\t"
    words = line.split()
    decimal_commas = len(words) > 1 and all(NUMBER.fullmatch(word) and word[-1] != "," for word in words if "," in word)
    return "," if "," in line and not decimal_commas else None
