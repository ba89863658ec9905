"""Random pulses with their codas, and the random numbers that the other modules share."""

import numpy as np
from numpy.random import Generator
from scipy.ndimage import gaussian_filter1d

from tuitomo.survey.arrays import Floats

POINTS = 32  # of a table, in each cycle
CYCLES = np.arange(-2 * POINTS, 22 * POINTS) / POINTS  # since the onset
FLANK_LEVELS = np.array([0.015, 0.05, 0.3])  # of a first lobe's height. Its onset is at the first of them


def log_uniform(random: Generator, low: float, high: float) -> float:
    """A random number between these, whose logarithm is uniform."""
    return float(np.exp(random.uniform(np.log(low), np.log(high))))


def wander(random: Generator, count: int, length: float) -> Floats:
    """A smooth random series with an sd of 1, which changes over about `length` of its values."""
    phases = np.arange(count)[:, None] * random.normal(0, 1 / length, 6) + random.uniform(0, 2 * np.pi, 6)
    return np.cos(phases).sum(axis=1) / np.sqrt(3)


def random_pulse(random: Generator) -> Floats:
    """A pulse at `CYCLES`, whose first lobe is positive with a height of 1, and whose first two lobes last a cycle."""
    time = np.arange(-4 * POINTS, 30 * POINTS) / POINTS
    after = np.maximum(time, 0)
    kind = random.choice(["berlage", "lobes", "gaussian", "geophone"], p=[0.35, 0.35, 0.15, 0.15])
    if kind == "berlage":
        power = random.uniform(0.3, 2.5)
        phase = after ** random.uniform(0.75, 1.1)
        wave = after**power * np.exp(-power * after / log_uniform(random, 0.25, 1.5)) * np.sin(2 * np.pi * phase)
    elif kind == "lobes":  # each of its own height and width, as after a hammer blow or in lossy ground
        heights = np.cumprod([1, log_uniform(random, 0.6, 6), *np.exp(random.normal(-0.25, 0.5, 10))])
        widths = np.cumprod([0.5, *np.exp(random.normal(0.08, 0.22, 11))])
        phase = np.interp(after, np.append(0, np.cumsum(widths)), np.arange(13))
        wave = np.interp(phase, np.arange(-0.5, 13), [random.uniform(0, 1), *heights, 0]) * np.sin(np.pi * phase)
    elif kind == "gaussian":  # its second derivative is Ricker's wavelet
        wave = np.exp(-((np.pi * time) ** 2))
        for _ in range(random.integers(1, 4)):
            wave = np.gradient(wave)
    else:
        wave = np.sin(2 * np.pi * after) * np.exp(-random.uniform(0.5, 3) * after)
    wave = gaussian_filter1d(wave, log_uniform(random, 0.01, 0.09) * POINTS)

    started = np.abs(wave) > 1e-4 * np.abs(wave).max()
    crest = np.argmax((np.diff(np.abs(wave)) < 0) & started[:-1])
    wave = wave / wave[crest]
    onset = np.interp(FLANK_LEVELS[0], wave[: crest + 1], time[: crest + 1])
    trough = crest + np.argmax(np.diff(wave[crest:]) > 0)
    return np.interp(onset + CYCLES * 1.2 * (time[trough] - onset), time, wave, right=0)


def flank(wave: Floats) -> Floats:
    """The samples at which a wave's first lobe passes the `FLANK_LEVELS`. A ripple ahead of it is no lobe."""
    size = np.abs(wave)
    crest = int(np.argmax((np.diff(size) < 0) & (size[:-1] > 0.05 * size.max())))
    rising = np.minimum.accumulate((wave / wave[crest])[crest::-1])[::-1]
    return np.asarray(np.interp(FLANK_LEVELS, rising, np.arange(crest + 1)))


def with_coda(random: Generator, pulse: Floats, traces: int) -> Floats:
    """The pulse on each of some traces, (traces, cycles), followed by scattered waves. Both change along them."""
    kernel = np.fft.rfft(pulse, 2 * len(pulse))
    since = np.maximum(CYCLES - log_uniform(random, 0.2, 2), 0)
    envelope = (
        np.minimum(since, 1) * (1 + since) ** random.uniform(0, 1.5) * np.exp(-since / log_uniform(random, 1, 12))
    )
    echoes = (random.normal(size=(4, len(CYCLES))) * envelope)[:, 2 * POINTS :] / np.sqrt(POINTS)
    codas = np.fft.irfft(np.fft.rfft(echoes, 2 * len(pulse)) * kernel)[:, : len(pulse)]
    shapes = np.column_stack([wander(random, traces, log_uniform(random, 0.7, 15)) for _ in codas])
    change = random.choice([0, 0.4]) * (1 + np.tanh(wander(random, traces, log_uniform(random, 3, 15))))
    pulses = pulse + change[:, None] * np.minimum(np.maximum(CYCLES, 0) * 3, 1) * (random_pulse(random) - pulse)
    return np.asarray((pulses + log_uniform(random, 0.02, 0.8) * shapes @ codas) * np.minimum(CYCLES[-1] - CYCLES, 1))


def laid(table: Floats, onset: Floats, period: Floats, samples: int) -> Floats:
    """The (traces, samples) wave whose waveforms at `CYCLES` are the rows of `table`."""
    at = (np.arange(samples) - onset[:, None]) * (POINTS / period[:, None]) + 2 * POINTS
    at = np.clip(at, 0, len(CYCLES) - 1.001)
    before = at.astype(int)
    flat = np.broadcast_to(table, (len(onset), len(CYCLES))).ravel()
    index = before + len(CYCLES) * np.arange(len(onset))[:, None]
    return np.asarray(flat[index] + (flat[index + 1] - flat[index]) * (at - before))
