"""Arrays in npz files named after their content, so that none is ever overwritten."""

import hashlib
import zipfile
from collections.abc import Mapping
from pathlib import Path

import numpy as np
from numpy.lib.format import read_array

from tuitomo.store.disk import atomic_file
from tuitomo.survey.arrays import Array
from tuitomo.survey.capacity import check_unpacked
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
        self._sound: set[str] = set()  # on the disk
        self.fitted: dict[int, object] = {}  # by id, the records and arrays that were found to be as they should

    def keep(self, arrays: Arrays) -> str:
        self._held[reference := digest(arrays)] = arrays
        return reference

    def load(self, reference: str, remedy: str = "run `tuitomo check`") -> Arrays:
        if reference not in self._held:
            if (arrays := self._read(reference)) is None:
                raise InputError(
                    "it is missing or damaged",
                    f"Take it from a copy of the project, or {remedy}",
                    file=self.path(reference),
                )
            self._held[reference] = arrays
        return self._held[reference]

    def fresh(self) -> set[str]:
        """What is held, and is not known to be on the disk."""
        return set(self._held) - self._sound

    def path(self, reference: str) -> Path:
        return Path(self._folder or "", f"{reference}.npz")

    def _read(self, reference: str) -> Arrays | None:
        if not (self._folder and (path := self.path(reference)).is_file()):
            return None
        try:
            with zipfile.ZipFile(path) as archive:
                check_unpacked(path, archive)
                arrays = {name[:-4]: read_array(archive.open(name), allow_pickle=False) for name in archive.namelist()}
            if digest(arrays) != reference:
                return None
        except InputError:
            raise
        except Exception:  # damage comes out of zipfile, zlib and numpy's parser as a dozen kinds
            return None
        self._sound.add(reference)
        return arrays

    def flush(self, reference: str, again: bool = False) -> None:
        """A file that is damaged is written anew, so importing the same data again mends it."""
        if not self._folder or reference not in self._held:
            return
        path = self.path(reference)
        if again or not (path.exists() and (reference in self._sound or self._read(reference))):
            with atomic_file(path) as file:
                np.savez(file, **self._held[reference])  # type: ignore[arg-type]
            self._sound.add(reference)
