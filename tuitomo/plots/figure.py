"""A figure described in its own units, with no word of how it is drawn."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from tuitomo.plots.look import DIVERGING, SPECTRUM
from tuitomo.survey.arrays import Floats, Mask


@dataclass(frozen=True)
class Axis:
    """From the left or bottom edge to the right or top one. `start` may exceed `end`, as for depth."""

    start: float
    end: float
    label: str = ""
    ticks: tuple[tuple[float, str], ...] | None = None  # None for round ones

    @classmethod
    def around(cls, values: Floats, label: str = "", margin: float = 0.04) -> "Axis":
        known = values[np.isfinite(values)]
        low, high = (float(known.min()), float(known.max())) if known.size else (0.0, 1.0)
        pad = (high - low) * margin if high - low > 1e-9 * abs(high) else max(abs(high) * 0.05, 1e-9) if high else 1.0
        return cls(low - pad, high + pad, label)

    def share(self, values: Floats | float) -> Floats:
        return (np.asarray(values, dtype=float) - self.start) / (self.end - self.start)


@dataclass(frozen=True)
class Curve:
    """A line through the points, broken at each NaN. Rows of 2D arrays are separate lines."""

    x: Floats
    y: Floats
    ink: int


@dataclass(frozen=True)
class Points:
    x: Floats
    y: Floats
    glyph: str
    ink: int


@dataclass(frozen=True)
class Whiskers:
    """Level bars from `x - half` to `x + half`."""

    x: Floats
    half: Floats
    y: Floats
    ink: int


@dataclass(frozen=True)
class Rule:
    """An upright line across the figure, behind any curve, with a glyph on the frame at each end."""

    x: float
    glyph: str
    ink: int
    ends: str = ""


@dataclass(frozen=True)
class Band:
    start: float
    end: float
    paper: int


@dataclass(frozen=True)
class Label:
    """Text that starts at the point."""

    x: float
    y: float
    text: str
    ink: int


@dataclass(frozen=True)
class Image:
    """`values` is (x, y), from 0 to 1 along the palette, and NaN where nothing is known."""

    values: Floats
    x_range: tuple[float, float]
    y_range: tuple[float, float]
    palette: tuple[int, ...] = SPECTRUM
    signed: bool = False  # 0.5 is rest: without colour, only the swing above it is shaded
    blank: Mask | None = None  # where nothing is drawn, not even the sign for unknown
    pooled: bool = False  # values that share a pixel are averaged, or most of a sparse image would be missed


Layer = Curve | Points | Whiskers | Rule | Band | Label | Image


@dataclass(frozen=True)
class Figure:
    title: str
    x: Axis
    y: Axis
    layers: Sequence[Layer] = field(default_factory=list)  # the last is on top
    true_aspect: bool = False
    colour_bar: Axis | None = None
    key: Sequence[tuple[str, int]] = ()  # words in the top frame, with their inks
    margin: int = 0  # the least width of the y tick labels, to line figures up

    @property
    def palette(self) -> tuple[int, ...]:
        """That of the colour bar."""
        return next((layer.palette for layer in self.layers if isinstance(layer, Image)), SPECTRUM)


def recoloured(figure: Figure, old: Axis, limits: tuple[float, float]) -> Figure:
    """`old` is the scale of its images, even where it leaves the colour bar to a neighbour."""
    if figure.palette == DIVERGING:  # zero keeps its colour
        limits = -max(map(abs, limits)), max(map(abs, limits))
    new = Axis(*limits, old.label)
    layers = [
        replace(layer, values=new.share(old.start + layer.values * (old.end - old.start)))
        if isinstance(layer, Image)
        else layer
        for layer in figure.layers
    ]
    return replace(figure, layers=layers, colour_bar=figure.colour_bar and new)
