"""Rendering figures for paper, as PNG, PDF or SVG. This needs matplotlib, which is optional."""

import io
from collections.abc import Sequence
from typing import Any

import numpy as np

from tuitomo.plots import look
from tuitomo.plots.axes import round_ticks
from tuitomo.plots.colours import MAX_FADING
from tuitomo.plots.figure import Axis, Band, Curve, Figure, Image, Label, Layer, Points, Rule, Whiskers, Wiggles
from tuitomo.plots.sampling import sample

# The terminal's inks are made for a dark background. These are their counterparts on paper.
INKS = {
    look.TRACE: "#1f5fa8",
    look.AUTO: "#e07b00",
    look.MANUAL: "#1a8a3a",
    look.DEAD: "#c62828",
    look.MODELLED: "#a23ab5",
    look.SKY: "#1593d6",
    look.HOLE: "#000000",
    look.CONTOUR: "#222222",
}
MAPS = {look.SPECTRUM: "viridis", look.GREYS: "gray", look.DIVERGING: "coolwarm"}
MARKERS = {"○": "o", "●": "o", "◆": "D", "×": "x", "X": "X", "α": "s", "▽": "v", "!": "+"}
STATES = ["#d9d9d9", INKS[look.DEAD], INKS[look.TRACE]]
CELLS = ["#f2f2f2", "#dddddd", "#cfe8ff"]
DOTS_PER_INCH = 160
FADED_GREY = 0.85
SMOOTH_PIXELS = 600  # along the longer side of a smoothly shaded image
# Inches. A page has the width of the text on A4, so that its lettering prints at the size that it is given.
PAGE_WIDTH = 7.2
MAX_SECTION_HEIGHT = 5.2
AXES_ROOM = 0.7  # for the ticks and labels on one side
BAR_ROOM = 0.85
# With these left out, equal figures give equal files.
NO_METADATA = {"png": {"Software": None}, "pdf": {"CreationDate": None}, "svg": {"Date": None}}


def to_picture(figures: Sequence[Figure], kind: str = "png", tallest: float = MAX_SECTION_HEIGHT) -> bytes:
    """The bytes of a png, pdf or svg file with the figures on one page. `tallest` limits a section, in inches."""
    from matplotlib import rc_context  # slow to import, and optional
    from matplotlib.figure import Figure as Page

    rows, columns, size = _layout(figures, tallest)
    with rc_context({"font.size": 8, "axes.titlesize": 9, "text.parse_math": False, "svg.hashsalt": "tuitomo"}):
        page = Page(figsize=size, dpi=DOTS_PER_INCH, layout="compressed")
        for number, figure in enumerate(figures, 1):
            _draw_figure(page.add_subplot(rows, columns, number), figure)
        page.savefig(data := io.BytesIO(), format=kind, bbox_inches="tight", metadata=NO_METADATA[kind])
    return data.getvalue()


def _layout(figures: Sequence[Figure], tallest: float) -> tuple[int, int, tuple[float, float]]:
    """The rows and columns of figures, and the page's size in inches. Sections are made as large as can be."""
    count = len(figures)
    if not figures[0].true_aspect:
        rows, columns = (2, 2) if count == 4 else (1, count)
        return rows, columns, (min(2.4 + 2.4 * columns, PAGE_WIDTH), 3.2 if rows == 1 else 5.0)
    shape = max(abs((figure.x.end - figure.x.start) / (figure.y.end - figure.y.start)) for figure in figures)

    def height_with(columns: int) -> float:
        room = min(1.5 * tallest / -(-count // columns) - AXES_ROOM, tallest)
        return max(min((PAGE_WIDTH / columns - AXES_ROOM - BAR_ROOM) / shape, room), 0.5)

    columns = max(range(count, 0, -1), key=lambda columns: height_with(columns) * columns**0.5)
    rows = -(-count // columns)
    height = height_with(columns)
    return (
        rows,
        columns,
        (columns * (min(height * shape, PAGE_WIDTH) + AXES_ROOM + BAR_ROOM), rows * (height + AXES_ROOM)),
    )


def _draw_figure(axes: Any, figure: Figure) -> None:
    for layer in figure.layers:
        _draw(axes, layer)
    axes.set(
        xlim=(figure.x.start, figure.x.end),
        ylim=(figure.y.start, figure.y.end),
        aspect="equal" if figure.true_aspect else "auto",
    )
    axes.set_title(figure.title, pad=14 if figure.ground else None)
    _label(axes.xaxis, figure.x)
    _label(axes.yaxis, figure.y)
    if figure.colour_bar:
        _colour_bar(axes, figure, figure.colour_bar)
    if figure.key:
        handles = [axes.plot([], [], "s", color=INKS.get(ink, "#d9d9d9"))[0] for _, ink in figure.key]
        axes.legend(handles, [word.lstrip("●○×─ ") for word, _ in figure.key], fontsize="small")


def _label(ruler: Any, axis: Axis) -> None:
    """Name an axis, and write its ticks in full: matplotlib would take 10,000 m off them, as an offset."""
    ruler.set_label_text(axis.label)
    ruler.get_major_formatter().set_useOffset(False)
    ruler.get_major_formatter().set_scientific(False)
    ticks = axis.ticks
    if ticks is None and axis.surface is not None:
        ticks = round_ticks(axis, 9)
    elif ticks is None and ruler.axis_name == "x" and max(len(label) for _, label in round_ticks(axis, 6)) > 4:
        ticks = round_ticks(axis, 4)  # long labels would run into each other
    if ticks is not None:
        ruler.set_ticks([value for value, _ in ticks], [label for _, label in ticks])


def _colours(palette: tuple[int, ...]) -> Any:
    from matplotlib import colormaps
    from matplotlib.colors import ListedColormap

    return colormaps[MAPS[palette]] if palette in MAPS else ListedColormap(CELLS if palette == look.CHEQUER else STATES)


def _colour_bar(axes: Any, figure: Figure, scale: Axis) -> None:
    from matplotlib.cm import ScalarMappable
    from matplotlib.colors import Normalize

    values = next((layer.values for layer in figure.layers if isinstance(layer, Image)), np.zeros(1))
    beyond = ("neither", "min", "max", "both")[(values < 0).any() + 2 * (values > 1).any()]
    colours = ScalarMappable(Normalize(scale.start, scale.end), _colours(figure.palette))
    bar = axes.figure.colorbar(colours, ax=axes, shrink=0.6, extend=beyond)
    _label(bar.ax.yaxis, scale)


def _draw(axes: Any, layer: Layer) -> None:
    match layer:
        case Image():
            _image(axes, layer)
        case Curve():
            _curve(axes, layer)
        case Wiggles():
            for place, swing in zip(layer.places, layer.swings, strict=True):
                colour = INKS.get(layer.ink, "black")
                axes.plot(layer.x, place + swing, color=colour, linewidth=0.4)
                axes.fill_between(layer.x, place, place + np.minimum(swing, 0), color=colour, linewidth=0)
        case Points():
            axes.plot(
                layer.x,
                layer.y,
                linestyle="",
                marker=MARKERS.get(layer.glyph, "."),
                color=INKS.get(layer.ink, "black"),
                markersize=3 if layer.fine else 1.5 if layer.glyph == "·" else 4,
                fillstyle="none" if layer.glyph in "○▽" else "full",
            )
        case Whiskers():
            axes.errorbar(layer.x, layer.y, xerr=layer.half, fmt="none", color=INKS.get(layer.ink, "#888888"))
        case Rule():
            axes.axvline(layer.x, color=INKS.get(layer.ink, "black"), linewidth=0.8)
        case Band():
            axes.axvspan(layer.start, layer.end, color="#eeeeee", zorder=0)
        case Label(centred=True):
            axes.annotate(
                layer.text, (layer.x, layer.y), (0, 3), textcoords="offset points", ha="center", annotation_clip=False
            )
        case Label():
            axes.text(layer.x, layer.y, layer.text, va="center")


def _image(axes: Any, image: Image) -> None:
    values = image.values.T[::-1] if image.blank is None else np.where(image.blank, np.nan, image.values).T[::-1]
    faded = None if image.faded is None else image.faded.T[::-1]
    if image.smooth:
        width, height = np.multiply(image.values.shape, -(-SMOOTH_PIXELS // max(image.values.shape)))
        values, _, faded = sample(image, Axis(*image.x_range), Axis(*image.y_range), width, height)
    colours = _colours(image.palette)(np.ma.masked_invalid(values))
    if faded is not None:
        colours[..., :3] += (FADED_GREY - colours[..., :3]) * MAX_FADING * np.nan_to_num(faded)[..., None]
    blending = "antialiased" if image.signed or image.smooth else "nearest"
    axes.imshow(colours, extent=(*image.x_range, *image.y_range), interpolation=blending)


def _curve(axes: Any, curve: Curve) -> None:
    x, y = (np.atleast_2d(values) for values in np.broadcast_arrays(curve.x, curve.y))
    colour = INKS.get(curve.ink, "#888888")
    if x.size and all(np.array_equal(values[:, 0], values[:, -1], equal_nan=True) for values in (x, y)):
        axes.plot(x[:, 0], y[:, 0], ".", color=colour, markersize=2)
    else:
        thin = curve.ink == look.CONTOUR or (len(x) > 1 and curve.ink != look.SKY)
        axes.plot(x.T, y.T, color=colour, linewidth=0.4 if thin else 0.9)
