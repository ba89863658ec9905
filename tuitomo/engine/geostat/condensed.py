"""Many more rays than cells, condensed to no more rows than there are cells.

Kriging sees the rays only through Gᵀ G and Gᵀ d. So the Cholesky factor U of the first can stand for G, with the y of
Uᵀ y = Gᵀ d for the data. The Lanczos basis, which takes most of the time and memory, then stops growing with the rays.
"""

import numpy as np
from scipy.linalg import lapack, solve_triangular
from scipy.sparse import csr_array

from tuitomo.engine.geostat.system import Prior, System
from tuitomo.survey.arrays import Floats

# rays for each cell; and cells, whose dense matrix takes 1.2 GB
WORTH_IT = 3
MOST_CELLS = 12_000
COLUMNS = 500  # of Gᵀ G, that are made together


class Condensed(System):
    """Its data have an sd of 1."""

    def __init__(self, whole: System) -> None:
        cells = whole.matrix.shape[1]
        self._whole = whole
        normal = np.zeros((cells, cells), order="F")
        by_cell = csr_array(whole.matrix.T)

        def fill(first: int) -> None:
            normal[:, first : first + COLUMNS] = (by_cell[first : first + COLUMNS] @ whole.matrix).toarray().T

        whole.workers.map(fill, range(0, cells, COLUMNS))
        factor, pivots, rank, _ = lapack.dpstrf(normal, overwrite_a=True)
        for column in range(cells):  # what lies below the diagonal is left over
            factor[column + 1 :, column] = 0
        self._factor = factor
        self._order = pivots - 1
        self._rank = rank
        self.sd = np.ones(rank)
        self.prior = whole.prior
        self.workers = whole.workers

    @staticmethod
    def suits(whole: System) -> bool:
        rays, cells = whole.matrix.shape
        return bool(rays > WORTH_IT * cells and cells <= MOST_CELLS)

    def condense(self, data: Floats) -> Floats:
        rank = self._rank
        return np.asarray(
            solve_triangular(self._factor[:rank, :rank], (self._whole.matrix.T @ data)[self._order[:rank]], "T")
        )

    def signal(self, block: Floats, prior: Prior | None = None) -> tuple[Floats, Floats]:
        factor = self._factor[: self._rank]
        spread = np.empty((len(self._order), block.shape[1]))
        spread[self._order] = factor.T @ block
        fields = np.hstack(self.workers.map((prior or self.prior).apply, self.parts(spread)))
        return factor @ fields[self._order], fields
