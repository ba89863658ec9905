"""Figures of a survey's layout: holes, rays, and a panel's grid."""

import math
from collections.abc import Mapping

import numpy as np

from tuitomo.plots.figure import Axis, Curve, Figure, Image, Label, Layer, Points
from tuitomo.plots.look import AUTO, BRIGHT, CHEQUER, CURSOR, DEAD, FRAME, LABEL, MANUAL, MODELLED, TRACE
from tuitomo.survey.arrays import Floats, Mask, distinct_points
from tuitomo.survey.grid import Cell, Grid
from tuitomo.survey.plane import Plane
from tuitomo.survey.table import Table

MAX_DRAWN_RAYS = 120  # of the kept ones, and of the pruned ones: more cannot be told apart
SENSOR_KEY = [("● Tx", AUTO), ("○ Rx", MANUAL)]


def rays_figure(rays: Table, kept: Mask, title: str) -> Figure:
    """The straight rays in the plane that best fits the sensors. Those that are not `kept` are red and dotted.

    Only picked rays are drawn, unless none is picked. Of many rays, a fixed random sample is drawn.
    """
    plane = Plane.fit(np.concatenate([rays.tx, rays.rx]))
    ends = np.stack([plane.project(rays.tx), plane.project(rays.rx)], axis=1)
    drawn = rays.usable | ~rays.usable.any()
    order = np.random.default_rng(0).permutation(len(rays))
    solid, dotted = (ends[order[which[order]][:MAX_DRAWN_RAYS]] for which in (drawn & kept, drawn & ~kept))
    # Each dotted ray becomes seven lines of no length.
    dots = (dotted[:, :1] + np.diff(dotted, axis=1) * np.linspace(0, 1, 7)[:, None]).reshape(-1, 1, 2).repeat(2, axis=1)
    layers: list[Layer] = [Curve(dots[..., 0], dots[..., 1], DEAD), Curve(solid[..., 0], solid[..., 1], TRACE)]
    layers += _sensors(ends[:, 0], ends[:, 1])
    x, z = _limits(ends.reshape(-1, 2), 0.15)
    return Figure(title, Axis(*x, "x (m)"), Axis(*z, "z (m)"), layers, True, key=SENSOR_KEY)


def grid_figure(
    title: str,
    grid: Grid,
    air: Mask,
    ends: tuple[Floats, Floats],
    known: tuple[Floats, Floats],
    cursor: Cell | None = None,
) -> Figure:
    """A panel's cells as a chequerboard, with its air cells, sensors and constraints.

    `ends` holds the Tx and the Rx positions, and `known` the positions of known velocities and of known attenuations.
    Each is (n, 2), in the section's coordinates.
    """
    block = math.ceil(max(grid.shape) / 16)  # cells along a square's side: smaller squares could not be drawn
    chequer = (np.indices(grid.shape) // block).sum(axis=0) % 2
    if block > 1:
        title += f", {block}×{block} cells a square"
    layers: list[Layer] = [Image(np.where(air, 0.9, 0.1 + 0.35 * chequer), grid.x_range, grid.z_range, CHEQUER)]
    layers += [
        *_sensors(*ends),
        *(Points(at[:, 0], at[:, 1], mark, MODELLED) for at, mark in zip(known[::-1], "α◆", strict=True)),
    ]
    if cursor is not None:
        x, z = grid.centre_of(cursor)[:, None]
        layers.append(Points(x, z, "X", CURSOR))
    return Figure(title, Axis(*grid.x_range, "x (m)"), Axis(*grid.z_range, "z (m)"), layers, True, key=SENSOR_KEY)


def plan_figure(holes: Mapping[str, Floats], links: list[tuple[str, str]], chosen: str = "") -> Figure:
    """A map of the holes' (n, 3) paths from above, with a line for each pair in `links`, and `chosen` highlighted."""
    origin = _local_origin(holes)
    flat = {name: (path - origin)[:, :2] for name, path in holes.items()}
    x, y = _limits(np.concatenate(list(flat.values())), 1, 0.25)
    x_label, y_label = (
        f"{axis} (m)" if not start else f"{axis} - {start:.0f} (m)" for axis, start in zip("xy", origin, strict=False)
    )
    return Figure("Plan", Axis(*x, x_label), Axis(*y, y_label), _holes(flat, links, chosen), True)


def perspective_figure(holes: Mapping[str, Floats], links: list[tuple[str, str]], chosen: str, turned: float) -> Figure:
    """The holes in parallel projection, seen from 20° above. The view is across their line, but `turned` by degrees."""
    collars = np.array([path[0, :2] for path in holes.values()])
    east, north = np.linalg.svd(collars - collars.mean(axis=0))[2][0]
    azimuth = (np.degrees(np.arctan2(east, north)) % 180 - 90).round() + turned
    turn = np.radians(azimuth)
    tilt = np.radians(20)
    view = np.array(
        [[np.cos(turn), -np.sin(turn), 0], [np.sin(turn) * np.sin(tilt), np.cos(turn) * np.sin(tilt), np.cos(tilt)]]
    )
    centre = np.concatenate(list(holes.values())).mean(axis=0)
    flat = {name: (path - centre) @ view.T for name, path in holes.items()}
    x, y = _limits(np.concatenate(list(flat.values())), 0.7, 0.1)
    return Figure(
        f"3D, looking to {azimuth % 360:.0f}°", Axis(*x, "m"), Axis(*y, ticks=()), _holes(flat, links, chosen), True
    )


def log_figure(title: str, depth: Floats, values: Floats, unit: str) -> Figure:
    """A borehole log: `values` in `unit`, against depth in metres, which runs down."""
    down = Axis.around(depth, "depth (m)")
    layers: list[Layer] = [Curve(values, depth, FRAME), Points(values, depth, "◆", MODELLED)]
    return Figure(title, Axis.around(values, unit, 0.1), Axis(down.end, down.start, down.label), layers)


def _holes(flat: Mapping[str, Floats], links: list[tuple[str, str]], chosen: str) -> list[Layer]:
    """The layers for the holes' projected (n, 2) paths, their links and their names.

    The chosen name is drawn on top.
    """
    lines = [np.array([flat[tx][0], flat[rx][0]]) for tx, rx in links]
    layers: list[Layer] = [Curve(line[:, 0], line[:, 1], FRAME) for line in lines]
    layers += [Curve(path[:, 0], path[:, 1], CURSOR if name == chosen else TRACE) for name, path in flat.items()]
    for name in sorted(flat, key=lambda name: name == chosen):
        layers.append(
            Label(
                flat[name][0, 0],
                flat[name][0, 1],
                f"{'●' if name == chosen else '○'}{name}",
                BRIGHT if name == chosen else LABEL,
            )
        )
    return layers


def _sensors(tx: Floats, rx: Floats) -> list[Layer]:
    sides = (distinct_points(rx)[0], "○", MANUAL), (distinct_points(tx)[0], "●", AUTO)
    return [Points(points[:, 0], points[:, 1], glyph, ink) for points, glyph, ink in sides]


def _local_origin(holes: Mapping[str, Floats]) -> Floats:
    """Whole hundreds of metres, taken off UTM coordinates so that the ticks stay short."""
    low = np.concatenate(list(holes.values())).min(axis=0)
    return np.where(np.abs(low) > 1e4, np.floor(low / 100) * 100, 0.0)


def _limits(points: Floats, ratio: float, margin: float = 0.02) -> list[tuple[float, float]]:
    """The limits of each axis round the points, with neither side shorter than `ratio` times the other."""
    longest = float(np.ptp(points, axis=0).max()) or 1.0
    limits = []
    for values in points.T:
        middle = float(values.min() + values.max()) / 2
        half = max(float(np.ptp(values)), ratio * longest) / 2 + margin * longest
        limits.append((middle - half, middle + half))
    return limits
