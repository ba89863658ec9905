"""The holes on a section: their paths and names, their stations, the water table, and their logs."""

import numpy as np

from tuitomo.plots.figure import Axis, Curve, Image, Label, Layer, Points
from tuitomo.plots.look import AUTO, BRIGHT, HOLE, SKY
from tuitomo.survey.arrays import Floats, Mask
from tuitomo.survey.grid import Grid
from tuitomo.survey.site import Site, SiteHole
from tuitomo.survey.tomogram import Tomogram

LOG_WIDTH = 0.035  # of the section's longer side
LOG_SAMPLES = 400
MAX_DRAWN_STATIONS = 1000  # of one side
WATER_DASHES = 12


def hole_layers(model: Tomogram, grid: Grid) -> list[Layer]:
    """The paths, stations, water table and names of the holes that lie on the section, whose 2D grid is given."""
    if model.site is None:
        return []
    site = model.site()
    holes = _holes_on(model, site, grid)
    paths = [_flat(model, hole.path) for hole in holes]
    layers: list[Layer] = [Curve(path[:, 0], path[:, 1], HOLE) for path in paths]

    for stations, ink in ((site.tx, AUTO), (site.rx, HOLE)):
        x, z = _flat(model, _thinned(stations[_near(model, stations, grid)])).T
        layers.append(Points(x, z, "·", ink, fine=True))

    if levels := [_flat(model, hole.water)[0] for hole in holes if hole.water is not None]:
        x, z = np.array(sorted(map(tuple, levels))).T
        along = np.linspace(*grid.x_range, 2 * WATER_DASHES).reshape(-1, 2)
        middle = np.array([np.mean(grid.x_range)])
        layers += [Curve(along, np.interp(along, x, z), SKY), Points(middle, np.interp(middle, x, z), "▽", SKY)]

    for hole, (x, z) in zip(holes, (path.T for path in paths), strict=True):
        first = int(np.argmax(z <= grid.z_range[1]))  # the name goes where the hole enters the section
        layers.append(Label(x[first], min(z[0], grid.z_range[1]), hole.name, BRIGHT, centred=True))
    return layers


def tx_on_right(model: Tomogram) -> bool:
    """Whether the sources lie, on the whole, further along the section than the receivers."""
    site = model.site() if model.site else None
    if site is None or not len(site.tx):  # a time-lapse outlasts its gathers
        return False
    return bool(_flat(model, site.tx)[:, 0].mean() > _flat(model, site.rx)[:, 0].mean() + 1e-6)


def log_strips(model: Tomogram, grid: Grid, scale: Axis) -> list[Image]:
    """Each hole's log of the model's own quantity, as a strip beside the hole, on the section's colour scale."""
    quantity = model.quantity
    width = LOG_WIDTH * max(grid.sides)
    left, right = grid.x_range
    strips = []
    for hole in _holes_on(model, model.site(), grid) if model.site else ():
        if quantity.name not in hole.logs:
            continue
        points, values = hole.logs[quantity.name]
        x, z = _flat(model, points).T
        order = np.argsort(z)
        extent = z.min() - grid.dz / 2, z.max() + grid.dz / 2
        shares = scale.share(np.interp(np.linspace(*extent, LOG_SAMPLES), z[order], values[order]) / quantity.size)
        start = x.mean() + width / 2
        if x.mean() - left < (right - left) / 4:
            start = left - 1.25 * width
        elif right - x.mean() < (right - left) / 4:
            start = right + 0.25 * width
        strips.append(Image(shares[None], (start, start + width), extent))
    return strips


def _flat(model: Tomogram, points: Floats) -> Floats:
    """Convert (n, 3) points of the survey to (n, 2) places on the section that is drawn."""
    local = model.plane.project(points)
    return cut.project(local) if (cut := model.seen) else local


def _near(model: Tomogram, points: Floats, grid: Grid) -> Mask:
    """Which points are drawn: all those of a 2D survey, and in 3D those within a cell and a half of the cut."""
    if (cut := model.seen) is None:
        return np.ones(len(points), bool)
    on_cut = cut.volume.centres[cut.cells.ravel()].mean(axis=0)
    return np.asarray(np.abs((model.plane.project(points) - on_cut) @ np.cross(*cut.axes)) <= 1.5 * grid.dx)


def _holes_on(model: Tomogram, site: Site, grid: Grid) -> list[SiteHole]:
    """The holes that come near the section, or that pass through it."""
    return [
        hole
        for hole in site.holes
        if _near(model, np.linspace(hole.path[:-1], hole.path[1:], 50).reshape(-1, 3), grid).any()
    ]


def _thinned(stations: Floats) -> Floats:
    return stations[np.argsort(stations[:, 2])][:: len(stations) // MAX_DRAWN_STATIONS + 1]
