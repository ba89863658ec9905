"""First-cycle isolation, which fades later arrivals before cross-correlation (bh_tomo user's guide, 3.3.2).

Lengths are in samples.
"""

import numpy as np

from tuitomo.survey.arrays import Floats

# The first cycle starts where the correlation with the wavelet first reaches this fraction of its
# largest. It is the typical value that the guide gives.
MIN_CORRELATION_FRACTION = 0.25
# The length of Arcone's wavelet (the guide's eq. 3.1).
WAVELET_PERIODS = 2
# The window is this much longer than the wavelet at each end, so that the onset is not altered. Chosen by trial.
WINDOW_MARGIN_PERIODS = 0.25
# The cosine tapers outside the window: one lobe long, to fade the trace without a step. Chosen by trial.
TAPER_PERIODS = 0.5


def arcone_wavelet(period: float) -> Floats:
    """Return two cycles of w(t) = sin(2πt/T) sin²(2πt/4T), with the period T in samples (Arcone 1991)."""
    phase = 2 * np.pi * np.arange(int(WAVELET_PERIODS * period) + 1) / period
    return np.asarray(np.sin(phase) * np.sin(phase / 4) ** 2)


def isolate_first_cycle(values: Floats, periods: Floats, weight: float) -> Floats:
    """Return (traces, samples) `values` with all but each first cycle faded to 1 - `weight` of its amplitude.

    `periods` holds each trace's dominant period in samples.
    """
    result = values.copy()
    sample = np.arange(values.shape[1])
    for trace, period in zip(result, periods, strict=True):
        wavelet = arcone_wavelet(period)
        correlation = np.abs(np.correlate(trace, wavelet, "full"))
        start = np.argmax(correlation >= MIN_CORRELATION_FRACTION * correlation.max()) - len(wavelet) + 1

        before_window = start - WINDOW_MARGIN_PERIODS * period - sample
        after_window = sample - start - (WAVELET_PERIODS + WINDOW_MARGIN_PERIODS) * period
        into_taper = np.maximum(before_window, after_window) / (TAPER_PERIODS * period)
        trace *= 1 - weight * np.sin(np.pi / 2 * np.clip(into_taper, 0, 1)) ** 2
    return result
