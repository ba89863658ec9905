"""Figures of a covariance against the data. `bins` has two rows, modelled and observed, in s²."""

import numpy as np

from tuitomo.plots.figure import Axis, Curve, Figure
from tuitomo.plots.look import AUTO, FRAME, TRACE
from tuitomo.plots.statistics import dots
from tuitomo.survey.arrays import Floats
from tuitomo.survey.units import Units


def covariance_figures(bins: Floats, units: Units) -> list[Figure]:
    """The V-V plot, on whose diagonal a good covariance lies; and the same bins in order."""
    (modelled, observed), unit = bins / units.seconds**2, f"{units.time}²"
    span, number = Axis.around(np.append(modelled, observed), unit), np.arange(len(modelled)) + 1.0
    ends = np.array([span.start, span.end])
    against = Axis(span.start, span.end, "modelled"), Axis(span.start, span.end, "observed")
    layers, key = [Curve(number, modelled, AUTO), dots(number, observed)], [("modelled", AUTO), ("observed", TRACE)]
    return [
        Figure("V-V plot", *against, [Curve(ends, ends, FRAME), dots(modelled, observed)], margin=5),
        Figure("Bins", Axis.around(number, "bin"), span, layers, key=key, margin=5),
    ]
