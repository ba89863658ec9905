"""Write docs/images: the real app on the synthetic sample survey, as a 256-colour terminal shows it.

Needs the font DejaVu Sans Mono (Debian: fonts-dejavu-core).
"""

import tempfile
from pathlib import Path

import pyte
from PIL import Image, ImageDraw, ImageFont

from tests.support.terminal import Terminal
from tuitomo.plots.layers import BRAILLE, DOTS

# pixels of a character
WIDTH = 9
HEIGHT = 18
HALVES = {"▀": (0, 0.5), "▄": (0.5, 1), "█": (0, 1)}
# Frames are drawn as lines to the middle of each side, since a font leaves gaps between rows.
ARMS = {"─": "lr", "│": "ud", "┌": "rd", "┐": "ld", "└": "ru", "┘": "lu", "┤": "lud", "┬": "lrd"}
SIDES = {"l": (0, HEIGHT // 2), "r": (WIDTH, HEIGHT // 2), "u": (WIDTH // 2, 0), "d": (WIDTH // 2, HEIGHT)}
SHOTS = {
    "inversion": "jj",
    "covariance": "4jj",
    "amplitudes": "3t",
    "saturation": "6",
    "picking": "2JJJJJJJJJJJ       jjdjjjjjj",
    "database": "1j",
    "qc": "Q",
}


def tile(cell: pyte.screens.Char, font: ImageFont.FreeTypeFont) -> Image.Image:
    ink, paper = (
        "#d0d0d0" if cell.fg == "default" else f"#{cell.fg}",
        "#121212" if cell.bg == "default" else f"#{cell.bg}",
    )[:: -1 if cell.reverse else 1]
    image = Image.new("RGB", (WIDTH, HEIGHT), paper)
    pen = ImageDraw.Draw(image)
    if cell.data in HALVES:
        pen.rectangle((0, HALVES[cell.data][0] * HEIGHT, WIDTH, HALVES[cell.data][1] * HEIGHT - 1), ink)
    elif cell.data in ARMS:
        for arm in ARMS[cell.data]:
            pen.line((WIDTH // 2, HEIGHT // 2, *SIDES[arm]), ink)
    elif cell.data and ord(cell.data[0]) & 0xFF00 == BRAILLE:
        for row, column in zip(*(DOTS & ord(cell.data)).nonzero(), strict=True):
            pen.ellipse((1 + 4.5 * column, 1 + 4.5 * row, 3 + 4.5 * column, 3 + 4.5 * row), ink)
    else:
        pen.text((0, 0), cell.data, ink, font)
    return image


def main(scratch: Path) -> None:
    font = ImageFont.truetype("DejaVuSansMono.ttf", 15)
    folder = Path("docs/images")
    folder.mkdir(exist_ok=True)
    with Terminal("demo", scratch / "demo", size=(110, 34)) as terminal:
        terminal.wait_for("Residuals")
        for name, keys in SHOTS.items():
            terminal.press(keys, quiet=2.0)
            terminal.wait_for("help")
            screen = terminal.screen
            picture = Image.new("RGB", (screen.columns * WIDTH, screen.lines * HEIGHT))
            for row in range(screen.lines):
                for column in range(screen.columns):
                    picture.paste(tile(screen.buffer[row][column], font), (column * WIDTH, row * HEIGHT))
            picture.quantize().save(folder / f"{name}.png", optimize=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        main(Path(temporary))
