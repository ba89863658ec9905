"""Parsing and formatting lists of distances, as users type them."""

import re
from collections.abc import Sequence

import numpy as np

from tuitomo.formats.text import parse_number
from tuitomo.survey.errors import InputError

MAX_VALUES = 1_000_000  # so that a mistyped step cannot fill the memory


def parse_distances(text: str, what: str) -> list[float]:
    """Read numbers and FIRST:STEP:LAST ranges, as in Matlab, separated by blanks or commas.

    A lone comma is a decimal one, so '2,85' is one number. `what` names a value in the error, as 'a position' does.
    """
    bare = re.sub(r"\s*:\s*", ":", text.strip().strip("[]").strip())
    commas_separate = "." in bare or (bare.count(",") > 1 and not re.search(r"[\s;:]", bare))
    values: list[float] = []
    for item in filter(None, re.split(r"[;,\s]+" if commas_separate else r",?[;\s]+", bare)):
        match [parse_number(word) for word in item.split(":")]:
            case [float(value)]:
                values.append(value)
            case [float(first), float(step), float(last)] if step and 0 <= (last - first) / step < MAX_VALUES - len(
                values
            ):
                count = int((last - first) / step + 1e-6) + 1
                values += (first + step * np.arange(count)).round(9).tolist()
            case _:
                raise InputError(f"'{item}' is not {what}", "Give metres: one number, a list, or FIRST:STEP:LAST")
    return values


def format_distances(values: Sequence[float]) -> str:
    """The text that `parse_distances` reads back: a range, if there are over three evenly spaced values."""
    if len(values) > 3 and (step := values[1] - values[0]) and np.allclose(np.diff(values), step, rtol=0, atol=1e-9):
        return f"{values[0]:.12g}:{step:.9g}:{values[-1]:.12g}"
    return " ".join(f"{value:.12g}" for value in values)


def parse_air_distances(text: str | None) -> list[float]:
    """Read the antenna separations of an air shot, in metres. There must be one at least, and all above 0."""
    distances = parse_distances(text or "", "an air distance")
    if not distances or min(distances) <= 0:
        raise InputError("Air shots need the distance between the antennas, above 0", "Give it with --air-distance")
    return distances


def parse_numbers(text: str, what: str) -> list[int]:
    """Read whole numbers from 1, and ranges of them such as 1-12. `what` names one in the error, as 'a trace' does."""
    numbers = list[int]()
    for item in re.split(r"[,;\s]+", text.strip()):
        match = re.fullmatch(r"([1-9]\d{0,6})(?:[-:]([1-9]\d{0,6}))?", item)
        if not match or not 0 <= int(match[2] or match[1]) - int(match[1]) < MAX_VALUES - len(numbers):
            raise InputError(f"'{item}' is not {what}", "Give numbers from 1, or ranges, as in 1-12,14")
        numbers += range(int(match[1]), int(match[2] or match[1]) + 1)
    return numbers


def format_numbers(numbers: Sequence[int]) -> str:
    """The text that `parse_numbers` reads back, for numbers in rising order."""
    runs = np.split(np.array(numbers), np.flatnonzero(np.diff(numbers) != 1) + 1) if numbers else []
    return ",".join(f"{run[0]}-{run[-1]}" if len(run) > 1 else f"{run[0]}" for run in runs)
