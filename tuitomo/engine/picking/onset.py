"""The onset of a single trace, read from the rising flank of its first lobe (its first half cycle).

Traces here are smoothed and resampled to `PERIOD` samples per dominant period. Times, and constants
whose names end in `_SAMPLES`, are in these normalised samples, so none depends on the instrument.
Values with no stated derivation were chosen by trial.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from tuitomo.engine.signal.filters import MAD_TO_SD, SMOOTHING_PERIOD_DIVISOR, remove_drift, resample, smooth
from tuitomo.engine.signal.measure import aic_onset, quiet_level
from tuitomo.survey.arrays import Floats, Ints

# The dominant period in normalised samples. More would resolve the flank better, and take longer.
PERIOD = 32
# The sd of the smoothing Gaussian, which takes 5 % off the amplitude at the dominant frequency.
SMOOTHING_SD_PERIODS = 1 / SMOOTHING_PERIOD_DIVISOR
# The trailing mean that is removed as drift. Whole periods cancel in it, so little of the wave goes with it.
DRIFT_WINDOW_SAMPLES = 3 * PERIOD

# The window of a trace's quietest stretch: short enough to fit before an early arrival.
QUIET_WINDOW_SAMPLES = 1.5 * PERIOD
# The least noise sd, over the trace's peak. It keeps the SNR of noise-free synthetic traces finite.
MIN_NOISE_FRACTION_OF_PEAK = 1e-6
# A trace's median level is taken from every so many samples, for speed: adjacent ones differ little.
MEDIAN_STRIDE_SAMPLES = 4
# The noise before an onset is measured over this window. A longer one is steadier, but less local.
NOISE_WINDOW_SAMPLES = 4 * PERIOD
# That window ends this long before the onset, to keep the toe of the arrival out of it.
NOISE_GAP_SAMPLES = PERIOD // 8
# Fewer samples than this before an onset say nothing of the noise, and the median level is used.
MIN_NOISE_SAMPLES = PERIOD // 4
# A stretch shorter than this can be quiet by chance, so the floor under its noise sd is raised.
MIN_RELIABLE_NOISE_SAMPLES = 2 * PERIOD
# The background of a lobe is measured up to this long before it, since its onset is not yet known.
LOBE_BACKGROUND_GAP_SAMPLES = PERIOD // 4

# The AIC runs this far past the peak, so that the loud part holds the whole of the peak's lobe.
AIC_PAST_PEAK_SAMPLES = PERIOD // 4
# How often the AIC looks again for a weaker, earlier arrival. The limit bounds the time taken.
MAX_EARLIER_ONSET_PASSES = 4
# An earlier onset is a separate arrival only if it leads by more than one lobe; else it is the same one's toe.
MIN_EARLIER_ONSET_LEAD_SAMPLES = PERIOD // 2
# The ratio of RMS levels (STA/LTA) that noise does not reach by chance.
MIN_STA_LTA = 4.0

# The first lobe is sought from one lobe before a rough onset, which may be late, to two cycles after it.
LOBE_SEARCH_BEFORE_SAMPLES = PERIOD // 2
LOBE_SEARCH_AFTER_SAMPLES = 2 * PERIOD
# The height, in noise sds, above which a lobe is signal. Gaussian noise almost never reaches it.
MIN_LOBE_SNR = 5.0
# A lobe under this fraction of the first cycles' peak is ripple, however quiet the trace.
MIN_LOBE_FRACTION_OF_PEAK = 0.02

# A wave swings past its baseline by at least this fraction of its first lobe. A step in the level does not.
MIN_BACKSWING_FRACTION = 0.25
# It stays there for longer than this, a third of a lobe, which a spike does not.
MIN_BACKSWING_SAMPLES = PERIOD // 6
# It gets there within the first of these times and is counted over the second: both allow for a slow first cycle.
MAX_BACKSWING_DELAY_SAMPLES = 3 * PERIOD // 2
BACKSWING_WINDOW_SAMPLES = 2 * PERIOD

# The fractions of a lobe's height at which its flank is read: above most noise, and below the rounded crest.
FLANK_HEIGHT_FRACTIONS = (0.2, 0.5)
# The fraction of that height at which traces are aligned: near the foot, where the toe can still be measured.
ONSET_HEIGHT_FRACTION = 0.03

# The toe is stacked from this many rise times before the flank, to have a baseline ahead of the longest toe.
TOE_STACK_LEAD_RISE_TIMES = 8
# The longest toe. What precedes it in the stack is taken as the baseline.
MAX_TOE_LEAD_RISE_TIMES = 4
# Twenty points to a rise time, over the nine that the stack spans.
TOE_STACK_POINTS = 181


class Lobe(NamedTuple):
    """The first half cycle of an arrival, described by its rising flank."""

    low_time: float  # when the flank passes the lower of `FLANK_HEIGHT_FRACTIONS`
    high_time: float  # when it passes the higher
    height: float  # signed, above the baseline

    @property
    def rise_time(self) -> float:
        """The time that the flank takes from its low mark to its high one."""
        return self.high_time - self.low_time

    def onset(self, lead: float) -> float:
        """Return the time `lead` rise times before the flank's low mark."""
        return self.low_time - lead * self.rise_time


@dataclass(frozen=True)
class NormalisedTraces:
    """A gather that is smoothed, freed of drift and resampled to `PERIOD` samples per dominant period."""

    values: Floats  # (traces, samples)
    step: float  # original samples per normalised sample
    quiet_sd: Floats  # each trace's sd where it is quietest
    median_sd: Floats  # the sd that its median level implies, which stands for the noise before a very early onset

    @classmethod
    def of(cls, values: Floats, period: float) -> "NormalisedTraces":
        """Normalise (traces, samples) `values` whose dominant `period` is given in their own samples."""
        step = period / PERIOD
        positions = np.arange(0, values.shape[1] - 1 + 1e-9, step)
        resampled = resample(smooth(values, SMOOTHING_SD_PERIODS * period), positions)
        normalised = remove_drift(resampled, DRIFT_WINDOW_SAMPLES)

        floor = MIN_NOISE_FRACTION_OF_PEAK * np.abs(normalised).max(axis=1) + 1e-300
        quiet_sd = np.maximum(quiet_level(normalised, QUIET_WINDOW_SAMPLES), floor)
        median_sd = MAD_TO_SD * np.median(np.abs(normalised[:, ::MEDIAN_STRIDE_SAMPLES]), axis=1)
        return cls(normalised, step, quiet_sd, np.maximum(median_sd, quiet_sd))

    def rough_onsets(self) -> Ints:
        """Return the sample of each trace's first clear rise in energy.

        The AIC is applied up to the peak. It is then applied again to what precedes the result, for
        as long as that part holds an event that passes the STA/LTA test.
        """
        stop = np.argmax(np.abs(self.values), axis=1) + AIC_PAST_PEAK_SAMPLES
        onset = aic_onset(self.values, stop, self.quiet_sd**2)

        traces = np.arange(len(onset))
        stop = onset.copy()
        for _ in range(MAX_EARLIER_ONSET_PASSES):
            earlier = aic_onset(self.values[traces], stop, self.quiet_sd[traces] ** 2)
            spans = zip(traces.tolist(), earlier, stop, strict=True)
            loud = np.array([self.sta_lta_exceeds(*span) for span in spans])
            distinct = loud & (onset[traces] - earlier > MIN_EARLIER_ONSET_LEAD_SAMPLES)
            onset[traces[distinct]] = earlier[distinct]
            if not loud.any():
                break
            traces = traces[loud]
            stop = earlier[loud]
        return onset

    @cached_property
    def _running_sums(self) -> tuple[Floats, Floats]:
        """Running sums of the values and of their squares, from which any stretch's level comes at once."""
        sums, squares = (np.pad(np.cumsum(part, axis=1), [(0, 0), (1, 0)]) for part in (self.values, self.values**2))
        return sums, squares

    def _moments(self, trace: int, start: float, stop: float) -> tuple[int, float, float]:
        """Return the count, mean and mean square of the samples between two times."""
        sums, squares = self._running_sums
        end = self.values.shape[1]
        first = min(max(int(start), 0), end)
        last = min(max(int(stop), 0), end)
        count = last - first
        if count <= 0:
            return 0, 0.0, 0.0
        return (
            count,
            (sums.item(trace, last) - sums.item(trace, first)) / count,
            (squares.item(trace, last) - squares.item(trace, first)) / count,
        )

    def sta_lta_exceeds(self, trace: int, start: float, stop: float, ratio: float = MIN_STA_LTA) -> bool:
        """Return whether the RMS between two times is over `ratio` times the noise sd before them (STA/LTA)."""
        baseline, noise = self.background(trace, start)
        count, mean, power = self._moments(trace, start, stop)
        return count > 0 and power - 2 * mean * baseline + baseline**2 > (ratio * noise) ** 2

    def background(self, trace: int, onset: float) -> tuple[float, float]:
        """Return the baseline, which is the mean of the period before an onset, and the sd of the noise."""
        stop = int(onset) - NOISE_GAP_SAMPLES
        count, mean, power = self._moments(trace, stop - NOISE_WINDOW_SAMPLES, stop)
        if count < MIN_NOISE_SAMPLES:
            return 0.0, self.median_sd.item(trace)

        # A short stretch can be quiet by chance, and more so the shorter it is.
        floor = self.quiet_sd.item(trace) * max(MIN_RELIABLE_NOISE_SAMPLES / count, 1) ** 0.5
        baseline = self._moments(trace, stop - PERIOD, stop)[1]
        noise = max(power - mean**2, 0) ** 0.5
        return baseline, max(noise, floor)

    def first_lobe(self, trace: int, near: float) -> tuple[Lobe | None, float]:
        """Return the first significant lobe from half a period before the time `near`, and its SNR.

        The SNR is the lobe's height in noise sds. With no such lobe, the result is (None, 0).
        """
        baseline, noise = self.background(trace, near - LOBE_BACKGROUND_GAP_SAMPLES)
        # The window starts before the search does, so that it holds the flank of a lobe that is found at once.
        start = max(int(near) - PERIOD, 0)
        window = self.values[trace, start : int(near) + LOBE_SEARCH_AFTER_SAMPLES] - baseline
        amplitude = np.abs(window)
        amplitude[: max(int(near) - LOBE_SEARCH_BEFORE_SAMPLES - start, 0)] = 0

        significant = amplitude > max(MIN_LOBE_SNR * noise, MIN_LOBE_FRACTION_OF_PEAK * amplitude.max())
        if not significant.any():
            return None, 0.0
        lobe = read_lobe(window, int(np.argmax(significant)), start)
        return lobe, abs(lobe.height) / noise

    def swings_back(self, trace: int, lobe: Lobe) -> bool:
        """Return whether the trace crosses its baseline after a lobe, and stays across, as a wave does.

        A step in the level or a spike does not.
        """
        baseline, _ = self.background(trace, lobe.low_time - LOBE_BACKGROUND_GAP_SAMPLES)
        after = (self.values[trace, int(lobe.high_time) :][:BACKSWING_WINDOW_SAMPLES] - baseline) / lobe.height
        stays_across = np.count_nonzero(after < -MIN_BACKSWING_FRACTION) > MIN_BACKSWING_SAMPLES
        return bool(stays_across and after[:MAX_BACKSWING_DELAY_SAMPLES].min() < -MIN_BACKSWING_FRACTION)


def read_lobe(window: Floats, inside: int, start: float = 0.0) -> Lobe:
    """Measure the lobe that holds sample `inside` of a window, whose baseline is 0 and first sample at `start`."""
    sign = 1.0 if window[inside] > 0 else -1.0
    swing = (sign * window).tolist()
    peak = inside
    while peak + 1 < len(swing) and swing[peak + 1] >= swing[peak]:
        peak += 1

    # Go back down the flank from the peak, and interpolate the time of each mark.
    times = []
    sample = peak
    for fraction in FLANK_HEIGHT_FRACTIONS[::-1]:
        level = fraction * swing[peak]
        while sample > 0 and swing[sample] > level:
            sample -= 1
        rise = swing[sample + 1] - swing[sample] if sample < peak else 0.0
        times.append(start + sample + (max(level - swing[sample], 0) / rise if rise > 0 else 0.0))
    high_time, low_time = times
    return Lobe(low_time, high_time, sign * swing[peak])


@dataclass(frozen=True)
class Toe:
    """The shape of the foot of a gather's first lobe: its `level`, a fraction of the lobe's height, at each `lead`.

    A lead is a time before the flank's low mark, in units of the flank's rise time. An abrupt pulse
    has a short toe and a gentle one a long toe, so it is measured and not assumed.
    """

    level: Floats
    lead: Floats

    @classmethod
    def measure(cls, values: Floats, lobes: list[Lobe], step: float) -> "Toe":
        """Measure the toe on the median stack of clear, unsmoothed traces that are aligned on their flanks.

        `values` holds a trace for each lobe, in original samples, of which `step` make a normalised one.
        With no lobes, the toe reaches the baseline one rise time before the flank.
        """
        if not lobes:
            return cls(np.array([0.0, *FLANK_HEIGHT_FRACTIONS]), np.array([1.0, 0.0, -1.0]))
        low_time, high_time, height = np.array(lobes).T
        lead = np.linspace(TOE_STACK_LEAD_RISE_TIMES, -1, TOE_STACK_POINTS)
        in_toe = lead <= MAX_TOE_LEAD_RISE_TIMES

        positions = (low_time[:, None] - lead * (high_time - low_time)[:, None]) * step
        aligned = resample(values, positions) / height[:, None]
        stack = np.median(aligned - aligned[:, ~in_toe].mean(axis=1, keepdims=True), axis=0)
        monotonic = np.minimum.accumulate(stack[::-1])[::-1]
        return cls(monotonic[in_toe], lead[in_toe])

    def lead_at(self, level: float) -> float:
        """Return the lead, in rise times, at which the toe passes this fraction of the lobe's height."""
        return float(np.interp(level, self.level, self.lead))
