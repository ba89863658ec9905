"""Reading files, with the operating system's failures turned into `InputError` messages."""

import hashlib
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

from tuitomo.survey.capacity import check_size
from tuitomo.survey.errors import InputError

_READ = ContextVar[set[Path] | None]("files read", default=None)


@contextmanager
def files_read() -> Iterator[set[Path]]:
    """Give a set that gathers each file which is read whole in the block, as a reader finds its own companions."""
    token = _READ.set(files := set[Path]())
    try:
        yield files
    finally:
        _READ.reset(token)


def read_bytes(path: Path, limit: int = -1, text: bool = False) -> bytes:
    """Read a file's first `limit` bytes, or by default all of it.

    A whole file is first checked against the size limit, which is lower for `text`.
    """
    try:
        if not path.is_file() and not path.is_dir() and path.exists():
            raise InputError("this is a pipe or a device, which cannot be read twice", "Save it as a file", file=path)
        if limit < 0:
            check_size(path, path.stat().st_size, text=text)
            if (files := _READ.get()) is not None:
                files.add(path)
        with path.open("rb") as file:
            return file.read(limit)
    except FileNotFoundError:
        raise InputError("no such file", "Check the name and the folder", file=path) from None
    except IsADirectoryError:
        raise InputError("this is a folder", "Name a file in it", file=path) from None
    except OSError as error:
        raise InputError(f"it cannot be read ({error.strerror})", file=path) from None


def digest_of(path: Path) -> str:
    """The first 16 hex digits of the SHA-256 of a file's content."""
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()[:16]
    except OSError as error:
        raise InputError(f"it cannot be read ({error.strerror})", file=path) from None


def companion(path: Path, *suffixes: str) -> Path | None:
    """The file beside `path` with its stem and the first of these suffixes that exists, in any letter case."""
    try:
        others = sorted(path.parent.iterdir(), key=lambda other: other.stem != path.stem)
    except OSError:
        return None
    wanted = (_comparable(path.stem + suffix) for suffix in suffixes)
    return next((other for name in wanted for other in others if _comparable(other.name) == name), None)


def _comparable(name: str) -> str:
    """A file's name in lower case, and with its accents in one form: macOS lists å as an a and a ring."""
    return unicodedata.normalize("NFC", name).lower()
