"""Synthetic crosshole tables with the errors that field surveys have, and their scores.

Times are traced between the true positions, on cells a third the size of those that invert them. Every table gives the
nominal positions. The ground, the layout, and each fault's size, sign and hole vary with the seed.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np

from tests.support.ground import GROUNDS, random_field
from tuitomo.engine.rays.tracer import Tracer
from tuitomo.survey.grid import Grid

SINGLE_FAULTS = (
    "time-zero",
    "drift",
    "depth-offset",
    "tilted-hole",
    "steep-rays-early",
    "station-delays",
    "skipped-cycles",
)
CELL = 0.25
NOISE = 0.3  # ns
MARGIN = 1.0  # metres of ground round the holes


@dataclass(frozen=True)
class FaultyTable:
    tx: np.ndarray  # (n, 3), as stated
    rx: np.ndarray
    time: np.ndarray  # ns
    sizes: dict  # of each fault, in ns, metres or degrees
    points: np.ndarray  # (m, 2), at which a model is scored
    velocity: np.ndarray  # m/s, at those points

    def scores(self, model):
        return model_scores(model, self.points, self.velocity)


def model_scores(model, points, true):
    """The RMS relative error, the share of the truth within 1.96 sd, and the median relative sd."""
    cells = model.grid.cell_of(points)
    found = model.velocity.ravel()[cells]
    sd = np.nan * found if model.sd is None else model.sd.ravel()[cells]
    return np.sqrt(np.mean((found / true - 1) ** 2)), np.mean(np.abs(found - true) < 1.96 * sd), np.median(sd / found)


@cache
def _site(seed, ground):
    random = np.random.default_rng([seed, 15])
    width = float(random.choice([5.0, 6.0, 7.0]))
    depth = float(random.choice([13.0, 15.0, 17.0]))
    step = CELL / 3
    fine = Grid(
        -MARGIN, -depth - MARGIN, step, step, round((width + 2 * MARGIN) / step), round((depth + MARGIN) / step)
    )
    if ground == "lenses":
        shape = random.uniform(3, 6), random.uniform(0.6, 1.3), random.uniform(-0.35, 0.35), random.uniform(2, 3.5)
        contrast = random.uniform(0.05, 0.08) * random_field(random, fine, *shape)
    else:
        contrast = GROUNDS[ground](random, fine, width)
    levels = -np.arange(1, depth + 0.01, 0.5), -np.arange(1, depth + 0.01, 0.25)
    tx_z, rx_z = (z.ravel() for z in np.meshgrid(*levels, indexing="ij"))
    kept = np.abs(tx_z - rx_z) <= width * np.tan(np.radians(random.uniform(50, 60)))
    tx, rx = (np.column_stack([0 * z + x, z])[kept] for x, z in ((0, tx_z), (width, rx_z)))
    return fine, 0.09e9 * np.exp(contrast), tx, rx


def faulty_table(seed, faults=(), scale=1.0, ground="lenses"):
    """A table with these faults, each `scale` times its usual size."""
    fine, velocity, tx, rx = _site(seed, ground)
    random = np.random.default_rng([seed, *(SINGLE_FAULTS.index(fault) for fault in faults)])
    usual = {"time-zero": (3, 4), "drift": (3, 4), "depth-offset": (0.2, 0.3), "tilted-hole": (1.2, 1.8)}
    sizes = {fault: random.uniform(*span) * random.choice([-1, 1]) for fault, span in usual.items()}
    sizes |= {"steep-rays-early": random.uniform(5, 7), "station-delays": 0.7, "skipped-cycles": 0.03}
    sizes = {fault: size * scale * (fault in faults) for fault, size in sizes.items()}

    true_ends = [tx.copy(), rx.copy()]
    true_ends[random.integers(2)][:, 1] -= sizes["depth-offset"]
    leaning = true_ends[random.integers(2)]
    leaning[:, 0] -= leaning[:, 1] * np.tan(np.radians(sizes["tilted-hole"]))
    time = 1e9 * Tracer(fine, *true_ends, threads=1).times(1 / velocity.reshape(fine.shape), 11)

    sine = np.abs(rx - tx)[:, 1] / np.linalg.norm(rx - tx, axis=1)
    time += (
        sizes["time-zero"]
        + sizes["drift"] * (np.linspace(0, 1, len(time)) - np.random.default_rng(seed).uniform(0.25, 0.75))
        - sizes["steep-rays-early"] * sine**4
    )
    for ends in (tx, rx):
        station = np.unique(ends[:, 1], return_inverse=True)[1]
        time += random.normal(0, sizes["station-delays"], station.max() + 1)[station]
    chance = sizes["skipped-cycles"] * (0.3 + sine**2) / np.mean(0.3 + sine**2)
    time += (random.random(len(time)) < chance) * random.uniform(6, 12, len(time))
    time += random.normal(0, NOISE, len(time))

    x, z = fine.centres.T
    scored = (x > 0) & (x < rx[0, 0]) & (z < -1.5) & (z > tx[-1, 1] + 0.5)
    tx, rx = (np.insert(ends, 1, 0, axis=1) for ends in (tx, rx))
    return FaultyTable(tx, rx, time, sizes, fine.centres[scored], velocity[scored])
