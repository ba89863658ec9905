"""An instrument's text header: a label and a value on each line."""

from dataclasses import dataclass
from pathlib import Path

from tuitomo.formats.text import parse_number
from tuitomo.survey.errors import InputError
from tuitomo.survey.words import printable


@dataclass(frozen=True)
class Header:
    """The header of the file at `path`: the value and the line number (from 1) of each label.

    Labels are in capitals, with single spaces.
    """

    path: Path
    values: dict[str, str]
    lines: dict[str, int]

    @classmethod
    def of(cls, path: Path, lines: list[str], separator: str) -> "Header":
        """Parse lines of a label, `separator` and a value. Other lines are ignored."""
        header = cls(path, {}, {})
        for number, line in enumerate(lines, 1):
            label, found, value = line.partition(separator)
            if found and (label := " ".join(printable(label).upper().split())):
                header.values[label] = printable(value)
                header.lines[label] = number
        return header

    def label(self, start: str) -> str:
        """The first label that begins with `start`, as one may end in a unit or a plural; or else `start` itself."""
        return next((label for label in self.values if label.startswith(start)), start)

    def number(self, label: str) -> float | None:
        """A label's value as a number, or None if it is missing or not a number."""
        return parse_number(self.values.get(label, ""))

    def positive(self, label: str) -> float:
        """A label's value, which must be a positive number, or else `InputError` is raised."""
        value = self.number(label)
        if value is None or not 1e-12 < value < 1e12:
            raise self._error(label, "a positive number")
        return value

    def count(self, label: str) -> int:
        """A label's value, which must be a positive whole number, or else `InputError` is raised."""
        if (value := self.positive(label)) % 1:
            raise self._error(label, "a whole number")
        return int(value)

    def _error(self, label: str, wanted: str) -> InputError:
        if label not in self.values:
            return InputError(f"it has no line {label}", "Copy the header from the instrument again", file=self.path)
        cause = f"{label} is '{self.values[label][:30]}'"
        return InputError(cause, f"It must be {wanted}", file=self.path, line=self.lines[label])
