"""What the length of the waves does to a tomogram on rays: Fresnel volumes, blurring, and focusing."""

import numpy as np
from scipy.ndimage import gaussian_filter, map_coordinates
from scipy.sparse import csr_array, vstack

from tuitomo.engine.eikonal.solver import Eikonal
from tuitomo.engine.threads import Workers
from tuitomo.survey.arrays import Floats, Mask, distinct_points
from tuitomo.survey.grid import Grid

RAYS_AT_ONCE = 512  # bounds the memory of the dense kernels
# A first break is timed early in the pulse, so only paths that are this many periods longer can change it. The whole
# first Fresnel zone, of half a period, scored worse on simulated surveys.
FRESNEL_PERIODS = 0.125
BLUR_WAVELENGTHS = 0.5  # the sd of the Gaussian by which waves blur the ground
FIRST_BLUR_RATIO = 1.25  # the first blur removes the thinnest beds, and so more than a second one can
BLUR_REACH_WAVELENGTHS = 2.0  # over which the size of that blur is averaged
POINTS_ALONG_A_RAY = 24


def fresnel_kernels(
    grid: Grid, ends: tuple[Floats, Floats], slowness: Floats, rays: csr_array, period: float
) -> csr_array:
    """The (rays, cells) lengths of these `rays`, each spread over its Fresnel volume (Watanabe and others 1999).

    A cell's weight falls to nothing as the detour through it grows. Each slice across the ray has the same total.
    """
    stations, number = distinct_points(np.vstack(ends))
    source, receiver = np.split(number, 2)
    with Workers(1) as workers:
        fields = Eikonal(grid, stations, stations, swap=False).fields(slowness, workers).astype(np.float32)
    # So that a volume that is narrower than a cell still has cells in it.
    least = 0.5 * max(grid.steps) * float(np.median(slowness))

    parts = []
    for first in range(0, len(source), RAYS_AT_ONCE):
        part = slice(first, first + RAYS_AT_ONCE)
        out = fields[source[part]]
        back = fields[receiver[part]]
        total = out + back
        lengths = rays[part].sum(axis=1)[:, None]
        direct = (rays[part].multiply(total).sum(axis=1))[:, None] / lengths  # the mean along the ray itself
        detour = np.maximum(total - direct, 0)
        weights = np.maximum(1 - detour / max(FRESNEL_PERIODS * period, least / 4), 0) / np.sqrt(
            out * back + least * direct / 2
        )
        parts.append(csr_array(weights * (lengths / weights.sum(axis=1, keepdims=True))))
    return csr_array(vstack(parts))


def blurred_sd(grid: Grid, slowness: Floats, ground: Mask, period: float) -> Floats:
    """The sd in s/m, (cells,), of the structure that the waves' own length hides from rays.

    Waves blur the ground. What they have lost is taken to be somewhat more than blurring the model again loses.
    """
    typical = float(np.median(slowness[ground]))
    wavelength = period / typical / np.array(grid.steps)
    logs = np.log(np.where(ground, slowness, typical)).reshape(grid.shape)
    lost = FIRST_BLUR_RATIO * (logs - gaussian_filter(logs, BLUR_WAVELENGTHS * wavelength, mode="nearest"))
    return np.asarray(
        slowness * ground * np.sqrt(gaussian_filter(lost**2, BLUR_REACH_WAVELENGTHS * wavelength)).ravel()
    )


def focusing(grid: Grid, ends: tuple[Floats, Floats], velocity: Floats, period: float) -> Floats:
    """Each straight ray's gain of log amplitude by the focusing of this 2D model, in first-order geometrical optics.

    It is -½ ∫ x (L - x) / L ∂²(ln slowness) / ∂n² dx, where n is across the ray. The waves feel no detail that is much
    narrower than a Fresnel zone, so the model is first smoothed to that.
    """
    tx, rx = ends
    length = np.linalg.norm(rx - tx, axis=1)
    zone = np.sqrt(float(np.median(velocity)) * period * float(np.median(length)) / (8 * np.pi))
    logs = gaussian_filter(-np.log(velocity), zone / np.array(grid.steps), mode="nearest")
    if min(grid.shape) < 3:
        return np.zeros(len(tx))
    curvature = np.array([np.gradient(slope, *grid.steps) for slope in np.gradient(logs, *grid.steps)])

    share = (np.arange(POINTS_ALONG_A_RAY) + 0.5) / POINTS_ALONG_A_RAY
    places = np.moveaxis(grid.in_cells(tx[:, None] + share[:, None] * (rx - tx)[:, None]) - 0.5, 2, 0)
    normal = ((rx - tx) / length[:, None])[:, ::-1] * (1, -1)
    across = sum(
        (normal[:, i] * normal[:, j])[:, None] * map_coordinates(curvature[i, j], places, order=1, mode="nearest")
        for i in range(2)
        for j in range(2)
    )
    return np.asarray(-0.5 * length**2 * np.mean(across * share * (1 - share), axis=1))
