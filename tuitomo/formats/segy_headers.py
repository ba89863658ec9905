"""Positions from the trace headers of SEG-Y and Seismic Unix files. Words go by their first byte, from 1."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from tuitomo.survey.arrays import Floats
from tuitomo.survey.errors import InputError

Words = Callable[[int], Floats]
ELEVATION_SCALAR = 69
COORDINATE_SCALAR = 71
COORDINATE_UNITS = 89
SOURCE_DEPTH = 49
STANDARD = {"tx_x": 73, "tx_y": 77, "tx_z": 45, "rx_x": 81, "rx_y": 85, "rx_z": 41}
DEPTHS = ("tx_depth", "rx_depth")
EXAMPLE = "Give such as tx_depth=49,rx_depth=41*0.01: a position, a word's first byte and perhaps a factor"


class Positions(NamedTuple):
    """Each trace's ends in metres: (n, 3) points, or (n,) depths along the holes. None is not known."""

    tx: Floats | None = None
    rx: Floats | None = None
    tx_depth: Floats | None = None
    rx_depth: Floats | None = None


def read_positions(path: Path, words: Words, starts: set[int], mapping: str | None, metres: float) -> Positions:
    """Read the positions from the standard header words, or from those that the user's `mapping` names.

    `words(byte)` gives one word of every trace, and `starts` are the bytes at which a word begins. A word is
    multiplied by its standard scalar and by `metres`, the file's unit of length, unless the mapping gives a factor.
    Geographic coordinates are not used.
    """

    def scaled(byte: int, factor: float | None = None) -> Floats:
        if factor is not None:
            return words(byte) * factor
        scalar_byte = (
            ELEVATION_SCALAR if 41 <= byte < 69 else COORDINATE_SCALAR if byte in (73, 77, 81, 85, 181, 185) else 0
        )
        scalar = words(scalar_byte) if scalar_byte else np.ones(1)
        return np.asarray(words(byte) * np.maximum(scalar, 1) / np.maximum(-scalar, 1) * metres)

    chosen = {}
    for item in filter(None, re.split(r"[,;\s]+", re.sub(r"\s*([=*])\s*", r"\1", (mapping or "").lower()))):
        match = re.fullmatch(r"(\w+)=(\d{1,3})(?:\*(-?\d*\.?\d+))?", item)
        if not match or match[1] not in (*STANDARD, *DEPTHS) or int(match[2]) not in starts:
            raise InputError(f"'{item}' does not map a position to a header word", EXAMPLE, file=path)
        chosen[match[1]] = scaled(int(match[2]), float(match[3]) if match[3] else None)
    if any(name in chosen for name in DEPTHS):
        return Positions(tx_depth=chosen.get("tx_depth"), rx_depth=chosen.get("rx_depth"))
    if not chosen and np.isin(words(COORDINATE_UNITS), (2, 3, 4)).any():  # arc seconds or degrees
        return Positions()
    values = {name: scaled(byte) for name, byte in STANDARD.items()}
    values["tx_z"] = values["tx_z"] - scaled(SOURCE_DEPTH)
    tx, rx = (np.column_stack([(values | chosen)[f"{side}_{axis}"] for axis in "xyz"]) for side in ("tx", "rx"))
    return Positions(tx, rx) if (tx != rx).any() else Positions()
