"""Pixels as characters: each cell-sized tile of a picture gets a character of Unicode's private use.

Such characters pass through Textual like any others, so dialogs cover them and only changed ones are sent. The terminal
driver then sends the pixels in their place. Equal tiles have the same character, for as long as a canvas holds them.
"""

from itertools import cycle
from weakref import WeakValueDictionary

import numpy as np

from tuitomo.survey.arrays import Ints

FIRST_TILE = "\U000f0000"
LAST_TILE = "\U000ffffd"


class Tile:
    """The pixels of one cell, as the bytes of (rows, columns) colours 0xRRGGBB, and the character for them."""

    __slots__ = ("__weakref__", "glyph", "pixels")

    def __init__(self, pixels: bytes, glyph: str) -> None:
        self.pixels = pixels
        self.glyph = glyph


_BY_PIXELS = WeakValueDictionary[bytes, Tile]()
_BY_GLYPH = WeakValueDictionary[str, Tile]()
_CODE_POINTS = cycle(range(ord(FIRST_TILE), ord(LAST_TILE) + 1))


def is_tile(glyph: str) -> bool:
    """Whether this character stands for pixels."""
    return FIRST_TILE <= glyph <= LAST_TILE


def tiles_of(picture: Ints, cell: tuple[int, int]) -> list[Tile]:
    """Cut a (rows, columns) picture into tiles of this width and height, row by row."""
    width, height = cell
    blocks = (
        np.asarray(picture, np.int32).reshape(-1, height, picture.shape[1] // width, width).swapaxes(1, 2).tobytes()
    )
    size = 4 * width * height
    return [_tile(blocks[start : start + size]) for start in range(0, len(blocks), size)]


def _tile(pixels: bytes) -> Tile:
    if (tile := _BY_PIXELS.get(pixels)) is None:
        glyph = next(glyph for glyph in map(chr, _CODE_POINTS) if glyph not in _BY_GLYPH)
        tile = _BY_PIXELS[pixels] = _BY_GLYPH[glyph] = Tile(pixels, glyph)
    return tile


def picture_of(glyphs: list[list[str]], cell: tuple[int, int], paper: int) -> Ints:
    """Put the tiles of these rows of characters together. Any other character, or a tile that is gone, is `paper`."""
    width, height = cell
    blank = np.full(width * height, paper, np.int32).tobytes()
    tiles = (_BY_GLYPH.get(glyph) for row in glyphs for glyph in row)
    data = b"".join(tile.pixels if tile and len(tile.pixels) == len(blank) else blank for tile in tiles)
    blocks = np.frombuffer(data, np.int32).reshape(len(glyphs), -1, height, width)
    return blocks.swapaxes(1, 2).reshape(len(glyphs) * height, -1)
