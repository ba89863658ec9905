"""Keyword arguments as settings, and warnings and refusals in Python's terms."""

import difflib
import os
import warnings
from collections.abc import Callable, Iterable, Mapping
from functools import wraps
from pathlib import Path
from typing import Any, ParamSpec, TypeVar

import numpy as np

from tuitomo.survey.errors import InputError
from tuitomo.survey.progress import Progress
from tuitomo.workflow.common.invert_settings import InvertSettings
from tuitomo.workflow.common.settings import Settings, as_keywords, checked

PathLike = str | os.PathLike[str]
Files = PathLike | Iterable[PathLike]
Given = ParamSpec("Given")
Gives = TypeVar("Gives")
ELSEWHERE = {"model": "Use the run's model() or export()", "picks": "Use the project's picks()", "png": "Use command()"}


class Warner(Progress):
    def warn(self, message: str) -> None:
        warnings.warn(as_keywords(message), stacklevel=2)


def step(function: Callable[Given, Gives]) -> Callable[Given, Gives]:
    """Its refusals name keywords, and not flags."""

    @wraps(function)
    def worded(*given: Given.args, **keywords: Given.kwargs) -> Gives:
        try:
            return function(*given, **keywords)
        except InputError as error:
            cause = as_keywords(error.cause)
            remedy = as_keywords(error.remedy)
            raise InputError(cause, remedy, file=error.file, line=error.line) from None

    return worded


def paths(files: Files) -> list[Path]:
    found = [Path(file).expanduser() for file in ([files] if isinstance(files, str | os.PathLike) else files)]
    if not found:
        raise InputError("No file was given")
    return found


def names(given: Iterable[Any]) -> list[str]:
    """Names may come one by one, or in the list that `add` gave."""
    return [str(name) for one in given for name in (one if isinstance(one, list | tuple) else [one])]


def as_typed(value: Any) -> Any:
    """A run stands for its name, and any sequence for a list."""
    from tuitomo.api.run import Run  # which needs this module

    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    return value.name if isinstance(value, Run) else list(value) if isinstance(value, range) else value


def settings_of(keywords: Mapping[str, Any], *kinds: type[Settings], only_names: bool = False) -> list[Any]:
    """One of each kind. A keyword that none has, or that would do nothing, is refused."""
    known = {name for kind in kinds for name in kind.__struct_fields__}
    for name in sorted(set(keywords) - known):
        near = [f"Perhaps you mean {other}" for other in difflib.get_close_matches(name, known, 1)]
        raise InputError(f"'{name}' is no setting here", ELSEWHERE.get(name) or "".join(near))
    if only_names:
        return []
    found = [checked(kind, {name: as_typed(value) for name, value in keywords.items()}) for kind in kinds]
    for settings in (one for one in found if isinstance(one, InvertSettings)):
        settings.check_given(name for name, value in keywords.items() if value is not None)
    return found
