"""Drawing a figure's layers in real pixels, for a terminal that can show them. Text stays in characters."""

from collections.abc import Sequence

import numpy as np
from PIL import Image as Pictures
from PIL import ImageDraw

from tuitomo.plots.axes import Area
from tuitomo.plots.canvas import Canvas
from tuitomo.plots.colours import coloured, packed, rgb
from tuitomo.plots.figure import Band, Curve, Image, Label, Layer, Points, Rule, Whiskers, Wiggles
from tuitomo.plots.layers import Painter
from tuitomo.plots.look import FAINT, LABEL, PAPER, PLAIN, Look
from tuitomo.plots.sampling import LayerCache, clipped_lines, sample
from tuitomo.plots.tiles import tiles_of
from tuitomo.survey.arrays import Floats

HATCH_PIXELS = 10  # between the lines that mark where an image has no value
# The outline of each marker, in units of its radius. Any other glyph is written as a character.
_CIRCLE = [(np.cos(angle), np.sin(angle)) for angle in np.radians(np.arange(0, 360, 30))]
SHAPES: dict[str, list[tuple[float, float]]] = {
    "●": _CIRCLE,
    "○": _CIRCLE,
    "│": [(0, -2), (0, 2)],
    "·": [(0.6 * x, 0.6 * y) for x, y in _CIRCLE],
    "◆": [(1.3, 0), (0, 1.3), (-1.3, 0), (0, -1.3)],
    "▶": [(0, -1.6), (2.6, 0), (0, 1.6)],
    "◀": [(0, -1.6), (-2.6, 0), (0, 1.6)],
    "▽": [(-1.6, -2.6), (1.6, -2.6), (0, 0)],
    "×": [(-1, -1), (1, 1), (0, 0), (1, -1), (-1, 1), (0, 0)],
    "X": [(-1.6, -1.6), (1.6, 1.6), (0, 0), (1.6, -1.6), (-1.6, 1.6), (0, 0)],
}
OUTLINED = "○▽×X│"

_DRAWN = LayerCache[Pictures.Image](12)


def paint_pixels(canvas: Canvas, area: Area, layers: Sequence[Layer], look: Look) -> None:
    """Fill an area of the canvas with the tiles of a picture of these layers, and write any text over that."""
    assert look.pixels
    raster = _Raster(area, look.pixels)
    drawn = [layer for layer in layers if not _is_text(layer)]
    if drawn:  # the first layer holds the data, and seldom changes
        setting = area.width, area.height, area.x, area.y, look.pixels
        raster.picture = _DRAWN.get(drawn[0], setting, lambda: raster.paint(drawn[0])).copy()
    for layer in drawn[1:]:
        raster.paint(layer)

    tiles = tiles_of(np.asarray(raster.picture), look.pixels)
    canvas.tiles += tiles
    cells = canvas.glyph[area.top : area.top + area.height, area.left : area.left + area.width]
    cells[:] = np.reshape([ord(tile.glyph) for tile in tiles], cells.shape)
    for layer in filter(_is_text, layers):
        Painter(canvas, area, look).paint(layer)


def _is_text(layer: Layer) -> bool:
    return isinstance(layer, Label) or (isinstance(layer, Points) and layer.glyph not in SHAPES)


def colour_of(ink: int) -> int:
    """One of xterm's colours as 0xRRGGBB."""
    return int(packed(rgb(LABEL if ink == PLAIN else ink)))


class _Raster:
    """The picture of one area, whose cells have this width and height in pixels."""

    def __init__(self, area: Area, cell: tuple[int, int]) -> None:
        self._area = area
        self._cell = cell
        self._size = area.width * cell[0], area.height * cell[1]
        self._thickness = max(round(cell[1] / 24), 1)
        self.picture = Pictures.new("I", self._size, colour_of(PAPER))

    def _x(self, x: Floats | float) -> Floats:
        return self._area.columns(x) * self._cell[0]

    def _y(self, y: Floats | float) -> Floats:
        return self._area.rows(y) * self._cell[1]

    def paint(self, layer: Layer) -> Pictures.Image:
        """Draw one layer over what is already there, and return the picture."""
        area = self._area
        match layer:
            case Image():
                self._image(layer)
            case Wiggles():
                self._wiggles(layer)
            case Curve():
                self._lines(layer.x, layer.y, layer.ink)
            case Whiskers():
                self._lines(layer.x[:, None] + np.outer(layer.half, (-1, 1)), layer.y[:, None], layer.ink)
            case Rule():
                self._lines(np.full(2, layer.x), np.array([area.y.start, area.y.end]), layer.ink)
            case Band():
                left, right = np.sort(np.clip(self._x(np.array([layer.start, layer.end])), 0, self._size[0]))
                ImageDraw.Draw(self.picture).rectangle((left, 0, right, self._size[1]), colour_of(layer.paper))
            case Points():
                self._markers(layer)
        return self.picture

    def _lines(self, x: Floats, y: Floats, ink: int) -> None:
        pen = ImageDraw.Draw(self.picture)
        colour = colour_of(ink)
        points, joined = clipped_lines(self._x(x), self._y(y), *self._size)
        for line in np.split(points, np.flatnonzero(~joined))[1:]:
            if len(line) > 1:
                pen.line(line.ravel().tolist(), colour, self._thickness)
            else:
                pen.rectangle((*line[0], *(line[0] + self._thickness)), colour)

    def _markers(self, points: Points) -> None:
        pen = ImageDraw.Draw(self.picture)
        colour = colour_of(points.ink)
        outline = np.multiply(SHAPES[points.glyph], self._cell[1] / 7)
        places = np.column_stack([self._x(points.x), self._y(points.y)])
        for place in np.unique(places[((places >= 0) & (places <= self._size)).all(axis=1)].round(), axis=0):
            corners = (place + outline).round().ravel().tolist()
            if points.glyph in OUTLINED:
                pen.line(corners + corners[:2], colour, self._thickness + (points.glyph in "X│"))
            else:
                pen.polygon(corners, colour)

    def _image(self, image: Image) -> None:
        width, height = self._size
        sampled = sample(image, self._area.x, self._area.y, width, height)
        hatched = sampled.inside & ((np.arange(height)[:, None] + np.arange(width)) % HATCH_PIXELS == 0)
        unknown = np.where(hatched, colour_of(FAINT), np.asarray(self.picture))
        colours = np.where(np.isfinite(sampled.values), coloured(sampled, image.palette, pixels=True), unknown)
        self.picture = Pictures.fromarray(colours.astype(np.int32)).copy()

    def _wiggles(self, wiggles: Wiggles) -> None:
        """Draw each trace as a line, with its lobes on one side filled, as a seismic section has them."""
        pen = ImageDraw.Draw(self.picture)
        colour = colour_of(wiggles.ink)
        x = np.clip(self._x(wiggles.x), -self._size[0], 2 * self._size[0])
        for place, swing in zip(wiggles.places, np.nan_to_num(wiggles.swings), strict=True) if len(x) > 1 else ():
            line = np.column_stack([x, self._y(place + swing)])
            base = float(self._y(place))
            corners = line.ravel().tolist()
            edges = np.flatnonzero(np.diff(line[:, 1] < base - 0.5, prepend=False, append=False))
            for start, stop in (2 * edges).reshape(-1, 2).tolist():
                pen.polygon([corners[start], base, *corners[start:stop], corners[stop - 2], base], colour)
            pen.line(corners, colour, self._thickness)
