"""Clean fans from the wave simulator, which have the diffractions and guided waves that rays lack."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from scipy.ndimage import gaussian_filter, map_coordinates

from training.pulses import flank, log_uniform
from training.waves import Fan
from tuitomo.engine.rays.tracer import Tracer
from tuitomo.engine.signal.filters import resample
from tuitomo.engine.waves.fdtd import Shots, Simulation, causal, ricker
from tuitomo.engine.waves.medium import RadarModel
from tuitomo.survey.arrays import Array, Floats
from tuitomo.survey.grid import Grid
from tuitomo.survey.progress import Progress

FREQUENCY = 1e8  # Hz. The slowest ground has a wavelength of 0.6 m
SLOWEST = 6e7  # m/s
CELL = 0.05  # m
RECEIVERS = 96
PERIOD = 16  # samples


@dataclass(frozen=True)
class Shot:
    """One simulated shot, (`RECEIVERS`, samples), with the samples at which each trace passes the `FLANK_LEVELS`."""

    values: Array
    flanks: Floats


def _ground(random: Generator, grid: Grid) -> Floats:
    """Velocities of beds, bodies and texture, with contrasts of up to three."""
    x, z = grid.centres.T
    logs = np.zeros(grid.size)
    for _ in range(random.integers(3)):
        logs += random.normal(0, 0.45) * (z + random.normal(0, 0.2) * x > random.uniform(0, grid.sides[1]))
    for _ in range(random.integers(3)):
        centre, radii = random.uniform(0.2, 0.8, 2) * grid.sides, random.uniform(0.5, 1.8, 2)
        logs += random.normal(-0.25, 0.4) * (np.linalg.norm((grid.centres - centre) / radii, axis=1) < 1)
    texture = gaussian_filter(random.normal(size=grid.shape), [log_uniform(random, 8, 50), 8])
    logs = logs.reshape(grid.shape) + log_uniform(random, 0.01, 0.12) * texture / texture.std()
    return np.asarray(SLOWEST * np.exp(np.minimum(logs - logs.min(), 1.15) + random.uniform(0, 0.4)))


def simulate(seed: int) -> Shot:
    """Shoot from one hole to another. The onset is the ray's time, plus the time that a typical trace takes to rise."""
    random = np.random.default_rng([1, seed])
    grid = Grid(0, 0, CELL, CELL, int(random.integers(60, 130)), int(random.integers(120, 200)))
    width, depth = grid.sides
    velocity = _ground(random, grid)
    loss = log_uniform(random, 1e-4, 1e-2) * (SLOWEST / velocity) ** random.uniform(0, 2)
    model = RadarModel(grid, velocity, loss, np.full(grid.shape, log_uniform(random, 0.005, 0.1)), FREQUENCY, 1.6e-9)
    tx = np.array([[0.2, random.uniform(0.2, depth - 0.2)]])
    rx = np.column_stack([np.full(RECEIVERS, width - 0.2), np.linspace(0.2, depth - 0.2, RECEIVERS)])
    dt = 1 / FREQUENCY / PERIOD
    ray = Tracer(grid, tx.repeat(RECEIVERS, axis=0), rx, 1).times(1 / velocity, 5) / dt

    wavelet = (causal, ricker)[random.integers(2)]
    shots = Shots(tx, rx, dt, int(ray.max()) + 8 * PERIOD, 0.0, wavelet)
    values = Simulation(model).traces(shots, 1, Progress())[0]
    since = np.arange(-PERIOD / 2, 1.2 * PERIOD, 0.25)
    rise = since[0] + 0.25 * np.median([flank(trace) for trace in resample(values, ray[:, None] + since)], axis=0)
    return Shot((values / np.abs(values).max()).astype(np.float32), ray + rise[:, None])


def simulated_fan(random: Generator, shots: list[Shot], count: int, samples: int, period: float) -> Fan:
    """A simulated shot, read to and fro, at a random spacing of the receivers and at this period."""
    stretch = period / PERIOD
    shot = shots[random.integers(len(shots))]
    rows = np.arange(random.integers(4), RECEIVERS, random.integers(1, 6))
    rows = np.resize(np.append(rows, rows[::-1][1:-1]), count + RECEIVERS)[random.integers(RECEIVERS) :][:count]
    onset = shot.flanks[0, rows]
    earliest = period - stretch * onset.min()
    trigger = random.uniform(earliest, max(0.75 * samples - stretch * onset.max(), earliest))
    at = np.broadcast_arrays(rows[:, None], (np.arange(samples) - trigger) / stretch)
    values = map_coordinates(shot.values, at, float) * np.clip((shot.values.shape[1] - at[1]) / 32, 0, 1)
    since = at[1] - onset[:, None]
    height = np.abs(values * ((since > 0) & (since < PERIOD / 2))).max(axis=1) + 1e-9
    onset, *rise = trigger + stretch * shot.flanks[:, rows]
    return Fan(values, np.array([onset, height, np.full(count, period), *rise]), None, None, trigger)
