"""Ground as the wave equation needs it: permittivity, conductivity and Debye relaxations."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.optimize import nnls

from tuitomo.survey.arrays import Floats
from tuitomo.survey.electrical import EPSILON_0, LIGHT
from tuitomo.survey.grid import Grid

Texture = Literal["self-similar", "exponential", "gaussian"]
BAND = 0.2, 3.0  # times the frequency: where the relaxation ratio is held constant
POLES = np.geomspace(0.12, 6.0, 4)  # their frequencies, likewise


@dataclass(frozen=True)
class Ground:
    """By cell: the phase `velocity` (m/s) and the `relaxation` ratio ε''/ε' at `frequency`, and `conductivity` (S/m).

    With a `relaxation_time` there is one Debye pole. Without, several hold the ratio constant, which is a constant Q.
    """

    grid: Grid
    velocity: Floats
    conductivity: Floats
    relaxation: Floats
    frequency: float
    relaxation_time: float | None = None

    @property
    def permittivity(self) -> Floats:
        """The real, relative one at the frequency. Not positive where no ground is both so fast and so lossy."""
        free = self.conductivity / (2 * np.pi * self.frequency * EPSILON_0)
        ratio = self.relaxation
        lossless = (LIGHT / self.velocity) ** 2  # (ε' + |ε|) / 2, which is a quadratic in ε'
        half = 2 * lossless + ratio * free
        rest = 4 * lossless**2 - free**2
        return np.asarray(rest / (half + np.sqrt(np.maximum(half**2 + ratio**2 * rest, 0))))

    @property
    def front(self) -> Floats:
        """The velocity of a wave's onset, which relaxation makes higher than the phase velocity."""
        return np.asarray(LIGHT / np.sqrt(self.poles()[0]))

    def poles(self) -> tuple[Floats, Floats, Floats]:
        """The permittivity at infinite frequency, each pole's step in it by (pole, x, z), and the poles' times."""
        omega = 2 * np.pi * self.frequency
        real = self.permittivity
        if not self.relaxation.any():
            return real, np.zeros((0, *real.shape)), np.zeros(0)
        if self.relaxation_time:
            turn = omega * self.relaxation_time
            step = real * self.relaxation * (1 + turn**2) / turn
            return real - step / (1 + turn**2), step[None], np.array([self.relaxation_time])
        ratios = np.linspace(0, self.relaxation.max(), 33)
        turns = np.geomspace(*BAND, 30)[:, None] / POLES
        table = np.array([nnls((turns - q) / (1 + turns**2), np.full(len(turns), q))[0] for q in ratios])
        steps = np.array([np.interp(self.relaxation, ratios, column) for column in table.T])
        fastest = real / (1 + np.tensordot(1 / (1 + POLES**-2), steps, 1))
        return fastest, fastest * steps, 1 / (omega * POLES)


def random_field(grid: Grid, texture: Texture, length: float, seed: int) -> Floats:
    """Zero mean and unit variance, with this correlation length (Frankel and Clayton 1986)."""
    shape = 2 * grid.nx, 2 * grid.nz
    waves = (2 * np.pi * length) ** 2 * (
        np.fft.fftfreq(shape[0], grid.dx)[:, None] ** 2 + np.fft.rfftfreq(shape[1], grid.dz) ** 2
    )
    power = np.exp(-waves / 4) if texture == "gaussian" else (1 + waves) ** (-1 if texture == "self-similar" else -1.5)
    noise = np.fft.rfft2(np.random.default_rng(seed).standard_normal(shape))
    field = np.fft.irfft2(noise * np.sqrt(power), shape)[: grid.nx, : grid.nz]
    return np.asarray((field - field.mean()) / field.std())
