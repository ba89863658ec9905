"""The app is killed 200 times as it picks, imports and inverts; and meets each other fault 30 times."""

import itertools
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from tests.support.crashes import ACTIVITIES, FAULTS, trial
from tuitomo.store.project import Project
from tuitomo.survey.progress import Progress
from tuitomo.workflow.demo import demo_baseline


def attempt(template: Path, activity: str, fault: str, seed: int) -> int | None:
    with tempfile.TemporaryDirectory() as folder:
        try:
            return trial(template, Path(folder), activity, fault, seed)
        except AssertionError as error:
            print(f"{activity}, {fault}, seed {seed}: {error}", flush=True)
            return None


def main(template: Path) -> None:
    with Project(template) as project:
        demo_baseline(project, Progress())
    with ProcessPoolExecutor(2) as pool:
        for fault in FAULTS:
            seeds = range(1000, 1000 + (200 if fault == "kill" else 30))
            shown = list(
                pool.map(
                    attempt, itertools.repeat(template), itertools.cycle(ACTIVITIES), itertools.repeat(fault), seeds
                )
            )
            print(
                f"{fault}: {shown.count(None)} of {len(seeds)} failed; {sum(filter(None, shown))} edits were shown",
                flush=True,
            )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch) / "site")
