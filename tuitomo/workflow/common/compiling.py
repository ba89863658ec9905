"""Telling the user why the first use of a numerical kernel is slow."""

from contextlib import AbstractContextManager

from tuitomo.survey.progress import Progress


def announce_compiling(progress: Progress, what: str = "ray tracer") -> AbstractContextManager[None]:
    """A context in which the user is told if numba has to compile. `what` names the kernel for them."""
    from tuitomo.engine.jit import on_compile  # numba is slow to import

    return on_compile(lambda: progress.tell(f"Compiling the {what}. This happens once, and takes about ten seconds."))
