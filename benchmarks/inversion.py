"""The whole `quick` command on field and synthetic data: seconds, fit and model error."""

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from tests.support.field import DATA, SIX, flags, geometry_of, strata_error
from tests.support.surveys import write_table
from tuitomo.formats.options import ReadOptions
from tuitomo.formats.registry import read_file
from tuitomo.survey.arrays import distinct_points


def run(*words: object) -> dict:
    start = time.perf_counter()
    done = subprocess.run(
        [sys.executable, "-m", "tuitomo", *map(str, words), "--json"], capture_output=True, check=True
    )
    return json.loads(done.stdout) | {"seconds": time.perf_counter() - start}


def report(name: str, facts: dict) -> None:
    velocity = facts["median_velocity_m_per_ns"]
    print(
        f"{name}: {facts['seconds']:.1f} s, {facts['rays']} rays, RMS {facts['rms']:.2f} ns, median {velocity:.4f} m/ns"
    )


def prediction_error(folder: Path) -> float:
    """On Arrenæs: the RMS on a fifth of the distinct pairs that the inversion was not given."""
    _, table = read_file(DATA / "arrenaes/AM13_data.eas", ReadOptions())
    pairs, index = distinct_points(np.hstack([table.tx, table.rx]))
    left_out = np.random.default_rng(0).permutation(len(pairs))[index] < len(pairs) / 5
    for name, rows in (("given", ~left_out), ("withheld", left_out)):
        write_table(folder / f"{name}.csv", table.tx[rows], table.rx[rows], table.time[rows] * 1e9)
    run("quick", folder / "given.csv", "--cell", 0.25, "--model", folder / "m.csv")
    return run("forward", folder / "m.csv", folder / "withheld.csv", "--out", folder / "o.csv")["rms"]


def main(folder: Path) -> None:
    run("demo")  # compiles, if need be
    runs = [
        run("quick", SIX / "t0302.rad", *flags(**geometry_of("t0302")), "--project", folder / f"p{n}") for n in range(3)
    ]
    report("t0302 (median of 3)", sorted(runs, key=lambda facts: facts["seconds"])[1])
    report("Arrenæs", run("quick", DATA / "arrenaes/AM13_data.eas"))
    print(f"  prediction error {prediction_error(folder):.2f} ns")
    report("strata", run("quick", DATA / "synthetic/strata.csv", "--cell", 0.375, "--model", folder / "m.csv"))
    _, model = read_file(folder / "m.csv", ReadOptions())
    print(
        f"  model error {100 * strata_error(lambda points: model.velocity.ravel()[model.grid.cell_of(points)]):.2f} %"
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
