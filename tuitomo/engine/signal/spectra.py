"""One-sided power spectral densities of (traces, samples) arrays. Frequencies are in cycles per sample."""

import numpy as np

from tuitomo.survey.arrays import Floats

# Each window starts a quarter of its length after the last. More overlap would hardly lower the variance.
HOPS_PER_WINDOW = 4


def welch(values: Floats, length: int, frequencies: Floats) -> Floats:
    """Return each trace's power spectral density, (traces, frequencies), by Welch's method (1967).

    It is the mean periodogram of Hann windows of `length` samples that overlap by three quarters.
    """
    length = min(length, values.shape[1])
    taper = np.hanning(length + 2)[1:-1]
    hop = max(length // HOPS_PER_WINDOW, 1)
    windows = np.lib.stride_tricks.sliding_window_view(values, length, axis=1)[:, ::hop]
    kernel = taper[:, None] * np.exp(-2j * np.pi * np.outer(np.arange(length), frequencies))
    return np.asarray(2 * (np.abs(windows @ kernel) ** 2).mean(axis=1) / (taper @ taper))


def burg(values: Floats, order: int, frequencies: Floats) -> Floats:
    """Return each trace's power spectral density, (traces, frequencies), by Burg's maximum-entropy method (1975).

    It is the spectrum of the autoregression of this `order` that best predicts the trace, forward and backward.
    """
    # The errors of the forward and backward predictions, their power, and the prediction-error filters.
    forward = values[:, 1:]
    backward = values[:, :-1]
    power = (values**2).mean(axis=1)
    filters = np.ones((len(values), 1))
    for _ in range(min(order, values.shape[1] - 2)):
        cross_power = (forward * backward).sum(axis=1, keepdims=True)
        total_power = (forward**2 + backward**2).sum(axis=1, keepdims=True)
        reflection = -2 * cross_power / (total_power + 1e-300)

        filters = np.pad(filters, [(0, 0), (0, 1)])
        filters = filters + reflection * filters[:, ::-1]
        power = power * (1 - reflection[:, 0] ** 2)

        next_forward = (forward + reflection * backward)[:, 1:]
        backward = (backward + reflection * forward)[:, :-1]
        forward = next_forward

    response = filters @ np.exp(-2j * np.pi * np.outer(np.arange(filters.shape[1]), frequencies))
    return np.asarray(2 * power[:, None] / (np.abs(response) ** 2 + 1e-300))
