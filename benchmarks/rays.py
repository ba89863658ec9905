"""Times plus the ray matrix on the `strata` geometry, against each of ttcrpy's methods; and analytic errors."""

import time
from collections.abc import Callable
from functools import partial

import numpy as np
from ttcrpy import rgrid

from tests.support.analytic_rays import gradient_error, head_wave_error
from tests.support.field import DATA
from tuitomo.engine.rays.tracer import Tracer
from tuitomo.formats.options import ReadOptions
from tuitomo.formats.registry import read_file
from tuitomo.survey.arrays import Floats
from tuitomo.survey.grid import Grid

THREADS = 2
REFERENCE_NODES = 40


def best_of(runs: int, work: Callable[[], Floats]) -> tuple[float, Floats]:
    seconds = []
    for _ in range(runs):
        start = time.perf_counter()
        result = work()
        seconds.append(time.perf_counter() - start)
    return min(seconds), result


def race(ours: dict, peers: dict, reference: Floats, runs: int = 3) -> None:
    """Each of the peer's ways against our quickest that errs no more. All times are those of real paths, so the least
    of them is the truest, and serves as the reference."""
    next(iter(ours.values()))()  # loads the kernels
    own = [(*best_of(runs, work), nodes) for nodes, work in ours.items()]
    for name, work in peers.items():
        try:
            seconds, times = best_of(runs, work)
        except RuntimeError as error:
            print(f"ttcrpy {name}: fails ({str(error).splitlines()[0][:60]})", flush=True)
            continue
        error = np.abs(times - reference).mean()
        words = f"ttcrpy {name}: {seconds:.2f} s, {error:.3f} ns"
        if as_good := [
            (time, off, nodes) for time, found, nodes in own if (off := np.abs(found - reference).mean()) <= error
        ]:
            words += "; tuitomo, {2} nodes: {0:.3f} s, {1:.3f} ns".format(*min(as_good))
            words += f"; {seconds / min(as_good)[0]:.1f} times as fast"
        print(words, flush=True)


def scaling(work: Callable[[int], Floats]) -> None:
    pairs = np.array([[best_of(1, partial(work, threads))[0] for threads in (1, THREADS)] for _ in range(9)])
    one, two = pairs.min(axis=0)
    print(f"1 thread {one:.3f} s, {THREADS} threads {two:.3f} s: {one / two:.2f} times as fast", flush=True)


def main() -> None:
    _, table = read_file(DATA / "synthetic/strata.csv", ReadOptions())
    _, truth = read_file(DATA / "synthetic/strata_truth.csv", ReadOptions())
    # One more column of cells, as ttcrpy refuses points on the far edge.
    grid = Grid(0, -52, 0.375, 0.375, 49, 139)
    slowness = np.pad(1e9 / truth.velocity, [(0, 1), (0, 0)], mode="edge")
    order = np.lexsort(table.tx.T)
    tx = table.tx[order][:, ::2]
    rx = table.rx[order][:, ::2]

    def ours(nodes: int, threads: int = THREADS) -> Floats:
        return Tracer(grid, tx, rx, threads).curved(slowness, nodes).times

    def peer(method: str, threads: int = THREADS, **nodes: int) -> Floats:
        x = grid.x0 + grid.dx * np.arange(grid.nx + 1)
        z = grid.z0 + grid.dz * np.arange(grid.nz + 1)
        solver = rgrid.Grid2d(x, z, n_threads=threads, method=method, **nodes)
        return solver.raytrace(tx, rx, slowness, compute_L=True)[1] @ slowness.ravel()

    peers = {f"SPM, {n} nodes": partial(peer, "SPM", nsnx=n, nsnz=n) for n in (3, 5, 10, 15)}
    peers |= {f"DSPM, {n} nodes": partial(peer, "DSPM", n_secondary=n, n_tertiary=3) for n in (3, 6)}
    reference = np.minimum(ours(REFERENCE_NODES), peer("SPM", nsnx=25, nsnz=25))
    race(
        {n: partial(ours, n) for n in (1, 2, 3, 4, 5, 6, 7, 8, 11, 14)},
        peers | {"FSM": partial(peer, "FSM")},
        reference,
    )
    scaling(partial(ours, 11))

    print("\nnodes  gradient  head wave  (mean relative error, %)")
    for nodes in (0, 2, 5, 11, 20):
        print(f"{nodes:5}  {100 * gradient_error(nodes):8.3f}  {100 * head_wave_error(nodes):9.3f}")


if __name__ == "__main__":
    main()
