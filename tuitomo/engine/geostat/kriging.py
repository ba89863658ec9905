"""Cokriging of a field from its integrals along rays (bh_tomo user's guide, eqs. 2.26 to 2.31 and 2.35).

Everything here is a contrast: the mean has been taken from the field, the data and the known values.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from tuitomo.engine.geostat.condensed import Condensed
from tuitomo.engine.geostat.lanczos import Lanczos
from tuitomo.engine.geostat.system import Prior, System
from tuitomo.engine.threads import Workers
from tuitomo.survey.arrays import Floats, Ints

BLOCK = 128
DEPENDENT = 1e-12  # of the variance: under a smooth covariance, exact values can follow from their neighbours
SOLVED = 0.01  # the RMS residual of a solution, in sds of the data
SETTLED = 0.008  # the share of the variance that one more block may remove


@dataclass(frozen=True)
class Known:
    """Each cell appears once. A variance of 0 makes a value exact."""

    cells: Ints
    values: Floats
    variance: Floats


class Conditioned:
    """The prior once the known values are taken in. Kriging in these two steps equals the guide's joint system."""

    def __init__(self, prior: Prior, known: Known) -> None:
        self._prior = prior
        self._known = known
        self._size = len(prior.variance)
        among = np.diag(known.variance * 1.0)
        for part in batches(len(among)):
            among[:, part] += prior.apply(self._spread(np.eye(len(among))[:, part]))[known.cells]
        values, vectors = np.linalg.eigh(among)
        kept = values > DEPENDENT * prior.variance.max() * len(among)
        self._root = (vectors[:, kept] / np.sqrt(values[kept])).T  # of its inverse

    def _spread(self, values: Floats) -> Floats:
        fields = np.zeros((self._size, values.shape[1]))
        fields[self._known.cells] = values
        return fields

    def krige(self, values: Floats) -> Floats:
        """A field from each column of values at the known cells."""
        return self._prior.apply(self._spread(self._root.T @ (self._root @ values)))

    def apply(self, fields: Floats) -> Floats:
        whole = self._prior.apply(fields)
        return whole - self.krige(whole[self._known.cells])

    @property
    def variance(self) -> Floats:
        parts = (self._prior.apply(self._spread(self._root[part].T)) for part in batches(len(self._root)))
        return np.asarray(self._prior.variance - sum(np.sum(part**2, axis=1) for part in parts))


class Kriging:
    """For the ray `matrix`, data with these error variances, and what is `known`."""

    def __init__(self, prior: Prior, matrix: csr_array, error_variance: Floats, known: Known, workers: Workers) -> None:
        self._known = known
        self._matrix = matrix
        self._progress = workers.progress
        self._conditioned = Conditioned(prior, known) if len(known.cells) else None
        self._system = System(matrix, error_variance, self._conditioned or prior, workers)

    @cached_property
    def _for_blocks(self) -> System:
        return Condensed(self._system) if Condensed.suits(self._system) else self._system

    def _weigh(self, system: System, data: Floats, values: Floats, tolerance: float) -> Floats:
        """A field from each column of data, with its column of known values."""
        fields = self._conditioned.krige(values) if self._conditioned else np.zeros((self._matrix.shape[1], 1))
        left = system.condense((data - self._matrix @ fields) / self._system.sd[:, None])
        return fields + system.signal(system.solve(left, tolerance))[1]

    def estimate(self, data: Floats, tolerance: float = SOLVED) -> Floats:
        return self._weigh(self._system, data[:, None], self._known.values[:, None], tolerance)[:, 0]

    def sd(self, seed: int, settled: float = SETTLED) -> Floats:
        """The variance falls with each block of directions in the data, so one that stops early is never too small."""
        system = self._for_blocks
        random = np.random.default_rng(seed)
        variance = system.prior.variance
        start = random.standard_normal((len(system.sd), min(BLOCK, len(system.sd))))
        run = Lanczos(system.signal, start)
        free = np.ones(len(variance), bool)
        free[self._known.cells[self._known.variance == 0]] = False
        while run.extend():
            variance = variance - (removed := np.sum(run.image**2, axis=1))
            if (share := float(np.quantile(removed / np.maximum(variance, 1e-300) * free, 0.75))) < settled:
                break
            self._progress.report("Finding the sd", min(max(settled / share, 0) ** 0.5, 1) if share else 1)
        return np.asarray(np.sqrt(np.maximum(variance, 0)) * free)

    def errors(self, draw: Callable[[np.random.Generator], Floats], count: int, seed: int, first: int = 0) -> Floats:
        """(count, cells): what each conditional simulation from the `first` on adds to the estimate, in float32.

        Each has its own random stream, so the first ones do not change when more are asked for.
        """
        system = self._system
        known = self._known
        errors = np.empty((count, self._matrix.shape[1]), np.float32)
        for part in batches(count):
            self._progress.report(f"Simulating {part.start + 1} to {part.stop} of {count}", part.start / count)
            streams = [np.random.default_rng([seed, first + number]) for number in range(part.start, part.stop)]
            fields = np.column_stack(system.workers.map(draw, streams))
            noise = np.column_stack([random.standard_normal(len(system.sd) + len(known.cells)) for random in streams])
            data = self._matrix @ fields + system.sd[:, None] * noise[: len(system.sd)]
            values = fields[known.cells] + np.sqrt(known.variance)[:, None] * noise[len(system.sd) :]
            errors[part] = (fields - self._weigh(self._for_blocks, data, values, SOLVED)).T
        return errors


def batches(count: int) -> list[slice]:
    return [slice(first, min(first + BLOCK, count)) for first in range(0, count, BLOCK)]
