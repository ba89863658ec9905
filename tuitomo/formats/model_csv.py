"""Models as CSV, with a row for each cell: its centre's x, y and z, and velocity_m_per_ns (or _us, _ms, _s)."""

from pathlib import Path

import numpy as np

from tuitomo.formats.headings import DEGREES, METRES, TIME_UNITS, Meaning, Schema, read_columns
from tuitomo.formats.models import ATTENUATION, AXIS, make_model, model_columns
from tuitomo.formats.options import ReadOptions
from tuitomo.formats.sheet import Sheet
from tuitomo.formats.table_csv import write_columns
from tuitomo.formats.tables import in_space
from tuitomo.survey.errors import InputError
from tuitomo.survey.tomogram import SENSOR_SHIFTS, Tomogram
from tuitomo.survey.units import SECONDS, likely_time_unit, plausible_velocity

MORE = {
    "ray_length_m": Meaning("ray_length", METRES),
    "weight": Meaning("weight"),
    "eta": Meaning("eta"),
    AXIS: Meaning("fast_axis", DEGREES),
    ATTENUATION: Meaning("attenuation", {"np_per_m": 1.0}),
}
MORE |= {name: Meaning(name.removesuffix("_m"), METRES) for name in SENSOR_SHIFTS}
# A velocity's unit gives its metres, and names its unit of time.
SPEEDS = {
    f"{length}_{per}{time}": METRES[length]
    for length in ("m", "km", "ft")
    for per in ("per_", "")
    for time in TIME_UNITS
}
MODEL = Schema(
    {
        "x": Meaning("x", METRES),
        "y": Meaning("y", METRES),
        "z": Meaning("z|elevation|depth|tvd", METRES),
        "velocity": Meaning("velocity|vel|v", SPEEDS),
        "v_fast": Meaning("v_fast", SPEEDS),
        "v_slow": Meaning("v_slow", SPEEDS),
        **MORE,
    }
)
COLUMNS = "The header needs x, z and velocity_m_per_ns (or _us, _ms, _s)"


def detect(sheet: Sheet) -> bool:
    """Whether the header names an x column and a velocity column."""
    return MODEL.fits(sheet, "x") and MODEL.fits(sheet, "velocity", "v_fast")


def read(sheet: Sheet, options: ReadOptions) -> Tomogram:
    """Read a velocity model, which is anisotropic if it has v_fast and v_slow. Rows may come in any order."""
    path = sheet.path
    columns = read_columns(sheet, MODEL)
    x, y, z, mean, fast, slow = map(columns.get, ("x", "y", "z", "velocity", "v_fast", "v_slow"))
    speeds = [fast, slow] if fast and slow else [mean] if mean else []
    if not (x and z and speeds and sheet.rows):
        raise InputError("it is not a velocity model", COLUMNS, file=path)
    points = in_space(np.column_stack([column.values() for column in (x, y, z) if column]))
    upward = -1 if z.name in ("depth", "tvd") or options.depth else 1
    points[:, 2] *= upward
    values = np.column_stack([column.values() for column in speeds])
    sheet.refuse(values.min(axis=1) <= 0, "this velocity is not positive", "Correct it")
    unit = TIME_UNITS.get(speeds[0].unit.rpartition("_")[2])
    typical = float(np.median(values))
    if not unit and options.time_unit and plausible_velocity(typical / SECONDS[options.time_unit]):
        unit = options.time_unit
    unit = unit or likely_time_unit(typical)
    if unit is None:
        raise InputError("it names no unit, and none gives a velocity that ground has", COLUMNS, file=path)
    more = {name: columns[name].values() for name in MORE if name in columns}
    if len(speeds) == 1:
        return make_model(path, points, values[:, 0], unit, more)
    more |= {"ratio": values[:, 0] / values[:, 1]} | ({AXIS: upward * more[AXIS]} if AXIS in more else {})
    return make_model(path, points, np.sqrt(values.prod(axis=1)), unit, more)


def write(path: Path, model: Tomogram) -> None:
    """Write a model as the columns of `model_columns`."""
    write_columns(path, model_columns(model))
