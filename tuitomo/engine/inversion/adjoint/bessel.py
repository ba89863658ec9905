"""The Bessel filter (Trinh and others 2017): s solves s - Lx² ∂x² s - Lz² ∂z² s = g."""

import numpy as np
from scipy.fft import dctn, idctn

from tuitomo.survey.arrays import Floats
from tuitomo.survey.grid import Grid


class Bessel:
    """With no flow through the edges. So it is its own transpose, and each value is a weighted mean of those given."""

    def __init__(self, grid: Grid, across: float, down: float) -> None:
        x, z = (2 * np.sin(np.pi / 2 * np.arange(count) / count) for count in grid.shape)
        self._gains = 1 / (1 + (x[:, None] * across / grid.dx) ** 2 + (z * down / grid.dz) ** 2)
        self.shrinkage = float(np.sqrt(np.mean(self._gains**2)))  # of the sd of white noise

    def __call__(self, values: Floats) -> Floats:
        return np.ravel(idctn(dctn(values.reshape(self._gains.shape), norm="ortho") * self._gains, norm="ortho"))
