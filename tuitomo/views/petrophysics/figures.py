"""Figures of change through time, and of how far a saturation can be trusted."""

from dataclasses import replace

import numpy as np

from tuitomo.plots.figure import Axis, Curve, Figure, Image, Layer, Points
from tuitomo.plots.look import AUTO, CURSOR, DEAD, FRAME, TRACE
from tuitomo.survey.arrays import Floats, Mask
from tuitomo.survey.grid import Grid


def blanked(section: Figure, cells: Mask) -> Figure:
    """The section with nothing drawn on these cells, in place of those that were blank before."""
    image, *others = section.layers
    assert isinstance(image, Image)
    return replace(section, layers=[replace(image, blank=cells), *others])


def marked(section: Figure, grid: Grid, cells: Mask) -> Figure:
    """The section with a ! on these cells. Any cursor stays on top."""
    image, *others = section.layers
    x, z = grid.centres[cells.ravel()].T
    return replace(section, layers=[image, Points(x, z, "!", DEAD), *others])


def history_figure(days: Floats | None, values: Floats, sd: Floats | None, at: int, unit: str) -> Figure:
    """One cell's value at each date, with its 95 % interval, and with date number `at` highlighted.

    With no `days`, the surveys are counted from the baseline.
    """
    x = np.arange(len(values)) * 1.0 if days is None else days
    half_width = 0 * values if sd is None else 1.96 * sd
    ends = np.column_stack([values - half_width, values + half_width])
    order = np.argsort(x)
    layers: list[Layer] = [Curve(np.column_stack([x, x]), ends, FRAME), Curve(x[order], values[order], TRACE)]
    layers += [Points(x, values, "●", TRACE), Points(x[[at]], values[[at]], "●", CURSOR)]
    across = Axis.around(x, "survey" if days is None else "days", 0.08)
    ticks = tuple((step, f"{step:.0f}") for step in x[:: len(x) // 8 + 1].tolist()) if days is None else None
    return Figure("", replace(across, ticks=ticks), Axis.around(np.append(ends, values), unit), layers, margin=5)


def sensitivity_figure(title: str, true: Floats, found: dict[str, Floats]) -> Figure:
    """Two named curves of the saturation found against the true one, with the diagonal. Both are given as 0 to 1."""
    inks = dict(zip(found, (TRACE, AUTO), strict=True))
    layers = [Curve(100 * true, 100 * values, inks.get(name, FRAME)) for name, values in ({"": true} | found).items()]
    return Figure(title, Axis(0, 100, "true S"), Axis(0, 100), layers, key=list(inks.items()), margin=4)
