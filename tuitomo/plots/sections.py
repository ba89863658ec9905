"""Figures of the ground: tomograms, ray coverage and the survey's layout."""

from collections.abc import Mapping

import numpy as np

from tuitomo.plots.figure import Axis, Curve, Figure, Image, Label, Layer, Points
from tuitomo.plots.look import AUTO, BRIGHT, DEAD, FRAME, LABEL, MANUAL, TRACE
from tuitomo.survey.arrays import Floats, Mask, distinct_points
from tuitomo.survey.plane import Plane
from tuitomo.survey.table import Table
from tuitomo.survey.tomogram import Tomogram
from tuitomo.survey.units import Units

MOST_RAYS = 300


def tomogram_figure(model: Tomogram, cursor: tuple[int, int] | None = None, title: str = "Velocity") -> Figure:
    """The colours span all but the most extreme 1 % of the lit cells at each end."""
    units = Units(model.time_unit)
    scale = Axis.around(np.quantile(model.lit_velocity, (0.01, 0.99)) / units.metres_per_second, units.velocity, 0)
    return _section(model, model.velocity / units.metres_per_second, scale, title, cursor)


def coverage_figure(model: Tomogram, cursor: tuple[int, int] | None = None) -> Figure:
    assert model.coverage is not None
    scale = Axis(0, float(np.quantile(model.coverage[model.coverage > 0], 0.99)), "m of ray")
    return _section(model, model.coverage, scale, "Coverage", cursor)


def _section(model: Tomogram, values: Floats, scale: Axis, title: str, cursor: tuple[int, int] | None) -> Figure:
    grid = model.grid
    shown = scale.share(values if model.coverage is None else np.where(model.coverage > 0, values, np.nan))
    layers: list[Layer] = [Image(shown, grid.x_range, grid.z_range)]
    if cursor:
        x, z = grid.centres[cursor[0] * grid.nz + cursor[1], :, None]
        layers.append(Points(x, z, "X", DEAD))
    return Figure(title, Axis(*grid.x_range, "x (m)"), Axis(*grid.z_range, "z (m)"), layers, True, scale)


def rays_figure(rays: Table, kept: Mask, title: str) -> Figure:
    """Straight rays in their own plane, thinned to what can be told apart. The kept ones lie on top."""
    plane = Plane.fit(np.concatenate([rays.tx, rays.rx]))
    ends = np.stack([plane.project(rays.tx), plane.project(rays.rx)], axis=1)
    thinned = np.random.default_rng(0).random(len(rays)) < MOST_RAYS / len(rays)
    layers: list[Layer] = [
        Curve(*ends[thinned & which].transpose(2, 0, 1), ink) for which, ink in ((~kept, FRAME), (kept, TRACE))
    ]
    for side, glyph, ink in ((1, "○", MANUAL), (0, "●", AUTO)):
        x, z = distinct_points(ends[:, side])[0].T
        layers.append(Points(x, z, glyph, ink))
    x_axis, z_axis = _at_least_square(ends[..., 0], ends[..., 1], 0.15)
    return Figure(
        title, Axis(*x_axis, "x (m)"), Axis(*z_axis, "z (m)"), layers, True, key=[("● Tx", AUTO), ("○ Rx", MANUAL)]
    )


def plan_figure(holes: Mapping[str, Floats], chosen: str = "") -> Figure:
    """The holes' (n, 3) paths from above."""
    layers: list[Layer] = [Curve(path[:, 0], path[:, 1], TRACE) for path in holes.values()]
    points = np.concatenate(list(holes.values()))
    x_axis, y_axis = _at_least_square(points[:, 0], points[:, 1], 1, 0.2)
    for name in sorted(holes, key=lambda name: name == chosen):
        x, y, _ = holes[name][0]
        layers.append(Label(x, y, f"{'●' if name == chosen else '○'} {name}", BRIGHT if name == chosen else LABEL))
    return Figure("Plan", Axis(*x_axis, "x (m)"), Axis(*y_axis, "y (m)"), layers, True)


def _at_least_square(x: Floats, y: Floats, ratio: float, margin: float = 0.02) -> list[tuple[float, float]]:
    """Limits round the points, with neither side shorter than `ratio` times the other."""
    longest = max(float(np.ptp(x)), float(np.ptp(y))) or 1.0
    halves = [
        (max(float(np.ptp(values)), ratio * longest) / 2 + margin * longest, float(values.min() + values.max()) / 2)
        for values in (x, y)
    ]
    return [(middle - half, middle + half) for half, middle in halves]
