"""Slow bodies that may be voids. First arrivals go round a void, so they give only an upper bound on its velocity.

No Gaussian can say that. It is found on traced rays: a body may be a void if making it one hardly delays any time.
"""

from collections.abc import Iterator

import numpy as np
from scipy.ndimage import binary_dilation, grey_dilation, label

from tuitomo.engine.inversion.core.model import Model, Traced
from tuitomo.survey.arrays import Floats, Mask

VOID_CONTRAST = 1.4  # the most by which a void's ln slowness exceeds that of its rock: water in 6 km/s
BODIES = 3  # the slowest so many are tried, as each takes two tracings
LEAST_CHI_SQUARED = 50  # that a body must explain of the times, which noise alone does not reach


def possible_voids(model: Model, at: Traced, variance: Floats) -> Mask:
    """The cells of the bodies that may be voids, with those next to them, as a body is drawn too small."""
    problem = model.problem
    slowness, rays = at.slowness, at.rays
    voids = np.zeros(model.grid.size, bool)
    if not problem.bends(model.controls):
        return voids

    def chi_squared(change: Floats) -> float:
        """Of the delays that this change of ln slowness makes."""
        times = problem.rays(slowness * np.exp(change), model.controls.secondary, at.anisotropy).times
        return float(np.sum((times - rays.times) ** 2 / variance))

    straight = model.straight.sum(axis=0)
    for body, excess in slow_bodies(np.log(slowness).reshape(model.grid.shape), model.free):
        if rays.coverage[body].sum() >= straight[body].sum():
            continue
        # As a void, its RMS delay is under half the noise; yet the times need it.
        if chi_squared(body * VOID_CONTRAST) < len(variance) / 4 and chi_squared(body * -excess) > LEAST_CHI_SQUARED:
            voids |= binary_dilation(body.reshape(model.grid.shape)).ravel()
    return voids & (model.free > 0)


def slow_bodies(logs: Floats, free: Floats | float = 1.0) -> Iterator[tuple[Mask, Floats]]:
    """The slowest bodies, each out to half its peak, with the ln slowness by which cells exceed their surroundings.

    `logs` is ln slowness, in the grid's shape, and `free` is 0 in the cells that are held.

    Rays can go round only a body that faster ground cuts off from the grid's edge. So the surroundings are the slowest
    level that can be reached from that edge without crossing anything faster.
    """
    around = logs.copy()
    around[(slice(1, -1),) * logs.ndim] = logs.min()
    while ((grown := np.minimum(grey_dilation(around, 3), logs)) > around).any():
        around = grown
    excess = (logs - around).ravel() * free
    left = excess.copy()
    for _ in range(BODIES):
        peak = int(left.argmax())
        if left[peak] <= 0:
            return
        bodies = label((excess > excess[peak] / 2).reshape(logs.shape))[0].ravel()
        body = bodies == bodies[peak]
        yield body, excess
        left[binary_dilation(body.reshape(logs.shape), iterations=2).ravel()] = 0
