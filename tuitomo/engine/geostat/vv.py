"""The V-V plot (Asli and others 2000): covariances of pairs of times, as modelled and as observed."""

from collections.abc import Callable, Mapping

import numpy as np
from scipy.optimize import minimize
from scipy.sparse import csr_array

from tuitomo.engine.geostat.convolution import Stationary
from tuitomo.engine.geostat.search import Search
from tuitomo.survey.arrays import Floats
from tuitomo.survey.covariance import Covariance
from tuitomo.survey.grid import Grid
from tuitomo.survey.progress import Progress

MOST_RAYS, MOST_CELLS = 500, 2500  # so that the plot can follow each key; it shows only long waves anyway
MOST_TRIALS = 100  # for each parameter


class Pairs:
    """Every pair among the rays, or among a seeded choice of them. `data` are the times' contrasts."""

    def __init__(self, grid: Grid, matrix: csr_array, data: Floats, seed: int) -> None:
        self.rays = np.sort(np.random.default_rng(seed).permutation(len(data))[:MOST_RAYS])
        self._joined = joined = int(np.ceil(np.sqrt(grid.size / MOST_CELLS)))  # cells along each side of a coarse one
        nx, nz = -(-grid.nx // joined), -(-grid.nz // joined)
        self._grid = Grid(grid.x0, grid.z0, joined * grid.dx, joined * grid.dz, nx, nz)
        coarse = self._grid.cell_of(grid.centres)
        joining = csr_array((np.ones(grid.size), (np.arange(grid.size), coarse)), shape=(grid.size, self._grid.size))
        self._matrix = csr_array(matrix[self.rays] @ joining)
        self._columns, self._upper = self._matrix.T.toarray(), np.triu_indices(len(self.rays))
        # Taking out the mean slowness takes covariance with it, so the same is done to the model's.
        lengths = self._matrix.sum(axis=1)
        self._mean = lengths / max(float(np.linalg.norm(lengths)), 1e-300)
        centred = self._centred(data[self.rays, None])
        self._observed = (centred @ centred.T)[self._upper]

    def _centred(self, block: Floats) -> Floats:
        return np.asarray(block - np.outer(self._mean, self._mean @ block))

    def binned(self, covariance: Covariance, error_variance: Floats, size: int, fraction: float) -> Floats:
        """Two rows, modelled and observed: the means in bins of `size` pairs, from the largest modelled down."""
        nugget = {"model-nugget": covariance.model_nugget / self._joined**2}
        prior = Stationary(self._grid, covariance.with_parameters(nugget))
        parts = np.array_split(self._columns, -(-len(self.rays) // 32), axis=1)
        modelled = np.hstack([self._matrix @ prior.apply(part) for part in parts]) + np.diag(error_variance[self.rays])
        modelled = self._centred(self._centred(modelled).T)[self._upper]
        size = max(min(size, len(modelled) // 8), 1)
        bins = max(round(fraction * (len(modelled) // size)), 2)
        order = np.argsort(-modelled)[: bins * size].reshape(bins, size)
        return np.array([modelled[order].mean(axis=1), self._observed[order].mean(axis=1)])


def misfit(bins: Floats) -> float:
    """The distance from the diagonal, over the size of what is observed: or sorting pairs at random would win."""
    return float(np.linalg.norm(bins[0] - bins[1]) / max(float(np.linalg.norm(bins[1])), 1e-300))


def simplex(
    binned: Callable[[Mapping[str, float]], Floats], search: Search, start: Mapping[str, float], progress: Progress
) -> dict[str, float]:
    """The parameters of least misfit (Nelder and Mead 1965). One that the plot hardly sees stays near its start."""
    first, trials = search.vector(start), 0
    most = MOST_TRIALS * len(first)

    def cost(vector: Floats) -> float:
        nonlocal trials
        progress.report("Fitting the V-V plot", (trials := trials + 1) / most)
        return misfit(binned(search.values(vector))) * (1 + 0.01 * float(np.sum((vector - first) ** 2)))

    steps = np.diag(np.where(first + 0.5 > search.high, -0.5, 0.5))
    options = {"initial_simplex": np.vstack([first, first + steps]), "xatol": 0.1, "fatol": 2e-3, "maxfev": most}
    limits = list(zip(search.low, search.high, strict=True))
    return search.values(minimize(cost, first, method="Nelder-Mead", bounds=limits, options=options).x)
