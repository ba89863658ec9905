"""Suggested picks: what the chosen picker would pick, worked out in the background and never stored."""

import threading
from collections.abc import Callable
from contextlib import suppress

import numpy as np

from tuitomo.engine.picking.traces import Arrivals
from tuitomo.survey.errors import Cancelled, InputError
from tuitomo.survey.picks import Pick, Status
from tuitomo.survey.progress import Progress
from tuitomo.workflow.data.gather import Gather
from tuitomo.workflow.picking.automatic import PickSettings, find_arrivals

# A gather of twice this many traces, or more, is picked in blocks, so that no wait is much over a second.
MIN_BLOCK_TRACES = 2500


class Suggestions:
    """The picker's times for a gather, found a block of traces at a time on a background thread.

    Nothing is computed until a trace with no pick needs it, so reviewing picks never competes with a picker. `ready` is
    called on that thread when a block is done. `arrivals` holds raw seconds, and NaN where none is known.
    """

    def __init__(self, gather: Gather, settings: PickSettings, ready: Callable[[], object]) -> None:
        self._gather = gather
        self._settings = settings
        self._ready = ready
        self._progress = Progress()
        self._edges = np.linspace(0, len(gather), max(len(gather) // MIN_BLOCK_TRACES, 1) + 1).astype(int)
        self._thread: threading.Thread | None = None
        self._tried: set[int] = set()  # the blocks that are done, or on which the picker failed
        self.arrivals = Arrivals(*np.full((2, len(gather)), np.nan))

    def take(self, arrivals: Arrivals) -> None:
        """Use these arrivals, found for the whole gather, so that no block needs picking."""
        self.arrivals = arrivals
        self._tried = set(range(len(self._edges)))

    def _block(self, trace: int) -> int:
        return int(np.searchsorted(self._edges, trace, "right")) - 1

    def start(self, trace: int) -> None:
        """Start picking this trace's block, unless it is done.

        Only one block runs at a time, so ask again on `ready`.
        """
        block = self._block(trace)
        if block not in self._tried and not self._thread:
            self._thread = threading.Thread(target=self._run, args=(block,), name="tuitomo-suggestions", daemon=True)
            self._thread.start()

    def _run(self, block: int) -> None:
        part = slice(*self._edges[block : block + 2])
        try:
            with suppress(Cancelled, InputError, MemoryError):
                found = find_arrivals(self._gather, self._settings, self._progress, part)
                self.arrivals.time[part] = found.time
                self.arrivals.sd[part] = found.sd
        finally:
            self._tried.add(block)
            self._thread = None
        with suppress(Cancelled):
            self._progress.check()
            self._ready()

    def cancel(self) -> None:
        """Stop the picker for good. `ready` is not called again."""
        self._progress.cancel()

    def at(self, trace: int) -> Pick:
        """The suggestion for this trace, without waiting. Its time is NaN if it is not known yet, or there is none."""
        if self._block(trace) not in self._tried:
            return Pick()
        return Pick(Status.AUTO, float(self.arrivals.time[trace]), float(self.arrivals.sd[trace]))

    def wait(self, trace: int) -> Pick:
        """The suggestion for this trace, after picking its block if need be. Its time is NaN if there is none."""
        while self._block(trace) not in self._tried:
            self.start(trace)
            if thread := self._thread:
                thread.join()
        return self.at(trace)
