"""Seconds and peak memory of whole commands, at the usual size and with ten times the rays, the cells or the traces."""

import tempfile
from pathlib import Path

import numpy as np

from benchmarks.inversion import STRATA, report, run, scored
from tests.support.field import DATA
from tests.support.pulses import pulses
from tests.support.surveys import crosshole, write_table
from tuitomo.engine.rays.tracer import Tracer
from tuitomo.formats import segy_export
from tuitomo.formats.options import ReadOptions
from tuitomo.formats.registry import read_file
from tuitomo.survey.recording import Recording


def denser(path: Path, stations: int = 264) -> Path:
    """Synthetic times through the true `strata`, between so many stations in each hole."""
    _, true = read_file(DATA / "synthetic/strata_truth.csv", ReadOptions())
    depths = np.meshgrid(*[np.linspace(-50.5, -1, stations)] * 2, indexing="ij")
    tx, rx = (
        np.column_stack([0 * z.ravel() + x, 0 * z.ravel(), z.ravel()]) for x, z in zip((0, 18), depths, strict=True)
    )
    times = 1e9 * Tracer(true.grid, tx[:, ::2], rx[:, ::2]).times(1 / true.velocity, 11)
    return write_table(path, tx, rx, np.random.default_rng(0).normal(times, 0.5))


def recorded(path: Path, stations: int) -> Path:
    """Synthetic traces of 550 samples, between holes that are 12 m deep."""
    tx, rx = crosshole(stations, 12 / stations, 5)
    length = np.linalg.norm(rx - tx, axis=1)
    values = pulses(2 * length * (10 - 0.05 * (tx + rx)[:, 2]), 1000 / length, 20, 550).astype(np.float32)
    values += np.random.default_rng(0).standard_normal(values.shape, np.float32)
    segy_export.write(path, Recording(values, 0.5e-9, "ns", tx=tx, rx=rx, t0=0.0))
    return path


def main(folder: Path) -> None:
    run("demo")  # compiles, if need be
    for stations in (47, 150, 317):
        file = recorded(folder / "t.sgy", stations)
        for words in (("qc", file), ("import", folder / str(stations), file), ("pick", folder / str(stations))):
            if words[0] == "qc" and stations > 150:
                continue
            facts = run(*words)
            print(
                f"{stations**2} traces, {words[0]}: {facts['seconds']:.1f} s, {facts['gigabytes']:.2f} GB", flush=True
            )
    dense = denser(folder / "dense.csv")
    for name, table, cell in (("strata", STRATA, 0.375), ("rays", dense, 0.375), ("cells", STRATA, 0.118)):
        scored(f"{name}, edges", table, folder, "--cell", cell, "--simulations", 128)
        report(f"{name}, adjoint", run("quick", table, "--cell", cell, "--method", "adjoint"))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
