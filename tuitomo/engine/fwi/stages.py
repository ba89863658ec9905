"""The Gauss-Newton loop, from the low frequencies to the whole band (Bunks and others 1995), and its posterior.

Each iteration takes the errors of the traces from their residuals, and the variances of the prior from the present
ground. It solves the normal equations for all the unknowns together, and moves as far as the objective falls.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np
from scipy import sparse
from scipy.linalg import blas, cho_factor, cho_solve, lapack
from threadpoolctl import threadpool_limits

from tuitomo.engine.fwi.misfit import PickData, Timed, TraceData
from tuitomo.engine.fwi.simulator import Modelled, Simulator
from tuitomo.engine.fwi.unknowns import LEAST_LOSS, Experiment, Unknowns
from tuitomo.engine.inversion.core.posterior import within_cells
from tuitomo.engine.threads import Workers
from tuitomo.survey.arrays import Floats, rms


@dataclass(frozen=True)
class Stage:
    """A band that ends at a `share` of the whole, at so many `frequencies`, with this share of the `iterations`."""

    share: float
    frequencies: int
    iterations: float
    bluntness: float  # of the prior's edges
    most_error: float  # of the traces. With no limit at first, a poor start would be taken for noise, and never left
    blur: tuple[float, float]  # wavelengths, within which its waves tell no cells apart: by slowness, and by loss

    def numbers(self, count: int) -> list[int]:
        """The numbers of its frequencies among so many."""
        top = max(round(self.share * (count - 1)), 1)
        return np.unique(np.linspace(0, top, self.frequencies).round().astype(int)).tolist()


STAGES = (
    Stage(0.2, 3, 0.27, 8, 0.15, (0.22, 0.22)),
    Stage(0.5, 4, 0.33, 3, 0.15, (0.11, 0.16)),
    Stage(1.0, 6, 0.4, 1, np.inf, (0.05, 0.11)),
)
HELD = 1e6  # the factor on a prior's precision that holds its unknowns
# From this relative error, much of the traces' misfit is of causes that all share, such as the holes themselves. They
# then tell no more of the antenna or of the mean velocity, however many they are.
SYSTEMATIC_ERROR = 0.07
LARGEST_STEPS = np.array([0.25, 3.0])  # of slowness and of the loss, over their typical values, in one iteration
LARGEST_ANTENNA_STEP = 0.7
SHORTENINGS = 2.5 ** -np.arange(4.0)  # of a step that does not lower the objective
SETTLED = 0.001  # a stage ends once the RMS change of ln slowness is less
ROUNDING = 1e-5  # the share by which the diagonal is raised, as the equations are in single precision
# The losses that are tried for a uniform start, as 1 / Q at the dominant frequency.
TRIED_LOSSES = LEAST_LOSS * 2.0 ** np.arange(7)
TRIAL_STEPS = 2  # that are taken with air above the ground, and without, to choose between them
AIR_REACH_WAVELENGTHS = 3.0  # a surface that is further than this above the sensors does not matter


@dataclass(frozen=True)
class Step:
    """The unknowns after an iteration of this `stage`, from 1, whose band ends at `hertz`. `misfit` is from 0 to 1."""

    vector: Floats
    stage: int
    hertz: float
    misfit: float


@dataclass(frozen=True)
class Prior:
    """The Gaussian that stands for the prior in one iteration, with a further `slope` of minus its logarithm."""

    mean: Floats
    precision: sparse.csr_array
    slope: Floats


def starting_point(experiment: Experiment, slowness: Floats, workers: Workers) -> tuple[Unknowns, Floats]:
    """The unknowns, with air only if that fits better; and their values for this slowness and the best uniform loss."""
    spectra = experiment.spectra
    unknowns = Unknowns(replace(experiment, surface=np.inf))
    tried = [unknowns.first(slowness, loss) for loss in TRIED_LOSSES]
    if not experiment.radar:
        return unknowns, tried[0]

    def amplitude_error(vector: Floats) -> float:
        """It judges the loss fairly while the phases are still wrong, which the misfit itself does not."""
        number = STAGES[0].numbers(len(spectra.hertz))[-1]
        modelled = Simulator(unknowns, vector, [number], workers).model(vector)[0].values
        predicted = TraceData(experiment, [number], modelled[None]).predicted[0]
        errors = np.log(np.abs(predicted) / (np.abs(spectra.values[number]) + 1e-300) + 1e-300)
        return float(np.average(np.abs(errors - np.median(errors)), weights=(spectra.weights * spectra.amplitude) ** 2))

    best = min(tried, key=amplitude_error)

    def misfit_soon(unknowns: Unknowns) -> float:
        """The start itself is too rough near the surface to tell."""
        *_, step = islice(Solver(unknowns, best, workers).steps(len(STAGES) * TRIAL_STEPS), TRIAL_STEPS)
        return step.misfit

    if experiment.surface - experiment.sensors.points[:, 1].max() < AIR_REACH_WAVELENGTHS * experiment.wavelength:
        unknowns = min(unknowns, Unknowns(experiment), key=misfit_soon)
    return unknowns, best


class Solver:
    """Fits the `unknowns` from a `first` vector, which is also their prior mean but for the ground's structure."""

    def __init__(self, unknowns: Unknowns, first: Floats, workers: Workers) -> None:
        self._unknowns = unknowns
        self._first = first
        self._workers = workers
        self._picks = PickData(unknowns)
        self._mean = first.copy()
        unknowns.ground(self._mean)[:] = unknowns.ground(first).mean(axis=(1, 2), keepdims=True)

    def steps(self, iterations: int) -> Iterator[Step]:
        """Improve the unknowns over about so many iterations, and yield them after each."""
        unknowns = self._unknowns
        hertz = unknowns.experiment.spectra.hertz
        vector = self._first
        timed = self._picks.timed(vector)
        for number, stage in enumerate(STAGES, 1):
            simulator = Simulator(unknowns, vector, stage.numbers(len(hertz)), self._workers)
            modelled = simulator.model(vector, slopes=True)
            data = self._data(stage, simulator, modelled)
            for left in reversed(range(max(round(stage.iterations * iterations), 1))):
                before = vector
                prior = self._prior(vector, stage, data)
                at_start = self._objective(vector, modelled, timed, data, prior)
                change = self._solved(stage, vector, modelled, timed, data, prior)
                for share in SHORTENINGS:
                    tried = np.clip(vector + share * change, *unknowns.bounds)
                    modelled, times = simulator.model(tried, slopes=bool(left)), self._picks.timed(tried)
                    if self._objective(tried, modelled, times, data, prior) < at_start:
                        vector, timed, data = tried, times, self._data(stage, simulator, modelled)
                        break
                yield Step(vector, number, float(hertz[simulator.numbers[-1]]), data.unexplained)
                if rms(unknowns.ground(vector - before)[0]) < SETTLED:
                    break

    def sds(self, vector: Floats, stage: int) -> Floats:
        """The posterior sd of the ground at a point in each cell, as `Unknowns.cells` has it, after this `stage`.

        It is that of the linearised problem, with a prior that lets edges lie a cell from where they are drawn.
        """
        unknowns = self._unknowns
        numbers = STAGES[stage - 1].numbers(len(unknowns.experiment.spectra.hertz))
        simulator = Simulator(unknowns, vector, numbers, self._workers)
        modelled = simulator.model(vector, slopes=True)
        data = self._data(STAGES[-1], simulator, modelled)
        weight = 1 / _holding(data)
        precision = unknowns.precision(vector, 0, data.error, 1)
        with threadpool_limits(self._workers.count):
            factor = self._factored(STAGES[-1], modelled, self._picks.timed(vector), data, precision, weight)[0]
            inverse = lapack.strtri(factor, overwrite_c=True)[0]
        sds = np.sqrt([row[number:] @ row[number:] for number, row in enumerate(inverse)], dtype=float)
        within = [within_cells(field.shape, field.ravel()).reshape(field.shape) for field in unknowns.cells(vector)]
        return np.sqrt(unknowns.cells(sds) ** 2 + np.array(within))

    def _data(self, stage: Stage, simulator: Simulator, modelled: list[Modelled]) -> TraceData:
        return TraceData(
            self._unknowns.experiment, simulator.numbers, np.array([one.values for one in modelled]), stage.most_error
        )

    def _prior(self, vector: Floats, stage: Stage, data: TraceData) -> Prior:
        """The first stage holds what the survey shares, which would take the place of unformed ground."""
        unknowns = self._unknowns
        precision = unknowns.precision(vector, stage.bluntness, data.error, _holding(data))
        held = np.zeros(unknowns.size)
        for name in ("antenna", "dispersion", "zero"):
            held[unknowns.places[name]] = HELD * (stage is STAGES[0])
        precision = sparse.csr_array(precision + sparse.diags_array(held * precision.diagonal()))

        # The waves fix the steps of slowness, which are smaller in its logarithm where all the ground is slower. That
        # would draw the mean velocity down, so the level is charged what it saves.
        slowness = np.zeros(unknowns.size)
        unknowns.ground(slowness)[0] = 1
        steps = slowness * (vector - self._mean)
        return Prior(self._mean, precision, slowness * (steps @ (precision @ steps)) / slowness.sum())

    def _objective(
        self, vector: Floats, modelled: list[Modelled], timed: Timed, data: TraceData, prior: Prior
    ) -> float:
        """Minus twice the log posterior, but for a constant."""
        residuals = [timed.residual, *(data.weighted(index, one.values)[0] for index, one in enumerate(modelled))]
        departure = vector - prior.mean
        return float(sum(one @ one for one in residuals) + departure @ (prior.precision @ departure + 2 * prior.slope))

    def _factored(
        self,
        stage: Stage,
        modelled: list[Modelled],
        timed: Timed,
        data: TraceData,
        precision: sparse.csr_array,
        weight: float = 1.0,
    ) -> tuple[Floats, Floats]:
        """The upper Cholesky factor of the normal equations, and the data's pull. `modelled` is emptied on the way.

        The traces' part is most of the work, so cells that the stage's waves cannot tell apart share their slopes.
        """
        group = self._unknowns.grouped(stage.blur)
        shares = 1 / np.bincount(group)[group]
        mean = sparse.csr_array((shares.astype(np.float32), (group, np.arange(len(group)))))
        matrix = np.zeros((mean.shape[0],) * 2, np.float32, "F")
        pull = np.zeros(len(matrix))
        while modelled:
            self._workers.progress.check()
            one = modelled.pop()
            assert one.slopes is not None
            residual, slopes = data.weighted(len(modelled), one.values, (mean @ one.slopes.view("f4")).view("c8"))
            blas.ssyrk(weight, slopes.T, 1.0, matrix, trans=True, overwrite_c=True)
            pull += weight * (slopes @ residual.astype(np.float32))

        matrix = (matrix.T + np.triu(matrix, 1))[group].take(group, axis=1).T
        slopes = self._picks.weighted_slopes(timed)
        blas.ssyrk(1.0, slopes.T, 1.0, matrix, trans=True, overwrite_c=True)
        prior = precision.tocoo()
        matrix[prior.row, prior.col] += prior.data
        matrix[np.diag_indices(len(matrix))] *= 1 + ROUNDING
        return cho_factor(matrix, overwrite_a=True, check_finite=False)[0], pull[group] + slopes @ timed.residual

    def _solved(
        self, stage: Stage, vector: Floats, modelled: list[Modelled], timed: Timed, data: TraceData, prior: Prior
    ) -> Floats:
        """The change that solves the linearised problem, shortened to what one iteration may take."""
        unknowns = self._unknowns
        with threadpool_limits(self._workers.count):
            factor, pull = self._factored(stage, modelled, timed, data, prior.precision)
        pull -= prior.precision @ (vector - prior.mean) + prior.slope
        change = cho_solve((factor, False), pull.astype(np.float32), check_finite=False).astype(float)
        # A number of the whole survey that would pass its bound is put on it, and the others are solved for again.
        excess = np.clip(vector + change, *unknowns.bounds) - vector - change
        stuck = np.flatnonzero((np.abs(excess) > 1e-9) & (np.arange(len(vector)) >= unknowns.places["ground"].stop))
        if len(stuck):
            units = np.float32(np.arange(len(vector))[:, None] == stuck)
            responses = cho_solve((factor, False), units, check_finite=False)
            change += responses @ np.linalg.solve(responses[stuck], excess[stuck])
        largest = LARGEST_STEPS[: unknowns.shape[0]] * unknowns.sizes(vector)
        of_ground = np.quantile(np.abs(unknowns.ground(change)), 0.999, axis=(1, 2)) / largest
        return np.asarray(
            change / max(1, *of_ground, *np.abs(change[unknowns.places["antenna"]]) / LARGEST_ANTENNA_STEP)
        )


def _holding(data: TraceData) -> float:
    """How many times as much the traces seem to tell of what the whole survey shares as they do."""
    return 1 + (data.error / SYSTEMATIC_ERROR) ** 2
