"""Telling the user why the first use of a numerical kernel is slow."""

from contextlib import AbstractContextManager
from typing import TYPE_CHECKING

from tuitomo.survey.progress import Progress

if TYPE_CHECKING:
    pass


def announce_compiling(progress: Progress, what: str = "ray tracer") -> AbstractContextManager[None]:
    from tuitomo.engine.jit import on_compile  # numba is slow to import

    return on_compile(lambda: progress.tell(f"Compiling the {what}. This happens once, and takes about ten seconds."))
