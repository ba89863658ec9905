"""A stationary covariance on a grid, applied as a convolution and never stored as a matrix."""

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

Shape = tuple[int, int]


class Stationary:
    """C, the covariance of the cells' centres. Fields are the columns of a (cells, count) array.

    On a torus twice the grid's size no lag wraps round, so the product is exact for any range.
    """

    def __init__(self, grid: Grid, covariance: Covariance) -> None:
        self.grid, self._covariance = grid, covariance
        self._torus = fft.next_fast_len(2 * grid.nx - 1, True), fft.next_fast_len(2 * grid.nz - 1, True)
        self._kernel = self._on_torus(self._torus)
        self._spectrum = fft.rfft2(self._kernel).real

    def _lags(self, torus: Shape) -> tuple[Floats, Floats]:
        """In cells."""
        return np.round(fft.fftfreq(torus[0]) * torus[0])[:, None], np.round(fft.fftfreq(torus[1]) * torus[1])

    def _on_torus(self, torus: Shape) -> Floats:
        grid, (x, z) = self.grid, self._lags(torus)
        return covariance_at(self._covariance, x * grid.dx, z * grid.dz, (grid.nx * grid.dx, grid.nz * grid.dz))

    @property
    def variance(self) -> Floats:
        return np.full(self.grid.size, self._kernel[0, 0])

    def apply(self, fields: Floats) -> Floats:
        """The rows that are only padding are not transformed."""
        (nx, nz), (wide, high) = self.grid.shape, self._torus
        waves = fft.fft(fft.rfft(fields.reshape(nx, nz, -1), high, axis=1), wide, axis=0, overwrite_x=True)
        waves *= self._spectrum[..., None]
        rows = fft.ifft(waves, axis=0, overwrite_x=True)[:nx]
        return np.asarray(fft.irfft(rows, high, axis=1)[:, :nz]).reshape(fields.shape)

    @cached_property
    def _root(self) -> tuple[Shape, Floats, float]:
        """A torus on which the covariance has a square root; its spectrum; and the share of variance that is in error.

        The torus grows, along the axis where it cuts most off the covariance, until the spectrum is positive.
        """
        torus, kernel = self._torus, self._kernel
        while True:
            (x, z), (nx, nz) = self._lags(torus), self.grid.shape
            spectrum = fft.rfft2(kernel * _taper(x, nx) * _taper(z, nz)).real
            error = float(fft.irfft2(np.maximum(-spectrum, 0), torus)[0, 0] / kernel[0, 0])
            if error < NEGLIGIBLE or 1.5 * torus[0] * torus[1] > LARGEST_TORUS:
                return torus, np.sqrt(np.maximum(spectrum, 0)), error
            cuts = (np.where(abs(at) == abs(at).max(), 1, 1 - _taper(at, cells)) for at, cells in ((x, nx), (z, nz)))
            wider = bool(np.greater(*(np.abs(kernel * cut).max() for cut in cuts)))
            grown = fft.next_fast_len(int(1.5 * torus[not wider]) + 1, True)
            torus = (grown, torus[1]) if wider else (torus[0], grown)
            kernel = self._on_torus(torus)

    @property
    def sampling_error(self) -> float:
        return self._root[2]

    def sampler(self) -> Callable[[np.random.Generator], Floats]:
        """Draws one field of zero mean, as a moving average of white noise: FFT-MA (Le Ravalec and others 2000)."""
        (torus, root, _), (nx, nz) = self._root, self.grid.shape

        def draw(random: np.random.Generator) -> Floats:
            rows = fft.ifft(fft.rfft2(random.standard_normal(torus)) * root, axis=0, overwrite_x=True)[:nx]
            return np.ravel(fft.irfft(rows, torus[1], axis=1)[:, :nz])

        return draw


def _taper(lags: Floats, cells: int) -> Floats:
    """1 at every lag within the grid, and then falling smoothly, so that the torus has no seam."""
    room = max(lags.size / 2 - cells, 1)
    share = np.clip((np.abs(lags) - cells) / room, 0, 1)
    return np.asarray(1 - share**3 * (10 - 15 * share + 6 * share**2))
