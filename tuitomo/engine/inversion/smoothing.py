"""The smoothness penalty, as a change of variables."""

import numpy as np

from tuitomo.survey.arrays import Floats
from tuitomo.survey.grid import Grid

Orders = tuple[int, int]  # of the derivatives along the level axes, and along z


class Smoothing:
    """The penalty |D m|², where D is the Laplacian with its level terms weighted by `stretch` squared.

    With reflecting edges the cosine transform diagonalises D, so m = D⁻¹ u is cheap and the
    penalty becomes plain damping of u. LSQR then needs far fewer steps than on [G; λD], and one
    run serves every weight λ. D is shifted by the curvature of one wave across the section's
    narrow side: longer waves would cost nothing, and the rays hardly see some of them.

    An axis of first order leaves the Laplacian, and adds the square of its slope to the penalty.
    """

    def __init__(self, grid: Grid, stretch: float, orders: Orders = (2, 2)) -> None:
        self.grid = grid
        self.stretch = stretch
        self.orders = orders
        self._modes, (*level, upright) = cosine_bases(grid)
        scale = (grid.sides.min() / 2 / np.pi) ** 2
        axes = list(zip((stretch**2 * scale * sum(level), scale * upright), orders, strict=True))
        curvature = 1 + sum(term * (order == 2) for term, order in axes)
        gain = 1 / np.sqrt(curvature**2 + sum(term * (order == 1) for term, order in axes))
        self._gain = gain / np.sqrt(np.mean(gain**2))  # unit variance: λ then compares noise with contrast

    def model(self, coefficients: Floats) -> Floats:
        """D⁻¹ u, flattened."""
        scaled = self._gain * coefficients.reshape(self._gain.shape)
        return np.ravel(along_each(self._modes, scaled))

    def adjoint(self, values: Floats) -> Floats:
        return np.ravel(self._gain * along_each([modes.T for modes in self._modes], values.reshape(self._gain.shape)))

    def penalty(self, model: Floats) -> float:
        return float(np.sum((self.adjoint(model) / self._gain.ravel() ** 2) ** 2))


def along_each(matrices: list[Floats], values: Floats) -> Floats:
    """Each matrix applied along its axis."""
    for matrix in matrices:
        values = (values.reshape(len(values), -1).T @ matrix.T).reshape(*values.shape[1:], -1)
    return values


def cosine_bases(grid: Grid) -> tuple[list[Floats], list[Floats]]:
    """For each axis its modes, and their curvatures, which broadcast to the grid's shape."""
    modes, curvatures = zip(*map(cosine_modes, grid.shape, grid.steps), strict=True)
    return list(modes), list(np.meshgrid(*curvatures, indexing="ij", sparse=True))


def cosine_modes(count: int, step: float) -> tuple[Floats, Floats]:
    """Orthonormal eigenvectors (columns) and eigenvalues of minus the second difference."""
    phase = np.pi * np.arange(count) / count
    modes = np.cos(np.outer(np.arange(count) + 0.5, phase))
    return modes / np.linalg.norm(modes, axis=0), (2 * np.sin(phase / 2) / step) ** 2
