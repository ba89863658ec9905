"""What a survey's rays would resolve, before they are shot: a linear Gaussian model on a coarse grid."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tuitomo.engine.geostat.convolution import Stationary
from tuitomo.survey.arrays import Floats
from tuitomo.survey.covariance import Covariance, Structure
from tuitomo.survey.grid import Grid

RAYS_AT_ONCE = 1024
MIN_RECOVERED_SHARE = 0.5  # of its contrast, that a body must keep to count as resolved
BEDDING = 3.0  # the prior's horizontal range over its vertical one


@dataclass(frozen=True)
class Design:
    """Ground of about this `velocity` (m/s) on a grid, and waves of this `period` (s).

    Its log slowness has the sd `contrast`, and an exponential covariance with this horizontal `correlation_length`.
    """

    grid: Grid
    velocity: float
    period: float
    contrast: float
    correlation_length: float

    @cached_property
    def prior(self) -> Floats:
        """The (cells, cells) covariance before any ray."""
        beds = Structure("exponential", self.correlation_length, self.correlation_length / BEDDING, 0, self.contrast**2)
        return Stationary(self.grid, Covariance((beds,))).apply(np.eye(self.grid.size))

    def kernels(self, tx: Floats, rx: Floats, sd: Floats) -> Floats:
        """The (rays, cells) change of each time, in its sd, with log slowness. A ray is as wide as its waves feel."""
        length = np.linalg.norm(rx - tx, axis=1)[:, None]
        direction = (rx - tx) / length
        offsets = self.grid.centres - tx[:, None]
        along = np.einsum("rci,ri->rc", offsets, direction)
        across = np.einsum("rci,ri->rc", offsets, direction[:, ::-1] * (1, -1))
        inside = np.clip(along, 0, length)
        variance = self.velocity * self.period * inside * (length - inside) / length / 16 + (self.grid.dx / 2) ** 2
        weights = np.exp(-0.5 * (across**2 + (along - inside) ** 2) / variance) / np.sqrt(variance)
        return np.asarray(weights / weights.sum(axis=1, keepdims=True) * length / self.velocity / sd[:, None])

    def information(self, tx: Floats, rx: Floats, sd: Floats) -> Floats:
        """The (cells, cells) precision that these rays add."""
        total = np.zeros((self.grid.size, self.grid.size))
        for first in range(0, len(tx), RAYS_AT_ONCE):
            kernels = self.kernels(*(values[first : first + RAYS_AT_ONCE] for values in (tx, rx, sd)))
            total += kernels.T @ kernels
        return total

    def posterior(self, information: Floats) -> Floats:
        """The covariance that is left after rays with this information."""
        prior = self.prior
        return np.asarray(np.linalg.solve(np.eye(len(prior)) + prior @ information, prior))

    def smallest_body(self, resolution: Floats) -> float | None:
        """The diameter of the smallest disc in the middle that keeps half of its contrast; None if none does."""
        grid = self.grid
        away = np.linalg.norm(grid.centres - (grid.corner + grid.sides / 2), axis=1)
        for diameter in np.arange(grid.dx, grid.sides.min(), grid.dx / 4):
            body = np.clip((diameter / 2 - away) / grid.dx + 0.5, 0, 1)
            if body @ resolution @ body >= MIN_RECOVERED_SHARE * body @ body > 0:
                return float(diameter)
        return None


def best_additions(covariance: Floats, candidates: list[Floats], count: int) -> list[tuple[int, Floats]]:
    """Choose, one after another, the `candidates` that cut the mean sd most. Each is the `kernels` of some rays.

    Returns each chosen one's number, and the sd by cell once it and those before it are added.
    """
    chosen = list[tuple[int, Floats]]()
    left = dict(enumerate(candidates))
    for _ in range(min(count, len(left))):
        gains = {}
        for number, kernels in left.items():
            across = kernels @ covariance
            gains[number] = np.linalg.solve(np.linalg.cholesky(across @ kernels.T + np.eye(len(kernels))), across)
        sds = {
            number: np.sqrt(np.maximum(np.diag(covariance) - (gain**2).sum(axis=0), 0))
            for number, gain in gains.items()
        }
        best = min(sds, key=lambda number: sds[number].mean())
        covariance = covariance - gains[best].T @ gains[best]
        chosen.append((best, sds[best]))
        del left[best]
    return chosen
