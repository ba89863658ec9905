"""The dominant period of a gather's first arrivals, which may be far weaker than later waves, and of another band.

Each trace is searched, an octave at a time, for the first swing that stands out of all that precedes it.
The period is then read from the cycle that follows. Times and periods are in samples.
"""

import numpy as np

from tuitomo.engine.signal.filters import GAUSSIAN_MARGIN_SDS, remove_drift, smooth
from tuitomo.engine.signal.measure import (
    MIN_PERIOD_SAMPLES,
    QUIET_TO_TYPICAL_NOISE,
    first_cycle_period,
    not_noise,
    peak_period,
    quiet_level,
)
from tuitomo.survey.arrays import Floats, Ints

# The longest period, over the trace's length, so that the trace holds two cycles.
MAX_PERIOD_FRACTION_OF_TRACE = 0.5
# An octave's Gaussian has this sd, in its periods. With the drift removed, the band is about two octaves wide.
OCTAVE_SMOOTHING_PERIODS = 1 / 8
# An arrival is a swing of this many noise sds. Noise that comes in bursts does not often reach it either.
MIN_ARRIVAL_SNR = 8.0
# The noise before a swing is measured up to this long before it.
NOISE_GAP_PERIODS = 0.5
# The least noise, over the trace's peak. It keeps the SNR of noise-free synthetic traces finite.
MIN_NOISE_FRACTION_OF_PEAK = 1e-4
# The window from which the period is read grows by at most this factor at a time, so as to stop short of later waves.
MAX_PERIOD_GROWTH = 1.4
# It stops once it changes by less than this fraction. The most steps are enough to reach any period from the shortest.
CONVERGED_CHANGE = 0.15
MAX_REFINEMENTS = 30
# A period is about two lobes long; ordinary gathers measure 1.6 to 2.8. In very lossy ground a pulse has a long tail,
# which takes over its spectrum and gives more.
MAX_LOBES_IN_PERIOD = 3.0
# Hiss is smoothed away before a lobe is measured, by a Gaussian with this sd in periods.
LOBE_SMOOTHING_PERIODS = 1 / 32


def first_swings(values: Floats, earliest: Floats | float = 0.0, background: float = 0.0) -> tuple[Ints, Floats]:
    """Return the sample of each trace's first clear swing from `earliest` on, and the period of the band that saw it.

    The noise is at least the fraction `background` of a trace's peak. The period is NaN for a trace that has none.
    """
    count = values.shape[1]
    sample = np.arange(count)
    first = np.full(len(values), count)
    seen_at = np.full(len(values), np.nan)
    floor = max(background, MIN_NOISE_FRACTION_OF_PEAK) * np.abs(values).max(axis=1, keepdims=True) + 1e-100

    loud = not_noise(values)

    period = int(2 * MIN_PERIOD_SAMPLES)
    while period <= count / 4:
        band = remove_drift(smooth(values, OCTAVE_SMOOTHING_PERIODS * period), period)
        gap = int(NOISE_GAP_PERIODS * period)
        energy = np.pad(np.cumsum(band**2, axis=1), [(0, 0), (gap, 0)])[:, :count]
        # The quietest stretch counts as a period of noise, and stands in where an arrival is very early.
        quiet = QUIET_TO_TYPICAL_NOISE * quiet_level(band, 2 * period, loud)[:, None]
        noise = np.sqrt((energy + period * quiet**2) / (np.maximum(sample - gap, 0) + period))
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


def dominant_period(values: Floats, earliest: Floats | float = 0.0, background: float = 0.0) -> float:
    """Return the dominant period of the first arrivals in (traces, samples) `values`, which have no DC offset.

    The other arguments are those of `first_swings`. With no clear arrival, it is the period of the whole traces.
    """
    longest = MAX_PERIOD_FRACTION_OF_TRACE * values.shape[1]
    swing, seen_at = first_swings(values, earliest, background)
    clear = np.isfinite(seen_at)
    if not clear.any():
        return max(min(float(np.median(peak_period(np.diff(smooth(values, 1.0))))), longest), MIN_PERIOD_SAMPLES)

    values = values[clear]
    period = float(np.median(seen_at[clear])) / 2
    for _ in range(MAX_REFINEMENTS):
        levelled = remove_drift(values, int(2 * period))
        measured = np.median(first_cycle_period(levelled, swing[clear] - period / 4, period))
        before = period
        period = max(min(float(measured), MAX_PERIOD_GROWTH * period, longest), MIN_PERIOD_SAMPLES)
        if abs(period / before - 1) < CONVERGED_CHANGE:
            break

    lobe = _main_lobe_width(values, swing[clear], period)
    if period <= MAX_LOBES_IN_PERIOD * lobe:
        return period
    # The lobe is measured again, because it was smoothed to suit a period that is too long.
    lobe = _main_lobe_width(values, swing[clear], max(2 * lobe, MIN_PERIOD_SAMPLES))
    return max(2 * lobe, MIN_PERIOD_SAMPLES)


def _main_lobe_width(values: Floats, swing: Ints, period: float) -> float:
    """Return the median width, between zero crossings, of the highest lobe within a period of each trace's `swing`."""
    levelled = remove_drift(smooth(values, LOBE_SMOOTHING_PERIODS * period), int(2 * period))
    after_swing = np.arange(values.shape[1]) - swing[:, None]
    top = np.argmax(np.abs(levelled) * ((after_swing >= 0) & (after_swing < period)), axis=1)
    lobe_number = np.cumsum(np.diff(levelled > 0, axis=1, prepend=False), axis=1)
    in_main_lobe = lobe_number == np.take_along_axis(lobe_number, top[:, None], axis=1)
    return float(np.median(in_main_lobe.sum(axis=1)))
