"""LSQR (Paige and Saunders 1982) with its Krylov basis kept, so that one run serves every damping weight."""

from collections.abc import Callable

import numpy as np
from scipy.linalg import eigh_tridiagonal

from tuitomo.survey.arrays import Floats

Operator = Callable[[Floats], Floats]


class Krylov:
    """Solutions of min |A u - b|² + λ² |u|², from the Golub-Kahan bidiagonalisation of A.

    `forward` applies A and `adjoint` its transpose. `data` is b, and `count` its length. The methods take λ as
    `weight`. The smaller it is, the more steps `extend` must take before the solution and its statistics converge.
    """

    MAX_STEPS = 600  # bounds the time and the memory, as each step keeps a vector of the size of the model

    def __init__(self, forward: Operator, adjoint: Operator, data: Floats) -> None:
        self._forward = forward
        self._adjoint = adjoint
        self.count = len(data)
        self._norm = float(np.linalg.norm(data))
        self._left = data / (self._norm or 1.0)
        self._next_right = adjoint(self._left)
        self._basis = np.empty((min(self.MAX_STEPS, len(data), len(self._next_right)), len(self._next_right)))
        self._diagonal: list[float] = []
        self._subdiagonal: list[float] = []
        self.extend(8)

    def extend(self, steps: int) -> bool:
        """Take up to `steps` more steps of the bidiagonalisation. Return False if none was left to take."""
        before = len(self._diagonal)
        for step in range(before, min(before + steps, len(self._basis))):
            right = self._next_right
            earlier = self._basis[:step]
            right = right - (earlier @ right) @ earlier  # reorthogonalise, or rounding repeats the first directions
            alpha = float(np.linalg.norm(right))
            if alpha <= 1e-10 * max(self._diagonal, default=0.0):
                break
            self._basis[step] = right / alpha
            left = self._forward(self._basis[step]) - alpha * self._left
            beta = float(np.linalg.norm(left))
            self._left = left / (beta or 1.0)
            self._next_right = self._adjoint(self._left) - beta * self._basis[step]
            self._diagonal.append(alpha)
            self._subdiagonal.append(beta)
        self._decompose()
        return len(self._diagonal) > before

    def _decompose(self) -> None:
        """Find the eigenvalues of B Bᵀ for the bidiagonal B, and the part of |b|² that lies on each eigenvector."""
        alpha = np.array(self._diagonal)
        beta = np.array(self._subdiagonal)
        values, self._eigenvectors = eigh_tridiagonal(np.append(alpha**2, 0) + np.append(0, beta**2), alpha * beta)
        self._eigenvalues = np.maximum(values, 0)
        self._shares = (self._norm * self._eigenvectors[0]) ** 2

    def objective(self, weight: float) -> float:
        """The objective |A u - b|² + λ² |u|² at the solution for this weight."""
        return float(self._shares @ (weight**2 / (self._eigenvalues + weight**2)))

    def misfit(self, weight: float) -> float:
        """The squared misfit |A u - b|² at the solution for this weight."""
        return float(self._shares @ (weight**2 / (self._eigenvalues + weight**2)) ** 2)

    def log_determinant(self, weight: float) -> float:
        """The form bᵀ log(I + A Aᵀ / λ²) b. If b has random signs, it estimates that matrix's log-determinant."""
        return float(self._shares @ np.log1p(self._eigenvalues / weight**2))

    def solution(self, weight: float) -> Floats:
        """The solution u for this weight, within the basis built so far."""
        dual = self._eigenvectors @ (self._norm * self._eigenvectors[0] / (self._eigenvalues + weight**2))
        steps = len(self._diagonal)
        return np.asarray((self._diagonal * dual[:-1] + self._subdiagonal * dual[1:]) @ self._basis[:steps])
