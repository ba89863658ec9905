"""What the terminal can show, the colours in use, and ASCII stand-ins for glyphs. Colours are xterm's 256."""

import os
import re
import sys
import unicodedata
from dataclasses import dataclass
from functools import cache

PLAIN = -1  # the terminal's own colour
PAPER = 233  # the app's background
FRAME = 242
FAINT = 239
LABEL = 250
BRIGHT = 231
TRACE = 153
CURSOR = 226
AUTO = 208
MANUAL = 46
DEAD = 196
MODELLED = 207
BAND = 236
CURSOR_ON_IMAGE = 201
SKY = 117
HOLE = 255
CONTOUR = 16
SIXTEEN = {AUTO: 130, MANUAL: 83, DEAD: 203}  # these round to brown, bright green and bright red

# Lightness rises steadily along both, so that they also read in grey and with any colour vision.
SPECTRUM = (17, 18, 19, 25, 31, 37, 42, 77, 113, 149, 185, 221, 227, 229)
DIVERGING = (21, 27, 69, 111, 153, 253, 217, 210, 203, 196, 160)  # lightest at no change
CHEQUER = 236, 239, SKY  # a grid's cells, and its air
GREYS = tuple(range(232, 254, 2))
SHADES = " ·░▒▓█"
ASCII_SHADES = " .:-=+*#%@"

# The values of TERM that mean 256 colours. SSH passes on TERM, but not COLORTERM.
RICH_TERMINALS = "256|direct|kitty|alacritty|foot|wezterm|ghostty|contour|iterm|mintty|ms-terminal|rio|vte|konsole"

STAND_INS = {
    "-": "─━═╌▔▁–—−",
    "|": "│┃║▏▕▎▊▌▐╎┊",
    "+": "┌┐└┘├┤┬┴┼╭╮╰╯┏┓┗┛╔╗╚╝",
    "#": "█▓▀▄■◆",
    ":": "▒░",
    ".": "·…",
    "*": "●•",
    "o": "○°",
    "x": "×✕",
    ">": "▶→›≥",
    "<": "◀←",
    "v": "▼▽↓",
    "^": "▲↑",
    "~": "±≈",
    "u": "µμ",
    "a": "α",
    "e": "ε",
    "k": "κ",
}
_STAND_IN = {glyph: plain for plain, glyphs in STAND_INS.items() for glyph in glyphs}


@dataclass(frozen=True)
class Look:
    """The terminal's capabilities: how many colours it has, and whether it is limited to ASCII."""

    colours: int = 256  # 256, 16 or 0
    ascii: bool = False
    lean: bool = False  # for a slow link: figures in plain characters, which cost a byte a cell
    pixels: tuple[int, int] | None = None  # a cell's width and height, if real pixels are to be drawn

    @classmethod
    def detect(cls, ascii: bool = False, lean: bool = False) -> "Look":
        """Read the capabilities from TERM, COLORTERM, NO_COLOR, the platform and the encoding of standard output."""
        term = os.environ.get("TERM", "")
        if os.environ.get("NO_COLOR") or term == "dumb":
            colours = 0
        elif "COLORTERM" in os.environ or re.search(RICH_TERMINALS, term) or (sys.platform == "win32" and not term):
            colours = 256
        else:
            colours = 16
        return cls(colours, ascii or "utf" not in (getattr(sys.stdout, "encoding", None) or "utf").lower(), lean)

    @property
    def plain_glyphs(self) -> bool:
        """Whether figures are drawn in ASCII, and not in Braille and block characters."""
        return self.ascii or self.lean

    @property
    def paints(self) -> bool:
        """Whether images are drawn in colour, and not in shading characters."""
        return self.colours == 256 and not self.plain_glyphs

    @property
    def has_pixels(self) -> bool:
        """Whether images and wiggles are drawn in real pixels."""
        return self.paints and self.pixels is not None

    @property
    def cell_aspect(self) -> float:
        """A character's height over its width."""
        return self.pixels[1] / self.pixels[0] if self.pixels else 2.0

    def ink(self, colour: int) -> int:
        """The colour to use in place of this one on a terminal with 16 colours or none.

        Rounding is not left to the terminal: the nearest of 16 colours would make orange red, and the nearest grey
        would hide red.
        """
        if self.colours == 256 or colour == PLAIN or colour >= GREYS[0]:
            return colour
        return SIXTEEN.get(colour, colour) if self.colours else BRIGHT


@cache
def ascii_glyph(glyph: str) -> str:
    """The ASCII character that stands in for a glyph, or '?' if there is none."""
    base = unicodedata.normalize("NFKD", glyph)[:1]
    return _STAND_IN.get(glyph) or (base if base.isascii() else " " if "\u2580" <= glyph <= "\u259f" else "?")


def to_ascii(text: str) -> str:
    """Replace each character that is not ASCII by its stand-in, keeping the text's length."""
    return text if text.isascii() else "".join(map(ascii_glyph, text))
