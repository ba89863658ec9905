"""Positions from the trace headers of SEG-Y and Seismic Unix files. Words go by their first byte, from 1."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np

from tuitomo.formats.options import ReadOptions
from tuitomo.survey.arrays import Floats
from tuitomo.survey.errors import InputError

Words = Mapping[int, Floats]
ELEVATION_SCALAR = 69
COORDINATE_SCALAR = 71
COORDINATE_UNITS = 89
SOURCE_DEPTH = 49
STANDARD = {"tx_x": 73, "tx_y": 77, "tx_z": 45, "rx_x": 81, "rx_y": 85, "rx_z": 41}
DEPTHS = ("tx_depth", "rx_depth")
EXAMPLE = "Give such as tx_depth=49,rx_depth=37*0.01: a position, a word's first byte and perhaps a factor"
MAX_REACH = 1e4  # metres: no hole is deeper, and no ray longer


class Positions(NamedTuple):
    """Each trace's ends in metres: (n, 3) points, or (n,) depths along the holes. None is not known."""

    tx: Floats | None = None
    rx: Floats | None = None
    tx_depth: Floats | None = None
    rx_depth: Floats | None = None

    @property
    def reach(self) -> float:
        """The largest depth, elevation or length of a ray, in metres."""
        sizes = [depth for depth in (self.tx_depth, self.rx_depth) if depth is not None]
        if self.tx is not None and self.rx is not None:
            sizes += [self.tx[:, 2], self.rx - self.tx]
        return max((float(np.abs(size).max()) for size in sizes), default=0.0)


def with_scalar(values: Floats, scalar: Floats) -> Floats:
    """Apply SEG-Y's kind of scalar: a positive one multiplies, a negative one divides, and 0 is 1."""
    return np.asarray(values * np.maximum(scalar, 1) / np.maximum(-scalar, 1))


def mapped_words(path: Path, options: ReadOptions) -> dict[str, tuple[int, float | None]]:
    """What the user's `options.headers` gives, by name: a word and any factor, or for `format` a sample code."""
    mapped = {}
    for item in filter(None, re.split(r"[,;\s]+", re.sub(r"\s*([=*])\s*", r"\1", (options.headers or "").lower()))):
        match = re.fullmatch(r"(\w+)=(\d{1,3})(?:\*(-?\d*\.?\d+))?", item)
        if not match or match[1] not in (*STANDARD, *DEPTHS, "format"):
            raise InputError(f"'{item}' does not map a position to a header word", EXAMPLE, file=path)
        mapped[match[1]] = int(match[2]), float(match[3]) if match[3] else None
    return mapped


def read_positions(path: Path, words: Words, options: ReadOptions, metres: float, notes: list[str]) -> Positions:
    """Read the positions from the standard header words, or from those that the user's `options.headers` names.

    A word is multiplied by its standard scalar, or by the factor that the user gives in its place, and by `metres`, the
    file's unit of length. Words that give no possible positions as integers, and do as floats, are read as floats.
    """
    mapped = {name: source for name, source in mapped_words(path, options).items() if name != "format"}
    for name, (byte, factor) in mapped.items():
        if byte not in words:
            raise InputError(f"'{name}={byte}' does not map a position to a header word", EXAMPLE, file=path)
        if factor is not None and metres != 1:
            notes.append(f"its lengths are in feet (byte 3255), so {name} is converted after its factor")
    if not mapped and np.isin(words[COORDINATE_UNITS], (2, 3, 4)).any():
        notes.append("its coordinates are angles on the globe (byte 89), and are not used")
        return Positions()

    positions = _positions(words, mapped, metres, bool(options.depth))
    if positions.reach > MAX_REACH:
        as_floats = _positions(
            {byte: _as_float(values) for byte, values in words.items()}, mapped, metres, bool(options.depth)
        )
        if as_floats.reach <= MAX_REACH:
            notes.append("its positions are stored as floating-point numbers, against the standard, and are read so")
            return as_floats
    return positions


def _as_float(values: Floats) -> Floats:
    """A word read as an IEEE float, if that is a length in every trace; and otherwise as it is."""
    floats = values.astype(np.int32).view(np.float32).astype(float)
    return floats if ((floats == 0) | ((np.abs(floats) > 1e-6) & (np.abs(floats) < 1e8))).all() else values


def _positions(words: Words, mapped: Mapping[str, tuple[int, float | None]], metres: float, depth: bool) -> Positions:
    def scaled(byte: int, factor: float | None = None) -> Floats:
        if factor is not None:
            return words[byte] * factor * metres
        scalar_byte = (
            ELEVATION_SCALAR if 41 <= byte < 69 else COORDINATE_SCALAR if byte in (73, 77, 81, 85, 181, 185) else 0
        )
        return with_scalar(words[byte], words.get(scalar_byte, np.ones(1))) * metres

    chosen = {name: scaled(*source) for name, source in mapped.items()}
    if any(name in chosen for name in DEPTHS):
        return Positions(tx_depth=chosen.get("tx_depth"), rx_depth=chosen.get("rx_depth"))
    values = {name: scaled(byte) for name, byte in STANDARD.items()}
    if depth:
        values |= {name: -values[name] for name in ("tx_z", "rx_z")}
        chosen |= {name: -chosen[name] for name in ("tx_z", "rx_z") if name in chosen}
    values["tx_z"] = values["tx_z"] - scaled(SOURCE_DEPTH)
    tx, rx = (np.column_stack([(values | chosen)[f"{side}_{axis}"] for axis in "xyz"]) + 0.0 for side in ("tx", "rx"))
    return Positions(tx, rx) if (tx != rx).any() else Positions()
