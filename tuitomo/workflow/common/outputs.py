"""Checking the files that a step is to write, before it starts its work."""

from collections.abc import Iterable, Mapping
from pathlib import Path

from tuitomo.survey.errors import InputError
from tuitomo.workflow.common.destinations import check_export


def check_outputs(outputs: Mapping[str, Path | None], inputs: Iterable[Path] = ()) -> None:
    """Refuse an output that cannot be written, or that would replace an input or another output.

    The keys are kinds of export, as `check_export` knows them. A path of None is not asked for.
    """
    taken = {path.resolve() for path in inputs}
    for kind, path in outputs.items():
        if path is None:
            continue
        check_export(path, kind)
        if path.resolve() in taken:
            raise InputError("it is named twice, and would be overwritten", "Give the output another name", file=path)
        taken.add(path.resolve())
