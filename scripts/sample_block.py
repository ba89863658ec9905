"""Write sample_surveys/synthetic-block: ultrasonic pulses at the ray times through the model stated here."""

from pathlib import Path

import numpy as np

from tests.support.pulses import pulses
from tuitomo.engine.rays.tracer import Tracer
from tuitomo.formats import model_csv, segy_export
from tuitomo.survey.anisotropy import Anisotropy
from tuitomo.survey.grid import Grid
from tuitomo.survey.recording import Recording
from tuitomo.survey.tomogram import Tomogram
from tuitomo.workflow.database.simulator import PLANE

FOLDER = Path("sample_surveys/synthetic-block")
SIDE = 0.33
VELOCITY = 2900.0
RATIO = 1.06
FAST_AXIS = 35.0
DT = 0.5e-6
SAMPLES = 420
FREQUENCY = 200e3
T0 = 15e-6
NEAREST = 0.12  # metres: no ray is shorter


def model(cells: int) -> Tomogram:
    grid = Grid(0, -SIDE, SIDE / cells, SIDE / cells, cells, cells)
    patch = np.exp(-(((np.linalg.norm(grid.centres - (0.21, -0.13), axis=1)) / 0.06) ** 2)).reshape(grid.shape)
    kind = Anisotropy.of(grid.shape, RATIO, -FAST_AXIS)
    return Tomogram(PLANE, grid, VELOCITY * (1 - 0.08 * patch), "us", anisotropy=kind)


def main() -> None:
    FOLDER.mkdir(parents=True, exist_ok=True)
    shots = np.linspace(0.04, 0.29, 6)
    along = np.linspace(0.015, 0.315, 11)
    faces = [np.column_stack(face) for face in ((along, 0 * along - SIDE), (0 * along + SIDE, -along[::-1]))]
    sources = np.vstack([np.column_stack([0 * shots, -shots[::-1]]), np.column_stack([shots, 0 * shots])])
    tx = sources.repeat(2 * len(along), axis=0)
    rx = np.tile(np.vstack(faces), (len(sources), 1))
    distance = np.linalg.norm(rx - tx, axis=1)
    tx, rx, distance = (values[distance > NEAREST] for values in (tx, rx, distance))
    fine = model(66)
    times = Tracer(fine.grid, tx, rx).times(1 / fine.velocity, 20, fine.anisotropy)
    values = pulses((times + T0) / DT, np.exp(-3 * distance) / distance, 1 / FREQUENCY / DT, SAMPLES)
    values += np.random.default_rng(1).normal(0, 0.008, values.shape)
    path = FOLDER / "synthetic-block.sgy"
    (tx, rx) = (np.insert(points, 1, 0.0, axis=1) for points in (tx, rx))
    segy_export.write(path, Recording(values, DT, "us", tx=tx, rx=rx, t0=T0))
    model_csv.write(FOLDER / "true-model.csv", model(22))


if __name__ == "__main__":
    main()
