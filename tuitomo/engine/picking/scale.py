"""The period at whose scale first lobes are sought: the dominant one, unless the lobes themselves say otherwise."""

from dataclasses import replace

import numpy as np

from tuitomo.engine.picking.candidates import HALF_RISE_SAMPLES
from tuitomo.engine.picking.choosing import LobeChooser
from tuitomo.engine.picking.traces import Traces
from tuitomo.engine.picking.tuning import Tuning
from tuitomo.engine.signal.measure import MIN_PERIOD_SAMPLES
from tuitomo.survey.arrays import Floats

# A strong, slow wave that follows the first within a cycle or two sets the dominant period. So one that is this many
# times shorter is tried too.
FINER_RATIO = 2.5
# First lobes that are wider than the period's by this factor, as in dispersive ground, set the period themselves.
MAX_WIDTH_RATIO = 1.2


def at_period(traces: Traces, period: float) -> Traces:
    """Return the traces with this `period`, in samples, in place of their own."""
    return traces if period == traces.period else replace(traces, whole=replace(traces.signal, period=period))


def first_lobe_period(traces: Traces, tuning: Tuning) -> float:
    """Return the period, in samples, that suits the first lobes of a sample of the traces."""
    some = replace(traces.sample(), whole=traces.signal)
    period = traces.period
    time, width = _first_lobes(some, period, tuning)

    if (finer := period / FINER_RATIO) >= 2 * MIN_PERIOD_SAMPLES:
        finer_time, finer_width = _first_lobes(some, finer, tuning)
        better = np.isfinite(finer_time) & ~(finer_time > time - finer / 2)  # sooner, or the only one
        if np.count_nonzero(better) > np.count_nonzero(np.isfinite(time) & ~better):
            period = finer
            width = finer_width
    return period * width if width > MAX_WIDTH_RATIO else period


def _first_lobes(traces: Traces, period: float, tuning: Tuning) -> tuple[Floats, float]:
    """Return the sample of each trace's first lobe, NaN where it is unsure, and their width over the period's."""
    chooser = LobeChooser(at_period(traces, period), tuning)
    if not len(chooser.lobes.trace) or not (choice := chooser.alone()).sure.any():
        return np.full(len(traces), np.nan), 1.0
    width = float(np.median((choice.lobes.crest - choice.lobes.middle)[choice.sure])) / HALF_RISE_SAMPLES
    return np.where(choice.sure, choice.lobes.middle * chooser.normalised.dt / traces.dt, np.nan), width
