"""The posterior uncertainty of a kriged model: its sd, and conditional simulations that fit the times as well."""

from dataclasses import dataclass

import numpy as np

from tuitomo.engine.geostat.deformation import deform
from tuitomo.engine.geostat.kriging import Kriging
from tuitomo.engine.geostat.system import Prior, Sampled
from tuitomo.engine.inversion.linearised import LinearisedSystem
from tuitomo.engine.inversion.problem import Controls
from tuitomo.engine.threads import Workers
from tuitomo.survey.arrays import Floats
from tuitomo.survey.progress import Progress

# No slowness may fall below this share of the mean. Kriging is linear, and could give zero or less.
MIN_SLOWNESS_SHARE = 0.1
# The factor on the kriging sd, which takes the rays and the covariance as known. With it, the 95 % interval holds 95 %
# of the true values on varied synthetic models.
SD_INFLATION = 1.25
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
class Posterior:
    """The Gaussian posterior about the model `slowness`, linearised on that model's own rays.

    Nothing is computed until the sd or simulations are asked for.
    """

    linear: LinearisedSystem  # on the rays through `slowness`
    prior: Prior
    error_variance: Floats  # (rays,), in s²
    slowness: Floats  # (cells,), in s/m
    controls: Controls
    extra_unknowns: Floats  # those of the anisotropy, if any; see gaussian/elliptical.py

    def _kriging(self, workers: Workers) -> Kriging:
        return Kriging(self.prior, self.linear.matrix, self.error_variance, self.linear.known, workers)

    def sd(self, progress: Progress) -> tuple[Floats, Floats]:
        """The posterior sd of each cell's slowness (s/m), and of its log(Vh / Vv), which is empty unless kriged.

        The first is given by sd² = (inflated kriging sd)² + (the model's change over half a cell)², because an edge may
        lie half a cell from where it is drawn. It is zero in air and at exact known values.
        """
        with Workers(self.controls.threads, progress) as workers:
            kriged, extra_sd = np.split(self._kriging(workers).sd(self.controls.seed), [len(self.slowness)])

        problem = self.linear.problem
        model = np.where(problem.free, self.slowness, np.nan).reshape(problem.tracer.grid.shape)
        slopes = (np.nan_to_num(np.gradient(model, axis=axis)) for axis in range(model.ndim) if model.shape[axis] > 1)
        edge_variance = np.ravel(sum((slope / 2) ** 2 for slope in slopes))
        sd = np.where(problem.free & (kriged > 0), np.sqrt((SD_INFLATION * kriged) ** 2 + edge_variance), 0)
        return sd, SD_INFLATION * extra_sd[:-1] / problem.uniform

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
        residual = linear.data - linear.matrix @ np.append(self.slowness - linear.mean, self.extra_unknowns)
        changes = np.array([linear.matrix @ field for field in fields], np.float32)

        fields, extra_errors = np.split(fields, [len(free)], axis=1)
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
