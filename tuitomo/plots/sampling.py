"""Bringing layers to the resolution of a drawing: images to its pixels, and lines to its edges and its dots."""

from collections import OrderedDict
from collections.abc import Callable, Hashable
from dataclasses import replace
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from tuitomo.plots.figure import Axis, Image, Layer
from tuitomo.survey.arrays import Floats, Ints, Mask

Drawn = TypeVar("Drawn")


class Sampled(NamedTuple):
    """An image's values at each pixel, as (rows, columns) from the top left. They are NaN where it is not known."""

    values: Floats
    inside: Mask  # the pixels that the image covers
    faded: Floats | None


def sample(image: Image, x: Axis, y: Axis, width: int, height: int) -> Sampled:
    """Sample an image at the middles of `width` by `height` pixels that span these axes."""
    image = _pooled(image, width, height) if image.pooled else image
    across = _places(x.start, x.end, width, image.x_range, image.values.shape[0])
    down = _places(y.end, y.start, height, image.y_range, image.values.shape[1])
    columns, rows = (np.nan_to_num(places).astype(int) for places in (across, down))

    def nearest(values: Floats | Mask) -> Floats:
        return values.T[rows][:, columns]

    def at_pixels(values: Floats) -> Floats:
        if not image.smooth:
            return nearest(values)
        known = np.isfinite(values)
        sums, weights = (_bilinear(part, across, down) for part in (np.where(known, values, 0), known * 1.0))
        return np.where(nearest(known), sums / np.maximum(weights, 1e-9), np.nan)

    inside = np.isfinite(down)[:, None] & np.isfinite(across)
    if image.blank is not None:
        inside &= nearest(image.blank) == 0
    faded = None if image.faded is None else at_pixels(image.faded)
    return Sampled(np.where(inside, at_pixels(image.values), np.nan), inside, faded)


def _places(start: float, end: float, pixels: int, extent: tuple[float, float], count: int) -> Floats:
    """For each pixel from `start` to `end`, its middle in units of the `count` cells; NaN outside their extent."""
    share = (start + (np.arange(pixels) + 0.5) / pixels * (end - start) - extent[0]) / (extent[1] - extent[0])
    share += 1e-9  # or rounding would decide which cell a pixel gets whose middle is on their common edge
    return np.where((share >= 0) & (share < 1), share * count, np.nan)


def _bilinear(values: Floats, across: Floats, down: Floats) -> Floats:
    """Interpolate (x, y) values between their cells' middles, to (rows, columns)."""
    for places in (across, down):
        at = np.clip(np.nan_to_num(places) - 0.5, 0, len(values) - 1)
        before = at.astype(int)
        share = (at - before)[:, None]
        values = (values[before] * (1 - share) + values[np.minimum(before + 1, len(values) - 1)] * share).T
    return values.T


def _pooled(image: Image, width: int, height: int) -> Image:
    """Average an image down to at most `width` by `height` values, ignoring NaNs."""
    sums = np.array([np.nan_to_num(image.values), np.isfinite(image.values), np.ones(image.values.shape)])
    sums[2] = sums[2] if image.blank is None else ~image.blank
    for axis, pixels in ((1, width), (2, height)):
        if (count := sums.shape[axis]) > pixels:
            sums = np.add.reduceat(sums, np.arange(pixels) * count // pixels, axis)
    return replace(image, values=sums[0] / np.where(sums[1] > 0, sums[1], np.nan), blank=sums[2] == 0)


def steps(values: Floats, count: int) -> Ints:
    """Quantise values from 0 to 1 as indices into `count` colours or shades."""
    return np.clip(np.nan_to_num(values) * count, 0, count - 1).astype(int)


def clipped_lines(columns: Floats, rows: Floats, width: int, height: int) -> tuple[Ints, Mask]:
    """Cut lines to an area of `width` by `height` dots, and round them to those. The arguments are as for `Curve`.

    Returns the (n, 2) column and row of each point, and whether a line leads to it from the one before. A piece that
    would draw nothing new is left out.
    """
    points = np.stack(np.broadcast_arrays(columns, rows))
    start = points[..., :-1].reshape(2, -1)
    step = np.diff(points).reshape(2, -1)
    finite = np.isfinite(start + step).all(axis=0)
    start = start[:, finite]
    step = np.where(np.abs(step[:, finite]) < 1e-9, 1e-9, step[:, finite])

    size = np.array([[width], [height]])
    crossings = np.sort([(-1e-6 - start) / step, (size + 1e-6 - start) / step], axis=0)
    enter = np.maximum(crossings[0].max(axis=0), 0)
    leave = np.minimum(crossings[1].min(axis=0), 1)
    first, last = (np.clip(start + step * at, 0, size - 1).astype(int)[:, leave >= enter] for at in (enter, leave))

    codes = np.ravel_multi_index((*first, *last), (width, height) * 2)
    new = np.sort(np.unique(codes, return_index=True)[1])
    first = first.T[new]
    last = last.T[new]
    # A piece needs its first point only where it does not go on from the piece before.
    breaks = np.append(True, (first[1:] != last[:-1]).any(axis=1))[: len(new)]
    kept = np.column_stack([breaks, (first != last).any(axis=1)]).ravel()
    return np.stack([first, last], axis=1).reshape(-1, 2)[kept], np.tile([False, True], len(new))[kept]


class LayerCache(Generic[Drawn]):
    """The latest drawings of layers, found again by their content, so that a cursor's move redraws no data."""

    def __init__(self, size: int) -> None:
        self._size = size
        self._drawn = OrderedDict[Hashable, Drawn]()

    def get(self, layer: Layer, setting: Hashable, draw: Callable[[], Drawn]) -> Drawn:
        """Return the drawing of this layer in this `setting`, and call `draw` only if there is none."""
        content = (
            (value.shape, hash(value.tobytes())) if isinstance(value, np.ndarray) else value
            for value in vars(layer).values()
        )
        key = setting, *content
        drawn = self._drawn.pop(key, None)
        self._drawn[key] = drawn = draw() if drawn is None else drawn
        if len(self._drawn) > self._size:
            self._drawn.popitem(last=False)
        return drawn
