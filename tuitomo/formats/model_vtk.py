"""Models as legacy VTK structured grids, for ParaView, placed in the survey's coordinates."""

import re
from pathlib import Path

import numpy as np

from tuitomo.formats.files import read_bytes, write_text
from tuitomo.formats.models import model_columns, model_from_columns
from tuitomo.formats.options import ReadOptions
from tuitomo.formats.text import decode
from tuitomo.survey.arrays import Floats
from tuitomo.survey.errors import InputError
from tuitomo.survey.tomogram import Tomogram

NUMBERS = r"([-+\d.eE\s]+)"


def detect(_path: Path, head: bytes) -> bool:
    """Whether the file starts with the signature of legacy VTK."""
    return decode(head[:200]).lstrip().startswith("# vtk DataFile")


def read(path: Path, _options: ReadOptions) -> Tomogram:
    """Read a velocity model from an ASCII structured grid such as `write` makes."""
    text = decode(read_bytes(path, text=True))
    size = re.search(r"DIMENSIONS\s+(\d+)\s+(\d+)\s+(\d+)\b", text)
    points = re.search(rf"POINTS\s+\d+\s+\w+\s{NUMBERS}", text)
    try:
        if not (size and points):
            raise ValueError("no sheet of cells")
        corners = np.array(points[1].split(), dtype=float).reshape(
            *(int(count) for count in size.groups()[::-1] if count != "1"), 3
        )
        fields = re.findall(rf"SCALARS\s+(\w+).*\s+LOOKUP_TABLE\s+\w+\s{NUMBERS}", text)
        columns = {name: np.array(values.split(), dtype=float) for name, values in fields}
    except ValueError:
        raise InputError("it is not a model in ASCII, as tuitomo writes", "Export the model again", file=path) from None
    above, below = ((part,) * (corners.ndim - 1) for part in (slice(1, None), slice(-1)))
    centres = ((corners[above] + corners[below]) / 2).reshape(-1, 3)
    return model_from_columns(path, columns | dict(zip("xyz", centres.T, strict=True)))


def write(path: Path, model: Tomogram) -> None:
    """Write the cells' corners as points, and each property of `model_columns` as cell data, in ASCII."""
    grid = model.grid
    counts = [count + 1 for count in model.grid.shape]
    corners = model.plane.place(grid.corner + np.indices(counts).reshape(len(counts), -1).T * grid.steps)
    lines = ["# vtk DataFile Version 3.0", "tuitomo model", "ASCII", "DATASET STRUCTURED_GRID"]
    lines += ["DIMENSIONS {} {} {}".format(*counts[::-1], 1), f"POINTS {len(corners)} double", *map(_row, corners)]
    lines.append(f"CELL_DATA {grid.size}")
    for name, column in list(model_columns(model).items())[3:]:
        lines += [f"SCALARS {name} double 1", "LOOKUP_TABLE default", *map(_row, column.reshape(-1, grid.nz))]
    write_text(path, "\n".join([*lines, ""]))


def _row(values: Floats) -> str:
    return " ".join(f"{value:.13g}" for value in values)
