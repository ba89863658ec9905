"""Work shared out over a thread pool, in parts short enough to cancel between."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Self, TypeVar

from tuitomo.survey.progress import Progress

Part = TypeVar("Part")
Result = TypeVar("Result")


def available_threads() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Workers:
    """A pool that lasts, for work that comes in many small rounds. `threads` of None uses every core."""

    def __init__(self, threads: int | None, progress: Progress | None = None) -> None:
        self.count = threads or available_threads()
        self.progress = progress or Progress()
        self._pool = ThreadPoolExecutor(self.count)

    def map(self, work: Callable[[Part], Result], parts: Sequence[Part]) -> list[Result]:
        """`work` applied to each part, in order."""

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
    with Workers(threads, progress) as workers:
        return workers.map(work, parts)
