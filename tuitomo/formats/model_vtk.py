"""Models as legacy VTK structured grids, for ParaView, placed in the survey's coordinates."""

import math
import re
from pathlib import Path

import numpy as np

from tuitomo.formats.files import read_bytes
from tuitomo.formats.model_csv import read_arrays
from tuitomo.formats.models import model_columns
from tuitomo.formats.options import ReadOptions
from tuitomo.formats.text import decode
from tuitomo.survey.arrays import Floats
from tuitomo.survey.errors import InputError
from tuitomo.survey.tomogram import Tomogram

FIELD = re.compile(rb"SCALARS\s+(\w+).*\s+LOOKUP_TABLE\s+\w+[ \t\r]*\n")


def detect(_path: Path, head: bytes) -> bool:
    """Whether the file starts with the signature of legacy VTK."""
    return decode(head[:200]).lstrip().startswith("# vtk DataFile")


def read(path: Path, _options: ReadOptions) -> Tomogram:
    """Read a velocity model from a structured grid such as `write` makes."""
    data = read_bytes(path)
    binary = re.search(rb"(?m)^BINARY\s*$", data[:1024]) is not None
    data = data if binary else decode(data).encode()

    def numbers(start: int, count: int) -> tuple[Floats, int]:
        """So many values from a byte on, and the byte after which to go on searching."""
        if binary:
            return np.frombuffer(data, ">f8", count, start).astype(float), start + 8 * count
        stop = data.find(b"SCALARS", start)
        return np.array(data[start : stop if stop > 0 else None].split()[:count], dtype=float).reshape(count), start

    size = re.search(rb"DIMENSIONS\s+(\d{1,6})\s+(\d{1,6})\s+(\d{1,6})\b", data)
    points = re.search(rb"POINTS\s+\d+\s+\w+[ \t\r]*\n", data)
    try:
        if not (size and points):
            raise ValueError("no sheet of cells")
        shape = [int(count) for count in size.groups()[::-1] if count != b"1"]
        corners, at = numbers(points.end(), 3 * math.prod(shape))
        columns = {}
        while field := FIELD.search(data, at):
            columns[field[1].decode()], at = numbers(field.end(), math.prod(count - 1 for count in shape))
        corners = corners.reshape(*shape, 3)
    except (ValueError, OverflowError):
        raise InputError("it is not a model as tuitomo writes", "Export the model again", file=path) from None
    above, below = ((part,) * (corners.ndim - 1) for part in (slice(1, None), slice(-1)))
    centres = ((corners[above] + corners[below]) / 2).reshape(-1, 3)
    return read_arrays(path, columns | dict(zip("xyz", centres.T, strict=True)))


def write(path: Path, model: Tomogram) -> None:
    """Write the cells' corners as points, and each property of `model_columns` as cell data.

    It is ASCII, unless a value is NaN, which older versions of VTK read only in binary.
    """
    grid = model.grid
    counts = [count + 1 for count in grid.shape]
    corners = model.plane.place(grid.corner + np.indices(counts).reshape(len(counts), -1).T * grid.steps)
    columns = dict(list(model_columns(model).items())[3:])
    if len(counts) == 3:  # x must vary fastest, or the cells are inside out
        corners = corners.reshape(*counts, 3).transpose(2, 1, 0, 3).reshape(-1, 3)
        columns = {name: column.reshape(grid.shape).T for name, column in columns.items()}
        counts = counts[::-1]
    binary = not all(np.isfinite(column).all() for column in columns.values())

    def block(values: Floats) -> bytes:
        if binary:
            return values.astype(">f8").tobytes()
        return "\n".join(" ".join(f"{value:.13g}" for value in row) for row in values).encode()

    parts = [
        b"# vtk DataFile Version 3.0",
        b"tuitomo model",
        b"BINARY" if binary else b"ASCII",
        b"DATASET STRUCTURED_GRID",
    ]
    parts += [
        "DIMENSIONS {} {} {}".format(*counts[::-1], 1).encode(),
        b"POINTS %d double" % len(corners),
        block(corners),
    ]
    parts.append(b"CELL_DATA %d" % grid.size)
    for name, column in columns.items():
        parts += [
            f"SCALARS {name} double 1".encode(),
            b"LOOKUP_TABLE default",
            block(column.reshape(-1, counts[-1] - 1)),
        ]
    path.write_bytes(b"\n".join([*parts, b""]))
