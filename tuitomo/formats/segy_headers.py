"""Positions from the trace headers of SEG-Y and Seismic Unix files. Words go by their first byte, from 1."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from tuitomo.formats.options import ReadOptions
from tuitomo.formats.segy_layout import LONG_WORDS, SHORT_WORDS
from tuitomo.survey.arrays import Floats
from tuitomo.survey.errors import InputError

Words = Callable[[int], Floats]
ELEVATION_SCALAR = 69
COORDINATE_SCALAR = 71
COORDINATE_UNITS = 89
SOURCE_DEPTH = 49
STANDARD = {"tx_x": 73, "tx_y": 77, "tx_z": 45, "rx_x": 81, "rx_y": 85, "rx_z": 41}
DEPTHS = ("tx_depth", "rx_depth")
EXAMPLE = "Give such as tx_depth=49,rx_depth=37*0.01: a position, a word's first byte and perhaps a factor"


class Positions(NamedTuple):
    """Each trace's ends in metres: (n, 3) points, or (n,) depths along the holes. None is not known."""

    tx: Floats | None = None
    rx: Floats | None = None
    tx_depth: Floats | None = None
    rx_depth: Floats | None = None


def with_scalar(values: Floats, scalar: Floats) -> Floats:
    """Apply SEG-Y's kind of scalar: a positive one multiplies, a negative one divides, and 0 is 1."""
    return np.asarray(values * np.maximum(scalar, 1) / np.maximum(-scalar, 1))


def read_positions(path: Path, words: Words, options: ReadOptions, metres: float, notes: list[str]) -> Positions:
    """Read the positions from the standard header words, or from those that the user's `options.headers` names.

    `words(byte)` gives one word of every trace. A word is multiplied by its standard scalar, or by the factor that the
    user gives in its place, and by `metres`, the file's unit of length. What is left unused is added to `notes`.
    """

    def scaled(byte: int, factor: float | None = None) -> Floats:
        if factor is not None:
            return words(byte) * factor * metres
        scalar_byte = (
            ELEVATION_SCALAR if 41 <= byte < 69 else COORDINATE_SCALAR if byte in (73, 77, 81, 85, 181, 185) else 0
        )
        return with_scalar(words(byte), words(scalar_byte) if scalar_byte else np.ones(1)) * metres

    chosen = {}
    mapping = re.sub(r"\s*([=*])\s*", r"\1", (options.headers or "").lower())
    for item in filter(None, re.split(r"[,;\s]+", mapping)):
        match = re.fullmatch(r"(\w+)=(\d{1,3})(?:\*(-?\d*\.?\d+))?", item)
        if not match or match[1] not in (*STANDARD, *DEPTHS) or int(match[2]) not in (*LONG_WORDS, *SHORT_WORDS):
            raise InputError(f"'{item}' does not map a position to a header word", EXAMPLE, file=path)
        chosen[match[1]] = scaled(int(match[2]), float(match[3]) if match[3] else None)
    if "*" in mapping and metres != 1:
        notes.append("its lengths are in feet (byte 3255), and are converted after the factor in --headers")
    if any(name in chosen for name in DEPTHS):
        return Positions(tx_depth=chosen.get("tx_depth"), rx_depth=chosen.get("rx_depth"))
    if not chosen and np.isin(words(COORDINATE_UNITS), (2, 3, 4)).any():
        notes.append("its coordinates are angles on the globe (byte 89), and are not used")
        return Positions()

    values = {name: scaled(byte) for name, byte in STANDARD.items()}
    if options.depth:
        values |= {name: -values[name] for name in ("tx_z", "rx_z")}
        chosen |= {name: -chosen[name] for name in ("tx_z", "rx_z") if name in chosen}
    values["tx_z"] = values["tx_z"] - scaled(SOURCE_DEPTH)
    tx, rx = (np.column_stack([(values | chosen)[f"{side}_{axis}"] for axis in "xyz"]) + 0.0 for side in ("tx", "rx"))
    return Positions(tx, rx) if (tx != rx).any() else Positions()
