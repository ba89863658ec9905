"""Every lobe (half cycle) of every trace, and the measurements that tell a first break from noise and later waves.

Traces here are smoothed, freed of drift and resampled to `PERIOD` samples per dominant period. Times, and
constants whose names end in `_SAMPLES`, are in these normalised samples, so none depends on the instrument.
"""

from dataclasses import dataclass, fields

import numpy as np

from tuitomo.engine.picking.traces import PERIOD, Traces
from tuitomo.engine.signal.filters import remove_drift, resample, smooth
from tuitomo.engine.signal.measure import QUIET_TO_TYPICAL_NOISE, not_noise, quiet_level
from tuitomo.survey.arrays import Floats, Ints

# The sd of the smoothing Gaussian. It keeps 90 % of the dominant frequency, and 20 % of four times that.
SMOOTHING_SD_PERIODS = 1 / 14
# The trailing mean that is removed as drift. It is causal, so it puts nothing ahead of an onset.
DRIFT_WINDOW_SAMPLES = 2 * PERIOD
# The noise before a lobe is measured over a short window and a long one: the first is local, the second steady.
NOISE_WINDOWS_SAMPLES = (PERIOD, 6 * PERIOD)
# The trace's quietest stretch counts as this many samples of each, and stands in where an arrival is very early.
QUIET_WEIGHT_SAMPLES = PERIOD / 4
# A flank is read at half its height. It starts about this many times as long before that as the crest comes after.
FLANK_START_RATIO = 1.2


@dataclass(frozen=True)
class Normalised:
    """A gather that is smoothed, freed of drift and resampled to `PERIOD` samples per dominant period."""

    values: Floats  # (traces, samples)
    dt: float  # seconds per normalised sample
    quiet: Floats  # each trace's sd where it is quietest
    traces: Traces
    scale: float  # what their samples were divided by

    @classmethod
    def of(cls, traces: Traces) -> "Normalised":
        """Normalise a gather."""
        step = traces.period / PERIOD
        positions = np.arange(0, traces.values.shape[1] - 1 + 1e-9, step)
        values = resample(smooth(traces.values, SMOOTHING_SD_PERIODS * traces.period), positions)
        scale = float(np.abs(values).max()) + 1e-300
        levelled = remove_drift(values / scale, DRIFT_WINDOW_SAMPLES)
        return cls(levelled, step * traces.dt, quiet_level(levelled, 2 * PERIOD, not_noise(values)), traces, scale)

    def unfiltered(self, trace: Ints, times: Floats) -> Floats:
        """Return these traces at a row of `times` each, on the same scale, but with no filter that smears an onset."""
        return resample(self.traces.broadband[trace], times * self.dt / self.traces.dt) / self.scale

    def windows(self, trace: Ints, sample: Ints, offsets: Ints) -> Floats:
        """Return the values at `offsets` from a sample of each of these traces. The end values hold beyond them."""
        return self.values[trace[..., None], np.clip(sample[..., None] + offsets, 0, self.values.shape[1] - 1)]


@dataclass(frozen=True)
class Lobes:
    """Lobes, as arrays of one shape. Heights are positive, and in the units of the normalised traces."""

    trace: Ints
    crest: Ints  # the sample of its peak or trough
    sign: Floats  # 1 for a peak and -1 for a trough
    middle: Floats  # when its flank passes half its height
    start: Floats  # about when that flank begins
    height: Floats  # above the baseline before it
    backswing: Floats  # how far the next lobe goes past that baseline
    later: Floats  # the greatest swing of the two cycles after it
    recent_noise: Floats  # the RMS of the period before it
    noise: Floats  # the RMS of several periods before it

    def __getitem__(self, index: Ints | tuple[Ints, Ints]) -> "Lobes":
        return Lobes(*(getattr(self, field.name)[index] for field in fields(self)))

    @classmethod
    def find(cls, normalised: Normalised) -> "Lobes":
        """Measure every peak and trough, in the order of the traces and then of time."""
        values = normalised.values
        rising = np.diff(values, axis=1) > 0
        trace, before = np.nonzero(rising[:, :-1] != rising[:, 1:])
        crest = before + 1
        sign = np.where(rising[trace, before], 1.0, -1.0)

        # The flank runs back from the crest. A first guess at the baseline gives its start, and that a better one.
        flank = sign[:, None] * normalised.windows(trace, crest, -np.arange(PERIOD))
        baseline = flank[:, PERIOD // 2 :].mean(axis=1)
        start = crest - np.clip((1 + FLANK_START_RATIO) * _half_rise(flank, baseline), PERIOD / 5, PERIOD)
        sums, squares = (np.pad(np.cumsum(part, axis=1), [(0, 0), (1, 0)]) for part in (values, values**2))
        total, count = _sum_before(sums, trace, start, PERIOD // 4)
        baseline = sign * total / np.maximum(count, 1)
        middle = crest - _half_rise(flank, baseline)

        after = sign[:, None] * normalised.windows(trace, crest, np.arange(0, 2 * PERIOD, 2)) - baseline[:, None]
        later = np.abs(after[:, PERIOD // 6 :]).max(axis=1)
        quiet = QUIET_TO_TYPICAL_NOISE * normalised.quiet[trace] + 1e-12
        background = normalised.traces.background * np.abs(values).max(axis=1)[trace]
        noises = []
        for length in NOISE_WINDOWS_SAMPLES:
            energy, count = _sum_before(squares, trace, start, length)
            power = (np.maximum(energy, 0) + QUIET_WEIGHT_SAMPLES * quiet**2) / (count + QUIET_WEIGHT_SAMPLES)
            noises.append(np.sqrt(power + background**2))

        height = np.maximum(flank[:, 0] - baseline, 0)
        backswing = np.maximum(-after[:, : PERIOD // 2].min(axis=1), 0)
        return cls(trace, crest, sign, middle, start, height, backswing, later, *noises)


def _half_rise(flank: Floats, baseline: Floats) -> Floats:
    """Return how long before its crest, at column 0, each row last passed half-way up from its baseline."""
    half = (flank[:, 0] + baseline) / 2
    below = np.maximum(np.argmax(flank <= half[:, None], axis=1), 1)
    rows = np.arange(len(flank))
    high = flank[rows, below - 1]
    return np.asarray(below - 1 + np.clip((high - half) / np.maximum(high - flank[rows, below], 1e-300), 0, 1))


def _sum_before(sums: Floats, trace: Ints, stop: Floats, length: int) -> tuple[Floats, Ints]:
    """Return the sum and the number of up to `length` samples before `stop`, from the traces' running `sums`."""
    last = np.maximum(stop.astype(int) + 1, 0)
    first = np.maximum(last - length, 0)
    return sums[trace, last] - sums[trace, first], last - first
