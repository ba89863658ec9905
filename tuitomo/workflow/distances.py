"""Lists of distances as users type them."""

import re

import numpy as np

from tuitomo.formats.text import parse_number
from tuitomo.survey.errors import InputError

MOST = 100_000


def parse_distances(text: str, what: str) -> list[float]:
    """One number, numbers divided by blanks, or FIRST:STEP:LAST as in Matlab."""
    inner = text.strip().strip("[]")
    commas_divide = inner.count(",") > 1 or ("," in inner and "." in inner)
    words = (
        inner.split(":")
        if ":" in inner
        else re.split(r"[;\s]+|,\s+" if " " in inner or not commas_divide else ",", inner)
    )
    numbers = [number for word in words if (number := parse_number(word.rstrip(","))) is not None]
    if len(numbers) == len(words) and ":" not in inner:
        return numbers
    if len(numbers) == len(words) == 3 and numbers[1] and 0 <= (steps := (numbers[2] - numbers[0]) / numbers[1]) < MOST:
        return list((numbers[0] + numbers[1] * np.arange(int(steps + 1e-6) + 1)).round(9).tolist())
    raise InputError(f"'{text}' is not {what}", "Give metres: one number, a list, or FIRST:STEP:LAST")
