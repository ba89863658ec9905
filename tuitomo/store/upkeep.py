"""Verifying a project's files, clearing what nothing needs, and rebuilding what is damaged."""

import re
from contextlib import suppress
from pathlib import Path
from typing import Any, cast

from tuitomo.store.arrays import ArrayStore
from tuitomo.store.journal import Entry, Put
from tuitomo.store.project import Project
from tuitomo.store.state import State, plain, references, replayed
from tuitomo.survey.errors import InputError
from tuitomo.survey.progress import Progress

ARRAY_FILE_NAME = re.compile(r"[0-9a-f]{16}\.npz|.*\.part")


def damage(project: Project, progress: Progress) -> dict[str, str]:
    """Verify the project's arrays, and return a message for each damaged record, under 'table.name'.

    Every array is read from the disk again, and none is held.
    """
    assert project.path
    tables = project.tables()
    found = {}
    wanted = [(table, name) for table in ("gathers", "picks", "runs", "starts", "series") for name in tables[table]]
    project.save()
    for number, (table, name) in enumerate(wanted):
        progress.report(f"Verifying {name}", number / len(wanted))
        fresh = State(dict(tables), ArrayStore(project.path / "arrays"))
        try:
            if table != "picks":
                fresh.arrays_of(tables[table][name])
            elif name in project.gathers:
                (project if project.read_only else fresh).picks(name)  # a reader's newest are in the journal alone
        except InputError as error:
            found[f"{table}.{name}"] = str(error)
    return found


def restore(project: Project, progress: Progress) -> list[str]:
    """Take from the journal what project.toml or an array of picks has lost. Return a sentence for each repair.

    Each is an edit that can be undone, as what was lost may still turn up, from a backup or a slow sync.
    """
    folder = project.writable_folder(mending=True)
    done = []
    if project.faults:
        project.faults.clear()
        if folder.manifest.mistakes:
            kept = folder.manifest.set_aside(project.revision)
            done.append(f"project.toml is rebuilt, and the old one is kept as {kept}.")
    if lost := project.lost:
        project.commit("Restore what project.toml had lost", result=False, **lost)
        done.append(f"{sum(map(len, lost.values()))} entries of project.toml are restored from the journal.")
    history = replayed(folder.journal.read(), project.arrays)
    for name in [key.partition(".")[2] for key in damage(project, progress) if key.startswith("picks.")]:
        with suppress(InputError):  # its gather is damaged too
            picks = history.picks(name)
            whole = project.keep_picks(picks) == project.tables()["picks"].get(name)
            project.commit(f"Restore the picks of {name}", result=False, picks={name: picks})
            project.arrays.flush(project.keep_picks(picks), again=True)
            rest = "" if whole else " An array of its picks is lost; if it turns up, `tuitomo undo` goes back to it."
            done.append(f"{picks.picked.sum()} picks of {name} are restored from the journal.{rest}")
    project.save(always=True)
    return done


def forget_history(project: Project) -> None:
    """Drop the history of edits, so that nothing earlier can be undone.

    The journal becomes one entry that holds the whole project, so that it can still stand in for project.toml.
    """
    with project.editing:
        folder = project.writable_folder()
        project.save(always=True)
        if not project.saved:
            raise InputError("project.toml cannot be written, so the journal is still needed", file=project.path)
        puts = [
            Put(cast(Any, table), name, None, plain(record))
            for table, records in project.tables().items()
            for name, record in records.items()
        ]
        folder.journal.replace(Entry(project.revision, "result", "The project so far", list(puts)))
        project.forget_steps()


def clear_unused(project: Project) -> tuple[int, int]:
    """Delete the array files that nothing needs, and return their number and their size in bytes.

    An array is kept if undo, the journal or a project.toml that was set aside names it.
    """
    with project.editing:
        folder = project.writable_folder()
        project.save()
        try:
            texts = [file.read_bytes() for file in (*folder.path.glob("*.toml"), folder.journal.path) if file.is_file()]
            needed = references(project.tables()) | {
                found.decode() for text in texts for found in re.findall(rb"[\"']([0-9a-f]{16})[\"']", text)
            }
            unused: list[Path] = [
                file
                for file in (*folder.path.glob("arrays/*"), *folder.path.glob("project.toml.*.part"))
                if ARRAY_FILE_NAME.fullmatch(file.name) and file.name.removesuffix(".npz") not in needed
            ]
            size = sum(file.lstat().st_size for file in unused)
            for file in unused:
                file.unlink()
        except OSError as error:
            raise InputError(f"it cannot be cleared ({error.strerror})", file=error.filename) from None
        return len(unused), size
