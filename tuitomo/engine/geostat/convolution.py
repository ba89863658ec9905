"""A stationary covariance on a grid, applied as a convolution and never stored as a matrix."""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np
from scipy import fft

from tuitomo.engine.geostat.structures import covariance_at
from tuitomo.survey.arrays import Floats
from tuitomo.survey.covariance import Covariance
from tuitomo.survey.grid import Grid

LARGEST_TORUS = 2**21  # cells
NEGLIGIBLE = 1e-3  # of the variance

Shape = tuple[int, ...]


class Stationary:
    """C, the covariance of the cells' centres. Fields are the columns of a (cells, count) array.

    On a torus twice the grid's size no lag wraps round, so the product is exact for any range.
    """

    def __init__(self, grid: Grid, covariance: Covariance) -> None:
        self.grid = grid
        self._covariance = covariance
        self._torus = tuple(fft.next_fast_len(2 * count - 1, True) for count in grid.shape)
        self._kernel = self._on_torus(self._torus)
        self._spectrum = fft.rfftn(self._kernel).real

    def _lags(self, torus: Shape) -> list[Floats]:
        """In cells."""
        return list(np.meshgrid(*(np.round(fft.fftfreq(n) * n) for n in torus), indexing="ij", sparse=True))

    def _on_torus(self, torus: Shape) -> Floats:
        lags = [lag * step for lag, step in zip(self._lags(torus), self.grid.steps, strict=True)]
        return covariance_at(self._covariance, lags, self.grid.sides.tolist())

    @property
    def variance(self) -> Floats:
        return np.full(self.grid.size, self._kernel.flat[0])

    def apply(self, fields: Floats) -> Floats:
        """The rows that are only padding are not transformed."""
        last = len(self._torus) - 1
        waves = fft.rfft(fields.reshape(*self.grid.shape, -1), self._torus[last], axis=last)
        for axis in reversed(range(last)):
            waves = fft.fft(waves, self._torus[axis], axis=axis, overwrite_x=True)
        waves *= self._spectrum[..., None]
        return self._back(waves, self._torus).reshape(fields.shape)

    def _back(self, waves: Floats, torus: Shape) -> Floats:
        """From a spectrum on the torus to the grid's corner of it."""
        for axis, count in enumerate(self.grid.shape):
            inverse = fft.irfft if axis == len(torus) - 1 else fft.ifft
            waves = inverse(waves, torus[axis], axis=axis, overwrite_x=True)[(slice(None),) * axis + (slice(count),)]
        return np.asarray(waves)

    @cached_property
    def _root(self) -> tuple[Shape, Floats, float]:
        """A torus on which the covariance has a square root; its spectrum; and the share of variance that is in error.

        The torus grows, along the axis where it cuts most off the covariance, until the spectrum is positive.
        """
        torus = self._torus
        kernel = self._kernel
        while True:
            tapers = list(map(_taper, lags := self._lags(torus), self.grid.shape))
            spectrum = fft.rfftn(kernel * math.prod(tapers)).real
            error = float(fft.irfftn(np.maximum(-spectrum, 0), torus).flat[0] / kernel.flat[0])
            if error < NEGLIGIBLE or 1.5 * math.prod(torus) > LARGEST_TORUS:
                return torus, np.sqrt(np.maximum(spectrum, 0)), error
            cuts = (np.where(abs(at) == abs(at).max(), 1, 1 - taper) for at, taper in zip(lags, tapers, strict=True))
            axis = int(np.argmax([np.abs(kernel * cut).max() for cut in cuts]))
            torus = (*torus[:axis], fft.next_fast_len(int(1.5 * torus[axis]) + 1, True), *torus[axis + 1 :])
            kernel = self._on_torus(torus)

    @property
    def sampling_error(self) -> float:
        return self._root[2]

    def sampler(self) -> Callable[[np.random.Generator], Floats]:
        """Draws one field of zero mean, as a moving average of white noise: FFT-MA (Le Ravalec and others 2000)."""
        torus, root, _ = self._root
        return lambda random: np.ravel(self._back(fft.rfftn(random.standard_normal(torus)) * root, torus))


def _taper(lags: Floats, cells: int) -> Floats:
    """1 at every lag within the grid, and then falling smoothly, so that the torus has no seam."""
    room = max(lags.size / 2 - cells, 1)
    share = np.clip((np.abs(lags) - cells) / room, 0, 1)
    return np.asarray(1 - share**3 * (10 - 15 * share + 6 * share**2))
