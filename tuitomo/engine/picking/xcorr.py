"""Picking by cross-correlation in angle bins (Irving and others 2007; bh_tomo user's guide, 3.3.2).

Traces of like angle are aligned with their own stack, and one pick on that mean trace serves them
all. With a super-pilot (Salcedo Arciniega 2021, 4.2) one pick serves every bin, handed on by
correlating each mean trace with the next. Times here are `NormalisedTraces`.
"""

import itertools
from dataclasses import dataclass

import numpy as np

from tuitomo.engine.picking.first_cycle import isolate_first_cycle
from tuitomo.engine.picking.lobes import CLEAR, FirstLobes
from tuitomo.engine.picking.moveout import fill_from_nearest
from tuitomo.engine.picking.onset import PERIOD, NormalisedTraces
from tuitomo.engine.picking.traces import Arrivals, Traces
from tuitomo.engine.signal.filters import resample
from tuitomo.engine.signal.measure import first_cycle_period, refine_peak, signal_to_noise
from tuitomo.survey.arrays import Floats, Ints, Mask
from tuitomo.survey.picks import Status
from tuitomo.survey.progress import Progress
from tuitomo.survey.table import ray_angle

WINDOW = np.arange(-3 * PERIOD // 2, 3 * PERIOD // 2)  # about each trace's anchor
LAGS = np.arange(-PERIOD // 3, PERIOD // 3 + 1)
TAPER = np.clip((PERIOD - WINDOW) / (PERIOD / 2), 0, 1) * np.clip((WINDOW + PERIOD) / (PERIOD / 2), 0, 1)
ALIKE = 0.8  # a trace that correlates less with its bin's mean is rejected
ROUNDS = 8


@dataclass(frozen=True)
class XcorrOptions:
    bin_width: float = 10.0  # degrees
    weight: float = 1.0  # of the isolated first cycle against the whole trace; 0 is no isolation
    rescale: bool = False
    least_snr: float = 10.0  # only traces above it are isolated and rescaled
    super_pilot: bool = False


@dataclass
class Bin:
    low: float  # degrees
    high: float
    traces: Ints
    pick: float | None = None  # the user's, on the mean trace, in `WINDOW`'s time
    sd: float = PERIOD / 40


class Alignment:
    """Each trace is read at `anchor + stretch * WINDOW`. Aligning moves the anchors."""

    def __init__(self, traces: Traces, options: XcorrOptions) -> None:
        self.options = options
        self._first = (first := FirstLobes.read(traces))
        self.seconds = first.seconds
        self._values = first.scaled.values
        self._manual = np.where(traces.picks.status == Status.MANUAL, traces.picks.time / self.seconds, np.nan)
        clear = first.snr >= CLEAR
        self.anchor = fill_from_nearest(traces, np.where(clear, first.onset, self._manual))
        self.snr = signal_to_noise(self._values, PERIOD)
        self.stretch = np.ones(len(traces))
        self.correlation = np.zeros(len(traces))
        self.ruling: dict[int, bool] = {}  # the user's, on whether to keep a trace

        strong = clear & (self.snr >= options.least_snr)
        if strong.any():
            period = np.clip(
                first_cycle_period(self._values[strong], self.anchor[strong], PERIOD), PERIOD / 2, 2 * PERIOD
            )
            if options.rescale:
                self.stretch[strong] = period * np.mean(1 / period)
            if options.weight:
                self._values = self._values.copy()
                self._values[strong] = isolate_first_cycle(self._values[strong], period, options.weight)

        number = np.floor(ray_angle(traces.tx, traces.rx) / options.bin_width + 0.5)
        self.bins = [
            Bin(
                (n - 0.5) * options.bin_width,
                (n + 0.5) * options.bin_width,
                np.flatnonzero(traces.live & (number == n)),
            )
            for n in np.unique(number[traces.live])
            if clear.any() or np.isfinite(self._manual).any()  # else there is nothing to align on
        ]
        self._means: dict[float, Floats] = {}

    def windows(self, traces: Ints, offsets: Ints = WINDOW) -> Floats:
        """The traces as they are now aligned, each of unit length."""
        cut = resample(self._values[traces], self.anchor[traces, None] + self.stretch[traces, None] * offsets)
        cut -= cut[:, offsets < -PERIOD // 4].mean(axis=1, keepdims=True)
        return np.asarray(cut / np.maximum(np.linalg.norm(cut, axis=1, keepdims=True), 1e-300))

    def kept(self, traces: Ints) -> Mask:
        kept = (np.abs(self.correlation[traces]) >= ALIKE) & (self.snr[traces] >= 4)
        return np.array([self.ruling.get(trace, keep) for trace, keep in zip(traces.tolist(), kept, strict=True)], bool)

    def mean(self, group: Bin) -> Floats:
        """The bin's pilot: at first its clearest trace, and after each alignment the stack."""
        if group.low not in self._means:
            self._means[group.low] = self.windows(group.traces[[np.argmax(self._first.snr[group.traces])]])[0]
        return self._means[group.low]

    def align(self, group: Bin) -> float:
        """Shift each trace to match the pilot, and stack a new one. Returns the largest shift."""
        wide = self.windows(group.traces, np.arange(WINDOW[0] + LAGS[0], WINDOW[-1] + LAGS[-1] + 1))
        shift, self.correlation[group.traces] = _best_lags(wide, self.mean(group))
        kept = self.kept(group.traces)
        self.anchor[group.traces] += np.where(kept | (np.abs(shift) < LAGS[-1]), shift, 0) * self.stretch[group.traces]
        self.restack(group)
        return float(np.abs(shift[kept]).max(initial=0))

    def restack(self, group: Bin) -> None:
        if len(kept := group.traces[self.kept(group.traces)]):
            weights = np.sign(self.correlation[kept]) * np.minimum(self.snr[kept], 30)
            self._means[group.low] = weights @ self.windows(kept) / max(np.abs(weights).sum(), 1e-300)

    def settle(self, group: Bin) -> None:
        for _ in range(ROUNDS):
            if self.align(group) < 0.1:
                return

    def own_pick(self, group: Bin) -> float | None:
        """The user's pick on this bin: on its mean trace, or else on any of its traces."""
        kept = group.traces[self.kept(group.traces) & np.isfinite(self._manual[group.traces])]
        if group.pick is None and len(kept):
            return float(np.median((self._manual[kept] - self.anchor[kept]) / self.stretch[kept]))
        return group.pick

    def mean_pick(self, group: Bin) -> float:
        """The onset on the bin's mean trace; NaN where it shows none."""
        if (pick := self.own_pick(group)) is not None:
            return pick
        if not self.options.super_pilot:
            return self._read_mean(group)
        pilots = [other for other in self.bins if self.own_pick(other) is not None] or [self.super_pilot]
        pilot = min(pilots, key=lambda other: abs(other.low - group.low))
        pick = self._read_mean(pilot) if (given := self.own_pick(pilot)) is None else given
        chain = [other for other in self.bins if min(pilot.low, group.low) <= other.low <= max(pilot.low, group.low)]
        chain = chain if pilot.low <= group.low else chain[::-1]
        for source, target in itertools.pairwise(chain):
            lag, correlation = _best_lags(np.pad(self.mean(target), (-LAGS[0], LAGS[-1]))[None], self.mean(source))
            pick += lag[0] if abs(correlation[0]) >= ALIKE else np.nan
        return pick

    @property
    def super_pilot(self) -> Bin:
        """The bin in which the antennas most nearly face each other."""
        return min(self.bins, key=lambda group: abs(group.low + group.high))

    def _read_mean(self, group: Bin) -> float:
        mean = self.mean(group)
        floor = np.array([1e-3 * np.abs(mean).max() + 1e-300])
        lobe, _ = NormalisedTraces(mean[None], 1.0, floor, floor).first_lobe(0, -WINDOW[0])
        return lobe.onset(self._first.lead) + WINDOW[0] if lobe else np.nan

    def arrivals(self, groups: list[Bin]) -> Arrivals:
        """Times for the kept traces of these bins."""
        time = np.full(len(self.anchor), np.nan)
        sd = np.full(len(self.anchor), np.nan)
        for group in groups:
            kept = group.traces[self.kept(group.traces)]
            time[kept] = self.anchor[kept] + self.stretch[kept] * self.mean_pick(group)
            mismatch = np.sqrt(1 - np.clip(self.correlation[kept] ** 2, 0, 1))
            sd[kept] = np.hypot(group.sd, PERIOD / (2 * np.pi) * mismatch)
        return Arrivals(np.maximum(time, 0) * self.seconds, sd * self.seconds)


def _best_lags(wide: Floats, pilot: Floats) -> tuple[Floats, Floats]:
    """For rows that cover `WINDOW` at every lag: the lag most like the pilot, and the signed correlation."""
    windows = np.lib.stride_tricks.sliding_window_view(wide, len(WINDOW), axis=1)
    pilot = pilot * TAPER
    correlation = windows @ (pilot * TAPER) / np.sqrt((windows**2 @ TAPER**2) * (pilot @ pilot) + 1e-300)
    reversed_ = -correlation.min(axis=1) > np.maximum(correlation.max(axis=1) + 0.3, 0.9)
    correlation[reversed_] *= -1
    return refine_peak(correlation) + LAGS[0], correlation.max(axis=1) * np.where(reversed_, -1, 1)


def align_gather(traces: Traces, options: XcorrOptions, progress: Progress) -> Alignment:
    alignment = Alignment(traces, options)
    for done, group in enumerate(alignment.bins):
        progress.report("Aligning", done / len(alignment.bins))
        alignment.settle(group)
    return alignment


def pick_xcorr(traces: Traces, options: XcorrOptions, progress: Progress) -> Arrivals:
    alignment = align_gather(traces, options, progress)
    return alignment.arrivals(alignment.bins)
