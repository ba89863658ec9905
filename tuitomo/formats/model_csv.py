"""A model as a row a cell: the centre's x, y and z, and velocity_m_per_ns (or _us, _ms, _s)."""

from pathlib import Path

import numpy as np

from tuitomo.formats.headings import TIME_UNITS, check_rows_fit_heading, find_column
from tuitomo.formats.options import ReadOptions
from tuitomo.formats.sheet import Sheet
from tuitomo.formats.table_csv import write_columns
from tuitomo.formats.tables import in_space
from tuitomo.formats.text import decode, split_lines
from tuitomo.survey.arrays import Floats, Ints
from tuitomo.survey.errors import InputError
from tuitomo.survey.grid import Grid
from tuitomo.survey.plane import Plane
from tuitomo.survey.tomogram import Tomogram
from tuitomo.survey.units import SECONDS, likely_time_unit

VELOCITY = rf"(?:velocity|vel|v)(?:_m(?:_per)?_({'|'.join(TIME_UNITS)}))?"
COLUMNS = "The header needs x, z and velocity_m_per_ns (or _us, _ms, _s)"


def detect(path: Path, head: bytes) -> bool:
    sheet = Sheet.of(path, split_lines(decode(head)), 3)
    return bool(find_column(sheet, "x") and find_column(sheet, VELOCITY))


def read(path: Path, options: ReadOptions) -> Tomogram:
    sheet = Sheet.read(path, 3)
    x, y, z, speed = (find_column(sheet, name) for name in ("x", "y", "z|elevation|depth", VELOCITY))
    if not (x and z and speed and sheet.rows):
        raise InputError("it is not a velocity model", COLUMNS, file=path)
    check_rows_fit_heading(sheet)
    points = in_space(sheet.columns(*(column[0] for column in (x, y, z) if column)))
    points[:, 2] *= -1 if z[1][0] == "depth" or options.depth else 1
    values = sheet.columns(speed[0])[:, 0]
    if values.min() <= 0:
        raise sheet.error(sheet.rows[int(np.argmin(values))], "this velocity is not positive", "Correct it")
    unit = TIME_UNITS.get(speed[1][1]) or likely_time_unit(float(np.median(values)), options.time_unit)
    if unit is None:
        raise InputError("it names no unit, and none gives a velocity that ground has", COLUMNS, file=path)

    plane = Plane.fit(points)
    (ix, x0, dx), (iz, z0, dz) = (_axis(path, along) for along in plane.project(points).T)
    dx, dz = dx or dz, dz or dx
    grid = Grid(x0 - dx / 2, z0 - dz / 2, dx, dz, int(ix.max()) + 1, int(iz.max()) + 1)
    if not dx or not grid.size == len(values) == len(np.unique(ix * grid.nz + iz)):
        cause = f"its {len(values)} rows do not fill a flat grid of {grid.nx} by {grid.nz} cells once each"
        raise InputError(cause, "Give one row for each cell of a regular section", file=path)
    velocity = np.empty(grid.shape)
    velocity[ix, iz] = values / SECONDS[unit]
    return Tomogram(plane, grid, velocity, unit)


def _axis(path: Path, positions: Floats) -> tuple[Ints, float, float]:
    """Each centre's index along one axis, the first centre, and the step; rounding in the file is fitted out."""
    ordered = np.sort(positions)
    gaps = np.diff(ordered)
    if not len(gaps) or gaps.max() < 1e-6:
        return np.zeros(len(positions), int), float(ordered[0]), 0.0
    index = np.searchsorted(ordered[1:][gaps > gaps.max() / 4], positions, side="right")
    step, first = np.polyfit(index, positions, 1)
    if np.abs(first + step * index - positions).max() > 0.05 * step:
        raise InputError("its cells are not evenly spaced", "Resample the model on a regular grid", file=path)
    return index, float(first), float(step)


def write(path: Path, tomogram: Tomogram) -> None:
    unit, centres = tomogram.time_unit, tomogram.plane.place(tomogram.grid.centres).round(9)
    columns = dict(zip("xyz", centres.T, strict=True))
    columns[f"velocity_m_per_{unit}"] = tomogram.velocity.ravel() * SECONDS[unit]
    if tomogram.coverage is not None:
        columns["ray_length_m"] = tomogram.coverage.ravel().round(4)
    write_columns(path, columns)
