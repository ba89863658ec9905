"""Figures of traces, with their picks. Times are in the survey's displayed unit."""

from dataclasses import dataclass

import numpy as np

from tuitomo.plots.axes import ticks_among
from tuitomo.plots.figure import Axis, Band, Curve, Figure, Image, Layer, Points, Rule, Whiskers, Wiggles
from tuitomo.plots.look import AUTO, BAND, CURSOR, DEAD, FAINT, GREYS, MANUAL, MODELLED, SKY, TRACE
from tuitomo.survey.arrays import Floats
from tuitomo.survey.picks import Pick, Picks, Status

MARKS = {Status.AUTO: ("○", AUTO), Status.MANUAL: ("●", MANUAL), Status.DEAD: ("×", DEAD)}  # glyph and ink
BLOW_INKS = (131, 65)  # a dull red and a dull green, which stay behind the trace
WIGGLE = 243
LABEL_WIDTH = 6  # columns for the y labels, the same in both figures so that their frames line up


@dataclass(frozen=True)
class Waves:
    """Traces that are scaled for drawing.

    `values` is (traces, samples), and ±1 fills the room that a trace has. `dt` is the sample interval and `start` the
    time of the first sample, both in the displayed unit.
    """

    values: Floats
    dt: float
    start: float = 0.0

    def within(self, window: Axis) -> tuple[Floats, Floats]:
        """The times and values of the samples in the window, and one more on each side."""
        first = max(int((window.start - self.start) / self.dt), 0)
        stop = min(max(int((window.end - self.start) / self.dt) + 2, 0), self.values.shape[1])
        return self.start + np.arange(first, stop) * self.dt, self.values[:, first:stop]

    def flattened(self, on: Floats, window: Axis) -> "Waves":
        """The part of each trace in a window of times that count from its own time in `on`."""
        recorded = self.start + np.arange(self.values.shape[1]) * self.dt
        times = np.arange(window.start, window.end + self.dt, self.dt)
        rows = [np.interp(zero + times, recorded, row, 0, 0) for zero, row in zip(on, self.values, strict=True)]
        return Waves(np.array(rows), self.dt, window.start)


@dataclass(frozen=True)
class Guides:
    """What is drawn on some traces besides their own picks.

    `limits` is (2, traces): the edges of the picker's window, NaN where it has none. `other` holds the picks of the
    other wave, whose letter is `other_wave`.
    """

    limits: Floats | None = None
    other: Floats | None = None
    other_wave: str = ""

    def marks(self, place: Floats) -> list[Layer]:
        """Markers for them, with each trace at its `place` on the y axis."""
        layers: list[Layer] = []
        if self.limits is not None:
            layers += [Points(times, place, glyph, SKY) for times, glyph in zip(self.limits, "[]", strict=True)]
        return layers + ([] if self.other is None else [Points(self.other, place, self.other_wave, MODELLED)])

    def shifted(self, by: Floats) -> "Guides":
        """The guides with this much taken off each trace's times."""
        limits, other = (None if times is None else times - by for times in (self.limits, self.other))
        return Guides(limits, other, self.other_wave)

    @property
    def key(self) -> list[tuple[str, int]]:
        """Their part of a figure's legend."""
        return [("[ ] window", SKY)] * (self.limits is not None)


NO_GUIDES = Guides()


def trace_figure(
    title: str,
    waves: Waves,
    window: Axis,
    pick: Pick,
    cursor: float,
    modelled: float = np.nan,
    guides: Guides = NO_GUIDES,
) -> Figure:
    """One trace, with its pick and sd, the cursor, and the modelled time if there is one.

    The first row of `waves` is the trace. A second row is drawn faintly behind it; or two more, which are
    opposite blows, each in its own colour.
    """
    time, values = waves.within(window)
    layers: list[Layer] = []
    key = [("| cursor", CURSOR)]
    if np.isfinite(modelled):
        layers.append(Rule(modelled, "┊", MODELLED))
        key.append(("m modelled", MODELLED))
    glyph, ink = MARKS.get(pick.status, ("", TRACE))
    if pick.sd > 0:
        layers.append(Band(pick.time - pick.sd, pick.time + pick.sd, BAND))
    inks = BLOW_INKS if len(values) > 2 else (FAINT,)
    layers += [Curve(time, np.clip(row, -1, 1), ink) for row, ink in zip(values[1:], inks, strict=False)]
    if len(values) > 2:
        key += list(zip(("blow", "opposite"), inks, strict=True))
    layers.append(Curve(time, np.clip(values[0], -1, 1), DEAD if pick.status == Status.DEAD else TRACE))
    at = np.array([pick.time])
    top = np.array([1.0])
    layers += [Rule(pick.time, "╎", ink), Rule(cursor, "│", CURSOR, "│▲")]
    layers.append(Points(np.array([modelled]), np.array([-0.7]), "m", MODELLED))
    layers += guides.marks(np.array([0.7]))
    if np.isfinite(pick.time):
        layers += [Whiskers(at, np.array([pick.sd]), top, ink), Points(at, top, glyph, ink)]
    return Figure(title, window, Axis(-1.02, 1.02, ticks=((0, "0"),)), layers, key=key, margin=LABEL_WIDTH)


def gather_figure(
    title: str,
    waves: Waves,
    window: Axis,
    labels: Floats,
    unit: str,
    picks: Picks,
    current: int,
    wiggles: float,
    guides: Guides = NO_GUIDES,
) -> Figure:
    """Traces from the top down, each with its pick. Manual picks and dead traces are marked at the left.

    `wiggles` is how far a wiggle swings, in traces; with 0 they are drawn as an image.
    `labels` has a number for each trace, and `unit` names their axis. `current` is the row that the arrows point to.
    """
    time, values = waves.within(window)
    place = np.arange(len(values)) + 0.5
    layers: list[Layer] = []
    if wiggles:
        swings = -wiggles * np.clip(values, -1, 1)
        layers += [Wiggles(time, swings, place, WIGGLE), Wiggles(time, swings[[current]], place[[current]], TRACE)]
    elif len(time):
        extent = time[0] - waves.dt / 2, time[-1] + waves.dt / 2
        layers.append(Image(values.T / 2 + 0.5, extent, (0, len(values)), GREYS, signed=True))
    layers += guides.marks(place)
    gutter = np.full(len(values), window.start)
    # Each pick is a stroke across its trace. They join in a thin line, which hides none of the arrivals.
    strokes = np.ravel(place[:, None] + (-0.25, 0.25))
    for status in (Status.AUTO, Status.MANUAL):
        times = np.where(picks.status == status, picks.time, np.nan)
        layers.append(Curve(np.repeat(times, 2), strokes, MARKS[status][1]))
    for status in (Status.MANUAL, Status.DEAD):
        which = picks.status == status
        layers.append(Points(gutter[which], place[which], *MARKS[status]))
    if picks.picked[current]:
        layers.append(Points(picks.time[[current]], place[[current]], "│", CURSOR))
    layers += [Points(np.array([window.end]), place[[current]], "◀", CURSOR)]
    if picks[current].status != Status.DEAD:
        layers.append(Points(gutter[:1], place[[current]], "▶", CURSOR))
    key = [("│ auto", AUTO), ("● manual", MANUAL), ("× dead", DEAD), *guides.key]
    return Figure(
        title, window, Axis(len(values), 0, unit, ticks_among(labels, 5)), layers, key=key, margin=LABEL_WIDTH
    )
