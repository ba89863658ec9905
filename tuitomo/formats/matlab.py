"""Loading variables from Matlab .mat files."""

import io
import struct
import warnings
import zlib
from contextlib import suppress
from functools import lru_cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

from tuitomo.formats import matlab_objects
from tuitomo.formats.files import read_bytes
from tuitomo.formats.matlab_layout import sanitise
from tuitomo.survey.arrays import Floats
from tuitomo.survey.errors import InputError


def variable_names(path: Path, head: bytes) -> set[str]:
    """The names of a .mat file's variables, or none if `head` is not that of a .mat file. This loads the file."""
    return (
        _names(path, hash(head), path.stat().st_mtime_ns, path.stat().st_size) if head.startswith(b"MATLAB") else set()
    )


@lru_cache(maxsize=1)
def _names(path: Path, *_state: int) -> set[str]:
    """Every detector asks for the names, so they are kept for as long as the file's state is the same."""
    return {name for name in load(path) if not name.startswith("__")}


def load(path: Path) -> dict[str, Any]:
    """Load all the variables, with structs as dicts and dimensions of length one removed."""
    from scipy.io.matlab import MatReadError, loadmat  # slow to import

    if (data := read_bytes(path))[124:128] in (b"\0\2IM", b"\2\0MI"):
        return matlab_objects.load(path)
    try:
        plain = sanitise(path, data)
        if data[116:124].strip(b"\0 ") and find_spec("matio"):  # it holds objects, which scipy passes over
            with suppress(InputError):
                return matlab_objects.load(path)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return dict(loadmat(io.BytesIO(plain), simplify_cells=True))
    except (MatReadError, ValueError, TypeError, LookupError, OSError, OverflowError, struct.error, zlib.error):
        raise InputError("this Matlab file is damaged or cut short", "Copy it again", file=path) from None


def numbers(path: Path, variables: dict[str, Any], name: str) -> Floats:
    """The named variable as floats, with at least one dimension. Raise `InputError` if it is missing or not numeric."""
    try:
        return np.atleast_1d(np.asarray(variables[name], dtype=float))
    except KeyError:
        raise InputError(f"it has no variable {name}", file=path) from None
    except (ValueError, TypeError):
        raise InputError(f"its variable {name} is not an array of numbers", file=path) from None
