"""Clean fans from ray kinematics: surface spreads, crosshole fans and profiles, each with several waves."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from training.pulses import CYCLES, POINTS, flank, laid, log_uniform, random_pulse, wander, with_coda
from tuitomo.survey.arrays import Floats

MAX_SHEAR_LOBE_RATIO = 2.5  # of an S wave's first cycle over its first lobe. A fainter lobe is taken for a precursor


@dataclass
class Fan:
    """Clean (traces, samples) `values`, and their waves.

    A wave is (5, traces): its onset, its first lobe's height, its period, and when it passes the other `FLANK_LEVELS`.
    """

    values: Floats
    first: Floats
    shear: Floats | None  # where the S wave is what a user would want
    later: Floats | None  # a strong later wave, round which a user might draw a window
    trigger: float  # the sample at which the source fires


@dataclass
class Paths:
    """The ways by which one kind of wave arrives, in any unit of time. `times` and `heights` are (branches, traces)."""

    times: Floats
    heights: Floats
    distance: Floats  # the time of a wave that goes straight
    along: Floats  # the same for one that goes round by a hole or the surface


def spread(random: Generator, count: int) -> Paths:
    """A surface spread over up to four layers. Head waves are weaker than the waves that they overtake."""
    place = np.cumsum(np.exp(random.choice([0, 0, 0.3]) * random.normal(size=count)))
    shot = random.choice([random.uniform(0, count), 1 - log_uniform(random, 0.3, 2 * count)])
    offset = np.abs(place - shot) + 0.02
    times, heights = [offset], [np.ones(count)]
    slowness, crossover = 1.0, log_uniform(random, 0.5, 20)
    statics = log_uniform(random, 0.01, 0.15) * (wander(random, count, 4) + 0.3 * random.normal(size=count))
    delay = 0.0
    for _ in range(random.integers(1, 4)):
        faster = slowness / log_uniform(random, 1.2, 6)
        delay += crossover * (slowness - faster)
        times.append(np.maximum(delay * (1 + statics) + faster * offset, offset * (offset < crossover / 3)))
        heights.append(heights[-1] * log_uniform(random, 0.15, 1.2))
        slowness, crossover = faster, crossover * log_uniform(random, 1.5, 6)
    return Paths(np.array(times), np.array(heights) / offset ** random.uniform(0.5, 2.2), offset, offset)


def crosshole(random: Generator, count: int) -> Paths:
    """A crosshole fan, with head waves along fast beds, steps at contacts, and faint waves round slow bodies."""
    width = log_uniform(random, 5, 80)  # in stations
    rise = np.arange(count) - random.uniform(-0.3, 1.3) * count
    distance = np.hypot(width, rise)
    direct = distance * np.exp(log_uniform(random, 0.005, 0.1) * wander(random, count, log_uniform(random, 2, 15)))
    height = (width / distance) ** log_uniform(random, 1, 8) * np.exp(
        log_uniform(random, 0.1, 8) * (1 - distance / width)
    )
    height = np.maximum(height, 1e-6 * height.max())
    times, heights = [direct], [height]
    for _ in range(random.choice([0, 0, 1, 1, 2])):
        contact = random.uniform(0, count)
        beyond = random.choice([-1, 1]) * (np.arange(count) - contact)
        there = np.interp(contact, np.arange(count), direct)
        kind = random.integers(3)
        if kind == 0:  # a head wave, which overtakes the direct one toward a fast bed
            times.append(there + beyond * random.uniform(0.3, 1.2) + log_uniform(random, 0.5, 20) * 1e-3 * beyond**2)
            times[-1] = np.maximum(times[-1], direct / log_uniform(random, 1.2, 3))
            heights.append(np.interp(contact, np.arange(count), height) * log_uniform(random, 0.03, 1) + 0 * height)
        elif kind == 1:  # a slow body delays and focuses the direct wave, and a faint one goes round it
            shadow = np.exp(-((beyond / log_uniform(random, 3, 25)) ** 2))
            times.append(times[0] * (1 + log_uniform(random, 0.05, 0.5) * np.sqrt(shadow)))
            heights.append(height * shadow * log_uniform(random, 0.7, 3))
            heights[0] = heights[0] * log_uniform(random, 0.02, 0.4) ** shadow
        else:  # the receivers pass into slower ground
            times[0] = times[0] + np.clip(beyond * random.uniform(0.3, 2.5), 0, direct * random.uniform(0.1, 1))
            heights[0] = heights[0] * np.where(beyond > 0, log_uniform(random, 0.05, 5), 1)
    return Paths(np.array(times), np.array(heights), distance, width + np.abs(rise + random.normal(0, 10)))


def profile(random: Generator, count: int) -> Paths:
    """A zero-offset profile, a downhole test, or shots repeated in one place."""
    distance = 1 + random.choice([0, log_uniform(random, 0.003, 0.5)]) * np.arange(count)
    times = distance * np.exp(log_uniform(random, 0.001, 0.2) * wander(random, count, log_uniform(random, 1, 10)))
    return Paths(times[None], 1 / distance[None], distance, distance)


def ray_fan(random: Generator, count: int, samples: int, period: float) -> Fan:
    """A strip of one to three shots of one survey."""
    layout = (spread, crosshole, profile)[random.choice(3, p=[0.5, 0.42, 0.08])]
    ends = np.unique([0, *random.integers(0, count, random.choice([0, 0, 1, 2])), count])
    seed, shots = random.integers(2**32), []
    for length in np.diff(ends):  # the shots are stretches of like fans, which start anywhere
        paths = layout(np.random.default_rng(seed), count)
        rows = (random.integers(count - length + 1) + np.arange(length))[:: random.choice([-1, 1])]
        shots.append([one[..., rows] for one in vars(paths).values()])
        shots[-1][0] = shots[-1][0] * np.exp(random.normal(0, 0.05))
    paths = Paths(*(np.concatenate(parts, axis=-1) for parts in zip(*shots, strict=True)))

    latest = min(log_uniform(random, 1.2 * period, 1.2 * samples), random.uniform(0.6, 0.95) * samples)
    trigger = random.choice([0, random.uniform(0, 1) ** 2 * (0.9 * samples - latest)])
    scale = latest / paths.times.min(axis=0).max()
    travel = scale * paths.times.min(axis=0)
    far = (travel - travel.min()) / (np.ptp(travel) + period)
    pulse = random_pulse(random)
    values = np.zeros((count, samples))

    def add(time: Floats, height: Floats, length: Floats | float, shape: Floats) -> Floats:
        height = height * np.exp(log_uniform(random, 0.05, 0.6) * wander(random, count, log_uniform(random, 1, 10)))
        length = length * np.exp(log_uniform(random, 0.02, 0.2) * wander(random, count, log_uniform(random, 1, 10)))
        values[:] += height[:, None] * laid(with_coda(random, shape, count), trigger + time, length, samples)
        rise = np.outer(flank(shape[: 3 * POINTS])[1:] / POINTS - 2, length)
        return np.array([trigger + time, np.abs(height), length, *(trigger + time + rise)])

    def body_wave(slower: float, height: float, length: Floats, shape: Floats) -> Floats:
        jitter = period * log_uniform(random, 0.003, 0.06) * random.standard_t(4, count)
        branches = np.array(
            [
                add(
                    np.maximum(slower * scale * time + jitter, 0),
                    height * own,
                    length * np.exp(random.normal(0, 0.25)),
                    shape,
                )
                for time, own in zip(paths.times, paths.heights, strict=True)
            ]
        )
        # A branch that is far weaker than one just behind it cannot be told from that one's toe.
        onset, heights = branches[:, 0], branches[:, 1]
        behind = np.abs(onset[:, None] - onset) < period
        seen = heights > 0.01 * (heights * behind).max(axis=1)
        return np.asarray(branches[np.argmin(np.where(seen, onset, np.inf), axis=0), :, np.arange(count)].T)

    length = period * np.exp(random.uniform(-0.25, 0.7) * (far - far.mean()))
    shear = later = None
    if random.random() < 0.3:  # a source of S waves, whose P wave is weak or absent
        while np.abs(pulse[: 3 * POINTS]).max() > MAX_SHEAR_LOBE_RATIO:
            pulse = random_pulse(random)
        shear = body_wave(1, 1, length, pulse)
        first = np.full((5, count), np.nan)
        if random.random() < 0.7:
            height = random.choice([-1, 1]) * log_uniform(random, 0.01, 0.5) * np.exp(random.uniform(-1.5, 0.7) * far)
            shorter = length / log_uniform(random, 0.9, 3.5)
            first = body_wave(1 / log_uniform(random, 1.5, 4), height, shorter, random_pulse(random))
        if random.random() < 0.5:  # the near field, or a converted wave: a lobe of the other sign just ahead of S
            lead = length * random.uniform(0.25, 0.7) * np.exp(random.uniform(0, 0.8) * (far - 0.5))
            lobe = np.sin(np.pi * np.clip(CYCLES, 0, 1) ** random.uniform(1, 2))
            height = -shear[1] * log_uniform(random, 0.04, 0.35)
            values += height[:, None] * laid(lobe, shear[0] - lead, 1.1 * lead, samples)
            first = np.full((5, count), np.nan)
        if random.random() < 0.3:  # what opposite blows leave of a tube wave, which may come before S or cross it
            path = (paths.along, np.abs(np.arange(count) - random.uniform(-1, 2) * count) + 1)[random.integers(2)]
            time = latest * (random.uniform(0.2, 0.7) + random.uniform(0.1, 1) * path / path.max())
            height = random.choice([-1, 1]) * np.sqrt(shear[1] * shear[1].min()) * log_uniform(random, 0.02, 0.4)
            add(time, height, period * log_uniform(random, 1.2, 3.5), random_pulse(random))
            first = np.where(trigger + time < first[0], np.nan, first)
        loudest = shear[1] * log_uniform(random, 0.5, 12)
    else:
        first = body_wave(1, 1, length, pulse)
        loudest = first[1] * log_uniform(random, 0.5, 40)
    loudest = np.exp(np.log(loudest) * 0.8 + 0.2 * np.log(loudest).max())

    for _ in range(random.integers(4)):  # S waves, reflections, ground roll and tube waves
        path = (paths.distance, paths.along, travel)[random.integers(3)]
        time = np.maximum(path / path.max() * latest * log_uniform(random, 1.2, 6), travel * 1.1 + period / 2)
        height = random.choice([-1, 1]) * loudest * log_uniform(random, 0.2, 1)
        wave = add(time, height, period * log_uniform(random, 0.7, 3.5), random_pulse(random))
        later = wave if later is None or wave[1].sum() > later[1].sum() else later
    if layout is spread and random.random() < 0.4:  # the sound of the blow, which outruns slow soil and is not wanted
        height = (first if shear is None else shear)[1] * log_uniform(random, 0.02, 1)
        time = scale * paths.distance * log_uniform(random, 0.5, 3)
        add(time, height, max(period / log_uniform(random, 3, 8), 2.2), random_pulse(random))
    if shear is None and random.random() < 0.15:  # the faint ripple that a recorder's filter or a simulator puts ahead
        time = first[0] - trigger - period * random.uniform(0.1, 0.6)
        add(
            time,
            first[1] * log_uniform(random, 0.005, 0.08),
            max(period / random.uniform(2.5, 6), 2.2),
            random_pulse(random),
        )
    return Fan(values, first, shear, later, trigger)
