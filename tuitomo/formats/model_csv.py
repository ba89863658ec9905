"""Models as named columns, in CSV or numpy's .npz: each cell's x, y and z, and velocity_m_per_ns (or _us, _ms, _s)."""

import io
import zipfile
import zlib
from pathlib import Path

import numpy as np

from tuitomo.formats.files import read_bytes
from tuitomo.formats.headings import DEGREES, METRES, TIME_UNITS, Meaning, Schema, read_columns
from tuitomo.formats.models import ATTENUATION, AXIS, make_model, model_columns
from tuitomo.formats.options import ReadOptions
from tuitomo.formats.sheet import Sheet
from tuitomo.formats.table_csv import write_columns
from tuitomo.formats.tables import in_space
from tuitomo.survey.arrays import Floats
from tuitomo.survey.capacity import check_unpacked
from tuitomo.survey.errors import InputError
from tuitomo.survey.tomogram import SENSOR_SHIFTS, SURVEY_DELAYS, Tomogram
from tuitomo.survey.units import SECONDS, likely_time_unit, plausible_velocity

MORE = {
    "ray_length_m": Meaning("ray_length", METRES),
    "weight": Meaning("weight"),
    "eta": Meaning("eta"),
    AXIS: Meaning("fast_axis", DEGREES),
    ATTENUATION: Meaning("attenuation", {"np_per_m": 1.0}),
}
MORE |= {name: Meaning(name.removesuffix("_m"), METRES) for name in SENSOR_SHIFTS}
MORE |= {name: Meaning(name.removesuffix("_s"), {"s": 1.0}) for name in SURVEY_DELAYS}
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
    more = {name: columns[name].values(optional=True) for name in MORE if name in columns}
    if len(speeds) == 1:
        return make_model(path, points, values[:, 0], unit, more)
    more |= {"ratio": values[:, 0] / values[:, 1]} | ({AXIS: upward * more[AXIS]} if AXIS in more else {})
    return make_model(path, points, np.sqrt(values.prod(axis=1)), unit, more)


def write(path: Path, model: Tomogram) -> None:
    """Write a model as the columns of `model_columns`."""
    write_columns(path, model_columns(model))


def read_arrays(path: Path, columns: dict[str, Floats]) -> Tomogram:
    """Read a model from arrays that are named as its columns would be. Those that it does not use are passed over."""
    used = {name: array for name, array in columns.items() if any(its.match(name) for its in MODEL.uses.values())}
    if len({array.size for array in used.values()}) != 1:
        raise InputError("it is not a velocity model", COLUMNS, file=path)
    return read(Sheet.of_columns(path, used), ReadOptions())


def detect_npz(_path: Path, head: bytes) -> bool:
    """Whether the file is a zip archive of .npy arrays."""
    return head.startswith(b"PK") and b".npy" in head[:200]


def read_npz(path: Path, _options: ReadOptions) -> Tomogram:
    """Read a velocity model from arrays named as `write_npz` names them. Nothing is unpickled."""
    try:
        with np.load(io.BytesIO(read_bytes(path)), allow_pickle=False) as archive:
            check_unpacked(path, archive.zip)
            columns = {name: np.asarray(array, dtype=float) for name, array in archive.items()}
    except (OSError, ValueError, EOFError, RuntimeError, zipfile.BadZipFile, zlib.error):
        raise InputError("it is damaged, or holds something other than numbers", "Export it again", file=path) from None
    return read_arrays(path, columns)


def write_npz(path: Path, model: Tomogram) -> None:
    """Write each of `model_columns` as an array of the grid's shape."""
    with path.open("wb") as file:
        np.savez(file, **{name: column.reshape(model.grid.shape) for name, column in model_columns(model).items()})  # type: ignore[arg-type]
