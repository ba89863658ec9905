"""A borehole's path: x, y and elevation, a point a row."""

from pathlib import Path

import numpy as np

from tuitomo.formats.headings import DEPTH, LABELS, METRES, TVD, Columns, Meaning, Schema, read_columns
from tuitomo.formats.options import ReadOptions
from tuitomo.formats.sheet import NULL_VALUES, Sheet
from tuitomo.survey.arrays import Floats
from tuitomo.survey.borehole import Borehole
from tuitomo.survey.errors import InputError

PATH = Schema(
    {
        "x": Meaning("x|e|east|easting", METRES),
        "y": Meaning("y|n|north|northing", METRES),
        "elevation": Meaning("z|elev|elevation|rl|altitude|height", METRES),
        "depth": Meaning(DEPTH, METRES),
        "tvd": Meaning(TVD, METRES),
        "hole": LABELS["hole"][0],
    },
    order=("x", "y", "elevation"),
)
# How far a stated depth may be from the one that the points give: as a share for bends, and in metres for rounding.
DEPTH_TOLERANCE = 0.01, 0.05


def detect(sheet: Sheet) -> bool:
    """Whether the file is a hole's path, by its suffix .xyz."""
    return sheet.path.suffix.lower() == ".xyz"  # three columns of numbers could be anything


def read(sheet: Sheet, options: ReadOptions) -> Borehole:
    """Read a path from the collar down. Named columns may come in any order; repeated points are dropped.

    A path that starts at some depth, as under a casing, is continued straight up to the collar.
    """
    columns = read_columns(sheet, PATH).of_hole(options.hole)
    # A depth that stands alone is vertical, unless its name says that it is measured along the hole.
    alone = ["depth"] if "depth" in columns and columns["depth"].name in ("depth", "dept") else []
    vertical = columns.need("elevation", "tvd", *alone)
    points = np.column_stack([column.values() for column in (columns.need("x"), columns.need("y"), vertical)])
    columns.sheet.refuse(
        np.isin(points[:, 2] / vertical.size, NULL_VALUES), "this point has a null value", "Remove the row"
    )
    if "elevation" not in columns and (points[:, 2] > 0).any():
        sheet.notes.append("its depths are taken as below the collar")
        points[:, 2] *= -1

    is_new = np.append(True, np.diff(points, axis=0).any(axis=1))[: len(points)]
    if is_new.sum() < 2:
        raise InputError(
            "a hole needs two different points", "Give at least the collar and the bottom", file=sheet.path
        )
    hole = Borehole(points[is_new])
    if above := _length_above(hole, columns.select(is_new)):
        sheet.notes.append(f"it starts {above:.4g} m down the hole, and is continued straight up to the collar")
        hole = Borehole(np.vstack([hole.locate(np.array([-above])), hole.path]))
    return Borehole(hole.path, tuple(sheet.notes))


def _length_above(hole: Borehole, columns: Columns) -> float:
    """The length of hole above the first point, by a column of depths, which may be along the hole or vertical."""
    if not (column := columns.get("depth") or columns.get("tvd")):
        return 0.0
    stated: Floats = np.abs(column.values())
    drop = hole.path[0, 2] - hole.path[:, 2]
    if "depth" in columns and np.allclose(stated - stated[0], hole.depths, *DEPTH_TOLERANCE):
        return float(stated[0])
    if np.allclose(stated - stated[0], drop, *DEPTH_TOLERANCE) and drop[1] > 0:
        return float(stated[0] * hole.depths[1] / drop[1])
    cause = f"its {column.name} spans {stated[-1] - stated[0]:.4g} m, but its points span {hole.length:.4g} m"
    raise columns.error(cause, "Check the units of its columns")


def write(path: Path, hole: Borehole) -> None:
    """Write a hole's path, with x, y and elevation to a tenth of a millimetre."""
    np.savetxt(path, hole.path, "%.4f")
