"""Work shared out over a thread pool, in parts short enough to cancel between."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from tuitomo.survey.progress import Progress

Part = TypeVar("Part")
Result = TypeVar("Result")


def available_threads() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def map_threads(
    work: Callable[[Part], Result], parts: Sequence[Part], threads: int | None, progress: Progress | None = None
) -> list[Result]:
    """`work` applied to each part, in order. `threads` of None uses every core."""

    def run(part: Part) -> Result:
        if progress is not None:
            progress.check()
        return work(part)

    with ThreadPoolExecutor(threads or available_threads()) as pool:
        return list(pool.map(run, parts))
