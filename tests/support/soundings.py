"""Synthetic common-midpoint radar soundings over horizontal layers, timed by Snell's law."""

import numpy as np

from tests.support.pulses import pulses
from tuitomo.formats import ramac
from tuitomo.survey.recording import Recording

DT = 0.4  # ns
OFFSETS = np.round(0.5 + 0.1 * np.arange(76), 2)
WORDS = "0.5:0.1:8"


def reflection_times(thickness, velocity):
    """In ns, from the base of these layers."""
    sine = np.linspace(0, 0.99999, 4000)[:, None] * velocity / velocity.max()
    cosine = np.sqrt(1 - sine**2)
    return np.interp(
        OFFSETS, 2 * (thickness * sine / cosine).sum(axis=1), 2 * (thickness / velocity / cosine).sum(axis=1)
    )


def sounding(thickness, velocity, seed=0, period=6.0, noise=1.0, multiple=False):
    """(traces, samples) with an air wave, a ground wave and a reflection from each layer's base, 14 ns late."""
    thickness, velocity = np.array(thickness, float), np.array(velocity, float)
    random = np.random.default_rng(seed)
    waves = [(OFFSETS / 0.2998, 100), (OFFSETS / velocity[0], 300)]
    for count in range(1, len(thickness) + 1):
        waves.append((reflection_times(thickness[:count], velocity[:count]), random.choice([-1, 1]) * 60 / count))
    if multiple:
        waves.append((reflection_times(2 * thickness[:1], velocity[:1]), 25))
    values = sum(pulses((times + 14) / DT, size / (1 + OFFSETS), period / DT, 700) for times, size in waves)
    return random.normal(values, noise)


def write_sounding(path, values):
    ramac.write(path, Recording((100 * values).astype(np.int32), DT * 1e-9, "ns"))
    return path
