"""The ranking of doubtful picks, so that a person reviews the likeliest mispicks first.

The constants were chosen by trial. They change the order of review, and never a pick.
"""

from dataclasses import dataclass

import numpy as np

from tuitomo.engine.picking.moveout import fit_moveout
from tuitomo.engine.picking.traces import Traces
from tuitomo.engine.trend import fit_coarse
from tuitomo.survey.arrays import Floats, Ints, median_of_known, robust_sd
from tuitomo.survey.picks import Status
from tuitomo.survey.table import Table

REASONS = ("out of step with its neighbours", "far from the modelled time", "weak or ambiguous", "a gap among picks")
_OUT_OF_STEP, _FAR_FROM_MODEL, _WEAK, _GAP = range(len(REASONS))

# A pick is called doubtful from this score.
MIN_DOUBTFUL_SCORE = 1.0
# That is the score of a likely error of this many periods. A smaller one is not worth a person's time.
DOUBTFUL_ERROR_PERIODS = 1 / 6
# A residual must also be this many times the gather's scatter, since rough ground makes right picks rough too.
DOUBTFUL_SCATTER_SDS = 4.0
# A coarse model stands in for a tomogram between these numbers of picks.
COARSE_MODEL_PICKS = (40, 5000)
# An unpicked trace is a gap if this fraction of its neighbours is picked. At the edge of the picks, fewer are.
MIN_GAP_PICKED_FRACTION = 0.75
# A gap comes after the doubtful picks: a missing time harms a tomogram less than a wrong one.
GAP_SCORE = 0.99


@dataclass(frozen=True)
class Doubts:
    """How doubtful each trace's pick is, and why."""

    score: Floats  # 1 or more where it is doubtful; 0 where the user has decided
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
        error = DOUBTFUL_ERROR_PERIODS * period
        zero = traces.origin
        due = zero + fit_moveout(traces.distance, picks.time - zero) if traces.modelled is None else traces.modelled
        residual = picks.time - due
        scores[_OUT_OF_STEP] = _standardised(residual - median_of_known(residual[neighbours]), error)
        if traces.modelled is not None:
            scores[_FAR_FROM_MODEL] = _standardised(residual, error)
        else:
            scores[_FAR_FROM_MODEL] = _standardised(_coarse_residual(traces, picks.time - zero), error)
        scores[_WEAK] = np.nan_to_num(picks.sd / error)

        if neighbours.size:  # picks go wrong most often where the arrival fades
            scores *= 2 - picks.picked[neighbours].mean(axis=1)
        scores[:, picks.status != Status.AUTO] = 0
        scores[_WEAK, picks.status == Status.AUTO] += 1e-9  # every automatic pick has its turn

        if neighbours.size:
            picked_fraction = picks.picked[neighbours].mean(axis=1)
            is_gap = (picks.status == Status.NONE) & (picked_fraction >= MIN_GAP_PICKED_FRACTION)
            scores[_GAP] = np.where(is_gap, GAP_SCORE * picked_fraction, 0)
    return Doubts(scores.max(axis=0), scores.argmax(axis=0))


def _coarse_residual(traces: Traces, traveltime: Floats) -> Floats:
    """Return each time less that through a coarse model, which shows runs of picks that are wrong together.

    It is NaN where there is no pick, and everywhere if there are too few picks for a model, or too many for speed.
    """
    table = Table(traces.tx, traces.rx, traveltime, traces.picks.sd, "s")
    residual = np.full(len(table), np.nan)
    fewest, most = COARSE_MODEL_PICKS
    if fewest <= np.count_nonzero(table.usable) <= most and np.ptp(table.distance):
        rays = table.select(table.usable)
        residual[table.usable] = fit_coarse(rays, np.ones((len(rays), 1))).residual
    return residual


def _standardised(residual: Floats, error: float) -> Floats:
    """Return the size of each residual over the least that is doubtful; 0 where it is NaN."""
    known = residual[np.isfinite(residual)]
    return np.nan_to_num(np.abs(residual) / max(DOUBTFUL_SCATTER_SDS * robust_sd(known) if len(known) else 0, error))
