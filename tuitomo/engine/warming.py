"""Compiling kernels before they are needed: `python -m tuitomo.engine.warming PART...` fills numba's cache.

Each part calls some kernels on a toy problem, with the types of a real one. Processes can do parts side by side, which
threads cannot, as numba compiles under one lock.
"""

import os
import sys
from collections.abc import Callable

import numpy as np

from tuitomo.engine.eikonal.solver import Eikonal
from tuitomo.engine.rays.backtrace import SOURCE, arrivals, paths
from tuitomo.engine.rays.graph import Links, build_graph
from tuitomo.engine.rays.sweep import node_times
from tuitomo.engine.rays.tracer import Tracer
from tuitomo.engine.threads import Workers
from tuitomo.engine.volume.tracer import VolumeTracer
from tuitomo.survey.grid import Grid

SECTION = Grid(0, 0, 1, 1, 3, 3)
ENDS = np.array([[0.5, 0.5], [0.5, 1.5]]), np.array([[2.5, 2.5], [2.5, 1.5]])


def _shortest_paths() -> None:
    """The kernels of 2D rays that an inversion needs last, in the reverse of its order."""
    model = build_graph(SECTION, 1), np.ones(SECTION.shape), np.zeros((0, 0, 3))
    links = Links(np.zeros(1, np.int64), np.zeros(1))
    times = np.zeros(1, np.float32)
    paths(*model, times, np.zeros(2), links, np.zeros((1, 2)), np.array([SOURCE]))
    node_times(*model, np.zeros(2), links)
    arrivals(times, np.zeros(1, np.int64), np.array([0, 1]), links, np.ones(1))


def _rays() -> None:
    tracer = Tracer(SECTION, *ENDS, threads=1)
    tracer.straight(np.ones(SECTION.shape))
    tracer.curved(np.ones(SECTION.shape), 1)


def _eikonal() -> None:
    with Workers(1) as workers:
        Eikonal(SECTION, *ENDS).gradient(np.ones(SECTION.shape), None, lambda _, times: times, workers)


def _volume() -> None:
    grid = Grid.of((0, 0, 0), (1, 1, 1), (3, 3, 3))
    tx, rx = (np.insert(ends, 1, 1.5, axis=1) for ends in ENDS)
    VolumeTracer(grid, tx, rx, threads=1).curved(np.ones(grid.shape), 1)


PARTS: dict[str, Callable[[], None]] = {"paths": _shortest_paths, "rays": _rays, "eikonal": _eikonal, "volume": _volume}

if __name__ == "__main__":
    for part in sys.argv[1:]:
        if part in ("eikonal", "volume") and hasattr(os, "nice"):
            os.nice(19)  # nobody waits for these yet
        PARTS[part]()
