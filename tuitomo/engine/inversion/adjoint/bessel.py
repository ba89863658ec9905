"""The Bessel smoothing filter (Trinh and others 2017): the output s solves s - ∂x Lx² ∂x s - ∂z Lz² ∂z s = g."""

import numpy as np
from scipy import sparse
from scipy.fft import dctn, idctn
from scipy.sparse.linalg import splu

from tuitomo.survey.arrays import Floats
from tuitomo.survey.grid import Grid


class Bessel:
    """A Bessel filter on a 2D grid, with the smoothing lengths Lx and Lz in metres.

    `widening`, in the grid's shape, multiplies both lengths from place to place. No flux crosses the edges. So the
    filter is its own transpose, and each output is a weighted mean of the inputs. `shrinkage` is the factor by which
    it lowers the sd of white noise where it is not widened.
    """

    def __init__(self, grid: Grid, x_length: float, z_length: float, widening: Floats | None = None) -> None:
        x, z = (2 * np.sin(np.pi / 2 * np.arange(count) / count) for count in grid.shape)
        self._gains = 1 / (1 + (x[:, None] * x_length / grid.dx) ** 2 + (z * z_length / grid.dz) ** 2)
        self.shrinkage = float(np.sqrt(np.mean(self._gains**2)))
        self._factors = None if widening is None else splu(_operator(grid, x_length, z_length, widening))

    def __call__(self, values: Floats) -> Floats:
        """Smooth a field of one value for each cell, and return it flattened."""
        if self._factors:
            return np.asarray(self._factors.solve(np.ravel(values)))
        return np.ravel(idctn(dctn(values.reshape(self._gains.shape), norm="ortho") * self._gains, norm="ortho"))


def _operator(grid: Grid, x_length: float, z_length: float, widening: Floats) -> sparse.csc_array:
    """The matrix of the filter's equation, which cosines no longer diagonalise once its lengths vary."""
    x_slopes, z_slopes = (sparse.eye_array(n - 1, n, k=1) - sparse.eye_array(n - 1, n) for n in grid.shape)
    operator = sparse.eye_array(grid.size)
    for slopes, cells in (
        (sparse.kron(x_slopes, sparse.eye_array(grid.nz)), x_length / grid.dx),
        (sparse.kron(sparse.eye_array(grid.nx), z_slopes), z_length / grid.dz),
    ):
        between_cells = abs(slopes) @ widening.ravel() / 2
        operator = operator + slopes.T @ sparse.diags_array((cells * between_cells) ** 2) @ slopes
    return sparse.csc_array(operator)


def widening_near(grid: Grid, sources: Floats, factor: float) -> Floats:
    """A `widening` that is `factor` at the (n, 2) sources, and falls to 1 within about twice their spacing."""
    from scipy.spatial import KDTree  # slow to import

    tree = KDTree(sources)
    spacing = float(np.median(tree.query(sources, [2])[0])) if len(sources) > 1 else 0.0
    distance = tree.query(grid.centres)[0].reshape(grid.shape)
    return np.asarray(1 + (factor - 1) * np.exp(-0.5 * (distance / max(spacing, 2 * max(grid.steps))) ** 2))
