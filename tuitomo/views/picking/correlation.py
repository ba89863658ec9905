"""Figures for picking by cross-correlation: an angle bin's mean trace, and its aligned traces.

Times are in the gather's displayed unit, counted from each trace's anchor.
"""

from dataclasses import replace

import numpy as np

from tuitomo.engine.picking.xcorr import WINDOW
from tuitomo.plots.figure import Axis, Figure
from tuitomo.plots.look import DEAD
from tuitomo.survey.arrays import Floats
from tuitomo.survey.picks import Pick, Picks, Status
from tuitomo.views.picking.figures import Waves, gather_figure, trace_figure
from tuitomo.workflow.picking.correlation import EARLIEST_CURSOR, LATEST_CURSOR, CorrelationSession


def mean_trace_figure(session: CorrelationSession) -> Figure:
    """The current bin's mean trace, with its pick and the cursor. The pick is drawn as manual if it is the user's."""
    alignment = session.alignment
    group = session.group
    waves, window = _scaled(session, alignment.mean(group)[None])
    status = Status.AUTO if alignment.manual_pick(group) is None else Status.MANUAL
    pick = Pick(status, alignment.mean_pick(group) * waves.dt, group.sd * waves.dt)
    title = f"Mean trace · {group.low:g}° to {group.high:g}° · bin {session.bin_index + 1} of {len(alignment.bins)}"
    return trace_figure(title, waves, window, pick, session.cursor * waves.dt)


def aligned_traces_figure(session: CorrelationSession, rows: int, image_rows: bool, wiggles: bool) -> Figure:
    """The page of the bin's aligned traces that holds the current one, with × on those that are rejected.

    A page fills `rows` of text. A row holds two traces of an image if the terminal can paint one (`image_rows`).
    """
    alignment = session.alignment
    group = session.group
    page_size = max(rows, 1) * (2 if image_rows and not wiggles else 1)
    first = max(min(session.place // page_size * page_size, len(group.traces) - page_size), 0)
    traces = group.traces[first : first + page_size]

    waves, window = _scaled(session, alignment.windows(traces))
    kept = alignment.kept(traces)
    time = np.where(kept, alignment.mean_pick(group) * waves.dt, np.nan)
    picks = Picks(np.where(kept, Status.AUTO, Status.DEAD), time, time * np.nan)
    figure = gather_figure(
        "Aligned traces", waves, window, traces + 1.0, "", picks, session.place - first, 1.2 * wiggles
    )
    return replace(figure, key=[("× rejected", DEAD)])


def _scaled(session: CorrelationSession, values: Floats) -> tuple[Waves, Axis]:
    """Scale each row of `values` (traces, `WINDOW`) to its own peak, and give the time axis that both figures share."""
    units = session.gather.units
    dt = session.alignment.seconds / units.seconds
    scaled = values / (np.abs(values).max(axis=1, keepdims=True) + 1e-100)
    return Waves(scaled, dt, WINDOW[0] * dt), Axis(EARLIEST_CURSOR * dt, LATEST_CURSOR * dt, units.time)
