"""Models as numpy .npz files: arrays of the grid's shape, under the names of the model CSV's columns."""

import io
import zipfile
import zlib
from pathlib import Path

import numpy as np

from tuitomo.formats.files import read_bytes
from tuitomo.formats.models import model_columns, model_from_columns
from tuitomo.formats.options import ReadOptions
from tuitomo.survey.capacity import check_unpacked
from tuitomo.survey.errors import InputError
from tuitomo.survey.tomogram import Tomogram


def detect(_path: Path, head: bytes) -> bool:
    """Whether the file is a zip archive of .npy arrays."""
    return head.startswith(b"PK") and b".npy" in head[:200]


def read(path: Path, _options: ReadOptions) -> Tomogram:
    """Read a velocity model from arrays named as `write` names them. Nothing is unpickled."""
    try:
        with np.load(io.BytesIO(read_bytes(path)), allow_pickle=False) as archive:
            check_unpacked(path, archive.zip)
            columns = {name: np.asarray(array, dtype=float) for name, array in archive.items()}
    except (OSError, ValueError, EOFError, RuntimeError, zipfile.BadZipFile, zlib.error):
        raise InputError("it is damaged, or holds something other than numbers", "Export it again", file=path) from None
    return model_from_columns(path, columns)


def write(path: Path, model: Tomogram) -> None:
    """Write each of `model_columns` as an array of the grid's shape."""
    with path.open("wb") as file:
        np.savez(file, **{name: column.reshape(model.grid.shape) for name, column in model_columns(model).items()})  # type: ignore[arg-type]
