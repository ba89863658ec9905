"""The smoothness penalty, as a change of variables."""

import numpy as np

from tuitomo.engine.inversion.cosine import along_each, cosine_bases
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
