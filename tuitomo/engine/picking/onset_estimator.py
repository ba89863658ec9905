"""The `auto` picker's onset for one trace, from its own first lobe and its correlation with picked neighbours.

Times are in normalised samples, `PERIOD` to a dominant period. The thresholds were chosen by trial.
"""

import numpy as np

from tuitomo.engine.picking.lobes import MIN_CLEAR_SNR, FirstLobes
from tuitomo.engine.picking.matching import MIN_MATCH_SNR, POST_ONSET_SAMPLES, PRE_ONSET_SAMPLES, cut_shape, match
from tuitomo.engine.picking.onset import MIN_STA_LTA, PERIOD, read_lobe
from tuitomo.engine.picking.picked_region import Estimate, PickedNeighbours, PickedRegion

# Two onsets further apart than this, half a lobe, belong to different lobes.
MAX_SAME_LOBE_SAMPLES = PERIOD / 4
# The sd that each match adds, for the change of waveform between neighbours.
WAVEFORM_CHANGE_SD_SAMPLES = PERIOD / 50


class OnsetEstimator:
    """Chooses, for one trace at a time, between its own first lobe and a match with the picked region."""

    def __init__(self, first: FirstLobes, region: PickedRegion) -> None:
        self._first = first
        self._region = region
        self._normalised = first.normalised

    def estimate(self, trace: int) -> Estimate | None:
        """Return the onset of a trace, or None to decline it.

        The match with the neighbours' stack stands unless a clear lobe of the trace's own overrules it.
        With no match, a clear lobe is taken if it is credible, and a weaker one if it comes when it is due.
        """
        first = self._first
        around = self._region.around(trace)
        matched = self._match_neighbours(trace, around) if around else None

        if first.snr[trace] >= MIN_CLEAR_SNR:
            if matched:
                use_own_lobe = self._own_lobe_overrules(trace, matched)
            else:
                use_own_lobe = self._own_lobe_is_credible(trace, around or self._region.nearest(trace))
            if use_own_lobe:
                return Estimate(first.onset[trace], first.flank_variance(first.lobes[trace], first.snr[trace]))
        return matched or (self._lobe_when_due(trace, around) if around else None)

    def rematch(self, trace: int, around: PickedNeighbours) -> Estimate | None:
        """Return a new onset for a pick that disagrees with its neighbours, or None to leave it as it is.

        A pick that is clear, with only noise before it, is merely delayed, and is left.
        """
        matched = self._match_neighbours(trace, around)
        delayed = matched and self._first.onset[trace] > matched.time and self._own_lobe_overrules(trace, matched)
        return None if delayed else matched

    def _match_neighbours(self, trace: int, around: PickedNeighbours) -> Estimate | None:
        """Return the onset at which the trace matches its neighbours' stack. It inherits their variance."""
        found = match(self._normalised, trace, self._region.template(around), around.earliest, around.latest)
        if found is None or self._is_preceded(trace, found.time):
            return None
        if found.snr < 2 * MIN_MATCH_SNR and self._is_faint(trace, found.time, around):
            return None
        inherited = around.weights @ self._region.variance[around.traces]
        variance = inherited + WAVEFORM_CHANGE_SD_SAMPLES**2 + (PERIOD / (2 * np.pi * found.snr)) ** 2
        return self._refine(trace, Estimate(found.time, variance, float(np.sign(found.correlation))))

    def _refine(self, trace: int, matched: Estimate) -> Estimate:
        """Average the matched time with the trace's own flank, by inverse variance, so that errors do not add up."""
        baseline, noise = self._normalised.background(trace, matched.time)
        start = max(int(matched.time) - PRE_ONSET_SAMPLES, 0)
        window = self._normalised.values[trace, start : start + PRE_ONSET_SAMPLES + POST_ONSET_SAMPLES] - baseline
        inside = min(int(matched.time) - start + PERIOD // 6, len(window) - 1)
        if inside < 0:
            return matched

        lobe = read_lobe(window, inside, start)
        own = lobe.onset(self._first.lead)
        if abs(lobe.height) < 3 * noise or abs(own - matched.time) > MAX_SAME_LOBE_SAMPLES:
            return matched

        variance = self._first.flank_variance(lobe, abs(lobe.height) / noise)
        own_weight = matched.variance / (matched.variance + variance)
        return Estimate(matched.time + own_weight * (own - matched.time), own_weight * variance, matched.sign)

    def _own_lobe_overrules(self, trace: int, matched: Estimate) -> bool:
        """Return whether the trace's own clear lobe is to be picked in place of the match.

        An earlier clear lobe is a faster wave. A later one wins if there is only noise before it.
        """
        own = self._first.onset[trace]
        if own < matched.time + MAX_SAME_LOBE_SAMPLES:
            return bool(own < matched.time - MAX_SAME_LOBE_SAMPLES)
        return self._first.snr[trace] >= 2 * MIN_CLEAR_SNR and self._is_silent(trace, matched.time, own)

    def _is_silent(self, trace: int, start: float, onset: float) -> bool:
        """Return whether there is only noise from `start` until the toe of this onset."""
        return not self._normalised.sta_lta_exceeds(trace, start, onset - PERIOD / 8, MIN_STA_LTA / 2)

    def _own_lobe_is_credible(self, trace: int, around: PickedNeighbours | None) -> bool:
        """Return whether a clear lobe that matches no neighbour is a first arrival, not interference or a later one."""
        if around is None:
            return True
        own = self._first.onset[trace]
        slack = MAX_SAME_LOBE_SAMPLES + 0.2 * np.abs(around.delays).min()
        if around.earliest - slack - MAX_SAME_LOBE_SAMPLES < own < around.latest + slack:
            return not self._is_preceded(trace, own)
        if self._first.snr[trace] < 3 * MIN_CLEAR_SNR:
            return False

        # A trace that is merely delayed is silent until then, and no stronger than those around it.
        stronger = self._amplitude(trace, own) > 2 * self._region.amplitude[around.traces].max()
        return own < around.earliest or (not stronger and self._is_silent(trace, around.earliest, own))

    def _lobe_when_due(self, trace: int, around: PickedNeighbours) -> Estimate | None:
        """Return the onset of a significant lobe just when the arrival is due, on a trace whose waveform changed."""
        lobe, snr = self._normalised.first_lobe(trace, around.earliest + MAX_SAME_LOBE_SAMPLES)
        if lobe is None or not self._normalised.swings_back(trace, lobe):
            return None
        time = lobe.onset(self._first.lead)
        due = around.earliest - MAX_SAME_LOBE_SAMPLES < time < around.latest + MAX_SAME_LOBE_SAMPLES
        if not due or self._is_preceded(trace, time) or self._is_faint(trace, time, around):
            return None
        return Estimate(time, self._first.flank_variance(lobe, snr))

    def _is_preceded(self, trace: int, time: float) -> bool:
        """Return whether there is a lobe just before this time, which is then not the first one's onset."""
        before = time - PERIOD / 16
        if not self._normalised.sta_lta_exceeds(trace, time - PRE_ONSET_SAMPLES, before, 2.5):
            return False
        shape = cut_shape(self._normalised, trace, before)
        precursor = shape[:PRE_ONSET_SAMPLES] - shape[:2].mean()
        lobe = shape[PRE_ONSET_SAMPLES : PRE_ONSET_SAMPLES + PERIOD // 2]
        return bool(precursor @ precursor > 0.01 * (lobe @ lobe))

    def _is_faint(self, trace: int, time: float, around: PickedNeighbours) -> bool:
        """Return whether the wave at this time is far weaker than the neighbours', and so more likely to be noise."""
        geometric_mean = np.exp(around.weights @ np.log(self._region.amplitude[around.traces]))
        return bool(self._amplitude(trace, time) < geometric_mean / 4)

    def _amplitude(self, trace: int, time: float) -> float:
        """Return the norm of the tapered first cycle that has its onset at this time."""
        return float(np.linalg.norm(cut_shape(self._normalised, trace, time)))
