"""Synthetic surveys through anisotropic ground, timed by shortest paths on a fine grid, and their scores."""

import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.ndimage import gaussian_filter

from tests.support.field import DATA, imported
from tests.support.surveys import write_table
from tuitomo.engine.rays.tracer import Tracer
from tuitomo.formats.options import ReadOptions
from tuitomo.formats.registry import read_file
from tuitomo.survey.anisotropy import Anisotropy, mean_axis
from tuitomo.survey.grid import Grid
from tuitomo.survey.progress import Progress
from tuitomo.survey.table import Table
from tuitomo.survey.tomogram import Tomogram
from tuitomo.workflow.common.invert_settings import InvertSettings
from tuitomo.workflow.database.simulator import PLANE
from tuitomo.workflow.inversion.invert import invert

GALLERY = np.array([9.0, 544.0])  # its centre; it is 2 m wide


@dataclass
class Survey:
    table: Table
    truth: Tomogram

    def write(self, path):
        table = self.table
        scale = {"ns": 1e9, "us": 1e6}[table.time_unit]
        return write_table(path, table.tx, table.rx, table.time * scale, unit=table.time_unit)

    def invert(self, **settings):
        with tempfile.TemporaryDirectory() as folder:
            project = imported(self.write(Path(folder) / "synthetic.csv")).project
        return invert(project, [], InvertSettings(**settings), Progress())

    def at_truth(self, model, values):
        return values.ravel()[model.grid.cell_of(self.truth.grid.centres)]

    def scores(self, model):
        """The errors of the fast axis in degrees, of the mean anisotropy in points, and of v_fast and v_slow in %."""
        true = self.truth.anisotropy
        kind = model.anisotropy
        axis = mean_axis(kind.fast_axis, kind.excess) - mean_axis(true.fast_axis, true.excess)
        errors = [abs((axis + 90) % 180 - 90), 100 * (self.at_truth(model, kind.excess).mean() - true.excess.mean())]
        for power in (0.5, -0.5):
            found = self.at_truth(model, model.velocity * (1 + kind.excess) ** power)
            wanted = np.ravel(self.truth.velocity * (1 + true.excess) ** power)
            errors.append(100 * np.sqrt(np.mean((found / wanted - 1) ** 2)))
        return np.array(errors)


def timed(tx, rx, truth, noise=0.0, seed=0):
    times = Tracer(truth.grid, tx, rx).times(1 / truth.velocity, 11, truth.anisotropy)
    ends = (np.insert(points, 1, 0.0, axis=1) for points in (tx, rx))
    return Survey(
        Table(*ends, np.random.default_rng(seed).normal(times, noise), times * np.nan, truth.time_unit), truth
    )


def shared_block():
    table, truth = (read_file(DATA / f"synthetic/{name}.csv", ReadOptions())[1] for name in ("block", "block_truth"))
    return Survey(table, truth)


def block(seed, excess=None):
    """Lit from all sides. Its size, speed, anisotropy, tilt and noise vary with the seed."""
    random = np.random.default_rng(seed)
    width = random.uniform(1.5, 2.5)
    height = random.uniform(1.2, 2)
    grid = Grid(0, -height, width / 60, height / 48, 60, 48)
    fields = gaussian_filter(random.normal(size=(2, *grid.shape)), (0, *[random.uniform(5, 9)] * 2))
    logs, ratios = (fields - fields.mean(axis=(1, 2), keepdims=True)) / fields.std()
    excess = random.uniform(0.03, 0.12) if excess is None else excess
    kind = Anisotropy.of(grid.shape, 1 + excess * (1 + 0.2 * ratios), random.uniform(0, 180))
    truth = Tomogram(PLANE, grid, random.uniform(3000, 6000) * np.exp(0.03 * logs), "us", anisotropy=kind)
    x = np.linspace(0.05, 0.95, 12) * width
    z = np.linspace(-0.95, -0.05, 10) * height
    top, bottom = (np.column_stack([x, 0 * x + level]) for level in (0, -height))
    left, right = (np.column_stack([0 * z + side, z]) for side in (0, width))
    pairs = (top, bottom), (left, right), (top, right), (left, bottom), (top, left)
    tx = np.vstack([one.repeat(len(other), axis=0) for one, other in pairs])
    rx = np.vstack([np.tile(other, (len(one), 1)) for one, other in pairs])
    return timed(tx, rx, truth, random.uniform(0.2e-6, 0.8e-6), seed)


def in_layer(points, margin=0.0):
    """8 m thick, dipping by 15° toward the receivers."""
    return np.abs(points[:, 1] - 552 + np.tan(np.radians(15)) * (points[:, 0] - 9)) < 4 - margin


def thesis(gallery=False, cell=0.125, every=1, noise=0.0):
    """After Salcedo Arciniega (2021, 2.2.2), who gives no size for the layer. Radar, with rays up to 35 m apart in z.

    With `gallery` the layer is a level block from 538 to 554 m, which holds one full of air.
    """
    grid = Grid(0, 526.5, cell, cell, round(18 / cell), round(51 / cell))
    inside = np.abs(grid.centres[:, 1] - 546) < 8 if gallery else in_layer(grid.centres)
    vv = np.where(inside, 1e8, 0.8e8)
    ratio = np.where(inside, np.sqrt(1.12), 1)
    air = gallery & (np.linalg.norm(grid.centres - GALLERY, axis=1) < 1)
    vv[air] = 2.998e8
    ratio[air] = 1
    kind = Anisotropy.of(grid.shape, ratio)
    truth = Tomogram(PLANE, grid, np.reshape(vv * np.sqrt(ratio), grid.shape), "ns", anisotropy=kind)
    sides = np.meshgrid(528 + np.arange(0, 44.0, every), 527 + 0.25 * np.arange(0, 200, every), indexing="ij")
    kept = np.abs(sides[0] - sides[1]) <= 35
    tx, rx = (np.column_stack([0 * z[kept] + x, z[kept]]) for x, z in zip((0, 18), sides, strict=True))
    return timed(tx, rx, truth, noise)


def gallery_prior(path):
    """A model file of the gallery alone, with a weight of 1 inside it and 0 round it."""
    centres = Grid(*(GALLERY - 1.5), 0.125, 0.125, 24, 24).centres
    rows = np.column_stack([centres, np.full(len(centres), 0.2998), np.linalg.norm(centres - GALLERY, axis=1) < 1])
    np.savetxt(path, rows, "%.8g", ",", header="x,z,velocity_m_per_ns,weight", comments="")
    return path
