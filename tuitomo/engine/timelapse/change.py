"""Time-lapse inversion: cokriging of a change of slowness or attenuation, whose prior mean is zero.

Errors that two surveys have in common cancel in their differences. The others are kriged beside the change, as statics:
a delay or a gain of the whole repeat, and one at each station. For times, the errors that differ from day to day are
weighed too, as in a single survey: drift, and the depths at which the antennas hung.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
from scipy.ndimage import gaussian_filter, maximum_filter
from scipy.sparse import block_array, csr_array, eye_array, hstack

from tuitomo.engine.geostat.blocks import Block, Blocks, Independent, Modes, Scaled, Sum
from tuitomo.engine.geostat.convolution import Stationary
from tuitomo.engine.geostat.kriging import Kriging
from tuitomo.engine.geostat.likelihood import Likelihood, LikelihoodPoint
from tuitomo.engine.geostat.parameters import ParameterBounds, ParameterSpace
from tuitomo.engine.inversion.core.posterior import within_cells
from tuitomo.engine.inversion.norms import robust_weights
from tuitomo.engine.inversion.problem import MIN_SLOWNESS_SHARE, Problem
from tuitomo.engine.survey_errors.averaging import average_hypotheses
from tuitomo.engine.survey_errors.estimates import SurveyErrors
from tuitomo.engine.survey_errors.statics import STATION, Statics
from tuitomo.engine.survey_errors.terms import ErrorModel
from tuitomo.engine.threads import Workers
from tuitomo.survey.arrays import Floats, Ints, rms
from tuitomo.survey.covariance import Covariance, Structure
from tuitomo.survey.grid import Grid

# More of either would fit the covariance and the rays a little better, and take longer. Both were chosen by trial.
MAX_LIKELIHOOD_STEPS = 12  # of the first search for the covariance
MAX_PASSES = 3  # of ray tracing and kriging

MIN_SIGNIFICANT_SDS = 3.0  # with no change of this many sds, there is nothing to focus the prior on
BACKGROUND_SD_RATIO = 0.15  # the prior sd of the change where none was found, over that where most was
RAY_RELATIVE_ERROR = 0.1  # of a difference: a wave is wider than its ray, which a close fit would take for change
# That error is alike on neighbouring rays, so it does not average out. It leaves side lobes of this share of the
# largest local change, as measured on the simulated waves of the sample survey.
SIDE_LOBE_SHARE = 0.025


@dataclass(frozen=True)
class Differences:
    """The data of a time-lapse inversion: the differences on the rays that two surveys share."""

    problem: Problem  # the baseline's
    rows: Ints  # the problem's rays that were repeated
    values: Floats  # repeat less baseline, for each of those rows
    zone: Floats  # 1 in each cell that may change, and 0 elsewhere
    errors: ErrorModel | None = None  # that the repeat may have and the baseline not, for those rows


@dataclass(frozen=True)
class Change:
    """The result of a time-lapse inversion, as flat arrays of slowness (s/m) or attenuation (Np/m) in each cell.

    `before` is the baseline, `change` what the repeat adds to it, and `sd` the posterior sd of that change. `misfit` is
    the RMS residual of the differences.
    """

    before: Floats
    change: Floats
    sd: Floats
    misfit: float
    errors: SurveyErrors | None = None  # of the repeat against the baseline

    @property
    def after(self) -> Floats:
        """The repeat's model, kept above a small share of the baseline."""
        return np.maximum(self.before + self.change, MIN_SLOWNESS_SHARE * self.before)


def focusing(change: Floats, grid: Grid, length: float) -> Floats:
    """Return the size of the false attenuation, in Np/m, that focusing by a `change` of log velocity can cause.

    `change` and the result have the grid's shape, and `length` is the rays' length L in metres. By paraxial ray theory,
    a metre at s from one end gains s (L - s) / 2L nepers for each unit of the change's curvature across the ray. That
    is L / 8 in the middle. The imaged change is smoother than the true one, so each cell takes the largest curvature
    among its neighbours, summed over the axes.
    """
    orders = 2 * np.eye(change.ndim, dtype=int)
    curvatures = (
        gaussian_filter(change, 1, tuple(order), mode="nearest") / step**2
        for order, step in zip(orders, grid.steps, strict=True)
    )
    total = maximum_filter(sum(np.abs(curvature) for curvature in curvatures), 3, mode="nearest")
    return np.asarray(length / 8 * total)


class TimeLapseInversion:
    """An inversion of `differences` for the change from the baseline's model, `before`.

    `before` is flat. `nodes` is the number of secondary nodes for curved rays, or None for straight ones. A `later`
    problem has the same sources and receivers as the baseline's, with the rays as they run at the repeat's date.
    """

    def __init__(
        self, differences: Differences, before: Floats, nodes: int | None, seed: int, workers: Workers
    ) -> None:
        self._differences = differences
        self._before = before
        self._nodes = nodes
        self._seed = seed
        self._workers = workers
        problem = differences.problem
        rows = differences.rows
        count = len(rows)
        self._baseline_matrix = problem.rays(before, nodes).matrix[rows]
        self._weights = problem.relative_weights[rows]

        # The statics have a column for the whole repeat, one for each station, and then those of its other errors.
        stations = Statics(np.array(problem.tracer.stations), rows).columns[STATION]
        self._error_columns = differences.errors.columns if differences.errors else np.zeros((count, 0))
        self._error_mean: Floats = np.zeros(self._error_columns.shape[1])
        self._error_variance = differences.errors.prior.variance if differences.errors else np.zeros(0)
        self._statics = csr_array(hstack([csr_array(np.ones((count, 1))), stations, csr_array(self._error_columns)]))

        grid = problem.tracer.grid
        length = problem.scales[0]
        typical_datum = float(np.median(problem.times))
        data_variance = max(float(np.std(differences.values)), 1e-5 * typical_datum) ** 2
        range_bounds = min(grid.steps), 2 * float(np.linalg.norm(grid.sides))

        def variance_bounds(about: float, error: bool = True) -> ParameterBounds:
            """Return wide bounds and a weak hyperprior for a variance of about this size."""
            return ParameterBounds(1e-6 * about, 1e3 * about, (np.log(about), 4.0), error=error)

        self._bounds = {
            "range": ParameterBounds(*range_bounds, (np.log(length / 2), 0.7)),
            "cross": ParameterBounds(*range_bounds, (np.log(length / 3), 0.7)),
            "sill": variance_bounds(4 * data_variance / length**2, error=False),
            "whole": variance_bounds(
                (data_variance / 100 + float(np.median(differences.values)) ** 2) / typical_datum**2
            ),
            "noise": variance_bounds(data_variance / 4),
            "station": variance_bounds(data_variance / 100),
        }
        self._hyperparameters = {name: float(np.exp(bounds.hyperprior[0])) for name, bounds in self._bounds.items()}
        self._scale = differences.zone
        departures = differences.values - np.median(differences.values)
        self._ray_error_variance = RAY_RELATIVE_ERROR**2 * (departures**2 + data_variance)
        self._offset_variance = data_variance + float(np.mean(differences.values)) ** 2  # of the whole repeat's static

    def _prior_and_errors(self, values: Mapping[str, float]) -> tuple[Blocks, Floats]:
        """Return the prior covariance and each difference's error variance, for these hyperparameters."""
        structure = Structure("matern", values["range"], values["cross"], 0.0, values["sill"], 1.5)
        whole = np.sqrt(values["whole"]) * self._differences.zone * self._before
        stationary = Stationary(self._differences.problem.tracer.grid, Covariance((structure,)))
        field = Sum([Scaled(stationary, self._scale), Modes(whole[:, None])])
        stations = np.full(self._statics.shape[1] - 1 - len(self._error_variance), values["station"])
        errors = np.concatenate([[self._offset_variance], stations, self._error_variance])
        blocks = {"change": Block(field, self._baseline_matrix), "statics": Block(Independent(errors), self._statics)}
        return Blocks(blocks), (values["noise"] + self._ray_error_variance) / self._weights**2

    def _fit(self, matrix: csr_array, data: Floats, steps: int) -> None:
        """Fit the hyperparameters by marginal likelihood, and Huber weights that hold down outliers."""
        space = ParameterSpace(self._bounds)
        relative = self._differences.problem.relative_weights[self._differences.rows]
        for step in range(steps):
            likelihood = Likelihood(matrix, data, self._prior_and_errors, space, self._seed, self._workers)
            point = LikelihoodPoint(likelihood, space.vector(self._hyperparameters))
            vector, gain = point.step()
            self._weights = relative * robust_weights("huber", relative * (data - matrix @ point.estimate))
            self._hyperparameters = space.values(vector)
            if gain < 1 and step:
                break

    def _weigh_errors(self, matrix: csr_array, data: Floats) -> SurveyErrors | None:
        """Find which errors the repeat has. What is left of each once it is corrected is kriged with the statics."""
        model = self._differences.errors
        if model is None:
            return None
        self._error_variance = 0 * self._error_variance
        prior, variance = self._prior_and_errors(self._hyperparameters)
        kriging = Kriging(prior, matrix, variance, self._workers)
        averaged = average_hypotheses(*kriging.normal_equations(data, model.columns)[:2], model.prior)
        errors = SurveyErrors(model, averaged, np.zeros(model.acquisition.station.shape))
        self._error_mean = errors.correction
        self._error_variance = np.diag(averaged.covariance) + (averaged.mean - self._error_mean) ** 2
        return errors

    @property
    def _delays(self) -> Floats:
        return self._error_columns @ self._error_mean

    def _sd(self, kriged_sd: Floats, change: Floats) -> Floats:
        """The sd of the change: that of kriging, of not knowing just where its edges lie, and of its side lobes."""
        side_lobes = SIDE_LOBE_SHARE * np.abs(change - self._proportional_part(change)).max()
        variance = kriged_sd**2 + within_cells(self._differences.problem.tracer.grid.shape, change) + side_lobes**2
        return np.asarray(self._differences.zone * np.sqrt(variance))

    def _proportional_part(self, change: Floats) -> Floats:
        """Return the part of the change that is one fraction of the baseline throughout: the median."""
        usable = self._differences.problem.free & (self._before > 0)
        return float(np.median(change[usable] / self._before[usable])) * self._differences.zone * self._before

    def _focus(self, change: Floats) -> None:
        """Let the change be large only near where it was found so, as most cells do not change at all."""
        shape = self._differences.problem.tracer.grid.shape
        power = gaussian_filter(np.reshape(change**2, shape), 1, mode="nearest").ravel()
        self._scale = self._differences.zone * np.sqrt(BACKGROUND_SD_RATIO**2 + power / power.max())
        self._hyperparameters["sill"] = max(self._hyperparameters["sill"], float(power.max()) / 2)

    def by_differences(self, later: Problem | None) -> Change:
        """Invert the differences for the change, holding the baseline fixed.

        With no `later` problem the baseline's rays are used; with one, the repeat's rays are traced again in each pass.
        While some change is significant, further passes focus the prior on it.
        """
        cells = len(self._before)
        rows = self._differences.rows
        change = 0 * self._before
        for pass_number in range(MAX_PASSES):
            after = np.maximum(self._before + change, MIN_SLOWNESS_SHARE * self._before)
            repeat_matrix = later.rays(after, self._nodes).matrix[rows] if later else self._baseline_matrix
            matrix = csr_array(hstack([repeat_matrix, self._statics]))
            data = self._differences.values + (self._baseline_matrix - repeat_matrix) @ self._before
            self._fit(matrix, data - self._delays, 3 if pass_number else MAX_LIKELIHOOD_STEPS)
            errors = self._weigh_errors(matrix, data)
            data = data - self._delays
            prior, variance = self._prior_and_errors(self._hyperparameters)
            kriging = Kriging(prior, matrix, variance, self._workers)
            estimate = kriging.estimate(data)  # the cells, and then the statics
            change = estimate[:cells]
            sd = kriging.sd(self._seed)[:cells]
            if pass_number == MAX_PASSES - 1 or not (np.abs(change) > MIN_SIGNIFICANT_SDS * sd).any():
                break
            local = change - self._proportional_part(change)
            if (np.abs(local) > MIN_SIGNIFICANT_SDS * sd).any():
                self._focus(local)
        return Change(self._before, change, self._sd(sd, change), rms(data - matrix @ estimate), errors)

    def jointly(self, later: Problem, covariance: Covariance, noise: float, others: Problem | None) -> Change:
        """Invert for the baseline and the change together.

        The data are the baseline's, the differences, and the repeat's unpaired rays, `others`. A repeated ray counts by
        its difference, so that an error common to both dates is counted once. `covariance` is the baseline's prior, and
        `noise` the sd of its data.
        """
        result = self.by_differences(later)
        problem = self._differences.problem
        rows = self._differences.rows
        cells = len(self._before)
        change_prior, variance = self._prior_and_errors(self._hyperparameters)
        mean = problem.with_air(problem.uniform)
        level = Modes(np.full((cells, 1), problem.uniform))
        baseline_prior = Scaled(Sum([Stationary(problem.tracer.grid, covariance), level]), problem.free * 1.0)
        prior = Blocks({"baseline": Block(baseline_prior, self._baseline_matrix), **change_prior.blocks})
        known = problem.constraints
        known_rows = eye_array(cells, format="csr")[known.cells]
        for _ in range(MAX_PASSES if later.frozen is None else 1):
            after = result.after
            baseline_matrix = problem.rays(result.before, self._nodes).matrix
            repeat_matrix = later.rays(after, self._nodes).matrix[rows]
            residual = problem.times - baseline_matrix @ result.before
            robust = robust_weights("huber", problem.relative_weights * residual)

            # The columns are the baseline, the change and the statics. The rows are the baseline's data, the
            # differences, the known values, and any unpaired data of the repeat.
            blocks = [
                [baseline_matrix, None, None],
                [repeat_matrix - baseline_matrix[rows], repeat_matrix, self._statics],
                [known_rows, None, None],
            ]
            data = [problem.times, self._differences.values - self._delays, known.slowness]
            errors = [problem.variance(noise**2, False) / robust**2, variance, known.variance]
            if others:
                unpaired_matrix = others.rays(after, self._nodes).matrix
                offset = csr_array(np.ones((unpaired_matrix.shape[0], 1))) @ csr_array(
                    np.eye(1, self._statics.shape[1])
                )
                blocks = [*blocks, [unpaired_matrix, unpaired_matrix, offset]]
                data = [*data, others.times]
                errors.append((noise / robust_weights("huber", others.times - unpaired_matrix @ after)) ** 2)

            matrix = csr_array(block_array(blocks))
            departures = np.concatenate(data) - matrix[:, :cells] @ mean
            kriging = Kriging(prior, matrix, np.concatenate(errors), self._workers)
            estimate = kriging.estimate(departures)
            misfit = rms((departures - matrix @ estimate)[len(problem.times) :][: len(rows)])
            before = np.maximum(mean + estimate[:cells], MIN_SLOWNESS_SHARE * mean)
            result = Change(before, estimate[cells : 2 * cells], result.sd, misfit, result.errors)
        return replace(result, sd=self._sd(kriging.sd(self._seed)[cells : 2 * cells], result.change))
