"""Cokriging of a field from its integrals along rays (bh_tomo user's guide, eqs. 2.26 to 2.31 and 2.35).

This is simple kriging of contrasts: the mean has been taken from the field, the data and the known values.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from tuitomo.engine.geostat.condensed import Condensed
from tuitomo.engine.geostat.lanczos import Lanczos
from tuitomo.engine.geostat.system import Prior, Products, System
from tuitomo.engine.threads import Workers
from tuitomo.survey.arrays import Floats, Ints

# The columns that are worked on together. More use the processor better, and take more memory.
BLOCK_SIZE = 128
# Eigenvalues of the known values' covariance are dropped below this share of the variance, for each value. Under a
# smooth covariance, exact values can follow from their neighbours, which makes it singular.
MIN_EIGENVALUE_SHARE = 1e-12
# The RMS residual, in sds of the data, to which the kriging system is solved. It is far below the noise.
TOLERANCE_SDS = 0.01
# The sd has converged when a block removes less than this share of the variance in three cells out of four.
MAX_FINAL_VARIANCE_SHARE = 0.008


@dataclass(frozen=True)
class Known:
    """Known `values` of the field in some `cells`, none of them repeated. A `variance` of 0 makes a value exact."""

    cells: Ints
    values: Floats
    variance: Floats

    @classmethod
    def none(cls) -> "Known":
        """No known value."""
        return cls(np.zeros(0, int), np.zeros(0), np.zeros(0))

    @property
    def zeroed(self) -> "Known":
        """The same cells with values of zero, under which kriging gives its response to the data alone."""
        return Known(self.cells, 0 * self.values, self.variance)


class Conditioned:
    """The prior covariance conditioned on the known values.

    Kriging the known values first, and then the rays under this covariance, equals the guide's joint system.
    """

    def __init__(self, prior: Prior, known: Known) -> None:
        self._prior = prior
        self._known = known
        self._size = len(prior.variance)
        covariance = np.diag(known.variance * 1.0)
        for part in batches(len(covariance)):
            covariance[:, part] += prior.apply(self._on_grid(np.eye(len(covariance))[:, part]))[known.cells]
        values, vectors = np.linalg.eigh(covariance)
        kept = values > MIN_EIGENVALUE_SHARE * prior.variance[known.cells].max() * len(covariance)
        self._inverse_root = (vectors[:, kept] / np.sqrt(values[kept])).T  # its Gram matrix is the pseudo-inverse

    def _on_grid(self, values: Floats) -> Floats:
        """Fields, (cells, count), with these values in the known cells and zero elsewhere."""
        fields = np.zeros((self._size, values.shape[1]))
        fields[self._known.cells] = values
        return fields

    def krige(self, values: Floats) -> Floats:
        """Krige a field, (cells, count), from each column of `values` at the known cells, (known, count)."""
        return self._prior.apply(self._on_grid(self._inverse_root.T @ (self._inverse_root @ values)))

    def apply(self, fields: Floats) -> Floats:
        """The conditional covariance times each column of `fields`, which is (cells, count)."""
        whole = self._prior.apply(fields)
        return whole - self.krige(whole[self._known.cells])

    @property
    def variance(self) -> Floats:
        """Each cell's variance given the known values, (cells,)."""
        parts = (
            self._prior.apply(self._on_grid(self._inverse_root[part].T)) for part in batches(len(self._inverse_root))
        )
        return np.asarray(self._prior.variance - sum(np.sum(part**2, axis=1) for part in parts))


class Kriging:
    """The kriging estimate, its sd and conditional simulations, for one prior and one set of rays.

    `matrix` is the ray matrix G, (rays, cells), and `error_variance` is the diagonal of R, (rays,). Results are in the
    units of the field, which are s/m for slowness.
    """

    def __init__(
        self, prior: Products, matrix: csr_array, error_variance: Floats, known: Known, workers: Workers
    ) -> None:
        self._known = known
        self._matrix = matrix
        self._progress = workers.progress
        self._conditioned = None
        if len(known.cells):
            assert isinstance(prior, Prior)
            self._conditioned = Conditioned(prior, known)
        self._system = System(matrix, error_variance, self._conditioned or prior, workers)

    @cached_property
    def _for_blocks(self) -> System:
        """The system for many columns at once, which is condensed if that pays."""
        return Condensed(self._system) if Condensed.suits(self._system) else self._system

    def _krige_columns(self, system: System, data: Floats, values: Floats, tolerance: float) -> Floats:
        """Krige a field from each column of `data`, with its column of known `values`."""
        fields = self._conditioned.krige(values) if self._conditioned else np.zeros((self._matrix.shape[1], 1))
        residual = system.condense((data - self._matrix @ fields) / self._system.sd[:, None])
        return fields + system.signal(system.solve(residual, tolerance))[1]

    def estimate(self, data: Floats, tolerance: float = TOLERANCE_SDS) -> Floats:
        """The posterior mean C Gᵀ (G C Gᵀ + R)⁻¹ d, (cells,), for `data` d and conditioned on the known values.

        `tolerance` is the RMS residual to which the system is solved, in sds of the data.
        """
        return self._krige_columns(self._system, data[:, None], self._known.values[:, None], tolerance)[:, 0]

    def normal_equations(self, data: Floats, columns: Floats, tolerance: float) -> tuple[Floats, Floats]:
        """Bᵀ K⁻¹ B and Bᵀ K⁻¹ d, for further unknowns θ in d = G x + B θ + e, with the field x integrated out.

        `columns` is B, (rays, unknowns), and K is the covariance of G x + e given the known values.
        """
        if self._conditioned:
            data = data - self._matrix @ self._conditioned.krige(self._known.values[:, None])[:, 0]
        block = np.column_stack([data, columns]) / self._system.sd[:, None]
        products = block.T @ self._system.solve(block, tolerance)
        products = (products + products.T) / 2
        return products[1:, 1:], products[1:, 0]

    def sd(self, seed: int, settled: float = MAX_FINAL_VARIANCE_SHARE) -> Floats:
        """The kriging sd of each cell, (cells,), which is zero at exact known values.

        The variance starts as the prior's, and falls with each Lanczos block of directions in the data. So an sd that
        stops early is never too small. It stops when a block removes less than the share `settled` in three cells out
        of four.
        """
        system = self._for_blocks
        random = np.random.default_rng(seed)
        assert isinstance(system.prior, Prior)
        variance = system.prior.variance
        start = random.standard_normal((len(system.sd), min(BLOCK_SIZE, len(system.sd))))
        run = Lanczos(system.signal, start)
        free = np.ones(len(variance), bool)
        free[self._known.cells[self._known.variance == 0]] = False

        while run.extend():
            removed = np.sum(run.image**2, axis=1)
            variance = variance - removed
            share = float(np.quantile(removed / np.maximum(variance, 1e-300) * free, 0.75))
            if share < settled:
                break
            self._progress.report("Finding the sd", min(max(settled / share, 0) ** 0.5, 1) if share else 1)
        return np.asarray(np.sqrt(np.maximum(variance, 0)) * free)

    def errors(self, draw: Callable[[np.random.Generator], Floats], count: int, seed: int, first: int = 0) -> Floats:
        """What `count` conditional simulations, from number `first` on, add to the estimate: (count, cells), float32.

        Each is a field from `draw`, less the kriging of that field's own noisy data. Each has its own random stream, so
        the first ones do not change when more are asked for.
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
            errors[part] = (fields - self._krige_columns(self._for_blocks, data, values, TOLERANCE_SDS)).T
        return errors


def batches(count: int) -> list[slice]:
    """Slices that divide `count` items into the blocks that are worked on together."""
    return [slice(first, min(first + BLOCK_SIZE, count)) for first in range(0, count, BLOCK_SIZE)]
