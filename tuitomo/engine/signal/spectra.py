"""One-sided power spectral densities of (traces, samples) arrays. Frequencies are cycles a sample."""

import numpy as np

from tuitomo.survey.arrays import Floats


def welch(values: Floats, length: int, frequencies: Floats) -> Floats:
    """The mean periodogram of Hann windows of this length, overlapping by three quarters (Welch 1967)."""
    length = min(length, values.shape[1])
    taper = np.hanning(length + 2)[1:-1]
    windows = np.lib.stride_tricks.sliding_window_view(values, length, axis=1)[:, :: max(length // 4, 1)]
    kernel = taper[:, None] * np.exp(-2j * np.pi * np.outer(np.arange(length), frequencies))
    return np.asarray(2 * (np.abs(windows @ kernel) ** 2).mean(axis=1) / (taper @ taper))


def burg(values: Floats, order: int, frequencies: Floats) -> Floats:
    """The spectrum of the autoregression that best predicts each trace, forward and backward (Burg 1975)."""
    forward = values[:, 1:]
    backward = values[:, :-1]
    power = (values**2).mean(axis=1)
    filters = np.ones((len(values), 1))
    for _ in range(min(order, values.shape[1] - 2)):
        reflection = (
            -2
            * (forward * backward).sum(axis=1, keepdims=True)
            / ((forward**2 + backward**2).sum(axis=1, keepdims=True) + 1e-300)
        )
        filters = np.pad(filters, [(0, 0), (0, 1)])
        filters = filters + reflection * filters[:, ::-1]
        power = power * (1 - reflection[:, 0] ** 2)
        forward, backward = (forward + reflection * backward)[:, 1:], (backward + reflection * forward)[:, :-1]
    response = filters @ np.exp(-2j * np.pi * np.outer(np.arange(filters.shape[1]), frequencies))
    return np.asarray(2 * power[:, None] / (np.abs(response) ** 2 + 1e-300))
