"""Synthetic waveforms with known onsets."""

import numpy as np

from tuitomo.survey.arrays import Floats


def pulses(onsets: Floats, amplitudes: Floats, period: float, samples: int) -> Floats:
    """(traces, samples) of a causal pulse with a peak near 1: a small lobe, a large one, then a short coda.

    It is the Berlage wavelet (Aldridge 1990). `onsets` and `period` are in samples.
    """
    cycles = np.maximum(np.arange(samples) - onsets[:, None], 0) / period
    envelope = (cycles / 0.8) ** 1.5 * np.exp(1.5 * (1 - cycles / 0.8))
    return np.asarray(amplitudes[:, None] * envelope * np.sin(2 * np.pi * cycles))
