"""Writing a file so that a crash or a full disk cannot leave it half done."""

import os
import secrets
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from tuitomo.survey.errors import InputError

# Seconds between tries on Windows, where a virus scanner or an indexer holds a new file for a moment.
RETRY_PAUSES = (0.01, 0.03, 0.1, 0.3, 1.0)


@contextmanager
def atomic_file(path: Path) -> Iterator[Path]:
    """Give a new path to write to, which takes the place of `path` only once it is whole and on the drive.

    If the writing fails, `path` is as it was, and an `OSError` becomes an `InputError`.
    """
    draft = path.with_name(f"{path.name[:60]}.{secrets.token_hex(4)}.part")
    try:
        draft.touch(exist_ok=False)
        yield draft
        with draft.open("ab") as file:
            sync_file(file.fileno())
        _replace(draft, path)
    except OSError as error:
        raise cannot_write(path, error) from None
    finally:
        with suppress(OSError):
            draft.unlink()
    sync_folder(path.parent)


def cannot_write(path: Path | str, error: OSError) -> InputError:
    """The `InputError` that explains a failed write to the user."""
    remedy = "Free some space or correct the permissions, then try again"
    return InputError(f"it cannot be written ({error.strerror or error})", remedy, file=path)


def _replace(draft: Path, path: Path) -> None:
    for pause in RETRY_PAUSES if sys.platform == "win32" else ():
        with suppress(PermissionError):
            draft.replace(path)
            return
        time.sleep(pause)
    draft.replace(path)


def sync_file(descriptor: int) -> None:
    """Return only once an open file's data are on the drive. On macOS, fsync leaves them in the drive's cache."""
    if sys.platform == "darwin":
        import fcntl

        with suppress(OSError):  # some file systems lack it
            fcntl.fcntl(descriptor, fcntl.F_FULLFSYNC)
            return
    os.fsync(descriptor)


def sync_folder(folder: Path) -> None:
    """Sync a folder, so that a new name in it survives a crash. Do nothing on systems that cannot."""
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            sync_file(descriptor)
        finally:
            os.close(descriptor)
