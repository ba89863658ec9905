"""Tx-Rx maps: a spot for each pair of a transmitter station and a receiver station."""

from dataclasses import replace

import numpy as np

from tuitomo.plots.axes import ticks_among
from tuitomo.plots.figure import Axis, Figure, Image, Layer, Points
from tuitomo.plots.look import CURSOR_ON_IMAGE, DEAD, DIVERGING, FRAME, SPECTRUM, TRACE
from tuitomo.survey.arrays import Floats, Mask
from tuitomo.survey.stations import Stations

Sides = tuple[Stations, Stations]
MAX_SPOTS_PER_SIDE = 1000  # this bounds the image's size; beyond it, neighbouring stations share a spot
STATE_PALETTE = (237, 160, TRACE)  # xterm colours for: no pick, singled out, picked


def pair_map(
    title: str, sides: Sides, values: Floats, unit: str, cursor: int | None = None, signed: bool = False
) -> Figure:
    """A Tx-Rx map of one value for each trace, with an X on the `cursor` trace.

    The colours span all but the most extreme 2 % at each end. If `signed`, they are symmetric about zero.
    """
    known = values[np.isfinite(values)]
    limits = np.quantile(known, (0.02, 0.98)) if len(known) else known
    scale = Axis.around(np.abs(limits).max(initial=0) * np.array([-1, 1]) if signed else limits, unit, 0)
    return replace(_map(title, sides, scale.share(values), DIVERGING if signed else SPECTRUM, cursor), colour_bar=scale)


def state_map(
    title: str, sides: Sides, picked: Mask, chosen: Mask, words: tuple[str, str], cursor: int | None = None
) -> Figure:
    """A Tx-Rx map of which traces are `picked`, and which are singled out as `chosen`.

    `words` name the two in the key.
    """
    figure = _map(title, sides, np.where(chosen, 0.5, np.where(picked, 1.0, 0.0)), STATE_PALETTE, cursor)
    return replace(figure, key=[(words[0], TRACE), (words[1], DEAD), ("no pick", FRAME)])


def pruning_figure(sides: Sides, picked: Mask, kept: Mask) -> Figure:
    """A Tx-Rx map of the traces that are used, pruned, or without a pick."""
    return state_map("", sides, picked, ~kept, ("used", "pruned"))


def _map(title: str, sides: Sides, shares: Floats, palette: tuple[int, ...], cursor: int | None) -> Figure:
    """Draw each trace's share (0 to 1) of the palette, with Rx across and Tx down. Pairs not shot are blank."""
    tx, rx = sides
    shape = min(len(rx), MAX_SPOTS_PER_SIDE), min(len(tx), MAX_SPOTS_PER_SIDE)
    spots = rx.number * shape[0] // len(rx), tx.number * shape[1] // len(tx)
    image = np.full(shape, np.nan)
    shot = np.zeros(shape, bool)
    image[spots] = shares
    shot[spots] = True
    layers: list[Layer] = [
        Image(image, (0, len(rx)), (0, len(tx)), palette, blank=~shot, pooled=palette != STATE_PALETTE)
    ]
    if cursor is not None:
        layers.append(Points(rx.number[[cursor]] + 0.5, tx.number[[cursor]] + 0.5, "X", CURSOR_ON_IMAGE))
    return Figure(
        title,
        Axis(0, len(rx), rx.label, ticks_among(rx.labels)),
        Axis(len(tx), 0, tx.label, ticks_among(tx.labels)),
        layers,
    )
