"""The default picker, `auto`, which chooses the first breaks of a whole gather together.

1. Each lobe of each trace gets odds of being the first break (`candidates`).
2. The likeliest of neighbouring traces are weighed against each other (`tracking`).
3. The traces are stacked along the arrival that this gives (`stacking`), and steps 1 and 2 are taken again.
4. The chosen lobes are timed (`timing`), and those that cannot be trusted are declined (`declining`).

Times are in normalised samples, `PERIOD` to a dominant period.
"""

import numpy as np

from tuitomo.engine.picking.choosing import LobeChooser
from tuitomo.engine.picking.declining import may_be_second_lobe, on_later_wave
from tuitomo.engine.picking.scale import at_period, first_lobe_period
from tuitomo.engine.picking.timing import time_lobes
from tuitomo.engine.picking.traces import PERIOD, Arrivals, Traces
from tuitomo.engine.picking.tracking import Links
from tuitomo.engine.picking.tuning import TUNED, Tuning
from tuitomo.survey.progress import Progress


def pick_auto(traces: Traces, progress: Progress, tuning: Tuning = TUNED) -> Arrivals:
    """Pick a gather's first arrivals within its bounds of time. The user's own picks are left to `guiding`."""
    time, sd = np.full((2, len(traces)), np.nan)
    chooser = LobeChooser(at_period(traces, first_lobe_period(traces, tuning)), tuning)
    if not len(chooser.lobes.trace):
        return Arrivals(time, sd)
    choice = chooser.alone()

    links = Links.of(traces)
    for stack in (False, True):
        progress.check()
        choice = chooser.together(choice, links, stack)

    picked = np.flatnonzero(choice.found)
    if not len(picked):
        return Arrivals(time, sd)
    breaks = time_lobes(chooser.normalised, choice.lobes[picked], chooser.points, tuning)
    time[picked] = np.where(breaks.match_snr > tuning.min_match_snr, breaks.time, np.nan)
    # The other choices are mostly the next lobe or the one before, half a period away.
    sd[picked] = np.sqrt(breaks.variance + (1 - choice.chance[picked]) * (PERIOD / 2) ** 2)

    time[may_be_second_lobe(choice.lobes.sign, choice.clear, chooser.polarity(choice))] = np.nan
    time[on_later_wave(traces, links, time - chooser.zero, choice.clear, choice.lobes.sign)] = np.nan
    dt = chooser.normalised.dt
    return Arrivals(np.maximum(time, 0) * dt, np.where(np.isnan(time), np.nan, sd * dt))
