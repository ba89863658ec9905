"""Keyword arguments as settings, and warnings as Python's own."""

import difflib
import os
import warnings
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from tuitomo.survey.errors import InputError
from tuitomo.survey.progress import Progress
from tuitomo.workflow.invert_settings import InvertSettings
from tuitomo.workflow.settings import Settings, checked

PathLike = str | os.PathLike[str]
Files = PathLike | Iterable[PathLike]


class Warner(Progress):
    def warn(self, message: str) -> None:
        warnings.warn(message, stacklevel=2)


def paths(files: Files) -> list[Path]:
    found = [Path(file).expanduser() for file in ([files] if isinstance(files, str | os.PathLike) else files)]
    if not found:
        raise InputError("No file was given")
    return found


def settings_of(keywords: Mapping[str, Any], *kinds: type[Settings]) -> list[Any]:
    """One of each kind. A keyword that none has, or that would do nothing, is refused."""
    known = {name for kind in kinds for name in kind.__struct_fields__}
    for name in sorted(set(keywords) - known):
        near = difflib.get_close_matches(name, known, 1)
        raise InputError(f"'{name}' is no setting here", f"Perhaps you mean {near[0]}" if near else "")
    found = [checked(kind, keywords) for kind in kinds]
    for settings in (one for one in found if isinstance(one, InvertSettings)):
        settings.check_given(name for name, value in keywords.items() if value is not None)
    return found
