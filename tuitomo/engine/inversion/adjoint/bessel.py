"""The Bessel smoothing filter (Trinh and others 2017): the output s solves s - Lx² ∂x² s - Lz² ∂z² s = g."""

import numpy as np
from scipy.fft import dctn, idctn

from tuitomo.survey.arrays import Floats
from tuitomo.survey.grid import Grid


class Bessel:
    """A Bessel filter on a 2D grid, with the smoothing lengths Lx and Lz in metres.

    No flux crosses the edges. So the filter is its own transpose, and each output is a weighted mean of the inputs.
    `shrinkage` is the factor by which it lowers the sd of white noise.
    """

    def __init__(self, grid: Grid, x_length: float, z_length: float) -> None:
        x, z = (2 * np.sin(np.pi / 2 * np.arange(count) / count) for count in grid.shape)
        self._gains = 1 / (1 + (x[:, None] * x_length / grid.dx) ** 2 + (z * z_length / grid.dz) ** 2)
        self.shrinkage = float(np.sqrt(np.mean(self._gains**2)))

    def __call__(self, values: Floats) -> Floats:
        """Smooth a field of one value for each cell, and return it flattened."""
        return np.ravel(idctn(dctn(values.reshape(self._gains.shape), norm="ortho") * self._gains, norm="ortho"))
