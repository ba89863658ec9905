"""The covariance of the data, G C Gᵀ + R (bh_tomo user's guide, eq. 2.24), as an operator.

G is the ray matrix, C the prior covariance of the cells, and R the diagonal covariance of the errors.
"""

from collections.abc import Callable
from typing import Protocol

import numpy as np
from scipy.sparse import csr_array, diags_array

from tuitomo.engine.geostat.lanczos import Lanczos
from tuitomo.engine.threads import Workers
from tuitomo.survey.arrays import Floats

MAX_COLUMNS_PER_TASK = 16  # that are convolved together: more would not stay in the processor's cache
MIN_THREADED_VALUES = 20_000  # values in a block, below which threads cost more than they save
TOLERANCE_SDS = 0.03  # the RMS residual to which a system is solved, in sds of the data. It is far below the noise

Draw = Callable[[np.random.Generator], Floats]


class Gaussian(Protocol):
    """A Gaussian of zero mean, known by the products of its covariance C and by draws from it."""

    def apply(self, fields: Floats) -> Floats:
        """C times each column of `fields`, which is (unknowns, count)."""

    def sampler(self) -> Draw:
        """A function that draws one vector of the unknowns."""


class System:
    """The kriging system, whitened: the data and the rows of G are divided by the `sd` of their errors.

    The covariance of the data is then K = I + G C Gᵀ, and `matrix` is that whitened G. A block is a (rays, count) array
    whose columns are vectors of whitened data.
    """

    def __init__(self, matrix: csr_array, error_variance: Floats, prior: Gaussian, workers: Workers) -> None:
        self.sd = np.sqrt(error_variance)
        self.prior = prior
        self.workers = workers
        self.matrix = csr_array(diags_array(1 / self.sd) @ matrix)

    def signal(self, block: Floats, prior: Gaussian | None = None) -> tuple[Floats, Floats]:
        """The products G C Gᵀ and C Gᵀ with a block: (rays, count) and (cells, count). `prior` overrides C."""

        def products(part: Floats) -> tuple[Floats, Floats]:
            fields = (prior or self.prior).apply(self.matrix.T @ part)
            return self.matrix @ fields, fields

        if block.shape[1] * self.matrix.shape[1] < MIN_THREADED_VALUES:
            return products(block)
        data, fields = zip(*self.workers.map(products, self.parts(block)), strict=True)
        return np.hstack(data), np.hstack(fields)

    def parts(self, block: Floats) -> list[Floats]:
        """Split a block by columns into parts that fit the cache, with one for each thread if there are enough."""
        columns = block.shape[1]
        return np.array_split(block, min(max(-(-columns // MAX_COLUMNS_PER_TASK), self.workers.count), columns), axis=1)

    def condense(self, data: Floats) -> Floats:
        """Whitened data as `solve` takes them, which here is unchanged. `Condensed` overrides this."""
        return data

    def converge(self, start: Floats, tolerance: float | Floats) -> Lanczos:
        """Run Lanczos on K x = `start` until each column's RMS residual is within `tolerance`, in sds of the data.

        The run ends sooner if its basis can grow no more.
        """
        run = Lanczos(lambda block: self.signal(block)[0], start)
        while run.extend() and (run.residuals > tolerance * np.sqrt(len(start))).any():
            self.workers.progress.check()
        return run

    def solve(self, block: Floats, tolerance: float = TOLERANCE_SDS) -> Floats:
        """K⁻¹ times the block, to an RMS residual of `tolerance` sds.

        A Lanczos run whose basis is full is restarted on its residual, for at most four runs in all.
        """
        solution = np.zeros_like(block)
        residual = block
        for _ in range(4):
            run = self.converge(residual, tolerance)
            solution += run.solution()
            if (run.residuals <= tolerance * np.sqrt(len(block))).all():
                break
            residual = block - solution - self.signal(solution)[0]
        return solution
