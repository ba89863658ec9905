"""Synthetic radar surveys through thin beds, by the time-domain simulator, and the scores of their inversions."""

from pathlib import Path

import numpy as np
from scipy.ndimage import gaussian_filter

from tests.support.field import DATA
from tuitomo.engine.waves.fdtd import Shots, Simulation, causal
from tuitomo.engine.waves.medium import RadarModel
from tuitomo.store.project import Project
from tuitomo.survey.grid import Grid
from tuitomo.survey.progress import Progress
from tuitomo.survey.recording import Recording
from tuitomo.workflow.database.geometry import Geometry
from tuitomo.workflow.database.importing import add_content
from tuitomo.workflow.picking.automatic import PickSettings, pick_gather

TIME_ZERO = 8e-9


def random_beds(seed, depth=7.0, air=False):
    """Dipping beds up to 1.2 m thick, or for some seeds half that, and two lenses; and the holes' separation."""
    random = np.random.default_rng(seed)
    gap = random.uniform(3, 5)
    grid = Grid(-1.2, -depth - 1.2, 0.04, 0.04, round((gap + 2.4) / 0.04), round((depth + 2.4) / 0.04))
    x, z = grid.centres.T
    level = z + random.uniform(-0.12, 0.12) * x + 0.06 * np.sin(x + random.uniform(0, 6))
    bed = np.searchsorted(np.cumsum(random.uniform(0.2, 1.2, 40) * (0.5 if seed >= 6 and seed % 2 else 1)), 2 - level)
    for number in (41, 42):
        middle = random.uniform((0.2 * gap, -depth + 1), (0.8 * gap, -1))
        bed[np.hypot((x - middle[0]) / random.uniform(0.6, 1.2), (z - middle[1]) / random.uniform(0.2, 0.4)) < 1] = (
            number
        )
    wetness, other = random.uniform(-1.7, 1.7, (2, 43))
    texture = gaussian_filter(random.normal(size=grid.shape), (12, 3)).ravel()
    velocity = random.uniform(0.075e9, 0.11e9) * np.exp(
        random.uniform(0.03, 0.09) * -wetness[bed] + 0.01 * texture / texture.std()
    )
    conductivity = random.uniform(0.002, 0.006) * np.exp(0.3 * (wetness + other)[bed])
    if air:
        velocity[z > 0], conductivity[z > 0] = 2.9979e8, 0
    values = (part.reshape(grid.shape) for part in (velocity, conductivity, 0 * x))
    return RadarModel(grid, *values, random.uniform(70e6, 105e6)), gap


def recorded(model, gap, depth=7.0, noise=0.003, seed=0):
    tx, rx = np.arange(0.5, depth, 0.5), np.arange(0.25, depth, 0.25)
    shots = Shots(np.column_stack([0 * tx, -tx]), np.column_stack([0 * rx + gap, -rx]), 0.4e-9, 480, TIME_ZERO)
    traces = Simulation(model).traces(shots, None, Progress()).reshape(-1, shots.samples)
    traces += np.random.default_rng(seed).normal(0, noise * np.abs(traces).max(), traces.shape)
    depths = np.repeat(tx, len(rx)), np.tile(rx, len(tx))
    return Recording(traces.astype("f4"), shots.dt, "ns", *depths, header={"SPREADING": "cylindrical"})


def picked(recording, gap, folder=None, zero=8.0):
    project = Project(folder)
    add_content(
        project,
        Path("beds.rad"),
        "ramac" if recording.time_unit == "ns" else "seg2",
        recording,
        Geometry(separation=float(gap), t0=zero),
        Progress(),
    )
    pick_gather(project, "beds", PickSettings(), Progress())
    return project


def truth_of(model, gap, depth=7.0):
    """The points that are scored, with their velocities and conductivities."""
    x, z = model.grid.centres.T
    scored = (x > 0.25) & (x < gap - 0.25) & (z < -0.5) & (z > 0.5 - depth)
    return model.grid.centres[scored], model.velocity.ravel()[scored], model.conductivity.ravel()[scored]


def shared_truth(name):
    x, z, velocity, conductivity = np.loadtxt(DATA / name / "beds_truth.csv", delimiter=",", skiprows=1).T
    return np.column_stack([x, z]), velocity * 1e9, conductivity


def scores(run, points, velocity, conductivity):
    """The RMS relative error of velocity, the share within 1.96 sd, and the correlation of conductivity, or NaN."""
    model = run.tomogram
    cells = model.grid.cell_of(points)
    error = model.velocity.ravel()[cells] - velocity
    inside = np.nan if model.sd is None else np.mean(np.abs(error) < 1.96 * model.sd.ravel()[cells])
    found = run.arrays.get("conductivity")
    correlation = np.nan if found is None else np.corrcoef(found.ravel()[cells], conductivity)[0, 1]
    return np.sqrt(np.mean((error / velocity) ** 2)), inside, correlation


def acoustic_survey():
    """Pressure through a slow bed 1.2 m thick, by finite differences in time; and the true velocity as a function of z.

    Each blow has its own strength, the deeper geophones are wired the other way round, and a large late wave follows.
    """
    size, step, hertz = 0.1, 2e-5, 800

    def velocity(z):
        return np.where(np.abs(z + 5) < 0.6, 1750.0, 2000.0)

    courant = (velocity(4 - size * np.arange(181)) * step / size).astype("f4") ** 2
    tx, rx = np.arange(1.0, 10), np.arange(1, 9.1, 0.5)
    before, now = np.zeros((2, len(tx), 141, 181), "f4")
    traces = np.zeros((len(tx), len(rx), 420), "f4")
    for sample in range(traces.shape[2]):
        middle = now[:, 2:-2, 2:-2]
        near = now[:, 1:-3, 2:-2] + now[:, 3:-1, 2:-2] + now[:, 2:-2, 1:-3] + now[:, 2:-2, 3:-1]
        far = now[:, :-4, 2:-2] + now[:, 4:, 2:-2] + now[:, 2:-2, :-4] + now[:, 2:-2, 4:]
        before[:, 2:-2, 2:-2] = (
            2 * middle - before[:, 2:-2, 2:-2] + courant[2:-2] * (4 / 3 * near - far / 12 - 5 * middle)
        )
        before, now = now, before
        now[np.arange(len(tx)), 40, (40 + 10 * tx).astype(int)] += causal(np.array(sample * step * hertz))
        traces[..., sample] = now[:, 100, (40 + 10 * rx).astype(int)]
    random = np.random.default_rng(0)
    traces = np.pad(traces / np.abs(traces).max(), [(0, 0), (0, 0), (100, 200)])
    traces[..., 560:] += 5 * np.sin(np.arange(160) / 20)
    traces = (traces + random.normal(0, 0.003, traces.shape)) * random.uniform(0.5, 2, (len(tx), 1, 1))
    traces *= np.where(rx > 6, -1, 1)[:, None]
    depths = np.repeat(tx, len(rx)), np.tile(rx, len(tx))
    return Recording(traces.reshape(-1, 720).astype("f4"), step, "ms", *depths, t0=99 * step), velocity


def long_antennas(model, gap, depth, length, speed):
    """As `recorded`, by antennas so long, whose current has this speed: a sum over point dipoles along the arms."""
    step = 0.1
    places = np.arange(-length / 2 + step, length / 2 - step / 2, step)
    tx, rx = np.arange(1, depth, 0.5), np.arange(0.8, depth - 0.4, 0.2)
    points = np.arange(0.8 + places[0], depth - 0.4 + places[-1] + step / 2, step)
    shots = Shots(
        np.column_stack([0 * points, -points]), np.column_stack([0 * points + gap, -points]), 0.4e-9, 400, TIME_ZERO
    )
    spectra = np.fft.rfft(Simulation(model).traces(shots, None, Progress()), 800)
    hertz = np.fft.rfftfreq(800, shots.dt)

    def currents(feeds):
        away = np.abs(points - feeds[:, None])[..., None]
        return np.maximum(1 - 2 * away / length, 0) * np.exp(-2j * np.pi * hertz * away / speed)

    summed = np.einsum("tsf,srf,qrf->tqf", currents(tx), spectra, currents(rx), optimize=True)
    traces = np.fft.irfft(summed)[..., :400].reshape(-1, 400)
    traces += np.random.default_rng(0).normal(0, 0.001 * np.abs(traces).max(), traces.shape)
    depths = np.repeat(tx, len(rx)), np.tile(rx, len(tx))
    return Recording(traces.astype("f4"), shots.dt, "ns", *depths, header={"SPREADING": "cylindrical"})
