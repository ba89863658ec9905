"""Write sample_surveys/synthetic-lens, by simulating waves through the model stated here."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from tuitomo.engine.waves.fdtd import Shots, Simulation
from tuitomo.engine.waves.medium import RadarModel
from tuitomo.formats import model_csv, ramac, xyz
from tuitomo.survey.arrays import Floats
from tuitomo.survey.borehole import Borehole
from tuitomo.survey.grid import Grid
from tuitomo.survey.progress import Progress
from tuitomo.survey.recording import Recording
from tuitomo.survey.tomogram import Tomogram
from tuitomo.workflow.database.simulator import HEADER, PLANE, air_trace

FOLDER = Path("sample_surveys/synthetic-lens")
SEPARATION = 6.0
FEED = 0.665
AIR_DISTANCE = 3.0
DT = 0.5e-9
SAMPLES = 400
FREQUENCY = 85e6
RELAXATION = 0.02
T0_BEFORE = 12.1e-9
T0_AFTER = 12.9e-9
# counts
PEAK = 12_000.0
NOISE = 12.0
OFFSET = 40.0
# traces, from 1
DEAD = [137, 138]
NOISY = [301, 420]
REVERSED = [212]
DATE = "2026-05-04"
FINE = Grid(-1, -13.6, 0.04, 0.04, 200, 350)
COARSE = Grid(0, -13, 0.25, 0.25, 24, 52)
STATIONS = np.arange(24) * 0.5
WAYS = [slice(None, None, -1 if fan % 2 else 1) for fan in range(len(STATIONS))]  # the receiver goes to and fro
DEPTHS = np.repeat(STATIONS, len(STATIONS)), np.concatenate([STATIONS[way] for way in WAYS])
TX, RX = (np.column_stack([0 * STATIONS + x, -STATIONS - FEED]) for x in (0, SEPARATION))
SHOTS = Shots(TX, RX, DT, SAMPLES, T0_BEFORE)


def _bodies(x: Floats, z: Floats) -> Floats:
    """How far each point is in the dry top, the wet lens, and the base that dips toward the receivers."""
    lens = np.exp(-((((x - 3) / 1.9) ** 2 + ((z + 6) / 1.0) ** 2) ** 2))
    return np.array([1 / (1 + np.exp(-(z + 2.5) / 0.3)), lens, 1 / (1 + np.exp((z + 9 + 0.25 * x) / 0.3))])


def ground(grid: Grid) -> RadarModel:
    bodies = _bodies(*grid.centres.T).reshape(3, *grid.shape)
    velocity = 1e9 * (0.090 + np.tensordot([0.020, -0.018, 0.012], bodies, 1))
    conductivity = 1e-3 * (6 + np.tensordot([-2.5, 8, -1], bodies, 1))
    first = RadarModel(grid, velocity, conductivity, np.full(grid.shape, RELAXATION), FREQUENCY)
    return replace(
        first, velocity=velocity**2 / first.onset_velocity
    )  # so that first arrivals travel at the stated velocity


def delayed(values: Floats, seconds: Floats) -> Floats:
    turns = np.exp(-2j * np.pi * np.fft.rfftfreq(2 * SAMPLES, DT) * seconds[:, None])
    return np.fft.irfft(np.fft.rfft(values, 2 * SAMPLES) * turns)[:, :SAMPLES]


def write(
    path: Path, values: Floats, date: str, tx_depth: Floats | None = None, rx_depth: Floats | None = None
) -> None:
    samples = np.clip(np.round(values + OFFSET), -32767, 32767).astype(np.int16)
    header = HEADER | {"ANTENNAS": "100 MHz Borehole", "DATE": date}
    ramac.write(path, Recording(samples, DT, "ns", tx_depth, rx_depth, header=header))


def shot(through: RadarModel) -> Floats:
    """The traces, in the order of `DEPTHS`."""
    fans = Simulation(through).traces(SHOTS, None, Progress())
    return np.concatenate([fan[way] for fan, way in zip(fans, WAYS, strict=True)])


def in_air(t0: float) -> Floats:
    air = np.tile(air_trace(SHOTS, FREQUENCY, AIR_DISTANCE, Progress()), (8, 1))
    return delayed(air * PEAK / np.abs(air).max(), np.full(8, t0 - T0_BEFORE))


def main() -> None:
    FOLDER.mkdir(parents=True, exist_ok=True)
    random = np.random.default_rng(1)
    values = shot(ground(FINE))
    values = delayed(values * PEAK / np.abs(values).max(), np.linspace(0, T0_AFTER - T0_BEFORE, len(values)))
    values[np.subtract(REVERSED, 1)] *= -1
    values += random.normal(0, NOISE, values.shape)
    values[np.subtract(DEAD, 1)] = 0
    values[np.subtract(NOISY, 1)] = random.normal(0, 40 * NOISE, (len(NOISY), SAMPLES))
    write(FOLDER / "synthetic-lens.rad", values, DATE, *DEPTHS)

    for name, t0 in (("air-before", T0_BEFORE), ("air-after", T0_AFTER)):
        write(FOLDER / f"{name}.rad", random.normal(in_air(t0), NOISE), DATE)
    for name, x in (("B1", 0.0), ("B2", SEPARATION)):
        xyz.write(FOLDER / f"{name}.xyz", Borehole.vertical(x, 0, 0, 13))
    true = ground(COARSE)
    extras = {"conductivity_s_per_m": true.conductivity}
    model_csv.write(FOLDER / "true-model.csv", Tomogram(PLANE, true.grid, true.onset_velocity, "ns", extras=extras))


if __name__ == "__main__":
    main()
