"""Loading Matlab files that hold objects, as structs, and those of version 7.3. It needs the extra `matlab`."""

import warnings
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

from tuitomo.formats.matlab_layout import MAX_NESTING_DEPTH
from tuitomo.survey.capacity import check_size
from tuitomo.survey.errors import InputError


def load(path: Path) -> dict[str, Any]:
    """Load all the variables, in the same shapes as `matlab.load` gives."""
    if not find_spec("matio"):
        raise InputError("it is a version 7.3 (HDF5) Matlab file", "Install the extra [matlab]", file=path)
    import matio  # slow to import

    check_size(path, path.stat().st_size)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            variables = matio.load_from_mat(str(path), raw_data=True)
        return {name: _simplified(value, ()) for name, value in variables.items() if not name.startswith("__")}
    except MemoryError:
        raise
    except Exception:  # mat-io lets through whatever h5py and its own parsing raise
        raise InputError(
            "this Matlab file is damaged, or holds what cannot be read", "Save it again", file=path
        ) from None


def _simplified(value: Any, parents: tuple[int, ...]) -> Any:
    """Return structs and objects as dicts, arrays of them as lists, and others without dimensions of length one."""
    if id(value) in parents or len(parents) > MAX_NESTING_DEPTH:  # objects may refer to each other
        return np.zeros(0)
    parents = (*parents, id(value))
    if isinstance(properties := getattr(value, "properties", None), dict) and not isinstance(value, np.ndarray):
        return {name: _simplified(part, parents) for name, part in properties.items()}
    if isinstance(value, np.void) and value.dtype.names:
        return {name: _simplified(value[name], parents) for name in value.dtype.names}
    if not isinstance(value, np.ndarray):
        return value
    if value.dtype.names or value.dtype.kind == "O":
        items = [_simplified(item, parents) for item in np.asarray(value).ravel(order="F")]
        return items[0] if len(items) == 1 else items
    if value.dtype.kind == "U":
        return "".join(value.ravel().tolist())
    return value.item() if value.size == 1 else value.squeeze()
