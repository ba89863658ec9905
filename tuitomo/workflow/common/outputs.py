"""The one writer of every output. It replaces only what tuitomo itself wrote earlier, of the same kind and unedited.

A table cannot carry a mark of its maker, so the digest of each output is noted in the user's folder of state.
"""

import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path
from typing import Annotated

from platformdirs import user_state_path

from tuitomo.formats.files import digest_of
from tuitomo.formats.registry import holds_waveforms
from tuitomo.store.folder import is_project
from tuitomo.store.project import Project
from tuitomo.survey.errors import InputError
from tuitomo.survey.system import atomic_file, cannot_write
from tuitomo.workflow.common.settings import Settings, about

# The suffixes that each kind of output may have.
SUFFIXES = {
    "picks": (".csv", ".txt", ".dat", ".sgt", ".3dd"),
    "pick_list": (".dat", ".txt", ".csv"),
    "waveforms": (".sgy", ".segy"),
    "model": (".csv", ".txt", ".mat", ".npz", ".vtk"),
    **dict.fromkeys(("map", "difference"), (".csv", ".txt", ".npz", ".vtk")),
    **dict.fromkeys(("times", "tau", "q", "profile"), (".csv", ".txt")),
    "simulation": (".rad", ".rd7", ".tlf", ".csv"),
    "recipe": (".toml",),
    "result": (".json",),
    "picture": (".png", ".pdf", ".svg"),
    "report": (".html", ".htm"),
}
PROJECT_FILES = (".lock", ".owner", "project.toml", "journal.log")

_OVERWRITE = ContextVar("overwrite", default=False)


class OutputSettings(Settings, frozen=True, kw_only=True):
    """Whether an output may take the place of a file that is not tuitomo's own."""

    overwrite: Annotated[bool, about("replace a file that tuitomo did not write, unless it was imported")] = False


class ExistingFileError(InputError):
    """The refusal to replace a file, which `overwriting` would allow."""


@contextmanager
def overwriting(allowed: bool = True) -> Iterator[None]:
    """If `allowed`, let the block's outputs replace any file but an imported one, as --overwrite does."""
    token = _OVERWRITE.set(allowed or _OVERWRITE.get())
    try:
        yield
    finally:
        _OVERWRITE.reset(token)


@contextmanager
def writing(out: Path, kind: str, project: Project | None = None) -> Iterator[Path]:
    """Give a path to write an output to, which becomes `out` once it is whole. `check_output` says what is refused."""
    check_output(out, kind, project)
    if _is_stream(out):
        try:
            yield out
        except BrokenPipeError:
            raise
        except OSError as error:
            raise cannot_write(out, error) from None
        return
    with atomic_file(out.resolve() if out.is_symlink() else out) as draft:
        yield draft
        with suppress(OSError):  # with nowhere to note it, running again needs --overwrite
            note = _note_of(digest_of(draft), kind)
            note.parent.mkdir(parents=True, exist_ok=True)
            note.touch()


def check_output(out: Path, kind: str, project: Project | None = None) -> None:
    """Refuse a path that cannot be written, that has another kind's suffix, or whose file must not be replaced.

    `kind` is a key of `SUFFIXES`. A file that the `project` has imported is refused even when `overwriting`.
    """
    check_folder(out)
    if out.suffix and out.suffix.lower() not in SUFFIXES[kind]:
        raise InputError(f"this cannot be written as {out.suffix}", f"Use {', '.join(SUFFIXES[kind])}", file=out)
    target = out.resolve()
    if target.name in PROJECT_FILES or (target.parent.name == "arrays" and is_project(target.parent.parent)):
        raise InputError("a project needs this file", "Give the output another name", file=out)
    if _is_stream(out) or not out.exists() or not out.stat().st_size:
        return

    digest = digest_of(out)
    is_ours = os.path.exists(_note_of(digest, kind))  # noqa: PTH110 - Path.exists raises in a closed folder
    if project and _was_imported(project, target, digest, is_ours):
        raise InputError("the project was imported from this file", "Give the output another name", file=out)
    if not (is_ours or _OVERWRITE.get()):
        cause = "it exists, and is not an unedited earlier output of this kind"
        raise ExistingFileError(cause, "Give the output another name, or give --overwrite", file=out)


def check_folder(out: Path) -> None:
    """Refuse a path where no file can be written."""
    try:
        is_folder = out.is_dir()
    except OSError as error:
        raise cannot_write(out, error) from None
    if is_folder:
        raise InputError("this is a folder", "Give a file name", file=out)
    if not out.parent.is_dir():
        raise InputError("its folder does not exist", "Create the folder, or choose another", file=out)
    if not os.access(out if out.exists() else out.parent, os.W_OK):
        raise InputError("it cannot be written", "Choose another place", file=out)


def check_outputs(
    outputs: Mapping[str, Path | None], inputs: Iterable[Path] = (), project: Project | None = None
) -> None:
    """Before a step's work, refuse an output that `check_output` would, or that is also an input or another output.

    The keys are kinds of output. A path of None is not asked for.
    """
    taken = {path.resolve() for path in inputs}
    for kind, path in outputs.items():
        if path is None:
            continue
        if path.resolve() in taken or (path.resolve().parent in taken and holds_waveforms(path)):
            raise InputError(
                "it is named twice, or is among the inputs, and would be overwritten",
                "Give the output another name",
                file=path,
            )
        check_output(path, kind, project)
        taken.add(path.resolve())


def _was_imported(project: Project, file: Path, digest: str, is_ours: bool) -> bool:
    """Whether the project has this file's content; or its name or its folder's, as format 2 keeps no digests."""
    if any(digest in source.digests for source in project.sources.values()):
        return True
    names = {name for record in project.gathers.values() for name in record.source.split(" + ")}
    return not is_ours and (file.name in names or (file.parent.name in names and holds_waveforms(file)))


def _is_stream(out: Path) -> bool:
    """Whether it is a device or a pipe, such as /dev/stdout, which is written to and not replaced."""
    return out.as_posix().startswith(("/dev/std", "/dev/fd/")) or (out.exists() and not out.is_file())


def _note_of(digest: str, kind: str) -> Path:
    """The empty file that exists if tuitomo has written an output of this kind with this digest."""
    return user_state_path("tuitomo") / "outputs" / f"{digest}.{kind}"
