"""Time zero, its drift and the time-step factor, from shots in air (bh_tomo user's guide, 3.2.2)."""

from dataclasses import dataclass

import numpy as np

from tuitomo.survey.arrays import Floats, robust_sd
from tuitomo.survey.units import AIR_VELOCITY

# A pick further than this many robust sds from the median line is an outlier. Gaussian scatter hardly ever is.
MAX_RESIDUAL_SDS = 4
# Added to that limit, so that where most picks are equal and the robust sd is 0, tiny differences are no outliers.
RESIDUAL_TOLERANCE_SECONDS = 1e-11


@dataclass(frozen=True)
class AirShot:
    """The picks of one shot in air, without its outliers."""

    distance: Floats  # metres between the antennas
    time: Floats  # recorded seconds
    factor: float | None  # true time over recorded time, where the antennas were walked apart

    def t0(self, factor: float) -> float:
        """Return time zero in recorded seconds: the mean of t - d / (c `factor`), with c the velocity in air."""
        return float(np.mean(self.time - self.distance / AIR_VELOCITY / factor))


@dataclass(frozen=True)
class Timing:
    """The time zero of a run of traces, which drifts evenly from `first` to `last`, in recorded seconds."""

    first: float
    last: float
    factor: float  # true time over recorded time
    source: str  # where time zero came from, in words for the user
    sd: float = 0.0  # of a time zero from air shots: the scatter of their picks

    def zero(self, elapsed: Floats) -> Floats:
        """Return the time zero of each trace, given how much of the run had `elapsed`, from 0 to 1."""
        return self.first + (self.last - self.first) * elapsed


def fit_air_shot(distance: Floats, time: Floats) -> AirShot:
    """Remove the outliers from an air shot's picks, and fit the time-step factor to the rest.

    Outliers are judged against a line whose slope is the median of those between pairs of a near and a
    far trace. The factor is None unless the times rise with distance. Units are metres and seconds.
    """
    half = len(time) // 2
    near = np.argsort(distance)[:half]
    far = np.argsort(distance)[len(time) - half :]
    moved = distance[far] > distance[near]
    slope = np.median((time[far] - time[near])[moved] / (distance[far] - distance[near])[moved]) if moved.any() else 0

    residual = time - slope * distance
    residual -= np.median(residual)
    inliers = np.abs(residual) <= MAX_RESIDUAL_SDS * robust_sd(residual) + RESIDUAL_TOLERANCE_SECONDS
    distance = distance[inliers]
    time = time[inliers]

    # The line is fitted in nanoseconds.
    slowness = float(np.polyfit(distance, time * 1e9, 1)[0]) * 1e-9 if np.ptp(distance) > 0 else 0.0
    return AirShot(distance, time, 1 / (slowness * AIR_VELOCITY) if slowness > 0 else None)


def timing_from_air(shots: list[AirShot], factor: float | None) -> Timing:
    """Return a run's timing from the air shot before it, the one after it, or both in that order.

    A `factor` of None is replaced by the mean of the shots' own factors, or by 1 if they have none.
    """
    if factor is None:
        factors = [shot.factor for shot in shots if shot.factor]
        factor = float(np.mean(factors)) if factors else 1.0
    source = "air shots" if len(shots) > 1 else "one air shot"
    sd = max(float(np.std(shot.time - shot.distance / AIR_VELOCITY / factor)) for shot in shots)
    return Timing(shots[0].t0(factor), shots[-1].t0(factor), factor, source, sd)
