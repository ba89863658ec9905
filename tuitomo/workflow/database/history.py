"""Undo and redo for scripts, to which an empty history is an error."""

from tuitomo.store.project import Project
from tuitomo.survey.errors import InputError


def undo(project: Project) -> str:
    """Take back the last edit, and return its label."""
    entry = project.undo()
    if entry is None:
        raise InputError("there is nothing to undo", file=project.path or "The project")
    return entry.label


def redo(project: Project) -> str:
    """Make again the edit that was last taken back, and return its label."""
    entry = project.redo()
    if entry is None:
        raise InputError("there is nothing to redo", file=project.path or "The project")
    return entry.label
