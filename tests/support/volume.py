"""A synthetic survey between four holes, with a known 3D model."""

import numpy as np

from tests.support.surveys import write_table
from tuitomo.engine.volume.tracer import VolumeTracer
from tuitomo.survey.grid import Grid

HOLES = {"A": (0, 0), "B": (6, 0), "C": (6, 5), "D": (0, 5)}
# ns
PAIRS = ("AB", "BC", "CD", "DA", "AC", "BD")
NOISE = 0.2


def velocity(points):
    """In m/ns: a bed that dips toward +y, a slow body in the middle, and a gradient."""
    _, y, z = points.T
    bed = np.exp(-(((z + 3 + 0.3 * y) / 0.9) ** 2))
    body = np.exp(-np.sum(((points - (3, 2.5, -8)) / (2.2, 2, 1.3)) ** 2, axis=1))
    return 0.1 * (1 - 0.003 * z + 0.1 * bed - 0.12 * body)


def four_holes(step=0.75):
    """(n, 3) ends of the rays within 50° of level."""
    z = np.arange(-0.5, -11.9, -step)
    lines = {name: np.column_stack([np.tile(place, (len(z), 1)), z]) for name, place in HOLES.items()}
    tx = np.vstack([lines[one].repeat(len(z), axis=0) for one, _ in PAIRS])
    rx = np.vstack([np.tile(lines[other], (len(z), 1)) for _, other in PAIRS])
    kept = np.abs(rx - tx)[:, 2] < 1.2 * np.linalg.norm((rx - tx)[:, :2], axis=1)
    return tx[kept], rx[kept]


def write_survey(path, shift=(0, 0, 0), change=0.0):
    """`change` slows a plume between A and C."""
    (tx, rx) = four_holes(0.75)
    fine = Grid.of((0, 0, -12), (0.25,) * 3, (24, 20, 48))
    plume = np.exp(-np.sum(((fine.centres - (3, 2.5, -5)) / 1.5) ** 2, axis=1))
    times = VolumeTracer(fine, tx, rx).times(1 / (velocity(fine.centres) * (1 + change * plume)).reshape(fine.shape), 1)
    return write_table(path, tx + shift, rx + shift, np.random.default_rng(bool(change)).normal(times, NOISE))


def scores(path):
    """Of a model file: the RMS relative error in the cells that rays cross and in all, and the share within 1.96 sd."""
    found = np.genfromtxt(path, delimiter=",", names=True)
    true = velocity(np.column_stack([found[axis] for axis in "xyz"]))
    error = found["velocity_m_per_ns"] / true - 1
    covered = found["ray_length_m"] > 0
    sd = found["velocity_sd_m_per_ns"] if "velocity_sd_m_per_ns" in found.dtype.names else np.nan
    return np.sqrt(np.mean(error[covered] ** 2)), np.sqrt(np.mean(error**2)), np.mean(np.abs(error) < 1.96 * sd / true)


def gradient_times(tx, rx, at_top=0.08, slope=0.004):
    """Exact, where the velocity rises linearly with depth."""
    ends = (at_top - slope * tx[:, 2]) * (at_top - slope * rx[:, 2])
    return np.arccosh(1 + slope**2 * np.sum((rx - tx) ** 2, axis=1) / (2 * ends)) / slope
