"""Which picks a person should look at first."""

from dataclasses import dataclass

import numpy as np

from tuitomo.engine.picking.traces import Traces
from tuitomo.survey.arrays import Floats, Ints, median_of_known, robust_sd
from tuitomo.survey.picks import Status

REASONS = ("out of step with its neighbours", "far from the modelled time", "weak signal", "a gap among picks")
DOUBTFUL = 3.0


@dataclass(frozen=True)
class Doubts:
    """A score is like a number of standard deviations. It is 0 where the user has decided."""

    score: Floats
    reason: Ints  # an index into `REASONS`

    @property
    def order(self) -> Ints:
        """The automatic picks and the gaps, most doubtful first."""
        return np.argsort(-self.score, kind="stable")[: np.count_nonzero(self.score)]


def weigh_doubts(traces: Traces, neighbours: Ints, period: float) -> Doubts:
    """`period` is the dominant one, in seconds."""
    picks = traces.picks
    scores = np.zeros((len(REASONS), len(traces)))
    if picks.picked.any():
        least = period / 50
        slowness = np.median(picks.time[picks.picked]) / max(float(np.median(traces.distance[picks.picked])), 1e-9)
        residual = picks.time - (slowness * traces.distance if traces.modelled is None else traces.modelled)
        scores[0] = _standardised(residual - median_of_known(residual[neighbours]), least)
        if traces.modelled is not None:
            scores[1] = _standardised(residual, least)
        known = picks.sd[picks.sd > 0]
        scores[2] = np.nan_to_num(picks.sd / max(float(np.median(known)), least) / 2) if len(known) else 0
        scores[:, picks.status != Status.AUTO] = 0
        scores[2, picks.status == Status.AUTO] += 1e-9  # every automatic pick has its turn
        if neighbours.size:
            surrounded = picks.picked[neighbours].mean(axis=1)
            scores[3] = np.where((picks.status == Status.NONE) & (surrounded >= 0.75), 4 * surrounded, 0)
    return Doubts(scores.max(axis=0), scores.argmax(axis=0))


def _standardised(residual: Floats, least: float) -> Floats:
    known = residual[np.isfinite(residual)]
    return np.nan_to_num(np.abs(residual) / max(robust_sd(known) if len(known) else 0, least))
