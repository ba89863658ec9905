"""Reading a project's files, and atomic writes that a crash or a full disk cannot leave half done."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from tuitomo.survey.capacity import check_size
from tuitomo.survey.errors import InputError
from tuitomo.survey.system import replace_file, sync_file


def read_file(path: Path) -> bytes | None:
    """The bytes of a file, or None if it does not exist. Any other failure raises `InputError`."""
    try:
        if path.exists() and not path.is_file():
            raise InputError("it is not a plain file", "Remove it", file=path)
        check_size(path, path.stat().st_size)
        return path.read_bytes()
    except FileNotFoundError:
        return None
    except OSError as error:
        raise InputError(f"it cannot be read ({error.strerror})", file=path) from None


def cannot_write(path: Path, error: OSError) -> InputError:
    """The `InputError` that explains a failed write to the user."""
    remedy = "Free some space or correct the permissions, then try again"
    return InputError(f"it cannot be written ({error.strerror or error})", remedy, file=path)


@contextmanager
def atomic_file(path: Path) -> Iterator[BinaryIO]:
    """Open a temporary file that replaces `path` only once it is whole and synced to the disk."""
    draft = path.with_name(path.name + ".part")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        draft.unlink(missing_ok=True)  # it might be a link to somewhere else
        with draft.open("xb") as file:
            yield file
            file.flush()
            sync_file(file.fileno())
        replace_file(draft, path)
    except OSError as error:
        with suppress(OSError):
            draft.unlink()
        raise cannot_write(path, error) from None
    sync_folder(path.parent)


def sync_folder(folder: Path) -> None:
    """Sync a folder, so that a new name in it survives a crash. Do nothing on systems that cannot."""
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            sync_file(descriptor)
        finally:
            os.close(descriptor)
