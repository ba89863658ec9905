"""Encoding a picture as sixel (DEC STD 070, chapter 9).

The picture is cut into bands of six rows. Each colour of a band is a line of characters, whose six bits are the pixels
of one column. '!' and a count repeat a character, '$' returns to the band's start, and '-' goes to the next band.
"""

import numpy as np

from tuitomo.plots.colours import unpacked
from tuitomo.survey.arrays import Ints

BAND_ROWS = 6
NO_PIXELS = ord("?")
MAX_UNREPEATED = 3  # a count is no shorter than so many characters
BELOW = -1  # the colour of the last band's rows that lie below the picture


def encode_sixel(picture: Ints, max_colours: int = 256) -> str:
    """The escape sequence that draws a (rows, columns) picture of colours 0xRRGGBB at the cursor."""
    height, width = picture.shape
    padded = np.vstack([picture, np.full((-height % BAND_ROWS, width), BELOW, picture.dtype)])
    columns = padded.reshape(-1, BAND_ROWS, width).swapaxes(0, 1).reshape(BAND_ROWS, -1)

    # Equal columns side by side are handled once, as a run.
    is_new = np.append(True, (columns[:, 1:] != columns[:, :-1]).any(axis=0))
    is_new[::width] = True
    starts = np.flatnonzero(is_new)
    lengths = np.diff(starts, append=columns.shape[1])
    palette, colours = _registers(columns[:, starts].T, lengths, max_colours)

    # The commonest colour, in register 0, is laid under all of a band, which is shorter than going round the rest.
    same = colours[:, :, None] == colours[:, None, :]
    run, row = np.nonzero((colours > 0) & ~np.tril(same, -1).any(axis=2))
    bits = same[run, row] @ (1 << np.arange(BAND_ROWS))
    bands = np.arange(len(padded) // BAND_ROWS)
    under = (1 << np.minimum(height - BAND_ROWS * bands, BAND_ROWS)) - 1
    strokes = np.hstack(
        [
            [bands, 0 * bands, 0 * bands, 0 * bands + width, under],
            [starts[run] // width, colours[run, row], starts[run] % width, lengths[run], bits],
        ]
    )
    percents = np.rint(unpacked(palette) / 2.55).astype(int).tolist()
    registers = "".join(f"#{number};2;{red};{green};{blue}" for number, (red, green, blue) in enumerate(percents))
    body = _text(*strokes[:, np.argsort(strokes[0] * len(palette) + strokes[1], kind="stable")])
    return f'\x1bP0;1q"1;1;{width};{height}{registers}{body}\x1b\\'


def _registers(runs: Ints, lengths: Ints, most: int) -> tuple[Ints, Ints]:
    """The colours from the commonest on, and each pixel's index in them. Beyond the `most`, the nearest stands in."""
    found, index = np.unique(runs.ravel(), return_inverse=True)
    counts = np.bincount(index, np.repeat(lengths, BAND_ROWS)) * (found != BELOW)
    palette = found[np.argsort(-counts, kind="stable")[: min(most, np.count_nonzero(counts))]]
    nearest = ((unpacked(found)[:, None] - unpacked(palette)) ** 2).sum(axis=2).argmin(axis=1)
    return palette, np.where(found == BELOW, 0, nearest)[index].reshape(runs.shape)


def _text(band: Ints, colour: Ints, left: Ints, length: Ints, bits: Ints) -> str:
    """The characters for strokes of one sixel each, which come in order of band, colour and column."""
    new_band = np.diff(band, prepend=0) > 0
    new_line = new_band | (np.diff(colour, prepend=-1) != 0)
    gap = left - np.where(new_line, 0, np.roll(left + length, 1))
    first = np.flatnonzero(new_line | (gap > 0) | (bits != np.roll(bits, 1)))
    length = np.add.reduceat(length, first)
    new_band, new_line = (flags[first] for flags in (new_band, new_line))
    colour, gap, bits = (values[first] for values in (colour, gap, bits))

    # Each stroke is a row of characters, in which zeros are left out.
    opening = np.column_stack([np.where(new_band, ord("-"), ord("$")), 0 * colour + ord("#"), _digits(colour)])
    rows = np.hstack([opening * new_line[:, None], _repeated(NO_PIXELS, gap), _repeated(NO_PIXELS + bits, length)])
    return rows[rows > 0].astype(np.uint8).tobytes().decode()[1:]


def _repeated(character: Ints | int, count: Ints) -> Ints:
    """Rows of characters that repeat each character so many times."""
    character = np.broadcast_to(character, count.shape)[:, None]
    counted = np.hstack([0 * character + ord("!"), _digits(count), character])
    plain = character * (np.arange(counted.shape[1]) < count[:, None])
    return np.where(count[:, None] > MAX_UNREPEATED, counted, plain)


def _digits(numbers: Ints) -> Ints:
    """Rows of the four digits of each number, with zeros in place of the leading ones."""
    leading = numbers[:, None] // (1000, 100, 10, 1)
    return np.where((leading > 0) | (np.arange(4) == 3), ord("0") + leading % 10, 0)
