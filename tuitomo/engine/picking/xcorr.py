"""The `xcorr` picker: cross-correlation in angle bins (Irving and others 2007; bh_tomo user's guide, 3.3.2).

Traces of like angle are aligned with their own stack, and one pick on that mean trace serves them
all. With a super-pilot (Salcedo Arciniega 2021, 4.2) one pick serves every bin, handed on by
correlating each mean trace with the next. Times are in normalised samples, `PERIOD` to a dominant
period. Values with no stated derivation were chosen by trial.
"""

import itertools
from dataclasses import dataclass

import numpy as np

from tuitomo.engine.picking.auto import pick_auto
from tuitomo.engine.picking.first_cycle import isolate_first_cycle
from tuitomo.engine.picking.moveout import expected_times
from tuitomo.engine.picking.neighbours import station_points
from tuitomo.engine.picking.traces import PERIOD, Arrivals, Traces, levelled
from tuitomo.engine.signal.filters import resample
from tuitomo.engine.signal.measure import MAX_TRACE_PERIOD_RATIO, first_cycle_period, refine_peak, signal_to_noise
from tuitomo.survey.arrays import Floats, Ints, Mask
from tuitomo.survey.picks import Status
from tuitomo.survey.progress import Progress
from tuitomo.survey.table import ray_angle

# The times about each trace's anchor that are stacked: the first cycle, with a margin on both sides.
WINDOW = np.arange(-3 * PERIOD // 2, 3 * PERIOD // 2)
# The shifts that one round tries. They stay under half a period, so that no cycle is skipped.
LAGS = np.arange(-PERIOD // 3, PERIOD // 3 + 1)
# The correlation's weights: 1 within half a period of the anchor, and 0 from a period, to leave out later waves.
TAPER = np.clip((PERIOD - WINDOW) / (PERIOD / 2), 0, 1) * np.clip((WINDOW + PERIOD) / (PERIOD / 2), 0, 1)
# The baseline is the mean up to this long before the anchor, which allows for an anchor that is somewhat late.
BASELINE_GAP_SAMPLES = PERIOD // 4

# A trace that correlates less with its bin's mean is rejected. A lower limit keeps more traces, and more mispicks.
MIN_CORRELATION = 0.8
# A trace with a lower SNR is rejected too, since noise can correlate well over so short a window.
MIN_TRACE_SNR = 4
# A skipped half cycle also correlates negatively. A trace is therefore taken as reversed only if its
# negative correlation is this strong, and beats the best positive one by this margin.
MIN_REVERSED_CORRELATION = 0.9
MIN_REVERSED_CORRELATION_MARGIN = 0.3
# Traces are stacked with their SNR as weight, up to this, so that no one trace makes the mean.
MAX_STACK_WEIGHT_SNR = 30

# A bin is aligned once no shift reaches this, which is far less than the sd of a pick.
CONVERGED_SHIFT_SAMPLES = 0.1
# This bounds the time spent on a bin that does not converge.
MAX_ALIGNMENT_ROUNDS = 8
# The sd of a pick on a mean trace, until the user changes it. It is small, as stacking leaves little noise.
DEFAULT_MEAN_PICK_SD_SAMPLES = PERIOD / 40


@dataclass(frozen=True)
class XcorrOptions:
    """The user's settings of the `xcorr` picker."""

    bin_width: float = 10.0  # degrees
    weight: float = 1.0  # of the isolated first cycle against the whole trace; 0 is no isolation
    rescale: bool = False  # whether traces are stretched to a common dominant frequency
    least_snr: float = 10.0  # only traces above it are isolated and rescaled
    super_pilot: bool = False  # whether one bin's pick is handed on to the others


@dataclass
class Bin:
    """The live traces whose straight rays lie between two angles."""

    low: float  # degrees from the horizontal
    high: float
    traces: Ints
    pick: float | None = None  # the user's, on the mean trace, in `WINDOW`'s time
    sd: float = DEFAULT_MEAN_PICK_SD_SAMPLES  # of the pick on the mean trace


class Alignment:
    """The state of a gather's alignment in angle bins, which the user can inspect and change.

    Each trace is read at the times `anchor + stretch * WINDOW`, and aligning moves the anchors.
    `correlation` is each trace's with its bin's mean, negative if it is reversed. `seconds` is the
    length of a normalised sample.
    """

    def __init__(self, traces: Traces, options: XcorrOptions) -> None:
        step = traces.period / PERIOD
        self.options = options
        self.seconds = step * traces.dt
        positions = np.arange(0, traces.values.shape[1] - 1 + 1e-9, step)
        self._values = resample(levelled(traces.values, traces.period), positions)
        self._manual = np.where(traces.picks.status == Status.MANUAL, traces.picks.time / self.seconds, np.nan)

        # The anchors start at the default picker's times, and where it declines at the moveout.
        self._onset = pick_auto(traces, Progress()).time / self.seconds
        clear = np.isfinite(self._onset)
        known = np.where(clear, self._onset, self._manual)
        zero = traces.origin / self.seconds
        expected = zero + expected_times(station_points(traces.tx, traces.rx), traces.distance, known - zero)[1]
        self.anchor = np.where(np.isfinite(known), known, expected)
        self._clear = clear
        self.snr = signal_to_noise(self._values, PERIOD)
        self.stretch = np.ones(len(traces))
        self.correlation = np.zeros(len(traces))
        self.keep_overrides: dict[int, bool] = {}  # by trace: the user's choice to keep or reject it

        strong = clear & (self.snr >= options.least_snr)
        if strong.any():
            period = first_cycle_period(self._values[strong], self.anchor[strong], PERIOD)
            period = np.clip(period, PERIOD / MAX_TRACE_PERIOD_RATIO, MAX_TRACE_PERIOD_RATIO * PERIOD)
            if options.rescale:
                self.stretch[strong] = period * np.mean(1 / period)
            if options.weight:
                self._values = self._values.copy()
                self._values[strong] = isolate_first_cycle(self._values[strong], period, options.weight)

        bin_number = np.floor(ray_angle(traces.tx, traces.rx) / options.bin_width + 0.5)
        can_align = clear.any() or np.isfinite(self._manual).any()
        self.bins = [
            Bin(
                (number - 0.5) * options.bin_width,
                (number + 0.5) * options.bin_width,
                np.flatnonzero(traces.live & (bin_number == number)),
            )
            for number in np.unique(bin_number[traces.live])
            if can_align
        ]
        self._means: dict[float, Floats] = {}  # by each bin's lower angle

    def windows(self, traces: Ints, offsets: Ints = WINDOW) -> Floats:
        """Return these traces as they are aligned, (traces, offsets), each about its baseline and of unit norm."""
        cut = resample(self._values[traces], self.anchor[traces, None] + self.stretch[traces, None] * offsets)
        cut -= cut[:, offsets < -BASELINE_GAP_SAMPLES].mean(axis=1, keepdims=True)
        return np.asarray(cut / np.maximum(np.linalg.norm(cut, axis=1, keepdims=True), 1e-300))

    def kept(self, traces: Ints) -> Mask:
        """Return which of these traces are kept: by the user's choice, or else by their correlation and SNR."""
        kept = (np.abs(self.correlation[traces]) >= MIN_CORRELATION) & (self.snr[traces] >= MIN_TRACE_SNR)
        return np.array(
            [self.keep_overrides.get(trace, keep) for trace, keep in zip(traces.tolist(), kept, strict=True)], bool
        )

    def mean(self, group: Bin) -> Floats:
        """Return the bin's pilot over `WINDOW`: at first its trace of highest SNR, and once aligned its stack."""
        if group.low not in self._means:
            self._means[group.low] = self.windows(group.traces[[np.argmax((self.snr * self._clear)[group.traces])]])[0]
        return self._means[group.low]

    def align(self, group: Bin) -> float:
        """Shift each trace of a bin to match the pilot, and stack a new one. Return the largest kept shift."""
        wide = self.windows(group.traces, np.arange(WINDOW[0] + LAGS[0], WINDOW[-1] + LAGS[-1] + 1))
        shift, correlation = _best_lags(wide, self.mean(group))
        self.correlation[group.traces] = correlation

        # A rejected trace whose best lag is at the end of the range has found no peak, and stays where it is.
        kept = self.kept(group.traces)
        moved = kept | (np.abs(shift) < LAGS[-1])
        self.anchor[group.traces] += np.where(moved, shift, 0) * self.stretch[group.traces]
        self.restack(group)
        return float(np.abs(shift[kept]).max(initial=0))

    def restack(self, group: Bin) -> None:
        """Make the bin's pilot the mean of its kept traces, weighted by SNR, with reversed ones turned over."""
        kept = group.traces[self.kept(group.traces)]
        if len(kept):
            weights = np.sign(self.correlation[kept]) * np.minimum(self.snr[kept], MAX_STACK_WEIGHT_SNR)
            self._means[group.low] = weights @ self.windows(kept) / max(np.abs(weights).sum(), 1e-300)

    def align_until_converged(self, group: Bin) -> None:
        """Align a bin over and over until its traces stop moving, for at most `MAX_ALIGNMENT_ROUNDS`."""
        for _ in range(MAX_ALIGNMENT_ROUNDS):
            if self.align(group) < CONVERGED_SHIFT_SAMPLES:
                return

    def manual_pick(self, group: Bin) -> float | None:
        """Return the user's pick on a bin, in `WINDOW`'s time, or None.

        It is the pick on the mean trace, or else the median of the manual picks on the kept traces.
        """
        pick = self._on_mean(group, self._manual) if group.pick is None else group.pick
        return None if np.isnan(pick) else pick

    def mean_pick(self, group: Bin) -> float:
        """Return the onset on the bin's mean trace, in `WINDOW`'s time; NaN where it shows none.

        The user's pick comes first. Otherwise it comes from the default picker's times, or with a
        super-pilot it is handed on from the nearest bin that the user picked, or from the super-pilot.
        """
        if (pick := self.manual_pick(group)) is not None:
            return pick
        if not self.options.super_pilot:
            return self._on_mean(group, self._onset)

        pilots = [other for other in self.bins if self.manual_pick(other) is not None] or [self.super_pilot]
        pilot = min(pilots, key=lambda other: abs(other.low - group.low))
        pick = self.manual_pick(pilot)
        if pick is None:
            pick = self._on_mean(pilot, self._onset)

        chain = [other for other in self.bins if min(pilot.low, group.low) <= other.low <= max(pilot.low, group.low)]
        chain = chain if pilot.low <= group.low else chain[::-1]
        for source, target in itertools.pairwise(chain):
            lag, correlation = _best_lags(np.pad(self.mean(target), (-LAGS[0], LAGS[-1]))[None], self.mean(source))
            pick += lag[0] if abs(correlation[0]) >= MIN_CORRELATION else np.nan
        return pick

    @property
    def super_pilot(self) -> Bin:
        """The bin nearest the horizontal, in which the antennas most nearly face each other."""
        return min(self.bins, key=lambda group: abs(group.low + group.high))

    def _on_mean(self, group: Bin, times: Floats) -> float:
        """Return the median place of the kept traces' own `times` on the bin's mean trace, or NaN if they have none."""
        kept = group.traces[self.kept(group.traces) & np.isfinite(times[group.traces])]
        return float(np.median((times[kept] - self.anchor[kept]) / self.stretch[kept])) if len(kept) else np.nan

    def arrivals(self, groups: list[Bin]) -> Arrivals:
        """Return times for the kept traces of these bins, and NaN for all others.

        The sd joins that of the bin's pick with the phase error that a correlation r allows, √(1 - r²) radians.
        """
        time = np.full(len(self.anchor), np.nan)
        sd = np.full(len(self.anchor), np.nan)
        for group in groups:
            kept = group.traces[self.kept(group.traces)]
            time[kept] = self.anchor[kept] + self.stretch[kept] * self.mean_pick(group)
            phase_error = np.sqrt(1 - np.clip(self.correlation[kept] ** 2, 0, 1))
            sd[kept] = np.hypot(group.sd, PERIOD / (2 * np.pi) * phase_error)
        return Arrivals(np.maximum(time, 0) * self.seconds, sd * self.seconds)


def _best_lags(wide: Floats, pilot: Floats) -> tuple[Floats, Floats]:
    """Return the lag at which each row correlates best with the pilot, and that correlation, negative if reversed.

    The rows of `wide` cover `WINDOW` at every one of `LAGS`.
    """
    windows = np.lib.stride_tricks.sliding_window_view(wide, len(WINDOW), axis=1)
    pilot = pilot * TAPER
    correlation = windows @ (pilot * TAPER) / np.sqrt((windows**2 @ TAPER**2) * (pilot @ pilot) + 1e-300)

    to_beat = np.maximum(correlation.max(axis=1) + MIN_REVERSED_CORRELATION_MARGIN, MIN_REVERSED_CORRELATION)
    is_reversed = -correlation.min(axis=1) > to_beat
    correlation[is_reversed] *= -1
    return refine_peak(correlation) + LAGS[0], correlation.max(axis=1) * np.where(is_reversed, -1, 1)


def align_gather(traces: Traces, options: XcorrOptions, progress: Progress) -> Alignment:
    """Sort a gather's traces into angle bins, and align every bin with its own stack."""
    alignment = Alignment(traces, options)
    for done, group in enumerate(alignment.bins):
        progress.report("Aligning", done / len(alignment.bins))
        alignment.align_until_converged(group)
    return alignment


def pick_xcorr(traces: Traces, options: XcorrOptions, progress: Progress) -> Arrivals:
    """Pick a gather by cross-correlation, with each bin's time from its manual picks or from a mean trace."""
    alignment = align_gather(traces, options, progress)
    return alignment.arrivals(alignment.bins)
