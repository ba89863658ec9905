"""A hole's deviation survey: depth, azimuth and inclination, a station a row."""

from pathlib import Path

import numpy as np

from tuitomo.formats.headings import find_column
from tuitomo.formats.sheet import Sheet
from tuitomo.survey.arrays import Floats
from tuitomo.survey.borehole import Borehole, surveyed_hole

DEGREES = "(?:_deg|_degrees)?"


def read(path: Path, collar: Floats) -> Borehole:
    """Read a deviation survey, in metres and degrees, as the hole that starts at the point `collar`.

    Named columns may come in any order. One named dip is measured down from the horizontal, with either sign.
    """
    sheet = Sheet.read(path)
    named = [
        find_column(sheet, name)
        for name in (
            "depth|md|measured_depth",
            f"(?:az|azi|azimuth){DEGREES}",
            f"(inc|incl|inclination|tilt|dip){DEGREES}",
        )
    ]
    if not all(named):
        sheet.require_width((3,), "depth, azimuth and inclination")
    depth, azimuth, angle = sheet.columns(*([column[0] for column in named if column] if all(named) else range(3))).T
    inclination = 90 - np.abs(angle) if named[2] and named[2][1][1] == "dip" else angle
    for wrong, cause, remedy in (
        (
            np.diff(depth, prepend=-1e-9) <= 0,
            "this depth is not below the one before",
            "List the stations from the collar down",
        ),
        (
            (inclination < 0) | (inclination > 180),
            "this inclination is not from 0 to 180",
            "Measure it from straight down, or name the column dip",
        ),
        (
            np.abs(np.diff(inclination, prepend=inclination[:1])) > 45,
            "the hole bends by more than 45° here",
            "Check the order of the columns",
        ),
        (np.full(1, depth.max(initial=0) <= 0), "the hole has no length", "Add its deepest station"),
    ):
        if wrong.any() and sheet.rows:
            raise sheet.error(sheet.rows[int(np.argmax(wrong))], cause, remedy)
    sheet.require_width((sheet.width,), "depth, azimuth and inclination")
    return surveyed_hole(collar, depth, azimuth, inclination)
