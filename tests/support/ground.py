"""Synthetic surveys through ground of many kinds, whose true velocity is known everywhere.

The times are traced on a grid three times as fine as the one that inverts them.
"""

import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.ndimage import gaussian_filter

from tests.support.field import imported
from tests.support.surveys import write_table
from tuitomo.engine.rays.tracer import Tracer
from tuitomo.survey.grid import Grid
from tuitomo.survey.progress import Progress
from tuitomo.workflow.common.invert_settings import InvertSettings
from tuitomo.workflow.inversion.invert import invert


def random_field(random, grid, along, across, dip, power):
    """Unit variance, with a spectrum that falls as the wavenumber to twice this power."""
    kx = np.fft.fftfreq(3 * grid.nx, grid.dx)[:, None]
    kz = np.fft.fftfreq(2 * grid.nz, grid.dz)
    k = np.hypot((kx * np.cos(dip) - kz * np.sin(dip)) * along, (kx * np.sin(dip) + kz * np.cos(dip)) * across)
    noise = np.fft.fft2(random.normal(size=k.shape))
    field = np.fft.ifft2(noise / (1 + (2 * k) ** 2) ** (power / 2)).real[: grid.nx, : grid.nz].ravel()
    return (field - field.mean()) / field.std()


def _beds(random, grid, width):
    x, z = grid.centres.T
    level = (
        z + np.tan(np.radians(random.uniform(-20, 20))) * x + 0.02 * width * np.sin(x / width * random.uniform(3, 8))
    )
    return random.normal(0, 0.08, 9)[np.searchsorted(np.sort(random.uniform(*grid.z_range, 8)), level)]


def _bodies(random, grid, width):
    x, z = grid.centres.T
    contrast = np.zeros(grid.size)
    for _ in range(3):
        at = random.uniform(0.25, 0.75) * width, grid.z0 * random.uniform(0.15, 0.85)
        inside = np.hypot((x - at[0]) / random.uniform(1, 2), z - at[1]) < width * random.uniform(0.1, 0.2)
        contrast[inside] = random.choice([-1, 1]) * random.uniform(0.08, 0.15)
    return contrast


def _soft(values, grid, width):
    return gaussian_filter(values.reshape(grid.shape), 0.025 * width / grid.dx, mode="nearest").ravel()


def _texture(random, grid, width, power):
    along = width * random.uniform(0.5, 1.5)
    return random_field(random, grid, along, along / random.uniform(1.5, 6), random.uniform(-0.4, 0.4), power)


def _lens(random, width):
    return width * random.uniform(0.3, 1), width * random.uniform(0.06, 0.15), random.uniform(-0.3, 0.3)


GROUNDS = {
    "sharp beds": _beds,
    "soft beds": lambda *a: _soft(_beds(*a) + _bodies(*a) / 2, *a[1:]) + 0.015 * _texture(*a, 2),
    "bodies": lambda *a: _bodies(*a) + 0.01 * _texture(*a, 1.5),
    "rough": lambda *a: 0.06 * _texture(*a, 1.5),
    "lenses": lambda random, grid, width: 0.1 * random_field(random, grid, *_lens(random, width), 3),
    "smooth": lambda *a: 0.07 * _texture(*a, 4),
}


@dataclass
class Survey:
    tx: np.ndarray  # (n, 3)
    rx: np.ndarray
    time: np.ndarray  # ns
    noise: float
    cell: float
    truth: object  # of (n, 2) points, in m/s

    def scores(self, **settings):
        """The RMS relative error, and the share of true values within 1.96 sd, away from the top and bottom."""
        with tempfile.TemporaryDirectory() as folder:
            gather = imported(write_table(Path(folder) / "synthetic.csv", self.tx, self.rx, self.time))
        model = invert(gather.project, [], InvertSettings(cell=self.cell, **settings), Progress()).tomogram
        grid = model.grid
        inner = np.abs(grid.centres[:, 1] - np.mean(grid.z_range)) < 0.42 * grid.nz * grid.dz
        true = self.truth(grid.centres[inner])
        found = model.velocity.ravel()[inner]
        inside = np.nan if model.sd is None else np.mean(np.abs(found - true) < 1.96 * model.sd.ravel()[inner])
        return np.sqrt(np.mean((found / true - 1) ** 2)), inside


def survey(ground, seed, stations=(25, 45)):
    """Spacing, depth, aperture and noise all vary with the seed."""
    random = np.random.default_rng([seed, list(GROUNDS).index(ground)])
    width = random.uniform(4, 20)
    count = random.integers(*stations)
    cell = float(width / 24)
    depth = width * random.uniform(1.5, 3)
    fine = Grid(0, -depth, cell / 3, cell / 3, 72, int(np.ceil(3 * depth / cell)))
    velocity = 1e8 * np.exp(GROUNDS[ground](random, fine, width))
    tx_z, rx_z = (z.ravel() for z in np.meshgrid(*[-np.linspace(0.01, 0.99, count) * depth] * 2, indexing="ij"))
    kept = np.abs(tx_z - rx_z) <= width * np.tan(np.radians(random.uniform(45, 70)))
    tx, rx = (np.column_stack([0 * z + x, 0 * z, z])[kept] for x, z in ((0, tx_z), (width, rx_z)))
    time = 1e9 * Tracer(fine, tx[:, ::2], rx[:, ::2]).times(1 / velocity.reshape(fine.shape), 11)
    noise = np.median(time) * random.uniform(0.002, 0.008)
    return Survey(tx, rx, random.normal(time, noise), noise, cell, lambda points: velocity[fine.cell_of(points)])
