"""Maps with a spot for each pair of a transmitter station and a receiver station."""

from dataclasses import replace

import numpy as np

from tuitomo.plots.axes import ticks_among
from tuitomo.plots.figure import Axis, Figure, Image, Layer, Points
from tuitomo.plots.look import CURSOR_ON_IMAGE, DEAD, DIVERGING, FRAME, SPECTRUM, TRACE
from tuitomo.survey.arrays import Floats, Mask
from tuitomo.survey.stations import Stations

Sides = tuple[Stations, Stations]
MOST_SPOTS = 1000  # along a side; more stations share them
STATES = (237, 160, TRACE)  # no pick, singled out, picked


def pair_map(
    title: str, sides: Sides, values: Floats, unit: str, cursor: int | None = None, signed: bool = False
) -> Figure:
    """A value for each trace. The colours span all but the most extreme 2 % at each end."""
    known = values[np.isfinite(values)]
    limits = np.quantile(known, (0.02, 0.98)) if len(known) else known
    scale = Axis.around(np.abs(limits).max(initial=0) * np.array([-1, 1]) if signed else limits, unit, 0)
    return replace(_map(title, sides, scale.share(values), DIVERGING if signed else SPECTRUM, cursor), colour_bar=scale)


def state_map(
    title: str, sides: Sides, picked: Mask, chosen: Mask, words: tuple[str, str], cursor: int | None = None
) -> Figure:
    """`words` name the picked traces and the chosen ones."""
    figure = _map(title, sides, np.where(chosen, 0.5, np.where(picked, 1.0, 0.0)), STATES, cursor)
    return replace(figure, key=[(words[0], TRACE), (words[1], DEAD), ("no pick", FRAME)])


def pruning_figure(sides: Sides, picked: Mask, kept: Mask) -> Figure:
    return state_map("", sides, picked, ~kept, ("used", "pruned"))


def _map(title: str, sides: Sides, shares: Floats, palette: tuple[int, ...], cursor: int | None) -> Figure:
    tx, rx = sides
    shape = min(len(rx), MOST_SPOTS), min(len(tx), MOST_SPOTS)
    spots = rx.number * shape[0] // len(rx), tx.number * shape[1] // len(tx)
    image = np.full(shape, np.nan)
    shot = np.zeros(shape, bool)
    image[spots] = shares
    shot[spots] = True
    layers: list[Layer] = [Image(image, (0, len(rx)), (0, len(tx)), palette, blank=~shot, pooled=palette != STATES)]
    if cursor is not None:
        layers.append(Points(rx.number[[cursor]] + 0.5, tx.number[[cursor]] + 0.5, "X", CURSOR_ON_IMAGE))
    return Figure(
        title,
        Axis(0, len(rx), rx.label, ticks_among(rx.labels)),
        Axis(len(tx), 0, tx.label, ticks_among(tx.labels)),
        layers,
    )
