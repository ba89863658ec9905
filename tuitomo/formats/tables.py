"""What the traveltime formats share: units, the sign of z, and checks on the result."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from tuitomo.formats.options import ReadOptions
from tuitomo.formats.sheet import NULL_VALUES
from tuitomo.survey.arrays import Floats
from tuitomo.survey.errors import InputError
from tuitomo.survey.table import Table
from tuitomo.survey.units import SECONDS, TimeUnit, likely_time_unit, usual_velocity


def in_space(points: Floats) -> Floats:
    """Turn (n, 2) x and z into (n, 3) points with y = 0. Points that are (n, 3) are returned as they are."""
    return np.insert(points, 1, 0.0, axis=1) if points.shape[1] == 2 else points


def make_table(
    path: Path,
    options: ReadOptions,
    ends: tuple[Floats, Floats],
    time: Floats,
    sd: Floats | None = None,
    *,
    unit: TimeUnit | None = None,
    depth: bool = False,
    notes: Sequence[str] = (),
) -> Table:
    """Build a table, in metres and seconds with z up, from a file's own numbers.

    `unit` and `depth` (z is positive down) are what the file or its format states, and `options` override them. With
    no unit, the one that gives a plausible velocity is taken, with a warning. `notes` join the warnings.
    """
    if not len(time):
        raise InputError("it holds no traveltimes", file=path)
    warnings = list(notes)
    vertical = np.concatenate([points[:, -1] for points in ends])
    if options.depth is None and depth and (vertical <= 0).all() and vertical.any():
        warnings.append("its depths are all negative, and are taken as below 0; --depth takes them as above")
        depth = False
    depth = depth if options.depth is None else options.depth
    tx, rx = (in_space(points) * (1, 1, -1 if depth else 1) + 0.0 for points in ends)
    if not (np.isfinite(tx).all() and np.isfinite(rx).all()):
        raise InputError("a source or receiver has no position", "Fill it in, or remove that ray", file=path)
    time = np.where(np.isfinite(time) & ~np.isin(time, NULL_VALUES), time, np.nan)
    sd = np.full(len(time), np.nan) if sd is None else np.where(np.isfinite(sd) & (sd > 0), sd, np.nan)

    if options.time_unit and unit and options.time_unit != unit:
        warnings.append(f"times are read as {options.time_unit}, as asked, although the file has {unit}")
    unit = options.time_unit or unit
    if unit is None:
        unit = likely_time_unit(Table(tx, rx, time, sd, "s").apparent_velocity, radar=not options.shear)
        if unit is None:
            cause = "it names no time unit, and none gives a velocity that ground has"
            raise InputError(cause, "Check the order of the columns, or give --time-unit", file=path)
        warnings.append(f"it names no time unit; {unit} fits the velocities (--time-unit sets another)")
    heights = np.concatenate([tx[:, 2], rx[:, 2]])
    spans_depth = np.ptp(heights) > 0.3 * np.linalg.norm(np.ptp(np.concatenate([tx, rx]), axis=0))
    if options.depth is None and not depth and spans_depth and 0 <= heights.min() < 0.5 * np.ptp(heights):
        warnings.append(
            "z is taken as elevation, yet it starts near 0 and is never negative; if it is depth, give --depth"
        )
    table = Table(tx, rx, time * SECONDS[unit], sd * SECONDS[unit], unit, tuple(warnings), depth)
    # Seconds are the unit of no survey in particular, so radar in seconds is still radar.
    return replace(table, time_unit="ns") if unit == "s" and usual_velocity(table.apparent_velocity, "ns") else table
