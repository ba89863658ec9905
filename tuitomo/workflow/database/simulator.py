"""A synthetic crosshole radar survey, by solving the wave equation: to try a design before drilling."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import numpy as np

from tuitomo.formats import model_csv, ramac
from tuitomo.formats.files import check_destination
from tuitomo.formats.options import ReadOptions
from tuitomo.formats.registry import read_file
from tuitomo.formats.text import parse_number
from tuitomo.survey.arrays import Floats
from tuitomo.survey.electrical import LIGHT
from tuitomo.survey.errors import InputError
from tuitomo.survey.grid import Grid
from tuitomo.survey.plane import Plane
from tuitomo.survey.progress import Progress
from tuitomo.survey.recording import Recording
from tuitomo.survey.tomogram import Tomogram
from tuitomo.survey.units import AIR_VELOCITY, significant
from tuitomo.workflow.common.compiling import announce_compiling
from tuitomo.workflow.common.settings import Settings, about
from tuitomo.workflow.data.section import Section
from tuitomo.workflow.database.geometry import Geometry

if TYPE_CHECKING:
    from tuitomo.engine.waves.fdtd import Shots
    from tuitomo.engine.waves.medium import Ground

PLANE = Plane((0, 0, 0), (1, 0, 0), (0, 0, 1))
HEADER = {"ANTENNAS": "Simulated dipoles", "COMMENT": "SYNTHETIC data, made by tuitomo", "SPREADING": "cylindrical"}
MOST_CELLS = 4e6
MOST_UPDATES = 1e13
MOST_SAMPLES = 3e8
FULL_SCALE = 1e9  # counts, of the strongest sample
LIMITS = {"velocity": (0.02, 0.3), "conductivity": (0, 1000), "relaxation": (0, 0.5)}


class SimulateSettings(Settings, frozen=True, kw_only=True):
    separation: Annotated[float, about("of the two vertical holes", "METRES", low=0.01)] = 5
    top: Annotated[float, about("the depth of the first station", "METRES")] = 1
    bottom: Annotated[float, about("the depth of the last station", "METRES")] = 10
    step: Annotated[float, about("between receivers", "METRES", low=0.01)] = 0.5
    tx_step: Annotated[float | None, about("between transmitters; else the same", "METRES", low=0.01)] = None
    frequency: Annotated[float, about("of the source", "MHZ", low=1, high=5000)] = 100
    velocity: Annotated[float, about("at that frequency", "M/NS", low=0.02, high=0.3)] = 0.1
    conductivity: Annotated[float, about("of the ground", "MS/M", low=0, high=1000)] = 2
    relaxation: Annotated[float, about("the ratio ε''/ε', which is 1/Q", "RATIO", low=0, high=0.5)] = 0
    relaxation_time: Annotated[float | None, about("of one Debye pole; else Q is constant", "NS", low=1e-3)] = None
    layers: Annotated[str | None, about("below that, each as top:velocity:conductivity:relaxation", "3:0.08:5 ...")] = (
        None
    )
    model: Annotated[str | None, about("velocities by cell, with the Tx hole at x = 0", "FILE")] = None
    random: Annotated[float, about("the sd of random changes of velocity", "PERCENT", low=0, high=30)] = 0
    correlation: Annotated[float, about("their correlation length", "METRES", low=1e-3)] = 1
    texture: Annotated[Literal["self-similar", "exponential", "gaussian"], about("their spectrum")] = "self-similar"
    air: Annotated[bool, about("put air above depth 0")] = False
    wavelet: Annotated[Literal["causal", "ricker"], about("a Ricker has no true onset")] = "causal"
    noise: Annotated[float, about("its sd, below the strongest sample", "DB", low=0, high=200)] = 70
    window: Annotated[float | None, about("the traces' length; else past the last arrival", "NS", low=1)] = None
    seed: Annotated[int, about("of the random ground and the noise", "N", low=0)] = 0
    threads: Annotated[int | None, about("threads to use; all cores if not given", "N", low=1, high=1024)] = None


@dataclass(frozen=True)
class Simulated:
    """`geometry` is what importing the gather needs."""

    gather: Path
    model: Path
    geometry: Geometry
    traces: int


def _layers(settings: SimulateSettings, depth: Floats) -> Floats:
    """Velocity (m/ns), conductivity (mS/m) and relaxation at each depth. What a layer leaves out is as at the top."""
    usual = [settings.velocity, settings.conductivity, settings.relaxation]
    values = np.tile(np.array(usual, float), (len(depth), 1))
    above = -np.inf
    for text in (settings.layers or "").replace(";", " ").split():
        numbers = [number for word in text.split(":") if (number := parse_number(word)) is not None]
        if not 2 <= len(numbers) == text.count(":") + 1 <= 4:
            raise InputError(f"'{text}' is no layer", "Give top:velocity:conductivity:relaxation")
        if numbers[0] <= above:
            raise InputError(f"The layer '{text}' is not below the one before it", "Give them from the top down")
        for (name, (low, high)), value in zip(LIMITS.items(), numbers[1:], strict=False):
            if not low <= value <= high:
                raise InputError(f"The {name} of the layer '{text}' must be from {low:g} to {high:g}")
        values[depth > numbers[0]] = numbers[1:] + usual[len(numbers) - 1 :]
        above = numbers[0]
    return values.T


def ground_of(settings: SimulateSettings) -> "Ground":
    """On cells that are fine enough for the slowest of it, and that reach a wavelength past the sensors."""
    from tuitomo.engine.waves.fdtd import CELLS_A_WAVE  # numba and scipy are slow to import
    from tuitomo.engine.waves.medium import Ground, random_field

    model = read_file(Path(settings.model), ReadOptions("ns"))[1] if settings.model else None
    if settings.model and not (isinstance(model, Tomogram) and model.velocity.min() >= 0.02e9):
        raise InputError("it is not a model of radar velocities", model_csv.COLUMNS, file=settings.model)
    if isinstance(model, Tomogram) and model.anisotropy:
        raise InputError("it is anisotropic, and the simulator is not", "Give an isotropic model", file=settings.model)
    speeds = (
        model.velocity
        if isinstance(model, Tomogram)
        else 1e9 * _layers(settings, np.linspace(-1, 2, 999) * settings.bottom)[0]
    )
    frequency = settings.frequency * 1e6
    wave = float(speeds.min()) / frequency
    cell = settings.separation / np.ceil(settings.separation * CELLS_A_WAVE / wave * np.exp(settings.random / 50))
    top = max(wave - settings.top, wave if settings.air else -np.inf)
    corners = np.round(np.array([[-wave, -settings.bottom - wave], [settings.separation + wave, top]]) / cell) * cell
    if (grid := Grid.around(corners, float(cell))).size > MOST_CELLS:
        raise InputError(f"This needs {grid.size:.2g} cells, and the limit is {MOST_CELLS:.0g}", "Lower the frequency")

    depth = -grid.centres[: grid.nz, 1]
    velocity, conductivity, relaxation = (
        np.tile(row, (grid.nx, 1)) for row in _layers(settings, depth) * [[1e9], [1e-3], [1]]
    )
    if isinstance(model, Tomogram):
        velocity = Section(PLANE, grid).resampled(model, str(settings.model))
    if settings.random:
        change = random_field(grid, settings.texture, settings.correlation, settings.seed)
        velocity = np.minimum(velocity * np.exp(settings.random / 100 * change), AIR_VELOCITY)
    if settings.air:
        velocity[:, depth < 0] = AIR_VELOCITY
        conductivity[:, depth < 0] = 0
        relaxation[:, depth < 0] = 0
    time = settings.relaxation_time and settings.relaxation_time * 1e-9
    ground = Ground(grid, np.minimum(velocity, LIGHT), conductivity, relaxation, frequency, time)
    if ground.permittivity.min() <= 0 or ground.poles()[0].min() < 0.999:
        raise InputError("No ground is both so fast and so lossy", "Lower the velocity, conductivity or relaxation")
    return ground


def shots_of(settings: SimulateSettings, ground: "Ground") -> "Shots":
    from tuitomo.engine.waves.fdtd import Shots, causal, ricker

    tx, rx = (
        np.arange(settings.top, settings.bottom + 1e-6, step).round(2)  # as a RAMAC file holds them
        for step in (settings.tx_step or settings.step, settings.step)
    )
    period = 1 / ground.frequency
    longest = np.hypot(settings.separation, settings.bottom - settings.top)
    last = longest / float(np.quantile(ground.velocity, 0.2)) + 7 * period
    dt = significant(period / 20, 2)
    window = settings.window * 1e-9 if settings.window else last
    points = (np.column_stack([np.full(len(depth), x), -depth]) for x, depth in ((0.0, tx), (settings.separation, rx)))
    wavelet = ricker if settings.wavelet == "ricker" else causal
    return Shots(next(points), next(points), dt, max(int(window / dt), 32), 30 * dt, wavelet)


def air_trace(shots: "Shots", frequency: float, distance: float, progress: Progress) -> Floats:
    from tuitomo.engine.waves.fdtd import CELLS_A_WAVE, Simulation
    from tuitomo.engine.waves.medium import Ground

    wave = AIR_VELOCITY / frequency
    grid = Grid.around(np.array([[-wave, -wave], [distance + wave, wave]]), wave / CELLS_A_WAVE / 2)
    air = Ground(grid, np.full(grid.shape, AIR_VELOCITY), np.zeros(grid.shape), np.zeros(grid.shape), frequency)
    return np.asarray(
        Simulation(air).traces(replace(shots, tx=np.zeros((1, 2)), rx=np.array([[distance, 0]])), 1, progress)[0, 0]
    )


def _check_replaceable(header: Path, *others: Path) -> None:
    """Only the files of an earlier simulation are."""
    if not (header.is_file() and HEADER["COMMENT"].encode() in header.read_bytes()):
        for path in (header, *(header.with_suffix(suffix) for suffix in (".rd3", ".rd7", ".tlf")), *others):
            if path.exists():
                raise InputError("it exists, and is no simulation", "Give the output another name", file=path)


def simulate(out: Path, settings: SimulateSettings, progress: Progress) -> Simulated:
    """Write the gather as RAMAC files, and beside it an air shot and the true model."""
    from tuitomo.engine.waves.fdtd import Simulation

    if out.suffix.lower() != ".rad":
        raise InputError("a simulated gather is written as RAMAC files", "End its name with .rad", file=out)
    if settings.bottom < settings.top:
        raise InputError("--bottom must be at least as deep as --top")
    check_destination(out)
    air_file = out.with_name(f"{out.stem}-air.rad")
    model = out.with_name(f"{out.stem}-model.csv")
    _check_replaceable(out, model)
    _check_replaceable(air_file)
    shots = shots_of(settings, ground := ground_of(settings))
    simulation = Simulation(ground)
    count = len(shots.tx) * len(shots.rx)
    if (
        len(shots.tx) * simulation.steps_for(shots) * ground.grid.size > MOST_UPDATES
        or count * shots.samples > MOST_SAMPLES
    ):
        raise InputError("This survey would take many hours", "Use fewer stations, or a lower frequency")
    if shots.samples * shots.dt < shots.delay + settings.separation / float(ground.velocity.max()):
        raise InputError("The traces would end before any wave arrives", "Give a longer --window")
    distance = round(max(settings.separation, 2 * AIR_VELOCITY / ground.frequency), 2)
    with announce_compiling(progress, "wave simulator"):
        values = simulation.traces(shots, settings.threads, progress).reshape(count, -1)
        in_air = air_trace(
            replace(shots, samples=max(shots.samples, int(2.5 * distance / AIR_VELOCITY / shots.dt) + 100)),
            ground.frequency,
            distance,
            progress,
        )

    random = np.random.default_rng(settings.seed)
    depths = np.repeat(-shots.tx[:, 1], len(shots.rx)), np.tile(-shots.rx[:, 1], len(shots.tx))
    for path, traces, places in ((air_file, np.tile(in_air, (4, 1)), (None, None)), (out, values, depths)):
        noisy = random.normal(traces / (np.abs(traces).max() or 1), 10 ** (-settings.noise / 20))
        counts = np.clip(noisy * FULL_SCALE, -2 * FULL_SCALE, 2 * FULL_SCALE).round().astype(np.int32)
        ramac.write(path, Recording(counts, shots.dt, "ns", places[0], places[1], header=HEADER))
    extras = {"conductivity_s_per_m": ground.conductivity, "relaxation": ground.relaxation}
    model_csv.write(model, Tomogram(PLANE, ground.grid, ground.velocity, "ns", extras=extras))
    geometry = Geometry(separation=settings.separation, air_before=str(air_file), air_distance=f"{distance:g}")
    return Simulated(out, model, geometry, count)
