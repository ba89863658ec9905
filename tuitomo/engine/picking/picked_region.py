"""The picks that the `auto` picker has made so far, and what they predict for the traces next to them.

Times are in normalised samples (see `onset`), and distances between traces in station steps.
"""

from typing import NamedTuple

import numpy as np

from tuitomo.engine.picking.matching import WINDOW, cut_shape, stack_shapes
from tuitomo.engine.picking.moveout import expected_times
from tuitomo.engine.picking.neighbours import find_neighbours
from tuitomo.engine.picking.onset import NormalisedTraces
from tuitomo.survey.arrays import Floats, Ints, Mask

# On an even grid of Tx by Rx, this many traces lie within two station steps.
NEIGHBOUR_COUNT = 12


class Estimate(NamedTuple):
    """The onset of one trace, and its variance."""

    time: float
    variance: float
    sign: float = 1.0  # -1 where the trace is reversed against its neighbours


class PickedNeighbours(NamedTuple):
    """The picked traces near one trace, and the range in which they predict its onset."""

    traces: Ints
    weights: Floats  # they sum to 1
    delays: Floats  # how much later than each of them the moveout puts the trace
    earliest: float
    latest: float


class PickedRegion:
    """The growing set of picked traces, with the time, variance and first-cycle waveform of each.

    `points` are those of `station_points`, and `moveout` is each trace's predicted time up to a constant.
    """

    def __init__(self, normalised: NormalisedTraces, points: Floats, moveout: Floats) -> None:
        self._normalised = normalised
        self._points = points
        self._moveout = moveout
        self.neighbours, self._steps = find_neighbours(points, NEIGHBOUR_COUNT)

        count = len(points)
        self.time = np.full(count, np.nan)
        self.variance = np.full(count, np.nan)
        self.shapes = np.zeros((count, len(WINDOW)))  # each first cycle, of unit norm
        self.amplitude = np.zeros(count)  # the norm that it had
        self.strength = np.zeros(count)  # 0 for no pick, up to 1 for a pick on a trace with no noise

    def within(self, steps: float) -> Mask:
        """Return which of each trace's neighbours lie within this many times the distance to its nearest."""
        return np.asarray(self._steps <= steps * np.maximum(self._steps.min(axis=1, initial=np.inf), 1)[:, None])

    def around(self, trace: int) -> PickedNeighbours | None:
        """Return those of a trace's neighbours that are picked, or None if none is."""
        picked = self.strength[self.neighbours[trace]] > 0
        return self._summarise(trace, self.neighbours[trace][picked], self._steps[trace][picked])

    def nearest(self, trace: int) -> PickedNeighbours | None:
        """Return the picks nearest a trace, however far away they are, or None if there is no pick."""
        picked = np.flatnonzero(self.strength)
        steps = np.linalg.norm(self._points[picked] - self._points[trace], axis=1)
        chosen = np.argsort(steps)[: NEIGHBOUR_COUNT // 2]
        return self._summarise(trace, picked[chosen], steps[chosen])

    def _summarise(self, trace: int, others: Ints, steps: Floats) -> PickedNeighbours | None:
        """Weigh the picked `others` by strength over distance squared, and predict the trace's time from them."""
        if not len(others):
            return None
        weights = self.strength[others] / np.maximum(steps, 1) ** 2
        weights /= weights.sum()
        delays = self._moveout[trace] - self._moveout[others]
        return PickedNeighbours(others, weights, delays, *expected_times(self.time[others], delays, weights))

    def outliers(self, margin: float) -> Mask:
        """Return which picks are earlier, or later, by this margin than most of their neighbours predict."""
        residual = self.time - self._moveout
        offsets = residual[:, None] - residual[self.neighbours]
        compared = np.isfinite(offsets).sum(axis=1)
        disagreeing = np.maximum((offsets > margin).sum(axis=1), (offsets < -margin).sum(axis=1))
        return np.asarray((compared >= 4) & (disagreeing > 0.75 * compared))

    def template(self, around: PickedNeighbours) -> Floats:
        """Return the weighted stack of these neighbours' first cycles, of unit norm, for the matched filter."""
        return stack_shapes(self.shapes[around.traces], around.weights)

    def local_shape(self, trace: int) -> Floats:
        """Return the stack of a picked trace's first cycle with those of the picked traces around it."""
        members = np.append(self.neighbours[trace], trace)
        weights = self.strength[members] / np.append(self._steps[trace], 1).clip(1) ** 2
        return stack_shapes(self.shapes[members], weights)

    def add(self, trace: int, estimate: Estimate) -> None:
        """Record a trace's pick, in place of any that it had, with its first cycle and its strength."""
        shape = cut_shape(self._normalised, trace, estimate.time)
        amplitude = max(float(np.linalg.norm(shape)), 1e-300)
        noise = self._normalised.background(trace, estimate.time)[1]

        self.time[trace] = estimate.time
        self.variance[trace] = estimate.variance
        self.shapes[trace] = estimate.sign * shape / amplitude
        self.amplitude[trace] = amplitude
        self.strength[trace] = (amplitude / np.hypot(amplitude, 30 * noise)) ** 2 + 1e-9

    def drop(self, traces: Mask) -> None:
        """Remove the picks of these traces."""
        self.time[traces] = np.nan
        self.variance[traces] = np.nan
        self.strength[traces] = 0
