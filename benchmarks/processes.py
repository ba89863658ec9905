"""The whole process from a table to a tomogram, against pyGIMLi; and a new tomogram after a few edited picks."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from scipy.interpolate import NearestNDInterpolator

from benchmarks.inversion import STRATA, run
from tests.support.field import DATA, SIX, flags, geometry_of, strata_scores, strata_truth
from tuitomo.formats.options import ReadOptions
from tuitomo.formats.registry import read_file
from tuitomo.store.project import Project
from tuitomo.survey.picks import Pick, Status
from tuitomo.survey.progress import Progress
from tuitomo.workflow.common.invert_settings import InvertSettings
from tuitomo.workflow.inversion.invert import invert

LONGEST = 600  # seconds, after which the peer is stopped


def gimli(path: Path, cell: float, error: float, folder: Path) -> tuple[float, dict | None]:
    table = read_file(path, ReadOptions())[1]
    start = time.perf_counter()
    np.savez(folder / "t.npz", tx=table.tx[:, ::2], rx=table.rx[:, ::2], time=table.time * 1e9)
    words = [sys.executable, "-m", "benchmarks.gimli", folder / "t.npz", str(cell), str(error), folder / "g.npz"]
    try:
        subprocess.run(words, check=True, capture_output=True, timeout=LONGEST)
    except subprocess.TimeoutExpired:
        return LONGEST, None
    return time.perf_counter() - start, dict(np.load(folder / "g.npz"))


def quickest(*words: object) -> dict:
    return min((run(*words) for _ in range(3)), key=lambda facts: facts["seconds"])


def arrenaes(folder: Path) -> None:
    table = DATA / "arrenaes/AM13_data.eas"
    seconds, peer = min((gimli(table, 0.25, 0.8, folder) for _ in range(3)), key=lambda found: found[0])
    print(f"Arrenæs, pyGIMLi: {seconds:.1f} s, RMS {peer['rms']:.2f} ns")
    for method in ("cokriging", "lsqr"):
        facts = quickest("quick", table, "--cell", 0.25, "--method", method)
        ratio = f"{seconds / facts['seconds']:.1f} times as fast"
        print(f"  {method}: {facts['seconds']:.2f} s, RMS {facts['rms']:.2f} ns: {ratio}")


def strata(folder: Path) -> None:
    (seconds, peer) = gimli(STRATA, 0.375, 0.5, folder)
    (points, true) = strata_truth()
    fit = "stopped"
    if peer:
        error = NearestNDInterpolator(peer["centres"], peer["velocity"] * 1e9)(points) / true - 1
        fit = f"RMS {peer['rms']:.2f} ns, model error {np.sqrt(np.mean(error**2)):.2%}"
    facts = quickest("quick", STRATA, "--cell", 0.375, "--model", folder / "m.csv")
    own = f"{facts['seconds']:.1f} s, RMS {facts['rms']:.2f} ns, model error {strata_scores(folder / 'm.csv')[0]:.2%}"
    print(f"strata, pyGIMLi: {seconds:.0f} s, {fit}; tuitomo: {own}: {seconds / facts['seconds']:.0f} times as fast")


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
    for part in [globals()[name] for name in sys.argv[1:]] or (update, arrenaes, strata):
        with tempfile.TemporaryDirectory() as scratch:
            part(Path(scratch))
