"""The acoustic Hamiltonian of a tilted transversely isotropic (TTI) medium (Alkhalifah 2000).

With q1 the slowness across the axis of symmetry and q3 that along it, H = a q1² + b q3² - c q1² q3² = 1. A medium is
five numbers: a = Vh², b = Vv², c = Vv² (Vh² - Vn²), and the cosine and sine of the tilt. Vn is the normal-moveout
velocity, and c is 0 in an elliptical medium. Units are SI.
"""

import math

import numpy as np

from tuitomo.engine.jit import inlined, kernel
from tuitomo.survey.anisotropy import Anisotropy
from tuitomo.survey.arrays import Floats

Medium = tuple[float, float, float, float, float]


def media_of(slowness: Floats, anisotropy: Anisotropy | None) -> Floats:
    """Return each cell's medium, as (*shape, 5). `slowness` is 1 / √(Vv Vh) in s/m; no anisotropy is isotropic."""
    kind = anisotropy or Anisotropy.of(slowness.shape)
    velocity_squared = slowness**-2.0
    tilt = np.radians(kind.tilt)
    anellipticity = 2 * kind.eta / (1 + 2 * kind.eta)
    a = velocity_squared * kind.ratio
    b = velocity_squared / kind.ratio
    c = velocity_squared**2 * anellipticity
    return np.stack([a, b, c, np.cos(tilt), np.sin(tilt)], axis=-1)


@inlined
def medium_at(media: Floats, node: int) -> Medium:
    """Return one row of the (nodes, 5) media as a tuple, which needs no allocation."""
    return media[node, 0], media[node, 1], media[node, 2], media[node, 3], media[node, 4]


@inlined
def to_axis_frame(medium: Medium, x: float, z: float) -> tuple[float, float]:
    """Rotate a vector (x, z) into its components across the axis of symmetry and along it."""
    return x * medium[3] - z * medium[4], x * medium[4] + z * medium[3]


@inlined
def to_grid_frame(medium: Medium, across: float, along: float) -> tuple[float, float]:
    """Rotate a vector's components across the axis of symmetry and along it back into x and z."""
    return across * medium[3] + along * medium[4], along * medium[3] - across * medium[4]


@inlined
def along_ray(medium: Medium, x: float, z: float) -> tuple[float, float, float]:
    """Return the time along the vector (x, z) in a uniform medium, and the q1 and q3 of the wave on that ray."""
    a, b, c = medium[:3]
    across, along = to_axis_frame(medium, x, z)
    across_term = across**2 / a
    along_term = along**2 / b
    if c == 0:
        time = math.sqrt(across_term + along_term)
        return time, across / (a * time), along / (b * time)

    # The ray arrives with the latest plane wave. Newton's method finds that wave's `share`, which is a q1².
    anellipticity = c / (a * b)
    share = across_term / (across_term + along_term)
    for _ in range(12):
        rest = 1 - anellipticity * share
        scaled_along_term = along_term * (1 - anellipticity) ** 2
        derivative = across_term * rest**2 * (rest + 3 * anellipticity * (1 - share)) + scaled_along_term
        step = (across_term * rest**3 * (1 - share) - scaled_along_term * share) / derivative
        share = min(max(share + step, 0.0), 1.0)
        if abs(step) < 1e-9:
            break
    q1 = math.copysign(math.sqrt(share / a), across)
    q3 = math.copysign(math.sqrt((1 - share) / (1 - anellipticity * share) / b), along)
    return q1 * across + q3 * along, q1, q3


@kernel
def uniform_times(medium: Medium, places: Floats, source: Floats) -> Floats:
    """Return, as (n, 3), the time in a uniform medium to each of the (n, 2) places, and its x and z gradient."""
    result = np.empty((len(places), 3))
    for row in range(len(places)):
        result[row, 0], q1, q3 = along_ray(medium, places[row, 0] - source[0], places[row, 1] - source[1])
        result[row, 1], result[row, 2] = to_grid_frame(medium, q1, q3)
    return result


@inlined
def group_velocity(medium: Medium, q1: float, q3: float) -> tuple[float, float]:
    """Return half the gradient of H with respect to (q1, q3). It points along the ray, as the group velocity does."""
    return q1 * (medium[0] - medium[2] * q3**2), q3 * (medium[1] - medium[2] * q1**2)


@inlined
def solve_tau(medium: Medium, u1: float, u3: float, v1: float, v3: float) -> float:
    """Return the greatest τ at which the slowness q = u τ - v has H = 1, or NaN if there is none.

    The elliptical case is a quadratic. Otherwise Newton's method starts from that quadratic's root.
    """
    a, b, c = medium[:3]
    quadratic_term = a * u1**2 + b * u3**2
    half_linear_term = a * u1 * v1 + b * u3 * v3
    discriminant = quadratic_term - a * b * (u1 * v3 - u3 * v1) ** 2  # in a form that loses no digits
    if discriminant < 0:
        return math.nan
    tau = (half_linear_term + math.sqrt(discriminant)) / quadratic_term
    if c == 0:
        return tau
    for _ in range(10):
        q1 = u1 * tau - v1
        q3 = u3 * tau - v3
        g1, g3 = group_velocity(medium, q1, q3)
        error = a * q1**2 + b * q3**2 - c * (q1 * q3) ** 2 - 1
        if abs(error) < 1e-11:
            return tau
        tau -= error / (2 * (g1 * u1 + g3 * u3))
    return math.nan
