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


def surveyed_hole(collar: Floats, depth: Floats, azimuth: Floats, inclination: Floats) -> Borehole:
    """A hole from its deviation survey, bent along circular arcs between stations (minimum curvature).

    Depths rise from the collar. Angles are degrees: azimuth clockwise from north (+y), and
    inclination from straight down.
    """
    turn = np.radians(azimuth)
    tilt = np.radians(inclination)
    heading = np.column_stack([np.sin(tilt) * np.sin(turn), np.sin(tilt) * np.cos(turn), -np.cos(tilt)])
    if depth[0] > 0:
        depth = np.append(0, depth)
        heading = np.vstack([heading[0], heading])
    steps = []
    for length, start, end in zip(np.diff(depth), heading, heading[1:], strict=False):
        bend = float(np.arctan2(np.linalg.norm(np.cross(start, end)), start @ end))
        pieces = int(np.degrees(bend) * 2) + 1  # chords of half a degree are short of the arc by 3 in a million
        middle = (np.arange(pieces)[:, None] + 0.5) / pieces
        along = start * (1 - middle) * np.sinc(bend * (1 - middle) / np.pi) + end * middle * np.sinc(
            bend * middle / np.pi
        )
        steps.append(along / np.linalg.norm(along, axis=1, keepdims=True) * length / pieces)
    return Borehole(collar + np.cumsum(np.vstack([np.zeros(3), *steps]), axis=0).round(9))
