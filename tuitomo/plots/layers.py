"""Drawing a figure's layers in characters: curves as Braille dots, and images as half blocks or shades.

plotext draws each layer of data, and the drawing is kept. Cursors, rules and labels are laid over it. A fan of wiggles
is the one exception: with plotext, an enlarged one would take longer than a key may (docs/benchmarks.md).
"""

import numpy as np

from tuitomo.plots.axes import Area
from tuitomo.plots.canvas import Canvas
from tuitomo.plots.colours import coloured
from tuitomo.plots.figure import Band, Curve, Image, Label, Layer, Points, Rule, Whiskers, Wiggles
from tuitomo.plots.look import ASCII_SHADES, FAINT, PLAIN, SHADES, Look
from tuitomo.plots.plotting import plot
from tuitomo.plots.sampling import LayerCache, clipped_lines, sample, steps
from tuitomo.survey.arrays import Floats, Ints

BLANK = ord(" ")
BRAILLE = 0x2800  # the code point of the Braille character with no dots
DOTS = np.array([[1, 8], [2, 16], [4, 32], [64, 128]], "<u4")  # the bit of each dot, by row and column
UNKNOWN = "/"  # marks the parts of an image that have no value

_DRAWN = LayerCache[Canvas](96)


class Painter:
    """Draws layers into one area of a canvas, with the characters and colours that `look` allows."""

    def __init__(self, canvas: Canvas, area: Area, look: Look) -> None:
        self._canvas = canvas
        self._area = area
        self._look = look
        self._size = area.width, area.height
        inside = slice(area.top, area.top + area.height), slice(area.left, area.left + area.width)
        self._glyph = canvas.glyph[inside]
        self._ink = canvas.ink[inside]
        self._paper = canvas.paper[inside]

    def paint(self, layer: Layer) -> None:
        """Draw one layer over what is already there."""
        area = self._area
        match layer:
            case Rule():
                self._rule(layer)
            case Band():
                start, stop = np.clip(area.columns(np.array([layer.start, layer.end])), 0, area.width)
                self._paper[:, int(start) : int(np.ceil(stop))] = layer.paper if self._look.paints else PLAIN
            case Label():
                self._label(layer)
            case Points(fine=True):
                self.paint(Curve(np.column_stack([layer.x, layer.x]), layer.y[:, None], layer.ink))
            case Points() | Whiskers() if len(layer.x) <= 1:  # a cursor, or a pick
                cells = self._cells(layer)
                self._glyph[cells] = ord(_glyph_of(layer))
                self._ink[cells] = layer.ink
            case _:
                self._lay(_DRAWN.get(layer, (self._size, area.x, area.y, self._look), lambda: self._drawn(layer)))

    def _drawn(self, layer: Image | Curve | Wiggles | Points | Whiskers) -> Canvas:
        match layer:
            case Image():
                return self._image(layer)
            case Curve():
                return self._in_glyphs(self._curve(layer))
            case Wiggles():
                return self._in_glyphs(self._wiggles(layer))
        cells = Canvas(*self._size)
        cells.glyph[self._cells(layer)] = ord(_glyph_of(layer))
        cells.ink[:] = layer.ink
        return _plotted(cells)

    def _lay(self, drawn: Canvas) -> None:
        """Lay a drawing over the area. What is beneath keeps its paper, and dots of one colour add up."""
        marked = (drawn.glyph != BLANK) | (drawn.paper != PLAIN)
        dotted = (self._glyph & 0xFF00 == BRAILLE) & (drawn.glyph & 0xFF00 == BRAILLE) & (self._ink == drawn.ink)
        self._glyph[marked] = (drawn.glyph | self._glyph * dotted)[marked]
        self._ink[marked] = drawn.ink[marked]
        self._paper[drawn.paper != PLAIN] = drawn.paper[drawn.paper != PLAIN]

    def _cells(self, layer: Points | Whiskers) -> tuple[Ints, Ints]:
        """The rows and columns of the cells that these markers or error bars take."""
        area = self._area
        rows = area.rows(layer.y)
        columns = area.columns(layer.x)
        if isinstance(layer, Whiskers):
            middles = np.arange(area.width) + 0.5
            ends = area.columns(np.array([layer.x - layer.half, layer.x + layer.half]))
            bar, cell = np.nonzero((middles >= ends[0][:, None]) & (middles <= ends[1][:, None]))
            rows = rows[bar]
            columns = cell + 0.5
        inside = (rows >= 0) & (rows <= area.height) & (columns >= 0) & (columns <= area.width)
        return (
            np.minimum(rows[inside].astype(int), area.height - 1),
            np.minimum(columns[inside].astype(int), area.width - 1),
        )

    def _label(self, label: Label) -> None:
        area = self._area
        text = label.text[: area.width]
        row = int(np.clip(area.rows(label.y), 0, area.height - 1))
        column = int(np.clip(area.columns(label.x) - label.centred * (len(text) - 1) / 2, 0, area.width - len(text)))
        self._canvas.write(area.top + row, area.left + column, text, label.ink)
        self._paper[row, column : column + len(text)] = PLAIN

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

    def _curve(self, curve: Curve) -> Canvas:
        area = self._area
        dots, joined = clipped_lines(area.columns(curve.x) * 2, area.rows(curve.y) * 4, 2 * area.width, 4 * area.height)
        drawn = Canvas(*self._size)
        if not len(dots):
            return drawn
        # plotext's time grows with the cells, so it draws only the box that the curve takes.
        corner = dots.min(axis=0) // (2, 4)
        width, height = (dots.max(axis=0) // (2, 4) - corner + 1).tolist()
        columns, rows = ((dots + 0.5) / (2, 4) - corner).T
        part = plot((width, height), columns, rows, [("braille", curve.ink, PLAIN)] * len(dots), joined)
        drawn.glyph[corner[1] :, corner[0] :][:height, :width] = part.glyph
        drawn.ink[:] = curve.ink
        return drawn

    def _wiggles(self, wiggles: Wiggles) -> Canvas:
        """In each column of dots, light those between a trace's heights at the column's two edges."""
        area = self._area
        drawn = Canvas(*self._size)
        if not wiggles.swings.size:
            return drawn
        edges = np.arange(2 * area.width + 1) / 2
        heights = 4 * area.rows(wiggles.places[:, None] + wiggles.swings)
        at_edges: Floats = np.array([np.interp(edges, area.columns(wiggles.x), row, np.nan, np.nan) for row in heights])
        low, high = np.floor(np.sort([at_edges[:, :-1], at_edges[:, 1:]], axis=0))
        rows = np.arange(4 * area.height)[:, None, None]
        dots = ((low <= rows) & (rows <= high)).any(axis=1).reshape(area.height, 4, area.width, 2)
        bits = (dots * DOTS[:, None, :]).sum(axis=(1, 3), dtype="<u4")
        drawn.glyph[bits > 0] = BRAILLE | bits[bits > 0]
        drawn.ink[:] = wiggles.ink
        return drawn

    def _in_glyphs(self, drawn: Canvas) -> Canvas:
        """The drawing, with an ASCII stroke in place of each Braille character if the look has no others."""
        if self._look.plain_glyphs:
            hit = drawn.glyph & 0xFF00 == BRAILLE
            levels = drawn.glyph[hit][:, None] & DOTS.sum(axis=1, dtype="<u4") > 0
            mean = levels @ np.arange(4) / np.maximum(levels.sum(axis=1), 1)
            shape = np.where(levels.sum(axis=1) > 2, 4, np.round(mean).astype(int))
            drawn.glyph[hit] = np.array([ord(glyph) for glyph in "'-._|"])[shape]
        return drawn

    def _image(self, image: Image) -> Canvas:
        area = self._area
        paints = self._look.paints
        sampled = sample(image, area.x, area.y, area.width, area.height * (1 + paints))
        known = np.isfinite(sampled.values)
        cells = Canvas(*self._size)
        if paints:
            colours = np.where(known, coloured(sampled, image.palette, pixels=False), PLAIN)
            upper = colours[::2]
            lower = colours[1::2]
            cells.glyph[:] = np.where(upper == lower, BLANK, np.where(upper == PLAIN, ord("▄"), ord("▀")))
            cells.ink[:] = np.where(upper == PLAIN, lower, upper)
            cells.paper[:] = np.where(upper == PLAIN, PLAIN, lower)
            unknown = sampled.inside[::2] & ~known[::2] & ~known[1::2]
        else:
            shades = ASCII_SHADES if self._look.plain_glyphs else SHADES
            shades, values = (shades, 2 * sampled.values - 1) if image.signed else (shades[1:], sampled.values)
            cells.glyph[known] = np.array([ord(shade) for shade in shades])[steps(values, len(shades))][known]
            unknown = sampled.inside & ~known
        cells.glyph[unknown] = ord(UNKNOWN)
        cells.ink[unknown] = FAINT
        return _plotted(cells)


def _glyph_of(layer: Points | Whiskers) -> str:
    return layer.glyph if isinstance(layer, Points) else "─"


def _plotted(cells: Canvas) -> Canvas:
    """Have plotext draw a point for each of these cells that is not empty, with its glyph and colours as the marker."""
    marked = (cells.glyph != BLANK) | (cells.paper != PLAIN)
    rows, columns = marked.nonzero()
    if not len(rows):
        return cells
    glyphs = map(chr, cells.glyph[marked].tolist())
    markers = list(zip(glyphs, cells.ink[marked].tolist(), cells.paper[marked].tolist(), strict=True))
    return plot((cells.width, cells.height), columns + 0.5, rows + 0.5, markers)
