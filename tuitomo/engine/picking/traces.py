"""The input and the output of every picker: a gather's traces, and their first-arrival times."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tuitomo.engine.signal.filters import remove_offset
from tuitomo.engine.signal.measure import dominant_period
from tuitomo.survey.arrays import Array, Floats, Mask
from tuitomo.survey.picks import Picks, Status


@dataclass(frozen=True)
class Traces:
    """A gather to pick: `samples` is (traces, samples), `dt` seconds, `tx` and `rx` (traces, 3) metres.

    `picks` holds what the user has decided, which pickers may learn from. `modelled` holds raw
    times through a tomogram, where there is one.
    """

    samples: Array
    dt: float
    tx: Floats
    rx: Floats
    picks: Picks
    modelled: Floats | None = None

    def __len__(self) -> int:
        return len(self.samples)

    def select(self, part: slice) -> "Traces":
        """Return a run of the traces, with their positions, picks and modelled times."""
        picks = Picks(self.picks.status[part], self.picks.time[part], self.picks.sd[part])
        modelled = None if self.modelled is None else self.modelled[part]
        return Traces(self.samples[part], self.dt, self.tx[part], self.rx[part], picks, modelled)

    @cached_property
    def values(self) -> Floats:
        """The samples as floats, (traces, samples), with each trace's DC offset removed."""
        return remove_offset(self.samples)

    @cached_property
    def period(self) -> float:
        """The dominant period of the first arrivals, in samples."""
        return dominant_period(self.samples)

    @cached_property
    def distance(self) -> Floats:
        """The straight distance from each transmitter to its receiver, in metres."""
        return np.asarray(np.linalg.norm(self.rx - self.tx, axis=1))

    @cached_property
    def live(self) -> Mask:
        """The traces that are neither flat nor declared dead."""
        return np.asarray((np.ptp(self.values, axis=1) > 0) & (self.picks.status != Status.DEAD))


@dataclass(frozen=True)
class Arrivals:
    """A picker's result: each trace's first-arrival `time` and its standard deviation `sd`.

    Both are in seconds, and times count from the first sample. A time is NaN where the picker declines.
    """

    time: Floats
    sd: Floats
