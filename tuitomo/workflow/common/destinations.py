"""Where an export may be written, and under which suffixes."""

from pathlib import Path

from tuitomo.formats.files import check_destination
from tuitomo.store.folder import is_project
from tuitomo.store.project import Project
from tuitomo.survey.errors import InputError

# The suffixes that each kind of export may have.
SUFFIXES = {
    "picks": (".csv", ".txt", ".dat", ".sgt", ".3dd"),
    "pick_list": (".dat", ".txt", ".csv"),
    "waveforms": (".sgy", ".segy"),
    "model": (".csv", ".txt", ".mat", ".npz", ".vtk"),
    "map": (".csv", ".txt", ".npz", ".vtk"),
    "times": (".csv", ".txt"),
    "recipe": (".toml",),
    "picture": (".png", ".pdf", ".svg"),
    "report": (".html", ".htm"),
}


def check_export(out: Path, kind: str, project: Project | None = None) -> None:
    """Refuse an output path that can only be a mistake.

    That is one with another format's suffix, or a file that the project was imported from or needs. `kind` is a key of
    `SUFFIXES`.
    """
    check_destination(out)
    if out.suffix and out.suffix.lower() not in SUFFIXES[kind]:
        raise InputError(f"this cannot be written as {out.suffix}", f"Use {', '.join(SUFFIXES[kind])}", file=out)
    records = project.gathers.values() if project else ()
    sources = {name for record in records for name in record.source.split(" + ")}
    folder = out.resolve().parent
    is_project_file = out.name in (".lock", "project.toml") or (folder.name == "arrays" and is_project(folder.parent))
    if is_project_file or (out.name in sources and out.exists()):
        raise InputError(
            "the project was imported from this file, or needs it", "Give the output another name", file=out
        )
