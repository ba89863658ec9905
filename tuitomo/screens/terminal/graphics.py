"""Sending tiles of pixels to the terminal, as sixel or kitty images of the rectangles that have changed."""

import base64
import io
from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from tuitomo.plots.colours import packed, rgb, unpacked
from tuitomo.plots.look import PAPER
from tuitomo.plots.tiles import is_tile, picture_of
from tuitomo.screens.terminal.questions import Abilities
from tuitomo.screens.terminal.sixel import encode_sixel
from tuitomo.survey.arrays import Ints

MAX_IMAGE_PIXELS = 1000  # along a side: xterm cuts a larger sixel image off
MIN_GAP_CELLS = (2, 6)  # changes that lie so many rows or columns apart go in separate images
KITTY_CHUNK = 4096
CLEAR = -1  # the colour of a kitty image's pixels in cells that hold text

Place = tuple[int, int]  # a cell's row and column


class Box(NamedTuple):
    """A rectangle of cells. Rows count from 1 and columns from 0, as in the shadow."""

    rows: range
    columns: range


class Graphics:
    """The images on one terminal."""

    def __init__(self, abilities: Abilities) -> None:
        self._abilities = abilities
        self._last_image = 1  # kitty: the number of the latest image; 1 was the question's
        self._filled: dict[int, set[Place]] = {}  # kitty: the cells in which each image has pixels
        self._seen: dict[int, set[Place]] = {}  # kitty: those of them that no later image hides

    def boxes(self, cells: list[Place]) -> list[Box]:
        """A few rectangles that together hold these cells."""
        return self._boxes(np.array(cells)) if cells else []

    def _boxes(self, cells: Ints) -> list[Box]:
        for axis, gap in enumerate(MIN_GAP_CELLS):
            places = np.unique(cells[:, axis])
            cuts = places[1:][np.diff(places) > gap]
            if not len(cuts) and (np.ptp(places) + 1) * self._abilities.cell[1 - axis] > MAX_IMAGE_PIXELS:
                cuts = places[[len(places) // 2]]
            if len(cuts):
                before = cells[:, axis] < cuts[0]
                return self._boxes(cells[before]) + self._boxes(cells[~before])
        return [Box(*(range(places.min(), places.max() + 1) for places in cells.T))]

    def image(self, box: Box, glyphs: list[list[str]]) -> str:
        """The escape sequences that draw these tiles in this box."""
        move = f"\x1b[{box.rows.start};{box.columns.start + 1}H"
        if self._abilities.protocol == "sixel":
            picture = picture_of(glyphs, self._abilities.cell, int(packed(rgb(PAPER))))
            return move + encode_sixel(picture, self._abilities.colours)

        self._last_image += 1
        cells = {
            (row, column)
            for row, line in zip(box.rows, glyphs, strict=True)
            for column, glyph in zip(box.columns, line, strict=True)
            if is_tile(glyph)
        }
        for seen in self._seen.values():
            seen -= cells
        self._seen[self._last_image] = set(cells)
        self._filled[self._last_image] = cells
        picture = picture_of(glyphs, self._abilities.cell, CLEAR)
        hidden = [image for image, seen in self._seen.items() if not seen]
        return move + _kitty_image(picture, self._last_image, box) + self._delete(hidden)[0]

    def uncover(self, cells: Collection[Place] | None = None) -> tuple[str, set[Place]]:
        """Clear these cells, or all, for text. Returns what to send, and the cells that lose their pixels by that.

        Text replaces sixel by itself. A kitty image would hide it, and can only be deleted whole.
        """
        over = [image for image, filled in self._filled.items() if cells is None or not filled.isdisjoint(cells)]
        return self._delete(over)

    def _delete(self, images: list[int]) -> tuple[str, set[Place]]:
        lost = set[Place]()
        for image in images:
            lost |= self._seen.pop(image)
            del self._filled[image]
        return "".join(f"\x1b_Ga=d,d=I,i={image},q=2\x1b\\" for image in images), lost


def _kitty_image(picture: Ints, number: int, box: Box) -> str:
    """The escape sequences that send a picture as a PNG, and place it in the box at the cursor."""
    from PIL import Image  # slow to import

    # A picture has under 256 colours, so a palette makes it much smaller and loses nothing.
    changes = picture.ravel()[np.append(True, np.diff(picture.ravel()) != 0)]
    colours = np.unique(np.append(changes, CLEAR))[:256]
    image = Image.fromarray(np.searchsorted(colours[:-1], picture).astype(np.uint8))
    image.putpalette(unpacked(colours).ravel().tolist())
    image.save(png := io.BytesIO(), "PNG", transparency=0)
    data = base64.b64encode(png.getvalue()).decode()
    keys = f"a=T,f=100,i={number},c={len(box.columns)},r={len(box.rows)},z={number},C=1,q=2,"
    return "".join(
        f"\x1b_G{keys * (at == 0)}m={int(at + KITTY_CHUNK < len(data))};{data[at : at + KITTY_CHUNK]}\x1b\\"
        for at in range(0, len(data), KITTY_CHUNK)
    )
