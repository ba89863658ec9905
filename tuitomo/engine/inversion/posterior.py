"""How far a kriged model can be trusted: its sd, and other models that fit as well."""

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

FASTEST = 0.1  # of the mean slowness: kriging is linear, and knows nothing of zero
WIDENING = 1.25  # kriging takes its rays and covariance as known; with this, 95 % hold on varied synthetic ground
POORLY_SAMPLED = 0.03  # of the variance


@dataclass(frozen=True)
class Simulated:
    """Slowness by (realisation, cell); each one's RMS misfit on the model's rays; and their gradual deformation."""

    slowness: Floats
    misfits: Floats
    deformed: Floats
    best: int  # the realisation whose residuals have the least absolute sum
    log_ratios: Floats  # (realisations, cells); no columns where the ratio was not kriged


@dataclass(frozen=True)
class Posterior:
    """About `slowness`, on its own rays."""

    linear: LinearisedSystem
    prior: Prior
    error_variance: Floats
    slowness: Floats
    controls: Controls
    further: Floats  # the unknowns of `elliptical`, if any

    def _kriging(self, workers: Workers) -> Kriging:
        return Kriging(self.prior, self.linear.matrix, self.error_variance, self.linear.known, workers)

    def sd(self, progress: Progress) -> tuple[Floats, Floats]:
        """Of each cell's slowness, and of its log ratio if that was kriged.

        An edge may lie half a cell from where it is drawn, which adds to the kriging sd.
        """
        with Workers(self.controls.threads, progress) as workers:
            kriged, further = np.split(self._kriging(workers).sd(self.controls.seed), [len(self.slowness)])
        problem = self.linear.problem
        ground = np.where(problem.free, self.slowness, np.nan).reshape(problem.tracer.grid.shape)
        slopes = (
            np.nan_to_num(np.gradient(ground, axis=axis)) for axis in range(ground.ndim) if ground.shape[axis] > 1
        )
        edges = np.ravel(sum((slope / 2) ** 2 for slope in slopes))
        sd = np.where(problem.free & (kriged > 0), np.sqrt((WIDENING * kriged) ** 2 + edges), 0)
        return sd, WIDENING * further[:-1] / problem.uniform

    def errors(self, part: slice, progress: Progress) -> Floats:
        """What these simulations add to the model. `batches` of them give the same wherever they are made."""
        assert isinstance(self.prior, Sampled)
        if (error := self.prior.sampling_error) > POORLY_SAMPLED:
            progress.warn(f"The ranges are too long to simulate well: {error:.0%} of the variance is misplaced.")
        with Workers(self.controls.threads, progress) as workers:
            count = part.stop - part.start
            return self._kriging(workers).errors(self.prior.sampler(), count, self.controls.seed, part.start)

    def simulated(self, fields: Floats) -> Simulated:
        """From all the `errors`, which it overwrites."""
        linear = self.linear
        free = self.linear.problem.free
        sd = np.sqrt(self.error_variance)
        residual = linear.data - linear.matrix @ np.append(self.slowness - linear.mean, self.further)
        changes = np.array([linear.matrix @ field for field in fields], np.float32)
        fields, further = np.split(fields, [len(free)], axis=1)
        fields *= free
        log_ratios = ((further + self.further)[:, :-1] / linear.problem.uniform).astype(np.float32)
        deformed = self.slowness + deform(residual / sd, changes / sd) @ fields
        limits = max(self.controls.bounds[0], FASTEST * linear.mean), self.controls.bounds[1]
        for field in fields:
            field[:] = np.where(free, np.clip(self.slowness + field, *limits), self.slowness)
        misfits = np.sqrt(np.mean((residual - changes) ** 2, axis=1))
        best = int(np.argmin(np.abs((residual - changes) / sd).sum(axis=1)))
        return Simulated(fields, misfits, np.where(free, np.clip(deformed, *limits), self.slowness), best, log_ratios)
