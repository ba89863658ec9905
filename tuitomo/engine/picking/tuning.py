"""The `auto` picker's tuned numbers. Everything else in it follows from the period or from a stated reason.

`python -m benchmarks.picker_tuning` chooses them, and scores each survey with a choice made on the others.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class Tuning:
    """Weights and odds. A weight multiplies the log of what it names, in the log of a lobe's odds."""

    # Whether a lobe starts a wave; see `candidates`.
    odds_against: float = 10.0  # the log of the odds against a lobe that shows nothing
    snr_weight: float = 1.7  # its height over the noise
    recent_snr_weight: float = 2.5  # its height over the last period's noise
    backswing_weight: float = 0.7  # the next lobe's height over the noise
    coda_weight: float = 1.0  # the next cycles' height over the noise
    width_weight: float = 0.75  # against a lobe of another width than the gather's
    polarity_weight: float = 1.4  # for a lobe of the same sign as the clear first breaks near it
    ripple: float = 0.0015  # this fraction of the next cycles' height counts as noise, however quiet the trace
    burst_chance: float = 0.05  # that even the clearest lobe is noise

    # How neighbours bear on each other; see `tracking`.
    match_odds: float = 7.0  # for two lobes that are just alike
    shape_weight: float = 3.7  # how fast those odds fall with their correlation
    jump_odds: float = 0.035  # for two that are not alike at all
    flip_odds: float = 0.15  # for a change of polarity
    edge_odds: float = 0.33  # for a pick beside a trace that has none

    # What is picked, and where on the flank; see `timing`.
    min_match_snr: float = 2.5  # of the trace itself, however clear its neighbours
    break_snr: float = 3.4  # the break is where the lobe is this many noise sds high


TUNED = Tuning()
