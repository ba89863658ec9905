"""Colours as red, green and blue: xterm's 256, the finer ramps that pixels allow, and fading toward grey."""

from functools import cache

import numpy as np

from tuitomo.plots.look import DIVERGING, SPECTRUM
from tuitomo.plots.sampling import Sampled, steps
from tuitomo.survey.arrays import Ints

# Points along viridis (van der Walt and Smith 2015), which saved figures also use.
VIRIDIS = (0x440154, 0x46327E, 0x365C8D, 0x277F8E, 0x1FA187, 0x4AC16D, 0xA0DA39, 0xFDE725)
# With the steps of fading, these stay within the 256 colours of a sixel image.
RAMP_COLOURS = 41
FADING_STEPS = 4
FADED_GREY = 88
MAX_FADING = 0.8  # some colour remains, so that a faded cell is not taken for one with no value


def rgb(colours: Ints | int) -> Ints:
    """The red, green and blue of xterm's colours from 16 on, along a last axis."""
    number = np.asarray(colours)[..., None]
    cube = np.array([0, 95, 135, 175, 215, 255])[(number - 16) // (36, 6, 1) % 6]
    return np.where(number >= 232, 8 + 10 * (number - 232), cube)


def packed(colours: Ints) -> Ints:
    """Red, green and blue along a last axis, as one number 0xRRGGBB."""
    return np.asarray(colours @ (1 << 16, 1 << 8, 1))


def unpacked(colours: Ints) -> Ints:
    """The reverse of `packed`."""
    return np.asarray(colours[..., None] >> (16, 8, 0) & 255)


def coloured(image: Sampled, palette: tuple[int, ...], pixels: bool) -> Ints:
    """The colour of each sample: 0xRRGGBB for `pixels`, or else one of xterm's."""
    table = _table(palette, pixels)
    fading = 0 if image.faded is None else steps(image.faded, FADING_STEPS)
    return np.asarray(table[fading, steps(image.values, table.shape[1])])


@cache
def _table(palette: tuple[int, ...], pixels: bool) -> Ints:
    """A palette's colours, as (steps of fading, colours)."""
    ramp = rgb(np.array(palette))
    if pixels and palette in (SPECTRUM, DIVERGING):
        anchors = unpacked(np.array(VIRIDIS)) if palette == SPECTRUM else ramp
        along = np.linspace(0, len(anchors) - 1, RAMP_COLOURS)
        ramp = np.column_stack([np.interp(along, np.arange(len(anchors)), part) for part in anchors.T])
    shares = np.linspace(0, MAX_FADING, FADING_STEPS)[:, None, None]
    table = np.rint(ramp * (1 - shares) + FADED_GREY * shares).astype(int)
    if pixels:
        return packed(table)
    return np.asarray(16 + ((table[..., None, :] - rgb(np.arange(16, 256))) ** 2).sum(axis=-1).argmin(axis=-1))
