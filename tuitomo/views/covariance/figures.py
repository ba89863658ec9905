"""Figures of a covariance against the data."""

import numpy as np

from tuitomo.plots.figure import Axis, Curve, Figure
from tuitomo.plots.look import AUTO, FRAME, TRACE
from tuitomo.survey.arrays import Floats
from tuitomo.survey.quantity import Quantity
from tuitomo.views.common.statistics import dots


def covariance_figures(variograms: Floats, covariances: Floats, quantity: Quantity) -> list[Figure]:
    """The V-V plot, of observed against modelled variogram, and the binned covariances of the data.

    `variograms` and `covariances` are each (2, bins): modelled, then observed. They are in the square of the data's SI
    unit, which is s² for traveltimes.
    """
    modelled, observed = covariances / quantity.data_size**2
    number = np.arange(len(modelled)) + 1.0
    key = [("model", AUTO), ("data", TRACE)]
    axes = Axis.around(number, "bin"), Axis.around(np.append(modelled, observed), f"{quantity.data_unit}²")
    binned = Figure("Covariances", *axes, [Curve(number, modelled, AUTO), dots(number, observed)], key=key, margin=5)
    return [_vv_figure(np.log10(variograms / quantity.data_size**2), quantity), binned]


def _vv_figure(logs: Floats, quantity: Quantity) -> Figure:
    """The V-V plot of (2, bins) decimal logarithms. The axes are logarithmic because the V-V misfit is."""
    span = Axis.around(logs)
    steps = (1, 2, 5) if span.end - span.start < 1.6 else (1,)
    values = [step * 10.0**power for power in range(int(span.start) - 1, int(span.end) + 2) for step in steps]
    ticks = tuple((float(np.log10(value)), f"{value:g}") for value in values if 0 <= span.share(np.log10(value)) <= 1)
    x, y = (Axis(span.start, span.end, label, ticks) for label in ("model", f"data ({quantity.data_unit}²)"))
    ends = np.array([span.start, span.end])
    return Figure("V-V plot", x, y, [Curve(ends, ends, FRAME), dots(*logs)], margin=5)
