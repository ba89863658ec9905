"""Between Python and the workflow: arguments become settings, and doubts and refusals are put in Python's terms."""

import difflib
import inspect
import os
import re
import warnings
from collections.abc import Callable, Iterable, Mapping
from functools import wraps
from pathlib import Path
from typing import Any, ParamSpec, TypeVar, get_args

import numpy as np
from msgspec import UNSET

from tuitomo.api.values import Files, NamedRun, PathLike, RunName
from tuitomo.survey.errors import InputError
from tuitomo.survey.progress import Progress
from tuitomo.views.common.summary import PictureSettings, Summary, as_json_values
from tuitomo.workflow.common.changes import Changes, asks_to_unset
from tuitomo.workflow.common.outputs import OutputSettings, overwriting
from tuitomo.workflow.common.settings import Chosen, Field, Settings, as_keywords, checked, fields_of
from tuitomo.workflow.results.facts import Facts

Given = ParamSpec("Given")
Returned = TypeVar("Returned")

# The remedy for a keyword that is a flag of the command, but for which Python has another way.
ELSEWHERE = {
    "model": "Use the run's model() or export()",
    "picks": "Use the project's picks() or export()",
    "png": "Give it to the run's draw()",
}


class Warner(Progress):
    """A listener to long work that is silent, but for turning each doubt into a `UserWarning`."""

    def warn(self, message: str) -> None:
        """Issue the warning, with keywords in place of flags."""
        warnings.warn(_in_python_terms(message), stacklevel=2)


def _in_python_terms(message: str) -> str:
    """Name keywords in place of flags. Python reserves the word `from`, so that flag's keyword is `file`."""
    return as_keywords(re.sub(r"--from\b", "--file", message))


def keywords_of(function: Callable[..., Any]) -> list[str]:
    """Return the keywords that a function takes as `**settings: Unpack[...]`, or none if it has no such argument."""
    unpacked = function.__annotations__.get("settings")
    return list(get_args(unpacked)[0].__annotations__) if unpacked else []


def step(function: Callable[Given, Returned]) -> Callable[Given, Returned]:
    """Make a public step of a function: it refuses a keyword that its type lacks, and its refusals name no flags."""
    settings = keywords_of(function)
    parameters = inspect.signature(function).parameters.values()
    known = {*settings, *(one.name for one in parameters if one.kind in (one.POSITIONAL_OR_KEYWORD, one.KEYWORD_ONLY))}

    @wraps(function)
    def public(*given: Given.args, **keywords: Given.kwargs) -> Returned:
        unknown = sorted(keywords.keys() - known)
        if settings and unknown:
            near = [f"Perhaps you mean {other}" for other in difflib.get_close_matches(unknown[0], known, 1)]
            raise InputError(f"'{unknown[0]}' is no setting here", ELSEWHERE.get(unknown[0]) or "".join(near))
        try:
            with overwriting(settings_of(OutputSettings, keywords).overwrite):
                return function(*given, **keywords)
        except InputError as error:
            cause = _in_python_terms(error.cause)
            remedy = _in_python_terms(error.remedy)
            raise InputError(cause, remedy, file=error.file, line=error.line) from None

    return public


def path_of(file: PathLike) -> Path:
    """Return the path of a file, with any ~ expanded as a shell would."""
    return Path(file).expanduser()


def optional_path(file: PathLike | None) -> Path | None:
    """Return the path of a file, or None if none is given."""
    return None if file is None else path_of(file)


def paths_of(files: Files) -> list[Path]:
    """Return the paths of one file or of several. At least one is needed."""
    found = [path_of(file) for file in ([files] if isinstance(files, str | os.PathLike) else files)]
    if not found:
        raise InputError("No file was given")
    return found


def name_of(run: RunName | None) -> str | None:
    """Return the name of a run that is given as a `Run` or by name, or None if none is given."""
    return run.name if isinstance(run, NamedRun) else run


def names_of(given: Iterable[Any]) -> list[str]:
    """Return names that came one by one or in lists, such as the one that `add` returns. A `Run` gives its name."""
    groups = (one if isinstance(one, list | tuple) else [one] for one in given)
    return [str(name_of(name)) for group in groups for name in group]


def given_values(kind: type[Settings], keywords: Mapping[str, Any]) -> dict[str, Any]:
    """Return those keywords that belong to these settings and are not None, as plain Python values."""
    fields = (field for field in fields_of(kind) if keywords.get(field.name) is not None)
    return {field.name: _plain(keywords[field.name], field) for field in fields}


def _plain(value: Any, field: Field) -> Any:
    """Turn a run into its name and numpy's values into Python's. A list for such as LOW:HIGH is joined by colons."""
    if isinstance(value, NamedRun):
        return value.name
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if not isinstance(value, list | tuple | range):
        return value
    return ":".join(map(str, value)) if re.fullmatch("[A-Z]+(:[A-Z]+)+", field.value) else list(value)


def settings_of(kind: type[Chosen], keywords: Mapping[str, Any]) -> Chosen:
    """Return the settings that these keywords give, each held to its limits, with defaults for the rest."""
    return checked(kind, given_values(kind, keywords))


def changes_of(kind: type[Settings], keywords: Mapping[str, Any]) -> Changes:
    """Return the changes that these keywords make to kept settings. "none" unsets one, unless it is a choice of it."""
    given = given_values(kind, keywords)
    unset = [field.name for field in fields_of(kind) if _unsets(given.get(field.name), field)]
    values = checked(kind, given | dict.fromkeys(unset))
    return {name: UNSET if name in unset else getattr(values, name) for name in given}


def _unsets(value: Any, field: Field) -> bool:
    return isinstance(value, str) and asks_to_unset(value) and field.kind != "switch" and value not in field.choices


def picture_of(keywords: Mapping[str, Any]) -> PictureSettings:
    """Return what `png` and `range` ask for. Call this before the step's work, as it refuses what will not do."""
    picture = settings_of(PictureSettings, keywords)
    picture.check()
    return picture


def facts_of(outcome: Summary | Facts, picture: PictureSettings | None = None) -> dict[str, Any]:
    """Return a step's facts as `--json` prints them, after writing its figures if the `picture` asks for that."""
    summary = outcome if isinstance(outcome, Summary) else Summary(outcome)
    if picture is not None:
        picture.apply(summary, Warner())
    return as_json_values(summary.facts)
