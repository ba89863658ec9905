"""Thread pools that share out work in parts, and check for cancellation before each part."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Self, TypeVar

from tuitomo.survey.progress import Progress

Part = TypeVar("Part")
Result = TypeVar("Result")


def available_threads() -> int:
    """Return the number of cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Workers:
    """A reusable thread pool, for work that comes in many small rounds. Use it as a context manager.

    `threads` of None uses every core. `count` is the number of threads.
    """

    def __init__(self, threads: int | None, progress: Progress | None = None) -> None:
        self.count = threads or available_threads()
        self.progress = progress or Progress()
        self._pool = ThreadPoolExecutor(self.count)

    def map(self, work: Callable[[Part], Result], parts: Sequence[Part]) -> list[Result]:
        """Apply `work` to each part in parallel, and return the results in the order of the parts."""

        def run(part: Part) -> Result:
            self.progress.check()
            return work(part)

        return list(self._pool.map(run, parts))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_exception: object) -> None:
        self._pool.shutdown()


def map_threads(
    work: Callable[[Part], Result], parts: Sequence[Part], threads: int | None, progress: Progress | None = None
) -> list[Result]:
    """Apply `work` to each part on a pool that lasts for this call only, and return the results in order."""
    with Workers(threads, progress) as workers:
        return workers.map(work, parts)
