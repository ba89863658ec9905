"""Times, uncertainties and residuals against ray length and angle."""

from dataclasses import replace

import numpy as np

from tuitomo.plots.figure import Axis, Curve, Figure, Layer, Points
from tuitomo.plots.look import CURSOR, FRAME, TRACE
from tuitomo.survey.arrays import Floats
from tuitomo.survey.quantity import Quantity
from tuitomo.survey.table import Table
from tuitomo.survey.units import Units


def dots(x: Floats, y: Floats) -> Curve:
    """A layer with a fine dot at each point, made of lines of no length."""
    return Curve(np.column_stack([x, x]), np.column_stack([y, y]), TRACE)


def scatter_figure(title: str, x: Floats, x_label: str, y: Floats, y_label: str, cursor: int | None = None) -> Figure:
    """A scatter plot of `y` against `x`, with an X on the point whose index is `cursor`."""
    layers: list[Layer] = [dots(x, y)]
    if cursor is not None:
        layers.append(Points(x[[cursor]], y[[cursor]], "X", CURSOR))
    known = np.isfinite(x + y)
    return Figure(title, Axis.around(x[known], x_label), Axis.around(y[known], y_label), layers, margin=5)


def pick_figures(table: Table, cursor: int | None) -> list[Figure]:
    """Four scatter plots of picks: time against ray length, apparent velocity against angle, and sd against each."""
    units = Units(table.time_unit)
    time = table.time / units.seconds
    sd = table.sd / units.seconds
    velocity = table.velocities / units.metres_per_second
    length = (table.distance, "length (m)")
    angle = (table.angle, "angle (°)")
    return [
        scatter_figure("Time", *length, time, units.time, cursor),
        scatter_figure("Apparent velocity", *angle, velocity, units.velocity, cursor),
        scatter_figure("Uncertainty", *length, sd, units.time, cursor),
        scatter_figure("Uncertainty", *angle, sd, units.time, cursor),
    ]


def fit_figure(observed: Floats, modelled: Floats, unit: str) -> Figure:
    """Calculated against observed values, with the diagonal and R², the share of the variance that is explained.

    Each value is a mean along one ray, in `unit`. For velocity, that is the apparent velocity.
    """
    span = Axis.around(np.append(observed, modelled), unit)
    ends = np.array([span.start, span.end])
    r_squared = 1 - np.var(observed - modelled) / max(float(np.var(observed)), 1e-300)
    layers = [Curve(ends, ends, FRAME), dots(observed, modelled)]
    return Figure(
        "Calculated", replace(span, label="observed"), span, layers, key=[(f"R² {r_squared:.2f}", FRAME)], margin=5
    )


def residual_figure(residuals: Table, quantity: Quantity) -> Figure:
    """The residuals against the ray's angle. They are held in `residuals.time`, in SI units of the quantity's data."""
    figure = scatter_figure(
        "Residuals", residuals.angle, "angle (°)", residuals.time / quantity.data_size, quantity.data_unit
    )
    zero = Curve(np.array([figure.x.start, figure.x.end]), np.zeros(2), FRAME)
    return replace(figure, layers=[zero, *figure.layers])


def residual_depth_figure(residuals: Table, quantity: Quantity) -> Figure:
    """The residuals, across, against the elevation of each ray's midpoint."""
    middle = (residuals.tx[:, 2] + residuals.rx[:, 2]) / 2
    figure = scatter_figure("Residuals", residuals.time / quantity.data_size, quantity.data_unit, middle, "z (m)")
    zero = Curve(np.zeros(2), np.array([figure.y.start, figure.y.end]), FRAME)
    return replace(figure, layers=[zero, *figure.layers])


def misfit_figure(misfits: list[float], quantity: Quantity) -> Figure:
    """The convergence of an inversion: its RMS misfit at each iteration. `misfits` are in SI units."""
    steps = np.arange(len(misfits)) + 1.0
    rms = np.array(misfits) / quantity.data_size
    ticks = tuple((step, f"{step:.0f}") for step in steps[:: len(steps) // 8 + 1].tolist())
    x = Axis(0.5, len(steps) + 0.5, "iteration", ticks)
    y = Axis(0, 1.15 * float(rms.max()) or 1.0, quantity.data_unit)
    return Figure("RMS misfit", x, y, [Curve(steps, rms, FRAME), Points(steps, rms, "●", TRACE)], margin=5)
