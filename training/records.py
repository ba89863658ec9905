"""Records as the field leaves them: a clean fan with noise, ringing, hum, clipping, mutes and bad channels."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from scipy.ndimage import gaussian_filter1d, uniform_filter1d
from scipy.signal import lfilter

from training.pulses import FLANK_LEVELS, laid, log_uniform, random_pulse, wander
from training.simulated import Shot, simulated_fan
from training.waves import Fan, ray_fan
from tuitomo.engine.picking.network import PERIOD_SAMPLES
from tuitomo.survey.arrays import Array, Floats, Mask

BREAK_SNR = 2.0  # the height at which a lobe is seen to rise, over the noise's sd
MAX_DELAY_PERIODS = 1 / 8  # of a pick after the onset, since a tomogram takes late picks for slow ground
NO_ARRIVAL = -1.0  # an onset's label on a trace that shows no wave. It is NaN where nothing is to be learnt


@dataclass(frozen=True)
class Record:
    """What the network is shown, as `features` takes it, and the (2, traces) labels of the first and the S wave."""

    values: Array
    blank: Mask
    onset: Floats
    period: Floats


def random_record(seed: int, count: int, samples: int, shots: list[Shot]) -> Record:
    """A record of so many traces and samples. One in eight comes from the simulated `shots`."""
    random = np.random.default_rng([2, seed])
    period = PERIOD_SAMPLES * float(np.exp(np.clip(random.normal(0.05, random.choice([0.3, 0.3, 0.7])), -1.2, 1.3)))
    period = min(period, samples / 5)
    if shots and random.random() < 1 / 8:
        fan = simulated_fan(random, shots, count, samples, period)
    else:
        fan = ray_fan(random, count, samples, period)
    time = np.arange(samples)
    main = fan.first if fan.shear is None else fan.shear

    # The wanted wave is clear somewhere, and may sink far below the noise elsewhere.
    level = np.quantile(main[1], random.uniform(0, 0.7)) / log_uniform(random, 1.5, random.choice([20, 300]))
    level = min(level, np.quantile(main[1], 0.9) / 3)
    noiseless = random.random() < 0.04  # as synthetic records are, and those whose noise is under one count
    level *= 1e-5 if noiseless else 1
    noise = level * np.exp(log_uniform(random, 0.03, 0.7) * random.normal(size=count))
    noise *= np.where(random.random(count) < random.choice([0, 0, 0.1]), log_uniform(random, 3, 30), 1)
    silent = random.random(count) < random.choice([0, 0, 0.04, 0.25, 1], p=[0.3, 0.3, 0.27, 0.1, 0.03])
    values = fan.values * (_polarities(random, count) * ~silent)[:, None]
    silent |= np.abs(values).max(axis=1) < 2 * noise
    values = _coupled(random, values, period)
    values += noise[:, None] * _noise(random, values.shape, period)
    if random.random() < 0.3:
        values += _from_trigger(random, fan, main, noise, period)
    values = _through_recorder(random, values, level, period)

    waves = np.array([fan.first, np.full((5, count), np.nan) if fan.shear is None else fan.shear])
    if fan.shear is not None and not np.nan_to_num(fan.first[1] / noise).max() > 5:
        waves[0] = np.nan  # no P wave shows
    start, stop = np.zeros(count), np.full(count, float(samples))
    chance = random.random()
    if noiseless and chance < 0.7:
        start = np.fmin(fan.first[0], main[0]) + random.uniform(-1.5, 0.5, count)
    elif chance < 0.12:  # a mute along some velocity, or zeros ahead of the trigger
        earliest = np.fmin(fan.first[0], main[0])
        start = fan.trigger + (earliest - fan.trigger) * random.choice([0, random.uniform(0.3, 0.9)])
    elif chance < 0.22:  # a user's window round a wave, which is then the first
        if fan.later is not None and np.median(fan.later[1] / main[1]) > 2 and random.random() < 0.6:
            main = fan.later
        margin = main[2].mean() * log_uniform(random, 0.25, 2.5)
        start = main[0] - margin * np.exp(0.3 * wander(random, count, 8))
        waves = np.array([main, main])
    if random.random() < 0.3:
        stop = np.full(count, min(np.nanmax(main[0]) + random.uniform(0.5, 6) * period, samples))
    blank = (time < start[:, None]) | (time >= stop[:, None])
    blank[random.random(count) < random.choice([0, 0, 0, 0.1])] = True
    if random.random() < 0.25:  # the end of a gather
        blank[count - random.choice([random.integers(1, 8), random.integers(1, count)]) :] = True

    values = np.where(blank, 0, values)
    values /= np.abs(values).max(axis=1, keepdims=True) + 1e-300
    absent = (silent | blank.all(axis=1) | (waves[:, 0] > stop - 2)) & np.isfinite(waves[:, 0])
    onset = np.where(absent, NO_ARRIVAL, np.maximum([_first_break(wave, level) for wave in waves], 0))
    return Record(values.astype(np.float32), blank, onset, waves[:, 2])


def _first_break(wave: Floats, noise: float) -> Floats:
    """Where a person would pick: where the first lobe rises out of the noise, but never long after its onset."""
    onset, height, period, *rise = wave
    place = np.interp(np.log(BREAK_SNR * noise / (height + 1e-30)), np.log(FLANK_LEVELS), [0, 1, 2])
    delay = np.minimum(place, 1) * (rise[0] - onset) + np.maximum(place - 1, 0) * (rise[1] - rise[0])
    return np.asarray(onset + np.minimum(delay, MAX_DELAY_PERIODS * period))


def _polarities(random: Generator, count: int) -> Floats:
    """One sign for the gather, but for reversed channels, and for a change such as at a horizontal source."""
    signs = np.where(random.random(count) < random.choice([0, 0, 0, 0.06]), -1.0, 1.0)
    signs[random.integers(count) :] *= -1 if random.random() < 0.15 else 1
    return signs


def _coupled(random: Generator, values: Floats, period: float) -> Floats:
    """The waves through sensors that each ring in their own way, and with the slow swing that follows a radar pulse."""
    if random.random() < 0.4:
        strength = log_uniform(random, 0.1, 1)
        for trace in values:
            pole = np.exp((2j * np.pi * log_uniform(random, 0.5, 2.5) - random.uniform(1, 4)) / period)
            trace += (
                strength
                * random.normal()
                * 3
                / period
                * lfilter([0, pole.imag], [1, -2 * pole.real, abs(pole) ** 2], trace)
            )
    if random.random() < 0.15:
        fade = np.exp(-1 / period / log_uniform(random, 1, 6))
        values += random.normal(0, 1) * lfilter([1 - fade], [1, -fade], np.abs(values))
    return values


def _noise(random: Generator, shape: tuple[int, ...], period: float) -> Floats:
    """Noise whose sd is about 1 in the wave's band: hiss, ground noise, passing waves, hum, drift and faults."""
    count, samples = shape
    frequency = np.fft.rfftfreq(2 * samples) * period + 1e-3  # in cycles a period

    def coloured(centre: float, octaves: float, rows: int = count) -> Floats:
        spectrum = np.exp(-((np.log2(frequency / centre) / octaves) ** 2) / 2)
        series = np.fft.irfft(np.fft.rfft(random.normal(size=(rows, 2 * samples))) * spectrum)
        return np.asarray(series / (series.std() + 1e-30))

    hiss = random.choice([1, log_uniform(random, 0.03, 1)])
    noise = hiss * gaussian_filter1d(random.normal(size=shape), log_uniform(random, 0.2, 0.9), axis=1)
    if hiss < 1:
        noise += coloured(log_uniform(random, 0.3, 3), log_uniform(random, 0.3, 2))[:, :samples]
    if random.random() < 0.3:  # wind, or a loose sensor
        loudness = log_uniform(random, 0.1, 1) * np.exp(random.normal(size=(count, 1)))
        noise += loudness * coloured(log_uniform(random, 0.7, 5), log_uniform(random, 0.1, 0.8))[:, :samples]
    for _ in range(random.choice([0, 0, 1, 2])):  # traffic or a pump, which crosses the spread
        series = coloured(log_uniform(random, 0.2, 2), log_uniform(random, 0.3, 1.2), 1)[0]
        delay = random.normal(0, 0.2 * period) * np.abs(np.arange(count) - random.uniform(-1, 2) * count)
        passing = np.interp(np.arange(samples) - delay[:, None], np.arange(2 * samples), series, period=2 * samples)
        noise += log_uniform(random, 0.3, 2) * np.exp(0.5 * wander(random, count, 5))[:, None] * passing
    if random.random() < 0.15:
        phase = 2 * np.pi * (np.arange(samples) / period * log_uniform(random, 0.15, 3) + random.random((count, 1)))
        noise += log_uniform(random, 0.3, 3) * np.exp(random.normal(size=(count, 1))) * np.sin(phase)
    if random.random() < 0.3:
        noise += log_uniform(random, 0.5, 10) * coloured(log_uniform(random, 0.02, 0.12), 1)[:, :samples]
    if random.random() < 0.3:
        onset, length = random.uniform(0, samples, count), period * np.exp(random.uniform(-2, 0.3, count))
        height = (random.random(count) < log_uniform(random, 0.03, 0.3)) * random.normal(
            0, log_uniform(random, 3, 40), count
        )
        noise += height[:, None] * laid(random_pulse(random), onset, length, samples)
    if random.random() < 0.2:  # a loose connector or a moving cable makes the baseline jump, on runs of traces
        faulty = wander(random, count, log_uniform(random, 0.3, 4)) > random.uniform(0.3, 1.8)
        jumps = random.normal(size=shape) * (random.random(shape) < log_uniform(random, 0.1, 1) / period)
        steps = lfilter([1], [1, -np.exp(-1 / period / log_uniform(random, 0.3, 30))], jumps * faulty[:, None])
        noise += log_uniform(random, 2, 20) * gaussian_filter1d(steps, period * log_uniform(random, 0.01, 0.2), axis=1)
    if random.random() < 0.1:  # electrical interference, which comes and goes on many channels at once
        gate = np.maximum(wander(random, samples, period * log_uniform(random, 0.1, 2)) - random.uniform(0, 1.5), 0)
        buzz = coloured(log_uniform(random, 2, 8), log_uniform(random, 0.2, 1), 1)[0, :samples]
        noise += log_uniform(random, 1, 15) * np.exp(random.normal(size=(count, 1))) * gate * buzz
    return np.asarray(noise)


def _from_trigger(random: Generator, fan: Fan, main: Floats, noise: Floats, period: float) -> Floats:
    """What the trigger or the source's cable induces on some channels at once: spikes, ringing and slow decays."""
    count, samples = fan.values.shape
    since = np.arange(samples) - fan.trigger - random.choice([0, random.uniform(0, 0.5) * period])
    total = np.zeros((count, samples))
    gap = max(np.median(main[0]) - fan.trigger, period / 4)
    for _ in range(random.integers(1, 3)):
        cycle = max(period * log_uniform(random, 0.06, random.choice([0.4, 4])), 2.1)
        cycle *= np.exp(random.choice([0, 0.1]) * random.normal(size=(count, 1)))
        decay = np.exp(-np.maximum(since, 0) / (gap * log_uniform(random, 0.03, 0.8)))
        ringing = (since >= 0) * decay * np.sin(2 * np.pi * since / cycle + random.uniform(0, 2 * np.pi))
        height = np.exp(log_uniform(random, 0.1, 1.2) * random.normal(size=count))
        height *= random.choice([1, -1], count) if random.random() < 0.3 else 1
        height[random.integers(count) :] *= random.choice([1, 1, 0.05])  # a second recorder, or cable
        total += height[:, None] * ringing * log_uniform(random, 2 * np.median(noise), 3 * np.median(main[1] + noise))
    return total


def _through_recorder(random: Generator, values: Floats, noise: float, period: float) -> Floats:
    """The values after any clipping, rounding, gain or filter of the recorder or of earlier processing."""
    if random.random() < 0.25:
        limit = max(
            np.quantile(np.abs(values).max(axis=1), random.uniform(0, 0.9)) * log_uniform(random, 0.1, 1), 15 * noise
        )
        values = np.clip(values, -limit, limit)
    if random.random() < 0.05:
        values = np.round(values / (2 * noise)) * 2 * noise
    if random.random() < 0.1:  # a filter of zero phase, which rings faintly ahead of an onset
        frequency = np.fft.rfftfreq(2 * values.shape[1]) * period
        response = 1 / (1 + (frequency / log_uniform(random, 2, 6)) ** random.choice([4, 8, 24]))
        response *= 1 - 1 / (1 + (frequency / log_uniform(random, 0.01, 0.15)) ** 4)
        values = np.fft.irfft(np.fft.rfft(values, 2 * values.shape[1]) * response)[:, : values.shape[1]]
    if random.random() < 0.04:
        values = values / np.sqrt(uniform_filter1d(values**2, int(period * random.uniform(3, 10)), axis=1) + noise**2)
    elif random.random() < 0.04:
        values = values * (period + np.arange(values.shape[1])) ** random.uniform(0.5, 2)
    return values
