"""Arrays in npz files named after their content, so that none is ever overwritten."""

import hashlib
import zipfile
from collections import Counter
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

import numpy as np
from numpy.lib.format import read_array

from tuitomo.store.disk import folder_has_gone
from tuitomo.survey.arrays import Array, Ints
from tuitomo.survey.capacity import check_unpacked
from tuitomo.survey.errors import InputError
from tuitomo.survey.system import atomic_file

Arrays = Mapping[str, Array]


def digest(arrays: Arrays) -> str:
    """The reference of a set of arrays: 16 hex digits of the SHA-256 of their names, types, shapes and bytes."""
    total = hashlib.sha256()
    for name, array in sorted(arrays.items()):
        total.update(f"{name} {array.dtype.str} {array.shape}".encode())
        total.update(np.ascontiguousarray(array).reshape(-1).view(np.uint8).data)
    return total.hexdigest()[:16]


def matching_traces(old: Arrays, new: Arrays) -> Ints:
    """For each trace of one gather's arrays, its index in another's; or -1 if it is not there.

    A waveform is known by its samples, wherever it is placed. A table's row is known by its positions and its time,
    or else by whichever of those more rows have kept, as the other was corrected.
    """
    places = [name for name in ("tx", "rx", "tx_depth", "rx_depth") if name in old and name in new]
    index = np.full(len(next(iter(old.values()))), -1)
    if ("samples" in old) != ("samples" in new):
        return index

    def keys(arrays: Arrays, names: list[str]) -> list[bytes]:
        length = min(old["samples"].shape[1], new["samples"].shape[1]) if "samples" in old else 1  # a merge lengthens
        parts = [arrays[name][:, :length] if name == "samples" else arrays[name] for name in names]
        return [hashlib.sha1(np.hstack(row).astype(float).tobytes()).digest() for row in zip(*parts, strict=True)]

    measured = "samples" if "samples" in old else "time"
    alone = [[measured]]
    if measured == "time":
        alone.insert(0, places)
        alone.sort(key=lambda names: -(Counter(keys(old, names)) & Counter(keys(new, names))).total())
    for names in ([*places, measured], *alone):
        free = dict[bytes, list[int]]()
        taken = set(index.tolist())
        for row, key in reversed(list(enumerate(keys(new, names)))):
            free.setdefault(key, []).extend([row] * (row not in taken))
        for row, key in enumerate(keys(old, names)):
            if index[row] < 0 and free.get(key):
                index[row] = free[key].pop()
    return index


class ArrayStore:
    """A project's sets of named arrays, each known by its `digest`, and cached in memory.

    A new set reaches the disk only when `flush` is given its reference. With no folder, none ever does.
    """

    def __init__(self, folder: Path | None) -> None:
        self._folder = folder
        self._held: dict[str, Arrays] = {}
        self._on_disk: set[str] = set()  # the references whose files are known to be intact
        # What has passed validation, by id. Holding each object keeps its id from being used again.
        self.fitted: dict[int, object] = {}

    def keep(self, arrays: Arrays) -> str:
        """Hold these arrays in memory, and return their reference."""
        reference = digest(arrays)
        self._held[reference] = arrays
        return reference

    def load(self, reference: str, remedy: str = "run `tuitomo check`") -> Arrays:
        """The arrays with this reference. If their file is missing or damaged, `InputError` suggests `remedy`."""
        if reference not in self._held:
            if (arrays := self._read(reference)) is None:
                if self._folder and not self._folder.parent.is_dir():
                    raise folder_has_gone(self._folder.parent)
                raise InputError(
                    "it is missing or damaged",
                    f"Take it from a copy of the project, or {remedy}",
                    file=self.path(reference),
                )
            self._held[reference] = arrays
        return self._held[reference]

    def fresh(self) -> set[str]:
        """The references that are held in memory, and are not known to be on the disk."""
        return set(self._held) - self._on_disk

    def path(self, reference: str) -> Path:
        """The npz file for this reference, whether or not it exists."""
        return Path(self._folder or "", f"{reference}.npz")

    def _read(self, reference: str) -> Arrays | None:
        """Read a file and verify its digest. Return None if it is missing or damaged."""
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
        self._on_disk.add(reference)
        return arrays

    def flush(self, reference: str, again: bool = False) -> None:
        """Write these arrays unless their file is already intact; with `again`, write them even so.

        A damaged file is written anew, so importing the same data again mends it.
        """
        if not self._folder or reference not in self._held:
            return
        path = self.path(reference)
        if again or not (path.exists() and (reference in self._on_disk or self._read(reference))):
            with suppress(OSError):  # the writing then fails, and says why
                self._folder.mkdir(exist_ok=True)
            with atomic_file(path) as draft, draft.open("wb") as file:
                np.savez(file, **self._held[reference])  # type: ignore[arg-type]
            self._on_disk.add(reference)
