"""The onset of a single trace, read from the rising flank of its first lobe.

Traces here are smoothed and resampled to `PERIOD` samples a dominant period, so every length
below is a fraction of the wave and none depends on the instrument.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from tuitomo.engine.signal.filters import resample, smooth
from tuitomo.engine.signal.measure import aic_onset, quiet_level
from tuitomo.survey.arrays import Floats, Ints

PERIOD = 32
SMOOTHING = 1 / 20  # periods: the Gaussian's sd. It takes 5 % off the dominant frequency.
SIGNIFICANT = 5.0  # noise sds, above which a lobe is signal
VISIBLE = 0.02  # of the first cycles' peak, below which a lobe is ripple, however quiet the trace
FLANK = (0.2, 0.5)  # the heights at which the flank is read


class Lobe(NamedTuple):
    """The first swing of an arrival."""

    low: float  # the times at which it passes the two flank heights
    high: float
    height: float  # signed, above the baseline

    def onset(self, toe: float) -> float:
        return self.low - toe * (self.high - self.low)


@dataclass(frozen=True)
class Scaled:
    values: Floats  # (traces, samples)
    step: float  # original samples in one of these
    quiet: Floats  # each trace's level where it is calmest

    @classmethod
    def of(cls, values: Floats, period: float) -> "Scaled":
        step = period / PERIOD
        positions = np.arange(0, values.shape[1] - 1 + 1e-9, step)
        scaled = resample(smooth(values, SMOOTHING * period), positions)
        floor = 1e-6 * np.abs(scaled).max(axis=1) + 1e-300
        return cls(scaled, step, np.maximum(quiet_level(scaled, 3 * PERIOD), floor))

    def rough_onsets(self) -> Ints:
        """The first clear rise in energy: AIC up to the peak, then again on what precedes the result."""
        stop = np.argmax(np.abs(self.values), axis=1) + PERIOD // 4
        onset = aic_onset(self.values, stop, self.quiet**2)
        earlier = aic_onset(self.values, onset, self.quiet**2)
        for trace in np.flatnonzero(onset - earlier > PERIOD // 2):
            baseline, noise = self.background(trace, earlier[trace])
            if np.std(self.values[trace, earlier[trace] : onset[trace]] - baseline) > SIGNIFICANT * noise:
                onset[trace] = earlier[trace]
        return onset

    def background(self, trace: int, onset: float) -> tuple[float, float]:
        """The baseline just before an onset, and the noise sd about it."""
        stop = max(int(onset) - PERIOD // 8, 0)
        before = self.values[trace, max(stop - 4 * PERIOD, 0) : stop]
        if len(before) < PERIOD // 4:
            return 0.0, float(self.quiet[trace])
        level = before.sum() / len(before)
        noise = np.sqrt(max(before @ before / len(before) - level**2, 0))
        near = before[-PERIOD:]
        return float(near.sum() / len(near)), float(max(noise, self.quiet[trace]))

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


def read_lobe(window: Floats, inside: int, start: float = 0.0) -> Lobe:
    """The lobe that holds sample `inside` of a window, which has no offset and begins at `start`."""
    sign = 1.0 if window[inside] > 0 else -1.0
    swing, peak = (sign * window).tolist(), inside
    while peak + 1 < len(swing) and swing[peak + 1] >= swing[peak]:
        peak += 1
    times, sample = [], peak
    for share in FLANK[::-1]:
        level = share * swing[peak]
        while sample > 0 and swing[sample] > level:
            sample -= 1
        rise = swing[sample + 1] - swing[sample] if sample < peak else 0.0
        times.append(start + sample + (max(level - swing[sample], 0) / rise if rise > 0 else 0.0))
    return Lobe(times[1], times[0], sign * swing[peak])


def measure_toe(values: Floats, lobes: list[Lobe], step: float) -> float:
    """How far the onset lies before the flank's low mark, in units of the flank's rise time.

    An abrupt pulse has a short toe and a gentle one a long toe, so it is measured: the clearest
    unsmoothed traces are stacked on their flanks, and the stack is followed down to its foot.
    """
    low, high, height = np.array(lobes).T
    flank = np.linspace(-8, 1, 181)
    stacked = resample(values, (low[:, None] + flank * (high - low)[:, None]) * step) / height[:, None]
    stack = np.median(stacked - stacked[:, flank < -4].mean(axis=1, keepdims=True), axis=0)
    foot = np.flatnonzero(stack <= FOOT)
    return float(np.clip(-flank[foot[-1]], 0, 3)) if len(foot) else 1.0


FOOT = 0.03
