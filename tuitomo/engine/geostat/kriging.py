"""Cokriging of a field from its integrals along rays (bh_tomo user's guide, eqs. 2.26 to 2.31 and 2.35).

This is simple kriging of contrasts. A known value of the field is one more datum, with a row that picks out its cell.
"""

import numpy as np
from scipy.sparse import csr_array

from tuitomo.engine.geostat.condensed import Condensed
from tuitomo.engine.geostat.system import Gaussian, System
from tuitomo.engine.threads import Workers
from tuitomo.survey.arrays import Floats

# The columns that are worked on together. More use the processor better, and take more memory.
BLOCK_SIZE = 128


class Kriging:
    """The kriging estimate and conditional simulations, for one prior and one set of data.

    `matrix` is G, (data, unknowns), and `error_variance` is the diagonal of R, (data,).
    """

    def __init__(self, prior: Gaussian, matrix: csr_array, error_variance: Floats, workers: Workers) -> None:
        self._system = System(matrix, error_variance, prior, workers)

    def estimate(self, data: Floats) -> Floats:
        """The posterior mean C Gᵀ (G C Gᵀ + R)⁻¹ d, (unknowns,), for `data` d. Several columns give as many."""
        system = self._system
        block = data.reshape(len(data), -1) / system.sd[:, None]
        return system.signal(system.solve(block))[1].reshape(-1, *data.shape[1:])

    def normal_equations(self, data: Floats, columns: Floats) -> tuple[Floats, Floats, Floats]:
        """Bᵀ K⁻¹ B and Bᵀ K⁻¹ d, for further unknowns θ in d = G x + B θ + e, with the field x integrated out.

        `columns` is B, (data, unknowns), and K is the covariance of G x + e. The third result is the `estimate` from d,
        and from each column of B, so that of x for any θ needs no further solve.
        """
        block = np.column_stack([data, columns]) / self._system.sd[:, None]
        solution = self._system.solve(block)
        products = block.T @ solution
        products = (products + products.T) / 2
        return products[1:, 1:], products[1:, 0], self._system.signal(solution)[1]

    def errors(self, part: slice, seed: int) -> Floats:
        """What the conditional simulations in `part` add to the estimate: (simulations, unknowns), float32.

        Each is a draw from the prior, less the kriging of that draw's own noisy data. Each has its own random stream,
        so the first ones do not change when more are asked for.
        """
        whole = self._system
        system = Condensed(whole) if Condensed.suits(whole) else whole
        draw = whole.prior.sampler()
        count = part.stop - part.start
        errors = np.empty((count, whole.matrix.shape[1]), np.float32)
        for batch in batches(count):
            whole.workers.progress.report(
                f"Simulating {batch.start + 1} to {batch.stop} of {count}", batch.start / count
            )
            streams = [np.random.default_rng([seed, part.start + number]) for number in range(batch.start, batch.stop)]
            fields = np.column_stack(whole.workers.map(draw, streams))
            data = whole.matrix @ fields + np.column_stack(
                [random.standard_normal(len(whole.sd)) for random in streams]
            )
            errors[batch] = (fields - system.signal(system.solve(system.condense(data)))[1]).T
        return errors

    def sd(self, seed: int) -> Floats:
        """The posterior sd of each unknown, from one block of simulations."""
        return np.asarray(np.sqrt(np.mean(self.errors(slice(0, BLOCK_SIZE), seed) ** 2, axis=0, dtype=float)))


def batches(count: int) -> list[slice]:
    """Slices that divide `count` items into the blocks that are worked on together."""
    return [slice(first, min(first + BLOCK_SIZE, count)) for first in range(0, count, BLOCK_SIZE)]
