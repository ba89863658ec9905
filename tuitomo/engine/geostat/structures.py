"""Covariance functions: the covariance at a lag, for each kind of structure (Chilès and Delfiner 1999)."""

from collections.abc import Callable, Sequence
from functools import lru_cache

import numpy as np
from scipy.special import gammaln, kve

from tuitomo.survey.arrays import Floats
from tuitomo.survey.covariance import Covariance, Kind, Structure


def _spherical(h: Floats) -> Floats:
    h = np.minimum(h, 1)
    return 1 - h * (1.5 - 0.5 * h**2)


def _cubic(h: Floats) -> Floats:
    h = np.minimum(h, 1)
    return 1 - h**2 * (7 - h * (35 / 4 - h**2 * (7 / 2 - 3 / 4 * h**2)))


# The correlation at a lag h, in ranges. Those that only tend to zero have fallen to 5 % at one range, which is also
# where the hole effect first crosses zero.
CORRELATIONS: dict[Kind, Callable[[Floats], Floats]] = {
    "spherical": _spherical,
    "exponential": lambda h: np.exp(-3 * h),
    "gaussian": lambda h: np.exp(-3 * h**2),
    "cubic": _cubic,
    "hole": lambda h: np.sinc(h) * np.exp(-((h / 3) ** 2)),
}


def _log_matern(argument: Floats, smoothness: float) -> Floats:
    """The logarithm of the Matérn correlation."""
    constant = (1 - smoothness) * np.log(2) - gammaln(smoothness)
    return np.asarray(constant + smoothness * np.log(argument) + np.log(kve(smoothness, argument)) - argument)


@lru_cache(maxsize=16)
def _matern_scale(smoothness: float) -> float:
    """The argument at which the correlation is that of an exponential structure at its range."""
    argument = 3.0
    for _ in range(8):  # Newton's method
        slope = kve(smoothness - 1, argument) / kve(smoothness, argument)
        argument += float((_log_matern(np.array(argument), smoothness) + 3) / slope)
    return argument


def _matern(h: Floats, smoothness: float) -> Floats:
    """The Matérn correlation at lags in ranges. The Bessel function is slow, so many lags are read from a table."""
    scale = _matern_scale(smoothness)
    positive = np.clip(h, 1e-12, 40)
    if h.size < 4000:
        return np.where(h > 0, np.exp(_log_matern(scale * positive, smoothness)), 1)

    logs = np.log(positive)
    first = float(np.min(logs, where=h > 0, initial=0))
    knots, step = np.linspace(first - 0.1, logs.max() + 0.1, 1000, retstep=True)
    table = np.exp(_log_matern(scale * np.exp(knots), smoothness))
    place = (np.maximum(logs, first) - knots[0]) / step
    at = np.clip(place.astype(int), 1, len(knots) - 3)
    u = place - at  # Lagrange's cubic through four knots
    inner = (u + 1) * (u - 2) * ((u - 1) * table[at] - u * table[at + 1]) / 2
    return np.where(h > 0, inner + u * (u - 1) * ((u + 1) * table[at + 2] - (u - 2) * table[at - 1]) / 6, 1)


def _linear(h: Floats, longest: float) -> Floats:
    """A variogram that rises by one sill in each range, at every lag in the section.

    The constant, and the parabola beyond the longest lag, make it a valid covariance. Neither is seen in the data.
    """
    return np.where(h <= longest, 1.5 * longest - h, np.maximum(2 * longest - h, 0) ** 2 / (2 * longest))


def _in_ranges(structure: Structure, lags: Sequence[Floats]) -> Floats:
    """The length of each lag in ranges, after rotation onto the structure's axes by its dip, roll and azimuth."""

    def rotated(one: Floats, other: Floats, degrees: float) -> tuple[Floats, Floats]:
        cosine = np.cos(np.radians(degrees))
        sine = np.sin(np.radians(degrees))
        return one * cosine - other * sine, one * sine + other * cosine

    along, across = rotated(lags[0], lags[-1], structure.dip)
    if len(lags) == 2:
        return np.asarray(np.sqrt((along / structure.range) ** 2 + (across / structure.cross) ** 2))
    aside, across = rotated(lags[1], across, structure.roll)
    along, aside = rotated(along, aside, -structure.azimuth)
    lateral = structure.lateral or structure.range
    return np.asarray(
        np.sqrt((along / structure.range) ** 2 + (aside / lateral) ** 2 + (across / structure.cross) ** 2)
    )


def covariance_at(covariance: Covariance, lags: Sequence[Floats], extent: Sequence[float]) -> Floats:
    """The covariance at these lags: the sum of all its structures, and the model nugget at zero lag.

    `lags` are arrays in metres along x, y in 3D, and z (up), which broadcast together. `extent` has the lengths of the
    grid's sides, which only a linear structure needs. The result is in the units of the sills.
    """
    total: Floats | float = covariance.model_nugget * (sum(np.abs(lag) for lag in lags) == 0)
    for structure in covariance.structures:
        h = _in_ranges(structure, lags)
        if structure.kind == "linear":
            longest = _in_ranges(structure, np.meshgrid(*([-side, side] for side in extent))).max()
            correlation = _linear(h, float(longest))
        elif structure.kind == "matern":
            correlation = _matern(h, structure.smoothness)
        else:
            correlation = CORRELATIONS[structure.kind](h)
        total = total + structure.sill * correlation
    return np.asarray(total)
