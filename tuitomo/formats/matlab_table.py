"""Traveltimes in a .mat file under any usual names: as vectors, as points, or as one matrix with named columns."""

from pathlib import Path
from typing import Any

import numpy as np

from tuitomo.formats import matlab, table_csv
from tuitomo.formats.headings import normal_name, shown_names
from tuitomo.formats.options import ReadOptions
from tuitomo.formats.sheet import Row, Sheet
from tuitomo.survey.arrays import Floats
from tuitomo.survey.errors import InputError
from tuitomo.survey.table import Table

EXAMPLE = "Name them with such as --columns 'tx=src rx=rec time_ms=tt', or the columns of its one matrix in order"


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

    rows = zip(*(column.tolist() for column in columns.values()), strict=True)
    fields = ([f"{value:.17e}" if np.isfinite(value) else "" for value in row] for row in rows)
    sheet = Sheet(path, [Row(0, list(columns))], [Row(number, row) for number, row in enumerate(fields, 1)])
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
