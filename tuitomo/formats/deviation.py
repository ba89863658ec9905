"""A hole's deviation survey: depth, azimuth and inclination, a station a row."""

from typing import Literal

import numpy as np

from tuitomo.formats.headings import DEGREES, DEPTH, LABELS, METRES, TVD, Meaning, Schema, read_columns
from tuitomo.formats.sheet import Sheet
from tuitomo.survey.arrays import Floats
from tuitomo.survey.borehole import Borehole, surveyed_hole
from tuitomo.survey.errors import InputError

DipSign = Literal["up", "down"]

AZIMUTH = "(?:az|azi|azm|azim|azimuth|bearing|direction|trend)"
SURVEY = Schema(
    {
        "depth": Meaning(f"{DEPTH}|distance", METRES),
        "azimuth": Meaning(f"(?:true_|grid_|hole_)?{AZIMUTH}|{AZIMUTH}_(?:true|grid)|hazi", DEGREES),
        "magnetic azimuth": Meaning(f"mag(?:netic)?_?{AZIMUTH}|{AZIMUTH}_?mag(?:netic)?", DEGREES),
        "inclination": Meaning("inc|incl|inclin|inclination|tilt|zenith|dev|devi|deviation|dip|plunge", DEGREES),
        "tvd": Meaning(TVD, METRES),  # so that it cannot pass for the depth along the hole
        "hole": LABELS["hole"][0],
    },
    ignores=("survey", "shot"),
    order=("depth", "azimuth", "inclination"),
)
# A hole that is nearer the horizontal than this may as well go up as down, so the convention that was assumed is told.
SHALLOW_DEGREES = 45.0
MAX_BEND_DEGREES = 45.0


def read(
    sheet: Sheet, name: str, collar: Floats, positive_dip: DipSign | None = None, declination: float | None = None
) -> Borehole:
    """Read the survey of the hole with this `name`, which starts at `collar`. What was assumed is in its warnings.

    Named columns may come in any order. An inclination is measured from straight down, and a dip from the horizontal;
    `positive_dip` says which way that is positive. The `declination`, in degrees east, is added to the azimuths.
    """
    path = sheet.path
    columns = read_columns(sheet, SURVEY).of_hole(name)
    sheet = columns.sheet
    north = ["azimuth", "magnetic azimuth"][:: 1 if declination is None else -1]
    if declination is None and "magnetic azimuth" in columns and "azimuth" not in columns:
        raise columns.error("its azimuths are magnetic", "Give --declination, or 0 if y is magnetic north")
    chosen = columns.need("depth"), columns.need(*north), columns.need("inclination")
    depth, azimuth, angle = (column.values(optional=True) for column in chosen)

    for values, word in ((depth, "depth"), (azimuth, "azimuth"), (angle, "inclination")):
        if np.isnan(values).all():
            raise InputError(
                f"it has no {word} at any station", "Each row needs depth, azimuth and inclination", file=path
            )
    known = np.isfinite(depth + angle)
    if gaps := np.count_nonzero(~known | np.isnan(azimuth)):
        sheet.notes.append(f"{gaps} stations lack a reading, and follow their neighbours")
    rows = [row for row, keep in zip(sheet.rows, known, strict=True) if keep]
    if not rows:
        raise InputError("no station has both a depth and an inclination", "Fill them in", file=path)
    depth, azimuth, angle = (values[known] for values in (depth, _filled(azimuth), angle))
    if (depth <= 0).all() and (np.diff(depth) < 0).all() and depth.any():
        sheet.notes.append("its depths are negative, and are taken as distances along the hole")
        depth = -depth

    is_dip = chosen[2].name in ("dip", "plunge")
    if positive_dip and not is_dip:
        raise InputError(
            "it has no column dip, so --positive-dip has no effect", "Rename its angle, or leave that out", file=path
        )
    inclination = _from_dip(angle, positive_dip, sheet.notes) if is_dip else angle
    if not is_dip and np.median(inclination) > 90 - SHALLOW_DEGREES:
        sheet.notes.append(
            f"its inclination of {np.median(inclination):.0f}° is taken from straight down; "
            "if it is from the horizontal, name the column dip"
        )

    bend = np.abs(np.diff(inclination, prepend=inclination[0]))
    for wrong, cause, remedy in (
        (
            np.diff(depth, prepend=-1e-9) <= 0,
            "this depth is not below the one before",
            "List the stations from the collar down",
        ),
        (np.abs(azimuth) > 360, "this azimuth is beyond 360°", "Correct it, or leave it blank"),
        (
            is_dip & (np.abs(angle) > 90),
            "this dip is beyond 90°",
            "Measure it from the horizontal, or name the column inclination",
        ),
        (
            (inclination < 0) | (inclination > 180),
            "this inclination is not from 0 to 180",
            "Measure it from straight down, or name the column dip",
        ),
        (
            bend > MAX_BEND_DEGREES,
            f"the hole bends by more than {MAX_BEND_DEGREES:g}° here",
            "Check the order of the columns",
        ),
        (np.full(1, depth.max() <= 0), "the hole has no length", "Add its deepest station"),
    ):
        if wrong.any():
            raise sheet.error(rows[int(np.argmax(wrong))], cause, remedy)
    return Borehole(surveyed_hole(collar, depth, azimuth + (declination or 0), inclination).path, tuple(sheet.notes))


def _filled(azimuth: Floats) -> Floats:
    """Return the azimuths with each NaN replaced by the nearest reading, as in steel casing a compass gives none."""
    known = np.flatnonzero(np.isfinite(azimuth))
    nearest = np.rint(np.interp(np.arange(len(azimuth)), known, np.arange(len(known)))).astype(int)
    return np.asarray(azimuth[known[nearest]])


def _from_dip(dip: Floats, positive: DipSign | None, notes: list[str]) -> Floats:
    """Return inclinations from straight down. Unless told, negative dips go down; or with none, positive ones."""
    if positive is None:
        positive = "up" if (dip < 0).any() else "down"
        if positive == "down" and 0 < np.median(dip) < SHALLOW_DEGREES:
            notes.append("its positive dips are taken as downward. Does the hole go up? Then give --positive-dip up")
        elif positive == "up" and (dip > 0).any():
            notes.append("its dips have both signs, and positive is taken as upward; else give --positive-dip down")
    return 90 + dip if positive == "up" else 90 - dip
