"""3D times plus the ray matrix on 30 by 30 by 60 cells, against ttcrpy; and `quick` on four holes and on a trunk."""

import tempfile
from functools import partial
from pathlib import Path

import numpy as np
from ttcrpy import rgrid

from benchmarks.inversion import METHODS, run
from benchmarks.rays import THREADS, race, scaling
from tests.support import volume
from tests.support.field import DATA
from tuitomo.engine.volume.tracer import VolumeTracer
from tuitomo.survey.arrays import Floats
from tuitomo.survey.grid import Grid


def rays() -> None:
    """The four-hole model, with a margin round the holes, as two of ttcrpy's methods need one."""
    grid = Grid.of((-0.75, -1.25, -13.5), (0.25,) * 3, (30, 30, 60))
    (tx, rx) = volume.four_holes(1.5)
    slowness = 1 / volume.velocity(grid.centres).reshape(grid.shape)
    order = np.lexsort(tx.T)
    # on no node of either
    tx = tx[order] + 0.03
    rx = rx[order] + 0.03

    def ours(nodes: int, threads: int = THREADS) -> Floats:
        return VolumeTracer(grid, tx, rx, threads).curved(slowness, nodes).times

    def peer(method: str, **nodes: int) -> Floats:
        edges = (start + 0.25 * np.arange(count + 1) for start, count in zip(grid.corner, grid.shape, strict=True))
        solver = rgrid.Grid3d(*edges, n_threads=THREADS, method=method, **nodes)
        return solver.raytrace(tx, rx, slowness, compute_L=True)[1] @ slowness.ravel()

    peers = {f"SPM, {n} nodes": partial(peer, "SPM", nsnx=n, nsny=n, nsnz=n) for n in (1, 2)}
    peers |= {f"DSPM, {n} nodes": partial(peer, "DSPM", n_secondary=n, n_tertiary=2) for n in (1, 2)}
    peers["FSM"] = partial(peer, "FSM")
    peers["FSM, first order"] = partial(peer, "FSM", weno=False)
    race({n: partial(ours, n) for n in range(4)}, peers, np.min([ours(4), ours(5), peers["FSM"]()], axis=0), 1)
    scaling(partial(ours, 1))


def inversions(folder: Path) -> None:
    table = volume.write_survey(folder / "four.csv")
    for method in METHODS:
        facts = run("quick", table, "--method", method, "--model", folder / "m.csv")
        scores = "error {:.2%} on rays and {:.2%} in all; within 1.96 sd {:.0%}".format(
            *volume.scores(folder / "m.csv")
        )
        print(f"four holes, {method}: {facts['seconds']:.1f} s, RMS {facts['rms']:.2f} ns, {scores}", flush=True)
    facts = run("quick", DATA / "tree-sonic/Runtimes.mat")
    print(f"tree-sonic: {facts['seconds']:.1f} s, {facts['cells']} cells, RMS {facts['rms']:.0f} µs")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        rays()
        inversions(Path(scratch))
