"""How velocity depends on direction, in transversely isotropic ground."""

from dataclasses import dataclass

import numpy as np

from tuitomo.survey.arrays import Floats

RATIOS = 0.5, 2.0  # within these a ray is never so far from its wavefront's normal that the solvers fail
ETAS = -0.1, 0.5


@dataclass(frozen=True)
class Anisotropy:
    """Arrays of one shape, a value a cell. The velocity that goes with them is √(Vv Vh).

    Vv is along the axis of symmetry and Vh across it, and `ratio` is Vh / Vv. `tilt` turns both clockwise, in
    degrees, so that Vh dips toward +x. `eta` is (ε - δ) / (1 + 2δ): 0 makes a wavefront an ellipse.
    """

    ratio: Floats
    tilt: Floats
    eta: Floats

    @classmethod
    def of(
        cls, shape: tuple[int, ...], ratio: Floats | float = 1.0, tilt: Floats | float = 0.0, eta: Floats | float = 0.0
    ) -> "Anisotropy":
        """Each is one value, or one for each cell."""
        return cls(*(np.full(shape, np.reshape(v, shape if np.ndim(v) else ()), float) for v in (ratio, tilt, eta)))

    @property
    def stacked(self) -> Floats:
        return np.array([self.ratio, self.tilt, self.eta])

    def vv(self, velocity: Floats) -> Floats:
        return np.asarray(velocity / np.sqrt(self.ratio))

    def vh(self, velocity: Floats) -> Floats:
        return np.asarray(velocity * np.sqrt(self.ratio))

    @property
    def epsilon(self) -> Floats:
        """Thomsen's."""
        return (self.ratio**2 - 1) / 2

    @property
    def excess(self) -> Floats:
        """The fast velocity over the slow one, less 1."""
        return np.maximum(self.ratio, 1 / self.ratio) - 1

    @property
    def fast_axis(self) -> Floats:
        """Degrees from +x toward +z, from 0 to 180."""
        return np.asarray((90 * (self.ratio < 1) - self.tilt).round(9) % 180)


def mean_axis(degrees: Floats, weights: Floats) -> float:
    """Of directions that have no sense, from 0 to 180."""
    return round(float(np.angle(np.sum(weights * np.exp(2j * np.radians(degrees))), deg=True)) / 2, 9) % 180
