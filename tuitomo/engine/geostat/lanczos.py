"""The block Lanczos process (Golub and Underwood 1977), which stands in for the data's covariance matrix."""

from collections.abc import Callable

import numpy as np
from scipy.linalg import cho_solve_banded, cholesky_banded, eigh, solve_triangular

from tuitomo.survey.arrays import Floats
from tuitomo.survey.errors import InputError

MOST_BYTES = 2.5e9  # of the basis
MOST_VECTORS = 8000

Operator = Callable[[Floats], tuple[Floats, Floats]]


class Lanczos:
    """An orthonormal basis Q that grows from the columns of `start`, and T = Qᵀ K Q, for K = I + A.

    `operator` gives A times a block, and beside it any other linear image of the block. `image` is that
    image of the newest directions, which are orthonormal under K. Once Q fills the space, all is exact.
    """

    def __init__(self, operator: Operator, start: Floats) -> None:
        self._operator = operator
        rows = len(start)
        self._next = _orthonormal(_directions(start, 1e-12 * float(np.linalg.norm(start))), np.zeros((0, rows)))
        self._start = self._next.T @ start
        most = max(min(int(MOST_BYTES / 8 / rows), MOST_VECTORS), 3 * start.shape[1])
        self._basis = np.empty((min(rows, most), rows))  # the system gives it memory only as it fills
        self.size = 0
        self._scale = 1.0
        self._blocks: list[tuple[Floats, Floats]] = []  # of T: on the diagonal, and to the left of that
        self._coupling = np.zeros((self._next.shape[1], 0))
        self._factor = np.zeros((0, 0))
        self._solved = np.zeros((0, start.shape[1]))
        self._residual = self._start
        self.image = np.zeros((1, 0))

    @property
    def residuals(self) -> Floats:
        """For each column b of the start, the length of b - K x at the present solution."""
        return np.asarray(np.linalg.norm(self._residual, axis=0))

    def extend(self) -> bool:
        """Add a block; False if there is no more to add, no room, or no precision left."""
        block = self._next
        first = self.size
        if not block.shape[1] or first + block.shape[1] > len(self._basis):
            return False
        product, image = self._operator(block)
        diagonal = block.T @ product
        self._scale = max(self._scale, float(np.abs(diagonal).max()))
        diagonal = (diagonal + diagonal.T) / 2 + np.eye(len(diagonal))

        # The next rows of T's Cholesky factor.
        left = solve_triangular(self._factor, self._coupling.T, lower=True).T if first else self._coupling
        if np.linalg.eigvalsh(rest := diagonal - left @ left.T)[0] < 0.5:  # it is at least 1, but for rounding
            return False
        self.size = first + block.shape[1]
        self._factor = np.linalg.cholesky(rest)
        self._basis[first : self.size] = block.T
        self._blocks.append((diagonal, self._coupling))
        inverse = np.linalg.inv(self._factor)
        self.image = (image - self.image @ left.T) @ inverse.T
        self._solved = inverse @ (-left @ self._solved if first else self._start)

        recent = self._basis[first - left.shape[1] : self.size]
        product = product - recent.T @ (recent @ product)
        fresh = _directions(product, 1e-13 * self._scale)[:, : len(block) - self.size]
        self._next = _orthonormal(fresh, self._basis[: self.size])
        self._coupling = self._next.T @ product
        self._residual = self._coupling @ (inverse.T @ self._solved)
        return True

    def _lower(self, banded: bool) -> Floats:
        """T's lower triangle, whole or as LAPACK stores a band."""
        width = min(2 * len(self._start), self.size)
        lower = np.zeros((width if banded else self.size, self.size))
        first = 0
        for diagonal, left in self._blocks:
            block = np.hstack([left, diagonal])
            rows, columns = np.nonzero(np.tri(len(block), block.shape[1], left.shape[1]))
            at_row = first + rows
            at_column = first - left.shape[1] + columns
            lower[at_row - at_column * banded, at_column] = block[rows, columns]
            first += len(diagonal)
        return lower

    def solution(self) -> Floats:
        """K⁻¹ times the start."""
        if not self.size:
            return np.zeros((self._basis.shape[1], self._start.shape[1]))
        start = np.pad(self._start, [(0, self.size - len(self._start)), (0, 0)])
        weights = cho_solve_banded((cholesky_banded(self._lower(True), lower=True), True), start)
        return np.asarray(self._basis[: self.size].T @ weights)

    def spectrum(self) -> "Spectrum":
        if not self.size:
            raise InputError(
                "These times span too many orders of size to be kriged", "Check the positions and the picks"
            )
        values, vectors = eigh(self._lower(False), lower=True, driver="evd")
        return Spectrum(np.maximum(values, 1), vectors, vectors[: len(self._start)].T @ self._start, self._basis)


class Spectrum:
    """K's eigenvalues as far as the basis shows them, and the `shares` of each column of the start on them."""

    def __init__(self, values: Floats, vectors: Floats, shares: Floats, basis: Floats) -> None:
        self.values = values
        self.shares = shares
        self._vectors = vectors
        self._basis = basis[: len(values)]

    def power(self, exponent: float) -> Floats:
        """K to this power, times the start."""
        return np.asarray(self._basis.T @ (self._vectors @ (self.values[:, None] ** exponent * self.shares)))


def _directions(block: Floats, least: float) -> Floats:
    """Nearly orthonormal columns that span the block, without the directions that are shorter than `least`.

    The Gram matrix is many times quicker than the SVD of a tall block, but it squares the condition number.
    """
    values, vectors = np.linalg.eigh(block.T @ block)
    if values[0] > max(1e-10 * values[-1], least**2):
        return np.asarray(block @ (vectors / np.sqrt(values))[:, ::-1])
    directions, lengths, _ = np.linalg.svd(block, full_matrices=False)
    return np.asarray(directions[:, lengths > least])


def _orthonormal(block: Floats, earlier: Floats) -> Floats:
    """The block without what rounding has left of the earlier rows. A direction that was mostly that is dropped."""
    block = block - earlier.T @ (earlier @ block)
    values, vectors = np.linalg.eigh(block.T @ block)
    return np.asarray(block @ (vectors[:, values > 0.1] / np.sqrt(values[values > 0.1])))
