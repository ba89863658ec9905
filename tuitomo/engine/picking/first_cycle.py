"""First-cycle isolation (bh_tomo user's guide, 3.3.2). Lengths are in samples."""

import numpy as np

from tuitomo.survey.arrays import Floats

THRESHOLD = 0.25  # of the largest correlation with the wavelet


def arcone_wavelet(period: float) -> Floats:
    """Two cycles under a squared sine (Arcone 1991)."""
    phase = 2 * np.pi * np.arange(int(2 * period) + 1) / period
    return np.asarray(np.sin(phase) * np.sin(phase / 4) ** 2)


def isolate_first_cycle(values: Floats, periods: Floats, weight: float) -> Floats:
    """Each trace with all but its first cycle faded to 1 - `weight` of its amplitude."""
    result = values.copy()
    sample = np.arange(values.shape[1])
    for trace, period in zip(result, periods, strict=True):
        wavelet = arcone_wavelet(period)
        correlation = np.abs(np.correlate(trace, wavelet, "full"))
        start = np.argmax(correlation >= THRESHOLD * correlation.max()) - len(wavelet) + 1
        # The window is a little longer than the wavelet, and its cosine flanks lie outside that.
        outside = np.maximum(start - 0.25 * period - sample, sample - start - 2.25 * period) / (period / 2)
        trace *= 1 - weight * np.sin(np.pi / 2 * np.clip(outside, 0, 1)) ** 2
    return result
