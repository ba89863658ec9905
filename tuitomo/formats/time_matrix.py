"""Sensors that each send and receive: `Markers` (n, 3) and `Runtimes` (n, n), in one .mat file or two."""

from pathlib import Path

import numpy as np

from tuitomo.formats import matlab
from tuitomo.formats.files import companion
from tuitomo.formats.options import ReadOptions
from tuitomo.formats.tables import make_table
from tuitomo.survey.errors import InputError
from tuitomo.survey.table import Table

NAMES = ("Markers", "Runtimes")


def detect(path: Path, head: bytes) -> bool:
    """Whether the file is a .mat with the variable `Markers` or `Runtimes`."""
    return bool(matlab.variable_names(path, head) & set(NAMES))


def read(path: Path, options: ReadOptions) -> Table:
    """Read a ray for each finite time off the diagonal. Rows are sources, and columns are receivers."""
    variables = matlab.load(path)
    for name in NAMES:
        if name not in variables:
            if (other := companion(path.with_name(f"{name}.mat"), ".mat")) is None:
                raise InputError(f"{name}.mat is missing", "Copy it into the same folder", file=path)
            variables = matlab.load(other) | variables
    sensors, times = (matlab.numbers(path, variables, name) for name in NAMES)
    if sensors.shape[1:] not in ((2,), (3,)) or times.shape != (len(sensors),) * 2:
        raise InputError(
            f"Markers is {sensors.shape} and Runtimes {times.shape}", "They must be (n, 3) and (n, n)", file=path
        )
    source, receiver = np.nonzero(np.isfinite(times) & ~np.eye(len(sensors), dtype=bool))
    return make_table(path, options, (sensors[source], sensors[receiver]), times[source, receiver])
