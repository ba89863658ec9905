"""A stationary covariance on a grid, applied by FFT convolution and never stored as a matrix."""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np
from scipy import fft

from tuitomo.engine.geostat.structures import covariance_at
from tuitomo.survey.arrays import Floats
from tuitomo.survey.covariance import Covariance
from tuitomo.survey.grid import Grid

MAX_TORUS_CELLS = 2**21  # limits the time and the memory that one simulated field takes
NEGLIGIBLE_SAMPLING_ERROR = 1e-3  # the torus stops growing once less than this share of the variance is misplaced

Shape = tuple[int, ...]


class Stationary:
    """The covariance C between the cells' centres, as an operator that can also draw random fields.

    The grid is embedded in a periodic one, the torus (circulant embedding). At twice the grid's size no lag wraps
    round, so the product with C is exact for any range.
    """

    def __init__(self, grid: Grid, covariance: Covariance) -> None:
        self.grid = grid
        self._covariance = covariance
        self._torus = tuple(fft.next_fast_len(2 * count - 1, True) for count in grid.shape)
        self._kernel = self._on_torus(self._torus)
        self._spectrum = fft.rfftn(self._kernel).real

    def _lags(self, torus: Shape) -> list[Floats]:
        """The signed lags along each axis of the torus, in cells. They broadcast to its shape."""
        return list(np.meshgrid(*(np.round(fft.fftfreq(n) * n) for n in torus), indexing="ij", sparse=True))

    def _on_torus(self, torus: Shape) -> Floats:
        """The covariance at every lag of the torus, which is the kernel of the convolution."""
        lags = [lag * step for lag, step in zip(self._lags(torus), self.grid.steps, strict=True)]
        return covariance_at(self._covariance, lags, self.grid.sides.tolist())

    def apply(self, fields: Floats) -> Floats:
        """C times each column of `fields`, which is (cells, count). Rows that are only padding are not transformed."""
        last = len(self._torus) - 1
        spectra = fft.rfft(fields.reshape(*self.grid.shape, -1), self._torus[last], axis=last)
        for axis in reversed(range(last)):
            spectra = fft.fft(spectra, self._torus[axis], axis=axis, overwrite_x=True)
        spectra *= self._spectrum[..., None]
        return self._inverse_transform(spectra, self._torus).reshape(fields.shape)

    def _inverse_transform(self, spectra: Floats, torus: Shape) -> Floats:
        """Transform a spectrum on the torus back, and keep the corner that is the grid."""
        for axis, count in enumerate(self.grid.shape):
            inverse = fft.irfft if axis == len(torus) - 1 else fft.ifft
            spectra = inverse(spectra, torus[axis], axis=axis, overwrite_x=True)[
                (slice(None),) * axis + (slice(count),)
            ]
        return np.asarray(spectra)

    @cached_property
    def _root(self) -> tuple[Shape, Floats]:
        """A torus on which the covariance has a square root, and that root's spectrum.

        The torus grows, along the axis where it cuts most off the covariance, until the spectrum is all but positive.
        """
        torus = self._torus
        kernel = self._kernel
        while True:
            lags = self._lags(torus)
            tapers = list(map(_taper, lags, self.grid.shape))
            spectrum = fft.rfftn(kernel * math.prod(tapers)).real
            error = float(fft.irfftn(np.maximum(-spectrum, 0), torus).flat[0] / kernel.flat[0])
            if error < NEGLIGIBLE_SAMPLING_ERROR or 1.5 * math.prod(torus) > MAX_TORUS_CELLS:
                return torus, np.sqrt(np.maximum(spectrum, 0))

            cuts = (np.where(abs(at) == abs(at).max(), 1, 1 - taper) for at, taper in zip(lags, tapers, strict=True))
            axis = int(np.argmax([np.abs(kernel * cut).max() for cut in cuts]))
            torus = (*torus[:axis], fft.next_fast_len(int(1.5 * torus[axis]) + 1, True), *torus[axis + 1 :])
            kernel = self._on_torus(torus)

    def sampler(self) -> Callable[[np.random.Generator], Floats]:
        """A function that draws one field of zero mean, (cells,), by FFT-MA (Le Ravalec and others 2000).

        The field is a moving average of white noise.
        """
        torus, root = self._root
        return lambda random: np.ravel(self._inverse_transform(fft.rfftn(random.standard_normal(torus)) * root, torus))


def _taper(lags: Floats, cells: int) -> Floats:
    """A window that is 1 at every lag within the grid and then falls smoothly, so that the torus has no seam."""
    room = max(lags.size / 2 - cells, 1)
    share = np.clip((np.abs(lags) - cells) / room, 0, 1)
    return np.asarray(1 - share**3 * (10 - 15 * share + 6 * share**2))
