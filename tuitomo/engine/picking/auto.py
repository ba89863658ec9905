"""The default picker: clear traces are read alone, and weak ones by their likeness to picked neighbours.

Picks spread outward from the clearest traces. Each new trace is matched with the stack of its
picked neighbours, near the time that they predict. That finds first lobes which are buried in
noise, avoids the skipped cycles of single-trace pickers, and stops where the arrival fades.
"""

import heapq
from typing import NamedTuple

import numpy as np

from tuitomo.engine.picking.neighbours import find_neighbours
from tuitomo.engine.picking.onset import PERIOD, Lobe, Scaled, measure_toe, read_lobe
from tuitomo.engine.picking.traces import Arrivals, Traces
from tuitomo.survey.arrays import Floats, Ints, robust_sd
from tuitomo.survey.picks import Status
from tuitomo.survey.progress import Progress

NEIGHBOURS = 12
CLEAR = 10.0  # noise sds: a first lobe this high can be trusted with no neighbour
DETECTED = 4.5  # noise sds of the matched filter's output
ALIKE = 0.7  # the least correlation with the neighbours' stack
LEAD, TAIL, REACH = PERIOD // 2, PERIOD, PERIOD // 3  # the matched window about the onset, and its search
WINDOW = np.arange(-LEAD, TAIL)
TAPER = np.clip((TAIL - WINDOW) / (PERIOD / 3), 0, 1)
LAGS = np.arange(-REACH, REACH + 1)
SHAPE_ERROR = PERIOD / 50  # from the change of waveform between neighbours
FLOOR_ERROR = PERIOD / 50  # what an onset means at all, however clear


class _Estimate(NamedTuple):
    time: float
    variance: float
    sign: float = 1.0  # -1 where the trace is reversed against its neighbours


def pick_auto(traces: Traces, progress: Progress) -> Arrivals:
    spread = _Spread(traces)
    spread.run(progress)
    seconds = spread.scaled.step * traces.dt
    return Arrivals(np.maximum(spread.time, 0) * seconds, np.sqrt(spread.variance + FLOOR_ERROR**2) * seconds)


class _Spread:
    def __init__(self, traces: Traces) -> None:
        self.scaled = scaled = Scaled.of(traces.values, traces.period)
        self.live, count = traces.live, len(traces)
        self.neighbours, steps = find_neighbours(traces.tx, traces.rx, NEIGHBOURS)
        self.nearness = 1 / np.maximum(steps, 1) ** 2
        self.time, self.variance = np.full(count, np.nan), np.full(count, np.nan)
        self.shapes, self.strength = np.zeros((count, len(WINDOW))), np.zeros(count)

        found = [scaled.first_lobe(trace, near) for trace, near in enumerate(scaled.rough_onsets())]
        self.lobes = [lobe for lobe, _ in found]
        self.clarity = np.array([clarity for _, clarity in found]) * self.live
        for trace in np.flatnonzero(self.clarity):
            self.clarity[trace] *= self._swings_back(trace)
        clearest = np.argsort(-self.clarity)[: max(np.count_nonzero(self.clarity >= CLEAR) // 4, 8)]
        clearest = clearest[self.clarity[clearest] > 0]
        lobes = [lobe for trace in clearest if (lobe := self.lobes[trace])]
        self.toe = measure_toe(traces.values[clearest], lobes, scaled.step) if lobes else 1.0
        self.own = np.array([lobe.onset(self.toe) if lobe else np.nan for lobe in self.lobes])

        seconds = scaled.step * traces.dt
        self.manual = np.where(traces.picks.status == Status.MANUAL, traces.picks.time / seconds, np.nan)
        self.moveout = _moveout(traces.distance, self.own, self.clarity >= CLEAR)
        if traces.modelled is not None and np.isfinite(traces.modelled).all():
            self.moveout = traces.modelled / seconds

    def _swings_back(self, trace: int) -> bool:
        """A wave crosses its baseline again, and lasts. A step in the level or a spike does not."""
        lobe = self.lobes[trace]
        assert lobe is not None
        baseline, _ = self.scaled.background(trace, lobe.low - PERIOD // 4)
        after = (self.scaled.values[trace, int(lobe.high) :][: 2 * PERIOD] - baseline) / lobe.height
        return bool(after.min() < -0.25)

    def run(self, progress: Progress) -> None:
        queue: list[tuple[float, int]] = []
        waiting = np.zeros(len(self.time), bool)
        loudness = np.abs(self.scaled.values).max(axis=1) / self.scaled.quiet

        def accept(trace: int, estimate: _Estimate) -> None:
            self._store(trace, estimate)
            for other in self.neighbours[trace].tolist():
                if not waiting[other] and self.live[other] and np.isnan(self.time[other]):
                    waiting[other] = True
                    heapq.heappush(queue, (-loudness[other], other))

        for trace in np.flatnonzero(np.isfinite(self.manual) & self.live):
            accept(trace, _Estimate(self.manual[trace], 0.0))
        seeds = iter(np.argsort(-self.clarity)[: np.count_nonzero(self.clarity >= CLEAR)].tolist())
        visits = 0
        while True:
            if queue:
                trace = heapq.heappop(queue)[1]
                waiting[trace] = False
            elif (trace := next(seeds, -1)) < 0:
                return
            if np.isnan(self.time[trace]) and (estimate := self._estimate(trace)):
                accept(trace, estimate)
            if (visits := visits + 1) % 256 == 0:
                progress.report("Picking", np.count_nonzero(self.strength) / len(self.time))

    def _estimate(self, trace: int) -> _Estimate | None:
        matched, lobe = self._match(trace), self.lobes[trace]
        if lobe and self.clarity[trace] >= CLEAR:
            own = _Estimate(self.own[trace], self._flank_variance(lobe, self.clarity[trace]))
            # An earlier clear lobe is a faster wave, which the neighbours may not have.
            if matched is None or own.time < matched.time - PERIOD / 4:
                return own
        if matched is None:
            return None
        return self._refine(trace, matched)

    def _match(self, trace: int) -> _Estimate | None:
        """The onset at which the trace is most like the stack of its picked neighbours."""
        picked = self.strength[self.neighbours[trace]] > 0
        others = self.neighbours[trace][picked]
        if not len(others):
            return None
        weights = self.nearness[trace][picked] * self.strength[others]
        weights /= weights.sum()
        expected = _weighted_median(self.time[others] + self.moveout[trace] - self.moveout[others], weights)
        template = _stack(self.shapes[others], weights)

        values, centre = self.scaled.values[trace], round(expected)
        baseline, noise = self.scaled.background(trace, expected - REACH)
        span = values.take(np.arange(centre - REACH - LEAD, centre + REACH + TAIL), mode="clip") - baseline
        output = np.correlate(span, template * TAPER)
        likeness = output / np.sqrt(np.correlate(span**2, TAPER**2) + 1e-300)
        merit = np.abs(likeness) - 0.15 * (likeness < 0) - 0.1 * (LAGS / REACH) ** 2
        best = int(np.argmax(merit))
        detection = abs(output[best]) / self._output_noise(trace, template, expected, noise)
        if best in (0, len(LAGS) - 1) or abs(likeness[best]) < ALIKE or detection < DETECTED:
            return None
        before, at, after = np.abs(likeness[best - 1 : best + 2])
        shift = np.clip((before - after) / min(2 * (before - 2 * at + after), -1e-12), -1, 1)
        variance = weights @ self.variance[others] + SHAPE_ERROR**2 + (PERIOD / (2 * np.pi * detection)) ** 2
        return _Estimate(centre + LAGS[best] + shift, variance, float(np.sign(likeness[best])))

    def _output_noise(self, trace: int, template: Floats, expected: float, noise: float) -> float:
        """The sd that noise alone gives the matched filter, whatever the noise's colour."""
        values = self.scaled.values[trace]
        if len(values) < 4 * len(template):
            return noise * np.sqrt(PERIOD / 4)
        whole = robust_sd(np.correlate(values, (template - template.mean()) * TAPER)[::4])
        # A long coda inflates that figure; it cannot truly exceed that of noise just like the wave.
        return float(np.clip(whole, noise, noise * np.sqrt(PERIOD / 2)))

    def _refine(self, trace: int, matched: _Estimate) -> _Estimate:
        """Weigh the matched time with the trace's own flank there, so that errors do not add up."""
        baseline, noise = self.scaled.background(trace, matched.time)
        start = max(int(matched.time) - LEAD, 0)
        window = self.scaled.values[trace, start : start + LEAD + TAIL] - baseline
        inside = min(int(matched.time) - start + PERIOD // 6, len(window) - 1)
        if inside < 0:
            return matched
        lobe = read_lobe(window, inside, start)
        own = lobe.onset(self.toe)
        if abs(lobe.height) < 3 * noise or abs(own - matched.time) > PERIOD / 4:
            return matched
        variance = self._flank_variance(lobe, abs(lobe.height) / noise)
        share = matched.variance / (matched.variance + variance)
        return _Estimate(matched.time + share * (own - matched.time), share * variance, matched.sign)

    def _flank_variance(self, lobe: Lobe, clarity: float) -> float:
        rise = max(lobe.high - lobe.low, PERIOD / 16) / 0.3  # the time for the whole height, at this slope
        return float((rise / clarity) ** 2 * ((1 + self.toe) ** 2 + self.toe**2))

    def _store(self, trace: int, estimate: _Estimate) -> None:
        values = self.scaled.values[trace]
        baseline, noise = self.scaled.background(trace, estimate.time)
        shape = (np.interp(estimate.time + WINDOW, np.arange(len(values)), values) - baseline) * TAPER
        size = max(float(np.linalg.norm(shape)), 1e-300)
        self.time[trace], self.variance[trace] = estimate.time, estimate.variance
        self.shapes[trace] = estimate.sign * shape / size
        self.strength[trace] = 1 / (1 + (30 * noise / size) ** 2) + 1e-9


def _stack(shapes: Floats, weights: Floats) -> Floats:
    """The unit-length weighted mean, with any shape turned over that opposes the weightiest."""
    stack = (weights * np.sign(shapes @ shapes[np.argmax(weights)])) @ shapes
    return np.asarray(stack / max(np.linalg.norm(stack), 1e-300))


def _weighted_median(values: Floats, weights: Floats) -> float:
    order: Ints = np.argsort(values)
    return float(values[order[np.searchsorted(np.cumsum(weights[order]), 0.5)]])


def _moveout(distance: Floats, time: Floats, clear: Floats) -> Floats:
    """The part of each time that distance explains, from the clear traces."""
    if not clear.any():
        return np.zeros_like(distance)
    order = np.argsort(distance[clear])
    near, far = np.array_split(np.column_stack([distance[clear], time[clear]])[order], [len(order) // 2])
    through_zero = float(np.median(time[clear]) / max(np.median(distance[clear]), 1e-9))
    gap, delay = np.median(far, axis=0) - np.median(near, axis=0) if len(near) > 4 else (0, 0)
    return np.asarray(distance * (delay / gap if gap > 0.05 * np.median(distance[clear]) and delay > 0 else through_zero))
