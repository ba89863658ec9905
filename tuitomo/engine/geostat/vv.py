"""The V-V plot (Asli and others 2000): the variogram of pairs of times, as modelled and as observed."""

from collections.abc import Callable, Mapping

import numpy as np
from scipy.optimize import minimize
from scipy.sparse import csr_array

from tuitomo.engine.geostat.convolution import Stationary
from tuitomo.engine.geostat.parameters import ParameterSpace
from tuitomo.survey.arrays import Floats, rms
from tuitomo.survey.covariance import MODEL_NUGGET, Covariance
from tuitomo.survey.grid import Grid
from tuitomo.survey.progress import Progress

# so that the plot can follow each key
MOST_RAYS = 500
MOST_CELLS = 2500
MOST_TRIALS = 100  # for each parameter


class Pairs:
    """Every pair among the rays, or among a seeded choice of them. `data` are the times' contrasts.

    `by_ratio` is the times' slope in each cell's log ratio, for a covariance with structures of that.
    """

    def __init__(
        self, grid: Grid, matrix: csr_array, data: Floats, seed: int, by_ratio: csr_array | None = None
    ) -> None:
        self.rays = np.sort(np.random.default_rng(seed).permutation(len(data))[:MOST_RAYS])
        self._joined = joined = int(np.ceil((grid.size / MOST_CELLS) ** (1 / len(grid.shape))))  # along a coarse cell
        self._grid = Grid.of(
            grid.corner, np.multiply(grid.steps, joined), (-(-count // joined) for count in grid.shape)
        )
        coarse = self._grid.cell_of(grid.centres)
        joining = csr_array((np.ones(grid.size), (np.arange(grid.size), coarse)), shape=(grid.size, self._grid.size))
        self._matrix = csr_array(matrix[self.rays] @ joining)
        self._by_ratio = None if by_ratio is None else csr_array(by_ratio[self.rays] @ joining)
        # Taking out the mean slowness takes covariance with it, so the same is done to the model's.
        lengths = self._matrix.sum(axis=1)
        self._mean = lengths / max(float(np.linalg.norm(lengths)), 1e-300)
        centred = self._centred(data[self.rays, None])
        self.observed = centred @ centred.T

    def _centred(self, block: Floats) -> Floats:
        return np.asarray(block - np.outer(self._mean, self._mean @ block))

    def modelled(self, covariance: Covariance, error_variance: Floats) -> Floats:
        """G C Gᵀ + R for these rays."""
        nugget = {MODEL_NUGGET: covariance.model_nugget / self._joined ** len(self._grid.shape)}
        whole = self._through(self._matrix, covariance.with_parameters(nugget).of_slowness)
        if self._by_ratio is not None:
            whole += self._through(self._by_ratio, covariance.of_ratio)
        return self._centred(self._centred(whole + np.diag(error_variance[self.rays])).T)

    def _through(self, matrix: csr_array, covariance: Covariance) -> Floats:
        prior = Stationary(self._grid, covariance)
        parts = np.array_split(matrix.T.toarray(), -(-len(self.rays) // 32), axis=1)
        return np.hstack([matrix @ prior.apply(part) for part in parts])


def _binned(modelled: Floats, observed: Floats, size: int, fraction: float) -> Floats:
    """Two rows: the means of each in bins of `size`, from the least modelled up."""
    size = max(min(size, len(modelled) // 8), 1)
    bins = max(int(fraction * (len(modelled) // size)), 2)
    order = np.argsort(modelled)[: bins * size].reshape(bins, size)
    return np.array([modelled[order].mean(axis=1), observed[order].mean(axis=1)])


def covariances(modelled: Floats, observed: Floats, size: int, fraction: float) -> Floats:
    """In bins, from the largest modelled down (bh_tomo user's guide, 3.5)."""
    upper = np.triu_indices(len(modelled))
    return -_binned(-modelled[upper], -observed[upper], size, fraction)


def variograms(modelled: Floats, observed: Floats, size: int, fraction: float) -> Floats:
    """Half the squared difference of two times, in bins from the least modelled up.

    One survey's covariances are mostly chance, that of its few longest waves. Differences leave those out.
    """
    one, other = np.triu_indices(len(modelled), 1)
    halves = ((both[one, one] + both[other, other]) / 2 - both[one, other] for both in (modelled, observed))
    bins = _binned(next(halves), next(halves), size, fraction)
    return np.asarray(np.maximum(bins, 1e-9 * bins.max()))


def misfit(bins: Floats) -> float:
    """The variograms' log distance from the diagonal, over the observed one's spread: or a random order would win."""
    modelled, observed = np.log(bins)
    return rms(modelled - observed) / max(float(np.std(observed)), 1e-3)


def simplex(
    binned: Callable[[Mapping[str, float]], Floats],
    search: ParameterSpace,
    start: Mapping[str, float],
    progress: Progress,
) -> dict[str, float]:
    """The parameters of least misfit (Nelder and Mead 1965). One that the plot hardly sees stays near its start."""
    first = search.vector(start)
    trials = 0
    most = MOST_TRIALS * len(first)

    def cost(vector: Floats) -> float:
        nonlocal trials
        progress.report("Fitting the V-V plot", (trials := trials + 1) / most)
        return misfit(binned(search.values(vector))) * (1 + 0.01 * float(np.sum((vector - first) ** 2)))

    steps = np.diag(np.where(first + 0.5 > search.high, -0.5, 0.5))
    options = {"initial_simplex": np.vstack([first, first + steps]), "xatol": 0.1, "fatol": 2e-3, "maxfev": most}
    limits = list(zip(search.low, search.high, strict=True))
    return search.values(minimize(cost, first, method="Nelder-Mead", bounds=limits, options=options).x)
