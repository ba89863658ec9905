"""The eikonal solver's errors against analytic times and finite differences, and its speed beside fteikpy's."""

import time
from dataclasses import replace
from functools import partial

import numpy as np
from fteikpy import Eikonal2D
from scipy.interpolate import make_interp_spline
from scipy.ndimage import zoom

from tests.support.analytic import CASES, disc_error, gradient_errors, rough_ground
from tests.support.field import DATA
from tuitomo.engine.eikonal.solver import Eikonal
from tuitomo.engine.rays.tracer import Tracer
from tuitomo.engine.threads import Workers
from tuitomo.formats.options import ReadOptions
from tuitomo.formats.registry import read_file
from tuitomo.survey.grid import Grid

CELLS = 20, 40, 80, 160


def errors() -> None:
    for name, case in CASES.items():
        print(f"{name:30}", *(f"{case.error(cells):.1e}" for cells in CELLS))
    for name, inside in (("gallery, worst", 3.75), ("shadow, worst", 0.1)):
        print(f"{name:30}", *(f"{disc_error(inside, cells):.1e}" for cells in CELLS))
    for held in (True, False):
        found = [gradient_errors(seed, held) for seed in range(100, 110)]
        print(f"gradient, factor held: {held}:", {name: f"{max(one[name] for one in found):.0e}" for name in found[0]})
    apart = []
    for grid, tx, rx, slowness, kind in map(rough_ground, range(100, 110)):
        kind = replace(kind, eta=0 * kind.eta)
        with Workers(None) as workers:
            times = Eikonal(grid, tx, rx, 2).times(slowness, kind, workers)
        apart += list(np.abs(times / Tracer(grid, tx, rx).times(slowness, 20, kind) - 1))
    print(f"against shortest paths: mean {np.mean(apart):.3%}, worst {max(apart):.2%}")


def quickest(solve):
    seconds = []
    for _ in range(4):
        start = time.perf_counter()
        result = solve()
        seconds.append(time.perf_counter() - start)
    return min(seconds), result


def by_fteikpy(grid: Grid, velocity: np.ndarray, tx: np.ndarray, rx: np.ndarray) -> np.ndarray:
    low, high = np.array([grid.x_range, grid.z_range]).T + np.array([[1e-6], [-1e-6]])  # it refuses points on an edge
    sources, source_of = np.unique(tx, axis=0, return_inverse=True)
    fields = Eikonal2D(velocity, (grid.dx, grid.dz), (grid.x0, grid.z0)).solve(np.clip(sources, low, high))
    times = np.zeros(len(tx))
    for number, field in enumerate(fields):
        times[source_of == number] = field(np.clip(rx[source_of == number], low, high))
    return times


def race(name: str, models: list, tx: np.ndarray, rx: np.ndarray, exact: np.ndarray) -> None:
    """Through each (grid, velocity), on two threads. Our time at the peer's error is read off a line in log error."""
    ours = []
    theirs = []
    for grid, velocity in models:
        with Workers(2) as workers:
            own = quickest(lambda g=grid, v=velocity, w=workers: Eikonal(g, tx, rx).times(1 / v, None, w))
        for rows, (seconds, times) in ((ours, own), (theirs, quickest(partial(by_fteikpy, grid, velocity, tx, rx)))):
            rows.append((np.sqrt(np.mean((times / exact - 1) ** 2)), seconds))
    errors, seconds = np.log(sorted(ours)).T
    for (grid, _), own, (error, peer) in zip(models, ours, theirs, strict=True):
        # Beyond our grids the line goes on, so that the least favourable ratio is not left out.
        ratio = peer / np.exp(make_interp_spline(errors, seconds, 1)(np.log(error)))
        both = "ours {:.1e} in {:.3f} s, fteikpy {:.1e} in {:.3f} s".format(*own, error, peer)
        print(f"{name}, {grid.shape}: {both}; at its error we are {ratio:.1f} times as fast", flush=True)


def speed() -> None:
    """`strata` as its cells have it, and as a smooth field through their centres."""
    true, table = (read_file(DATA / f"synthetic/{name}.csv", ReadOptions())[1] for name in ("strata_truth", "strata"))
    cells = true.grid
    tx = table.tx[:, ::2]
    rx = table.rx[:, ::2]
    for name, order in (("blocks", 0), ("smooth", 3)):
        models = []
        for n in (1, 2, 4, 12):
            grid = replace(cells, dx=cells.dx / n, dz=cells.dz / n, nx=cells.nx * n, nz=cells.nz * n)
            models.append((grid, zoom(true.velocity / 1e8, n, order=order, mode="nearest", grid_mode=True)))
        finest = models.pop()
        exact = by_fteikpy(*finest, tx, rx) if order else Tracer(cells, tx, rx).times(1e8 / true.velocity, 40)
        race(name, models, tx, rx, exact)
        for nodes in () if order else (8, 11, 14, 20):  # for a model of blocks, shortest paths are our default solver
            seconds, times = quickest(partial(Tracer(cells, tx, rx, 2).times, 1e8 / true.velocity, nodes))
            print(
                f"  shortest paths, {nodes} nodes: {np.sqrt(np.mean((times / exact - 1) ** 2)):.1e} in {seconds:.3f} s"
            )


if __name__ == "__main__":
    errors()
    speed()
