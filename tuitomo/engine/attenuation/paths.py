"""The geometry of each ray, as the reduction of amplitudes needs it: its length, its heights and its end angles."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tuitomo.survey.arrays import Floats, Ints, Mask
from tuitomo.survey.table import Table
from tuitomo.survey.tomogram import Tomogram

POINTS_PER_RAY = 48
SMOOTHING_SEPARATIONS = 0.3  # the width of the horizontal smoothing, as a share of the distance between the holes
END_SHARE = 0.15  # a ray's direction at an antenna is taken over this share of its length, which evens out the cells
MIN_SLOPE = 0.2  # flatter rays count as this steep in `grazing`, which would otherwise be infinite for horizontal ones
_SHARES = (np.arange(POINTS_PER_RAY) + 0.5) / POINTS_PER_RAY


@dataclass(frozen=True)
class RayGeometry:
    """Each array has one value or row for each trace. Lengths and elevations are in metres."""

    length: Floats  # NaN where the ray lies outside the model
    elevations: Floats  # (traces, POINTS_PER_RAY), evenly along each ray
    sines: Floats  # (2, traces), of the angle between the ray and the axis of the Tx antenna, and of the Rx antenna
    grazing: Floats  # the variance of log velocity along the ray, over its slope squared
    top: Floats  # one cell above the crest of a ray that rises over both its ends; else minus infinity
    through_air: Mask


@dataclass(frozen=True)
class CurvedRays:
    """Rays through `model`, for those `traces` that lie inside it."""

    model: Tomogram
    traces: Ints
    vertices: Sequence[Floats]  # of each ray, in the section's coordinates
    lengthening: Floats  # each ray's true length over its length in the section


def smoothed_slowness(model: Tomogram, separation: float) -> Floats:
    """The model's slowness in s/m, smoothed horizontally, for holes that are `separation` metres apart.

    Lateral changes are the least certain part of a crosshole tomogram. False ones turn every steep ray the same way,
    which the antennas' pattern makes into a false loss.
    """
    from scipy.ndimage import gaussian_filter  # slow to import

    cells = max(SMOOTHING_SEPARATIONS * separation / model.grid.dx, 0.1)
    slowness = 1 / model.velocity
    total, weight = gaussian_filter(
        [slowness * model.ground, 1.0 * model.ground], cells, mode="nearest", axes=range(1, slowness.ndim)
    )
    return np.where(model.ground, total / np.maximum(weight, 1e-12), slowness)


def ray_geometry(table: Table, axes: tuple[Floats, Floats], curved: CurvedRays | None) -> RayGeometry:
    """Measure the table's rays, which are straight unless `curved` ones are given.

    `axes` holds the (traces, 3) unit direction of the Tx antenna, and of the Rx antenna.
    """
    length = table.distance.copy()
    directions = np.array([table.rx - table.tx] * 2)
    elevations = table.tx[:, 2:] + _SHARES * (table.rx - table.tx)[:, 2:]
    grazing = np.zeros(len(table))
    top = np.full(len(table), -np.inf)
    through_air = np.zeros(len(table), bool)
    if curved:
        model = curved.model
        length[:] = np.nan
        for trace, path, lengthening in zip(curved.traces, curved.vertices, curved.lengthening, strict=True):
            along = np.append(0, np.cumsum(np.linalg.norm(np.diff(path, axis=0), axis=1)))
            length[trace] = along[-1] * lengthening

            near_ends = _points_at(path, along, np.array([END_SHARE, 1 - END_SHARE]))
            directions[:, trace] = model.plane.place(near_ends) - model.plane.place(path[[0, -1]])

            heights = model.plane.place(path)[:, 2]
            elevations[trace] = np.interp(_SHARES * along[-1], along, heights)
            if path[:, -1].max() > path[[0, -1], -1].max() + 1e-6:
                top[trace] = heights.max() + model.grid.dz

            cells = model.grid.cell_of(_points_at(path, along, _SHARES))
            grazing[trace] = np.var(np.log(model.velocity.ravel()[cells]))
            through_air[trace] = not model.ground.ravel()[model.grid.cell_of((path[1:] + path[:-1]) / 2)].all()

    grazing /= np.maximum(np.abs(np.tan(np.radians(table.angle))), MIN_SLOPE) ** 2
    size = np.maximum(np.linalg.norm(directions, axis=2), 1e-12)
    sines = np.linalg.norm(np.cross(directions, np.array(axes)), axis=2) / size
    return RayGeometry(length, elevations, sines, grazing, top, through_air)


def _points_at(path: Floats, along: Floats, shares: Floats) -> Floats:
    """The points at these shares of a path's length. `along` is the distance to each of its vertices."""
    return np.column_stack([np.interp(shares * along[-1], along, axis) for axis in path.T])
