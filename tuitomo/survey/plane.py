"""The plane in which a 2D survey is inverted."""

from dataclasses import dataclass

import numpy as np

from tuitomo.survey.arrays import Floats, distinct_points

Vector = tuple[float, float, float]
OFF_PLANE = 0.2  # of a typical ray's length


@dataclass(frozen=True)
class Plane:
    """Section coordinates: metres from `origin` in the unit directions `along` (level) and `up`.

    In an upright plane the second coordinate is the elevation itself.
    """

    origin: Vector
    along: Vector
    up: Vector

    @classmethod
    def fit(cls, sensors: Floats) -> "Plane":
        """The plane nearest to the (n, 3) sensors; upright unless a tilted one fits clearly better."""
        points = distinct_points(sensors)[0]
        centre = points.mean(axis=0)
        centred = points - centre
        upright = np.append(np.linalg.eigh(centred[:, :2].T @ centred[:, :2])[1][:, 0], 0.0)
        if not np.ptp(centred[:, 1]):
            upright = np.array([0.0, 1.0, 0.0])
        free = np.linalg.eigh(centred.T @ centred)[1][:, 0]
        upright_misfit = np.abs(centred @ upright).max()
        tilted = upright_misfit > max(2 * np.abs(centred @ free).max(), 1e-3 * np.abs(centred).max())
        normal = free if tilted else upright

        level = np.hypot(normal[0], normal[1]) < 1e-6
        along = np.array([1.0, 0.0, 0.0]) if level else np.cross([0.0, 0.0, 1.0], normal)
        along /= np.linalg.norm(along)
        along *= np.sign(along[np.argmax(np.abs(along))])
        up = np.cross(normal, along)
        up *= np.sign(up[1] if level else up[2])

        # A section along x keeps the survey's own x, so that the screen and the file agree.
        start = -centre[0] if abs(along[0] - 1) < 1e-12 and abs(centre[0]) < 1e4 else (centred @ along).min()
        origin = centre + along * start - up * centre[1 if level else 2]
        return cls(_vector(origin), _vector(along), _vector(up))

    def project(self, points: Floats) -> Floats:
        """(n, 3) survey coordinates to (n, 2) section coordinates."""
        return np.asarray((points - self.origin) @ np.array([self.along, self.up]).T)

    def place(self, points: Floats) -> Floats:
        """(n, 2) section coordinates to (n, 3) survey coordinates."""
        return np.asarray(self.origin + points @ np.array([self.along, self.up]))

    def distance(self, points: Floats) -> Floats:
        """How far each of the (n, 3) points lies out of the plane."""
        return np.asarray(np.abs((points - self.origin) @ np.cross(self.along, self.up)))


class Space(Plane):
    """What stands for the plane of a 3D survey: its own axes, from an origin that keeps the numbers short."""

    @classmethod
    def fit(cls, sensors: Floats) -> "Space":
        low = sensors.min(axis=0) * (1, 1, 0)
        return cls(_vector(np.where(np.abs(low) > 1e4, np.floor(low / 100) * 100, 0)), (1.0, 0.0, 0.0), (0.0, 0.0, 1.0))

    def project(self, points: Floats) -> Floats:
        return points - self.origin

    def place(self, points: Floats) -> Floats:
        return points + self.origin

    def distance(self, points: Floats) -> Floats:
        return np.zeros(len(points))

    def local(self, points: Floats) -> Floats:
        """Each coordinate may be given from the origin, or in full."""
        return np.where(np.abs(points - self.origin) < np.abs(points), points - self.origin, points)


def is_flat(tx: Floats, rx: Floats) -> bool:
    """Whether the rays lie near one plane."""
    sensors = np.concatenate([tx, rx])
    return bool(Plane.fit(sensors).distance(sensors).max() <= OFF_PLANE * np.median(np.linalg.norm(rx - tx, axis=1)))


def _vector(values: Floats) -> Vector:
    x, y, z = (float(value) + 0.0 for value in values)
    return x, y, z
