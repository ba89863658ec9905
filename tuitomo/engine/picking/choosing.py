"""Choosing the first lobe of each trace: alone, or jointly with its neighbours. Times are in normalised samples."""

from dataclasses import dataclass

import numpy as np

from tuitomo.engine.picking.candidates import HALF_RISE_SAMPLES, IMPOSSIBLE, Candidates, rank_candidates, start_odds
from tuitomo.engine.picking.lobes import Lobes, Normalised
from tuitomo.engine.picking.moveout import fit_moveout, local_median
from tuitomo.engine.picking.neighbours import station_points
from tuitomo.engine.picking.onset import FOOT_LEVEL, Flanks, Toe
from tuitomo.engine.picking.stacking import stack_neighbours
from tuitomo.engine.picking.traces import PERIOD, Traces
from tuitomo.engine.picking.tracking import Links, link_odds, propagate_beliefs
from tuitomo.engine.picking.tuning import TUNED, Tuning
from tuitomo.survey.arrays import Floats, Mask, robust_sd

# An arrival is due within a period, three sds of the other picks' scatter, and this fraction of its traveltime.
DUE_TRAVELTIME_FRACTION = 0.1
# A lobe this many noise sds high is not missed.
MIN_VISIBLE_SNR = 8.0
# A gather has one polarity if at least this fraction of its clear first lobes agree.
MIN_POLARITY_AGREEMENT = 0.85


@dataclass(frozen=True)
class Choice:
    """The likeliest first lobe of every trace, the `chance` that it is the one, and whether the trace has any."""

    lobes: Lobes
    chance: Floats
    found: Mask

    @classmethod
    def of(cls, candidates: Candidates, chances: Floats) -> "Choice":
        """Choose by the (traces, candidates + 1) `chances`, whose last column is that of no arrival."""
        best = np.argmax(chances[:, :-1], axis=1)
        rows = np.arange(len(best))
        return cls(candidates.lobes[rows, best], chances[rows, best], chances[:, -1] < 1 / 2)

    @property
    def sure(self) -> Mask:
        """The traces whose lobe is likelier than all the other choices together."""
        return np.asarray(self.chance > 1 / 2)

    @property
    def clear(self) -> Mask:
        """The traces whose lobe is sure, and so high that if it were a second lobe, the first would show."""
        lobes = self.lobes
        ratios = (lobes.height / np.maximum(lobes.backswing, lobes.height + 1e-100))[self.sure]
        first_over_second = np.median(ratios) if len(ratios) else 1
        return np.asarray(self.sure & (first_over_second * lobes.height > MIN_VISIBLE_SNR * lobes.noise))


class LobeChooser:
    """Chooses first lobes on one gather, at the scale of its dominant period."""

    def __init__(self, traces: Traces, tuning: Tuning = TUNED) -> None:
        self.traces = traces
        self.normalised = Normalised.of(traces)
        self.lobes = Lobes.find(self.normalised)
        self.points = station_points(traces.tx, traces.rx)
        self.zero = np.zeros(len(traces)) if traces.zero is None else traces.zero / self.normalised.dt
        self._tuning = tuning

    def alone(self) -> Choice:
        """Choose on each trace by itself."""
        candidates = self._rank(self.lobes, 0.0, 0.0)
        return Choice.of(candidates, np.exp(candidates.log_chance))

    def together(self, earlier: Choice, links: Links, stack: bool) -> Choice:
        """Choose on all traces jointly, with the moveout and the polarity of an `earlier` choice."""
        traveltime = np.where(earlier.sure, earlier.lobes.middle - self.zero, np.nan)
        moveout = self._moveout(traveltime)
        residual = traveltime - moveout
        due = self.zero + moveout

        normalised = self.normalised
        lobes = self.lobes
        if stack:
            normalised = stack_neighbours(normalised, links, due + local_median(self.points, residual), due)
            lobes = Lobes.find(normalised)
            if not len(lobes.trace):
                return earlier

        scatter = robust_sd(residual[earlier.sure]) if np.count_nonzero(earlier.sure) > 2 else np.inf
        margin = PERIOD + 3 * scatter + DUE_TRAVELTIME_FRACTION * np.abs(moveout)
        log_prior = -np.log1p(((lobes.middle - due[lobes.trace]) / margin[lobes.trace]) ** 4)
        polarity = self.polarity(earlier)[lobes.trace] * lobes.sign
        candidates = self._rank(lobes, self._tuning.polarity_weight * polarity, log_prior)

        step_sd = links.step_sd(residual, moveout, self.traces.distance)
        odds = link_odds(candidates, normalised, links, due, step_sd, self._tuning)
        return Choice.of(candidates, propagate_beliefs(candidates.log_chance, links, odds))

    def foot_lead(self) -> float:
        """Return the rise times by which the foot of a clear first lobe precedes its flank; see `Toe`."""
        if not len(self.lobes.trace) or not (choice := self.alone()).clear.any():
            return 1.0
        lobes = choice.lobes[np.flatnonzero(choice.clear)]
        flanks = Flanks.read(lobes.sign[:, None] * self.normalised.values[lobes.trace], lobes.middle)
        return float(Toe.measure(self.normalised, lobes, flanks).lead_at(FOOT_LEVEL))

    def polarity(self, choice: Choice) -> Floats:
        """Return the sign that each trace's first lobe should have: the gather's, or else that of clear ones near it.

        It is 0 if no lobe is clear.
        """
        signs = choice.lobes.sign[choice.clear]
        if len(signs) and (1 + abs(signs.mean())) / 2 >= MIN_POLARITY_AGREEMENT:
            return np.full(len(self.traces), np.sign(signs.mean()))
        return local_median(self.points, np.where(choice.clear, choice.lobes.sign, np.nan))

    def _moveout(self, traveltime: Floats) -> Floats:
        """Return the traveltime that is due on each trace: by distance, and by the tomogram where there is one."""
        modelled = self.traces.modelled
        if modelled is None or not np.isfinite(modelled).all():
            return fit_moveout(self.traces.distance, traveltime)
        through_model = modelled / self.normalised.dt - self.zero
        known = np.isfinite(traveltime)
        return through_model + (np.median((traveltime - through_model)[known]) if known.any() else HALF_RISE_SAMPLES)

    def _rank(self, lobes: Lobes, extra_odds: Floats | float, log_prior: Floats | float) -> Candidates:
        """Rank the lobes, of which only those of live traces and within the bounds of time can be first breaks."""
        earliest, latest = (bound[lobes.trace] / self.normalised.dt for bound in self.traces.bounds)
        allowed = self.traces.live[lobes.trace] & (lobes.crest > earliest) & (lobes.start < latest)
        odds = start_odds(lobes, self._tuning) + extra_odds
        return rank_candidates(lobes, odds, np.where(allowed, log_prior, IMPOSSIBLE), len(self.traces), self._tuning)
