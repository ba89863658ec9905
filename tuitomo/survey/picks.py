"""First-arrival picks, one slot a trace."""

from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from tuitomo.survey.arrays import Floats, Ints, Mask


class Status(IntEnum):
    """Who decided about a trace. The numbers are stored in projects."""

    NONE = 0
    AUTO = 1
    MANUAL = 2
    DEAD = 3


class Pick(NamedTuple):
    status: Status = Status.NONE
    time: float = np.nan
    sd: float = np.nan


@dataclass(frozen=True)
class Picks:
    """Raw times in seconds from the first sample, before time zero and drift; NaN where there is none."""

    status: Ints
    time: Floats
    sd: Floats

    @classmethod
    def empty(cls, traces: int) -> "Picks":
        return cls(np.zeros(traces, np.uint8), np.full(traces, np.nan), np.full(traces, np.nan))

    def __len__(self) -> int:
        return len(self.status)

    def __getitem__(self, trace: int) -> Pick:
        return Pick(Status(int(self.status[trace])), float(self.time[trace]), float(self.sd[trace]))

    @property
    def picked(self) -> Mask:
        return np.asarray((self.status == Status.AUTO) | (self.status == Status.MANUAL))

    @property
    def decided(self) -> Mask:
        """The traces that the user picked or declared dead. No picker may change these."""
        return np.asarray(self.status >= Status.MANUAL)

    def count(self, status: Status) -> int:
        return int(np.count_nonzero(self.status == status))

    def with_pick(self, trace: int, pick: Pick) -> "Picks":
        status = self.status.copy()
        time = self.time.copy()
        sd = self.sd.copy()
        status[trace], time[trace], sd[trace] = pick
        return Picks(status, time, sd)

    def with_times(self, where: Mask, time: Floats, sd: Floats, status: Status) -> "Picks":
        """These picks with the traces in `where` replaced; a NaN time leaves its trace unpicked."""
        found = np.isfinite(time)
        return Picks(
            np.where(where, np.where(found, status, Status.NONE), self.status).astype(np.uint8),
            np.where(where, time, self.time),
            np.where(where, np.where(found, sd, np.nan), self.sd),
        )
