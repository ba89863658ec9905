"""Times plus the ray matrix on the `strata` geometry, against ttcrpy's shortest-path method; and analytic errors."""

import time
from collections.abc import Callable
from functools import partial

import numpy as np
from ttcrpy import rgrid

from tests.support.field import DATA
from tests.test_rays import gradient_error, head_wave_error
from tuitomo.engine.rays.tracer import Tracer
from tuitomo.formats.options import ReadOptions
from tuitomo.formats.registry import read_file
from tuitomo.survey.arrays import Floats
from tuitomo.survey.grid import Grid

THREADS, PEER_NODES, REFERENCE_NODES = 2, 10, 40


def best_of(runs: int, work: Callable[[], Floats]) -> tuple[float, Floats]:
    seconds = []
    for _ in range(runs):
        start, result = time.perf_counter(), work()
        seconds.append(time.perf_counter() - start)
    return min(seconds), result


def main() -> None:
    _, table = read_file(DATA / "synthetic/strata.csv", ReadOptions())
    _, truth = read_file(DATA / "synthetic/strata_truth.csv", ReadOptions())
    # One more column of cells, as ttcrpy refuses points on the far edge.
    grid, slowness = Grid(0, -52, 0.375, 0.375, 49, 139), np.pad(1e9 / truth.velocity, [(0, 1), (0, 0)], mode="edge")
    order = np.lexsort(table.tx.T)
    tx, rx = table.tx[order][:, ::2], table.rx[order][:, ::2]

    def ours(nodes: int) -> Floats:
        return Tracer(grid, tx, rx, THREADS).curved(slowness, nodes).times

    def peer(nodes: int, threads: int = THREADS, matrix: bool = False) -> Floats:
        x, z = grid.x0 + grid.dx * np.arange(grid.nx + 1), grid.z0 + grid.dz * np.arange(grid.nz + 1)
        solver = rgrid.Grid2d(x, z, n_threads=threads, method="SPM", nsnx=nodes, nsnz=nodes)
        result = solver.raytrace(tx, rx, slowness, compute_L=matrix)
        return result[0] if matrix else result

    reference = np.minimum(ours(REFERENCE_NODES), peer(25))  # neither is ever early, so the lesser is the truer
    peer_seconds, peer_times = min(
        (best_of(3, partial(peer, PEER_NODES, n, True)) for n in (1, THREADS)), key=lambda run: run[0]
    )
    peer_error = np.abs(peer_times - reference).mean()
    print(f"ttcrpy, {PEER_NODES} nodes, 1 or {THREADS} threads: {peer_seconds:.2f} s, mean error {peer_error:.3f} ns")
    print(f"  its times alone: {best_of(3, partial(peer, PEER_NODES))[0]:.2f} s")
    for nodes in range(PEER_NODES - 4, PEER_NODES + 5):
        seconds, times = best_of(3, partial(ours, nodes))
        if (error := np.abs(times - reference).mean()) <= peer_error:
            print(
                f"tuitomo, {nodes} nodes: {seconds:.2f} s, mean error {error:.3f} ns:",
                f"{peer_seconds / seconds:.1f} times as fast",
            )
            break

    print("\nnodes  gradient  head wave  (mean relative error, %)")
    for nodes in (0, 2, 5, 11, 20):
        print(f"{nodes:5}  {100 * gradient_error(nodes):8.3f}  {100 * head_wave_error(nodes):9.3f}")


if __name__ == "__main__":
    main()
