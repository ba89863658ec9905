"""Figures for judging an acquisition. Values come in their displayed units."""

from dataclasses import replace

import numpy as np

from tuitomo.plots.axes import ticks_among
from tuitomo.plots.figure import Axis, Curve, Figure, Image, Layer, Points, Rule
from tuitomo.plots.look import AUTO, CURSOR, FRAME, GREYS, MANUAL, TRACE
from tuitomo.survey.arrays import Floats
from tuitomo.views.common.statistics import scatter_figure

SPECTRUM_RANGE_DB = 60.0  # how far below its peak a trace's spectrum is drawn


def raw_figure(values: Floats, first: int, duration: Axis, picks: Floats, cursor: int | None) -> Figure:
    """An image of traces side by side in file order, with their picks, and with time running down.

    `values` is (traces, samples), scaled to ±1, and starts at the gather's trace `first`, counted from 0.
    """
    numbers = first + 1.0 + np.arange(len(values))
    extent = (first + 0.5, first + len(values) + 0.5)
    layers: list[Layer] = [
        Image(values / 2 + 0.5, extent, (duration.start, duration.end), GREYS, signed=True),
        Points(numbers, picks, "·", AUTO),
    ]
    layers += [] if cursor is None else [Rule(cursor + 1.0, "", CURSOR, "▼▲")]
    return Figure("Raw gather", Axis(*extent, "trace"), Axis(duration.end, duration.start, duration.label), layers)


def with_median(figure: Figure, x: Floats, y: Floats) -> Figure:
    """The scatter figure with a running median of `y` against `x` drawn through it."""
    known = np.flatnonzero(np.isfinite(x + y))
    parts = np.array_split(known[np.argsort(x[known])], max(min(len(known) // 8, 20), 1)) if len(known) else []
    median_x, median_y = (np.array([np.median(values[part]) for part in parts]) for values in (x, y))
    return replace(
        figure, layers=[figure.layers[0], Curve(median_x, median_y, AUTO), *figure.layers[1:]], key=[("─ median", AUTO)]
    )


def air_figure(name: str, x: Floats, label: str, time: Floats, fitted: Floats, unit: str) -> Figure:
    """An air shot's picks against `x`, with the fitted times. Traces with no pick are marked along the foot."""
    height = Axis.around(np.append(time, fitted), unit, 0.4)
    missing = np.isnan(time)
    layers: list[Layer] = [
        Curve(x, fitted, FRAME),
        Points(x, time, "○", TRACE),
        Points(x[missing], np.full(missing.sum(), height.start), "×", AUTO),
    ]
    key = [("× no pick", AUTO)] if missing.any() else []
    return Figure(name, Axis.around(x, label), height, layers, key=key)


def spectrum_figure(title: str, frequency: Floats, unit: str, welch: Floats, burg: Floats) -> Figure:
    """One trace's power spectra by the methods of Welch and of Burg, in dB from the peak of Welch's."""
    top = max(float(welch.max()), 1e-300)
    layers = [Curve(frequency, _decibels(power / top), ink) for power, ink in ((burg, AUTO), (welch, TRACE))]
    return Figure(
        title,
        Axis(0, float(frequency[-1]), unit),
        Axis(-SPECTRUM_RANGE_DB, 10, "dB"),
        layers,
        key=[("Welch", TRACE), ("Burg", AUTO)],
    )


def fan_spectra_figures(
    frequency: Floats, unit: str, power: Floats, places: Floats, label: str, snr: Floats, cursor: int
) -> list[Figure]:
    """An image of a fan's power spectra, each over the 40 dB below its own peak, beside each trace's SNR.

    `power` is (traces, frequencies). `places` are the receivers' positions, and `label` names their axis.
    """
    order = np.arange(len(places)) + 0.5
    down = Axis(len(places), 0, label, ticks_among(places))
    shares = 1 + _decibels(power / (power.max(axis=1, keepdims=True) + 1e-300)) / 40
    image = Figure(
        "Fan", Axis(0, float(frequency[-1]), unit), down, [Image(shares.T, (0, float(frequency[-1])), (0, len(places)))]
    )
    snr_db = 2 * _decibels(snr)  # twice, as the SNR is a ratio of amplitudes
    layers: list[Layer] = [Curve(snr_db, order, TRACE), Points(snr_db[[cursor]], order[[cursor]], "X", CURSOR)]
    return [image, Figure("SNR", Axis.around(np.append(snr_db, 0), "dB"), replace(down, label=""), layers)]


def before_and_after(angle: Floats, before: Floats, after: Floats, unit: str, cursor: int | None) -> list[Figure]:
    """Apparent velocity against angle, before and after the corrections, as two figures on one scale."""
    scale = Axis.around(np.append(before, after), unit)
    pairs = (("Before", before), ("After", after))
    return [
        replace(with_median(scatter_figure(title, angle, "angle (°)", values, unit, cursor), angle, values), y=scale)
        for title, values in pairs
    ]


def curves_figure(title: str, x_label: str, y_label: str, curves: dict[str, Floats]) -> Figure:
    """One or two named curves with their points marked. Each is (n, 2), with columns x and y."""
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
