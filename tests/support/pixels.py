"""A terminal that shows sixel and kitty images, written from their specifications."""

import base64
import io
import re

import numpy as np
from PIL import Image

SEQUENCE = re.compile(
    r"\x1b\[([\d;]*)([HXCm])|\x1bP[\d;]*q([^\x1b]*)\x1b\\|\x1b_G([^;\x1b]*);?([^\x1b]*)\x1b\\|(.)", re.DOTALL
)
NOTHING = -1


def decode_sixel(data):
    """The (rows, columns, 3) colours in percent, and NOTHING where no pixel is set."""
    width, height = map(int, re.match(r'"1;1;(\d+);(\d+)', data).groups())
    picture = np.full((height + 6, width, 3), NOTHING)
    registers = {}
    row = column = 0
    for register, definition, count, glyph in re.findall(r"#(\d+)((?:;\d+){4})?|(?:!(\d+))?([$\-?-~])", data):
        if definition:
            registers[register] = [int(part) for part in definition.split(";")[2:]]
        elif register:
            colour = registers[register]
        elif glyph in "$-":
            row, column = row + 6 * (glyph == "-"), 0
        else:
            rows = [row + bit for bit in range(6) if ord(glyph) - 63 >> bit & 1]
            picture[rows, column : (column := column + int(count or 1))] = colour
            assert column <= width
    assert (picture[height:] == NOTHING).all()
    return picture[:height]


class PixelScreen:
    """`glyphs` are its text, and `pixels` what its images show, in percent."""

    def __init__(self, columns, rows, cell):
        self.cell = cell
        self.glyphs = np.full((rows, columns), " ")
        self.sixels = np.full((rows * cell[1], columns * cell[0], 3), NOTHING)
        self.images = {}
        self.row = self.column = 0

    def region(self, row, column, rows=1, columns=1):
        width, height = self.cell
        return np.s_[row * height : (row + rows) * height, column * width : (column + columns) * width]

    @property
    def pixels(self):
        shown = self.sixels.copy()
        for _, (region, picture) in sorted(self.images.items()):
            shown[region] = np.where(picture[..., 3:] > 0, np.rint(picture[..., :3] / 2.55), shown[region])
        return shown

    def feed(self, text):
        for numbers, command, sixel, keys, payload, glyph in SEQUENCE.findall(text):
            if command == "H":
                self.row, self.column = (int(number) - 1 for number in numbers.split(";"))
            elif command == "C":
                self.column += int(numbers)
            elif command == "X" or glyph:
                count = int(numbers or 1)
                self.glyphs[self.row, self.column : self.column + count] = glyph or " "
                self.sixels[self.region(self.row, self.column, 1, count)] = NOTHING
                self.column += bool(glyph)
            elif sixel:
                picture = decode_sixel(sixel)
                self.sixels[self.region(self.row, self.column, *picture.shape[:2] // np.flip(self.cell))] = picture
            elif keys:
                self._kitty(dict(pair.split("=") for pair in keys.split(",")), payload)

    def _kitty(self, keys, payload):
        if keys.get("a") == "d":
            del self.images[int(keys["i"])]
            return
        if "a" in keys:
            self._keys, self._payload = keys, ""
        self._payload += payload
        if keys["m"] == "0":
            picture = np.asarray(Image.open(io.BytesIO(base64.b64decode(self._payload))).convert("RGBA"))
            region = self.region(self.row, self.column, int(self._keys["r"]), int(self._keys["c"]))
            self.images[int(self._keys["i"])] = region, picture
