"""Write sample_surveys/synthetic-lens from the model stated here."""

from pathlib import Path

import numpy as np

from tuitomo.engine.rays.tracer import Tracer
from tuitomo.engine.synthetic import pulses
from tuitomo.formats import model_csv, ramac, xyz
from tuitomo.survey.arrays import Floats
from tuitomo.survey.borehole import Borehole
from tuitomo.survey.grid import Grid
from tuitomo.survey.plane import Plane
from tuitomo.survey.recording import Recording
from tuitomo.survey.tomogram import Tomogram
from tuitomo.survey.units import AIR_VELOCITY

FOLDER = Path("sample_surveys/synthetic-lens")
SEPARATION, FEED, AIR_DISTANCE = 6.0, 0.665, 3.0
DT, SAMPLES, PERIOD = 0.5e-9, 400, 12e-9
T0_BEFORE, T0_AFTER = 12e-9, 13e-9
NOISE, OFFSET = 12.0, 40.0  # counts
DEAD, NOISY, REVERSED = [137, 138], [301, 420], [212]  # traces, from 1
HEADER = {"ANTENNAS": "100 MHz Borehole", "COMMENT": "SYNTHETIC data, made by tuitomo"}


def velocity(x: Floats, z: Floats) -> Floats:
    """m/s: a fast dry top, a slow wet lens, and a fast base that dips toward the receivers."""
    top = 0.020 / (1 + np.exp(-(z + 2.5) / 0.3))
    lens = -0.018 * np.exp(-((((x - 3) / 1.9) ** 2 + ((z + 6) / 1.0) ** 2) ** 2))
    base = 0.012 / (1 + np.exp((z + 9 + 0.25 * x) / 0.3))
    return (0.090 + top + lens + base) * 1e9


def model(cell: float) -> Tomogram:
    grid = Grid(0, -13, cell, cell, round(SEPARATION / cell), round(13 / cell))
    return Tomogram(Plane((0, 0, 0), (1, 0, 0), (0, 0, 1)), grid, velocity(*grid.centres.T).reshape(grid.shape), "ns")


def write(name: str, values: Floats, tx_depth: Floats | None = None, rx_depth: Floats | None = None) -> None:
    samples = np.clip(np.round(values + OFFSET), -32767, 32767).astype(np.int16)
    ramac.write(FOLDER / f"{name}.rad", Recording(samples, DT, "ns", tx_depth, rx_depth, header=HEADER))


def main() -> None:
    FOLDER.mkdir(parents=True, exist_ok=True)
    random, stations = np.random.default_rng(1), np.arange(24) * 0.5
    tx_depth = np.repeat(stations, len(stations))
    rx_depth = np.concatenate([stations[:: -1 if fan % 2 else 1] for fan in range(len(stations))])
    tx, rx = (
        np.column_stack([np.full(len(depth), x), -depth - FEED]) for x, depth in ((0, tx_depth), (SEPARATION, rx_depth))
    )

    fine = model(0.1)
    times = Tracer(fine.grid, tx, rx).times(1 / fine.velocity, 15) + np.linspace(T0_BEFORE, T0_AFTER, len(tx))
    distance = np.linalg.norm(rx - tx, axis=1)
    # Spreading, two dipoles' radiation patterns, and 0.55 Np/m of loss.
    amplitude = 6000 * (SEPARATION / distance) ** 3 * np.exp(-0.55 * (distance - SEPARATION))
    amplitude[np.subtract(REVERSED, 1)] *= -1
    values = pulses(times / DT, amplitude, PERIOD / DT, SAMPLES) + random.normal(0, NOISE, (len(tx), SAMPLES))
    values[np.subtract(DEAD, 1)] = 0
    values[np.subtract(NOISY, 1)] = random.normal(0, 40 * NOISE, (len(NOISY), SAMPLES))
    write("synthetic-lens", values, tx_depth, rx_depth)

    for name, t0 in (("air-before", T0_BEFORE), ("air-after", T0_AFTER)):
        onsets = np.full(8, (t0 + AIR_DISTANCE / AIR_VELOCITY) / DT)
        write(name, pulses(onsets, np.full(8, 20_000.0), PERIOD / DT, SAMPLES) + random.normal(0, NOISE, (8, SAMPLES)))
    for name, x in (("B1", 0.0), ("B2", SEPARATION)):
        xyz.write(FOLDER / f"{name}.xyz", Borehole.vertical(x, 0, 0, 13))
    model_csv.write(FOLDER / "true-model.csv", model(0.25))


if __name__ == "__main__":
    main()
