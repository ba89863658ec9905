"""A kriging system with many more rays than cells, condensed to no more rows than there are cells.

Kriging sees the rays only through Gᵀ G and Gᵀ d. So the Cholesky factor U of the first can stand for G, with the y of
Uᵀ y = Gᵀ d for the data. The Lanczos basis, which takes most of the time and memory, then stops growing with the rays.
"""

import numpy as np
from scipy.linalg import lapack, solve_triangular
from scipy.sparse import csr_array

from tuitomo.engine.geostat.system import Gaussian, System
from tuitomo.survey.arrays import Floats

MIN_RAYS_PER_CELL = 3  # rays for each cell, above which condensing saves more than its factorisation costs
MAX_CELLS = 12_000  # the dense Gᵀ G of this many takes 1.2 GB
COLUMNS_PER_TASK = 500  # of Gᵀ G, which one thread computes at a time


class Condensed(System):
    """A system that kriges like `whole`, with a row for each rank of Gᵀ G. Its data have an sd of 1."""

    def __init__(self, whole: System) -> None:
        cells = whole.matrix.shape[1]
        self._whole = whole
        normal = np.zeros((cells, cells), order="F")
        by_cell = csr_array(whole.matrix.T)

        def fill(first: int) -> None:
            normal[:, first : first + COLUMNS_PER_TASK] = (
                (by_cell[first : first + COLUMNS_PER_TASK] @ whole.matrix).toarray().T
            )

        whole.workers.map(fill, range(0, cells, COLUMNS_PER_TASK))

        # The unknowns have different units, so each is scaled to a diagonal of 1 before any is judged negligible.
        scale = np.sqrt(normal.diagonal())
        scale[scale == 0] = 1
        normal /= scale
        normal /= scale[:, None]

        # Cholesky with pivoting, because Gᵀ G is singular wherever the rays do not resolve the cells.
        factor, pivots, rank, _ = lapack.dpstrf(normal, overwrite_a=True)
        for column in range(cells):  # what lies below the diagonal is left over
            factor[column + 1 :, column] = 0
        factor *= scale[pivots - 1]
        self._factor = factor
        self._order = pivots - 1
        self._rank = rank
        self.sd = np.ones(rank)
        self.prior = whole.prior
        self.workers = whole.workers

    @staticmethod
    def suits(whole: System) -> bool:
        """Whether the system has enough rays for each cell to gain by condensing, and few enough cells for memory."""
        rays, cells = whole.matrix.shape
        return bool(rays > MIN_RAYS_PER_CELL * cells and cells <= MAX_CELLS)

    def condense(self, data: Floats) -> Floats:
        """The condensed data y, (rank, count), of data d, (rays, count), that are already divided by their sd."""
        rank = self._rank
        back_projected = (self._whole.matrix.T @ data)[self._order[:rank]]
        return np.asarray(solve_triangular(self._factor[:rank, :rank], back_projected, "T"))

    def signal(self, block: Floats, prior: Gaussian | None = None) -> tuple[Floats, Floats]:
        """The products U C Uᵀ and C Uᵀ with a block, (rank, count). `prior` overrides the system's own C."""
        factor = self._factor[: self._rank]
        by_cells = np.empty((len(self._order), block.shape[1]))
        by_cells[self._order] = factor.T @ block
        fields = np.hstack(self.workers.map((prior or self.prior).apply, self.parts(by_cells)))
        return factor @ fields[self._order], fields
