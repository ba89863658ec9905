"""The input and the output of every picker: a gather's traces, and their first-arrival times."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from tuitomo.engine.picking.network import FIRST, SHEAR
from tuitomo.engine.picking.period import dominant_period, sample_runs
from tuitomo.engine.signal.filters import causal_low_cut, remove_drift, remove_offset, smooth
from tuitomo.engine.signal.hum import Hum, find_hum
from tuitomo.engine.signal.measure import band_snr, blanked
from tuitomo.survey.arrays import Array, Floats, Ints, Mask
from tuitomo.survey.picks import Picks, Status

# Pickers resample traces to this many samples in a dominant period. More would resolve a flank better, and take longer.
PERIOD = 32
# What is true of a whole gather, as its hum is, comes from about this many traces. That is ample for a median.
SAMPLE_TRACES = 200
# A large gather is worked on in blocks of about this many samples, which bounds the memory.
BLOCK_SAMPLES = 2_000_000
# The sd of a Gaussian, in periods of the frequency whose amplitude it halves.
HIGH_CUT_SD_PERIODS = np.sqrt(np.log(2) / 2) / np.pi


def levelled(values: Floats, period: float) -> Floats:
    """Traces without hiss and drift, for correlating. They keep 90 % of waves of this `period`, in samples."""
    return remove_drift(smooth(values / (np.abs(values).max() + 1e-300), period / 14), int(2 * period))


@dataclass(frozen=True)
class Band:
    """The filters that a user sets for picking, in Hz; 0 is off. None of them rings ahead of an onset."""

    low_cut: float = 0.0
    high_cut: float = 0.0
    notch: float = 0.0


@dataclass(frozen=True)
class Signal:
    """What all the traces of a gather share: any mains `hum`, and the first arrivals' `period` in samples."""

    hum: Hum | None
    period: float


@dataclass(frozen=True)
class Traces:
    """A gather to pick: `samples` is (traces, samples), `dt` seconds, `tx` and `rx` (traces, 3) metres.

    `picks` holds what the user has decided, which pickers may learn from. The other arrays are raw times, in
    seconds from each trace's first sample: `modelled` through a tomogram, where there is one; `zero`, which is time
    zero; and `window`, (2, traces), the earliest and the latest time at which the user allows a pick.
    """

    samples: Array
    dt: float
    tx: Floats
    rx: Floats
    picks: Picks
    modelled: Floats | None = None
    zero: Floats | None = None
    window: Floats | None = None
    band: Band = Band()
    shear: bool = False  # the S wave is wanted, and not the weaker waves before it
    whole: Signal | None = None  # of the gather from which these traces were selected
    threads: int | None = None  # that a picker may use; None is all the cores

    def __len__(self) -> int:
        return len(self.samples)

    def select(self, part: slice | Ints) -> "Traces":
        """Return some of the traces. They keep the hum and the period that were found for the whole gather."""
        return replace(self.subset(part), whole=self.signal)

    def sample(self) -> "Traces":
        """Return up to `SAMPLE_TRACES` of the traces, drawn at random but always the same."""
        return self.subset(np.sort(np.random.default_rng(0).permutation(len(self))[:SAMPLE_TRACES]))

    def subset(self, part: slice | Ints) -> "Traces":
        """Return some of the traces, as a gather of their own."""
        return replace(
            self,
            samples=self.samples[part],
            tx=self.tx[part],
            rx=self.rx[part],
            picks=Picks(self.picks.status[part], self.picks.time[part], self.picks.sd[part]),
            modelled=None if self.modelled is None else self.modelled[part],
            zero=None if self.zero is None else self.zero[part],
            window=None if self.window is None else self.window[:, part],
        )

    def blocks(self) -> Iterator[slice]:
        """Yield the runs of traces, of equal length, into which a gather is cut to bound the memory."""
        working_samples = self.samples.size * max(PERIOD / self.period, 1)
        count = min(max(round(working_samples / BLOCK_SAMPLES), 1), len(self))
        for number in range(count):
            yield slice(number * len(self) // count, (number + 1) * len(self) // count)

    @cached_property
    def signal(self) -> Signal:
        """The gather's hum and period, from a sample of its traces."""
        if self.whole:
            return self.whole
        hum = find_hum(self.sample()._without_tones(None), self.dt)
        some = self.subset(sample_runs(len(self)))
        # Not `some.values`: Python 3.11 locks each cached property for the whole class, and two threads would deadlock.
        values = self._in_band(some._without_tones(hum))
        too_early = np.arange(self.samples.shape[1]) < some.bounds[0][:, None] / self.dt
        return Signal(hum, dominant_period(values, some.blank | too_early, self.wave))

    @property
    def wave(self) -> int:
        """Which of the network's outputs is wanted."""
        return SHEAR if self.shear else FIRST

    @property
    def period(self) -> float:
        """The dominant period of the first arrivals, in samples."""
        return self.signal.period

    @cached_property
    def broadband(self) -> Floats:
        """The samples as floats, (traces, samples), without DC offset and hum, and after any notch."""
        return self._without_tones(self.signal.hum)

    @cached_property
    def blank(self) -> Mask:
        """The samples that were muted or never recorded, (traces, samples)."""
        return blanked(remove_offset(self.samples))

    @cached_property
    def values(self) -> Floats:
        """The `broadband` traces, after the user's low cut and high cut."""
        return self._in_band(self.broadband)

    def _without_tones(self, hum: Hum | None) -> Floats:
        values = remove_offset(self.samples)
        if self.band.notch:
            tone = find_hum(values[:SAMPLE_TRACES], self.dt, (self.band.notch,)) or Hum(self.band.notch, self.dt)
            values = tone.remove(values, everywhere=True)
        return hum.remove(values) if hum else values

    def _in_band(self, values: Floats) -> Floats:
        if self.band.low_cut:
            values = causal_low_cut(values, self.band.low_cut * self.dt)
        if self.band.high_cut:
            values = smooth(values, HIGH_CUT_SD_PERIODS / (self.band.high_cut * self.dt))
        return values

    @cached_property
    def snr(self) -> Floats:
        """Each trace's signal-to-noise ratio (SNR) in the band of the first arrivals."""
        return np.concatenate([band_snr(self.select(block).values, self.period) for block in self.blocks()])

    @property
    def origin(self) -> Floats:
        """The raw time from which each trace's traveltime counts: time zero, or else its first sample."""
        return np.zeros(len(self)) if self.zero is None else self.zero

    @property
    def bounds(self) -> tuple[Floats, Floats]:
        """The earliest and the latest raw time of a pick on each trace: within any window, and not before time zero."""
        earliest = np.maximum(self.origin, 0)
        latest = np.full(len(self), (self.samples.shape[1] - 1) * self.dt)
        if self.window is None:
            return earliest, latest
        return np.maximum(earliest, self.window[0]), np.minimum(latest, self.window[1])

    @cached_property
    def distance(self) -> Floats:
        """The straight distance from each transmitter to its receiver, in metres."""
        return np.asarray(np.linalg.norm(self.rx - self.tx, axis=1))

    @cached_property
    def live(self) -> Mask:
        """The traces that are neither flat nor declared dead."""
        varies = np.fmax.reduce(self.samples, axis=1) > np.fmin.reduce(self.samples, axis=1)
        return np.asarray(varies & (self.picks.status != Status.DEAD))


@dataclass(frozen=True)
class Arrivals:
    """A picker's result: each trace's first-arrival `time` and its standard deviation `sd`.

    Both are in seconds, and times count from the first sample. A time is NaN where the picker declines.
    """

    time: Floats
    sd: Floats

    def replaced(self, where: Mask, other: "Arrivals") -> "Arrivals":
        """These arrivals, with the `other` ones on the traces in `where`."""
        return Arrivals(np.where(where, other.time, self.time), np.where(where, other.sd, self.sd))
