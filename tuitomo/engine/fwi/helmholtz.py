"""Waves of one frequency in 2D, by bilinear finite elements: ∇·(a ∇u) + ω² b u = -source.

For radar, u is the magnetic field across the section, a is one over the complex relative permittivity, and b is 1 / c².
For sound, u is the pressure, a is 1, and b is the squared slowness. Time goes as exp(iωt), and ω may be complex.

The elements' mass is half lumped and half consistent (Marfurt 1984), which makes the error in phase velocity of fourth
order: 0.25 % at six nodes to a wavelength. Perfectly matched layers (PML) absorb what leaves the mesh.

A field is described in each element by four *modes*: its mean, its differences along x and along z, and its twist.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.linalg import get_lapack_funcs
from scipy.special import i0

from tuitomo.survey.arrays import Complex, Floats
from tuitomo.survey.grid import Grid

MEAN, ALONG_X, ALONG_Z, TWIST = range(4)
PML_CELLS = 8
PML_REFLECTION = 1e-4  # of a wave that meets the layer head on, in theory
# A sensor is a sinc function in a Kaiser window (Hicks 2002), of this half-width in cells and this shape.
SENSOR_CELLS = 3
KAISER_SHAPE = 4.7
PRECISION: type = np.complex64  # of the factors and the fields: it errs far less than the mesh, in half the time


@dataclass(frozen=True)
class Mesh:
    """Square elements on `grid`, of which the outer `PML_CELLS` absorb waves of about this `velocity`, in m/s.

    Arrays by element are (nz, nx), as the solver works up the section row by row.
    """

    grid: Grid
    velocity: float

    @cached_property
    def modes(self) -> sparse.csr_array:
        """The matrix that takes the nodes' values to the modes, in the order (nz, nx, 4)."""
        (mean_x, step_x), (mean_z, step_z) = (
            [sparse.diags_array(pair, offsets=(0, 1), shape=(n, n + 1)) for pair in ([0.5, 0.5], [-1.0, 1.0])]
            for n in self.grid.shape
        )
        pairs = (mean_z, mean_x), (mean_z, step_x), (step_z, mean_x), (step_z, step_x)
        stacked = sparse.csr_array(sparse.vstack([sparse.kron(*pair) for pair in pairs]), dtype=np.float32)
        return stacked[np.arange(4 * self.grid.size).reshape(4, -1).T.ravel()]

    def slopes(self, omega: complex) -> tuple[Complex, Complex]:
        """The factors on a and on b, whose sum is the coefficient of each mode's square: (nz, nx, 4) each."""
        strongest = -1.5 * self.velocity * np.log(PML_REFLECTION) / (PML_CELLS * self.grid.dx)
        depths = (np.maximum(np.abs(np.arange(n) - (n - 1) / 2) - n / 2 + PML_CELLS, 0) for n in self.grid.shape)
        stretch_x, stretch_z = (1 + strongest * (depth / PML_CELLS) ** 2 / (1j * omega) for depth in depths)
        across = np.outer(stretch_z, 1 / stretch_x)
        by_a = np.stack([0 * across, across, 1 / across, (across + 1 / across) / 6], axis=2)
        mass = -((omega * self.grid.dx) ** 2) * np.outer(stretch_z, stretch_x)
        return by_a, mass[..., None] * np.array([1, 1 / 6, 1 / 6, 1 / 36])

    def spread(self, points: Floats, mode: int) -> sparse.csr_array:
        """The (points, modes) weights that interpolate one of the first three modes to these (n, 2) points."""
        places = self.grid.in_cells(points) - 0.5
        cells = np.floor(places).astype(int)[..., None] + np.arange(-SENSOR_CELLS, SENSOR_CELLS + 2)
        away = cells - places[..., None]
        window = i0(KAISER_SHAPE * np.sqrt(np.maximum(1 - (away / SENSOR_CELLS) ** 2, 0)))
        weights = np.sinc(away) * window * (np.abs(away) < SENSOR_CELLS)
        weights /= weights.sum(axis=2, keepdims=True)
        # A mean of two nodes blurs more than the elements' mass calls for, so it is sharpened.
        averaged = np.array([mode != ALONG_X, mode != ALONG_Z])[:, None]
        weights -= averaged * np.diff(weights, 2, prepend=0, append=0) / 12

        elements = cells[:, 0, :, None] + cells[:, 1, None, :] * self.grid.nx
        rows = np.repeat(np.arange(len(points)), elements[0].size)
        values = weights[:, 0, :, None] * weights[:, 1, None, :]
        return sparse.csr_array(
            (values.ravel(), (rows, 4 * elements.ravel() + mode)), (len(points), 4 * self.grid.size)
        )

    def solve(self, coefficients: Complex, sources: sparse.csr_array) -> Complex:
        """The modes of each source's field, (modes, sources), given their (sources, modes) weights.

        The system is the sum of each mode's square times its coefficient. It links only neighbouring rows of nodes, so
        these are eliminated one after another. Loss and damping make that safe with no pivoting between rows.
        """
        signs = np.array([[1, 1, 1, 1], [1, -1, 1, -1], [1, 1, -1, -1], [1, -1, -1, 1]]) * [1 / 16, 1 / 4, 1 / 4, 1]
        own, beside, above, across = (
            np.pad(coefficients @ signs.T, [(1, 1), (1, 1), (0, 0)]).astype(PRECISION).transpose(2, 0, 1)
        )
        own, above = own[:, 1:] + own[:, :-1], (above[:, 1:] + above[:, :-1])[..., None]
        own, beside, across = own[1:] + own[:-1], (beside[1:] + beside[:-1])[:, 1:-1], across[:, 1:-1, None]

        def linked(row: int, values: Complex) -> Complex:
            """The tridiagonal matrix between this row of nodes and the one below it, times these values."""
            product = above[row] * values
            product[1:] += across[row] * values[:-1]
            product[:-1] += across[row] * values[1:]
            return np.asarray(product)

        rows, width = own.shape
        fields = (sources @ self.modes).T.astype(PRECISION).toarray("C").reshape(rows, width, -1)
        factor, invert = get_lapack_funcs(("getrf", "getri"), [fields])
        inverses = [np.zeros((width, width), PRECISION)]
        for row in range(rows):
            block = linked(row, np.ascontiguousarray(linked(row, -inverses[-1]).T))
            flat = block.ravel()
            flat[:: width + 1] += own[row]
            flat[1 :: width + 1] += beside[row]
            flat[width :: width + 1] += beside[row]
            inverses.append(invert(*factor(block.T, overwrite_a=True)[:2], lwork=64 * width, overwrite_lu=True)[0].T)
            fields[row] = inverses[-1] @ (fields[row] - linked(row, fields[row - 1]))
        for row in reversed(range(rows - 1)):
            fields[row] -= inverses[row + 1] @ linked(row + 1, fields[row + 1])
        return np.asarray(self.modes @ fields.reshape(rows * width, -1).view(fields.real.dtype)).view(PRECISION)
