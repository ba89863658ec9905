"""What the chosen picker would pick, worked out in the background and never stored."""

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

BLOCK = 2500  # traces. A gather of over twice as many is done in parts, so that no wait is much over a second


class Suggestions:
    """Nothing is computed until a trace with no pick needs it, so reviewing picks never competes with a picker."""

    def __init__(self, gather: Gather, settings: PickSettings, ready: Callable[[], object]) -> None:
        self._gather = gather
        self._settings = settings
        self._ready = ready
        self._progress = Progress()
        self._edges = np.linspace(0, len(gather), max(len(gather) // BLOCK, 1) + 1).astype(int)
        self._thread: threading.Thread | None = None
        self._tried: set[int] = set()
        self.arrivals = Arrivals(*np.full((2, len(gather)), np.nan))

    def take(self, arrivals: Arrivals) -> None:
        """Those of the whole gather."""
        self.arrivals, self._tried = arrivals, set(range(len(self._edges)))

    def _block(self, trace: int) -> int:
        return int(np.searchsorted(self._edges, trace, "right")) - 1

    def start(self, trace: int) -> None:
        """One part at a time: `ready` is the moment to ask again."""
        if (block := self._block(trace)) not in self._tried and not self._thread:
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
        self._progress.cancel()

    def at(self, trace: int) -> Pick:
        """The suggestion, if it is known yet."""
        if self._block(trace) not in self._tried:
            return Pick()
        return Pick(Status.AUTO, float(self.arrivals.time[trace]), float(self.arrivals.sd[trace]))

    def wait(self, trace: int) -> Pick:
        while self._block(trace) not in self._tried:
            self.start(trace)
            if thread := self._thread:
                thread.join()
        return self.at(trace)
