"""The smoothness penalty of the lsqr method, applied as a change of variables."""

import numpy as np

from tuitomo.engine.inversion.cosine import apply_along_axes, cosine_bases
from tuitomo.survey.arrays import Floats
from tuitomo.survey.grid import Grid

Orders = tuple[int, int]  # of the derivatives along the horizontal axes, and along z


class Smoothing:
    """The penalty |D m|², where D is the Laplacian with its horizontal terms weighted by `stretch` squared.

    With reflecting edges the cosine transform diagonalises D, so m = D⁻¹ u is cheap and the penalty becomes plain
    damping of u. LSQR then needs far fewer steps than on [G; λD], and one run serves every weight λ. D is shifted by
    the curvature of one wave across the section's narrow side: longer waves would cost nothing, and the rays hardly see
    some of them.

    An axis of first order is left out of the Laplacian, and adds the square of its slope to the penalty instead.
    """

    def __init__(self, grid: Grid, stretch: float, orders: Orders = (2, 2)) -> None:
        self.grid = grid
        self.stretch = stretch
        self.orders = orders
        self._modes, (*horizontal, vertical) = cosine_bases(grid)
        scale = (grid.sides.min() / 2 / np.pi) ** 2
        axes = list(zip((stretch**2 * scale * sum(horizontal), scale * vertical), orders, strict=True))
        curvature = 1 + sum(term * (order == 2) for term, order in axes)
        gain = 1 / np.sqrt(curvature**2 + sum(term * (order == 1) for term, order in axes))
        self._gain = gain / np.sqrt(np.mean(gain**2))  # unit variance: λ then compares noise with contrast

    def model(self, coefficients: Floats) -> Floats:
        """The model m = D⁻¹ u, (cells,), of the cosine `coefficients` u."""
        scaled = self._gain * coefficients.reshape(self._gain.shape)
        return np.ravel(apply_along_axes(self._modes, scaled))

    def adjoint(self, values: Floats) -> Floats:
        """The transpose of `model`, which maps values by cell to cosine coefficients."""
        return np.ravel(
            self._gain * apply_along_axes([modes.T for modes in self._modes], values.reshape(self._gain.shape))
        )

    def penalty(self, model: Floats) -> float:
        """The roughness |D m|² of a model, (cells,)."""
        return float(np.sum((self.adjoint(model) / self._gain.ravel() ** 2) ** 2))
