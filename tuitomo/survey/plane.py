"""The plane in which a 2D survey is inverted, and the conversion between survey and section coordinates."""

from dataclasses import dataclass

import numpy as np

from tuitomo.survey.arrays import Floats, distinct_points

Vector = tuple[float, float, float]

# How far a sensor of a 2D survey may lie from the plane, in median ray lengths. Projection shortens a ray with one
# end that far out by about 2 %.
MAX_OFF_PLANE_RAY_LENGTHS = 0.2
# Metres. Larger coordinates are taken as a map's, such as UTM, and get a nearer origin to keep the numbers short.
MAX_LOCAL_COORDINATE = 1e4


@dataclass(frozen=True)
class Plane:
    """A section's plane. Its coordinates are metres from `origin` along the unit vectors `along` and `up`.

    `along` is horizontal. In a vertical plane the second coordinate is the elevation itself.
    """

    origin: Vector
    along: Vector
    up: Vector

    @classmethod
    def fit(cls, sensors: Floats) -> "Plane":
        """The least-squares plane through (n, 3) sensors: vertical, unless a tilted one fits clearly better."""
        points = distinct_points(sensors)[0]
        centre = points.mean(axis=0)
        centred = points - centre

        # A plane's normal is the direction in which the points spread least.
        vertical_normal = np.append(np.linalg.eigh(centred[:, :2].T @ centred[:, :2])[1][:, 0], 0.0)
        if not np.ptp(centred[:, 1]):
            vertical_normal = np.array([0.0, 1.0, 0.0])
        best_normal = np.linalg.eigh(centred.T @ centred)[1][:, 0]
        vertical_misfit = np.abs(centred @ vertical_normal).max()
        tilted = vertical_misfit > max(2 * np.abs(centred @ best_normal).max(), 1e-3 * np.abs(centred).max())
        normal = best_normal if tilted else vertical_normal

        horizontal = np.hypot(normal[0], normal[1]) < 1e-6
        along = np.array([1.0, 0.0, 0.0]) if horizontal else np.cross([0.0, 0.0, 1.0], normal)
        along /= np.linalg.norm(along)
        along *= np.sign(along[np.argmax(np.abs(along))])
        up = np.cross(normal, along)
        up *= np.sign(up[1] if horizontal else up[2])

        # A section along x keeps the survey's own x, so that the screen and the file agree.
        keeps_x = abs(along[0] - 1) < 1e-12 and abs(centre[0]) < MAX_LOCAL_COORDINATE
        start = -centre[0] if keeps_x else (centred @ along).min()
        origin = centre + along * start - up * centre[1 if horizontal else 2]
        return cls(_vector(origin), _vector(along), _vector(up))

    def project(self, points: Floats) -> Floats:
        """Convert (n, 3) survey coordinates to (n, 2) section coordinates."""
        return np.asarray((points - self.origin) @ np.array([self.along, self.up]).T)

    def place(self, points: Floats) -> Floats:
        """Convert (n, 2) section coordinates to (n, 3) survey coordinates."""
        return np.asarray(self.origin + points @ np.array([self.along, self.up]))

    def distance(self, points: Floats) -> Floats:
        """How far each of the (n, 3) points lies out of the plane, in metres."""
        return np.asarray(np.abs((points - self.origin) @ np.cross(self.along, self.up)))


class Space(Plane):
    """The counterpart of `Plane` for a 3D survey: the survey's own axes, from an origin that keeps numbers short."""

    @classmethod
    def fit(cls, sensors: Floats) -> "Space":
        """Choose the origin for (n, 3) sensors: zero, or for map coordinates their least x and y, floored to 100 m."""
        low = sensors.min(axis=0) * (1, 1, 0)
        origin = np.where(np.abs(low) > MAX_LOCAL_COORDINATE, np.floor(low / 100) * 100, 0)
        return cls(_vector(origin), (1.0, 0.0, 0.0), (0.0, 0.0, 1.0))

    def project(self, points: Floats) -> Floats:
        """Convert (n, 3) survey coordinates to (n, 3) coordinates from the origin."""
        return points - self.origin

    def place(self, points: Floats) -> Floats:
        """Convert (n, 3) coordinates from the origin to (n, 3) survey coordinates."""
        return points + self.origin

    def distance(self, points: Floats) -> Floats:
        """Zero for each point, as none lies outside a 3D space."""
        return np.zeros(len(points))

    def local(self, points: Floats) -> Floats:
        """Coordinates from the origin, for points that a user gave either that way or in full.

        Each coordinate is read in whichever way puts it nearer to the origin.
        """
        return np.where(np.abs(points - self.origin) < np.abs(points), points - self.origin, points)


def is_flat(tx: Floats, rx: Floats) -> bool:
    """Whether the rays between these (n, 3) ends lie near enough to one plane to be inverted in 2D."""
    sensors = np.concatenate([tx, rx])
    off_plane = Plane.fit(sensors).distance(sensors).max()
    ray_length = np.median(np.linalg.norm(rx - tx, axis=1))
    return bool(off_plane <= MAX_OFF_PLANE_RAY_LENGTHS * ray_length)


def _vector(values: Floats) -> Vector:
    """Three plain floats, with -0.0 turned into 0.0."""
    x, y, z = (float(value) + 0.0 for value in values)
    return x, y, z
