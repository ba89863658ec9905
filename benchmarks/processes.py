"""The first inversion after an install, and a new tomogram after a few edited picks."""

import os
import sys
import tempfile
import time
from pathlib import Path
from unittest import mock

import numpy as np

from benchmarks.inversion import run
from tests.support.field import DATA, SIX, flags, geometry_of
from tuitomo.engine.kernel_cache import cache_folder
from tuitomo.store.project import Project
from tuitomo.survey.picks import Pick, Status
from tuitomo.survey.progress import Progress
from tuitomo.workflow.common.compiling import BESIDE_THE_APP, compiling_ahead
from tuitomo.workflow.common.invert_settings import InvertSettings
from tuitomo.workflow.inversion.invert import invert


def quickest(*words: object) -> dict:
    return min((run(*words) for _ in range(3)), key=lambda facts: facts["seconds"])


def first_inversion(folder: Path) -> None:
    """With an empty cache of kernels: a command, and then the same once they are compiled."""
    with mock.patch.dict(os.environ, NUMBA_CACHE_DIR=str(folder)):
        first, later = (run("quick", DATA / "arrenaes/AM13_data.eas")["seconds"] for _ in range(2))
    print(f"the first inversion by a command: {first:.1f} s, against {later:.1f} s")

    cache_folder.cache_clear()  # this process may already have found the usual one
    with mock.patch.dict(os.environ, NUMBA_CACHE_DIR=str(folder / "app")), compiling_ahead(BESIDE_THE_APP):
        start = time.perf_counter()
        while len(list(folder.glob("app/rays-*/*/*.nbc"))) < len(list(folder.glob("rays-*/*/*.nbc"))):
            assert time.perf_counter() - start < 120, "the background processes did not compile what the command did"
            time.sleep(0.05)
        print(f"beside the app, the kernels of 2D rays are ready after {time.perf_counter() - start:.1f} s")


def update(folder: Path) -> None:
    run("quick", SIX / "t0302.rad", *flags(**geometry_of("t0302"), project=folder / "p"))
    with Project(folder / "p") as project:
        seconds = []
        last = "run-1"
        for traces in np.flatnonzero(project.picks("t0302").picked)[300:330].reshape(6, 5).tolist():
            for trace in traces:
                was = project.picks("t0302")[trace]
                project.mark("Pick", "t0302", trace, Pick(Status.MANUAL, was.time + 1.5e-9, was.sd))
            start = time.perf_counter()
            last = invert(project, [], InvertSettings(update=last), Progress()).name
            seconds.append(time.perf_counter() - start)
    command = quickest("invert", folder / "p", "--update", "run-1")["seconds"]
    print(f"update: median {np.median(seconds):.2f} s, the first {seconds[0]:.2f} s; as a command {command:.2f} s")


if __name__ == "__main__":
    run("demo")  # compiles, if need be
    for part in [globals()[name] for name in sys.argv[1:]] or (update, first_inversion):
        with tempfile.TemporaryDirectory() as scratch:
            part(Path(scratch))
