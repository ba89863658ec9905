"""FDTD simulation of radar traces between vertical dipoles in a 2D model. In 2D a wave spreads as 1 / √r."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.interpolate import CubicSpline

from tuitomo.engine.petrophysics.electrical import EPSILON_0, SPEED_OF_LIGHT
from tuitomo.engine.threads import map_threads
from tuitomo.engine.waves.medium import RadarModel
from tuitomo.engine.waves.time_stepping import AbsorbingLayer, Electric, advance
from tuitomo.survey.arrays import Floats, Ints
from tuitomo.survey.progress import Progress

# These trade accuracy against run time, and were chosen by trial.
PML_CELLS = 14  # of each perfectly matched layer (PML), which lies outside the model's grid
SENSOR_CELLS = 6  # along each axis, over which a sensor is interpolated
MIN_STEPS_PER_PERIOD = 70  # so many because the error in time is only of second order
CELLS_PER_WAVELENGTH = 15  # cells in a wavelength, at the source's frequency and the model's lowest velocity

MAX_COURANT_NUMBER = 0.45  # cells that the fastest wave crosses in a time step; the scheme is stable up to 0.606
UPDATES_PER_REPORT = 2e7  # cell updates between two reports of progress, at which a run can be cancelled

Wavelet = Callable[[Floats], Floats]  # the source's current, as a function of the time in periods


def causal(cycles: Floats) -> Floats:
    """Return a causal source wavelet at these times, in periods: a damped oscillation that starts at 0.

    A first arrival therefore has a true onset. The wavelet is a derivative, and so leaves no charge behind. A sharper
    start would hold frequencies that the grid cannot carry, and they would arrive early.
    """
    t = np.maximum(cycles, 0)
    rate = -4.5 + 2j * np.pi
    return np.asarray(np.imag((3 + rate * t) * t**2 * np.exp(rate * t)))


def ricker(cycles: Floats) -> Floats:
    """Return a Ricker wavelet at these times, in periods.

    It has no true onset. It peaks at one period, and before 0 it is under a thousandth of its peak.
    """
    square = (np.pi * (cycles - 1)) ** 2
    return np.asarray((1 - 2 * square) * np.exp(-square))


@dataclass(frozen=True)
class Shots:
    """The geometry and sampling of a simulated survey, in which every source is recorded at every receiver."""

    tx: Floats  # (sources, 2) metres
    rx: Floats  # (receivers, 2) metres
    dt: float  # the traces' sampling interval, seconds
    samples: int  # in each trace
    delay: float  # seconds from the first sample to the start of the source
    wavelet: Wavelet = causal


class Simulation:
    """An FDTD simulation of one model, whose cells must be square. `step` is the time step, in seconds."""

    def __init__(self, model: RadarModel) -> None:
        self._model = model
        self._cell = model.grid.dx
        permittivity_infinity, pole_strengths, self._relaxation_times = model.poles()
        self._max_velocity = SPEED_OF_LIGHT / float(np.sqrt(permittivity_infinity.min()))
        stable_step = MAX_COURANT_NUMBER * self._cell / self._max_velocity
        self.step = min(stable_step, 1 / (MIN_STEPS_PER_PERIOD * model.frequency))

        properties = np.concatenate([[permittivity_infinity, model.conductivity], pole_strengths])
        padded = np.pad(properties, [(0, 0), (PML_CELLS, PML_CELLS), (PML_CELLS, PML_CELLS)], mode="edge")
        self._shape = padded.shape[1:]
        # Each field lies on an edge between two cells, along which it runs: it sees their mean.
        self._ex_coefficients = self._update_coefficients((padded + np.roll(padded, 1, axis=2)) / 2)
        self._ez_coefficients = self._update_coefficients((padded + np.roll(padded, 1, axis=1)) / 2)

    def _update_coefficients(self, properties: Floats) -> tuple[Floats, ...]:
        """Return `Electric`'s keep, gain, drive and decay for one component of the field.

        `properties` stacks the permittivity at infinite frequency, the conductivity, and the strength of each pole.
        """
        permittivity_infinity = properties[0]
        conductivity = properties[1]
        pole_strengths = properties[2:]
        share = self.step / (2 * self._relaxation_times + self.step)
        drive = share[:, None, None] * pole_strengths
        loss = conductivity * self.step / (2 * EPSILON_0) + drive.sum(axis=0)
        keep = (permittivity_infinity - loss) / (permittivity_infinity + loss)
        gain = 1 / (permittivity_infinity + loss)
        decay = 1 - 2 * share
        return tuple(np.ascontiguousarray(part, np.float32) for part in (keep, gain, drive, decay))

    def _absorbing_layer(self, axis: int, offset: float) -> AbsorbingLayer:
        """Build the PML for a derivative along `axis`, which is taken `offset` cells from the grid lines."""
        position = np.arange(self._shape[axis]) + offset
        active_cells = PML_CELLS - 2
        depth = np.clip(np.maximum(PML_CELLS - position, position - self._shape[axis] + PML_CELLS) / active_cells, 0, 1)
        damping = 1.6 * self._max_velocity / self._cell * depth**3
        frequency_shift = 0.3 * np.pi * self._model.frequency * (1 - depth)
        fade = np.exp(-(damping + frequency_shift) * self.step)
        feed = damping / (damping + frequency_shift) * (fade - 1)
        return AbsorbingLayer(np.zeros(self._shape, np.float32), fade.astype(np.float32), feed.astype(np.float32))

    def _sensors(self, points: Floats) -> tuple[Ints, Ints, Floats]:
        """Return the x and z index of the corner of each point's block of Ez, and its Lagrange weights."""
        position = self._model.grid.in_cells(points) + PML_CELLS - (0, 0.5)
        corner = np.floor(position).astype(np.int64) - SENSOR_CELLS // 2 + 1
        nodes = np.arange(SENSOR_CELLS)
        factors = ((position - corner)[..., None, None] - nodes) / (nodes[:, None] - nodes + np.eye(SENSOR_CELLS))
        weights = np.where(np.eye(SENSOR_CELLS, dtype=bool), 1, factors).prod(axis=-1)
        block_weights = (weights[:, 0, :, None] * weights[:, 1, None]).astype(np.float32)
        return corner[:, 0].copy(), corner[:, 1].copy(), block_weights

    def steps_for(self, shots: Shots) -> int:
        """Return the number of time steps that each shot takes, with a few spare for interpolation."""
        return max(int((shots.samples * shots.dt - shots.delay) / self.step), 0) + 4

    def traces(self, shots: Shots, threads: int | None, progress: Progress) -> Floats:
        """Simulate the shots in parallel, and return Ez in V/m as (sources, receivers, samples).

        The source is a line of vertical dipoles, with a moment of the wavelet's amperes in each metre of the line.
        """
        step_count = self.steps_for(shots)
        courant = np.float32(SPEED_OF_LIGHT * self.step / self._cell)
        current = shots.wavelet((np.arange(step_count) + 0.5) * self.step * self._model.frequency).astype(np.float32)
        sources = self._sensors(shots.tx)
        receivers = self._sensors(shots.rx)
        done = list[int]()
        times = np.arange(shots.samples) * shots.dt - shots.delay
        steps_per_report = max(int(UPDATES_PER_REPORT / np.prod(self._shape)), 1)

        def shoot(number: int) -> Floats:
            ex, ez = (
                Electric(np.zeros_like(keep), keep, gain, np.zeros_like(drive), drive, decay)
                for keep, gain, drive, decay in (self._ex_coefficients, self._ez_coefficients)
            )
            absorbing = (
                self._absorbing_layer(0, 0.5),
                self._absorbing_layer(1, 0.5),
                self._absorbing_layer(0, 0),
                self._absorbing_layer(1, 0),
            )
            source = (int(sources[0][number]), int(sources[1][number]), sources[2][number])
            hy = np.zeros_like(ex.field)

            parts = [np.zeros((len(shots.rx), 1))]  # the field is 0 before the first step
            for first in range(0, step_count, steps_per_report):
                progress.report(f"Simulating shot {len(done) + 1} of {len(shots.tx)}", len(done) / len(shots.tx))
                currents = current[first : first + steps_per_report]
                recorded = np.zeros((len(shots.rx), len(currents)))
                advance(ex, ez, hy, absorbing, PML_CELLS, courant, source, currents, receivers, recorded)
                parts.append(recorded)
            done.append(number)

            field = CubicSpline(np.arange(step_count + 1) * self.step, np.hstack(parts), axis=1)(np.maximum(times, 0))
            return np.asarray(field * self.step / (EPSILON_0 * self._cell**2))

        return np.array(map_threads(shoot, range(len(shots.tx)), threads, progress))
