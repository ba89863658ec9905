"""A borehole's path: x, y and elevation, a point a row."""

from pathlib import Path

import numpy as np

from tuitomo.formats.files import write_text
from tuitomo.formats.headings import find_column
from tuitomo.formats.options import ReadOptions
from tuitomo.formats.sheet import Sheet
from tuitomo.survey.borehole import Borehole
from tuitomo.survey.errors import InputError

NAMES = ("x|east|easting", "y|north|northing", "z|elev|elevation")


def detect(path: Path, _head: bytes) -> bool:
    """Whether the file is a hole's path, by its suffix .xyz."""
    return path.suffix.lower() == ".xyz"  # three columns of numbers could be anything


def read(path: Path, _options: ReadOptions) -> Borehole:
    """Read a path in metres, from the collar down. Named columns may come in any order; repeated points are dropped."""
    sheet = Sheet.read(path)
    named = [column[0] for name in NAMES if (column := find_column(sheet, name))]
    if len(named) < 3:
        sheet.require_width((3,), "x, y and elevation")
    points = sheet.columns(*(named if len(named) == 3 else range(3)))
    points = points[np.append(True, np.diff(points, axis=0).any(axis=1))[: len(points)]]
    if len(points) < 2:
        raise InputError("a hole needs two different points", "Give at least the collar and the bottom", file=path)
    return Borehole(points)


def write(path: Path, hole: Borehole) -> None:
    """Write a hole's path, with x, y and elevation to a tenth of a millimetre."""
    write_text(path, "".join(f"{x:.4f} {y:.4f} {z:.4f}\n" for x, y, z in hole.path))
