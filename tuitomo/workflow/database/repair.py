"""Checking a project's files for damage, restoring them from the journal, and clearing unused ones."""

from dataclasses import dataclass
from typing import Annotated

from tuitomo.store import upkeep
from tuitomo.store.project import Project
from tuitomo.survey.errors import InputError
from tuitomo.survey.progress import Progress
from tuitomo.workflow.common.settings import Settings, about
from tuitomo.workflow.database.consistency import find_inconsistencies


class CheckSettings(Settings, frozen=True, kw_only=True):
    """The repairs to make while a project is checked."""

    restore: Annotated[bool, about("rebuild a mistyped or cut project.toml, and damaged picks, from the journal")] = (
        False
    )
    forget: Annotated[bool, about("drop all that could be undone, to free the space of what was removed")] = False


@dataclass(frozen=True)
class Checked:
    """The result of checking a project.

    `damage` is to its files, and `problems` are what is missing or inconsistent in what they hold. `restored` tells
    what was rebuilt, and the rest count the unused files that were deleted.
    """

    damage: list[str]
    problems: list[str]
    restored: list[str]
    cleared_files: int
    cleared_bytes: int

    @property
    def summary(self) -> str:
        """One sentence on the state of the files, and on the space that was freed."""
        state = f"{len(self.damage)} damaged" if self.damage else "Every file is sound"
        if self.cleared_files:
            state += f"; cleared {self.cleared_files} unused, of {self.cleared_bytes / 1e6:.2g} MB"
        return f"{state}."


def check_project(project: Project, settings: CheckSettings, progress: Progress) -> Checked:
    """Check the project's files and their consistency, and delete the arrays that nothing uses.

    Nothing is deleted from a project that is damaged, as it may be wanted for the repair.
    """
    if not (project.path and project.exists):
        raise InputError("The project has no files yet", "Import something first")
    restored = upkeep.restore(project, progress) if settings.restore else []
    damage = [*project.damage, *(f"{name}: {words}" for name, words in upkeep.damage(project, progress).items())]
    problems = [
        fault.message
        for fault in find_inconsistencies(project)
        if not any(fault.message.split(": ", 1)[-1] in words for words in damage)
        and not (damage and fault.subject in project.runs)  # it looks stale only as its inputs cannot be read
    ]
    if settings.forget and not damage:
        upkeep.forget_history(project)
    if project.read_only and not damage:
        progress.warn(f"Nothing is cleared, as {project.read_only}.")
    cleared = (0, 0) if damage or project.read_only else upkeep.clear_unused(project)
    return Checked(damage, problems, restored, *cleared)
