"""Write docs/images: the real app on the synthetic sample survey, as a 256-colour terminal shows it.

Needs the font DejaVu Sans Mono (Debian: fonts-dejavu-core).
"""

import re
import tempfile
import warnings
from pathlib import Path

import pyte
from PIL import Image, ImageDraw, ImageFont

from tests.support.field_errors import faulty_table
from tests.support.surveys import write_table
from tests.support.terminal import Terminal
from tuitomo import command, sample_folder
from tuitomo.plots.layers import BRAILLE, DOTS

# pixels of a character
WIDTH = 9
HEIGHT = 18
HALVES = {"▀": (0, 0.5), "▄": (0.5, 1), "█": (0, 1)}
# Frames are drawn as lines to the middle of each side, since a font leaves gaps between rows.
ARMS = {"─": "lr", "│": "ud", "┌": "rd", "┐": "ld", "└": "ru", "┘": "lu", "┤": "lud", "┬": "lrd"}
SIDES = {"l": (0, HEIGHT // 2), "r": (WIDTH, HEIGHT // 2), "u": (WIDTH // 2, 0), "d": (WIDTH // 2, HEIGHT)}
BUSY = re.compile(r"Esc cancels|\w\.\.\.")
SHOTS = {
    "inversion": "jj",
    "covariance": "4jj",
    "amplitudes": "3t",
    "saturation": "6",
    "picking": "2JJJJJJJJJJJ       jjdjjjjjj",
    "database": "1jjj",
    "qc": "Q",
}
SEISMIC_SHOTS = {"seismic-inversion": "5", "seismic-picking": "2JJJJJjjj", "seismic-profile": "6p"}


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


def press(terminal: Terminal, keys: str) -> None:
    """The first key opens a screen, which must be ready before it takes the others."""
    for part in (keys[0], keys[1:]):
        terminal.press(part, quiet=2.0)
        while BUSY.search(terminal.text):
            terminal.settle(2.0)


def save(terminal: Terminal, name: str) -> None:
    font = ImageFont.truetype("DejaVuSansMono.ttf", 15)
    terminal.wait_for("help")
    screen = terminal.screen
    picture = Image.new("RGB", (screen.columns * WIDTH, screen.lines * HEIGHT))
    for row in range(screen.lines):
        for column in range(screen.columns):
            picture.paste(tile(screen.buffer[row][column], font), (column * WIDTH, row * HEIGHT))
    picture.quantize().save(f"docs/images/{name}.png", optimize=True)


def main(scratch: Path) -> None:
    with Terminal("demo", scratch / "demo", size=(110, 34)) as terminal:
        terminal.wait_for("Residuals")
        for name, keys in SHOTS.items():
            press(terminal, keys)
            save(terminal, name)

    seismic = scratch / "soil"
    for words in (("import", seismic, sample_folder() / "synthetic-seismic/shots"), ("pick", seismic)):
        command(*words)
    command("pick", seismic, "--wave", "s")
    command("invert", seismic, "shots-S")
    with Terminal(seismic, size=(110, 34)) as terminal:
        terminal.wait_for("help")
        for name, keys in SEISMIC_SHOTS.items():
            press(terminal, keys)
            save(terminal, name)

    table = faulty_table(1, ("tilted-hole", "station-delays", "skipped-cycles"))
    path = write_table(scratch / "faulty.csv", table.tx, table.rx, table.time)
    with warnings.catch_warnings(action="ignore"):
        command("quick", path, "--project", scratch / "faulty")
    with Terminal(scratch / "faulty", size=(110, 30)) as terminal:
        terminal.wait_for("help")
        press(terminal, "5e")
        save(terminal, "survey-errors")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        main(Path(temporary))
