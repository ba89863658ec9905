"""The first swing of a trace that stands out of all that precedes it, by which components are rotated.

Each trace is searched an octave at a time. Times and periods are in samples.
"""

import numpy as np

from tuitomo.engine.signal.filters import GAUSSIAN_MARGIN_SDS, remove_drift, smooth
from tuitomo.engine.signal.measure import (
    MIN_PERIOD_SAMPLES,
    QUIET_TO_TYPICAL_NOISE,
    blanked,
    not_noise,
    quiet_level,
)
from tuitomo.survey.arrays import Floats, Ints

# An octave's Gaussian has this sd, in its periods. With the drift removed, the band is about two octaves wide.
OCTAVE_SMOOTHING_PERIODS = 1 / 8
# An arrival is a swing of this many noise sds. Noise that comes in bursts does not often reach it either.
MIN_ARRIVAL_SNR = 8.0
# The noise before a swing is measured up to this long before it.
NOISE_GAP_PERIODS = 0.5
# The least noise, over the trace's peak. It keeps the SNR of noise-free synthetic traces finite.
MIN_NOISE_FRACTION_OF_PEAK = 1e-4


def first_swings(values: Floats, earliest: Floats | float = 0.0) -> tuple[Ints, Floats]:
    """Return the sample of each trace's first clear swing from `earliest` on, and the period of the band that saw it.

    The period is NaN for a trace that has none.
    """
    count = values.shape[1]
    sample = np.arange(count)
    first = np.full(len(values), count)
    seen_at = np.full(len(values), np.nan)
    floor = MIN_NOISE_FRACTION_OF_PEAK * np.abs(values).max(axis=1, keepdims=True) + 1e-100

    loud = not_noise(values)
    recorded = sample - blanked(values).argmin(axis=1)[:, None]  # a mute is no measure of the noise

    period = int(2 * MIN_PERIOD_SAMPLES)
    while period <= count / 4:
        band = remove_drift(smooth(values, OCTAVE_SMOOTHING_PERIODS * period), period)
        gap = int(NOISE_GAP_PERIODS * period)
        energy = np.pad(np.cumsum(band**2, axis=1), [(0, 0), (gap, 0)])[:, :count]
        # The quietest stretch counts as a period of noise, and stands in where an arrival is very early.
        quiet = QUIET_TO_TYPICAL_NOISE * quiet_level(band, 2 * period, loud)[:, None]
        noise = np.sqrt((energy + period * quiet**2) / (np.maximum(recorded - gap, 0) + period))
        clear = (np.abs(band) > MIN_ARRIVAL_SNR * np.maximum(noise, floor)) & (sample >= np.reshape(earliest, (-1, 1)))

        # Smoothing lets a longer band see the same swing sooner, which is no earlier arrival.
        found = np.where(clear.any(axis=1), np.argmax(clear, axis=1), count)
        sooner = found < np.where(
            np.isnan(seen_at), count, first - GAUSSIAN_MARGIN_SDS * OCTAVE_SMOOTHING_PERIODS * period
        )
        first[sooner] = found[sooner]
        seen_at[sooner] = period
        period *= 2
    return first, seen_at
