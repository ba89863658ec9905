"""Write sample_surveys/synthetic-seismic: P, S and tube waves at the ray times through the ground stated here."""

from pathlib import Path

import numpy as np

from tests.support.instruments import write_shot
from tests.support.pulses import pulses
from tuitomo.engine.rays.tracer import Tracer
from tuitomo.formats import model_csv
from tuitomo.survey.arrays import Floats
from tuitomo.survey.grid import Grid
from tuitomo.survey.tomogram import Tomogram
from tuitomo.workflow.database.simulator import PLANE

FOLDER = Path("sample_surveys/synthetic-seismic")
SEPARATION = 6.0
DEPTHS = np.arange(2.0, 19.0, 1.5)
DT = 125e-6
SAMPLES = 800
TUBE_VELOCITY = 420.0  # in a plastic casing
HOLE_BOTTOM = 20.0


def velocities(cell: float) -> tuple[Grid, Floats, Floats]:
    """Return a grid, and Vp and Vs on it. Both rise with depth, and a lens of soft clay slows S more than P."""
    grid = Grid(0, -20, cell, cell, round(SEPARATION / cell), round(20 / cell))
    x, z = grid.centres.T
    lens = np.exp(-(((x - 3) / 2.2) ** 2) - ((z + 10) / 1.8) ** 2)
    vp = (800 - 25 * z) * (1 - 0.05 * lens)
    vs = (220 - 9 * z) * (1 - 0.2 * lens)
    return grid, vp.reshape(grid.shape), vs.reshape(grid.shape)


def main() -> None:
    random = np.random.default_rng(3)
    tx = np.column_stack([0 * DEPTHS, -DEPTHS]).repeat(len(DEPTHS), axis=0)
    rx = np.tile(np.column_stack([0 * DEPTHS + SEPARATION, -DEPTHS]), (len(DEPTHS), 1))
    grid, vp, vs = velocities(0.125)
    p_time, s_time = (Tracer(grid, tx, rx).times(1 / velocity, 10) for velocity in (vp, vs))
    # The P wave starts a tube wave at the bottom of the receivers' hole, which then runs up it.
    tube_time = (p_time + (HOLE_BOTTOM + rx[:, 1]) / TUBE_VELOCITY).reshape(len(DEPTHS), -1)
    tube_time = (tube_time[:, -1:] + (DEPTHS[-1] - DEPTHS) / TUBE_VELOCITY).ravel()
    spreading = SEPARATION / np.linalg.norm(rx - tx, axis=1)

    def wave(time: Floats, height: Floats, frequency: float) -> Floats:
        return pulses(time / DT, height, 1 / frequency / DT, SAMPLES)

    unreversed = wave(p_time, 900 * spreading, 600) + wave(tube_time, 0 * spreading + 7000, 90)
    shear = wave(s_time, 3500 * spreading, 180)
    for level, depth in enumerate(DEPTHS):
        fan = slice(level * len(DEPTHS), (level + 1) * len(DEPTHS))
        for blow, sign in enumerate((1, -1)):
            values = random.uniform(0.8, 1.2) * (unreversed[fan] + sign * shear[fan])
            values += random.normal(0, 6, values.shape)
            path = FOLDER / "shots" / f"{2 * level + blow + 1}.dat"
            write_shot(path, values, DT, (0, 0, -depth), np.insert(rx[fan], 1, 0, axis=1))

    grid, vp, vs = velocities(0.5)
    for name, velocity in (("p", vp), ("s", vs)):
        model_csv.write(FOLDER / f"true-{name}.csv", Tomogram(PLANE, grid, velocity, "ms"))


if __name__ == "__main__":
    main()
