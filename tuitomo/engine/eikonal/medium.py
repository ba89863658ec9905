"""The acoustic Hamiltonian of a tilted transversely isotropic medium (Alkhalifah 2000).

With q1 the slowness across the axis of symmetry and q3 along it, H = a q1² + b q3² - c q1² q3² = 1. A medium is a row
of a = Vh², b = Vv², c = Vv² (Vh² - Vn²), and the cosine and sine of the tilt.
"""

import math

import numpy as np

from tuitomo.engine.jit import inlined, kernel
from tuitomo.survey.anisotropy import Anisotropy
from tuitomo.survey.arrays import Floats

Medium = tuple[float, float, float, float, float]


def media_of(slowness: Floats, anisotropy: Anisotropy | None) -> Floats:
    """(*shape, 5)."""
    kind = anisotropy or Anisotropy.of(slowness.shape)
    square = slowness**-2.0
    tilt = np.radians(kind.tilt)
    bulge = 2 * kind.eta / (1 + 2 * kind.eta)
    return np.stack([square * kind.ratio, square / kind.ratio, square**2 * bulge, np.cos(tilt), np.sin(tilt)], axis=-1)


@inlined
def medium_at(media: Floats, node: int) -> Medium:
    return media[node, 0], media[node, 1], media[node, 2], media[node, 3], media[node, 4]


@inlined
def turned(medium: Medium, x: float, z: float) -> tuple[float, float]:
    """A vector's parts across the axis and along it."""
    return x * medium[3] - z * medium[4], x * medium[4] + z * medium[3]


@inlined
def turned_back(medium: Medium, across: float, along: float) -> tuple[float, float]:
    return across * medium[3] + along * medium[4], along * medium[3] - across * medium[4]


@kernel
def along_ray(medium: Medium, x: float, z: float) -> tuple[float, float, float]:
    """The time over this vector in uniform ground, and the q1 and q3 of the wave that travels along it."""
    a, b, c = medium[:3]
    across, along = turned(medium, x, z)
    level = across**2 / a
    upright = along**2 / b
    if c == 0:
        time = math.sqrt(level + upright)
        return time, across / (a * time), along / (b * time)
    # the share is a q1², at which the time is greatest
    bulge = c / (a * b)
    share = level / (level + upright)
    for _ in range(12):
        rest = 1 - bulge * share
        other = upright * (1 - bulge) ** 2
        slope = level * rest**2 * (rest + 3 * bulge * (1 - share)) + other
        step = (level * rest**3 * (1 - share) - other * share) / slope
        share = min(max(share + step, 0.0), 1.0)
        if abs(step) < 1e-9:
            break
    q1 = math.copysign(math.sqrt(share / a), across)
    q3 = math.copysign(math.sqrt((1 - share) / (1 - bulge * share) / b), along)
    return q1 * across + q3 * along, q1, q3


@kernel
def uniform_times(medium: Medium, places: Floats, source: Floats) -> Floats:
    """(n, 3): the time to each of the (n, 2) places, and its gradient."""
    found = np.empty((len(places), 3))
    for row in range(len(places)):
        found[row, 0], q1, q3 = along_ray(medium, places[row, 0] - source[0], places[row, 1] - source[1])
        found[row, 1], found[row, 2] = turned_back(medium, q1, q3)
    return found


@inlined
def group(medium: Medium, q1: float, q3: float) -> tuple[float, float]:
    """Half the gradient of H in slowness, which points along the ray."""
    return q1 * (medium[0] - medium[2] * q3**2), q3 * (medium[1] - medium[2] * q1**2)


@inlined
def crossing(medium: Medium, u1: float, u3: float, v1: float, v3: float) -> float:
    """The greatest τ at which the slowness u τ - v has H = 1; NaN if there is none."""
    a, b, c = medium[:3]
    square = a * u1**2 + b * u3**2
    middle = a * u1 * v1 + b * u3 * v3
    room = square - a * b * (u1 * v3 - u3 * v1) ** 2  # the discriminant, in a form that loses no digits
    if room < 0:
        return math.nan
    tau = (middle + math.sqrt(room)) / square
    if c == 0:
        return tau
    for _ in range(10):
        q1 = u1 * tau - v1
        q3 = u3 * tau - v3
        g1, g3 = group(medium, q1, q3)
        error = a * q1**2 + b * q3**2 - c * (q1 * q3) ** 2 - 1
        if abs(error) < 1e-11:
            return tau
        tau -= error / (2 * (g1 * u1 + g3 * u3))
    return math.nan
