"""A table of traveltimes between known source and receiver positions."""

from dataclasses import dataclass, replace

import numpy as np

from tuitomo.survey.arrays import Floats, Ints, Mask
from tuitomo.survey.units import TimeUnit


@dataclass(frozen=True)
class Table:
    """Traveltimes with their geometry, one row for each ray.

    `tx` and `rx` are (n, 3), in metres. `time` and its standard deviation `sd` are in seconds, NaN where unknown.
    `time_unit` is the unit in which they are shown, and `warnings` are the doubts of the file's reader.
    """

    tx: Floats
    rx: Floats
    time: Floats
    sd: Floats
    time_unit: TimeUnit
    warnings: tuple[str, ...] = ()
    from_depth: bool = False  # the file's z was positive down, and has been turned into elevation
    depths: tuple[Floats, Floats] | None = None  # of Tx and Rx, where the file gave depths that may lie along holes

    def __len__(self) -> int:
        return len(self.time)

    @property
    def distance(self) -> Floats:
        """The straight distance from each source to its receiver, in metres."""
        return np.asarray(np.linalg.norm(self.rx - self.tx, axis=1))

    @property
    def angle(self) -> Floats:
        """Each straight ray's angle from the horizontal, in degrees; positive where the receiver is higher."""
        return ray_angle(self.tx, self.rx)

    @property
    def usable(self) -> Mask:
        """The rays that can be inverted: a positive time between two different points."""
        return (self.time > 0) & (self.distance > 0)

    @property
    def velocities(self) -> Floats:
        """Each ray's apparent velocity, distance over time, in m/s. It is NaN for a ray that is not usable."""
        return self.distance / np.where(self.usable, self.time, np.nan)

    @property
    def apparent_velocity(self) -> float:
        """The median apparent velocity of the usable rays, in m/s. It is NaN if there are none."""
        return float(np.median(self.velocities[self.usable])) if self.usable.any() else np.nan

    def select(self, rows: Mask | Ints) -> "Table":
        """A table of only these rows, given as a mask or as indices."""
        return replace(self, tx=self.tx[rows], rx=self.rx[rows], time=self.time[rows], sd=self.sd[rows], depths=None)

    @staticmethod
    def join(tables: list["Table"]) -> "Table":
        """Concatenate tables. The result has the first one's time unit, and no warnings."""
        tx, rx, time, sd = (
            np.concatenate([getattr(table, name) for table in tables]) for name in ("tx", "rx", "time", "sd")
        )
        return Table(tx, rx, time, sd, tables[0].time_unit)


def ray_angle(tx: Floats, rx: Floats) -> Floats:
    """Each straight ray's angle from the horizontal, in degrees; positive where the receiver is higher."""
    step = rx - tx
    return np.asarray(np.degrees(np.arctan2(step[:, 2], np.hypot(step[:, 0], step[:, 1]))))
