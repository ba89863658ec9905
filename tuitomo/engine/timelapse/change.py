"""Cokriging of a change of slowness or attenuation, which is believed beforehand to be none.

What two surveys have in common leaves their differences. What they have not is kriged beside the change: a delay or a
gain of the whole repeat, and one at each station.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
from scipy.ndimage import gaussian_filter
from scipy.sparse import block_array, csr_array, hstack

from tuitomo.engine.geostat.convolution import Stationary
from tuitomo.engine.geostat.kriging import Known, Kriging
from tuitomo.engine.geostat.likelihood import Likelihood, Point
from tuitomo.engine.geostat.parameters import ParameterBounds, ParameterSpace
from tuitomo.engine.inversion.linearised import LinearisedSystem, scales
from tuitomo.engine.inversion.norms import robust_weights
from tuitomo.engine.inversion.posterior import FASTEST, WIDENING
from tuitomo.engine.inversion.problem import Problem
from tuitomo.engine.threads import Workers
from tuitomo.survey.arrays import Floats, Ints, rms
from tuitomo.survey.covariance import Covariance, Structure
from tuitomo.survey.grid import Grid

MOST_STEPS = 12
PASSES = 3
CLEAR = 3.0  # sds: with no change so large, there is nothing to focus on
ELSEWHERE = 0.15  # the change's sd beforehand where none was found, over that where most was
RAY_ERROR = 0.1  # of a difference: a wave is wider than its ray, and a close fit would make false change of that
NOTHING = Known(np.zeros(0, int), np.zeros(0), np.zeros(0))


@dataclass(frozen=True)
class Differences:
    """Repeat less baseline, for these `rows` of the baseline's problem. Change is possible only in the `zone`."""

    problem: Problem
    rows: Ints
    values: Floats
    zone: Floats  # 1 or 0 by cell


@dataclass(frozen=True)
class Change:
    """By cell: the baseline's unknown, its change, and the sd of that. `misfit` is the RMS on the differences."""

    before: Floats
    change: Floats
    sd: Floats
    misfit: float


@dataclass(frozen=True)
class _Field:
    """One that is scaled by cell, and with it a change of the whole by so many of its sds."""

    stationary: Stationary
    scale: Floats
    whole: Floats

    @property
    def variance(self) -> Floats:
        return self.stationary.variance * self.scale**2 + self.whole**2

    def apply(self, fields: Floats) -> Floats:
        scale = self.scale[:, None]
        return scale * self.stationary.apply(scale * fields) + np.outer(self.whole, self.whole @ fields)


@dataclass(frozen=True)
class _Blocks:
    """Independent fields, and then unknowns with these variances."""

    fields: list[_Field]
    errors: Floats

    @property
    def variance(self) -> Floats:
        return np.concatenate([*(field.variance for field in self.fields), self.errors])

    def apply(self, fields: Floats) -> Floats:
        *parts, errors = np.split(fields, np.cumsum([len(field.scale) for field in self.fields]))
        applied = (field.apply(part) for field, part in zip(self.fields, parts, strict=True))
        return np.vstack([*applied, self.errors[:, None] * errors])


def focusing(change: Floats, grid: Grid, length: float) -> Floats:
    """By cell, the size of the attenuation that a `change` of log velocity can mimic, on rays of this length.

    By paraxial ray theory, a metre at s from one end gains s (L - s) / 2L nepers for each unit of the change's
    curvature across the ray. That is L / 8 in the middle.
    """
    orders = 2 * np.eye(change.ndim, dtype=int)
    bends = (
        gaussian_filter(change, 1, tuple(order), mode="nearest") / step**2
        for order, step in zip(orders, grid.steps, strict=True)
    )
    return np.asarray(length / 8 * np.sqrt(gaussian_filter(sum(bend**2 for bend in bends), 1, mode="nearest")))


class TimeLapseInversion:
    """`before` is the baseline's model. A `later` problem has the same rays, as they run at the repeat's date."""

    def __init__(
        self, differences: Differences, before: Floats, nodes: int | None, seed: int, workers: Workers
    ) -> None:
        self._of = differences
        self._before = before
        self._nodes = nodes
        self._seed = seed
        self._workers = workers
        problem = differences.problem
        rows = differences.rows
        count = len(differences.rows)
        self._first = problem.rays(before, nodes).matrix[rows]
        self._weights = problem.relative_weights[rows]
        delays = (csr_array((np.ones(count), (np.arange(count), side[rows]))) for side in problem.tracer.stations)
        self._shared = csr_array(hstack([csr_array(np.ones((count, 1))), *delays]))

        grid = problem.tracer.grid
        length = scales(problem)[0]
        typical = float(np.median(problem.times))
        spread = max(float(np.std(differences.values)), 1e-5 * typical) ** 2
        lengths = min(grid.steps), 2 * float(np.linalg.norm(grid.sides))

        def variance(about: float, error: bool = True) -> ParameterBounds:
            return ParameterBounds(1e-6 * about, 1e3 * about, (np.log(about), 4.0), error=error)

        self._spans = {
            "range": ParameterBounds(*lengths, (np.log(length / 2), 0.7)),
            "cross": ParameterBounds(*lengths, (np.log(length / 3), 0.7)),
            "sill": variance(4 * spread / length**2, False),
            "whole": variance((spread / 100 + float(np.median(differences.values)) ** 2) / typical**2),
            "noise": variance(spread / 4),
            "station": variance(spread / 100),
        }
        self._values = {name: float(np.exp(span.hyperprior[0])) for name, span in self._spans.items()}
        self._scale = differences.zone
        self._ray_error = RAY_ERROR**2 * ((differences.values - np.median(differences.values)) ** 2 + spread)
        self._offset = spread + float(np.mean(differences.values)) ** 2  # the variance of the whole repeat's error

    def _model(self, values: Mapping[str, float]) -> tuple[_Blocks, Floats]:
        structure = Structure("matern", values["range"], values["cross"], 0.0, values["sill"], 1.5)
        whole = np.sqrt(values["whole"]) * self._of.zone * self._before
        field = _Field(Stationary(self._of.problem.tracer.grid, Covariance((structure,))), self._scale, whole)
        errors = np.append(self._offset, np.full(self._shared.shape[1] - 1, values["station"]))
        return _Blocks([field], errors), (values["noise"] + self._ray_error) / self._weights**2

    def _fit(self, matrix: csr_array, data: Floats, steps: int) -> None:
        """The covariance, by marginal likelihood; and the weights, under which a wild difference counts little."""
        search = ParameterSpace(self._spans)
        relative = self._of.problem.relative_weights[self._of.rows]
        for step in range(steps):
            point = Point(
                Likelihood(matrix, data, self._model, search, self._seed, self._workers), search.vector(self._values)
            )
            vector, gain = point.step()
            self._weights = relative * robust_weights("huber", relative * (data - matrix @ point.estimate))
            self._values = search.values(vector)
            if gain < 1 and step:
                break

    def _kept_positive(self, before: Floats, change: Floats) -> Floats:
        return np.maximum(before + change, FASTEST * before)

    def _whole(self, change: Floats) -> Floats:
        """The share of the baseline by which most of the section has changed."""
        usable = self._of.problem.free & (self._before > 0)
        return float(np.median(change[usable] / self._before[usable])) * self._of.zone * self._before

    def _focus(self, change: Floats) -> None:
        """Let the change be large only near where it was found so, as most of the ground does not change at all."""
        power = gaussian_filter(np.reshape(change**2, self._of.problem.tracer.grid.shape), 1, mode="nearest").ravel()
        self._scale = self._of.zone * np.sqrt(ELSEWHERE**2 + power / power.max())
        self._values["sill"] = max(self._values["sill"], float(power.max()) / 2)

    def by_differences(self, later: Problem | None) -> Change:
        """On the baseline's rays; or given those of the repeat, on rays that are traced again."""
        cells = len(self._before)
        change = 0 * self._before
        for turn in range(PASSES):
            after = self._kept_positive(self._before, change)
            second = later.rays(after, self._nodes).matrix[self._of.rows] if later else self._first
            matrix = csr_array(hstack([second, self._shared]))
            data = self._of.values + (self._first - second) @ self._before
            self._fit(matrix, data, 3 if turn else MOST_STEPS)
            prior, variance = self._model(self._values)
            kriging = Kriging(prior, matrix, variance, NOTHING, self._workers)
            change = (found := kriging.estimate(data))[:cells]
            sd = WIDENING * kriging.sd(self._seed)[:cells]
            if turn == PASSES - 1 or not (np.abs(change) > CLEAR * sd).any():
                break
            if (np.abs(local := change - self._whole(change)) > CLEAR * sd).any():
                self._focus(local)
        return Change(self._before, change, sd, rms(data - matrix @ found))

    def jointly(self, later: Problem, covariance: Covariance, noise: float, others: Problem | None) -> Change:
        """The baseline and the change together, from the baseline's data, the differences, and the repeat's `others`.

        A repeated ray counts by its difference, so that an error common to both dates is counted once.
        """
        found = self.by_differences(later)
        problem = self._of.problem
        rows = self._of.rows
        cells = len(self._before)
        change_prior, variance = self._model(self._values)
        ground = _Field(Stationary(problem.tracer.grid, covariance), problem.free * 1.0, np.zeros(cells))
        prior = _Blocks([ground, *change_prior.fields], change_prior.errors)
        for _ in range(PASSES if later.frozen is None else 1):
            after = self._kept_positive(found.before, found.change)
            first = problem.rays(found.before, self._nodes).matrix
            second = later.rays(after, self._nodes).matrix[rows]
            robust = robust_weights("huber", problem.relative_weights * (problem.times - first @ found.before))
            linear = LinearisedSystem(problem, first, robust)
            mean = problem.with_air(linear.mean)
            blocks = [[first, None, None], [second - first[rows], second, self._shared]]
            data = [problem.times, self._of.values]
            errors = [linear.error_variance(noise**2, False), variance]
            if others:
                own = others.rays(after, self._nodes).matrix
                offset = csr_array(np.ones((own.shape[0], 1))) @ csr_array(np.eye(1, self._shared.shape[1]))
                blocks = [*blocks, [own, own, offset]]
                data = [*data, others.times]
                errors.append((noise / robust_weights("huber", others.times - own @ after)) ** 2)
            matrix = csr_array(block_array(blocks))
            contrast = np.concatenate(data) - matrix[:, :cells] @ mean
            kriging = Kriging(prior, matrix, np.concatenate(errors), linear.known, self._workers)
            estimate = kriging.estimate(contrast)
            misfit = rms((contrast - matrix @ estimate)[len(problem.times) :][: len(rows)])
            before = np.maximum(mean + estimate[:cells], FASTEST * mean)
            found = Change(before, estimate[cells : 2 * cells], found.sd, misfit)
        return replace(found, sd=WIDENING * kriging.sd(self._seed)[cells : 2 * cells])
