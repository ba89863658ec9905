"""Figures of amplitudes, spectra and Q. Values are in the units that their labels name."""

from dataclasses import replace

import numpy as np

from tuitomo.plots.figure import Axis, Band, Curve, Figure, Image, Layer, Points, Rule
from tuitomo.plots.look import AUTO, BAND, CURSOR, CURSOR_ON_IMAGE, FRAME, MANUAL, TRACE
from tuitomo.survey.arrays import Floats
from tuitomo.views.common.statistics import scatter_figure

LABEL_WIDTH = 6  # columns for the y labels, the same in each figure so that their frames line up


def window_figure(
    title: str, time: Floats, values: Floats, window: tuple[float, float], pick: float, unit: str
) -> Figure:
    """The trace round its amplitude window, with the pick. If it has no window, the whole trace is shown."""
    start, end = window
    layers = list[Layer]()
    span = (
        Axis(start - 0.5 * (end - start), end + 0.7 * (end - start), unit)
        if end > start
        else Axis.around(time, unit, 0)
    )
    peak = float(np.abs(values[(time >= span.start) & (time <= span.end)]).max(initial=0)) or 1.0
    if end > start:
        layers += [
            Band(start, end, BAND),
            Rule(start, "│", MANUAL, "[["),
            Rule(end, "│", MANUAL, "]]"),
            Rule(pick, "╎", AUTO),
        ]
    return Figure(
        title,
        span,
        Axis(-1.05 * peak, 1.05 * peak, ticks=((0, "0"),)),
        [*layers, Curve(time, values, TRACE)],
        margin=LABEL_WIDTH,
    )


def spectrum_figure(title: str, frequencies: Floats, spectrum: Floats, centroid: float, unit: str) -> Figure:
    """The spectrum of one window, scaled to its peak, with a line at its centroid frequency."""
    layers: list[Layer] = [Rule(centroid, "╎", AUTO), Curve(frequencies, spectrum / (spectrum.max() or 1), TRACE)]
    return Figure(
        title, Axis(0, frequencies[-1], unit), Axis(0, 1.05), layers, key=[("centroid", AUTO)], margin=LABEL_WIDTH
    )


def stockwell_figure(
    values: Floats, window: tuple[float, float], frequencies: Floats, units: tuple[str, str]
) -> Figure:
    """The S-transform (Stockwell transform) of one window, with a mark at the instant whose spectrum is used.

    `values` is (instants, frequencies), and `units` are those of time and of frequency.
    """
    strongest = np.interp(np.argmax(np.sum(values**2, axis=1)), (0, len(values) - 1), window)
    image = Image(values / (values.max() or 1), window, (0, frequencies[-1]))
    layers: list[Layer] = [image, Points(np.array([strongest]), frequencies[-1:], "▼", CURSOR_ON_IMAGE)]
    return Figure(
        "S-transform", Axis(*window, units[0]), Axis(0, frequencies[-1], units[1]), layers, margin=LABEL_WIDTH
    )


def reduction_figure(
    length: Floats, values: Floats, line: tuple[float, float], names: tuple[str, str], cursor: int | None
) -> Figure:
    """Each ray's corrected amplitude or centroid against its length, with the line that is fitted to them.

    `line` is the value at the source and its fall per metre. `names` are the title and the label of the y axis.
    """
    figure = scatter_figure(names[0], length, "ray length (m)", values, names[1], cursor)
    ends = np.array([0, figure.x.end])
    fitted = Curve(ends, line[0] - line[1] * ends, AUTO)
    y = Axis.around(np.append(values, line[0]), names[1])
    return replace(figure, x=replace(figure.x, start=0), y=y, layers=[fitted, *figure.layers], key=[("fit", AUTO)])


def lines_figure(title: str, x: Floats, x_label: str, lines: dict[str, Floats]) -> Figure:
    """Up to four named curves against one `x`, with the first on top. The y axis includes zero."""
    inks = dict(zip(lines, (TRACE, AUTO, MANUAL, FRAME), strict=False))
    layers = [Curve(x, lines[name], inks[name]) for name in reversed(lines)]
    y = Axis.around(np.concatenate([[0], *lines.values()]))
    return Figure(title, Axis.around(x, x_label, 0), y, layers, key=list(inks.items()), margin=LABEL_WIDTH)


def sizes_figure(title: str, sizes: Floats, z: Floats, scattering: Floats, at: float | None) -> Figure:
    """An image of the scattering part of 1/Q against scatterer size and elevation, with a mark at elevation `at`.

    `scattering` is (traces, sizes), `z` is each trace's elevation, and `sizes` are in metres, in falling order. Each
    row of the image shows the nearest trace, or nothing where none is near.
    """
    across = np.linspace(sizes[-1], sizes[0], 60)
    order = np.argsort(z)
    elevations = np.unique(z.round(2))
    half_spacing = float(np.median(np.diff(elevations))) / 2 if len(elevations) > 1 else 0.25
    extent = float(z.min()) - half_spacing, float(z.max()) + half_spacing
    rows = np.linspace(*extent, 200)
    nearest = order[np.argmin(np.abs(rows[:, None] - z[order]), axis=1)]
    spectra = np.array([np.interp(across, sizes[::-1], row[::-1]) for row in scattering])[nearest]
    scale = Axis(0, float(np.quantile(np.abs(scattering), 0.98)) or 1.0, "1/Q")
    values = np.where((np.abs(rows - z[nearest]) <= 1.5 * half_spacing)[:, None], scale.share(spectra), np.nan).T
    layers: list[Layer] = [Image(values, (sizes[-1], sizes[0]), extent)]
    layers += [] if at is None else [Points(sizes[-1:], np.array([at]), "▶", CURSOR)]
    return Figure(title, Axis(sizes[-1], sizes[0], "size (m)"), Axis(*extent, "z (m)"), layers, colour_bar=scale)
