"""The onset of one trace, from its own first lobe and its likeness to picked neighbours."""

import numpy as np

from tuitomo.engine.picking.lobes import CLEAR, FirstLobes
from tuitomo.engine.picking.matching import DETECTED, LEAD, TAIL, cut_shape, match
from tuitomo.engine.picking.onset import LOUDER, PERIOD, read_lobe
from tuitomo.engine.picking.picked_region import Around, Estimate, PickedRegion

APART = PERIOD / 4  # two onsets further apart than this belong to different lobes
SHAPE_ERROR = PERIOD / 50  # from the change of waveform between neighbours


class OnsetEstimator:
    def __init__(self, first: FirstLobes, region: PickedRegion) -> None:
        self._first = first
        self._front = region
        self._scaled = first.scaled

    def estimate(self, trace: int) -> Estimate | None:
        first = self._first
        around = self._front.around(trace)
        matched = self._matched(trace, around) if around else None
        if first.snr[trace] >= CLEAR and (
            self._overrules(trace, matched) if matched else self._credible(trace, around or self._front.nearest(trace))
        ):
            return Estimate(first.onset[trace], first.flank_variance(first.lobes[trace], first.snr[trace]))
        return matched or (self._unlike(trace, around) if around else None)

    def second_thought(self, trace: int, around: Around) -> Estimate | None:
        """For a pick that its neighbours dispute. One that is clear, with only noise before it, is merely delayed."""
        matched = self._matched(trace, around)
        delayed = matched and self._first.onset[trace] > matched.time and self._overrules(trace, matched)
        return None if delayed else matched

    def _matched(self, trace: int, around: Around) -> Estimate | None:
        found = match(self._scaled, trace, self._front.template(around), around.earliest, around.latest)
        if found is None or self._preceded(trace, found.time):
            return None
        if found.detection < 2 * DETECTED and self._faint(trace, found.time, around):
            return None
        inherited = around.weights @ self._front.variance[around.traces]
        variance = inherited + SHAPE_ERROR**2 + (PERIOD / (2 * np.pi * found.detection)) ** 2
        return self._refine(trace, Estimate(found.time, variance, float(np.sign(found.correlation))))

    def _refine(self, trace: int, matched: Estimate) -> Estimate:
        """Weigh the matched time with the trace's own flank there, so that errors do not add up."""
        baseline, noise = self._scaled.background(trace, matched.time)
        start = max(int(matched.time) - LEAD, 0)
        window = self._scaled.values[trace, start : start + LEAD + TAIL] - baseline
        inside = min(int(matched.time) - start + PERIOD // 6, len(window) - 1)
        if inside < 0:
            return matched
        lobe = read_lobe(window, inside, start)
        own = lobe.onset(self._first.lead)
        if abs(lobe.height) < 3 * noise or abs(own - matched.time) > APART:
            return matched
        variance = self._first.flank_variance(lobe, abs(lobe.height) / noise)
        share = matched.variance / (matched.variance + variance)
        return Estimate(matched.time + share * (own - matched.time), share * variance, matched.sign)

    def _overrules(self, trace: int, matched: Estimate) -> bool:
        """An earlier clear lobe is a faster wave. A later one wins if there is only noise before it."""
        own = self._first.onset[trace]
        if own < matched.time + APART:
            return bool(own < matched.time - APART)
        return self._first.snr[trace] >= 2 * CLEAR and self._silent(trace, matched.time, own)

    def _silent(self, trace: int, start: float, onset: float) -> bool:
        """Whether there is only noise from `start` until the toe of this onset."""
        return not self._scaled.sta_lta(trace, start, onset - PERIOD / 8, LOUDER / 2)

    def _credible(self, trace: int, around: Around | None) -> bool:
        """Whether a clear lobe that matches no neighbour is a first arrival, not interference or a later wave."""
        if around is None:
            return True
        own = self._first.onset[trace]
        slack = APART + 0.2 * np.abs(around.ahead).min()
        if around.earliest - slack - APART < own < around.latest + slack:
            return not self._preceded(trace, own)
        if self._first.snr[trace] < 3 * CLEAR:
            return False
        # A trace that is merely delayed is silent until then, and no stronger than those around it.
        stronger = self._size(trace, own) > 2 * self._front.size[around.traces].max()
        return own < around.earliest or (not stronger and self._silent(trace, around.earliest, own))

    def _unlike(self, trace: int, around: Around) -> Estimate | None:
        """A significant lobe just when the arrival is due, on a trace whose waveform has changed."""
        lobe, snr = self._scaled.first_lobe(trace, around.earliest + APART)
        if lobe is None or not self._scaled.swings_back(trace, lobe):
            return None
        time = lobe.onset(self._first.lead)
        due = around.earliest - APART < time < around.latest + APART
        if not due or self._preceded(trace, time) or self._faint(trace, time, around):
            return None
        return Estimate(time, self._first.flank_variance(lobe, snr))

    def _preceded(self, trace: int, time: float) -> bool:
        """Whether there is a lobe just before this time, which is then not the first one's onset."""
        before = time - PERIOD / 16
        if not self._scaled.sta_lta(trace, time - LEAD, before, 2.5):
            return False
        shape = cut_shape(self._scaled, trace, before)
        lead = shape[:LEAD] - shape[:2].mean()
        first = shape[LEAD : LEAD + PERIOD // 2]
        return bool(lead @ lead > 0.01 * (first @ first))

    def _faint(self, trace: int, time: float, around: Around) -> bool:
        """Whether the wave at this time is far weaker than the neighbours', and so more likely to be noise."""
        return bool(self._size(trace, time) < np.exp(around.weights @ np.log(self._front.size[around.traces])) / 4)

    def _size(self, trace: int, time: float) -> float:
        return float(np.linalg.norm(cut_shape(self._scaled, trace, time)))
