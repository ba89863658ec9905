"""The V-V plot (Asli and others 2000): the variogram of pairs of times, as modelled against as observed."""

from collections.abc import Callable, Mapping

import numpy as np
from scipy.linalg import orth
from scipy.optimize import minimize
from scipy.sparse import csr_array

from tuitomo.engine.geostat.convolution import Stationary
from tuitomo.engine.geostat.parameters import ParameterSpace
from tuitomo.survey.arrays import Floats, rms
from tuitomo.survey.covariance import MODEL_NUGGET, Covariance
from tuitomo.survey.grid import Grid
from tuitomo.survey.progress import Progress

# The plot uses no more rays and cells than these, so that it can be redrawn at each key press.
MAX_RAYS = 500
MAX_CELLS = 2500

MAX_TRIALS_PER_PARAMETER = 100  # evaluations of the misfit, which bound the time that the simplex takes


class Pairs:
    """The observed and modelled covariances of every pair of rays, among all rays or a seeded choice of them.

    `data` are the times less those of the mean slowness, in seconds. `by_ratio` has their derivatives by each cell's
    log(Vh / Vv), for a covariance with structures of that. `fitted` has the (rays, n) shapes of any errors that were
    fitted and taken from the data. `rays` are the indices chosen, and `observed` is the product of the data of each
    pair, (rays, rays) in s².
    """

    def __init__(
        self,
        grid: Grid,
        matrix: csr_array,
        data: Floats,
        seed: int,
        by_ratio: csr_array | None = None,
        fitted: Floats | None = None,
    ) -> None:
        self.rays = np.sort(np.random.default_rng(seed).permutation(len(data))[:MAX_RAYS])

        # Work on a coarser grid, with this many cells along each side of a coarse one.
        coarsening = int(np.ceil((grid.size / MAX_CELLS) ** (1 / len(grid.shape))))
        self._coarsening = coarsening
        self._grid = Grid.of(
            grid.corner, np.multiply(grid.steps, coarsening), (-(-count // coarsening) for count in grid.shape)
        )
        coarse = self._grid.cell_of(grid.centres)
        to_coarse = csr_array((np.ones(grid.size), (np.arange(grid.size), coarse)), shape=(grid.size, self._grid.size))
        self._matrix = csr_array(matrix[self.rays] @ to_coarse)
        self._by_ratio = None if by_ratio is None else csr_array(by_ratio[self.rays] @ to_coarse)

        # Taking out the mean slowness and the errors takes covariance with them, so the same is done to the model's.
        shapes = np.column_stack([self._matrix.sum(axis=1), *([] if fitted is None else fitted[self.rays].T)])
        self._taken_out = orth(shapes / np.maximum(np.linalg.norm(shapes, axis=0), 1e-300))
        centred = self._centred(data[self.rays, None])
        self.observed = centred @ centred.T

    def _centred(self, block: Floats) -> Floats:
        """The columns without their part that a uniform slowness and the fitted errors explain."""
        return np.asarray(block - self._taken_out @ (self._taken_out.T @ block))

    def modelled(self, covariance: Covariance, error_variance: Floats) -> Floats:
        """The covariance G C Gᵀ + R of the chosen rays, (rays, rays) in s², centred like `observed`.

        `error_variance` is the diagonal of R for all the rays, chosen or not.
        """
        nugget = {MODEL_NUGGET: covariance.model_nugget / self._coarsening ** len(self._grid.shape)}
        whole = self._data_covariance(self._matrix, covariance.with_parameters(nugget).of_slowness)
        if self._by_ratio is not None:
            whole += self._data_covariance(self._by_ratio, covariance.of_ratio)
        return self._centred(self._centred(whole + np.diag(error_variance[self.rays])).T)

    def _data_covariance(self, matrix: csr_array, covariance: Covariance) -> Floats:
        """The dense G C Gᵀ, for this `matrix` G on the coarse grid."""
        prior = Stationary(self._grid, covariance)
        parts = np.array_split(matrix.T.toarray(), -(-len(self.rays) // 32), axis=1)
        return np.hstack([matrix @ prior.apply(part) for part in parts])


def _binned(modelled: Floats, observed: Floats, size: int, fraction: float) -> Floats:
    """The means of `modelled` and of `observed`, (2, bins), in bins of `size` pairs from the least modelled up.

    Only the first `fraction` of the bins is kept. Bins are made smaller if there would be fewer than eight in all.
    """
    size = max(min(size, len(modelled) // 8), 1)
    bins = max(int(fraction * (len(modelled) // size)), 2)
    order = np.argsort(modelled)[: bins * size].reshape(bins, size)
    return np.array([modelled[order].mean(axis=1), observed[order].mean(axis=1)])


def covariances(modelled: Floats, observed: Floats, size: int, fraction: float) -> Floats:
    """The modelled and observed covariances, (2, bins), from the largest down (bh_tomo user's guide, 3.5).

    Each bin has `size` pairs, in the order of their modelled values, and the first `fraction` of the bins is kept.
    """
    upper = np.triu_indices(len(modelled))
    return -_binned(-modelled[upper], -observed[upper], size, fraction)


def variograms(modelled: Floats, observed: Floats, size: int, fraction: float) -> Floats:
    """The modelled and observed variograms, (2, bins): half the squared difference of two times, in s².

    Bins of `size` pairs run from the least modelled up, and the first `fraction` of them is kept. One survey's
    covariances are mostly chance, that of its few longest waves. Differences leave those out.
    """
    one, other = np.triu_indices(len(modelled), 1)
    halves = ((both[one, one] + both[other, other]) / 2 - both[one, other] for both in (modelled, observed))
    bins = _binned(next(halves), next(halves), size, fraction)
    return np.asarray(np.maximum(bins, 1e-9 * bins.max()))


def misfit(bins: Floats) -> float:
    """The RMS log distance of the binned variograms from the diagonal, over the sd of the observed logarithms.

    Without that division, a covariance that put the pairs in a random order would win.
    """
    modelled, observed = np.log(bins)
    return rms(modelled - observed) / max(float(np.std(observed)), 1e-3)


def simplex(
    binned: Callable[[Mapping[str, float]], Floats],
    search: ParameterSpace,
    start: Mapping[str, float],
    progress: Progress,
) -> dict[str, float]:
    """The parameters of least V-V misfit, by the simplex method (Nelder and Mead 1965).

    `binned` gives the variograms for a set of parameters. A small penalty keeps one that the plot hardly sees near
    `start`.
    """
    first = search.vector(start)
    trials = 0
    max_trials = MAX_TRIALS_PER_PARAMETER * len(first)

    def cost(vector: Floats) -> float:
        nonlocal trials
        trials += 1
        progress.report("Fitting the V-V plot", trials / max_trials)
        return misfit(binned(search.values(vector))) * (1 + 0.01 * float(np.sum((vector - first) ** 2)))

    steps = np.diag(np.where(first + 0.5 > search.high, -0.5, 0.5))
    options = {"initial_simplex": np.vstack([first, first + steps]), "xatol": 0.1, "fatol": 2e-3, "maxfev": max_trials}
    bounds = list(zip(search.low, search.high, strict=True))
    return search.values(minimize(cost, first, method="Nelder-Mead", bounds=bounds, options=options).x)
