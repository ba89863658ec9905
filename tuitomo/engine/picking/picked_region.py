"""The picks made so far, and what they say about the traces next to them. Times are `NormalisedTraces`."""

from typing import NamedTuple

import numpy as np

from tuitomo.engine.picking.matching import WINDOW, cut_shape, stack_shapes
from tuitomo.engine.picking.moveout import expected_times
from tuitomo.engine.picking.neighbours import find_neighbours
from tuitomo.engine.picking.onset import NormalisedTraces
from tuitomo.survey.arrays import Floats, Ints, Mask

NEIGHBOURS = 12


class Estimate(NamedTuple):
    time: float
    variance: float
    sign: float = 1.0  # -1 where the trace is reversed against its neighbours


class Around(NamedTuple):
    """The picked traces near one trace."""

    traces: Ints
    weights: Floats  # they sum to 1
    ahead: Floats  # how much later than each of them the moveout puts the trace
    earliest: float  # when its arrival is due
    latest: float


class PickedRegion:
    def __init__(self, scaled: NormalisedTraces, points: Floats, moveout: Floats) -> None:
        self._scaled = scaled
        self._points = points
        self._moveout = moveout
        count = len(points)
        self.neighbours, self._steps = find_neighbours(points, NEIGHBOURS)
        self.time = np.full(count, np.nan)
        self.variance = np.full(count, np.nan)
        self.shapes = np.zeros((count, len(WINDOW)))
        self.size = np.zeros(count)
        self.strength = np.zeros(count)  # 0 for no pick, up to 1 for a pick on a trace with no noise

    def within(self, steps: float) -> Mask:
        """Which of each trace's neighbours lie within this many times the distance to its nearest."""
        return np.asarray(self._steps <= steps * np.maximum(self._steps.min(axis=1, initial=np.inf), 1)[:, None])

    def around(self, trace: int) -> Around | None:
        picked = self.strength[self.neighbours[trace]] > 0
        return self._summarise(trace, self.neighbours[trace][picked], self._steps[trace][picked])

    def nearest(self, trace: int) -> Around | None:
        """Like `around`, but however far away the picks are."""
        picked = np.flatnonzero(self.strength)
        steps = np.linalg.norm(self._points[picked] - self._points[trace], axis=1)
        chosen = np.argsort(steps)[: NEIGHBOURS // 2]
        return self._summarise(trace, picked[chosen], steps[chosen])

    def _summarise(self, trace: int, others: Ints, steps: Floats) -> Around | None:
        if not len(others):
            return None
        weights = self.strength[others] / np.maximum(steps, 1) ** 2
        weights /= weights.sum()
        ahead = self._moveout[trace] - self._moveout[others]
        return Around(others, weights, ahead, *expected_times(self.time[others], ahead, weights))

    def outvoted(self, margin: float) -> Mask:
        """The picks that are earlier, or later, by this margin than most of their neighbours say."""
        residual = self.time - self._moveout
        offsets = residual[:, None] - residual[self.neighbours]
        voters = np.isfinite(offsets).sum(axis=1)
        against = np.maximum((offsets > margin).sum(axis=1), (offsets < -margin).sum(axis=1))
        return np.asarray((voters >= 4) & (against > 0.75 * voters))

    def template(self, around: Around) -> Floats:
        return stack_shapes(self.shapes[around.traces], around.weights)

    def local_shape(self, trace: int) -> Floats:
        """The stack of a picked trace with the picked ones around it."""
        members = np.append(self.neighbours[trace], trace)
        return stack_shapes(
            self.shapes[members], self.strength[members] / np.append(self._steps[trace], 1).clip(1) ** 2
        )

    def add(self, trace: int, estimate: Estimate) -> None:
        shape = cut_shape(self._scaled, trace, estimate.time)
        size = max(float(np.linalg.norm(shape)), 1e-300)
        noise = self._scaled.background(trace, estimate.time)[1]
        self.time[trace] = estimate.time
        self.variance[trace] = estimate.variance
        self.shapes[trace] = estimate.sign * shape / size
        self.size[trace] = size
        self.strength[trace] = (size / np.hypot(size, 30 * noise)) ** 2 + 1e-9

    def drop(self, traces: Mask) -> None:
        self.time[traces] = np.nan
        self.variance[traces] = np.nan
        self.strength[traces] = 0
