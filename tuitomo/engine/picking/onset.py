"""The onset of a single trace, read from the rising flank of its first lobe.

Traces here are smoothed and resampled to `PERIOD` samples a dominant period, so every length
below is a fraction of the wave and none depends on the instrument.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from tuitomo.engine.signal.filters import remove_drift, resample, smooth
from tuitomo.engine.signal.measure import aic_onset, quiet_level
from tuitomo.survey.arrays import Floats, Ints

PERIOD = 32
SMOOTHING = 1 / 20  # periods: the Gaussian's sd. It takes 5 % off the dominant frequency.
SIGNIFICANT = 5.0  # noise sds, above which a lobe is signal
LOUDER = 4.0  # the ratio of RMS levels that noise does not reach by chance
VISIBLE = 0.02  # of the first cycles' peak, below which a lobe is ripple, however quiet the trace
FLANK = (0.2, 0.5)  # the heights at which the flank is read
FOOT = 0.03  # the height at which traces are aligned with one another


class Lobe(NamedTuple):
    """The first swing of an arrival."""

    low: float  # the times at which it passes the two flank heights
    high: float
    height: float  # signed, above the baseline

    def onset(self, toe: float) -> float:
        return self.low - toe * (self.high - self.low)


@dataclass(frozen=True)
class NormalisedTraces:
    values: Floats  # (traces, samples)
    step: float  # original samples in one of these
    quiet: Floats  # each trace's level where it is calmest
    usual: Floats  # and its median level, which stands in for the noise before a very early onset

    @classmethod
    def of(cls, values: Floats, period: float) -> "NormalisedTraces":
        step = period / PERIOD
        positions = np.arange(0, values.shape[1] - 1 + 1e-9, step)
        scaled = remove_drift(resample(smooth(values, SMOOTHING * period), positions), 3 * PERIOD)
        floor = 1e-6 * np.abs(scaled).max(axis=1) + 1e-300
        quiet = np.maximum(quiet_level(scaled, 1.5 * PERIOD), floor)
        return cls(scaled, step, quiet, np.maximum(1.4826 * np.median(np.abs(scaled[:, ::4]), axis=1), quiet))

    def rough_onsets(self) -> Ints:
        """The first clear rise in energy: AIC up to the peak, then again on any stir before the result."""
        stop = np.argmax(np.abs(self.values), axis=1) + PERIOD // 4
        onset = aic_onset(self.values, stop, self.quiet**2)
        traces = np.arange(len(onset))
        stop = onset.copy()
        for _ in range(4):
            earlier = aic_onset(self.values[traces], stop, self.quiet[traces] ** 2)
            loud = np.array([self.sta_lta(*span) for span in zip(traces.tolist(), earlier, stop, strict=True)])
            distinct = loud & (onset[traces] - earlier > PERIOD // 2)
            onset[traces[distinct]] = earlier[distinct]
            if not loud.any():
                break
            traces = traces[loud]
            stop = earlier[loud]
        return onset

    @cached_property
    def _totals(self) -> tuple[Floats, Floats]:
        """Running sums of the values and of their squares, from which any stretch's level comes at once."""
        sums, squares = (np.pad(np.cumsum(part, axis=1), [(0, 0), (1, 0)]) for part in (self.values, self.values**2))
        return sums, squares

    def _moments(self, trace: int, start: float, stop: float) -> tuple[int, float, float]:
        """The count, mean and mean square of the samples between two times."""
        (sums, squares) = self._totals
        end = self.values.shape[1]
        first = min(max(int(start), 0), end)
        last = min(max(int(stop), 0), end)
        if (count := last - first) <= 0:
            return 0, 0.0, 0.0
        return (
            count,
            (sums.item(trace, last) - sums.item(trace, first)) / count,
            (squares.item(trace, last) - squares.item(trace, first)) / count,
        )

    def sta_lta(self, trace: int, start: float, stop: float, ratio: float = LOUDER) -> bool:
        """Whether the trace is clearly louder between two times than before them."""
        (baseline, noise) = self.background(trace, start)
        (count, mean, power) = self._moments(trace, start, stop)
        return count > 0 and power - 2 * mean * baseline + baseline**2 > (ratio * noise) ** 2

    def background(self, trace: int, onset: float) -> tuple[float, float]:
        """The baseline just before an onset, and the noise sd about it."""
        stop = int(onset) - PERIOD // 8
        count, level, power = self._moments(trace, stop - 4 * PERIOD, stop)
        if count < PERIOD // 4:
            return 0.0, self.usual.item(trace)
        # A short stretch can be calm by chance, and more so the shorter it is.
        floor = self.quiet.item(trace) * max(2 * PERIOD / count, 1) ** 0.5
        return self._moments(trace, stop - PERIOD, stop)[1], max(max(power - level**2, 0) ** 0.5, floor)

    def first_lobe(self, trace: int, near: float) -> tuple[Lobe | None, float]:
        """The first significant lobe from half a period before `near`, and its height in noise sds."""
        baseline, noise = self.background(trace, near - PERIOD // 4)
        start = max(int(near) - PERIOD, 0)
        window = self.values[trace, start : int(near) + 2 * PERIOD] - baseline
        size = np.abs(window)
        size[: max(int(near) - PERIOD // 2 - start, 0)] = 0
        above = size > max(SIGNIFICANT * noise, VISIBLE * size.max())
        lobe = read_lobe(window, int(np.argmax(above)), start) if above.any() else None
        return lobe, abs(lobe.height) / noise if lobe else 0.0

    def swings_back(self, trace: int, lobe: Lobe) -> bool:
        """A wave crosses its baseline again, and stays across. A step in the level or a spike does not."""
        baseline, _ = self.background(trace, lobe.low - PERIOD // 4)
        after = (self.values[trace, int(lobe.high) :][: 2 * PERIOD] - baseline) / lobe.height
        return bool(np.count_nonzero(after < -0.25) > PERIOD // 6 and after[: 3 * PERIOD // 2].min() < -0.25)


def read_lobe(window: Floats, inside: int, start: float = 0.0) -> Lobe:
    """The lobe that holds sample `inside` of a window, which has no offset and begins at `start`."""
    sign = 1.0 if window[inside] > 0 else -1.0
    swing = (sign * window).tolist()
    peak = inside
    while peak + 1 < len(swing) and swing[peak + 1] >= swing[peak]:
        peak += 1
    times = []
    sample = peak
    for share in FLANK[::-1]:
        level = share * swing[peak]
        while sample > 0 and swing[sample] > level:
            sample -= 1
        rise = swing[sample + 1] - swing[sample] if sample < peak else 0.0
        times.append(start + sample + (max(level - swing[sample], 0) / rise if rise > 0 else 0.0))
    return Lobe(times[1], times[0], sign * swing[peak])


@dataclass(frozen=True)
class Toe:
    """The foot of a gather's first lobe: its `level`, as a share of the lobe's height, at each `lead`.

    A lead is a time before the flank's low mark, in units of the flank's rise time. An abrupt pulse
    has a short toe and a gentle one a long toe, so it is measured and not assumed.
    """

    level: Floats
    lead: Floats

    @classmethod
    def measure(cls, values: Floats, lobes: list[Lobe], step: float) -> "Toe":
        """From clear unsmoothed traces, stacked on their flanks."""
        if not lobes:
            return cls(np.array([0.0, *FLANK]), np.array([1.0, 0.0, -1.0]))
        low, high, height = np.array(lobes).T
        lead = np.linspace(8, -1, 181)
        stacked = resample(values, (low[:, None] - lead * (high - low)[:, None]) * step) / height[:, None]
        stack = np.median(stacked - stacked[:, lead > 4].mean(axis=1, keepdims=True), axis=0)
        rising = np.minimum.accumulate(stack[::-1])[::-1]
        return cls(rising[lead <= 4], lead[lead <= 4])

    def lead_at(self, level: float) -> float:
        return float(np.interp(level, self.level, self.lead))
