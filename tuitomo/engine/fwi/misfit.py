"""The data of a full-waveform inversion and their errors: the traces, and beside them the picks and any logs.

Each gives residuals, and their slopes by the unknowns, that are weighted so that they should be white and of unit size.
The source's pulse is a complex factor for each frequency, which is fitted to every model anew. So the traces cannot
tell the time at which it began, and it is the picks that hold the mean velocity.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from tuitomo.engine.fwi.spectra import Spectra
from tuitomo.engine.fwi.unknowns import Experiment, Unknowns
from tuitomo.engine.inversion.core.noise import by_angle, by_neighbourhood
from tuitomo.engine.petrophysics.electrical import SPEED_OF_LIGHT
from tuitomo.survey.arrays import Array, Complex, Floats

# The traces' error is a share of their amplitude, which the residuals give. It is at least that of the third dimension
# and of the mesh.
LEAST_ERROR = 0.03
# A trace has that error in common with its neighbours, and these shares of it by itself and with each of its stations.
OWN_ERROR_SHARE = 0.7
STATION_ERROR_SHARE = 0.5
TRACE_FREEDOM = 4  # of Student's t, by which a trace that fits badly counts for less
RAY_NODES = 3  # secondary nodes for the rays, whose cells are small


class Whitening:
    """Makes errors white, where each datum has its own `sd`, and they share the (data, errors) `shared` ones."""

    def __init__(self, sd: Floats, shared: Floats) -> None:
        self._weights = (1 / sd).astype(np.float32)
        shared = shared / sd[:, None]
        squares, axes = np.linalg.eigh(shared.T @ shared)
        root = np.sqrt(1 + np.maximum(squares, 0))
        self._modes = (shared @ axes / np.sqrt(root * (root + 1))).astype(np.float32)

    def __call__(self, values: Array) -> Array:
        """Whiten values whose last axis is the data's."""
        rows = (values * self._weights).reshape(-1, len(self._weights))
        rows -= rows @ self._modes @ self._modes.T
        return np.asarray(rows.reshape(values.shape))


def source_factors(spectra: Spectra, numbers: list[int], modelled: Complex, weights: Floats) -> Complex:
    """For each frequency and group of traces, the factor that brings the `modelled` values closest to the recorded."""
    groups = np.eye(spectra.group.max() + 1)[spectra.group] * weights[:, None] ** 2
    return np.asarray((modelled.conj() * spectra.values[numbers]) @ groups / (np.abs(modelled) ** 2 @ groups + 1e-300))


class TraceData:
    """The spectra at the frequencies with these `numbers`, with the errors that these `modelled` values suggest.

    `gains` multiply the modelled traces. For sound they give each the recorded one's amplitude, which an acoustic model
    cannot. `predicted` is with the source and those gains. `error` is the traces' typical relative error, of which any
    beyond `most_error` is put down to the ground.
    """

    def __init__(
        self, experiment: Experiment, numbers: list[int], modelled: Complex, most_error: float = np.inf
    ) -> None:
        spectra = experiment.spectra
        self._recorded = recorded = spectra.values[numbers]
        self._groups = np.eye(spectra.group.max() + 1)[spectra.group].T
        self.gains: Floats = np.ones(len(spectra.pick))
        if not experiment.radar:
            balanced = (one / np.median(np.abs(one), axis=1, keepdims=True) for one in (recorded, modelled))
            self.gains = np.divide(*(np.linalg.norm(one, axis=0) for one in balanced))

        amplitude = spectra.amplitude
        noise = spectra.noise / amplitude
        least = LEAST_ERROR**2 * np.median(np.abs(recorded) / amplitude, axis=1)
        widening = np.ones(len(noise))
        for _ in range(2):
            self.sources = source_factors(spectra, numbers, self.gains * modelled, spectra.weights / widening)
            self.predicted = self.gains * modelled * self.sources[:, spectra.group]
            squares = np.abs((recorded - self.predicted) / amplitude) ** 2
            variance = np.maximum(np.median(squares, axis=1) / np.log(2) - np.median(noise) ** 2, 0) + least
            excess = np.mean(squares / (noise**2 + variance[:, None]), axis=0)
            widening = np.sqrt(np.maximum((TRACE_FREEDOM + excess) / (TRACE_FREEDOM + 1), 1))

        error = np.sqrt(max(np.median(squares) / np.log(2) - np.median(noise) ** 2, 0))
        self.error = float(min(error, most_error))
        scale = widening * amplitude / max(error / most_error, 1) / np.sqrt(2)  # for the real and the imaginary part
        stations = np.eye(len(experiment.sensors.points))[experiment.sensors.of_rays[:, experiment.fitted]].sum(axis=0)
        neighbours = by_neighbourhood(experiment.picks)[experiment.fitted].toarray()
        shared = np.hstack([neighbours, STATION_ERROR_SHARE * stations]) * scale[:, None]
        self._whitenings = [
            Whitening(scale * np.hypot(noise, OWN_ERROR_SHARE * sd), sd * shared) for sd in np.sqrt(variance)
        ]
        self.unexplained = float(
            np.sum(np.abs(spectra.weights * (recorded - self.predicted)) ** 2)
            / np.sum(np.abs(spectra.weights * recorded) ** 2)
        )

    def weighted(self, index: int, values: Complex, slopes: Complex | None = None) -> tuple[Floats, Floats]:
        """The residuals at the frequency of this `index`, for the best source; and any slopes, (unknowns, residuals).

        The slopes lose what a change of the source would undo.
        """

        def white(rows: Complex) -> Floats:
            """Each row's real parts, and then its imaginary ones."""
            return self._whitenings[index](np.stack([rows.real, rows.imag], axis=1)).reshape(len(rows), -1)

        modelled = self._groups * self.gains * values
        sizes = np.linalg.norm(modelled, axis=1, keepdims=True) + 1e-300
        by_source = white(np.vstack([modelled / sizes, 1j * modelled / sizes]))
        recorded = white(self._recorded[index, None])[0]
        inverse = by_source.T @ np.linalg.pinv(by_source @ by_source.T, hermitian=True)
        source = recorded @ inverse
        residual = recorded - source @ by_source
        if slopes is None:
            return residual, np.zeros((0, len(residual)))
        factors = ((1, 1j) @ source.reshape(2, -1)) / sizes[:, 0] @ self._groups * self.gains
        rows = white(slopes * factors.astype(slopes.dtype))
        rows -= rows @ inverse.astype(rows.dtype) @ by_source.astype(rows.dtype)
        return residual, rows


@dataclass(frozen=True)
class Timed:
    """The picks less their modelled times, in seconds, with the `delays` of antennas and stations that those include.

    `slopes` are (unknowns, picks). `residual` is weighted, and goes on with the known values.
    """

    late: Floats
    delays: Floats
    residual: Floats
    slopes: Floats


class PickData:
    """The picks, as times along rays from the antennas; and the slowness and conductivity that are known."""

    def __init__(self, unknowns: Unknowns) -> None:
        self._unknowns = unknowns
        self._experiment = experiment = unknowns.experiment
        picks = experiment.picks
        shared = sparse.hstack([by_angle(picks), by_neighbourhood(picks)]).toarray()
        self._whiten = Whitening(experiment.pick_sd, np.median(experiment.pick_sd) * shared)
        self._air = experiment.grid.centres[:, 1] > experiment.surface

        slowness, conductivity = picks.constraints, experiment.conductivities
        self._known_values = np.append(np.log(slowness.slowness), conductivity.slowness / experiment.unit_conductivity)
        sizes = np.append(slowness.slowness, np.full(len(conductivity.cells), experiment.unit_conductivity))
        self._known_weights = sizes / np.sqrt(np.append(slowness.variance, conductivity.variance))
        self._known_rows = sparse.csr_array(
            sparse.block_diag([unknowns.to_cells[one.cells] for one in (slowness, conductivity)])
        )
        self._known_rows.resize(len(self._known_values), unknowns.size)

    def timed(self, vector: Floats) -> Timed:
        """Trace the rays through these unknowns."""
        experiment = self._experiment
        unknowns = self._unknowns
        places = unknowns.places
        sensors = experiment.sensors
        period = experiment.spectra.period
        slowness = np.where(self._air, 1 / SPEED_OF_LIGHT, np.exp(unknowns.cells(vector)[0].ravel()))
        rays = experiment.picks.rays(slowness, RAY_NODES)

        slopes = np.zeros((unknowns.size, len(rays.times)), np.float32)
        by_slowness = rays.matrix @ sparse.diags_array(slowness * ~self._air) @ unknowns.to_cells
        slopes[: by_slowness.shape[1]] = by_slowness.T.toarray()
        by_station = slopes[places["delays"]]
        by_station[sensors.of_rays, np.arange(len(rays.times))] = period
        by_station -= by_station.mean(axis=1, keepdims=True)  # or else they would stand in for time zero
        slopes[places["zero"]] = period
        delays = vector[places["delays"]] @ by_station + period * vector[places["zero"]]
        if sensors.axes is not None:
            spans = experiment.picks.tracer.spans
            heading = spans / np.linalg.norm(spans, axis=1, keepdims=True)
            for station in sensors.of_rays:
                along = experiment.picks.uniform * np.sum(heading * sensors.axes[station], axis=1)
                lead, *by_antenna = unknowns.dipole(vector, sensors.dry[station]).delay(period, along)
                slopes[places["antenna"]] += [*by_antenna, -by_antenna[1] * sensors.dry[station]]
                delays += lead

        late = experiment.picks.times - rays.times - delays
        off = self._known_weights * (self._known_values - self._known_rows @ vector)
        return Timed(late, delays, np.append(self._whiten(late), off), slopes)

    def weighted_slopes(self, timed: Timed) -> Floats:
        """The slopes that go with the weighted residuals, (unknowns, residuals)."""
        known = self._known_rows.T @ sparse.diags_array(self._known_weights)
        return np.hstack([self._whiten(timed.slopes), known.astype(np.float32).toarray()])
