"""A borehole, and where a depth along it lies in space."""

from dataclasses import dataclass

import numpy as np

from tuitomo.survey.arrays import Floats


@dataclass(frozen=True)
class Borehole:
    """`path` is (n, 3): x, y and elevation in metres from the collar down, no two neighbours equal."""

    path: Floats

    @classmethod
    def vertical(cls, x: float, y: float, z: float, length: float) -> "Borehole":
        return cls(np.array([[x, y, z], [x, y, z - length]], dtype=float))

    @property
    def depths(self) -> Floats:
        """The distance along the hole to each point of the path."""
        return np.concatenate([[0.0], np.cumsum(np.linalg.norm(np.diff(self.path, axis=0), axis=1))])

    @property
    def length(self) -> float:
        return float(self.depths[-1])

    def locate(self, depth: Floats) -> Floats:
        """The (n, 3) points at these distances along the hole. Past either end it runs straight on."""
        depths = self.depths
        segment = np.clip(np.searchsorted(depths, depth) - 1, 0, len(depths) - 2)
        direction = np.diff(self.path, axis=0) / np.diff(depths)[:, None]
        return np.asarray(self.path[segment] + direction[segment] * (depth - depths[segment])[:, None])
