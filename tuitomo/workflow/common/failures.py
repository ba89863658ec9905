"""Turning any exception into one message for the user."""

import sys
import traceback
from pathlib import Path

from tuitomo.survey.capacity import OUT_OF_MEMORY
from tuitomo.survey.errors import InputError


class InternalError(InputError):
    """A bug in tuitomo. It must not end the user's session, nor be mistaken for a verdict on their data."""


def as_input_error(error: Exception, what: str) -> InputError:
    """The exception as an error that can be shown. An unexpected one names `what` failed, and the source line."""
    if isinstance(error, InputError):
        return error
    if isinstance(error, MemoryError):
        return InputError(*OUT_OF_MEMORY)
    if isinstance(error, UnicodeEncodeError) and error.encoding == sys.getfilesystemencoding() != "utf-8":
        return InputError(f"'{error.object}' cannot be a file's name in this locale", "Set PYTHONUTF8=1")
    place = traceback.extract_tb(error.__traceback__)[-1]
    return InternalError(
        f"{what} failed with an internal error, at {Path(place.filename).name}:{place.lineno}: {error!r}"
    )
