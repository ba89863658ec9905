"""Figures of a model: velocity and ray coverage."""

import numpy as np

from tuitomo.plots.figure import Axis, Figure, Image, Layer, Points
from tuitomo.plots.look import CURSOR_ON_IMAGE
from tuitomo.survey.arrays import Floats
from tuitomo.survey.tomogram import Tomogram
from tuitomo.survey.units import Units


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
    shown = scale.share(np.where(model.lit, values, np.nan))
    layers: list[Layer] = [Image(shown, grid.x_range, grid.z_range, blank=model.air)]
    if cursor:
        x, z = grid.centres[cursor[0] * grid.nz + cursor[1], :, None]
        layers.append(Points(x, z, "X", CURSOR_ON_IMAGE))
    return Figure(title, Axis(*grid.x_range, "x (m)"), Axis(*grid.z_range, "z (m)"), layers, True, scale)
