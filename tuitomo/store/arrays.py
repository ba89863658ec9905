"""Arrays in npz files named after their content, so that none is ever overwritten."""

import hashlib
import zipfile
import zlib
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from tuitomo.store.disk import atomic_file
from tuitomo.survey.arrays import Array
from tuitomo.survey.errors import InputError

Arrays = Mapping[str, Array]


def digest(arrays: Arrays) -> str:
    total = hashlib.sha256()
    for name, array in sorted(arrays.items()):
        total.update(f"{name} {array.dtype.str} {array.shape}".encode())
        total.update(np.ascontiguousarray(array).reshape(-1).view(np.uint8).data)
    return total.hexdigest()[:16]


class ArrayStore:
    """Arrays stay in memory until `flush` is given their reference. With no folder, they always do."""

    def __init__(self, folder: Path | None) -> None:
        self._folder = folder
        self._held: dict[str, Arrays] = {}

    def keep(self, arrays: Arrays) -> str:
        self._held[reference := digest(arrays)] = arrays
        return reference

    def load(self, reference: str) -> Arrays:
        if reference not in self._held:
            assert self._folder is not None
            path = self._folder / f"{reference}.npz"
            try:
                with path.open("rb") as file, np.load(file, allow_pickle=False) as archive:
                    arrays = dict(archive)
            except (OSError, ValueError, EOFError, TypeError, zipfile.BadZipFile, zlib.error):
                arrays = {}
            if digest(arrays) != reference:
                raise InputError("it is missing or damaged", "Restore it from a copy of the project", file=path)
            self._held[reference] = arrays
        return self._held[reference]

    def flush(self, reference: str) -> None:
        if self._folder and reference in self._held and not (path := self._folder / f"{reference}.npz").exists():
            with atomic_file(path) as file:
                np.savez(file, **self._held[reference])  # type: ignore[arg-type]
