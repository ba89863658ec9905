"""The period of a gather's first arrivals, which may be far weaker than later waves, and of another band.

The network gives the period of each arrival that it finds. Its answer is drawn toward the scale at which it is shown
the traces, so it is asked again at the scale that it gave. Periods are in samples.
"""

import numpy as np

from tuitomo.engine.picking.network import PERIOD_SAMPLES
from tuitomo.engine.picking.strips import chances, read_strips
from tuitomo.engine.signal.filters import remove_drift
from tuitomo.engine.signal.measure import MIN_PERIOD_SAMPLES, first_cycle_period
from tuitomo.survey.arrays import Floats, Ints, Mask

SAMPLE_RUNS = 6, 12  # so many runs of so many neighbouring traces stand for a gather
TOLERANCE = 0.1  # in ln period, well within the range that the network has learnt
MAX_ROUNDS = 6  # enough to reach a period thirty times the first guess
MAX_FIRST_CYCLES = 128  # in a record, at the first guess. It is short, since a long one could settle on ground roll
# The spectrum of the first cycles has a longer period than their first two lobes, which the network measures. It is
# usually this many times as long. In very lossy ground a pulse has a tail, which would give far more than the limit.
USUAL_SPECTRAL_RATIO = 1.2
MAX_SPECTRAL_RATIO = 1.35


def sample_runs(count: int) -> Ints:
    """Some of so many traces, in runs that are spread evenly over them."""
    runs, length = SAMPLE_RUNS
    firsts = np.linspace(0, max(count - length, 0), 2 * runs + 1)[1::2].astype(int)
    return np.unique(np.minimum(firsts[:, None] + np.arange(length), count - 1))


def lobe_period(values: Floats, blank: Mask, wave: int, guess: float = 0.0) -> tuple[float, Floats, Floats]:
    """The period of the `wave`'s first two lobes on these traces, with each one's likeliest onset and its chance."""
    period = guess or max(values.shape[1] / MAX_FIRST_CYCLES, PERIOD_SAMPLES)
    for _ in range(MAX_ROUNDS):
        log_odds, log_ratio = read_strips(values, blank, period, wave)
        found = chances(log_odds)
        onset = found.argmax(axis=1) * period / PERIOD_SAMPLES
        change = float(np.average(log_ratio, weights=found + 1e-30))
        period = max(min(period * float(np.exp(change)), values.shape[1] / 2), MIN_PERIOD_SAMPLES)
        if abs(change) < TOLERANCE:
            break
    return period, onset, found.max(axis=1)


def dominant_period(values: Floats, blank: Mask, wave: int) -> float:
    """The period at the peak of the spectrum of the `wave`'s first cycles, on the surer half of these traces."""
    period, onset, chance = lobe_period(values, blank, wave)
    sure = chance >= np.median(chance)
    about = USUAL_SPECTRAL_RATIO * period
    spectral = first_cycle_period(remove_drift(values[sure], int(2 * about)), onset[sure], about)
    return float(np.clip(np.median(spectral), period / MAX_SPECTRAL_RATIO, period * MAX_SPECTRAL_RATIO))
