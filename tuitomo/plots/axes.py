"""The area inside a terminal figure's frame, and where its ticks go."""

import math
from dataclasses import dataclass

import numpy as np

from tuitomo.plots.figure import Axis
from tuitomo.survey.arrays import Floats

Ticks = tuple[tuple[int, str], ...]  # cells from the left or the bottom, and labels


@dataclass(frozen=True)
class Area:
    """The terminal cells inside a figure's frame, and the axes that they span. `left` and `top` are on the canvas."""

    left: int
    top: int
    width: int
    height: int
    x: Axis
    y: Axis

    def columns(self, x: Floats | float) -> Floats:
        """Convert x values to fractional cells from the area's left edge."""
        return self.x.share(x) * self.width

    def rows(self, y: Floats | float) -> Floats:
        """Convert y values to fractional cells from the area's top edge."""
        return (1 - self.y.share(y)) * self.height

    def point_at(self, column: int, row: int) -> tuple[float, float] | None:
        """The x and y at the middle of one of the canvas's cells, or None if that is outside the area."""
        across = (column - self.left + 0.5) / self.width
        up = 1 - (row - self.top + 0.5) / self.height
        if not (0 < across < 1 and 0 < up < 1):
            return None
        return self.x.start + across * (self.x.end - self.x.start), self.y.start + up * (self.y.end - self.y.start)


def round_ticks(axis: Axis, most: float) -> tuple[tuple[float, str], ...]:
    """Up to about `most` ticks, as values and labels, at multiples of 1, 2 or 5 times a power of ten."""
    if (surface := axis.surface) is not None:
        depths = round_ticks(Axis(surface - axis.start, surface - axis.end), most)
        return tuple((surface - depth, label) for depth, label in depths)
    low, high = sorted((axis.start, axis.end))
    rough = (high - low) / max(most, 1.5)
    decade = 10.0 ** math.floor(math.log10(rough))
    step = next(factor * decade for factor in (1, 2, 5, 10) if factor * decade >= rough * 0.999)
    decimals = max(-math.floor(math.log10(step) + 1e-9), 0)
    values = np.arange(math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9) + 1) * step
    if len(values) < 2 <= most < 5:  # one tick gives no scale
        return round_ticks(axis, most * 1.3)
    return tuple((value, f"{value + 0:.{decimals}f}") for value in values.tolist())


def ticks_among(labels: Floats, most: int = 6) -> tuple[tuple[float, str], ...]:
    """Ticks for items, such as stations, that take one unit of an axis each.

    If the items' `labels` rise, ticks are at round values between them. Otherwise up to four items are labelled.
    """
    if len(labels) < 3 or (np.diff(labels) < 0).any() or labels[0] == labels[-1]:
        return tuple((n + 0.5, f"{labels[n]:.4g}") for n in range(0, len(labels), -(-len(labels) // 4)))
    ticks = round_ticks(Axis(float(labels[0]), float(labels[-1])), most)
    return tuple((float(np.interp(value, labels, np.arange(len(labels)))) + 0.5, label) for value, label in ticks)


def place_ticks(axis: Axis, cells: int, spacing: float, vertical: bool = True) -> Ticks:
    """Assign an axis's ticks to its `cells`, counted from the left or bottom; round ones are about `spacing` apart.

    A tick goes in the cell in which a point of its value is drawn, so rows are rounded from the top.
    """
    placed = {}
    for value, label in round_ticks(axis, cells / spacing) if axis.ticks is None else axis.ticks:
        if -1e-9 <= (share := float(axis.share(value))) <= 1 + 1e-9:
            cell = min(int((1 - share if vertical else share) * cells), cells - 1)
            placed[cells - 1 - cell if vertical else cell] = label
    return tuple(placed.items())
