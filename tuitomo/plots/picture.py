"""Rendering figures as a PNG image. This needs matplotlib, which is optional."""

import io
from collections.abc import Sequence
from typing import Any

import numpy as np

from tuitomo.plots import look
from tuitomo.plots.figure import Band, Curve, Figure, Image, Label, Layer, Points, Rule, Whiskers

# The terminal's inks are made for a dark background. These are their counterparts on paper.
INKS = {
    look.TRACE: "#1f5fa8",
    look.AUTO: "#e07b00",
    look.MANUAL: "#1a8a3a",
    look.DEAD: "#c62828",
    look.MODELLED: "#a23ab5",
}
MAPS = {look.SPECTRUM: "viridis", look.GREYS: "gray", look.DIVERGING: "coolwarm"}
MARKERS = {"○": "o", "●": "o", "◆": "D", "×": "x", "X": "X", "α": "$α$"}
STATES = ["#d9d9d9", INKS[look.DEAD], INKS[look.TRACE]]
CELLS = ["#f2f2f2", "#dddddd", "#cfe8ff"]


def to_png(figures: Sequence[Figure]) -> bytes:
    """The bytes of a PNG with the figures side by side, or in two rows if there are four."""
    from matplotlib.figure import Figure as Page  # slow to import, and optional

    rows, columns = (2, 2) if len(figures) == 4 else (1, len(figures))
    tall = any(figure.true_aspect for figure in figures)
    page = Page(figsize=(min(3.2 + 3.4 * columns, 11), 7 if tall or rows > 1 else 4.6), dpi=110, layout="constrained")
    for axes, figure in zip(page.subplots(rows, columns, squeeze=False).flat, figures, strict=True):
        for layer in figure.layers:
            _draw(axes, layer, figure)
        axes.set(
            xlim=(figure.x.start, figure.x.end),
            ylim=(figure.y.start, figure.y.end),
            aspect="equal" if figure.true_aspect else "auto",
        )
        axes.set_title(figure.title, parse_math=False)
        for ruler, axis in ((axes.xaxis, figure.x), (axes.yaxis, figure.y)):
            ruler.set_label_text(axis.label, parse_math=False)
            if axis.ticks is not None:
                ruler.set_ticks([value for value, _ in axis.ticks], [label for _, label in axis.ticks])
        if figure.key:
            handles = [axes.plot([], [], "s", color=INKS.get(ink, "#d9d9d9"))[0] for _, ink in figure.key]
            axes.legend(handles, [word.lstrip("●○×─ ") for word, _ in figure.key], fontsize="small", loc="upper right")
    page.savefig(png := io.BytesIO(), format="png", bbox_inches="tight", metadata={"Software": None})
    return png.getvalue()


def _draw(axes: Any, layer: Layer, figure: Figure) -> None:
    from matplotlib.colors import ListedColormap

    match layer:
        case Image():
            colours = MAPS.get(layer.palette) or ListedColormap(CELLS if layer.palette == look.CHEQUER else STATES)
            low, high = (figure.colour_bar.start, figure.colour_bar.end) if figure.colour_bar else (0, 1)
            extent = (*layer.x_range, *layer.y_range)
            values = low + layer.values.T * (high - low)
            shown = axes.imshow(
                values,
                colours,
                vmin=low,
                vmax=high,
                extent=extent,
                origin="lower",
                interpolation="auto" if layer.signed else "nearest",
            )
            if figure.colour_bar:
                beyond = ("neither", "min", "max", "both")[(layer.values < 0).any() + 2 * (layer.values > 1).any()]
                axes.figure.colorbar(shown, ax=axes, label=figure.colour_bar.label, shrink=0.7, extend=beyond)
        case Curve():
            x, y = (np.atleast_2d(values) for values in np.broadcast_arrays(layer.x, layer.y))
            dots = (
                x.size
                and np.array_equal(x[:, 0], x[:, -1], equal_nan=True)
                and np.array_equal(y[:, 0], y[:, -1], equal_nan=True)
            )
            colour = INKS.get(layer.ink, "#888888")
            axes.plot(
                *((x[:, 0], y[:, 0], ".") if dots else (x.T, y.T)),
                color=colour,
                markersize=3,
                linewidth=0.4 if len(x) > 1 else 1.3,
            )
        case Points():
            size = 1.5 if layer.glyph == "·" else 4
            fill = "none" if layer.glyph == "○" else "full"
            axes.plot(
                layer.x,
                layer.y,
                MARKERS.get(layer.glyph, "."),
                color=INKS.get(layer.ink, "black"),
                markersize=size,
                fillstyle=fill,
            )
        case Whiskers():
            axes.errorbar(layer.x, layer.y, xerr=layer.half, fmt="none", color=INKS.get(layer.ink, "#888888"))
        case Rule():
            axes.axvline(layer.x, color=INKS.get(layer.ink, "black"), linewidth=0.8)
        case Band():
            axes.axvspan(layer.start, layer.end, color="#eeeeee", zorder=0)
        case Label():
            axes.text(layer.x, layer.y, layer.text, va="center", parse_math=False)
