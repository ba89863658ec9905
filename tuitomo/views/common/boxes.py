"""Box plots (Tukey's): the median, the quartiles, whiskers, and the values beyond those."""

import numpy as np

from tuitomo.plots.figure import Axis, Curve, Figure, Layer, Points
from tuitomo.plots.look import AUTO, CURSOR, DEAD, FRAME, TRACE
from tuitomo.survey.arrays import Floats
from tuitomo.survey.table import Table
from tuitomo.survey.units import Units

WHISKER_REACH = 1.5  # interquartile ranges beyond the box
BOX_WIDTH = 0.6  # of the distance between boxes
ANGLE_STEP_DEGREES = 15


def box_layers(values: Floats, place: float, spacing: float) -> list[Layer]:
    """One upright box of these values, at x = `place`."""
    low, median, high = np.quantile(values, (0.25, 0.5, 0.75))
    within = np.abs(values - (low + high) / 2) <= (0.5 + WHISKER_REACH) * (high - low) * (1 + 1e-9)
    ends = np.append(values[within], (low, high))
    left, right = place + spacing * BOX_WIDTH / 2 * np.array([-1, 1])
    return [
        Curve(np.full((2, 2), place), np.array([[ends.min(), low], [high, ends.max()]]), FRAME),
        Curve(np.array([left, right, right, left, left]), np.array([low, low, high, high, low]), TRACE),
        Curve(np.array([left, right]), np.full(2, median), AUTO),
        Points(np.full(np.count_nonzero(~within), place), values[~within], "○", DEAD),
    ]


def velocity_boxes(rays: Table, cursor: int | None = None) -> Figure:
    """The rays' apparent velocities, with a box for each bin of angle. An X marks the `cursor` ray."""
    units = Units(rays.time_unit)
    marked = rays.select(np.array([] if cursor is None else [cursor], int))
    rays = rays.select(rays.usable)
    velocity = rays.velocities / units.metres_per_second
    bins = np.round(rays.angle / ANGLE_STEP_DEGREES) * ANGLE_STEP_DEGREES
    angles = np.unique(bins)
    layers = [layer for angle in angles for layer in box_layers(velocity[bins == angle], angle, ANGLE_STEP_DEGREES)]
    layers.append(Points(marked.angle, marked.velocities / units.metres_per_second, "X", CURSOR))
    x = Axis(angles.min(initial=0) - ANGLE_STEP_DEGREES, angles.max(initial=0) + ANGLE_STEP_DEGREES, "angle (°)")
    key = [("─ median", AUTO), ("○ outlier", DEAD)]
    return Figure("Apparent velocity", x, Axis.around(velocity, units.velocity), layers, key=key, margin=5)
