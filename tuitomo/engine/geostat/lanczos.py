"""The block Lanczos process (Golub and Underwood 1977), which stands in for the data's covariance matrix.

From products with that matrix alone, it gives solutions, powers and the eigenvalues that a log-determinant needs.
"""

from collections.abc import Callable

import numpy as np
from scipy.linalg import cho_solve_banded, cholesky_banded, eigh, solve_triangular

from tuitomo.survey.arrays import Floats
from tuitomo.survey.errors import InputError

MAX_BASIS_BYTES = 2.5e9  # the memory that the basis may take
MAX_VECTORS = 8000  # in the basis: the cost of orthogonalising grows as the square of their number

Operator = Callable[[Floats], Floats]


class Lanczos:
    """An orthonormal basis Q that grows from the columns of `start`, and the projection T = Qᵀ K Q of K = I + A.

    A is symmetric and positive semidefinite, and T is block tridiagonal. `size` is the number of vectors in Q. Once Q
    fills the space, all results are exact. `operator` gives A times a block.
    """

    def __init__(self, operator: Operator, start: Floats) -> None:
        self._operator = operator
        rows = len(start)
        self._next = _orthonormal(_directions(start, 1e-12 * float(np.linalg.norm(start))), np.zeros((0, rows)))
        self._start = self._next.T @ start
        max_vectors = max(min(int(MAX_BASIS_BYTES / 8 / rows), MAX_VECTORS), 3 * start.shape[1])
        self._basis = np.empty((min(rows, max_vectors), rows))  # the operating system gives it memory only as it fills
        self.size = 0

        self._scale = 1.0  # the largest entry of Qᵀ A Q so far, against which rounding is judged
        self._blocks: list[tuple[Floats, Floats]] = []  # of T: on the diagonal, and to the left of that
        self._coupling = np.zeros((self._next.shape[1], 0))  # the block of T between the next block and the last
        self._factor = np.zeros((0, 0))  # the last diagonal block of T's Cholesky factor L
        self._solved = np.zeros((0, start.shape[1]))  # the last block of L⁻¹ Qᵀ start
        self._residual = self._start

    @property
    def residuals(self) -> Floats:
        """The length of b - K x at the present solution x, for each column b of the start."""
        return np.asarray(np.linalg.norm(self._residual, axis=0))

    def extend(self) -> bool:
        """Add a block to the basis. Return False if there is no more to add, no room, or no precision left."""
        block = self._next
        first = self.size
        if not block.shape[1] or first + block.shape[1] > len(self._basis):
            return False

        # The next diagonal block of T.
        product = self._operator(block)
        diagonal = block.T @ product
        self._scale = max(self._scale, float(np.abs(diagonal).max()))
        diagonal = (diagonal + diagonal.T) / 2 + np.eye(len(diagonal))

        # The next rows of T's Cholesky factor.
        left = solve_triangular(self._factor, self._coupling.T, lower=True).T if first else self._coupling
        schur_complement = diagonal - left @ left.T
        if np.linalg.eigvalsh(schur_complement)[0] < 0.5:  # it is at least 1, but for rounding
            return False
        self.size = first + block.shape[1]
        self._factor = np.linalg.cholesky(schur_complement)
        self._basis[first : self.size] = block.T
        self._blocks.append((diagonal, self._coupling))
        inverse = np.linalg.inv(self._factor)
        self._solved = inverse @ (-left @ self._solved if first else self._start)

        # The next block of Q: what is new in the product, orthogonalised against the whole basis.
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
            lower[at_row - at_column if banded else at_row, at_column] = block[rows, columns]
            first += len(diagonal)
        return lower

    def solution(self) -> Floats:
        """K⁻¹ times the start, (rows, columns), as far as the present basis gives it."""
        if not self.size:
            return np.zeros((self._basis.shape[1], self._start.shape[1]))
        start = np.pad(self._start, [(0, self.size - len(self._start)), (0, 0)])
        weights = cho_solve_banded((cholesky_banded(self._lower(True), lower=True), True), start)
        return np.asarray(self._basis[: self.size].T @ weights)

    def spectrum(self) -> "Spectrum":
        """The eigendecomposition of T. It raises InputError if rounding prevented even the first block."""
        if not self.size:
            raise InputError(
                "These times span too many orders of size to be kriged", "Check the positions and the picks"
            )
        values, vectors = eigh(self._lower(False), lower=True, driver="evd")
        return Spectrum(np.maximum(values, 1), vectors, vectors[: len(self._start)].T @ self._start, self._basis)


class Spectrum:
    """The eigenvalues of K as far as the Lanczos basis shows them (its Ritz `values`).

    `shares` is (values, columns): the component of each column of the start along each eigenvector.
    """

    def __init__(self, values: Floats, vectors: Floats, shares: Floats, basis: Floats) -> None:
        self.values = values
        self.shares = shares
        self._vectors = vectors
        self._basis = basis[: len(values)]

    def power(self, exponent: float) -> Floats:
        """K to this power times the start, (rows, columns)."""
        return np.asarray(self._basis.T @ (self._vectors @ (self.values[:, None] ** exponent * self.shares)))


def _directions(block: Floats, min_length: float) -> Floats:
    """Nearly orthonormal columns that span the block, without the directions that are shorter than `min_length`.

    The Gram matrix is many times quicker than the SVD of a tall block, but it squares the condition number.
    """
    values, vectors = np.linalg.eigh(block.T @ block)
    if values[0] > max(1e-10 * values[-1], min_length**2):
        return np.asarray(block @ (vectors / np.sqrt(values))[:, ::-1])
    directions, lengths, _ = np.linalg.svd(block, full_matrices=False)
    return np.asarray(directions[:, lengths > min_length])


def _orthonormal(block: Floats, earlier: Floats) -> Floats:
    """The block made orthonormal, and orthogonal to the rows of `earlier`, of which rounding leaves traces.

    A direction that was mostly such a trace is dropped.
    """
    block = block - earlier.T @ (earlier @ block)
    values, vectors = np.linalg.eigh(block.T @ block)
    return np.asarray(block @ (vectors[:, values > 0.1] / np.sqrt(values[values > 0.1])))
