"""The eikonal solver's errors against analytic times and finite differences, and its speed beside fteikpy's."""

import time
from dataclasses import replace

import numpy as np
from fteikpy import Eikonal2D

from tests.support.analytic import CASES, RECEIVERS, SIDE, SOURCE, disc_error, gradient_errors, rough_ground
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
    for _ in range(7):
        start, result = time.perf_counter(), solve()
        seconds.append(time.perf_counter() - start)
    return min(seconds), result


def race(name: str, models: list, source: np.ndarray, receivers: np.ndarray, exact: np.ndarray) -> None:
    """One source on one thread, through each (grid, velocity)."""
    ours, theirs = [], []
    for grid, velocity in models:
        corner = np.array([grid.x0, grid.z0])
        peer = Eikonal2D(velocity, (grid.dx, grid.dz), corner)
        solver = Eikonal(grid, np.tile(source, (len(receivers), 1)), receivers)
        with Workers(1) as workers:
            own = quickest(lambda s=solver, v=velocity, w=workers: s.times(1 / v, None, w))
        for rows, (seconds, times) in ((ours, own), (theirs, quickest(lambda p=peer: p.solve(source)(receivers)))):
            rows.append((np.sqrt(np.mean((times / exact - 1) ** 2)), seconds))
        print(
            name,
            grid.shape,
            "ours {:.1e} in {:.4f} s;".format(*ours[-1]),
            "fteikpy {:.1e} in {:.4f} s".format(*theirs[-1]),
        )
    for error, seconds in theirs:
        if enough := [own for reached, own in ours if reached <= error]:
            print(f"  to reach fteikpy's {error:.1e}: {seconds / min(enough):.1f} times as fast")


def speed() -> None:
    case, grids = CASES["gradient"], [Grid(0, 0, SIDE / n, SIDE / n, n, n) for n in (10, *CELLS, 320)]
    models = [(grid, case.velocity(grid.centres[:, 1]).reshape(grid.shape)) for grid in grids]
    race("gradient", models, SOURCE, RECEIVERS, case.exact())

    true, models = read_file(DATA / "synthetic/strata_truth.csv", ReadOptions())[1], []
    for n in (1, 2, 4, 8):
        grid = replace(true.grid, dx=true.grid.dx / n, dz=true.grid.dz / n, nx=true.grid.nx * n, nz=true.grid.nz * n)
        models.append((grid, np.kron(true.velocity, np.ones((n, n))) / 1e8))
    source, receivers = np.array([0.2, -25.1]), np.column_stack([np.full(90, 17.8), np.linspace(-48, -3, 90)])
    race(
        "strata",
        models,
        source,
        receivers,
        Tracer(true.grid, np.tile(source, (90, 1)), receivers).times(1e8 / true.velocity, 40),
    )


if __name__ == "__main__":
    errors()
    speed()
