"""LSQR (Paige and Saunders 1982) with its basis kept, so that one run serves every damping."""

from collections.abc import Callable

import numpy as np
from scipy.linalg import eigh_tridiagonal

from tuitomo.survey.arrays import Floats

Operator = Callable[[Floats], Floats]


class Krylov:
    """Solutions of min |A u - b|² + λ² |u|² from the Golub-Kahan bidiagonalisation of A.

    `forward` applies A and `adjoint` its transpose. The smaller λ is, the more steps
    `extend` must take before the solution and its statistics settle.
    """

    MOST_STEPS = 600

    def __init__(self, forward: Operator, adjoint: Operator, data: Floats) -> None:
        self._forward = forward
        self._adjoint = adjoint
        self.count = len(data)
        self._norm = float(np.linalg.norm(data))
        self._left = data / (self._norm or 1.0)
        self._next = adjoint(self._left)
        self._basis = np.empty((min(self.MOST_STEPS, len(data), len(self._next)), len(self._next)))
        self._diagonal: list[float] = []
        self._below: list[float] = []
        self.extend(8)

    def extend(self, steps: int) -> bool:
        """Take up to `steps` more; False if none was left to take."""
        before = len(self._diagonal)
        for step in range(before, min(before + steps, len(self._basis))):
            right = self._next
            earlier = self._basis[:step]
            right = right - (earlier @ right) @ earlier  # or rounding repeats the first directions
            alpha = float(np.linalg.norm(right))
            if alpha <= 1e-10 * max(self._diagonal, default=0.0):
                break
            self._basis[step] = right / alpha
            left = self._forward(self._basis[step]) - alpha * self._left
            beta = float(np.linalg.norm(left))
            self._left = left / (beta or 1.0)
            self._next = self._adjoint(self._left) - beta * self._basis[step]
            self._diagonal.append(alpha)
            self._below.append(beta)
        self._decompose()
        return len(self._diagonal) > before

    def _decompose(self) -> None:
        """The eigenvalues of B Bᵀ, and the share of the data on each, for the bidiagonal B."""
        alpha = np.array(self._diagonal)
        beta = np.array(self._below)
        values, self._vectors = eigh_tridiagonal(np.append(alpha**2, 0) + np.append(0, beta**2), alpha * beta)
        self._values = np.maximum(values, 0)
        self._shares = (self._norm * self._vectors[0]) ** 2

    def objective(self, weight: float) -> float:
        """|A u - b|² + λ² |u|² at the solution."""
        return float(self._shares @ (weight**2 / (self._values + weight**2)))

    def misfit(self, weight: float) -> float:
        """|A u - b|² at the solution."""
        return float(self._shares @ (weight**2 / (self._values + weight**2)) ** 2)

    def log_determinant(self, weight: float) -> float:
        """bᵀ log(I + A Aᵀ / λ²) b: for b of random signs, an estimate of that log-determinant."""
        return float(self._shares @ np.log1p(self._values / weight**2))

    def solution(self, weight: float) -> Floats:
        dual = self._vectors @ (self._norm * self._vectors[0] / (self._values + weight**2))
        steps = len(self._diagonal)
        return np.asarray((self._diagonal * dual[:-1] + self._below * dual[1:]) @ self._basis[:steps])
