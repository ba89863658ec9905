"""Random synthetic gathers with known onsets: varied layouts, pulses, noise and later waves."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import gaussian_filter1d

from tuitomo.engine.picking.traces import Traces
from tuitomo.survey.picks import Picks

LAYOUTS = ("crosshole", "crosshole", "spread", "downhole")
FREQUENCY = 200.0  # Hz, of the source


@dataclass(frozen=True)
class Synthetic:
    traces: Traces
    onset: np.ndarray  # seconds from the first sample; NaN on a trace of noise alone
    period: np.ndarray  # of each trace's first arrival, in seconds
    snr: np.ndarray  # the height of the first lobe over the noise's sd
    polarity: np.ndarray  # of the first lobe


def random_pulse(random):
    """A function of the cycles since the onset, whose first lobe has a height of 1.

    A pulse with no sharp start has its onset where it reaches 3 % of that height.
    """
    cycles = np.linspace(-1.5, 8, 1900)
    after = np.maximum(cycles, 0)
    kind = random.integers(4)
    if kind == 0:  # Ricker
        square = (np.pi * cycles) ** 2
        wave = (2 * square - 1) * np.exp(-square)
    elif kind == 1:  # a damped sine, as a geophone rings
        wave = np.sin(2 * np.pi * after) * np.exp(-random.uniform(0.7, 2.5) * after)
    else:  # Berlage
        power = random.uniform(0.5, 2)
        wave = after**power * np.exp(-power * after / random.uniform(0.3, 0.9)) * np.sin(2 * np.pi * after)
    crest = np.argmax(np.diff(wave) < 0)
    wave /= wave[crest]
    start = cycles[np.argmax(wave > 0.03)]
    return lambda since: np.interp(since + start, cycles, wave, left=0, right=0)


def _smooth_field(random, points, length):
    """A random function of position with an sd of 1, which varies over `length` metres."""
    waves = random.normal(0, 1 / length, (points.shape[-1], 16))
    return np.cos(points @ waves + random.uniform(0, 2 * np.pi, 16)).sum(axis=-1) / np.sqrt(8)


def _layout(random, kind):
    """Tx and Rx points, and traveltimes in periods. A metre is a wavelength."""
    if kind == "spread":
        step = random.uniform(0.2, 0.7)
        geophones = step * np.arange(random.choice([24, 48]))
        shots = np.linspace(-step / 2, geophones[-1] + step / 2, random.integers(1, 6))
        tx, rx = (np.outer(side.ravel(), [1, 0, 0]) for side in np.meshgrid(shots, geophones, indexing="ij"))
        offset = np.abs(rx - tx)[:, 0]
        delays = sum(0.1 * _smooth_field(random, side, 4 * step) for side in (tx, rx))
        return tx, rx, np.minimum(offset, random.uniform(1, 2.5) + delays + offset / random.uniform(2, 8))
    if kind == "downhole":
        depths = random.uniform(0.05, 0.3) * np.arange(1, random.integers(15, 50))
        rx = np.outer(depths, [0, 0, -1])
        tx = np.tile([random.uniform(0.1, 0.6), 0, 0], (len(rx), 1))
    else:
        separation = random.uniform(2.5, 10)
        step = random.uniform(0.1, 0.8)
        depths = np.meshgrid(random.choice([1, 2]) * np.arange(random.integers(3, 12)), np.arange(20), indexing="ij")
        tx, rx = (np.outer(step * side.ravel(), [0, 0, -1]) for side in depths)
        rx[:, 0] = separation
    along = tx[:, None] + np.linspace(0, 1, 20)[:, None] * (rx - tx)[:, None]
    slowness = np.exp(random.uniform(0.03, 0.2) * _smooth_field(random, along * [0.3, 0, 1], 1.5))
    return tx, rx, np.linalg.norm(rx - tx, axis=1) * slowness.mean(axis=1)


def _noise(random, shape, period):
    """Noise with an sd near 1: hiss, with any of noise in the wave's band, slow swings and bursts."""

    def coloured(width):
        noise = gaussian_filter1d(random.normal(size=shape), width * period, axis=1, mode="wrap")
        return noise / noise.std()

    noise = random.normal(size=shape)
    if random.random() < 0.6:
        noise = 0.3 * noise + random.uniform(0.3, 1) * coloured(random.uniform(0.03, 0.15))
    if random.random() < 0.4:
        noise += random.uniform(1, 4) * coloured(random.uniform(0.5, 1.5))
    if random.random() < 0.4:
        for trace in np.flatnonzero(random.random(shape[0]) < 0.1):
            since = (np.arange(shape[1]) - random.uniform(0, shape[1])) / (period * random.uniform(0.1, 1))
            noise[trace] += random.uniform(3, 20) * np.exp(-(since**2)) * np.cos(2 * np.pi * since + random.normal())
    return noise * np.exp(random.normal(0, random.uniform(0, 0.5), (shape[0], 1)))


def random_gather(seed):
    random = np.random.default_rng(seed)
    tx, rx, time = _layout(random, LAYOUTS[seed % len(LAYOUTS)])
    count = len(time)
    period = random.uniform(10, 50)  # in samples
    lead = random.choice([0, 0.5, 2, 6])
    cycles = np.arange(int((lead + 1.6 * time.max() + 8) * period)) / period - lead
    far = (time - time.min()) / np.ptp(time)
    points = np.hstack([tx, rx])

    pulse = random_pulse(random)
    stretch = 1 + random.uniform(0, 0.6) * far
    clearest = np.exp(random.uniform(np.log(8), np.log(1000)))
    faintest = min(np.exp(random.uniform(np.log(0.7), np.log(30))), clearest)
    snr = clearest * (faintest / clearest) ** far * np.exp(0.3 * _smooth_field(random, points, 1.5))

    def wave(shape, onset, height, length):
        return height[:, None] * shape((cycles - onset[:, None]) / length[:, None])

    values = wave(pulse, time, snr, stretch)
    for _ in range(random.integers(6)):  # the coda
        delay = random.uniform(0.7, 4) + 0.3 * np.abs(_smooth_field(random, points, 2))
        values += wave(pulse, time + delay, snr * random.normal(0, 1), stretch)
    if random.random() < 0.6:  # a strong slow wave, of its own frequency
        height = snr * np.exp(random.uniform(0, 3)) * random.choice([-1, 1])
        onset = random.uniform(1.3, 2.5) * time + 0.6
        values += wave(random_pulse(random), onset, height, np.full(count, np.exp(random.uniform(-0.3, 1.8))))

    polarity = random.choice([-1, 1]) * np.where(random.random(count) < random.choice([0, 0, 0.05]), -1, 1)
    if random.random() < 0.15:  # a horizontal geophone changes sign across the source's level
        polarity = polarity * np.where(rx[:, 2] > tx[:, 2], -1, 1)
    silent = random.random(count) < random.choice([0, 0.03, 0.2])
    values = values * (polarity * ~silent)[:, None] + _noise(random, values.shape, period)
    if random.random() < 0.2:
        values = np.clip(values, -clearest / 2 - 10, clearest / 2 + 10)
    if random.random() < 0.2:
        hum = np.sin(2 * np.pi * (50 / FREQUENCY * cycles + random.random((count, 1))))
        values += random.uniform(2, 30) * hum

    dt = 1 / FREQUENCY / period
    traces = Traces(values, dt, tx, rx, Picks.empty(count), zero=np.full(count, lead / FREQUENCY))
    return Synthetic(traces, np.where(silent, np.nan, (lead + time) / FREQUENCY), stretch / FREQUENCY, snr, polarity)
