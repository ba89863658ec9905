"""Synthetic seismic surveys as folders of SEG-2 shots, with their true times."""

import numpy as np
from scipy.optimize import minimize

from tests.support.instruments import write_shot
from tests.support.pulses import pulses

DEPTHS = np.arange(4.0, 20, 2)
# The top of each layer of the downhole site, with its Vp and Vs.
SITE = np.array([[0, 420, 160], [5, 700, 260], [14, 1500, 210], [22, 1800, 420]], float)


def crosshole(folder, *, hum=0.0, tube=0.0, shear=0.0, blows=(1,), trigger=False, placed=True, extra=(), seed=0):
    """Holes 10 m apart in ground of 2,000 m/s for P and 1,100 for S. Returns each ray's length, in file order."""
    random = np.random.default_rng(seed)
    dt, count = 62.5e-6, 640
    rx = np.column_stack([0 * DEPTHS + 10, 0 * DEPTHS, -DEPTHS])
    lengths = np.hypot(10, DEPTHS - DEPTHS[:, None])
    for level, (depth, length) in enumerate(zip(DEPTHS, lengths, strict=True)):
        for blow, sign in enumerate(blows):
            values = pulses(length / 2000 / dt, 1e4 / length, 20, count)
            values += pulses(length / 1100 / dt, sign * shear * 1e4 / length, 45, count)
            values += pulses((0.007 + depth / 3000 + DEPTHS / 1400) / dt, 0 * length + tube * 1000, 100, count)
            values *= random.uniform(0.7, 1.3)
            values += hum * np.sin(2 * np.pi * (60 * dt * np.arange(count) + random.random((len(rx), 1))))
            values += random.normal(0, 8, values.shape)
            if trigger:
                values = np.vstack([values, pulses(np.zeros(1), np.full(1, 2e4), 8, count)])
            ends = ((0, 0, -depth), [*rx, *[(0, 0, 0)] * trigger]) if placed else ()
            write_shot(folder / f"{level * len(blows) + blow + 1}.dat", values, dt, *ends, extra=extra)
    return lengths.ravel()


def least_time(depth, offset, column):
    """From the surface to a receiver, by Fermat's principle. `column` of `SITE` is 1 for P and 2 for S."""
    thickness = np.diff(np.minimum(np.append(SITE[:, 0], np.inf), depth))
    velocity = SITE[thickness > 0, column]
    thickness = thickness[thickness > 0]

    def time(crossings):
        return 1e3 * (np.hypot(np.diff([0, *crossings, offset]), thickness) / velocity).sum()

    return (minimize(time, np.full(len(thickness) - 1, offset / 2)).fun if len(thickness) > 1 else time([])) / 1e3


def downhole(folder, offset=3.0, noise=15.0, seed=0):
    """A three-component receiver that twists as it goes down, from 1 to 30 m, with a left and a right blow at each.

    The blows differ in strength and in their share of P, and each wave has a coda. Returns the P and S times.
    """
    random = np.random.default_rng(seed)
    dt, count = 250e-6, 1000
    depths = np.arange(1.0, 31)
    times = np.array([[least_time(depth, offset, column) for depth in depths] for column in (1, 2)])
    for level, depth in enumerate(depths):
        twist = random.uniform(0, 2 * np.pi)
        dip = np.arctan2(offset, depth)
        p_motion = np.array([np.cos(dip), np.sin(dip) * np.cos(twist), np.sin(dip) * np.sin(twist)])
        s_motion = np.array([0.1, -np.sin(twist), np.cos(twist)])
        height = 6e4 / np.hypot(depth, offset) * np.exp(-depth / 25)
        p_wave, s_wave = (
            np.array([1, -0.4, 0.25]) @ pulses(time / dt + period * np.array([0, 1.7, 3.1]), np.ones(3), period, count)
            for time, period in zip(times[:, level], (36, 80), strict=True)
        )
        for blow, sign in enumerate((1, -1)):
            values = np.outer(p_motion + 0.3 * s_motion, random.uniform(0.15, 0.35) * p_wave) + sign * np.outer(
                s_motion, s_wave
            )
            values = random.uniform(0.6, 1.2) * height * values + random.normal(0, noise, values.shape)
            write_shot(folder / f"{2 * level + blow + 1}.dat", values, dt)
    return times
