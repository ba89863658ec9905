"""The onset of a first lobe, read from its rising flank and carried down to the flank's foot.

The foot (the toe) is too low to be seen in one noisy trace. It is measured once, on the stack of the clearest
traces, and scaled to each lobe by that lobe's rise time. Times are in normalised samples.
"""

from dataclasses import astuple, dataclass

import numpy as np

from tuitomo.engine.picking.lobes import Lobes, Normalised
from tuitomo.engine.picking.traces import PERIOD
from tuitomo.engine.signal.filters import resample
from tuitomo.survey.arrays import Floats

# The times about a lobe's middle, where it passes half its height, over which it is read.
WINDOW = np.arange(-PERIOD, PERIOD + 1)
# The baseline is the mean of these times, which lie just ahead of a lobe of the dominant period.
BASELINE_SAMPLES = (-3 * PERIOD // 4, -PERIOD // 3)
# The fractions of a lobe's height at which its flank is read: above most noise, and below the rounded crest.
FLANK_HEIGHT_FRACTIONS = (0.2, 0.5)
# Noise can steepen a flank, and a shorter rise time would make its onset seem too precise.
MIN_RISE_SAMPLES = PERIOD / 16
# The fraction of its height at which a lobe is taken to begin: near its foot, where the toe can still be measured.
FOOT_LEVEL = 0.03
# The toe is measured on this share of the traces, the clearest, and on no fewer than this many.
TOE_TRACE_FRACTION = 0.25
MIN_TOE_TRACES = 8
# The toe is stacked from this many rise times before the flank. Its first half is taken as the baseline.
TOE_STACK_RISE_TIMES = 8
# Twenty points to a rise time, over the nine that the stack spans.
TOE_STACK_POINTS = 181


def about_baseline(windows: Floats) -> Floats:
    """Return rows that cover `WINDOW`, each less the baseline ahead of its lobe."""
    ahead = (BASELINE_SAMPLES[0] <= WINDOW) & (BASELINE_SAMPLES[1] >= WINDOW)
    return np.asarray(windows - windows[..., ahead].mean(axis=-1, keepdims=True))


@dataclass(frozen=True)
class Flanks:
    """The rising flanks of first lobes, one for each of several traces."""

    low_time: Floats  # when the flank passes the lower of `FLANK_HEIGHT_FRACTIONS`
    rise_time: Floats  # how much later it passes the higher
    height: Floats

    @classmethod
    def read(cls, values: Floats, middle: Floats) -> "Flanks":
        """Read, on each row of `values`, the positive lobe that passes half its height at about `middle`."""
        windows = about_baseline(resample(values, middle[:, None] + WINDOW))
        rows = np.arange(len(windows))
        falls = (np.diff(windows, axis=1, append=-np.inf) < 0) & (WINDOW >= 0)
        crest = np.argmax(falls, axis=1)
        height = np.maximum(windows[rows, crest], 1e-100)

        marks = []
        for fraction in FLANK_HEIGHT_FRACTIONS:
            level = fraction * height
            under = (windows <= level[:, None]) & (np.arange(len(WINDOW)) < crest[:, None])
            last = np.where(under, np.arange(len(WINDOW)), 0).max(axis=1)
            step = np.maximum(windows[rows, last + 1] - windows[rows, last], 1e-100)
            marks.append(WINDOW[last] + np.clip((level - windows[rows, last]) / step, 0, 1))
        return cls(middle + marks[0], marks[1] - marks[0], height)

    def shifted(self, delay: Floats) -> "Flanks":
        """Return the flanks later by `delay`."""
        return Flanks(self.low_time + delay, self.rise_time, self.height)

    def blend(self, other: "Flanks", share: Floats) -> "Flanks":
        """Return the weighted mean of these flanks, which have this `share` in it, and the `other` ones."""
        return Flanks(
            *(share * own + (1 - share) * its for own, its in zip(astuple(self), astuple(other), strict=True))
        )

    def onset(self, lead: Floats | float) -> Floats:
        """Return the times that are `lead` rise times before the low marks."""
        return np.asarray(self.low_time - lead * self.rise_time)

    def variance(self, noise: Floats, lead: float) -> Floats:
        """Return the variance of each `onset`, for noise of this sd.

        Noise moves each mark by its sd over the slope. The onset is extrapolated with the weights 1 + lead and -lead.
        """
        low, high = FLANK_HEIGHT_FRACTIONS
        slope = (high - low) * self.height / np.maximum(self.rise_time, MIN_RISE_SAMPLES)
        return np.asarray(np.minimum(noise / slope, PERIOD) ** 2 * ((1 + lead) ** 2 + lead**2))


@dataclass(frozen=True)
class Toe:
    """The shape of the foot of a gather's first lobe: its `level`, a fraction of the lobe's height, at each `lead`.

    A lead is a time before the flank's low mark, in units of the flank's rise time. An abrupt pulse
    has a short toe and a gentle one a long toe, so it is measured and not assumed.
    """

    level: Floats
    lead: Floats

    @classmethod
    def measure(cls, normalised: Normalised, lobes: Lobes, flanks: Flanks) -> "Toe":
        """Measure the toe on the median stack of the clearest `lobes`, unfiltered and aligned on their `flanks`."""
        count = max(int(TOE_TRACE_FRACTION * len(lobes.trace)), MIN_TOE_TRACES)
        clearest = np.argsort(-flanks.height / lobes.noise)[:count]
        lead = np.linspace(TOE_STACK_RISE_TIMES, -1, TOE_STACK_POINTS)
        in_toe = lead <= TOE_STACK_RISE_TIMES / 2

        times = flanks.low_time[clearest, None] - lead * flanks.rise_time[clearest, None]
        aligned = normalised.unfiltered(lobes.trace[clearest], times) * (lobes.sign / flanks.height)[clearest, None]
        stack = np.median(aligned - aligned[:, ~in_toe].mean(axis=1, keepdims=True), axis=0)
        monotonic = np.minimum.accumulate(stack[::-1])[::-1]
        return cls(monotonic[in_toe], lead[in_toe])

    def lead_at(self, level: Floats | float) -> Floats:
        """Return the lead, in rise times, at which the toe passes each fraction of the lobe's height."""
        return np.asarray(np.interp(level, self.level, self.lead))
