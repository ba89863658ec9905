"""Models as CSV, with a row for each cell: its centre's x, y and z, and velocity_m_per_ns (or _us, _ms, _s)."""

from pathlib import Path

import numpy as np

from tuitomo.formats.headings import DEGREES, METRES, TIME_UNITS, check_rows_fit_heading, find_column
from tuitomo.formats.models import ATTENUATION, AXIS, make_model, model_columns
from tuitomo.formats.options import ReadOptions
from tuitomo.formats.sheet import Sheet
from tuitomo.formats.table_csv import write_columns
from tuitomo.formats.tables import in_space
from tuitomo.formats.text import decode, split_lines
from tuitomo.survey.errors import InputError
from tuitomo.survey.tomogram import SENSOR_SHIFTS, Tomogram
from tuitomo.survey.units import SECONDS, likely_time_unit, plausible_velocity

VELOCITY = "velocity|vel|v"
MORE = {
    "ray_length_m": ("ray_length", METRES),
    "weight": ("weight", {}),
    "eta": ("eta", {}),
    AXIS: ("fast_axis", DEGREES),
    ATTENUATION: ("attenuation", {"np_per_m": 1.0}),
}
MORE |= {name: (name.removesuffix("_m"), METRES) for name in SENSOR_SHIFTS}
# A velocity's unit gives its metres, and names its unit of time.
SPEEDS = {
    f"{length}_{per}{time}": METRES[length]
    for length in ("m", "km", "ft")
    for per in ("per_", "")
    for time in TIME_UNITS
}
COLUMNS = "The header needs x, z and velocity_m_per_ns (or _us, _ms, _s)"


def detect(path: Path, head: bytes) -> bool:
    """Whether the header names an x column and a velocity column."""
    sheet = Sheet.of(path, split_lines(decode(head)), 3)
    return bool(
        find_column(sheet, "x", METRES) and any(find_column(sheet, name, SPEEDS) for name in (VELOCITY, "v_fast"))
    )


def read(path: Path, options: ReadOptions) -> Tomogram:
    """Read a velocity model, which is anisotropic if it has v_fast and v_slow. Rows may come in any order."""
    sheet = Sheet.read(path, 3)
    x, y, z = (find_column(sheet, name, METRES) for name in ("x", "y", "z|elevation|depth"))
    mean, fast, slow = (find_column(sheet, name, SPEEDS) for name in (VELOCITY, "v_fast", "v_slow"))
    speeds = [fast, slow] if fast and slow else [mean] if mean else []
    if not (x and z and speeds and sheet.rows):
        raise InputError("it is not a velocity model", COLUMNS, file=path)
    check_rows_fit_heading(sheet)
    points = in_space(np.column_stack([column.values(sheet) for column in (x, y, z) if column]))
    upward = -1 if z.name == "depth" or options.depth else 1
    points[:, 2] *= upward
    values = np.column_stack([column.values(sheet) for column in speeds])
    if values.min() <= 0:
        raise sheet.error(sheet.rows[int(np.argmin(values.min(axis=1)))], "this velocity is not positive", "Correct it")
    unit = TIME_UNITS.get(speeds[0].unit.rpartition("_")[2])
    typical = float(np.median(values))
    if not unit and options.time_unit and plausible_velocity(typical / SECONDS[options.time_unit]):
        unit = options.time_unit
    unit = unit or likely_time_unit(typical)
    if unit is None:
        raise InputError("it names no unit, and none gives a velocity that ground has", COLUMNS, file=path)
    more = {name: found.values(sheet) for name, spec in MORE.items() if (found := find_column(sheet, *spec))}
    if len(speeds) == 1:
        return make_model(path, points, values[:, 0], unit, more)
    more |= {"ratio": values[:, 0] / values[:, 1]} | ({AXIS: upward * more[AXIS]} if AXIS in more else {})
    return make_model(path, points, np.sqrt(values.prod(axis=1)), unit, more)


def write(path: Path, model: Tomogram) -> None:
    """Write a model as the columns of `model_columns`."""
    write_columns(path, model_columns(model))
