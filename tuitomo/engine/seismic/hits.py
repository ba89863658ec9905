"""Combining the traces that share a source and a receiver: repeated hits, opposite blows, and components.

A blow in the opposite direction reverses the S wave and leaves the P wave. So hits are added for P, and opposite
blows are subtracted for S. The components of a receiver are then rotated to the direction of the wave's motion.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tuitomo.engine.signal.filters import remove_offset, running_mean
from tuitomo.engine.signal.measure import peak_period
from tuitomo.engine.signal.swings import first_swings
from tuitomo.survey.arrays import Array, Floats, Ints, Mask, distinct_points

# Blows are opposite where their correlation over a cycle falls below this, at a time when the wave is strong.
MAX_OPPOSITE_CORRELATION = -0.6
# A wave is strong for that purpose from this fraction of the trace's peak, which leaves room for a larger tube wave.
STRONG_WAVE_FRACTION = 0.1
# A hit whose reversing part is under this fraction of the others' was struck along neither direction, as from above.
MIN_BLOW_LOADING = 0.4
# A trigger is taken to be late by at most this share of the record, and only between hits whose powers are so alike.
MAX_JITTER_SHARE = 0.1
MIN_HIT_CORRELATION = 0.5
# Whether a gather has opposite blows is judged on about this many of its rays.
SAMPLE_RAYS = 50


@dataclass(frozen=True)
class Hits:
    """How a gather's traces fall into rays, each with one source and one receiver.

    `first` is, for each trace, the first trace of its ray, which stands for them all. `component` numbers, from 0,
    the channels of a receiver that record one hit. `source` numbers the places of the source.
    """

    first: Ints
    component: Ints
    source: Ints

    @classmethod
    def of(cls, tx: Floats, rx: Floats, component: Ints | None, lag: Floats) -> "Hits":
        """Group traces by their (traces, 3) positions. Those whose time zeros `lag` by other samples stay apart."""
        ray = distinct_points(np.column_stack([tx, rx, lag]))[1]
        first = np.unique(ray, return_index=True)[1][ray]
        return cls(
            first, np.zeros(len(ray), int) if component is None else component.astype(int), distinct_points(tx)[1]
        )

    @property
    def leading(self) -> Mask:
        """The traces that stand for their ray."""
        return np.asarray(self.first == np.arange(len(self.first)))

    @cached_property
    def rays(self) -> list[Ints]:
        """Each ray's traces, as (hits, components) in file order. A hit that lacks a channel is left out."""
        order = np.argsort(self.first, kind="stable")
        rays = []
        for traces in np.split(order, np.flatnonzero(np.diff(self.first[order])) + 1):
            channels = [traces[self.component[traces] == number] for number in np.unique(self.component[traces])]
            count = min(map(len, channels))
            rays.append(np.column_stack([channel[:count] for channel in channels]))
        return rays

    def aligned(self, samples: Array) -> Array:
        """The traces, each moved by the whole samples by which its hit's trigger differs from the mean of the hits.

        All the receivers of two hits measure that together. It is the lag at which their powers correlate best, since
        an opposite blow reverses a wave. The powers are compressed, or a strong wave that overlaps S would set the lag.
        """
        together = dict[tuple[int, ...], list[Ints]]()  # the rays that the same hits have recorded
        for ray in self.rays:
            if len(ray) > 1:
                together.setdefault((self.source[ray[0, 0]], ray.shape[1], *(ray[:, 0] - ray[0, 0])), []).append(ray)
        count = samples.shape[1]
        lags = np.arange(-int(MAX_JITTER_SHARE * count), int(MAX_JITTER_SHARE * count) + 1)
        moved = samples.copy()
        for rays in map(np.array, together.values()):
            power = (remove_offset(samples[rays]) ** 2).sum(axis=2)  # (rays, hits, samples)
            power = np.log1p(power / (np.median(power, axis=2, keepdims=True) + 1e-6 * power.max() + 1e-300))
            power -= power.mean(axis=2, keepdims=True)
            spectra = np.fft.rfft(power / (np.linalg.norm(power, axis=2, keepdims=True) + 1e-300), 2 * count)
            correlation = np.fft.irfft((spectra * spectra[:, :1].conj()).sum(axis=0))[:, lags] / len(rays)
            late = lags[correlation.argmax(axis=1)] * (correlation.max(axis=1) > MIN_HIT_CORRELATION)
            for hit, shift in enumerate(late - round(late.mean())):
                moved[rays[:, hit]] = samples[rays[:, hit]][..., np.clip(np.arange(count) + shift, 0, count - 1)]
        return moved

    def has_opposite_blows(self, samples: Array) -> bool:
        """Return whether most of the rays with several hits have some in which a wave is reversed."""
        repeated = [ray for ray in self.rays if len(ray) > 1]
        reversing = [_reverses(_balanced(samples[ray])) for ray in repeated[:: len(repeated) // SAMPLE_RAYS + 1]]
        return bool(reversing) and bool(np.mean(reversing) > 1 / 2)


@dataclass(frozen=True)
class Combined:
    """One waveform for each ray, repeated on all its traces: (traces, samples).

    `blows` is (2, traces, samples): the stacks of the blows in each direction, or None if there are no opposite ones.
    """

    samples: Array
    blows: Array | None


def combine(hits: Hits, samples: Array, shear: bool, component: int | None, zero: Floats) -> Combined:
    """Stack each ray's hits for the P wave, or for the `shear` wave, and take one `component` or else rotate them.

    `zero` is each trace's time zero, in samples.
    """
    samples = hits.aligned(samples)
    opposite = hits.has_opposite_blows(samples)
    combined = np.zeros(samples.shape, np.float32)
    blows = np.zeros((2, *samples.shape), np.float32) if opposite else None
    previous = None
    for ray in hits.rays:
        first = ray.min()
        waves = _balanced(samples[ray])
        directions = _blow_directions(waves) if opposite else np.ones(len(ray))
        sides = [_stack(waves[directions == sign]) for sign in (1, -1) if (directions == sign).any()]
        if len(sides) > 1:
            gain = np.sqrt(_strength_ratio(*sides))
            sides = [sides[0] / gain, sides[1] * gain]
        if shear:
            stack = (sides[0] - sides[-1]) / 2 if len(sides) > 1 else sides[0]
        else:
            stack = _stack(waves[directions == 0]) if (directions == 0).any() else np.mean(sides, axis=0)

        rotating = component is None and len(stack) > 1
        axis = (
            _motion(stack, shear, zero[first]) if rotating else np.eye(len(stack))[min(component or 0, len(stack) - 1)]
        )
        # Neither a rotation nor the order of the blows fixes the sign, so it follows that of the ray before.
        if previous is not None and (rotating or (shear and opposite)):
            axis = axis * _relative_sign(axis @ stack, previous)
        combined[first] = previous = axis @ stack
        if blows is not None:
            blows[:, first] = axis @ sides[0], axis @ sides[-1]
    return Combined(combined[hits.first], None if blows is None else blows[:, hits.first])


def _balanced(samples: Array) -> Floats:
    """Return (hits, components, samples) waves with every hit at their median strength, or else none would cancel."""
    waves = remove_offset(samples)
    strength = np.linalg.norm(waves, axis=(1, 2))
    return np.asarray(waves * (np.median(strength) / np.maximum(strength, 1e-100))[:, None, None])


def _strength_ratio(one: Floats, other: Floats) -> float:
    """How many times as strong one blow is as the opposite one.

    Their whole energies do not tell, since waves that overlap add in one and cancel in the other. Where a wave is
    alone the samples do, so this is the median of their ratios, in which strong samples count most.
    """
    one, other = np.abs(one).ravel() + 1e-100, np.abs(other).ravel() + 1e-100
    ratio = one / other
    order = np.argsort(ratio)
    weight = np.cumsum(np.minimum(one, other)[order])
    return float(ratio[order[np.searchsorted(weight, weight[-1] / 2)]])


def _stack(waves: Floats) -> Floats:
    """The mean of (hits, components, samples) waves of one strength, in which a noisy or dead one hardly counts."""
    noise = np.quantile(np.abs(waves), 0.25, axis=(1, 2)) + 1e-6 * np.abs(waves).max()
    return np.asarray(np.average(waves, axis=0, weights=waves.any(axis=(1, 2)) / (noise**2 + 1e-200) + 1e-200))


def _blow_directions(waves: Floats) -> Floats:
    """Return 1 or -1 for each hit, by the sign of the part in which the hits differ most; 0 for one that has none.

    The first hit that has a direction has 1.
    """
    flat = waves.reshape(len(waves), -1)
    deviations = flat - flat.mean(axis=0)
    loading = np.linalg.eigh(deviations @ deviations.T)[1][:, -1]
    loading = loading - (loading.max() + loading.min()) / 2
    directions = np.sign(loading) * (np.abs(loading) > MIN_BLOW_LOADING * np.abs(loading).max())
    return np.asarray(directions * directions[np.argmax(directions != 0)]) if directions.any() else np.ones(len(waves))


def _reverses(waves: Floats) -> bool:
    """Return whether a strong wave in some of these hits is the reverse of that in the others."""
    directions = _blow_directions(waves)
    if not (directions < 0).any():
        return False
    one, other = (waves[directions == sign].mean(axis=0) for sign in (1, -1))
    difference = one - other
    period = float(peak_period(difference[[np.argmax(np.abs(difference).max(axis=1))]])[0])
    product, power = (running_mean(part.sum(axis=0), period) for part in (one * other, (one**2 + other**2) / 2))
    return bool((product / (power + STRONG_WAVE_FRACTION**2 * power.max() + 1e-300)).min() < MAX_OPPOSITE_CORRELATION)


def _motion(components: Floats, shear: bool, zero: float) -> Floats:
    """Return the unit vector of most motion in (components, samples): in the first cycle for P, and overall for S."""
    swing, period = first_swings(components, zero)
    if not shear and np.isfinite(period).any():
        earliest = np.argmin(swing)
        components = components[:, swing[earliest] : swing[earliest] + int(period[earliest])]
    axis = np.linalg.eigh(components @ components.T)[1][:, -1]
    return np.asarray(axis * np.sign(axis[np.argmax(np.abs(axis))]))


def _relative_sign(wave: Floats, reference: Floats) -> float:
    """Return -1 if the wave is more like the reverse of the reference than like it, at any lag; else 1."""
    length = 2 * len(wave)
    correlation = np.fft.irfft(np.fft.rfft(wave, length) * np.fft.rfft(reference, length).conj())
    return -1.0 if -correlation.min() > correlation.max() else 1.0
