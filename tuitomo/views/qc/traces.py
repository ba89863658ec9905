"""A gather's traces as the QC views show them."""

import numpy as np

from tuitomo.engine.picking.traces import Traces
from tuitomo.engine.signal.filters import dewow, remove_offset, resample
from tuitomo.engine.signal.measure import quiet_level
from tuitomo.plots.figure import Axis
from tuitomo.survey.arrays import Floats, Ints
from tuitomo.survey.errors import InputError
from tuitomo.workflow.data.gather import Gather


def scaled_traces(
    gather: Gather, period: float, traces: Ints, earliest: float | None = None, latest: float | None = None
) -> tuple[Floats, Axis]:
    """These traces, dewowed and cut round the picks or to the given times, and their time axis.

    `period` is in samples, and the times in the displayed unit. Each trace fills the scale of ±1, unless it is all
    noise, which then stays faint.
    """
    values = dewow(remove_offset(gather.samples[traces]), 2 * period)
    raw = gather.picks.time / gather.dt
    step = gather.dt / gather.units.seconds
    near = (np.nanmin(raw) - period, np.nanmax(raw) + 3 * period) if np.isfinite(raw).any() else (0, np.inf)
    first = int(np.clip(near[0] if earliest is None else earliest / step, 0, values.shape[1]))
    stop = int(np.clip(near[1] if latest is None else latest / step + 1, 0, values.shape[1]))
    if stop <= first:
        length = gather.units.format_time(values.shape[1] * gather.dt)
        raise InputError("No sample lies between those times", f"The traces run from 0 to {length}")
    scale = np.maximum(0.7 * np.abs(values[:, first:stop]).max(axis=1), 8 * quiet_level(values, 3 * period)) + 1e-100
    return values[:, first:stop] / scale[:, None], Axis((first - 0.5) * step, (stop - 0.5) * step, gather.units.time)


def first_cycle_decibels(gather: Gather, traces: Traces) -> Floats:
    """Each first cycle's peak-to-peak amplitude, in dB of the recorder's unit; NaN where there is no pick."""
    onset = gather.picks.time / gather.dt
    cycle = resample(traces.values, np.nan_to_num(onset)[:, None] + np.linspace(0, 1.25 * traces.period, 40))
    return np.where(np.isfinite(onset), 20 * np.log10(np.ptp(cycle, axis=1) + 1e-30), np.nan)
