"""Interactive picking by cross-correlation: the current angle bin and trace, and the edits made there.

The cursor, and a bin's pick and sd, are in normalised samples from the traces' anchors: `PERIOD` of them make one
dominant period, and each lasts `Alignment.seconds`.
"""

from dataclasses import replace

import numpy as np

from tuitomo.engine.picking.traces import PERIOD, Traces
from tuitomo.engine.picking.xcorr import WINDOW, Alignment, Bin, align_gather
from tuitomo.survey.picks import Status
from tuitomo.survey.progress import Progress
from tuitomo.workflow.common.settings import settings_from
from tuitomo.workflow.data.gather import Gather
from tuitomo.workflow.picking.automatic import XcorrSettings, store_arrivals

# The part of the mean trace that can be picked: from a period before the anchor to the end of the aligned window.
EARLIEST_CURSOR = -PERIOD
LATEST_CURSOR = WINDOW[-1]

# The bounds of a bin's sd, so that a held key drives it neither to zero nor beyond a period.
MIN_BIN_SD = PERIOD / 500
MAX_BIN_SD = PERIOD


class CorrelationSession:
    """A gather that is aligned in angle bins, with the user's place in it.

    `bin_index` is the current bin, `place` the current trace's position in that bin, and `cursor` a time on the bin's
    mean trace. Picks are stored in the project at once, as automatic ones, and never replace a manual pick or a dead
    trace. The alignment and the rejections last only as long as the session.
    """

    def __init__(self, gather: Gather, alignment: Alignment) -> None:
        """Open the bin whose rays are most nearly horizontal. The alignment must have at least one bin."""
        self.gather = gather
        self.alignment = alignment
        self.bin_index = 0
        self.place = 0
        self.cursor = 0.0
        self.open_bin(next(n for n, group in enumerate(alignment.bins) if group is alignment.super_pilot))

    @property
    def group(self) -> Bin:
        """The current angle bin."""
        return self.alignment.bins[self.bin_index]

    @property
    def trace(self) -> int:
        """The current trace's index in the gather."""
        return int(self.group.traces[self.place])

    @property
    def kept_count(self) -> int:
        """The number of the current bin's traces that are not rejected."""
        return int(np.count_nonzero(self.alignment.kept(self.group.traces)))

    def open_bin(self, index: int) -> None:
        """Go to the first trace of this bin, or of the nearest that exists, with the cursor on the bin's onset."""
        self.bin_index = min(max(index, 0), len(self.alignment.bins) - 1)
        self.place = 0
        self.cursor = float(np.nan_to_num(self.alignment.mean_pick(self.group)))

    def step_bin(self, step: int) -> None:
        """Move by `step` bins, stopping at the first and the last."""
        self.open_bin(self.bin_index + step)

    def step_trace(self, step: int) -> None:
        """Move by `step` traces within the bin, stopping at its ends."""
        self.place = min(max(self.place + step, 0), len(self.group.traces) - 1)

    def move_cursor(self, step: float) -> None:
        """Move the cursor by `step` normalised samples, within the part of the mean trace that can be picked."""
        self.cursor = min(max(self.cursor + step, EARLIEST_CURSOR), LATEST_CURSOR)

    def pick_here(self) -> None:
        """Pick the mean trace at the cursor, and store the time that this gives each kept trace of the bin."""
        self.group.pick = self.cursor
        self._store_if_picked()

    def pick_all(self) -> int:
        """Store the picks of every bin, as one edit. Returns how many of the gather's traces then have a pick."""
        self._store(self.alignment.bins, "Pick every angle bin")
        return int(np.count_nonzero(self.gather.picks.picked))

    def toggle_rejected(self) -> None:
        """Reject the current trace, or keep it if it was rejected, and stack the bin again."""
        kept = self.alignment.kept(self.group.traces[[self.place]])[0]
        self.alignment.keep_overrides[self.trace] = not kept
        self.alignment.restack(self.group)
        self._store_if_picked()

    def align(self) -> float:
        """Align and stack the bin once more. Returns the largest shift of a kept trace, in seconds."""
        shift = self.alignment.align(self.group) * self.alignment.seconds
        self._store_if_picked()
        return shift

    def scale_uncertainty(self, factor: float) -> None:
        """Multiply the sd of the bin's pick by `factor`, within its bounds."""
        self.group.sd = min(max(self.group.sd * factor, MIN_BIN_SD), MAX_BIN_SD)
        self._store_if_picked()

    def _store_if_picked(self) -> None:
        """Once a bin has been picked, the picks of its traces follow every change to it."""
        if self.group.pick is not None:
            self._store([self.group], f"Pick the bin at {(self.group.low + self.group.high) / 2:g}°")

    def _store(self, groups: list[Bin], label: str) -> None:
        gather = self.gather
        in_groups = np.isin(np.arange(len(gather)), np.concatenate([group.traces for group in groups]))
        arrivals = self.alignment.arrivals(groups)
        store_arrivals(gather.project, gather.name, arrivals, f"{label} of {gather.name}", in_groups)


def start_correlation(gather: Gather, settings: XcorrSettings, progress: Progress) -> CorrelationSession | None:
    """Bin the gather's traces by angle, align each bin, and open a session on them. Nothing is stored.

    Returns None if there is nothing to align on: no live trace, or neither a clear arrival nor a manual pick.
    """
    alignment = align_gather(_shown_traces(gather), settings.xcorr_options, progress)
    return CorrelationSession(gather, alignment) if alignment.bins else None


def _shown_traces(gather: Gather) -> Traces:
    """The gather's steered traces, in which those that are combined in another count as dead."""
    traces = gather.steered_traces()
    status = np.where(gather.leading, traces.picks.status, Status.DEAD)
    return replace(traces, picks=replace(traces.picks, status=status))


def only_xcorr(settings: XcorrSettings) -> XcorrSettings:
    """The cross-correlation settings alone, without the fields that `PickSettings` adds for other pickers."""
    return settings_from(XcorrSettings, {name: getattr(settings, name) for name in XcorrSettings.__struct_fields__})
