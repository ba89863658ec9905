"""Reading a project's files."""

from pathlib import Path

from tuitomo.survey.capacity import check_size
from tuitomo.survey.errors import InputError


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


def folder_has_gone(folder: Path) -> InputError:
    """The refusal to go on with a project whose folder is no longer where it was opened."""
    cause = "the project's folder has gone: it was moved, renamed or removed while it was open"
    return InputError(cause, "Put it back, or open it where it now is", file=folder)
