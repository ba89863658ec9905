"""A table as cells of text: rows of data under optional titles, with any separator and decimal mark."""

import csv
import dataclasses
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from itertools import zip_longest
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from tuitomo.formats.text import NUMBER, parse_number
from tuitomo.survey import capacity
from tuitomo.survey.arrays import Floats, Ints, Mask
from tuitomo.survey.errors import InputError
from tuitomo.survey.words import printable

MISSING = {"", "nan", "na", "n/a", "#n/a", "null", "none", "-"}
HASH = r"#(?!N/A|DIV/0!|VALUE!|REF!|NAME\?|NUM!|NULL!)"  # a spreadsheet's error is a bad value, not a comment
COMMENT = re.compile(rf"\s*\"?({HASH}|%|//|!)")
# A comment after the last number of a line. That number is its group.
REMARK = re.compile(rf"(?<![^\s,;|])([-+]?[\d.]+(?:[eE][-+]?\d+)?|\S*[\d.](?=\s))\s*{HASH}[^\"]*$")
# A number with thousands marks. Its groups are the mark, any further thousands, and the decimal part.
GROUPED = re.compile(r"[-+−]?\d{1,3}([.,\s'’])\d{3}(\1\d{3})*((?!\1)[.,]\d+)?")
# What loggers and survey tools write where they have no reading.
NULL_VALUES = (-999.25, -999.0, -9999.0, -99999.0, -999.99, -9999.25)
MAX_ABS_VALUE = 1e15  # no length or time comes near this, and its square is still finite
SAMPLE_LINES = 2000  # from which the layout of a file is judged


class Row(NamedTuple):
    """One line of a file, split into fields. `line` counts from 1. A comment has lost its mark."""

    line: int
    fields: list[str]
    comment: bool = False

    @property
    def numbers(self) -> int:
        """How many of its fields are numbers."""
        return sum(bool(NUMBER.fullmatch(field) or GROUPED.fullmatch(field)) for field in self.fields)

    @property
    def numeric(self) -> bool:
        """Whether most of the filled fields are numbers, as a row of data may also carry a label or a remark."""
        return 2 * self.numbers > sum(field.lower() not in MISSING for field in self.fields)


@dataclass(frozen=True)
class PlainRows(Sequence[Row]):
    """Many lines that hold nothing but numbers, from line `first` on. numpy has read their `values` all at once."""

    lines: list[str]
    first: int
    separator: str | None
    values: Floats

    def __len__(self) -> int:
        return len(self.lines)

    def __getitem__(self, at: Any) -> Any:
        return Row(self.first + at, [field.strip() for field in self.lines[at].split(self.separator)])


@dataclass(frozen=True)
class Sheet:
    """A table from text, a workbook or a LAS file. `titles` are the rows above the data, and `rows` are the data.

    `notes` gathers what was assumed in reading it, as clauses for warnings.
    """

    path: Path
    titles: list[Row]
    rows: Sequence[Row]
    notes: list[str] = dataclasses.field(default_factory=list)
    whole: Sequence[Row] = ()  # every row and comment, for formats of several tables; of `PlainRows`, the first
    spaced: bool = False  # blanks separate its fields, so a heading of two words looks like two
    descriptions: Sequence[str] = ()  # of each column, where the file has them

    @classmethod
    def of_lines(cls, path: Path, lines: list[str]) -> "Sheet":
        """Parse lines of text. Too many rows are refused before they are parsed."""
        separator = _separator(lines[:SAMPLE_LINES])
        if len(lines) > min(SAMPLE_LINES, capacity.MAX_TRACES):
            top = cls.of_rows(path, _split_rows(path, lines[:SAMPLE_LINES], separator))
            first = top.rows[0].line if top.rows else 1
            data = lines[first - 1 :]
            if len(data) > capacity.MAX_TRACES:
                capacity.check_count(path, sum(line.lstrip(" \t,;")[:1] not in "#%" for line in data), "rays or rows")
            with suppress(ValueError):
                values = np.loadtxt(data, comments=None, delimiter=separator, ndmin=2) if top.rows else np.zeros(0)
                if len(values) == len(data) and (np.abs(values) <= MAX_ABS_VALUE).all():
                    return dataclasses.replace(
                        top, rows=PlainRows(data, first, separator, values), spaced=not separator
                    )
        return dataclasses.replace(cls.of_rows(path, _split_rows(path, lines, separator)), spaced=not separator)

    @classmethod
    def of_rows(cls, path: Path, whole: list[Row]) -> "Sheet":
        """Tell the titles from the data. Joined files repeat the header, and those repeats are passed over."""
        start = _first_of_data(whole[:SAMPLE_LINES])
        header = whole[start - 1].fields if start else None
        rows = [row for row in whole[start:] if not row.comment and row.fields != header]
        return cls(path, whole[:start], rows, whole=whole)

    @classmethod
    def of_columns(cls, path: Path, columns: Mapping[str, Floats]) -> "Sheet":
        """A sheet of named arrays of one size, from a binary file, so that its names are read as any headings are."""
        rows = zip(*(column.ravel().tolist() for column in columns.values()), strict=True)
        return cls(path, [Row(0, list(columns))], [Row(at, list(map(repr, row))) for at, row in enumerate(rows, 1)])

    @cached_property
    def widths(self) -> Ints:
        """How many fields each row has."""
        if isinstance(self.rows, PlainRows):
            return np.full(*self.rows.values.shape)
        return np.array([len(row.fields) for row in self.rows], int)

    @property
    def width(self) -> int:
        """How many fields most rows have."""
        return int(np.bincount(self.widths, minlength=1).argmax())

    def require_width(self, widths: tuple[int, ...], layout: str) -> None:
        """Raise `InputError` unless all rows have one width, among `widths`. `layout` says what a row should hold."""
        if not self.rows:
            raise InputError("it holds no rows of numbers", f"Each row must hold {layout}", file=self.path)
        wrong = (self.widths != self.width) | (self.width not in widths)
        self.refuse(wrong, f"this row has {self.widths[wrong.argmax()]} values", f"Each row must hold {layout}")

    def texts(self, index: int) -> Sequence[str]:
        """One column's fields, with an empty one for each row that ends before it."""
        return self._by_column[index] if index < len(self._by_column) else [""] * len(self.rows)

    def columns(self, *indices: int, optional: bool = False) -> Floats:
        """These columns as a (rows, len(indices)) array. An empty field is NaN if `optional`, and else an error."""
        return np.column_stack([self._column(index, optional) for index in indices])

    def error(self, row: Row, cause: str, remedy: str) -> InputError:
        """An `InputError` that points to this row's line of the file."""
        return InputError(cause, remedy, file=self.path, line=row.line)

    def refuse(self, wrong: Mask, cause: str, remedy: str) -> None:
        """Raise `InputError` at the first row that is `wrong`, if any."""
        if wrong.any():
            raise self.error(self.rows[int(np.argmax(wrong))], cause, remedy)

    @cached_property
    def _by_column(self) -> list[tuple[str, ...]]:
        return list(zip_longest(*(row.fields for row in self.rows), fillvalue=""))

    def _column(self, index: int, optional: bool) -> Floats:
        """Convert a column at once where it is plain, and field by field where it is not."""
        if isinstance(self.rows, PlainRows) and index < self.width:
            return self.rows.values[:, index]
        fields = self.texts(index)
        values = np.full(len(fields), np.nan)
        joined = "\n".join(fields)
        if "_" not in joined and ("." if self._decimal_mark == "," else ",") not in joined:
            with suppress(ValueError):
                values[:] = [float(field or "nan") for field in joined.replace(",", ".").split("\n")]
        for at in np.flatnonzero(~(np.abs(values) <= MAX_ABS_VALUE)).tolist():
            values[at] = self._value(self.rows[at], fields[at], index, optional)
        return values

    @cached_property
    def _decimal_mark(self) -> str:
        """The file's decimal mark, judged from the numbers in which it cannot be a thousands mark."""
        marks = set[str]()
        for field in (field for row in self.rows for field in row.fields if "." in field or "," in field):
            mark = max(".,", key=field.rfind)
            if grouped := GROUPED.fullmatch(field):
                if grouped[3] or field.lstrip("+-−")[0] == "0":
                    return mark
                marks |= set() if grouped[2] else {mark}
            elif NUMBER.fullmatch(field):
                return mark
        return "," if marks == {","} else "."

    def _value(self, row: Row, field: str, index: int, optional: bool) -> float:
        mark = self._decimal_mark
        if field.lower() in MISSING:
            if optional:
                return np.nan
            raise self.error(row, f"column {index + 1} has no value", "Fill it in, or remove the row")
        if field.startswith("="):
            cause = f"the formula in column {index + 1} has no stored value"
            raise self.error(row, cause, "Open the workbook in a spreadsheet, and save it")
        if grouped := GROUPED.fullmatch(field):
            if grouped[1] in ".," and grouped[1] != mark and not (grouped[2] or grouped[3]) and field[0] != "0":
                cause = f"'{field}' may have a thousands mark or a decimal mark, as other numbers use '{mark}'"
                raise self.error(row, cause, "Save the file with no thousands marks")
            if grouped[1] not in ".," or grouped[2] or grouped[3]:
                field = field.replace(grouped[1], "")
        value = parse_number(field)
        if value is None or abs(value) > MAX_ABS_VALUE:
            cause = f"'{printable(field)[:30]}' in column {index + 1} is not a usable number"
            raise self.error(row, cause, "Correct it, or remove the row")
        return value


def _first_of_data(rows: list[Row]) -> int:
    """The index of the first row of data, or the number of rows if there is none.

    It is the first with about as many numbers as most have, or a row just above that with gaps or bad values in it,
    which must not pass for a title.
    """
    shapes = Counter((row.numbers, len(row.fields)) for row in rows[-100:] if row.numbers and not row.comment)
    if not shapes:
        return len(rows)
    numbers, width = max(shapes, key=lambda shape: (shapes[shape], shape))

    def is_data(row: Row) -> bool:
        enough = row.numeric and row.numbers >= min(numbers // 2 + 1, 4)
        return not row.comment and (enough or (row.numbers, len(row.fields)) == (numbers, width))

    start = top = next(at for at, row in enumerate(rows) if is_data(row))
    while top and not (row := rows[top - 1]).comment and row.numbers:
        if len(row.fields) != width and not (row.numeric and row.numbers > 1):
            break
        top -= 1
        under_header = top and not rows[top - 1].numbers and len(rows[top - 1].fields) >= width
        if under_header or (len(row.fields) == width and NUMBER.fullmatch(row.fields[0])):
            start = top
    return start


def _split_rows(path: Path, lines: list[str], separator: str | None) -> list[Row]:
    """Split each line that is not blank into fields. A quoted field may run over several lines."""
    comments = {at: mark.end() for at, line in enumerate(lines) if (mark := COMMENT.match(line))}
    lines = [REMARK.sub(r"\1", line) if "#" in line else line for line in lines]
    for at, end in comments.items():
        lines[at] = lines[at][end:].replace('"', "")
    if separator is None:
        lines = [" ".join(line.split()) for line in lines]

    reader = csv.reader(lines, delimiter=separator or " ", skipinitialspace=True)
    rows = []
    line = 0  # the last that has been read
    try:
        for cells in reader:
            if reader.line_num > line + 1 and max(cell.count(separator or " ") for cell in cells) >= len(cells) - 1:
                raise csv.Error  # the quote has swallowed a row
            fields = cells[0].split() if len(cells) == 1 else list(map(str.strip, cells))
            while fields and not fields[-1]:
                fields.pop()
            if fields:
                rows.append(Row(line + 1, fields, line in comments))
            line = reader.line_num
    except csv.Error:
        raise InputError("a quote on this line is not closed", "Remove it", file=path, line=line + 1) from None
    return rows


def _separator(lines: list[str]) -> str | None:
    """The separator that most rows of numbers use, or None for blanks."""
    data = [line for line in lines if re.search(r"\d", line) and not COMMENT.match(line)][-200:] or lines[:1]
    votes = Counter(_line_separator(re.sub(r'"[^"]*"', "0", REMARK.sub(r"\1", line))) for line in data[::-1])
    return votes.most_common(1)[0][0] if votes else None


def _line_separator(line: str) -> str | None:
    if mark := next((mark for mark in ";|" if mark in line), None):
        return mark
    if "\t" in line.strip() and not re.search(r"\d +[-+]?\d|,\t", line):
        return "\t"
    words = line.split()
    decimal_commas = len(words) > 1 and all(NUMBER.fullmatch(word) and word[-1] != "," for word in words if "," in word)
    return "," if "," in line and not decimal_commas else None
