"""The misfit between recorded and modelled spectra, and its gradient by the adjoint state (Pratt 1999).

A model is (2, nx, nz): the logarithms of slowness in s/m, and of the loss. The loss is conductivity in S/m for radar,
and 1 / Q for sound. The source's pulse is a complex factor for each frequency, which is fitted to every model anew.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tuitomo.engine.fwi.helmholtz import PML_CELLS, SENSOR_CELLS, Complex, Mesh, Sensors, Solution
from tuitomo.engine.fwi.spectra import Spectra
from tuitomo.engine.petrophysics.electrical import EPSILON_0, SPEED_OF_LIGHT
from tuitomo.engine.threads import Workers
from tuitomo.survey.arrays import Floats, Ints, distinct_points
from tuitomo.survey.grid import Grid

NODES_PER_WAVELENGTH = 5.5  # at the highest frequency, in the slowest ground
MARGIN_WAVELENGTHS = 0.5  # between the sensors and the PML, at the dominant frequency
SLOWEST_QUANTILE = 0.98  # of the cells' slowness: a few slower cells do not set the size of the elements


@dataclass(frozen=True)
class Experiment:
    """The recorded spectra, and the geometry in the section of `grid`.

    `tx` and `rx` are (traces, 2) metres. For radar, `axes` holds the unit vectors along both antennas, as
    (2, traces, 2); for sound it is None. Above the elevation `surface` there is air.
    """

    grid: Grid
    spectra: Spectra
    tx: Floats
    rx: Floats
    axes: Floats | None
    surface: float = np.inf

    @property
    def radar(self) -> bool:
        """Whether the waves are electromagnetic."""
        return self.axes is not None


def mesh_for(experiment: Experiment, model: Floats, hertz: float) -> Mesh:
    """A mesh round the model and the sensors that is fine enough for this frequency."""
    slowness = np.exp(model[0])
    velocity = 1 / float(np.median(slowness))
    size = 1 / (float(np.quantile(slowness, SLOWEST_QUANTILE)) * hertz * NODES_PER_WAVELENGTH)
    margin = max(MARGIN_WAVELENGTHS * velocity * experiment.spectra.period, (SENSOR_CELLS + 1) * size)
    points = np.vstack([experiment.tx, experiment.rx])
    low = points.min(axis=0) - margin
    high = points.max(axis=0) + margin
    if np.isfinite(experiment.surface):
        high[1] = max(high[1], experiment.surface + margin)
    return Mesh(Grid.around(np.array([low - PML_CELLS * size, high + PML_CELLS * size]), size), velocity)


def _averaging(start: float, step: float, count: int, edges: Floats) -> Floats:
    """The matrix that averages `count` cells over the intervals between `edges`. The outer cells go on for ever."""
    own = start + step * np.arange(count + 1.0)
    own[[0, -1]] = -np.inf, np.inf
    overlap = np.minimum(edges[1:, None], own[1:]) - np.maximum(edges[:-1, None], own[:-1])
    return np.asarray(np.maximum(overlap, 0) / np.diff(edges)[:, None])


class Simulator:
    """Models the experiment's spectra on one mesh. The side that has fewer stations serves as the sources."""

    def __init__(self, experiment: Experiment, mesh: Mesh) -> None:
        self.experiment = experiment
        self.mesh = mesh
        sides = []
        for side, points in enumerate((experiment.tx, experiment.rx)):
            stations, number = distinct_points(points)
            first = np.unique(number, return_index=True)[1]
            axes = None if experiment.axes is None else experiment.axes[side, first]
            sides.append((len(stations), Sensors(mesh, stations, axes), number))
        sides.sort(key=lambda side: side[0])
        (_, self._sources, source_of), (_, self._receivers, receiver_of) = sides
        self._pairs = receiver_of, source_of

        grid = experiment.grid
        x, z = (
            start + mesh.grid.dx * np.arange(n + 1) for start, n in zip(mesh.grid.corner, mesh.grid.shape, strict=True)
        )
        self._along_x = _averaging(grid.x0, grid.dx, grid.nx, x)
        self._along_z = _averaging(grid.z0, grid.dz, grid.nz, z)
        self._ground = np.tile(np.clip((experiment.surface - z[:-1]) / mesh.grid.dx, 0, 1), mesh.grid.nx)

    def _medium(self, model: Floats, omega: complex) -> tuple[Complex, Complex, Complex]:
        """The coefficients a and b by element, and the derivatives of the one that varies by the model's two parts."""
        slowness, loss = np.exp(self._along_x @ model @ self._along_z.T).reshape(2, -1)
        if not self.experiment.radar:
            b = (slowness * (1 - 0.5j * loss)) ** 2
            return np.ones_like(b), b, np.array([2 * b, -1j * loss * b / (1 - 0.5j * loss)])
        parts = self._ground * np.array([(SPEED_OF_LIGHT * slowness) ** 2, loss / (1j * omega * EPSILON_0)])
        a = 1 / (parts.sum(axis=0) + 1 - self._ground)
        return a, np.full_like(a, SPEED_OF_LIGHT**-2), -(a**2) * parts * [[2], [1]]

    def solve(self, model: Floats, number: int) -> "Modelled":
        """Model the traces at one of the spectra's frequencies."""
        spectra = self.experiment.spectra
        omega = spectra.omega[number]
        a, b, slopes = self._medium(model, omega)
        solution = Solution(self.mesh, omega, a, b, self._sources, self._receivers)
        return Modelled(self, solution, slopes, np.exp(1j * omega * spectra.pick), self._pairs)

    def on_model(self, by_element: Floats) -> Floats:
        """Carry a (2, elements) gradient back to the model's cells."""
        return np.asarray(self._along_x.T @ by_element.reshape(2, *self.mesh.grid.shape) @ self._along_z)


@dataclass(frozen=True)
class Modelled:
    """The traces at one frequency, for a source of unit strength. `shift` counts their times from the picks."""

    simulator: Simulator
    solution: Solution
    slopes: Complex
    shift: Complex
    pairs: tuple[Ints, Ints]

    @cached_property
    def values(self) -> Complex:
        """One value for each trace."""
        return np.asarray(self.solution.response[self.pairs] * self.shift)

    def gradient(self, weights: Complex) -> Floats:
        """The derivative of the real part of Σ weights × values by the model."""
        by_pair = np.zeros_like(self.solution.response)
        np.add.at(by_pair, self.pairs, weights * self.shift)
        return self.simulator.on_model((self.slopes * self.solution.gradient(by_pair)).real)


def source_factors(modelled: Complex, recorded: Complex, weights: Floats, group: Ints) -> Complex:
    """For each group of traces, the factor that brings the modelled values closest to the recorded ones."""
    products = weights**2 * modelled.conj() * recorded
    power = np.bincount(group, (weights * np.abs(modelled)) ** 2)
    sums = np.bincount(group, products.real) + 1j * np.bincount(group, products.imag)
    return np.asarray(sums / np.where(power > 0, power, 1))


@dataclass(frozen=True)
class Misfit:
    """The weighted sum of squared differences at some of the frequencies, whose `numbers` these are.

    `weights` is (frequencies, traces), and `gains` holds a factor on each modelled trace.
    """

    simulator: Simulator
    numbers: list[int]
    weights: Floats
    gains: Floats
    workers: Workers

    def _fitted(self, model: Floats, number: int) -> tuple[Modelled, Complex, Complex]:
        """The solution, each group's source factor, and the whole factor on each trace."""
        spectra = self.simulator.experiment.spectra
        modelled = self.simulator.solve(model, number)
        source = source_factors(
            self.gains * modelled.values, spectra.values[number], self.weights[number], spectra.group
        )
        return modelled, source, self.gains * source[spectra.group]

    def predict(self, model: Floats) -> tuple[Complex, Complex]:
        """The modelled spectra, as (frequencies, traces), and the sources', as (frequencies, groups)."""

        def one(number: int) -> tuple[Complex, Complex]:
            modelled, source, factor = self._fitted(model, number)
            return factor * modelled.values, source

        values, sources = zip(*self.workers.map(one, self.numbers), strict=True)
        return np.array(values), np.array(sources)

    def relative(self, predicted: Complex) -> Floats:
        """Each trace's share of the weighted recorded energy that these predictions leave unexplained."""
        recorded = self.simulator.experiment.spectra.values[self.numbers]
        weights = self.weights[self.numbers]
        return np.asarray(np.sum(np.abs(weights * (predicted - recorded)) ** 2, axis=0) / self._energy)

    def of_amplitudes(self, predicted: Complex) -> float:
        """The mean size of the errors in the traces' log amplitudes, once each group has its best strength.

        It judges the loss fairly while the phases are still wrong, which the misfit itself does not.
        """
        spectra = self.simulator.experiment.spectra
        modelled, recorded = (
            np.linalg.norm(self.weights[self.numbers] * one, axis=0)
            for one in (predicted, spectra.values[self.numbers])
        )
        errors = np.log((modelled + 1e-300) / (recorded + 1e-300))
        for group in np.unique(spectra.group):
            errors[spectra.group == group] -= np.median(errors[spectra.group == group])
        return float(np.average(np.abs(errors), weights=(spectra.weights * spectra.amplitude) ** 2))

    @cached_property
    def _energy(self) -> float:
        recorded = self.simulator.experiment.spectra.values
        return float(np.sum(np.abs(self.weights * recorded)[self.numbers] ** 2))

    def with_gradient(self, model: Floats) -> tuple[float, Floats]:
        """The share of the weighted energy that is not explained, and its derivative by the model."""
        recorded = self.simulator.experiment.spectra.values

        def one(number: int) -> tuple[float, Floats]:
            modelled, _, factor = self._fitted(model, number)
            weights = self.weights[number]
            residual = weights * (factor * modelled.values - recorded[number])
            # The source is at its best for this model, so its own change adds nothing to the gradient.
            return float(np.sum(np.abs(residual) ** 2)), modelled.gradient(2 * residual.conj() * weights * factor)

        values, gradients = zip(*self.workers.map(one, self.numbers), strict=True)
        return sum(values) / self._energy, np.sum(gradients, axis=0) / self._energy
