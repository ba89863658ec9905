"""Figures for judging an acquisition. Values come in their displayed units."""

from dataclasses import replace

import numpy as np

from tuitomo.plots.axes import ticks_among
from tuitomo.plots.figure import Axis, Curve, Figure, Image, Layer, Points, Rule
from tuitomo.plots.look import AUTO, CURSOR, FRAME, GREYS, MANUAL, MODELLED, TRACE
from tuitomo.survey.arrays import Floats
from tuitomo.views.common.statistics import scatter_figure

SPECTRUM_RANGE = 60.0  # dB


def raw_figure(values: Floats, first: int, duration: Axis, picks: Floats, cursor: int | None) -> Figure:
    """Traces side by side in file order, from number `first` + 1, with time running down."""
    numbers = first + 1.0 + np.arange(len(values))
    extent = (first + 0.5, first + len(values) + 0.5)
    layers: list[Layer] = [
        Image(values / 2 + 0.5, extent, (duration.start, duration.end), GREYS, signed=True),
        Points(numbers, picks, "·", AUTO),
    ]
    layers += [] if cursor is None else [Rule(cursor + 1.0, "", CURSOR, "▼▲")]
    return Figure("Raw gather", Axis(*extent, "trace"), Axis(duration.end, duration.start, duration.label), layers)


def profile_figures(
    z: Floats, values: Floats, duration: Axis, series: dict[str, tuple[Floats, str]], log: Floats, cursor: int | None
) -> list[Figure]:
    """The level rays: their traces, if there are any, then each series. `log` rows are z and a velocity."""
    height = Axis.around(z, "z (m)", 0.5 / max(len(z) - 1, 1))
    figures = []
    if values.size:
        rows = np.abs(np.linspace(height.start, height.end, 400)[:, None] - z).argmin(axis=1)
        image = Image(
            values[rows].T / 2 + 0.5, (duration.start, duration.end), (height.start, height.end), GREYS, signed=True
        )
        figures.append(Figure("Level traces", duration, height, [image]))
    for index, (title, (x, unit)) in enumerate(series.items()):
        known = log if index == 0 else log[:0]
        layers: list[Layer] = [Curve(x, z, TRACE), Points(known[:, 1], known[:, 0], "◆", MODELLED)]
        layers += [] if cursor is None else [Points(x[[cursor]], z[[cursor]], "X", CURSOR)]
        figures.append(Figure(title, Axis.around(np.append(x, known[:, 1]), unit), replace(height, label=""), layers))
    return figures


def with_median(figure: Figure, x: Floats, y: Floats) -> Figure:
    """A scatter figure with the running median through it."""
    known = np.flatnonzero(np.isfinite(x + y))
    parts = np.array_split(known[np.argsort(x[known])], max(min(len(known) // 8, 20), 1)) if len(known) else []
    along, level = (np.array([np.median(values[part]) for part in parts]) for values in (x, y))
    return replace(
        figure, layers=[figure.layers[0], Curve(along, level, AUTO), *figure.layers[1:]], key=[("─ median", AUTO)]
    )


def air_figure(name: str, x: Floats, label: str, time: Floats, fitted: Floats, unit: str) -> Figure:
    """Traces with no pick are marked along the foot."""
    height = Axis.around(np.append(time, fitted), unit, 0.4)
    missing = np.isnan(time)
    layers: list[Layer] = [
        Curve(x, fitted, FRAME),
        Points(x, time, "○", TRACE),
        Points(x[missing], np.full(missing.sum(), height.start), "×", AUTO),
    ]
    return Figure(name, Axis.around(x, label), height, layers, key=[("× no pick", AUTO)] * bool(missing.any()))


def spectrum_figure(title: str, frequency: Floats, unit: str, welch: Floats, burg: Floats) -> Figure:
    """Power in dB below the peak."""
    top = max(float(welch.max()), 1e-300)
    layers = [Curve(frequency, _decibels(power / top), ink) for power, ink in ((burg, AUTO), (welch, TRACE))]
    return Figure(
        title,
        Axis(0, float(frequency[-1]), unit),
        Axis(-SPECTRUM_RANGE, 10, "dB"),
        layers,
        key=[("Welch", TRACE), ("Burg", AUTO)],
    )


def fan_spectra_figures(
    frequency: Floats, unit: str, power: Floats, places: Floats, label: str, snr: Floats, cursor: int
) -> list[Figure]:
    """A fan's spectra, each against its own peak, beside each trace's S/N."""
    order = np.arange(len(places)) + 0.5
    down = Axis(len(places), 0, label, ticks_among(places))
    shares = 1 + _decibels(power / (power.max(axis=1, keepdims=True) + 1e-300)) / 40
    image = Figure(
        "Fan", Axis(0, float(frequency[-1]), unit), down, [Image(shares.T, (0, float(frequency[-1])), (0, len(places)))]
    )
    level = 2 * _decibels(snr)
    layers: list[Layer] = [Curve(level, order, TRACE), Points(level[[cursor]], order[[cursor]], "X", CURSOR)]
    return [image, Figure("S/N", Axis.around(np.append(level, 0), "dB"), replace(down, label=""), layers)]


def before_and_after(angle: Floats, before: Floats, after: Floats, unit: str, cursor: int | None) -> list[Figure]:
    """Apparent velocities on one scale."""
    scale = Axis.around(np.append(before, after), unit)
    pairs = (("Before", before), ("After", after))
    return [
        replace(with_median(scatter_figure(title, angle, "angle (°)", values, unit, cursor), angle, values), y=scale)
        for title, values in pairs
    ]


def curves_figure(title: str, x_label: str, y_label: str, curves: dict[str, Floats]) -> Figure:
    """Each curve's rows are x and y."""
    points = np.vstack(list(curves.values()))
    marks = dict(zip(curves, (("●", AUTO), ("○", MANUAL)), strict=False))
    layers: list[Layer] = [Curve(rows[:, 0], rows[:, 1], FRAME) for rows in curves.values()]
    layers += [Points(rows[:, 0], rows[:, 1], *marks[name]) for name, rows in curves.items()]
    key = [(f"{glyph} {name}", ink) for name, (glyph, ink) in marks.items() if name]
    return Figure(
        title, Axis.around(points[:, 0], x_label), Axis.around(points[:, 1], y_label, 0.1), layers, key=key, margin=5
    )


def _decibels(ratio: Floats) -> Floats:
    return np.asarray(10 * np.log10(np.maximum(ratio, 1e-12)))
