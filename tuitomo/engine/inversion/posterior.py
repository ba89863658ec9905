"""The posterior uncertainty of a kriged model: its sd, and conditional simulations that fit the times as well."""

from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np
from scipy.sparse import csr_array

from tuitomo.engine.geostat.deformation import deform
from tuitomo.engine.geostat.kriging import Kriging
from tuitomo.engine.geostat.system import Prior, Sampled
from tuitomo.engine.inversion.linearised import LinearisedSystem
from tuitomo.engine.inversion.problem import Controls, Problem
from tuitomo.engine.inversion.stacking import Stack
from tuitomo.engine.inversion.wavelength import blurred_sd
from tuitomo.engine.threads import Workers
from tuitomo.survey.arrays import Floats
from tuitomo.survey.progress import Progress

# No slowness may fall below this share of the mean. Kriging is linear, and could give zero or less.
MIN_SLOWNESS_SHARE = 0.1
# The share of the variance that simulations may misplace without a warning.
MAX_SAMPLING_ERROR = 0.03


@dataclass(frozen=True)
class Simulated:
    """Conditional simulations of the slowness, and how well each fits the times."""

    slowness: Floats  # (realisations, cells), in s/m
    misfits: Floats  # each realisation's RMS misfit in seconds, on the rays of the kriged model
    deformed: Floats  # (cells,): the slowness that gradual deformation makes of them all
    best: int  # the realisation whose residuals have the least absolute sum
    log_ratios: Floats  # (realisations, cells); no columns where the ratio was not kriged


@dataclass(frozen=True)
class Spread:
    """How far each cell's slowness may be from the estimate, in s/m."""

    sd: Floats
    ratio_sd: Floats  # of log(Vh / Vv); empty unless that was inverted for
    interval: Floats | None = None  # (2, cells): the ends of the 95 % interval, where it is not 1.96 sd either way


class Posterior(Protocol):
    """What a method knows of the models that fit the data, about its estimate `slowness`."""

    @property
    def slowness(self) -> Floats:
        """The estimate, (cells,) in s/m."""

    @property
    def shape(self) -> tuple[int, ...]:
        """That of the grid."""

    def spread(self, progress: Progress) -> Spread:
        """The uncertainty of each cell."""

    def errors(self, part: slice, progress: Progress) -> Floats:
        """A row for each simulation in `part`. Parts from `kriging.batches` give the same rows in any process."""

    def simulated(self, fields: Floats) -> Simulated:
        """The simulated models, from the `errors` of all the simulations."""


@dataclass(frozen=True)
class GaussianPosterior:
    """The Gaussian posterior about the model `slowness`, linearised on that model's own rays.

    The sd and the simulations come from this one system, and so agree. Its unknowns are each cell's slowness, any of
    the anisotropy, and then the survey's errors. Nothing is computed until it is asked for.
    """

    linear: LinearisedSystem  # on the rays through `slowness`
    prior: Prior
    matrix: csr_array  # (rays, unknowns)
    error_variance: Floats  # (rays,), in s²
    slowness: Floats  # (cells,), in s/m
    residual: Floats  # (rays,), in seconds: the corrected times less the model's
    controls: Controls
    extra_unknowns: Floats  # those of the anisotropy, if any; see gaussian/elliptical.py
    departure: Floats | float = 0.0  # of `slowness` from the posterior mean, which the sd and the simulations take in

    def _kriging(self, workers: Workers) -> Kriging:
        stack = Stack(self.linear.problem.groups, self.error_variance)
        variance = stack.variance(self.error_variance)
        return Kriging(self.prior, stack.rows(self.matrix), variance, self.linear.known, workers)

    @property
    def _hidden_sd(self) -> Floats:
        """The sd in s/m of what is too fine for the waves to see. A logged cell has none."""
        problem = self.linear.problem
        if not problem.period:
            return np.zeros(len(self.slowness))
        sd = blurred_sd(problem.tracer.grid, self.slowness, problem.free, problem.period)
        sd[problem.constraints.cells] = 0
        return sd

    def about(self, slowness: Floats) -> "GaussianPosterior":
        """The posterior with which to judge another method's model, whose sd is then its expected RMS error."""
        return replace(self, slowness=slowness, departure=self.departure + slowness - self.slowness)

    @property
    def shape(self) -> tuple[int, ...]:
        """That of the grid."""
        return self.linear.problem.tracer.grid.shape

    def spread(self, progress: Progress) -> Spread:
        """The posterior sd of each cell. It is zero in air and at exact known values."""
        with Workers(self.controls.threads, progress) as workers:
            sd, extra_sd = self._split(self._kriging(workers).sd(self.controls.seed))
        problem = self.linear.problem
        whole = np.sqrt(sd**2 + self.departure**2 + self._hidden_sd**2)
        return Spread(np.where(problem.free & (sd > 0), whole, 0), extra_sd[:-1] / problem.uniform)

    def _split(self, unknowns: Floats) -> list[Floats]:
        """The parts, along the last axis, that are of slowness and of anisotropy."""
        return np.split(unknowns, np.cumsum([len(self.slowness), len(self.extra_unknowns)]), axis=-1)[:2]

    def errors(self, part: slice, progress: Progress) -> Floats:
        """What each simulation in `part` adds to the model, as (simulations, unknowns) in s/m.

        If the parts are those of `kriging.batches`, the results are the same in whichever process they are made.
        """
        assert isinstance(self.prior, Sampled)
        error = self.prior.sampling_error
        if error > MAX_SAMPLING_ERROR:
            progress.warn(f"The ranges are too long to simulate well: {error:.0%} of the variance is misplaced.")
        with Workers(self.controls.threads, progress) as workers:
            count = part.stop - part.start
            return self._kriging(workers).errors(self.prior.sampler(), count, self.controls.seed, part.start)

    def simulated(self, fields: Floats) -> Simulated:
        """The simulated models, from the `errors` of all the simulations. It overwrites `fields` to save memory."""
        linear = self.linear
        free = self.linear.problem.free
        sd = np.sqrt(self.error_variance)
        residual = self.residual
        changes = np.array([self.matrix @ field for field in fields], np.float32)

        fields, extra_errors = self._split(fields)
        hidden_sd = self._hidden_sd
        slowness_matrix = self.matrix[:, : len(self.slowness)]
        for number, field in enumerate(fields):
            random = np.random.default_rng([self.controls.seed, number, 1])
            field += random.standard_normal() * self.departure  # an error of the survey makes up for it in the times
            hidden = free * hidden_sd * random.standard_normal(len(field))
            field += hidden
            changes[number] += slowness_matrix @ hidden  # waves do not see it, but the misfit is that of rays
        fields *= free
        log_ratios = ((extra_errors + self.extra_unknowns)[:, :-1] / linear.problem.uniform).astype(np.float32)
        deformed = self.slowness + deform(residual / sd, changes / sd) @ fields

        bounds = max(self.controls.bounds[0], MIN_SLOWNESS_SHARE * linear.mean), self.controls.bounds[1]
        for field in fields:
            field[:] = np.where(free, np.clip(self.slowness + field, *bounds), self.slowness)
        deformed = np.where(free, np.clip(deformed, *bounds), self.slowness)

        misfits = np.sqrt(np.mean((residual - changes) ** 2, axis=1))
        best = int(np.argmin(np.abs((residual - changes) / sd).sum(axis=1)))
        return Simulated(fields, misfits, deformed, best, log_ratios)


def edge_variance(problem: Problem, slowness: Floats, depth_variance: float = 0.0) -> Floats:
    """The variance, (cells,) in (s/m)², that comes of not knowing just where the model's edges lie.

    An edge may be half a cell from where it is drawn. It may also be too high or too low, by an error of the holes'
    depths whose variance is `depth_variance`, in m².
    """
    grid = problem.tracer.grid
    model = np.where(problem.free, slowness, np.nan).reshape(grid.shape)
    variance = np.zeros(grid.shape)
    for axis in (axis for axis in range(model.ndim) if model.shape[axis] > 1):
        cells_squared = 0.25 + (depth_variance / grid.dz**2 if axis == model.ndim - 1 else 0)
        variance += cells_squared * np.nan_to_num(np.gradient(model, axis=axis)) ** 2
    return np.ravel(variance)
