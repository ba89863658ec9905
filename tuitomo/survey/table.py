"""Traveltimes between known points."""

from dataclasses import dataclass, replace

import numpy as np

from tuitomo.survey.arrays import Floats, Ints, Mask
from tuitomo.survey.units import TimeUnit


@dataclass(frozen=True)
class Table:
    """A row a ray: `tx` and `rx` are (n, 3) metres; `time` and `sd` are seconds, NaN where unknown."""

    tx: Floats
    rx: Floats
    time: Floats
    sd: Floats
    time_unit: TimeUnit
    warnings: tuple[str, ...] = ()
    from_depth: bool = False  # the file's z was positive down, and has been turned into elevation

    def __len__(self) -> int:
        return len(self.time)

    @property
    def distance(self) -> Floats:
        return np.asarray(np.linalg.norm(self.rx - self.tx, axis=1))

    @property
    def angle(self) -> Floats:
        return ray_angle(self.tx, self.rx)

    @property
    def usable(self) -> Mask:
        """The rays that can be inverted: a positive time between two different points."""
        return (self.time > 0) & (self.distance > 0)

    @property
    def velocities(self) -> Floats:
        """Distance over time, m/s; NaN for a ray that is not usable."""
        return self.distance / np.where(self.usable, self.time, np.nan)

    @property
    def apparent_velocity(self) -> float:
        """The median of distance over time, m/s; NaN with no usable ray."""
        return float(np.median(self.velocities[self.usable])) if self.usable.any() else np.nan

    def select(self, rows: Mask | Ints) -> "Table":
        return replace(self, tx=self.tx[rows], rx=self.rx[rows], time=self.time[rows], sd=self.sd[rows])

    @staticmethod
    def join(tables: list["Table"]) -> "Table":
        tx, rx, time, sd = (
            np.concatenate([getattr(table, name) for table in tables]) for name in ("tx", "rx", "time", "sd")
        )
        return Table(tx, rx, time, sd, tables[0].time_unit)


def ray_angle(tx: Floats, rx: Floats) -> Floats:
    """Degrees from the horizontal of each straight ray; positive where the receiver is higher."""
    step = rx - tx
    return np.asarray(np.degrees(np.arctan2(step[:, 2], np.hypot(step[:, 0], step[:, 1]))))
