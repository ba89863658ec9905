"""Radar traces through 2D ground, between vertical dipoles. In 2D a wave spreads as 1 / √r."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.interpolate import CubicSpline

from tuitomo.engine.threads import map_threads
from tuitomo.engine.waves.medium import Ground
from tuitomo.engine.waves.time_stepping import Edge, Electric, advance
from tuitomo.survey.arrays import Floats, Ints
from tuitomo.survey.electrical import EPSILON_0, LIGHT
from tuitomo.survey.progress import Progress

THICKNESS = 14  # cells of each absorbing edge, outside the ground's grid
SPAN = 6  # cells, over which a sensor is interpolated
COURANT = 0.45  # of the fastest wave; the scheme is stable to 0.606
CYCLE = 70  # the fewest steps in a period, as the error in time is only of second order
CELLS_A_WAVE = 15  # at the frequency, in the slowest ground
ROUND = 2e7  # cell updates between two looks at whether to stop

Wavelet = Callable[[Floats], Floats]  # the source's current, of the time in periods


def causal(cycles: Floats) -> Floats:
    """Starts at 0, so that a first arrival has a true time. It is a derivative, and so leaves no charge behind.

    A sharper start would hold frequencies that the grid cannot carry, and they would arrive early.
    """
    t = np.maximum(cycles, 0)
    rate = -4.5 + 2j * np.pi
    return np.asarray(np.imag((3 + rate * t) * t**2 * np.exp(rate * t)))


def ricker(cycles: Floats) -> Floats:
    """Has no true start. It peaks one period on, and before 0 it is under a thousandth of that."""
    square = (np.pi * (cycles - 1)) ** 2
    return np.asarray((1 - 2 * square) * np.exp(-square))


@dataclass(frozen=True)
class Shots:
    """Every (n, 2) point of `tx` is fired into every one of `rx`. The source starts `delay` after the first sample."""

    tx: Floats
    rx: Floats
    dt: float
    samples: int
    delay: float
    wavelet: Wavelet = causal


class Simulation:
    """The ground's cells must be square."""

    def __init__(self, ground: Ground) -> None:
        self._ground = ground
        self._cell = ground.grid.dx
        fastest, steps, self._times = ground.poles()
        self._speed = LIGHT / float(np.sqrt(fastest.min()))
        self.step = min(COURANT * self._cell / self._speed, 1 / (CYCLE * ground.frequency))
        layers = np.concatenate([[fastest, ground.conductivity], steps])
        padded = np.pad(layers, [(0, 0), (THICKNESS, THICKNESS), (THICKNESS, THICKNESS)], mode="edge")
        self._shape = padded.shape[1:]
        # Each field lies on an edge between two cells, along which it runs: it sees their mean.
        self._ex, self._ez = (self._material((padded + np.roll(padded, 1, axis)) / 2) for axis in (2, 1))

    def _material(self, layers: Floats) -> tuple[Floats, ...]:
        fastest = layers[0]
        conductivity = layers[1]
        steps = layers[2:]
        share = self.step / (2 * self._times + self.step)
        drive = share[:, None, None] * steps
        lost = conductivity * self.step / (2 * EPSILON_0) + drive.sum(axis=0)
        parts = (fastest - lost) / (fastest + lost), 1 / (fastest + lost), drive, 1 - 2 * share
        return tuple(np.ascontiguousarray(part, np.float32) for part in parts)

    def _edge(self, axis: int, offset: float) -> Edge:
        at = np.arange(self._shape[axis]) + offset
        inner = THICKNESS - 2
        depth = np.clip(np.maximum(THICKNESS - at, at - self._shape[axis] + THICKNESS) / inner, 0, 1)
        damping = 1.6 * self._speed / self._cell * depth**3
        shift = 0.3 * np.pi * self._ground.frequency * (1 - depth)
        fade = np.exp(-(damping + shift) * self.step)
        feed = damping / (damping + shift) * (fade - 1)
        return Edge(np.zeros(self._shape, np.float32), fade.astype(np.float32), feed.astype(np.float32))

    def _sensors(self, points: Floats) -> tuple[Ints, Ints, Floats]:
        """For each point, the corner cell of its block of Ez, and Lagrange's weights on that block."""
        at = self._ground.grid.in_cells(points) + THICKNESS - (0, 0.5)
        corner = np.floor(at).astype(np.int64) - SPAN // 2 + 1
        nodes = np.arange(SPAN)
        factors = ((at - corner)[..., None, None] - nodes) / (nodes[:, None] - nodes + np.eye(SPAN))
        weights = np.where(np.eye(SPAN, dtype=bool), 1, factors).prod(axis=-1)
        return (
            corner[:, 0].copy(),
            corner[:, 1].copy(),
            (weights[:, 0, :, None] * weights[:, 1, None]).astype(np.float32),
        )

    def steps_for(self, shots: Shots) -> int:
        return max(int((shots.samples * shots.dt - shots.delay) / self.step), 0) + 4

    def traces(self, shots: Shots, threads: int | None, progress: Progress) -> Floats:
        """(tx, rx, samples): Ez in V/m, for a dipole moment of the wavelet's amperes in each metre of the line."""
        count = self.steps_for(shots)
        courant = np.float32(LIGHT * self.step / self._cell)
        current = shots.wavelet((np.arange(count) + 0.5) * self.step * self._ground.frequency).astype(np.float32)
        sources = self._sensors(shots.tx)
        receivers = self._sensors(shots.rx)
        done = list[int]()
        times = np.arange(shots.samples) * shots.dt - shots.delay
        round_ = max(int(ROUND / np.prod(self._shape)), 1)

        def shoot(number: int) -> Floats:
            ex, ez = (
                Electric(np.zeros_like(keep), keep, gain, np.zeros_like(drive), drive, decay)
                for keep, gain, drive, decay in (self._ex, self._ez)
            )
            edges = self._edge(0, 0.5), self._edge(1, 0.5), self._edge(0, 0), self._edge(1, 0)
            source = (int(sources[0][number]), int(sources[1][number]), sources[2][number])
            hy = np.zeros_like(ex.field)
            parts = [np.zeros((len(shots.rx), 1))]
            for first in range(0, count, round_):
                progress.report(f"Simulating shot {len(done) + 1} of {len(shots.tx)}", len(done) / len(shots.tx))
                parts.append(np.zeros((len(shots.rx), len(part := current[first : first + round_]))))
                advance(ex, ez, hy, edges, THICKNESS, courant, source, part, receivers, parts[-1])
            done.append(number)
            field = CubicSpline(np.arange(count + 1) * self.step, np.hstack(parts), axis=1)(np.maximum(times, 0))
            return np.asarray(field * self.step / (EPSILON_0 * self._cell**2))

        return np.array(map_threads(shoot, range(len(shots.tx)), threads, progress))
