"""The modelled traces at one frequency, for a source of unit strength, and their derivatives by all the unknowns.

Every station is shot as a source. By reciprocity, the derivative of a trace by the ground is then the product of its
two stations' fields (Pratt and others 1998).
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from tuitomo.engine.dipole import ONSET_PERIODS
from tuitomo.engine.fwi import helmholtz
from tuitomo.engine.fwi.helmholtz import ALONG_X, ALONG_Z, MEAN, PML_CELLS, SENSOR_CELLS, Mesh
from tuitomo.engine.fwi.unknowns import Unknowns
from tuitomo.engine.petrophysics.electrical import EPSILON_0, SPEED_OF_LIGHT
from tuitomo.engine.threads import Workers
from tuitomo.survey.arrays import Complex, Floats
from tuitomo.survey.grid import Grid

NODES_PER_WAVELENGTH = 5.5  # at the highest frequency, in the slowest ground
MARGIN_WAVELENGTHS = 0.35  # between the sensors and the PML, at the dominant frequency
SLOWEST_QUANTILE = 0.98  # of the cells' slowness: a few slower cells do not set the size of the elements
SOUND_LOSS = 0.02  # 1 / Q. It is not inverted for, as each seismic trace's amplitude is left free


def mesh_for(unknowns: Unknowns, vector: Floats, hertz: float) -> Mesh:
    """A mesh round the sensors and their antennas that is fine enough for this frequency."""
    experiment = unknowns.experiment
    slowness = np.exp(unknowns.ground(vector)[0])
    size = 1 / (float(np.quantile(slowness, SLOWEST_QUANTILE)) * hertz * NODES_PER_WAVELENGTH)
    sensors = experiment.sensors
    arms = 0 if sensors.axes is None else unknowns.longest_arm * np.abs(sensors.axes)
    margin = np.maximum(MARGIN_WAVELENGTHS * experiment.wavelength, arms + (SENSOR_CELLS + 1) * size)
    low, high = (sensors.points - margin).min(axis=0), (sensors.points + margin).max(axis=0)
    if np.isfinite(experiment.surface):
        high[1] = max(high[1], experiment.surface + MARGIN_WAVELENGTHS * experiment.wavelength)
    corners = np.array([low - PML_CELLS * size, high + PML_CELLS * size])
    return Mesh(Grid.around(corners, size), 1 / float(np.median(slowness)))


def dispersion_factor(dispersion: float, omega: complex, period: float) -> complex:
    """The complex permittivity at this frequency, over that which gives the velocity of a pick (Jonscher 1977)."""
    return complex((1j * omega * ONSET_PERIODS * period) ** -dispersion / (1 - dispersion / 2) ** 2)


def _averaging(start: float, step: float, count: int, edges: Floats) -> Floats:
    """The matrix that averages `count` cells over the intervals between `edges`. The outer cells go on for ever."""
    own = start + step * np.arange(count + 1.0)
    own[[0, -1]] = -np.inf, np.inf
    overlap = np.minimum(edges[1:, None], own[1:]) - np.maximum(edges[:-1, None], own[:-1])
    return np.asarray(np.maximum(overlap, 0) / np.diff(edges)[:, None])


@dataclass(frozen=True)
class Modelled:
    """The traces at one frequency, with time counted from their picks; and their slopes, (unknowns, traces)."""

    values: Complex
    slopes: Complex | None


class Simulator:
    """Models the experiment's spectra at the frequencies with these `numbers`, on a mesh that suits this `vector`."""

    def __init__(self, unknowns: Unknowns, vector: Floats, numbers: list[int], workers: Workers) -> None:
        self.unknowns = unknowns
        self.numbers = numbers
        self._workers = workers
        self._experiment = experiment = unknowns.experiment
        self._mesh = mesh = mesh_for(unknowns, vector, experiment.spectra.hertz[numbers[-1]])
        self._tx, self._rx = experiment.sensors.of_rays[:, experiment.fitted]

        grid = experiment.grid
        x, z = (low + mesh.grid.dx * np.arange(n + 1) for low, n in zip(mesh.grid.corner, mesh.grid.shape, strict=True))
        self._along_x = _averaging(grid.x0, grid.dx, grid.nx, x) @ unknowns.columns
        self._along_z = _averaging(grid.z0, grid.dz, grid.nz, z)
        self._ground = np.clip((experiment.surface - z[:-1, None]) / mesh.grid.dx, 0, 1)

    def model(self, vector: Floats, slopes: bool = False) -> list[Modelled]:
        """The traces at each frequency, with their derivatives if `slopes` is set."""
        sensors = self._experiment.sensors
        omegas = self._experiment.spectra.omega[self.numbers]
        if sensors.axes is None:
            spread = self._mesh.spread(sensors.points, MEAN)
            currents = np.ones((len(omegas), 1, len(sensors.points), 1), complex)
        else:
            dipole = self.unknowns.dipole(vector, sensors.dry)
            places, weights = dipole.points(self._mesh.grid.dx)
            points = (sensors.points[:, None] + dipole.arm * places[:, None] * sensors.axes[:, None]).reshape(-1, 2)
            across, up = (sparse.diags_array(part.repeat(len(places))) for part in sensors.axes.T)
            # The electric field is a ∇u, turned a right angle.
            spread = up @ self._mesh.spread(points, ALONG_X) - across @ self._mesh.spread(points, ALONG_Z)
            currents = np.array([weights * dipole.current(omega, places) for omega in omegas])
        return self._workers.map(
            lambda one: self._solve(vector, self.numbers[one], spread, currents[one], slopes), range(len(omegas))[::-1]
        )[::-1]

    def _medium(self, vector: Floats, omega: complex) -> tuple[Complex, Complex, Complex]:
        """The coefficients a and b by element, and the derivatives of the one that varies by the ground's unknowns."""
        ground = self._along_z @ self.unknowns.ground(vector).swapaxes(1, 2) @ self._along_x.T
        slowness = np.exp(ground[0])
        if not self._experiment.radar:
            b = (slowness * (1 - 0.5j * SOUND_LOSS)) ** 2
            return np.ones_like(b), b, 2 * b[None]
        factor = dispersion_factor(self.unknowns.dispersion(vector), omega, self._experiment.spectra.period)
        dielectric = self._ground * factor * (SPEED_OF_LIGHT * slowness) ** 2
        by_loss = self._ground * self._experiment.unit_conductivity / (1j * omega * EPSILON_0) + 0 * slowness
        a = 1 / (dielectric + by_loss * ground[1] + 1 - self._ground)
        return a, np.full_like(a, SPEED_OF_LIGHT**-2), -(a**2) * np.array([2 * dielectric, by_loss])

    def _solve(
        self, vector: Floats, number: int, spread: sparse.csr_array, currents: Complex, slopes: bool
    ) -> Modelled:
        """One frequency. `spread` reads each station's places, and `currents` is as `Dipole.current` gives it."""
        experiment = self._experiment
        places = self.unknowns.places
        omega, period = experiment.spectra.omega[number], experiment.spectra.period
        tx, rx = self._tx, self._rx
        a, b, by_ground = self._medium(vector, omega)
        by_a, by_b = self._mesh.slopes(omega)

        stations, count = currents.shape[1:]
        summing = sparse.csr_array((currents[0].ravel(), np.arange(stations * count), count * np.arange(stations + 1)))
        reading = (spread @ sparse.diags_array(a.ravel().repeat(4))).astype(helmholtz.PRECISION)
        shot = stations if slopes else experiment.sensors.sources
        fields = self._mesh.solve(by_a * a[..., None] + by_b * b[..., None], (summing @ reading)[:shot])
        read = (reading @ fields).reshape(stations, count, shot)
        received = np.sum(read[rx, :, tx] * currents[:, rx], axis=2)

        at_stations = vector[places["gains"]] - 1j * omega * period * vector[places["delays"]]
        factor = np.exp(1j * omega * experiment.spectra.pick + at_stations[tx] + at_stations[rx])
        values = factor * received[0]
        if not slopes:
            return Modelled(values, None)

        rows: Complex = np.zeros((self.unknowns.size, len(tx)), helmholtz.PRECISION)
        if experiment.radar:  # an antenna's own field depends on the ground round it
            own = (summing @ spread).tocoo()
            fields[own.col, own.row] -= own.data
        by_cells = rows[places["ground"]].reshape(*self.unknowns.shape, -1)
        self._correlate(fields, by_a if experiment.radar else by_b, by_ground, by_cells)
        if experiment.radar:
            sent = np.sum(read[tx, :, rx] * currents[:, tx], axis=2)
            dry = experiment.sensors.dry
            rows[places["antenna"]] = *(sent + received)[1:], -(dry[tx] * sent[2] + dry[rx] * received[2])
            dispersion = self.unknowns.dispersion(vector)
            by_dispersion = 1 / (1 - dispersion / 2) - np.log(1j * omega * ONSET_PERIODS * period)
            rows[places["dispersion"]] = by_cells[0].sum(axis=(0, 1)) * by_dispersion / 2
        rows *= factor.astype(rows.dtype)
        for name, slope in (("gains", values), ("delays", -1j * omega * period * values)):
            rows[places[name].start + np.array([tx, rx]), np.arange(len(tx))] = slope
        return Modelled(values, rows)

    def _correlate(self, fields: Complex, by_mode: Complex, by_ground: Complex, slopes: Complex) -> None:
        """Fill in the `slopes`, (properties, columns, nz, traces), from the modes of every station's field."""
        sources = self._experiment.sensors.sources
        rows, width = by_ground.shape[1:]
        modes = slice(self._experiment.radar, 4)  # the mean is not weighed by a
        fields = fields.reshape(rows, width, 4, -1)[:, :, modes]
        sent = fields[..., :sources] * -by_mode[:, :, modes, None].astype(fields.dtype)
        received = np.ascontiguousarray(fields[..., sources:])
        pairs = (self._rx - sources) * sources + self._tx
        down = sparse.csr_array(self._along_z.T.astype(fields.real.dtype))
        for column, shares in enumerate(self._along_x.T):
            if not len(within := np.flatnonzero(shares)):
                continue
            span = slice(within[0], within[-1] + 1)
            backward = received[:, span].reshape(rows, -1, received.shape[-1]).swapaxes(1, 2)
            for part, by_own in zip(slopes, by_ground, strict=True):
                forward = sent[:, span] * (by_own[:, span] * shares[span]).astype(fields.dtype)[..., None, None]
                products = np.take((backward @ forward.reshape(rows, -1, sources)).reshape(rows, -1), pairs, axis=1)
                part[column] = (down @ products.view(down.dtype)).view(fields.dtype)
