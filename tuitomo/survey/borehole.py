"""Borehole trajectories: where a measured depth lies in space, and the path that a deviation survey gives."""

from dataclasses import dataclass

import numpy as np

from tuitomo.survey.arrays import Floats


@dataclass(frozen=True)
class Borehole:
    """The trajectory of a hole, as straight segments between points.

    `path` is (n, 3): x, y and elevation in metres from the collar down, with no two neighbours equal.
    `warnings` say what the reader of its file assumed.
    """

    path: Floats
    warnings: tuple[str, ...] = ()

    @classmethod
    def vertical(cls, x: float, y: float, z: float, length: float) -> "Borehole":
        """A vertical hole, `length` metres long, whose collar is at (x, y) and elevation z."""
        return cls(np.array([[x, y, z], [x, y, z - length]], dtype=float))

    @property
    def depths(self) -> Floats:
        """The measured depth of each point of the path: its distance along the hole from the collar, in metres."""
        return np.concatenate([[0.0], np.cumsum(np.linalg.norm(np.diff(self.path, axis=0), axis=1))])

    @property
    def length(self) -> float:
        """The distance along the hole from the collar to the bottom, in metres."""
        return float(self.depths[-1])

    def depth_of(self, points: Floats) -> Floats:
        """The measured depth of the place along the hole that is nearest to each of the (n, 3) points."""
        steps = np.diff(self.path, axis=0)
        offsets = points[:, None] - self.path[:-1]
        shares = np.clip((offsets * steps).sum(axis=2) / (steps**2).sum(axis=1), 0, 1)
        segment = np.linalg.norm(offsets - shares[..., None] * steps, axis=2).argmin(axis=1)
        return np.asarray(
            self.depths[segment] + shares[np.arange(len(points)), segment] * np.diff(self.depths)[segment]
        )

    def depth_below(self, drop: Floats) -> Floats | None:
        """The measured depths at these vertical depths (m) under the collar; None unless the hole falls all the way."""
        drops = self.path[0, 2] - self.path[:, 2]
        if (np.diff(drops) <= 0).any():
            return None
        segment = np.clip(np.searchsorted(drops, drop) - 1, 0, len(drops) - 2)
        return np.asarray(
            self.depths[segment] + (drop - drops[segment]) * (np.diff(self.depths) / np.diff(drops))[segment]
        )

    def locate(self, depth: Floats) -> Floats:
        """The (n, 3) points at these measured depths (m). Past either end, the hole is taken to run straight on."""
        depths = self.depths
        segment = np.clip(np.searchsorted(depths, depth) - 1, 0, len(depths) - 2)
        direction = np.diff(self.path, axis=0) / np.diff(depths)[:, None]
        return np.asarray(self.path[segment] + direction[segment] * (depth - depths[segment])[:, None])


def surveyed_hole(collar: Floats, depth: Floats, azimuth: Floats, inclination: Floats) -> Borehole:
    """A hole from its deviation survey, bent along circular arcs between stations (minimum curvature).

    Depths rise from the collar. Angles are degrees: azimuth clockwise from north (+y), and
    inclination from straight down.
    """
    azimuth_rad = np.radians(azimuth)
    inclination_rad = np.radians(inclination)
    heading = np.column_stack(
        [
            np.sin(inclination_rad) * np.sin(azimuth_rad),
            np.sin(inclination_rad) * np.cos(azimuth_rad),
            -np.cos(inclination_rad),
        ]
    )
    if depth[0] > 0:
        depth = np.append(0, depth)
        heading = np.vstack([heading[0], heading])

    steps = []
    for length, start, end in zip(np.diff(depth), heading, heading[1:], strict=False):
        dogleg = float(np.arctan2(np.linalg.norm(np.cross(start, end)), start @ end))
        pieces = int(np.degrees(dogleg) * 2) + 1  # chords of half a degree are short of the arc by 3 in a million
        middle = (np.arange(pieces)[:, None] + 0.5) / pieces
        # Spherical interpolation of the heading at each chord's middle. With sinc it also holds for a straight hole.
        from_start = start * (1 - middle) * np.sinc(dogleg * (1 - middle) / np.pi)
        from_end = end * middle * np.sinc(dogleg * middle / np.pi)
        tangents = from_start + from_end
        steps.append(tangents / np.linalg.norm(tangents, axis=1, keepdims=True) * length / pieces)
    return Borehole(collar + np.cumsum(np.vstack([np.zeros(3), *steps]), axis=0).round(9))
