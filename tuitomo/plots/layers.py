"""Drawing each kind of layer into terminal cells: curves as Braille dots, and images as half blocks or shades."""

from dataclasses import replace

import numpy as np

from tuitomo.plots.axes import Area
from tuitomo.plots.canvas import Canvas
from tuitomo.plots.figure import Band, Curve, Image, Label, Layer, Points, Rule, Whiskers
from tuitomo.plots.look import ASCII_SHADES, FAINT, PLAIN, SHADES, Look
from tuitomo.survey.arrays import Floats, Ints

BRAILLE = 0x2800  # the code point of the Braille character with no dots
DOTS = np.array([[1, 8], [2, 16], [4, 32], [64, 128]], "<u4")  # the bit of each dot, by row and column
UNKNOWN = "/"  # marks the parts of an image that have no value


class Painter:
    """Draws layers into one area of a canvas, with the characters and colours that `look` allows."""

    def __init__(self, canvas: Canvas, area: Area, look: Look) -> None:
        self._canvas = canvas
        self._area = area
        self._look = look
        inside = slice(area.top, area.top + area.height), slice(area.left, area.left + area.width)
        self._glyph = canvas.glyph[inside]
        self._ink = canvas.ink[inside]
        self._paper = canvas.paper[inside]

    def paint(self, layer: Layer) -> None:
        """Draw one layer over what is already there."""
        area = self._area
        match layer:
            case Image():
                self._image(layer)
            case Curve():
                self._curve(layer)
            case Points():
                self._put(area.rows(layer.y), area.columns(layer.x), layer.glyph, layer.ink)
            case Whiskers():
                middles = np.arange(area.width) + 0.5
                ends = area.columns(np.array([layer.x - layer.half, layer.x + layer.half]))
                bar, cell = np.nonzero((middles >= ends[0][:, None]) & (middles <= ends[1][:, None]))
                self._put(area.rows(layer.y)[bar], cell + 0.5, "─", layer.ink)
            case Rule():
                self._rule(layer)
            case Band() if self._look.paints:
                start, stop = np.clip(area.columns(np.array([layer.start, layer.end])), 0, area.width)
                self._paper[:, int(start) : int(np.ceil(stop))] = layer.paper
            case Label():
                row = int(np.clip(area.rows(layer.y), 0, area.height - 1))
                column = int(np.clip(area.columns(layer.x), 0, max(area.width - len(layer.text), 0)))
                self._canvas.write(area.top + row, area.left + column, layer.text[: area.width], layer.ink)

    def _put(self, rows: Floats, columns: Floats, glyph: str, ink: int) -> None:
        inside = (rows >= 0) & (rows <= self._area.height) & (columns >= 0) & (columns <= self._area.width)
        row = np.minimum(rows[inside].astype(int), self._area.height - 1)
        column = np.minimum(columns[inside].astype(int), self._area.width - 1)
        self._glyph[row, column] = ord(glyph)
        self._ink[row, column] = ink

    def _rule(self, rule: Rule) -> None:
        area = self._area
        if not 0 <= (at := float(area.columns(rule.x))) <= area.width:
            return
        column = min(int(at), area.width - 1)
        free = (self._glyph[:, column] & 0xFF00 != BRAILLE) if rule.glyph else np.zeros(area.height, bool)
        self._glyph[free, column] = ord(rule.glyph or " ")
        self._ink[free, column] = rule.ink
        for row, glyph in zip((area.top, area.top + area.height - 1), rule.ends, strict=False):
            self._canvas.write(row, area.left + column, glyph, rule.ink)

    def _curve(self, curve: Curve) -> None:
        height, width = self._glyph.shape
        row, column = _line_dots(self._area.rows(curve.y) * 4, self._area.columns(curve.x) * 2, 4 * height, 2 * width)
        dots = np.zeros((4 * height, 2 * width), bool)
        dots[row, column] = True
        cells = dots.reshape(height, 4, width, 2)
        bits = (cells * DOTS[:, None, :]).sum(axis=(1, 3), dtype="<u4")
        hit = bits > 0
        if self._look.plain_glyphs:
            levels = np.asarray(cells.any(axis=3)).transpose(0, 2, 1)[hit]
            mean = levels @ np.arange(4) / levels.sum(axis=1)
            shape = np.where(levels.sum(axis=1) > 2, 4, np.round(mean).astype(int))
            self._glyph[hit] = np.array([ord(glyph) for glyph in "'-._|"])[shape]
        else:
            same = (self._glyph & 0xFF00 == BRAILLE) & (self._ink == curve.ink)
            self._glyph[hit] = (np.where(same, self._glyph, BRAILLE) | bits)[hit]
        self._ink[hit] = curve.ink

    def _image(self, image: Image) -> None:
        area = self._area
        paints = self._look.paints
        image = _pooled(image, area.width, area.height * (1 + paints)) if image.pooled else image
        x = _nearest(area.x.start, area.x.end, area.width, image.x_range, image.values.shape[0])
        y = _nearest(area.y.end, area.y.start, area.height * (1 + paints), image.y_range, image.values.shape[1])
        inside = (y >= 0)[:, None] & (x >= 0)
        inside &= True if image.blank is None else ~image.blank[x][:, y].T
        values = np.where(inside, image.values[x][:, y].T, np.nan)
        known = np.isfinite(values)
        if paints:
            colours = np.where(known, np.array(image.palette)[_steps(values, len(image.palette))], PLAIN)
            upper = colours[::2]
            lower = colours[1::2]
            self._glyph[:] = np.where(upper == lower, ord(" "), np.where(upper == PLAIN, ord("▄"), ord("▀")))
            self._ink[:] = np.where(upper == PLAIN, lower, upper)
            self._paper[:] = np.where(upper == PLAIN, PLAIN, lower)
            unknown = inside[::2] & ~known[::2] & ~known[1::2]
        else:
            shades = ASCII_SHADES if self._look.plain_glyphs else SHADES
            shades, values = (shades, 2 * values - 1) if image.signed else (shades[1:], values)
            self._glyph[known] = np.array([ord(shade) for shade in shades])[_steps(values, len(shades))][known]
            self._ink[known] = PLAIN
            unknown = inside & ~known
        self._glyph[unknown] = ord(UNKNOWN)
        self._ink[unknown] = FAINT


def _pooled(image: Image, width: int, height: int) -> Image:
    """Average an image down to at most `width` by `height` values, ignoring NaNs."""
    sums = np.array([np.nan_to_num(image.values), np.isfinite(image.values), np.ones(image.values.shape)])
    sums[2] = sums[2] if image.blank is None else ~image.blank
    for axis, pixels in ((1, width), (2, height)):
        if (count := sums.shape[axis]) > pixels:
            sums = np.add.reduceat(sums, np.arange(pixels) * count // pixels, axis)
    return replace(image, values=sums[0] / np.where(sums[1] > 0, sums[1], np.nan), blank=sums[2] == 0)


def _steps(values: Floats, count: int) -> Ints:
    """Quantise values from 0 to 1 as indices into `count` colours or shades."""
    return np.clip(np.nan_to_num(values) * count, 0, count - 1).astype(int)


def _nearest(start: float, end: float, pixels: int, extent: tuple[float, float], count: int) -> Ints:
    """For each pixel from `start` to `end`, the index of the value under its middle; -1 outside the extent."""
    share = (start + (np.arange(pixels) + 0.5) / pixels * (end - start) - extent[0]) / (extent[1] - extent[0])
    return np.where((share >= 0) & (share < 1), share * count, -1).astype(int)


def _line_dots(rows: Floats, columns: Floats, height: int, width: int) -> tuple[Ints, Ints]:
    """The dots on the straight pieces between neighbouring points, within the area."""
    points = np.stack(np.broadcast_arrays(rows, columns))
    start = points[..., :-1].reshape(2, -1)
    step = np.diff(points).reshape(2, -1)
    finite = np.isfinite(start + step).all(axis=0)
    start = start[:, finite]
    step = step[:, finite]
    size = np.array([[height], [width]])
    # Cut each piece to the area first, or one far-off point would need millions of dots.
    step = np.where(np.abs(step) < 1e-9, 1e-9, step)
    crossings = np.sort([-start / step, (size - start) / step], axis=0)
    enter = np.maximum(crossings[0].max(axis=0), 0)
    leave = np.minimum(crossings[1].min(axis=0), 1)
    counts = np.where(leave >= enter, np.ceil(np.abs(step).max(axis=0) * (leave - enter)) + 1, 0).astype(int)
    piece = np.repeat(np.arange(len(counts)), counts)
    along = (np.arange(len(piece)) - (np.cumsum(counts) - counts)[piece]) / np.maximum(counts[piece] - 1, 1)
    row, column = np.clip(
        start[:, piece] + step[:, piece] * (enter[piece] + along * (leave - enter)[piece]), 0, size - 1
    )
    return row.astype(int), column.astype(int)
