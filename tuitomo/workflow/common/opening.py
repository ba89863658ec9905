"""Using a project for the length of one step."""

from collections.abc import Iterator
from contextlib import contextmanager

from tuitomo.store.project import Project
from tuitomo.survey.progress import Progress


@contextmanager
def opened(project: Project, progress: Progress) -> Iterator[Project]:
    """Close the project after the `with` block, and pass on as warnings what it had to say of its files."""
    try:
        with project:
            yield project
    finally:
        for notice in project.notices:
            progress.warn(notice)
