"""First-arrival picks: a time, an uncertainty and a status for each trace of a gather."""

from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from tuitomo.survey.arrays import Floats, Ints, Mask


class Status(IntEnum):
    """The state of a trace: unpicked, picked automatically or by the user, or dead. Projects store the numbers."""

    NONE = 0
    AUTO = 1
    MANUAL = 2
    DEAD = 3


class Pick(NamedTuple):
    """One trace's pick: its raw time and standard deviation in seconds, NaN where there is none."""

    status: Status = Status.NONE
    time: float = np.nan
    sd: float = np.nan


@dataclass(frozen=True)
class Picks:
    """The picks of a gather, as arrays with one value for each trace.

    `status` holds `Status` numbers. `time` is raw: seconds from the first sample, before time zero and drift are
    taken off. `sd` is its standard deviation in seconds. Both are NaN where there is none.
    """

    status: Ints
    time: Floats
    sd: Floats

    @classmethod
    def empty(cls, traces: int) -> "Picks":
        """Picks for so many traces, all unpicked."""
        return cls(np.zeros(traces, np.uint8), np.full(traces, np.nan), np.full(traces, np.nan))

    def __len__(self) -> int:
        return len(self.status)

    def __getitem__(self, trace: int) -> Pick:
        return Pick(Status(int(self.status[trace])), float(self.time[trace]), float(self.sd[trace]))

    @property
    def picked(self) -> Mask:
        """Which traces have a pick, whether automatic or manual."""
        return np.asarray((self.status == Status.AUTO) | (self.status == Status.MANUAL))

    @property
    def decided(self) -> Mask:
        """The traces that the user picked or declared dead. No picker may change these."""
        return np.asarray(self.status >= Status.MANUAL)

    def count(self, status: Status) -> int:
        """The number of traces with this status."""
        return int(np.count_nonzero(self.status == status))

    def with_pick(self, trace: int, pick: Pick) -> "Picks":
        """A copy with the pick of one trace (from 0) replaced."""
        status = self.status.copy()
        time = self.time.copy()
        sd = self.sd.copy()
        status[trace], time[trace], sd[trace] = pick
        return Picks(status, time, sd)

    def taking(self, other: "Picks", index: Ints) -> "Picks":
        """A copy with each of the `other` picks on the trace that `index` gives it. An index of -1 leaves it out."""
        taken = Picks(self.status.copy(), self.time.copy(), self.sd.copy())
        for name, values in vars(taken).items():
            values[index[index >= 0]] = getattr(other, name)[index >= 0]
        return taken

    def with_times(self, where: Mask, time: Floats, sd: Floats, status: Status) -> "Picks":
        """A copy with the traces in `where` replaced. A NaN time leaves its trace unpicked."""
        found = np.isfinite(time)
        return Picks(
            np.where(where, np.where(found, status, Status.NONE), self.status).astype(np.uint8),
            np.where(where, time, self.time),
            np.where(where, np.where(found, sd, np.nan), self.sd),
        )
