"""Laying out figures in terminal cells, with their frames, titles, legends and colour bars."""

from collections.abc import Sequence

import numpy as np

from tuitomo.plots.axes import Area, place_ticks
from tuitomo.plots.canvas import Canvas
from tuitomo.plots.figure import Axis, Figure, Image, Layer
from tuitomo.plots.layers import Painter
from tuitomo.plots.look import BRIGHT, FRAME, LABEL, PLAIN, Look
from tuitomo.plots.plotting import frame_lines

NARROW_SHAPE = 0.5  # a section whose width over its height is less than this may be widened toward it
BAR_WIDTH = 11  # columns for a colour bar and its labels


def draw(figure: Figure, width: int, height: int, look: Look) -> tuple[Canvas, Area | None]:
    """Draw a figure on a new canvas. Return that and the area inside the frame, which is None if there is no room."""
    canvas = Canvas(width, height)
    rows = height - 3
    bar = BAR_WIDTH if figure.colour_bar else 0
    margin = max(_label_width(figure.y, max(rows, 1)), figure.margin, 1)
    columns = width - margin - 2 - bar
    if rows < 1 or columns < 4:
        return canvas, None
    widening = 1
    if figure.true_aspect:
        widening = _widening(figure, columns, rows, look)
        shape = _columns_per_row(figure, look) * widening
        rows, columns = min(rows, max(round(columns / shape), 1)), min(columns, max(round(rows * shape), 2))
        margin = max(_label_width(figure.y, rows), 1)
        columns = min(columns, width - margin - 2 - bar)
    left = (width - margin - columns - 2 - bar) // 2
    area = Area(left + margin + 1, 1, columns, rows, figure.x, figure.y)

    spacing = max(_label_width(figure.x, columns // 4 + 1) + 4, 9 if columns > 40 else 0)
    x_ticks = place_ticks(figure.x, columns, spacing, vertical=False)
    for row, line in enumerate(frame_lines(columns, rows, x_ticks, place_ticks(figure.y, rows, 2.5), margin)):
        canvas.write(row, left, line, FRAME)
        canvas.ink[row, : area.left - 1 if row <= rows + 1 else width] = LABEL
    _paint(canvas, area, figure.layers, look, figure.pictorial)
    _titles(canvas, figure, area, widening)
    if figure.colour_bar:
        _colour_bar(canvas, figure.colour_bar, figure.palette, area, look)
    if look.lean:
        canvas.ink[:] = PLAIN
    return canvas, area


def _paint(canvas: Canvas, area: Area, layers: Sequence[Layer], look: Look, pictorial: bool) -> None:
    if pictorial and look.has_pixels:
        from tuitomo.plots.raster import paint_pixels  # Pillow is slow to import

        paint_pixels(canvas, area, layers, look)
        return
    painter = Painter(canvas, area, look)
    for layer in layers:
        painter.paint(layer)


def _widening(figure: Figure, columns: float, rows: int, look: Look) -> int:
    """How many times wider than true a section is drawn, within this room."""
    shape = _columns_per_row(figure, look)
    fitting = int(min(columns / (rows * shape), 99) + 0.25)  # it may lose a little height for that
    wanted = {"none": 1, "narrow": round(NARROW_SHAPE * look.cell_aspect / shape), "fill": fitting}
    return max(min(wanted[figure.widening], fitting), 1)


def natural_width(figure: Figure, height: int, look: Look) -> int | None:
    """The columns that a figure needs to use this height. It is None if the figure can use any width."""
    if not figure.true_aspect or figure.widening == "fill":
        return None
    rows = max(height - 3, 1)
    columns = rows * _columns_per_row(figure, look) * _widening(figure, np.inf, rows, look)
    return int(np.ceil(columns)) + _label_width(figure.y, rows) + 3 + BAR_WIDTH * bool(figure.colour_bar)


def draw_row(figures: Sequence[Figure], width: int, height: int, look: Look) -> Canvas:
    """Draw figures side by side, in frames of one size with or without a colour bar.

    Wide sections take two rows if that makes them clearly larger.
    """
    canvas = Canvas(width, height)
    if not figures:
        return canvas
    across = len(figures)
    if across > 1 and all(figure.true_aspect for figure in figures):
        shape = _columns_per_row(figures[0], look)
        half = -(-across // 2)
        sizes = [
            min(_width_of_each(figures[:n], width) - 6, (height // k - 3) * shape) for n, k in ((across, 1), (half, 2))
        ]
        across = half if sizes[1] > 1.15 * sizes[0] else across
    rows = [figures[first : first + across] for first in range(0, len(figures), across)]
    each = min(_width_of_each(row, width) for row in rows)
    tall = height // len(rows)
    for number, row in enumerate(rows):
        left = 0
        for figure in row:
            own = max(each + BAR_WIDTH * bool(figure.colour_bar), 0)
            part = draw(figure, min(own, width - left), tall, look)[0]
            place = np.s_[number * tall : (number + 1) * tall, left : left + own]
            canvas.glyph[place] = part.glyph
            canvas.ink[place] = part.ink
            canvas.paper[place] = part.paper
            canvas.tiles += part.tiles
            left += part.width
    return canvas


def _width_of_each(figures: Sequence[Figure], width: int) -> int:
    """The columns left for each figure in a row, once the colour bars have theirs."""
    return (width - BAR_WIDTH * sum(bool(figure.colour_bar) for figure in figures)) // len(figures)


def _columns_per_row(figure: Figure, look: Look) -> float:
    """The figure's width in columns for each row of its height, at true aspect."""
    return abs((figure.x.end - figure.x.start) / (figure.y.end - figure.y.start)) * look.cell_aspect


def _label_width(axis: Axis, cells: int) -> int:
    return max((len(label) for _, label in place_ticks(axis, cells, 2.5)), default=0)


def _titles(canvas: Canvas, figure: Figure, area: Area, widening: int) -> None:
    """Write the title, legend and x label into the frame itself, as rows are scarce."""
    right = area.left + area.width
    choices = " · ".join(filter(None, (figure.title, figure.y.label))), figure.title, figure.title.partition(", ")[0]
    title = next((words for words in choices if len(words) < canvas.width), choices[-1])
    start = area.left if len(title) + 2 <= area.width else area.left + (area.width - len(title)) // 2 - 1
    start = max(min(start, canvas.width - len(title) - 1), 0)
    canvas.write(0, start, f" {title} " if title else "", LABEL)
    canvas.write(0, start + 1, figure.title[: len(title)], BRIGHT)
    fits = sum(len(word) + 2 for word, _ in figure.key) < right - start - len(title) - 2
    if not fits and len(figure.key) > 2 and not figure.pictorial and area.height > 2 * len(figure.key):
        for row, (word, ink) in enumerate(figure.key, area.top):
            column = max(right - max(len(other) for other, _ in figure.key) - 1, area.left)
            canvas.paper[row, column:right] = PLAIN
            canvas.write(row, column, f" {word}".ljust(right - column), ink)
    else:
        for word, ink in reversed(figure.key):
            right -= len(word) + 2
            if right > start + len(title) + 2:
                canvas.write(0, right, f" {word} ", ink)
    if label := figure.x.label + (f", ×{widening}" if widening > 1 else ""):
        edge = area.left + area.width
        inside = area.width > 3 * len(label) or edge + len(label) + 2 > canvas.width
        canvas.write(area.height + 1, max(edge - len(label) - 2, 0) if inside else edge + 1, f" {label} ", LABEL)


def _colour_bar(canvas: Canvas, scale: Axis, palette: tuple[int, ...], beside: Area, look: Look) -> None:
    rows = min(max(beside.height - 1, 4), canvas.height - 3, 16)
    area = Area(beside.left + beside.width + 2, 2, 2, rows, Axis(0, 1), scale)
    _paint(canvas, area, [Image(np.linspace(0, 1, 256)[None], (0, 1), (scale.start, scale.end), palette)], look, True)
    canvas.write(1, area.left, scale.label, LABEL)
    ticks = next((found for gap in (2, 1) if len(found := place_ticks(scale, rows, gap)) > 1), None)
    for cell, label in ticks or place_ticks(scale, rows, 2):
        canvas.write(area.top + rows - 1 - cell, area.left + 3, label, LABEL)
