"""Velocity anisotropy of a transversely isotropic medium with a tilted axis of symmetry (VTI and TTI)."""

from dataclasses import dataclass

import numpy as np

from tuitomo.survey.arrays import Floats

# Bounds on Vh / Vv. Within them a ray is never so far from its wavefront's normal that the solvers fail.
RATIO_BOUNDS = 0.5, 2.0
# Bounds on the anellipticity eta, whether it is fitted, given by the user or read from a file.
ETA_BOUNDS = -0.1, 0.5


@dataclass(frozen=True)
class Anisotropy:
    """The anisotropy of each cell, as three arrays of one shape. The velocity that goes with them is √(Vv Vh).

    Vv is along the axis of symmetry and Vh across it, and `ratio` is Vh / Vv. `tilt` turns both clockwise, in
    degrees, so that Vh dips toward +x. `eta` is the anellipticity (ε - δ) / (1 + 2δ): 0 makes a wavefront an ellipse.
    """

    ratio: Floats
    tilt: Floats
    eta: Floats

    @classmethod
    def of(
        cls, shape: tuple[int, ...], ratio: Floats | float = 1.0, tilt: Floats | float = 0.0, eta: Floats | float = 0.0
    ) -> "Anisotropy":
        """Build arrays of this shape. Each parameter is one value for all cells, or one for each cell."""
        return cls(*(np.full(shape, np.reshape(v, shape if np.ndim(v) else ()), float) for v in (ratio, tilt, eta)))

    @property
    def stacked(self) -> Floats:
        """The ratio, tilt and eta as one array of shape (3, *cells), as a run stores them."""
        return np.array([self.ratio, self.tilt, self.eta])

    def vv(self, velocity: Floats) -> Floats:
        """The velocity along the axis of symmetry, given `velocity` = √(Vv Vh) and in its unit."""
        return np.asarray(velocity / np.sqrt(self.ratio))

    def vh(self, velocity: Floats) -> Floats:
        """The velocity across the axis of symmetry, given `velocity` = √(Vv Vh) and in its unit."""
        return np.asarray(velocity * np.sqrt(self.ratio))

    @property
    def epsilon(self) -> Floats:
        """Thomsen's parameter ε = (Vh² / Vv² - 1) / 2."""
        return (self.ratio**2 - 1) / 2

    @property
    def delta(self) -> Floats:
        """Thomsen's parameter δ = (ε - η) / (1 + 2η)."""
        return (self.epsilon - self.eta) / (1 + 2 * self.eta)

    @property
    def excess(self) -> Floats:
        """The strength of the anisotropy: the fast velocity over the slow one, less 1."""
        return np.maximum(self.ratio, 1 / self.ratio) - 1

    @property
    def fast_axis(self) -> Floats:
        """The direction of the fast velocity, in degrees from +x toward +z, from 0 to 180."""
        return np.asarray((90 * (self.ratio < 1) - self.tilt).round(9) % 180)


def mean_axis(degrees: Floats, weights: Floats) -> float:
    """The weighted mean of axial directions, in degrees from 0 to 180.

    The angles are doubled before they are averaged, so that 0° and 180° count as the same direction.
    """
    resultant = np.sum(weights * np.exp(2j * np.radians(degrees)))
    return round(float(np.angle(resultant, deg=True)) / 2, 9) % 180
