"""Surface refraction lines: telling one from a crosshole survey, and a velocity gradient to start it from.

Along a line the first arrivals dive beneath the sensors. So the grid must reach below them, and the start must be
faster at depth, or no ray would ever leave the surface.
"""

import numpy as np

from tuitomo.survey.arrays import Floats
from tuitomo.survey.table import Table, ray_angle

MAX_RELIEF_SHARE = 0.3  # of the receivers' horizontal spread
MAX_RAY_ANGLE = 30.0  # degrees, for all but a few rays. Between horizontal holes, the shorter ones are steeper
DEPTH_SHARE = 1 / 3  # of the longest ray: the usual limit of a refraction line's reach


def is_surface_line(tx: Floats, rx: Floats) -> bool:
    """Whether the rays between these (n, 3) ends run along the ground, and not between holes."""
    relief = np.ptp(rx[:, 2])
    spread = np.hypot(*np.ptp(rx[:, :2], axis=0))
    apart = (tx[:, :2] != rx[:, :2]).any(axis=1)
    if not (relief < MAX_RELIEF_SHARE * spread and spread > 0.01 and apart.any()):
        return False
    # Between several shallow holes the receivers spread out too, but they stand above one another.
    places = np.unique(rx.round(2), axis=0)
    if len(np.unique(places[:, :2], axis=0)) < len(places) / 2:
        return False
    return bool(np.quantile(np.abs(ray_angle(tx[apart], rx[apart])), 0.95) < MAX_RAY_ANGLE)


def reach(tx: Floats, rx: Floats) -> float:
    """The depth in metres, below the lowest sensor, to which a line's grid goes."""
    return DEPTH_SHARE * float(np.linalg.norm(rx - tx, axis=1).max())


def cells_along_line(points: Floats, receivers: Floats) -> int:
    """How many cells, of half the receivers' spacing, fill the box round `points`. Both are (n, 2) on the section.

    Velocity changes fastest just beneath the surface, so a line needs more cells than it has rays.
    """
    spacing = np.median(np.diff(np.unique(receivers[:, 0].round(3))))
    return int(np.ptp(points, axis=0).prod() / (spacing / 2) ** 2)


def fitted_gradient(rays: Table) -> tuple[float, float]:
    """The velocity v0 at the surface (m/s), and its rise k with depth (1/s), that best fit these usable rays.

    In such ground the time at an offset x is (2 / k) asinh(k x / 2 v0). The fit is of the logarithms of the times, by
    least absolute values.
    """
    bends = np.geomspace(0.1, 100, 200)[:, None] / rays.distance.max()  # k / 2 v0
    every = len(rays) // 2000 + 1  # a few thousand rays are enough
    offsets = rays.distance[::every]
    times = rays.time[::every]
    logs = np.log(np.arcsinh(bends * offsets) / (bends * times))  # each is an estimate of log v0
    medians = np.median(logs, axis=1)
    best = int(np.argmin(np.abs(logs - medians[:, None]).sum(axis=1)))
    surface = float(np.exp(medians[best]))
    return surface, 2 * surface * float(bends[best, 0])
