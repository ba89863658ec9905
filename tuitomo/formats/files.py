"""Reading and writing files, with the operating system's failures turned into `InputError` messages."""

import os
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from tuitomo.survey.capacity import check_size
from tuitomo.survey.errors import InputError
from tuitomo.survey.system import replace_file


def read_bytes(path: Path, limit: int = -1, text: bool = False) -> bytes:
    """Read a file's first `limit` bytes, or by default all of it.

    A whole file is first checked against the size limit, which is lower for `text`.
    """
    try:
        if not path.is_file() and not path.is_dir() and path.exists():
            raise InputError("this is a pipe or a device, which cannot be read twice", "Save it as a file", file=path)
        if limit < 0:
            check_size(path, path.stat().st_size, text=text)
        with path.open("rb") as file:
            return file.read(limit)
    except FileNotFoundError:
        raise InputError("no such file", "Check the name and the folder", file=path) from None
    except IsADirectoryError:
        raise InputError("this is a folder", "Name a file in it", file=path) from None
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


def check_destination(path: Path) -> None:
    """Raise `InputError` if `path` cannot be written. Call this before any long work."""
    if path.is_dir():
        raise InputError("this is a folder", "Give a file name", file=path)
    if not path.parent.is_dir():
        raise InputError("its folder does not exist", "Create the folder, or choose another", file=path)
    if not os.access(path if path.exists() else path.parent, os.W_OK):
        raise InputError("it cannot be written", "Choose another place", file=path)


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Give a temporary path to write to, which replaces `path` only once the writing has succeeded.

    A link or a device is written directly.
    """
    check_destination(path)
    direct = path.is_symlink() or (path.exists() and not path.is_file())  # such as /dev/stdout
    draft = path if direct else path.with_name(f".{os.getpid()}-{path.name}")
    try:
        yield draft
        if not direct:
            replace_file(draft, path)
    except OSError as error:
        raise InputError(f"it cannot be written ({error.strerror})", file=path) from None
    finally:
        if not direct:
            draft.unlink(missing_ok=True)


def write_text(path: Path, text: str) -> None:
    """Write UTF-8 text with its line endings unchanged, replacing the file only on success."""
    with replacing(path) as draft:
        draft.write_text(text, encoding="utf-8", newline="")
