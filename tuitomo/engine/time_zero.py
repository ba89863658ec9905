"""Time zero, drift and the time-step factor, from shots in air (bh_tomo user's guide, 3.2.2)."""

from dataclasses import dataclass

import numpy as np

from tuitomo.survey.arrays import Floats, robust_sd
from tuitomo.survey.units import AIR_VELOCITY


@dataclass(frozen=True)
class AirShot:
    distance: Floats  # of the traces that agree with the rest
    time: Floats
    factor: float | None  # true time over recorded time, where the antennas were walked apart

    def t0(self, factor: float) -> float:
        """The recorded time of the emission."""
        return float(np.mean(self.time - self.distance / AIR_VELOCITY / factor))


@dataclass(frozen=True)
class Timing:
    """Time zero runs evenly from `first` to `last` as a run's `elapsed` goes from 0 to 1, in recorded seconds."""

    first: float
    last: float
    factor: float
    source: str

    def zero(self, elapsed: Floats) -> Floats:
        return self.first + (self.last - self.first) * elapsed


def fit_air_shot(distance: Floats, time: Floats) -> AirShot:
    """Stray picks are set aside first, by their distance from the median line."""
    half = len(time) // 2
    near = np.argsort(distance)[:half]
    far = np.argsort(distance)[len(time) - half :]
    moved = distance[far] > distance[near]
    slope = np.median((time[far] - time[near])[moved] / (distance[far] - distance[near])[moved]) if moved.any() else 0
    residual = time - slope * distance
    residual -= np.median(residual)
    sound = np.abs(residual) <= 4 * robust_sd(residual) + 1e-11
    distance = distance[sound]
    time = time[sound]
    fitted = float(np.polyfit(distance, time * 1e9, 1)[0]) * 1e-9 if np.ptp(distance) > 0 else 0.0
    return AirShot(distance, time, 1 / (fitted * AIR_VELOCITY) if fitted > 0 else None)


def timing_from_air(shots: list[AirShot], factor: float | None) -> Timing:
    """From the shot before a run, the one after, or both. A `factor` of None is taken from them."""
    if factor is None:
        factors = [shot.factor for shot in shots if shot.factor]
        factor = float(np.mean(factors)) if factors else 1.0
    return Timing(shots[0].t0(factor), shots[-1].t0(factor), factor, "air shots" if len(shots) > 1 else "one air shot")
