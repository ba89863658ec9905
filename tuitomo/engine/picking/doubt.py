"""The ranking of doubtful picks, so that a person reviews the likeliest mispicks first.

The constants were chosen by trial. They change the order of review, and never a pick.
"""

from dataclasses import dataclass

import numpy as np

from tuitomo.engine.picking.traces import Traces
from tuitomo.survey.arrays import Floats, Ints, median_of_known, robust_sd
from tuitomo.survey.picks import Status

REASONS = ("out of step with its neighbours", "far from the modelled time", "weak signal", "a gap among picks")
_OUT_OF_STEP, _FAR_FROM_MODEL, _WEAK, _GAP = range(len(REASONS))

# A pick is called doubtful from this score: the usual three standard deviations.
MIN_DOUBTFUL_SCORE = 3.0
# No scatter is taken as less than period / 50, or very consistent picks would make tiny residuals score high.
MIN_SD_PERIOD_DIVISOR = 50
# A pick's sd scores 1 at this many times the gather's median, so only a far weaker trace becomes doubtful.
SD_RATIO_PER_SCORE = 2
# An unpicked trace is a gap if this fraction of its neighbours is picked. At the edge of the picks, fewer are.
MIN_GAP_PICKED_FRACTION = 0.75
# The score of a gap whose neighbours are all picked. With the fraction above, every gap is just doubtful or more.
MAX_GAP_SCORE = 4


@dataclass(frozen=True)
class Doubts:
    """How doubtful each trace's pick is, and why."""

    score: Floats  # like a number of standard deviations; 0 where the user has decided
    reason: Ints  # an index into `REASONS`

    @property
    def order(self) -> Ints:
        """The traces of the automatic picks and of the gaps, most doubtful first."""
        return np.argsort(-self.score, kind="stable")[: np.count_nonzero(self.score)]


def weigh_doubts(traces: Traces, neighbours: Ints, period: float) -> Doubts:
    """Score each automatic pick, and each gap among picks, by the worst of `REASONS`.

    `neighbours` is (traces, n) indices, and `period` is the dominant period in seconds.
    """
    picks = traces.picks
    scores = np.zeros((len(REASONS), len(traces)))
    if picks.picked.any():
        min_sd = period / MIN_SD_PERIOD_DIVISOR
        slowness = np.median(picks.time[picks.picked]) / max(float(np.median(traces.distance[picks.picked])), 1e-9)
        residual = picks.time - (slowness * traces.distance if traces.modelled is None else traces.modelled)
        scores[_OUT_OF_STEP] = _standardised(residual - median_of_known(residual[neighbours]), min_sd)
        if traces.modelled is not None:
            scores[_FAR_FROM_MODEL] = _standardised(residual, min_sd)

        known_sds = picks.sd[picks.sd > 0]
        if len(known_sds):
            typical_sd = max(float(np.median(known_sds)), min_sd)
            scores[_WEAK] = np.nan_to_num(picks.sd / typical_sd / SD_RATIO_PER_SCORE)

        scores[:, picks.status != Status.AUTO] = 0
        scores[_WEAK, picks.status == Status.AUTO] += 1e-9  # every automatic pick has its turn

        if neighbours.size:
            picked_fraction = picks.picked[neighbours].mean(axis=1)
            is_gap = (picks.status == Status.NONE) & (picked_fraction >= MIN_GAP_PICKED_FRACTION)
            scores[_GAP] = np.where(is_gap, MAX_GAP_SCORE * picked_fraction, 0)
    return Doubts(scores.max(axis=0), scores.argmax(axis=0))


def _standardised(residual: Floats, min_sd: float) -> Floats:
    """Return the size of each residual in robust sds of them all; 0 where it is NaN."""
    known = residual[np.isfinite(residual)]
    return np.nan_to_num(np.abs(residual) / max(robust_sd(known) if len(known) else 0, min_sd))
