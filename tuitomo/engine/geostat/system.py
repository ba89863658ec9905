"""The covariance of the data, G C Gᵀ + R (bh_tomo user's guide, eq. 2.24), as an operator."""

from collections.abc import Callable
from typing import Protocol, runtime_checkable

import numpy as np
from scipy.sparse import csr_array, diags_array

from tuitomo.engine.geostat.lanczos import Lanczos
from tuitomo.engine.threads import Workers
from tuitomo.survey.arrays import Floats

COLUMNS = 16  # that are convolved together: more would not stay in the processor's cache
WORTH_SHARING = 20_000  # values in a block, below which threads cost more than they save


class Prior(Protocol):
    """The covariance C of the cells. Fields are the columns of a (cells, count) array."""

    @property
    def variance(self) -> Floats: ...

    def apply(self, fields: Floats) -> Floats: ...


@runtime_checkable
class Sampled(Prior, Protocol):
    """One from which fields can be drawn, with this share of their variance in error."""

    @property
    def sampling_error(self) -> float: ...

    def sampler(self) -> Callable[[np.random.Generator], Floats]: ...


class System:
    """Data are divided by their sd, so that their covariance is K = I + G C Gᵀ with that G."""

    def __init__(self, matrix: csr_array, error_variance: Floats, prior: Prior, workers: Workers) -> None:
        self.sd = np.sqrt(error_variance)
        self.prior = prior
        self.workers = workers
        self.matrix = csr_array(diags_array(1 / self.sd) @ matrix)

    def signal(self, block: Floats, prior: Prior | None = None) -> tuple[Floats, Floats]:
        """G C Gᵀ and C Gᵀ, times the block."""

        def through(part: Floats) -> tuple[Floats, Floats]:
            fields = (prior or self.prior).apply(self.matrix.T @ part)
            return self.matrix @ fields, fields

        if block.shape[1] * self.matrix.shape[1] < WORTH_SHARING:
            return through(block)
        data, fields = zip(*self.workers.map(through, self.parts(block)), strict=True)
        return np.hstack(data), np.hstack(fields)

    def parts(self, block: Floats) -> list[Floats]:
        columns = block.shape[1]
        return np.array_split(block, min(max(-(-columns // COLUMNS), self.workers.count), columns), axis=1)

    def condense(self, data: Floats) -> Floats:
        """The data as `solve` takes them, once they are divided by their sd."""
        return data

    def converge(self, start: Floats, tolerance: float | Floats) -> Lanczos:
        """Run until each column's residual has an RMS within the tolerance, which is in sds of the data."""
        run = Lanczos(self.signal, start)
        while run.extend() and (run.residuals > tolerance * np.sqrt(len(start))).any():
            self.workers.progress.check()
        return run

    def solve(self, block: Floats, tolerance: float) -> Floats:
        """K⁻¹ times the block. A run whose basis is full is followed by another, on what it left."""
        solution = np.zeros_like(block)
        left = block
        for _ in range(4):
            run = self.converge(left, tolerance)
            solution += run.solution()
            if (run.residuals <= tolerance * np.sqrt(len(block))).all():
                break
            left = block - solution - self.signal(solution)[0]
        return solution
