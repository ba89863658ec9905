"""Lists of numbers as users type them."""

import re
from collections.abc import Sequence

import numpy as np

from tuitomo.formats.text import parse_number
from tuitomo.survey.errors import InputError

MOST = 1_000_000


def parse_distances(text: str, what: str) -> list[float]:
    """Numbers and FIRST:STEP:LAST ranges, as in Matlab, divided by blanks or commas. '2,85' is one number."""
    inner = re.sub(r"\s*:\s*", ":", text.strip().strip("[]").strip())
    commas_divide = "." in inner or (inner.count(",") > 1 and not re.search(r"[\s;:]", inner))
    values: list[float] = []
    for item in filter(None, re.split(r"[;,\s]+" if commas_divide else r",?[;\s]+", inner)):
        match [parse_number(word) for word in item.split(":")]:
            case [float(value)]:
                values.append(value)
            case [float(first), float(step), float(last)] if step and 0 <= (last - first) / step < MOST - len(values):
                values += (first + step * np.arange(int((last - first) / step + 1e-6) + 1)).round(9).tolist()
            case _:
                raise InputError(f"'{item}' is not {what}", "Give metres: one number, a list, or FIRST:STEP:LAST")
    return values


def format_distances(values: Sequence[float]) -> str:
    if len(values) > 3 and (step := values[1] - values[0]) and np.allclose(np.diff(values), step, rtol=0, atol=1e-9):
        return f"{values[0]:.12g}:{step:.9g}:{values[-1]:.12g}"
    return " ".join(f"{value:.12g}" for value in values)


def parse_air_distances(text: str | None) -> list[float]:
    if not (distances := parse_distances(text or "", "an air distance")) or min(distances) <= 0:
        raise InputError("Air shots need the distance between the antennas, above 0", "Give it with --air-distance")
    return distances
