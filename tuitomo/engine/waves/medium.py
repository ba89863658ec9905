"""The electrical model for FDTD: permittivity, conductivity and Debye relaxation; and random media."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import nnls

from tuitomo.engine.petrophysics.electrical import EPSILON_0, SPEED_OF_LIGHT
from tuitomo.survey.arrays import Floats, Mask
from tuitomo.survey.grid import Grid

Texture = Literal["self-similar", "exponential", "gaussian"]

# Both are in multiples of the model's frequency. The poles reach past the band, so that the fit holds at its ends.
CONSTANT_Q_BAND = 0.2, 3.0  # where the relaxation ratio is held constant
POLE_FREQUENCIES = np.geomspace(0.12, 6.0, 4)  # of the Debye poles that hold it so


@dataclass(frozen=True)
class ColeCole:
    """A material with ε(ω) = ε∞ + (ε0 - ε∞) / (1 + (iωτ)^(1 - α)) (Cole and Cole 1941). `time` is τ in seconds."""

    static: float
    infinite: float
    alpha: float
    time: float

    def permittivity(self, hertz: Floats | float) -> NDArray[np.complex128]:
        """The relative permittivity ε' - iε'' at these frequencies."""
        relaxing = 1 + (2j * np.pi * np.asarray(hertz) * self.time) ** (1 - self.alpha)
        return np.asarray(self.infinite + (self.static - self.infinite) / relaxing)

    def poles(self, frequency: float) -> tuple[float, Floats, Floats]:
        """Debye poles that match it over the band round this frequency: ε∞, their strengths, and their times (s)."""
        own = np.clip(1 / (2 * np.pi * frequency * self.time), 1e-3, POLE_FREQUENCIES[-1])
        poles = np.append(POLE_FREQUENCIES, own)
        band = np.geomspace(*CONSTANT_Q_BAND, 30)
        shapes = np.column_stack([np.ones(len(band)), 1 / (1 + 1j * band[:, None] / poles)])
        wanted = self.permittivity(band * frequency) - 1  # so that ε∞ is at least that of a vacuum
        fitted = nnls(np.vstack([shapes.real, shapes.imag]), np.append(wanted.real, wanted.imag))[0]
        return 1 + float(fitted[0]), fitted[1:], 1 / (2 * np.pi * frequency * poles)


@dataclass(frozen=True)
class RadarModel:
    """A radar model with a phase `velocity` (m/s), `conductivity` (S/m) and `relaxation` ratio ε''/ε' in each cell.

    The arrays have the grid's shape. The velocity and the ratio are those at `frequency`, in Hz. With a
    `relaxation_time`, in seconds, there is one Debye pole. Without it, several poles hold the ratio constant over a
    band, which is a constant Q. `materials` pairs a mask of cells with the Cole-Cole law that they follow instead.
    """

    grid: Grid
    velocity: Floats
    conductivity: Floats
    relaxation: Floats
    frequency: float
    relaxation_time: float | None = None
    materials: tuple[tuple[Mask, ColeCole], ...] = ()

    @property
    def permittivity(self) -> Floats:
        """The real relative permittivity ε' of each cell, at the model's frequency.

        It is not positive where no material can be both so fast and so lossy.
        """
        conduction = self.conductivity / (2 * np.pi * self.frequency * EPSILON_0)
        ratio = self.relaxation
        lossless = (SPEED_OF_LIGHT / self.velocity) ** 2
        # That equals (ε' + |ε|) / 2, which gives a quadratic: ratio² ε'² + 2 half_linear ε' - constant = 0.
        half_linear = 2 * lossless + ratio * conduction
        constant = 4 * lossless**2 - conduction**2
        return np.asarray(constant / (half_linear + np.sqrt(np.maximum(half_linear**2 + ratio**2 * constant, 0))))

    @property
    def onset_velocity(self) -> Floats:
        """The velocity of a wave's onset in m/s, which relaxation makes higher than the phase velocity."""
        return np.asarray(SPEED_OF_LIGHT / np.sqrt(self.poles()[0]))

    def poles(self) -> tuple[Floats, Floats, Floats]:
        """Return the Debye model: ε(ω) = ε∞ + Σ Δε / (1 + iωτ), in relative permittivity.

        The three arrays are ε∞ as (nx, nz), the poles' strengths Δε as (poles, nx, nz), and their times τ in seconds.
        """
        others = sum(cells for cells, _ in self.materials) == 0
        at_infinity, strengths, times = replace(self, relaxation=self.relaxation * others)._plain_poles()
        by_time = dict(zip(times.tolist(), strengths, strict=True))
        for cells, material in self.materials:
            # Random changes of velocity scale the whole law.
            scale = cells * self.permittivity / material.permittivity(self.frequency).real
            own_infinity, own_strengths, own_times = material.poles(self.frequency)
            at_infinity = np.where(cells, scale * own_infinity, at_infinity)
            for time, strength in zip(own_times[own_strengths > 0], own_strengths[own_strengths > 0], strict=True):
                by_time[time] = by_time.get(time, 0) + scale * strength
        return at_infinity, np.reshape(list(by_time.values()), (-1, *at_infinity.shape)), np.array(list(by_time))

    def _plain_poles(self) -> tuple[Floats, Floats, Floats]:
        """The `poles` of one Debye relaxation, or of a constant Q."""
        omega = 2 * np.pi * self.frequency
        real = self.permittivity
        if not self.relaxation.any():
            return real, np.zeros((0, *real.shape)), np.zeros(0)
        if self.relaxation_time:
            omega_tau = omega * self.relaxation_time
            strength = real * self.relaxation * (1 + omega_tau**2) / omega_tau
            return real - strength / (1 + omega_tau**2), strength[None], np.array([self.relaxation_time])

        # Fit the poles' relative strengths for a table of ratios, and interpolate in it for each cell.
        ratios = np.linspace(0, self.relaxation.max(), 33)
        omega_taus = np.geomspace(*CONSTANT_Q_BAND, 30)[:, None] / POLE_FREQUENCIES
        count = len(omega_taus)
        table = np.array(
            [nnls((omega_taus - ratio) / (1 + omega_taus**2), np.full(count, ratio))[0] for ratio in ratios]
        )
        strengths = np.array([np.interp(self.relaxation, ratios, column) for column in table.T])
        at_infinity = real / (1 + np.tensordot(1 / (1 + POLE_FREQUENCIES**-2), strengths, 1))
        return at_infinity, at_infinity * strengths, 1 / (omega * POLE_FREQUENCIES)


def random_field(grid: Grid, texture: Texture, length: float, seed: int) -> Floats:
    """Return a random medium with the grid's shape, zero mean and unit variance (Frankel and Clayton 1986).

    `texture` names the correlation function, and `length` is the correlation length in metres.
    """
    shape = 2 * grid.nx, 2 * grid.nz  # doubled, so that opposite edges are not correlated by the FFT's wrap-around
    frequency_squared = np.fft.fftfreq(shape[0], grid.dx)[:, None] ** 2 + np.fft.rfftfreq(shape[1], grid.dz) ** 2
    ka_squared = (2 * np.pi * length) ** 2 * frequency_squared  # k is the wavenumber, and a the correlation length
    if texture == "gaussian":
        power = np.exp(-ka_squared / 4)
    else:
        exponent = -1 if texture == "self-similar" else -1.5
        power = (1 + ka_squared) ** exponent
    noise = np.fft.rfft2(np.random.default_rng(seed).standard_normal(shape))
    field = np.fft.irfft2(noise * np.sqrt(power), shape)[: grid.nx, : grid.nz]
    return np.asarray((field - field.mean()) / field.std())
