"""The chance that each lobe is a trace's first break, judged from that trace alone.

A lobe is the first break if it is the start of a wave, and no earlier lobe was. So a weak lobe that stands out of
the noise beats any later one, however strong. Times are in normalised samples.
"""

from dataclasses import dataclass

import numpy as np

from tuitomo.engine.picking.lobes import Lobes
from tuitomo.engine.picking.traces import PERIOD
from tuitomo.engine.picking.tuning import Tuning
from tuitomo.survey.arrays import Floats, Ints

# The lobes of each trace that go on to the joint choice. More would seldom hold the right one, and take longer.
CANDIDATE_COUNT = 8
# A lobe of the dominant period has its crest this long after it passes half its height: 60° of phase.
HALF_RISE_SAMPLES = PERIOD / 6
# A backswing of this many noise sds shows a wave, and not a step or a spike. A larger one shows no more.
FULL_BACKSWING_SNR = 7.0
# The log of the chance of what cannot be.
IMPOSSIBLE = -1e3


@dataclass(frozen=True)
class Candidates:
    """The likeliest first breaks of each trace.

    `lobes` has the shape (traces, `CANDIDATE_COUNT`), likeliest first. `log_chance` has one more column, the last,
    for a trace that shows no arrival.
    """

    lobes: Lobes
    log_chance: Floats


def start_odds(lobes: Lobes, tuning: Tuning) -> Floats:
    """Return the log of the odds that each lobe starts a wave, by a logistic model of its measurements."""
    width = np.log((lobes.crest - lobes.middle + 0.5) / HALF_RISE_SAMPLES)
    noise, recent_noise = (np.hypot(level, tuning.ripple * lobes.later) for level in (lobes.noise, lobes.recent_noise))
    return np.asarray(
        -tuning.odds_against
        + tuning.snr_weight * _log_snr(lobes.height / noise)
        + tuning.recent_snr_weight * _log_snr(lobes.height / recent_noise)
        + tuning.backswing_weight * _log_snr(np.minimum(lobes.backswing / noise, FULL_BACKSWING_SNR))
        + tuning.coda_weight * _log_snr(np.minimum(lobes.later / noise, FULL_BACKSWING_SNR))
        - tuning.width_weight * width**2
    )


def _log_snr(snr: Floats) -> Floats:
    """Return the log of a large SNR, and nearly 0 for one under 1, which is no evidence either way."""
    return np.asarray(np.log1p(snr**2) / 2)


def rank_candidates(lobes: Lobes, odds: Floats, log_prior: Floats, count: int, tuning: Tuning) -> Candidates:
    """Return the likeliest first breaks of `count` traces, from each lobe's log `odds` of starting a wave.

    `log_prior` is 0 for a lobe that comes when an arrival is due, and lower for the others. Even the clearest
    lobe may be a burst of noise, so none rules out those after it.
    """
    log_start = np.log1p(-tuning.burst_chance) - np.logaddexp(0, -odds) + log_prior
    log_passed = np.log1p(-np.exp(log_start))
    first = np.searchsorted(lobes.trace, np.arange(count + 1))
    passed = np.append(0, np.cumsum(log_passed))
    log_first = log_start + passed[:-1] - passed[first[lobes.trace]]

    order = np.lexsort([-log_first, lobes.trace])
    place: Ints = first[:-1, None] + np.arange(CANDIDATE_COUNT)
    exists = place < first[1:, None]
    chosen = order[np.minimum(place, len(order) - 1)]
    log_chance = np.where(exists, np.maximum(log_first[chosen], IMPOSSIBLE), IMPOSSIBLE)
    return Candidates(lobes[chosen], np.column_stack([log_chance, np.diff(passed[first])]))
