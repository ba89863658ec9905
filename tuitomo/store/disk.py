"""Writes that a crash or a full disk cannot leave half done."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from tuitomo.survey.errors import InputError


def cannot_write(path: Path, error: OSError) -> InputError:
    remedy = "Free some space or correct the permissions, then try again"
    return InputError(f"it cannot be written ({error.strerror or error})", remedy, file=path)


@contextmanager
def atomic_file(path: Path) -> Iterator[BinaryIO]:
    draft = path.with_name(path.name + ".part")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with draft.open("wb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    except OSError as error:
        with suppress(OSError):
            draft.unlink()
        raise cannot_write(path, error) from None
    sync_folder(path.parent)


def sync_folder(folder: Path) -> None:
    """Make a new name durable, on the systems that can."""
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
