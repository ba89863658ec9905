"""What the chosen picker would pick, worked out in the background and never stored."""

import threading
from collections.abc import Callable
from contextlib import suppress

from tuitomo.engine.picking.traces import Arrivals
from tuitomo.survey.errors import Cancelled, InputError
from tuitomo.survey.picks import Pick, Status
from tuitomo.survey.progress import Progress
from tuitomo.workflow.gather import Gather
from tuitomo.workflow.picking import PickSettings, find_arrivals


class Suggestions:
    """Nothing is computed until a trace with no pick needs it, so reviewing picks never competes with a picker."""

    def __init__(self, gather: Gather, settings: PickSettings, ready: Callable[[], object]) -> None:
        self._gather, self._settings, self._ready, self._progress = gather, settings, ready, Progress()
        self._thread: threading.Thread | None = None
        self.arrivals: Arrivals | None = None

    def start(self) -> None:
        if self._thread is None and self.arrivals is None:
            self._thread = threading.Thread(target=self._run, name="tuitomo-suggestions", daemon=True)
            self._thread.start()

    def _run(self) -> None:
        with suppress(Cancelled, InputError):
            self.arrivals = find_arrivals(self._gather, self._settings, self._progress)
            self._ready()

    def cancel(self) -> None:
        self._progress.cancel()

    def at(self, trace: int) -> Pick:
        """The suggestion, if it is known yet."""
        if self.arrivals is None:
            return Pick()
        return Pick(Status.AUTO, float(self.arrivals.time[trace]), float(self.arrivals.sd[trace]))

    def wait(self, trace: int) -> Pick:
        self.start()
        if self._thread and self.arrivals is None:
            self._thread.join()
        return self.at(trace)
