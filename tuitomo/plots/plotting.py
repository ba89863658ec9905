"""Every call of plotext, which draws the frames, curves, markers and images of terminal figures.

Positions here are in cells, from the top left of what is drawn. They must be finite and within it, since plotext ends
the whole process on a line to a NaN or to a far-off point.
"""

import re
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import lru_cache
from typing import Any

import numpy as np

from tuitomo.plots.axes import Ticks
from tuitomo.plots.canvas import Canvas
from tuitomo.plots.look import PLAIN
from tuitomo.survey.arrays import Floats, Mask

NO_TICKS = ((0, "~"),)  # plotext fails on a blank label, and lays out another frame for none
# plotext has no colour for "leave it as it is", so this one stands for that. No figure uses it.
UNSET = 15
COLOUR_CODE = re.compile(r"\x1b\[(?:0|([34])8;5;(\d+))m")
Marker = tuple[str, int, int]  # a glyph, or "braille" for a dot; its ink; and its paper

_LOCK = threading.Lock()  # plotext's figure is a global


@contextmanager
def _figure(width: int, height: int, extra: tuple[int, int] = (0, 0)) -> Iterator[Any]:
    """plotext's figure, cleared, with one unit for each of `width` by `height` cells, and `extra` ones for a frame."""
    import plotext  # slow to import

    with _LOCK:
        plotext.terminal.limit(False, False)
        figure = plotext.figure
        figure.clear()
        figure.plot_size(width + extra[0], height + extra[1])
        for name, cells in (("x", width), ("y", height)):
            figure.ruler(name).lim(0, cells).alignment(lim="edge").ticks([])
        yield figure


@lru_cache(maxsize=256)
def frame_lines(width: int, height: int, x_ticks: Ticks, y_ticks: Ticks, margin: int) -> tuple[str, ...]:
    """The text of a frame round `width` by `height` cells, with `margin` columns for y labels and a row for x's."""
    y_labels = [(cell, label.rjust(margin)) for cell, label in y_ticks or NO_TICKS]
    with _figure(width, height, (margin + 2, 3)) as figure:
        for name, ticks in (("x", x_ticks or NO_TICKS), ("y", y_labels)):
            figure.ruler(name).ticks([cell + 0.5 for cell, _ in ticks], [label for _, label in ticks])
        text = figure.build().string(colorless=True).replace("~", " ")
    text = text if x_ticks else text.replace("┬", "─")
    return tuple((text if y_ticks else text.replace("┤", "│")).splitlines())


def plot(
    size: tuple[int, int], columns: Floats, rows: Floats, markers: Sequence[Marker], joined: Mask | None = None
) -> Canvas:
    """Draw a marker at each point, on a canvas of this width and height. `joined` draws a line from the one before."""
    width, height = size
    with _figure(width, height) as figure:
        figure.axes(False)
        figure.canvas(UNSET)
        # With two markers to spare, plotext does not copy the list, which saves a fifth of its time.
        made = [_marker(*marker) for marker in (*markers, markers[0], markers[0])]
        signal = figure.signal(columns.tolist(), (height - rows).tolist(), marker=made)
        for index in () if joined is None else joined.nonzero()[0].tolist():
            signal.line(index)
        figure.draw(signal)
        text = figure.build().string()
    return _canvas_of(text, width, height)


@lru_cache(maxsize=4096)
def _marker(glyph: str, ink: int, paper: int) -> Any:
    import plotext

    return plotext.marker(glyph, plotext.pixel(*(UNSET if colour == PLAIN else colour for colour in (ink, paper))))


def _canvas_of(text: str, width: int, height: int) -> Canvas:
    """Read plotext's coloured text into cells."""
    glyphs = []
    colours = list[int]()
    ink = paper = UNSET
    parts = COLOUR_CODE.split(text.replace("\n", ""))
    for layer, number, run in zip([None, *parts[1::3]], [None, *parts[2::3]], parts[::3], strict=True):
        if layer == "3":
            ink = int(number or 0)
        elif layer == "4":
            paper = int(number or 0)
        else:
            ink = paper = UNSET
        glyphs.append(run)
        colours += (PLAIN if ink == UNSET else ink, PLAIN if paper == UNSET else paper) * len(run)

    canvas = Canvas(width, height)
    canvas.glyph[:] = np.frombuffer("".join(glyphs).encode("utf-32-le"), "<u4").reshape(height, width)
    canvas.ink[:], canvas.paper[:] = np.reshape(colours, (height, width, 2)).transpose(2, 0, 1)
    return canvas
