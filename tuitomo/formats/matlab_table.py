"""Traveltimes in a .mat file: SIPPI's, a matrix of times between sensors, or variables under any usual names."""

from pathlib import Path
from typing import Any

import numpy as np

from tuitomo.formats import matlab, table_csv
from tuitomo.formats.files import companion
from tuitomo.formats.headings import normal_name, shown_names
from tuitomo.formats.options import ReadOptions
from tuitomo.formats.sheet import Sheet
from tuitomo.formats.tables import make_table
from tuitomo.survey.arrays import Floats
from tuitomo.survey.errors import InputError
from tuitomo.survey.table import Table

MATRIX_NAMES = ("Markers", "Runtimes")  # in one file, or in two of those names
EXAMPLE = "Name them with such as --columns 'tx=src rx=rec time_ms=tt', or the columns of its one matrix in order"


def detect_sippi(path: Path, head: bytes) -> bool:
    """Whether the file is a .mat with the variables S and R."""
    return {"S", "R"} <= matlab.variable_names(path, head)


def read_sippi(path: Path, options: ReadOptions) -> Table:
    """Read S and R (x, perhaps y, depth) and `d_obs`. Any `d_std` is one value for all rays, or one for each."""
    variables = matlab.load(path)
    tx, rx = (np.atleast_2d(matlab.numbers(path, variables, name)) for name in "SR")
    time = matlab.numbers(path, variables, "d_obs").ravel()
    sd = matlab.numbers(path, variables, "d_std").ravel() if "d_std" in variables else np.array([np.nan])
    if tx.shape != rx.shape or tx.shape not in ((len(time), 2), (len(time), 3)) or len(sd) not in (1, len(time)):
        cause = f"S {tx.shape}, R {rx.shape}, d_obs ({len(time)}) and d_std ({len(sd)}) disagree in size"
        raise InputError(cause, "Each needs a row a ray", file=path)
    return make_table(path, options, (tx, rx), time, np.broadcast_to(sd, time.shape), depth=True)


def detect_matrix(path: Path, head: bytes) -> bool:
    """Whether the file is a .mat with the variable `Markers` (n, 3) or `Runtimes` (n, n)."""
    return bool(matlab.variable_names(path, head) & set(MATRIX_NAMES))


def read_matrix(path: Path, options: ReadOptions) -> Table:
    """Read a ray for each finite time off the diagonal. Rows are sources, and columns are receivers."""
    variables = matlab.load(path)
    for name in MATRIX_NAMES:
        if name not in variables:
            if (other := companion(path.with_name(f"{name}.mat"), ".mat")) is None:
                raise InputError(f"{name}.mat is missing", "Copy it into the same folder", file=path)
            variables = matlab.load(other) | variables
    sensors, times = (matlab.numbers(path, variables, name) for name in MATRIX_NAMES)
    if sensors.shape[1:] not in ((2,), (3,)) or times.shape != (len(sensors),) * 2:
        raise InputError(
            f"Markers is {sensors.shape} and Runtimes {times.shape}", "They must be (n, 3) and (n, n)", file=path
        )
    source, receiver = np.nonzero(np.isfinite(times) & ~np.eye(len(sensors), dtype=bool))
    return make_table(path, options, (sensors[source], sensors[receiver]), times[source, receiver])


def detect(path: Path, head: bytes) -> bool:
    """Whether the file is a .mat. It is tried after the formats that particular variables mark."""
    return bool(matlab.variable_names(path, head))


def read(path: Path, options: ReadOptions) -> Table:
    """Read the variables, and the fields of structs, as the columns of a table with those headings.

    An (n, 2) or (n, 3) variable is x and z, or x, y and z. `options.columns` renames variables, as 'time_ms=tt', or
    lists the columns of the only matrix.
    """
    arrays = _arrays(matlab.load(path))
    listed = (
        shown_names(f"{name} ({'×'.join(map(str, array.shape))})" for name, array in arrays.items()) or "no numbers"
    )
    words = (options.columns or "").replace(",", " ").split()
    if any("=" in word for word in words):
        named = dict(word.partition("=")[::2] for word in words)
        if missing := [variable for variable in named.values() if variable not in arrays]:
            raise InputError(f"it has no variable '{missing[0]}', but holds {listed}", EXAMPLE, file=path)
        arrays = {heading: arrays[variable] for heading, variable in named.items()}
    elif words:
        matrices = [array for array in arrays.values() if array.ndim == 2 and array.shape[1] == len(words)]
        if len(matrices) != 1:
            raise InputError(f"{len(words)} columns are named, and it holds {listed}", EXAMPLE, file=path)
        arrays = {word: column for word, column in zip(words, matrices[0].T, strict=True) if word != "-"}

    count = max(map(len, arrays.values()), default=0)
    columns = {}
    for name, array in arrays.items():
        if array.shape in ((count,), (1,)):
            columns[name] = np.broadcast_to(array, count)
        elif array.shape in ((count, 2), (count, 3)):
            stem, _, unit = normal_name(name).partition("_")
            axes = "xyz" if array.size == 3 * count else "xz"
            columns |= {f"{stem}_{axis}_{unit}": column for axis, column in zip(axes, array.T, strict=True)}

    sheet = Sheet.of_columns(path, columns)
    if not table_csv.detect(sheet):
        raise InputError(f"it holds {listed}, which are not known as positions and times", EXAMPLE, file=path)
    return table_csv.read(sheet, options)


def _arrays(variables: dict[str, Any]) -> dict[str, Floats]:
    """Return the numeric variables, and the numeric fields of structs, by name."""
    arrays = dict[str, Floats]()
    for name, value in variables.items():
        if isinstance(value, dict):
            arrays |= _arrays(value)
        elif isinstance(value, np.ndarray | float | int) and np.asarray(value).dtype.kind in "fiu" and np.size(value):
            arrays[name] = np.atleast_1d(np.asarray(value, float))
    return arrays
