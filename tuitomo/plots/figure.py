"""The description of a figure, as axes and layers in data units, independent of how it is drawn."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from tuitomo.plots.look import DIVERGING, SPECTRUM
from tuitomo.survey.arrays import Floats, Mask


@dataclass(frozen=True)
class Axis:
    """A linear axis, from `start` at the left or bottom to `end`. `start` may exceed `end`, as for depth."""

    start: float
    end: float
    label: str = ""
    ticks: tuple[tuple[float, str], ...] | None = None  # None for round ones
    surface: float | None = None  # if given, round ticks are labelled with their depth below this value

    @classmethod
    def around(cls, values: Floats, label: str = "", margin: float = 0.04) -> "Axis":
        """An axis that spans the finite values, with `margin` of their range added at each end."""
        known = values[np.isfinite(values)]
        low, high = (float(known.min()), float(known.max())) if known.size else (0.0, 1.0)
        pad = (high - low) * margin if high - low > 1e-9 * abs(high) else max(abs(high) * 0.05, 1e-9) if high else 1.0
        return cls(low - pad, high + pad, label)

    def share(self, values: Floats | float) -> Floats:
        """Where values lie along the axis, as fractions: 0 at `start` and 1 at `end`."""
        return (np.asarray(values, dtype=float) - self.start) / (self.end - self.start)


@dataclass(frozen=True)
class Curve:
    """A line through the points, broken at each NaN. Rows of 2D arrays are separate lines."""

    x: Floats
    y: Floats
    ink: int


@dataclass(frozen=True)
class Wiggles:
    """Traces that run across the figure, the n-th along y = `places[n]`.

    `swings` is (traces, samples), in units of y, at the evenly spaced `x`. In pixels, negative swings are filled.
    """

    x: Floats
    swings: Floats
    places: Floats
    ink: int


@dataclass(frozen=True)
class Points:
    """Markers, each drawn as the one character `glyph` in the colour `ink`.

    `fine` markers lie over an image, where a character would hide too much. In characters each is one Braille dot.
    """

    x: Floats
    y: Floats
    glyph: str
    ink: int
    fine: bool = False


@dataclass(frozen=True)
class Whiskers:
    """Horizontal error bars, from `x - half` to `x + half`."""

    x: Floats
    half: Floats
    y: Floats
    ink: int


@dataclass(frozen=True)
class Rule:
    """A vertical line across the figure, behind any curve. `ends` holds glyphs for its top and bottom."""

    x: float
    glyph: str
    ink: int
    ends: str = ""


@dataclass(frozen=True)
class Band:
    """A vertical strip from x = `start` to `end`, in the background colour `paper`."""

    start: float
    end: float
    paper: int


@dataclass(frozen=True)
class Label:
    """Text that starts at the point, or is `centred` on it."""

    x: float
    y: float
    text: str
    ink: int
    centred: bool = False


@dataclass(frozen=True)
class Image:
    """A raster that fills `x_range` by `y_range`.

    `values` is indexed (x, y). It runs from 0 to 1 along the palette, and is NaN where nothing is known.
    """

    values: Floats
    x_range: tuple[float, float]
    y_range: tuple[float, float]
    palette: tuple[int, ...] = SPECTRUM
    signed: bool = False  # 0.5 is zero amplitude: without colour, only the positive part is shaded
    blank: Mask | None = None  # where nothing is drawn, not even the sign for unknown
    pooled: bool = False  # values that share a pixel are averaged, or most of a sparse image would be missed
    smooth: bool = False  # values are interpolated between the middles of their cells
    faded: Floats | None = None  # how far each colour goes toward grey, from 0 to 1


Layer = Curve | Wiggles | Points | Whiskers | Rule | Band | Label | Image


@dataclass(frozen=True)
class Ground:
    """What a section's other styles need: its colour scale, the surface's elevation, and each cell's sd."""

    scale: Axis
    surface: float | None = None
    sd: Floats | None = None
    tx_on_right: bool = False  # the sources lie at a greater x than the receivers


@dataclass(frozen=True)
class Figure:
    """One plot: its title, axes and layers. With `true_aspect`, a unit is as long in x as in y."""

    title: str
    x: Axis
    y: Axis
    layers: Sequence[Layer] = field(default_factory=list)  # the last is on top
    true_aspect: bool = False
    colour_bar: Axis | None = None
    key: Sequence[tuple[str, int]] = ()  # the legend: words in the top frame, with their inks
    margin: int = 0  # the least width of the y tick labels, to line figures up
    ground: Ground | None = None  # given for a section through a model
    widening: Literal["none", "narrow", "fill"] = "none"  # when a terminal may draw it wider than true aspect

    @property
    def pictorial(self) -> bool:
        """Whether the figure gains from real pixels: if it has an image or wiggles, or is a drawing to scale."""
        return self.true_aspect or any(isinstance(layer, Image | Wiggles) for layer in self.layers)

    @property
    def palette(self) -> tuple[int, ...]:
        """The palette of the first image, which the colour bar shows."""
        return next((layer.palette for layer in self.layers if isinstance(layer, Image)), SPECTRUM)


def recoloured(figure: Figure, old: Axis, limits: tuple[float, float]) -> Figure:
    """A copy of the figure whose colour scale runs between new `limits`.

    `old` is the present scale of its images, which is needed as a figure may leave its colour bar to a neighbour.
    """
    if figure.palette == DIVERGING:  # zero keeps its colour
        limits = -max(map(abs, limits)), max(map(abs, limits))
    new = Axis(*limits, old.label)
    layers = [
        replace(layer, values=new.share(old.start + layer.values * (old.end - old.start)))
        if isinstance(layer, Image)
        else layer
        for layer in figure.layers
    ]
    ground = figure.ground and replace(figure.ground, scale=new)
    return replace(figure, layers=layers, colour_bar=figure.colour_bar and new, ground=ground)
