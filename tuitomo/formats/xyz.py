"""A borehole's path: x, y and elevation, a point a row."""

from pathlib import Path

import numpy as np

from tuitomo.formats.files import write_text
from tuitomo.formats.headings import METRES, check_rows_fit_heading, find_columns
from tuitomo.formats.options import ReadOptions
from tuitomo.formats.sheet import NULL_VALUES, Sheet
from tuitomo.survey.borehole import Borehole
from tuitomo.survey.errors import InputError

COLUMNS = {
    "x": ("x|e|east|easting", METRES),
    "y": ("y|n|north|northing", METRES),
    "elevation": ("z|elev|elevation|rl|altitude|height|depth|tvd", METRES),
}


def detect(path: Path, _head: bytes) -> bool:
    """Whether the file is a hole's path, by its suffix .xyz."""
    return path.suffix.lower() == ".xyz"  # three columns of numbers could be anything


def read(path: Path, _options: ReadOptions) -> Borehole:
    """Read a path from the collar down. Named columns may come in any order; repeated points are dropped."""
    sheet = Sheet.read(path)
    columns = find_columns(sheet, COLUMNS)
    check_rows_fit_heading(sheet)
    points = np.column_stack([column.values(sheet) for column in columns])
    if columns[2].name in ("depth", "tvd") and (points[:, 2] > 0).any():
        sheet.notes.append("its depths are taken as below elevation 0")
        points[:, 2] *= -1
    if (null := np.isin(points[:, 2], NULL_VALUES)).any():
        raise sheet.error(sheet.rows[np.argmax(null)], "this point has a null value", "Remove the row")
    points = points[np.append(True, np.diff(points, axis=0).any(axis=1))[: len(points)]]
    if len(points) < 2:
        raise InputError("a hole needs two different points", "Give at least the collar and the bottom", file=path)
    return Borehole(points, tuple(sheet.notes))


def write(path: Path, hole: Borehole) -> None:
    """Write a hole's path, with x, y and elevation to a tenth of a millimetre."""
    write_text(path, "".join(f"{x:.4f} {y:.4f} {z:.4f}\n" for x, y, z in hole.path))
