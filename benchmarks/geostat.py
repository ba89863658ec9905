"""Cokriging's cost on `strata` and at ten times its size, and how well each fit recovers a known covariance."""

import tempfile
from pathlib import Path

import numpy as np

from benchmarks.inversion import STRATA, report, run, scored
from tests.support.field import DATA
from tests.support.fields import TRUE, recovered
from tests.support.surveys import write_table
from tuitomo.engine.rays.tracer import Tracer
from tuitomo.formats.options import ReadOptions
from tuitomo.formats.registry import read_file


def denser(path: Path, stations: int = 264) -> Path:
    """Synthetic times through the true `strata`, between so many stations in each hole."""
    _, true = read_file(DATA / "synthetic/strata_truth.csv", ReadOptions())
    depths = np.meshgrid(*[np.linspace(-50.5, -1, stations)] * 2, indexing="ij")
    tx, rx = (
        np.column_stack([0 * z.ravel() + x, 0 * z.ravel(), z.ravel()]) for x, z in zip((0, 18), depths, strict=True)
    )
    times = 1e9 * Tracer(true.grid, tx[:, ::2], rx[:, ::2]).times(1 / true.velocity, 11)
    return write_table(path, tx, rx, np.random.default_rng(0).normal(times, 0.5))


def main(folder: Path) -> None:
    run("demo")  # compiles, if need be
    scored("strata", STRATA, folder, "--cell", 0.375)
    facts = run("quick", STRATA, "--cell", 0.375, "--simulations", 128)
    report("with 128 simulations", facts, "which fit to {:.2f} to {:.2f} ns".format(*facts["realisation_rms_range"]))
    scored("ten times the rays", denser(folder / "dense.csv"), folder, "--cell", 0.375, "--simulations", 128)
    scored("ten times the cells", STRATA, folder, "--cell", 0.118, "--simulations", 128)

    print("true:", TRUE)
    for fit in ("likelihood", "vv"):
        found = np.array([recovered(folder, seed, fit) for seed in range(100, 112)])
        for name, values in zip(("range", "cross", "dip", "noise"), found.T, strict=True):
            print(f"{fit}, {name}: quartiles", np.quantile(values, (0.25, 0.5, 0.75)).round(2), flush=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
