"""A synthetic crosshole radar survey by finite differences (FDTD), for trying a design before drilling."""

import tempfile
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from tuitomo.engine.petrophysics.electrical import SPEED_OF_LIGHT
from tuitomo.formats import model_csv, ramac
from tuitomo.formats.options import ReadOptions
from tuitomo.formats.registry import read_file
from tuitomo.survey.arrays import Floats
from tuitomo.survey.errors import InputError
from tuitomo.survey.grid import Grid
from tuitomo.survey.plane import Plane
from tuitomo.survey.progress import Progress
from tuitomo.survey.recording import Recording
from tuitomo.survey.tomogram import Tomogram
from tuitomo.survey.units import AIR_VELOCITY, significant
from tuitomo.workflow.common.compiling import announce_compiling
from tuitomo.workflow.common.outputs import check_output, writing
from tuitomo.workflow.data.section import Section
from tuitomo.workflow.database.geometry import Geometry
from tuitomo.workflow.database.simulator_layers import layers_of
from tuitomo.workflow.database.simulator_settings import SimulateSettings

if TYPE_CHECKING:
    from tuitomo.engine.waves.fdtd import Shots
    from tuitomo.engine.waves.medium import RadarModel

PLANE = Plane((0, 0, 0), (1, 0, 0), (0, 0, 1))  # the x-z plane, with the Tx collar at the origin
HEADER = {"ANTENNAS": "Simulated dipoles", "COMMENT": "SYNTHETIC data, made by tuitomo", "SPREADING": "cylindrical"}
FULL_SCALE = 1e9  # counts, of the strongest sample: twice this still fits a 32-bit integer

# Bounds on a simulation's memory and time.
MAX_CELLS = 4e6
MAX_CELL_UPDATES = 1e13  # sources times time steps times cells
MAX_SAMPLES = 3e8  # in all the traces


@dataclass(frozen=True)
class Simulated:
    """The files that a simulation wrote, the `geometry` that importing its gather needs, and its number of traces."""

    gather: Path
    model: Path
    geometry: Geometry
    traces: int


def medium_of(settings: SimulateSettings) -> "RadarModel":
    """The model to simulate, in SI by cell: layers or a model file, with any random changes and air."""
    from tuitomo.engine.waves.medium import RadarModel, random_field  # scipy is slow to import

    model = _velocity_model(settings.model) if settings.model else None
    frequency = settings.frequency * 1e6
    grid = _grid_for(settings, model, frequency)

    depth = -grid.centres[: grid.nz, 1]
    layers = layers_of(settings)
    layer_of = np.tile(np.searchsorted([layer.top for layer in layers], depth) - 1, (grid.nx, 1))
    properties = np.array([(layer.velocity, layer.conductivity, layer.relaxation) for layer in layers])
    velocity, conductivity, relaxation = properties.T[:, layer_of]
    if model is not None:
        velocity = Section(PLANE, grid).resampled(model, str(settings.model))
    if settings.random:
        change = random_field(grid, settings.texture, settings.correlation, settings.seed)
        velocity = np.minimum(velocity * np.exp(settings.random / 100 * change), AIR_VELOCITY)
    if settings.air:
        velocity[:, depth < 0] = AIR_VELOCITY
        conductivity[:, depth < 0] = 0
        relaxation[:, depth < 0] = 0
        layer_of[:, depth < 0] = -1

    relaxation_time = settings.relaxation_time and settings.relaxation_time * 1e-9
    materials = tuple((layer_of == number, layer.material) for number, layer in enumerate(layers) if layer.material)
    ground = RadarModel(
        grid, np.minimum(velocity, SPEED_OF_LIGHT), conductivity, relaxation, frequency, relaxation_time, materials
    )
    if ground.permittivity.min() <= 0 or ground.poles()[0].min() < 0.999:
        raise InputError("No ground is both so fast and so lossy", "Lower the velocity, conductivity or relaxation")
    return ground


def _velocity_model(file: str) -> Tomogram:
    """Read a model, which must be isotropic and of radar velocities."""
    _, model = read_file(Path(file), ReadOptions("ns"))
    if not (isinstance(model, Tomogram) and model.velocity.min() >= 0.02e9):
        raise InputError("it is not a model of radar velocities", model_csv.COLUMNS, file=file)
    if model.anisotropy:
        raise InputError("it is anisotropic, and the simulator is not", "Give an isotropic model", file=file)
    return model


def _grid_for(settings: SimulateSettings, model: Tomogram | None, frequency: float) -> Grid:
    """A grid that is fine enough for the shortest wavelength, and that reaches one such past the sensors."""
    from tuitomo.engine.waves.fdtd import CELLS_PER_WAVELENGTH  # numba is slow to import

    if model is None:
        velocities = np.array([layer.velocity for layer in layers_of(settings) if layer.top < 2 * settings.bottom])
    else:
        velocities = model.velocity
    wavelength = float(velocities.min()) / frequency
    slowing = np.exp(settings.random / 50)  # allows for random changes of two sds
    cell = settings.separation / np.ceil(settings.separation * CELLS_PER_WAVELENGTH / wavelength * slowing)

    top = max(wavelength - settings.top, wavelength if settings.air else -np.inf)
    corners = np.array([[-wavelength, -settings.bottom - wavelength], [settings.separation + wavelength, top]])
    grid = Grid.around(np.round(corners / cell) * cell, float(cell))
    if grid.size > MAX_CELLS:
        raise InputError(f"This needs {grid.size:.2g} cells, and the limit is {MAX_CELLS:.0g}", "Lower the frequency")
    return grid


def shots_of(settings: SimulateSettings, ground: "RadarModel") -> "Shots":
    """The stations, sampling and wavelet to simulate. There are about 20 samples in a period."""
    from tuitomo.engine.waves.fdtd import Shots, causal, ricker

    tx, rx = (
        np.arange(settings.top, settings.bottom + 1e-6, step).round(2)  # as a RAMAC file holds them
        for step in (settings.tx_step or settings.step, settings.step)
    )
    period = 1 / ground.frequency
    longest = np.hypot(settings.separation, settings.bottom - settings.top)
    past_last_arrival = longest / float(np.quantile(ground.velocity, 0.2)) + 7 * period
    dt = significant(period / 20, 2)
    window = settings.window * 1e-9 if settings.window else past_last_arrival
    sources = np.column_stack([np.zeros(len(tx)), -tx])
    receivers = np.column_stack([np.full(len(rx), settings.separation), -rx])
    wavelet = ricker if settings.wavelet == "ricker" else causal
    return Shots(sources, receivers, dt, max(int(window / dt), 32), 30 * dt, wavelet)


def air_trace(shots: "Shots", frequency: float, distance: float, progress: Progress) -> Floats:
    """One trace simulated in air, with the sampling and wavelet of `shots`.

    `frequency` is in Hz, and `distance` in m.
    """
    from tuitomo.engine.waves.fdtd import CELLS_PER_WAVELENGTH, Simulation
    from tuitomo.engine.waves.medium import RadarModel

    wavelength = AIR_VELOCITY / frequency
    grid = Grid.around(
        np.array([[-wavelength, -wavelength], [distance + wavelength, wavelength]]),
        wavelength / CELLS_PER_WAVELENGTH / 2,
    )
    air = RadarModel(grid, np.full(grid.shape, AIR_VELOCITY), np.zeros(grid.shape), np.zeros(grid.shape), frequency)
    one_shot = replace(shots, tx=np.zeros((1, 2)), rx=np.array([[distance, 0]]))
    return np.asarray(Simulation(air).traces(one_shot, 1, progress)[0, 0])


def simulate(out: Path, settings: SimulateSettings, progress: Progress) -> Simulated:
    """Simulate the survey and write it as RAMAC files, with an air shot and the true model beside it."""
    from tuitomo.engine.waves.fdtd import Simulation

    if out.suffix.lower() != ".rad":
        raise InputError("a simulated gather is written as RAMAC files", "End its name with .rad", file=out)
    if settings.bottom < settings.top:
        raise InputError("--bottom must be at least as deep as --top")
    air_file = out.with_name(f"{out.stem}-air.rad")
    model = out.with_name(f"{out.stem}-model.csv")
    files = [out, out.with_suffix(".rd7"), out.with_suffix(".tlf"), air_file, air_file.with_suffix(".rd7"), model]
    for file in files:
        check_output(file, "simulation")

    ground = medium_of(settings)
    shots = shots_of(settings, ground)
    simulation = Simulation(ground)
    count = len(shots.tx) * len(shots.rx)
    updates = len(shots.tx) * simulation.steps_for(shots) * ground.grid.size
    if updates > MAX_CELL_UPDATES or count * shots.samples > MAX_SAMPLES:
        raise InputError("This survey would take many hours", "Use fewer stations, or a lower frequency")
    if shots.samples * shots.dt < shots.delay + settings.separation / float(ground.velocity.max()):
        raise InputError("The traces would end before any wave arrives", "Give a longer --window")

    distance = round(max(settings.separation, 2 * AIR_VELOCITY / ground.frequency), 2)  # two wavelengths at least
    air_samples = max(shots.samples, int(2.5 * distance / AIR_VELOCITY / shots.dt) + 100)
    with announce_compiling(progress, "wave simulator"):
        values = simulation.traces(shots, settings.threads, progress).reshape(count, -1)
        in_air = air_trace(replace(shots, samples=air_samples), ground.frequency, distance, progress)

    random = np.random.default_rng(settings.seed)
    depths = np.repeat(-shots.tx[:, 1], len(shots.rx)), np.tile(-shots.rx[:, 1], len(shots.tx))
    with tempfile.TemporaryDirectory() as scratch:
        for path, traces, places in ((air_file, np.tile(in_air, (4, 1)), (None, None)), (out, values, depths)):
            noisy = random.normal(traces / (np.abs(traces).max() or 1), 10 ** (-settings.noise / 20))
            counts = np.clip(noisy * FULL_SCALE, -2 * FULL_SCALE, 2 * FULL_SCALE).round().astype(np.int32)
            ramac.write(
                Path(scratch, path.name), Recording(counts, shots.dt, "ns", places[0], places[1], header=HEADER)
            )
        extras = {"conductivity_s_per_m": ground.conductivity, "relaxation": ground.relaxation}
        model_csv.write(Path(scratch, model.name), Tomogram(PLANE, ground.grid, ground.velocity, "ns", extras=extras))
        for file in files:
            with writing(file, "simulation") as draft:
                draft.write_bytes(Path(scratch, file.name).read_bytes())
    geometry = Geometry(separation=settings.separation, air_before=str(air_file), air_distance=f"{distance:g}")
    return Simulated(out, model, geometry, count)
