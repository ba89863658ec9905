"""Long work on a thread, one job at a time, while the screen stays live."""

import threading
import time
from collections.abc import Callable, Sequence
from contextvars import copy_context
from functools import partial
from typing import Any, TypeVar

from textual.app import App

from tuitomo.screens.wording import without_flags
from tuitomo.survey.errors import Cancelled, InputError
from tuitomo.survey.progress import Progress
from tuitomo.survey.words import printable
from tuitomo.workflow.common.failures import as_input_error

Outcome = TypeVar("Outcome")
MAX_WAIT_SECONDS = 30


class Notices(Progress):
    """A `Progress` that shows a step's warnings and remarks as notices."""

    def __init__(self, app: App[Any]) -> None:
        super().__init__()
        self._app = app

    def warn(self, message: str) -> None:
        """Show a warning as a notice."""
        self._app.notify(without_flags(message), severity="warning", markup=False, timeout=12)

    def warn_of_run(self, messages: Sequence[str]) -> None:
        """Show only the first, as more would cover the tomogram."""
        if messages:
            more = f" e on the inversion screen shows all {len(messages)} warnings." * (len(messages) > 1)
            self.warn(messages[0] + more)

    def tell(self, message: str) -> None:
        """Show a remark as a notice."""
        self._app.notify(message, markup=False)


class Job(Notices):
    """The progress of the running job, which the status line shows. `fraction` is 0 to 1, or None if unknown."""

    def __init__(self, app: App[Any], label: str, changed: Callable[[], None]) -> None:
        super().__init__(app)
        self.message = label
        self.fraction: float | None = None
        self._changed = changed
        self._last_shown = 0.0

    def show(self, message: str, fraction: float | None) -> None:
        """Record the progress. The screen hears of a new message at once, and of a new fraction five times a second."""
        fresh = message != self.message
        self.message = message
        self.fraction = fraction
        if fresh or time.monotonic() - self._last_shown > 0.2:
            self._last_shown = time.monotonic()
            self._app.call_later(self._changed)

    def tell(self, message: str) -> None:
        """Show a remark in the status line."""
        self.show(message, None)

    @property
    def words(self) -> str:
        """The message, after a bar of how much is done, if that is known."""
        done = round(10 * (self.fraction or 0))
        return ("" if self.fraction is None else f"{'█' * done}{'░' * (10 - done)} ") + printable(self.message)


class QuietJob(Job):
    """The progress of work that only feeds a view, and whose warnings the view shows in its own way."""

    def warn(self, message: str) -> None:
        """Do nothing."""


class Jobs:
    """The runner of the app's one job. `changed` is called when it starts, makes progress or ends."""

    def __init__(self, app: App[Any], changed: Callable[[], None]) -> None:
        self._app = app
        self._changed = changed
        self.current: Job | None = None
        self._thread: threading.Thread | None = None

    def start(
        self,
        label: str,
        work: Callable[[Progress], Outcome],
        done: Callable[[Outcome], object] = lambda _: None,
        failed: Callable[[InputError], object] | None = None,
    ) -> None:
        """Run `work` on a thread, or raise `InputError` if a job is running.

        `done` gets its result, or `failed` its `InputError`, on the app's own thread. Without `failed`, the error is
        shown as a notice.
        """
        if self.current:
            raise InputError(f"Busy: {self.current.message.rstrip('.')}", "Wait for it, or press Esc to cancel it")
        self._app.clear_notifications()
        self.current = job = Job(self._app, label, self._changed)

        def finish(then: Callable[[], object]) -> None:
            self.current = None
            self._changed()
            try:
                then()
            except InputError as error:
                report(str(error), "error")()
            self._changed()

        def report(message: str, severity: Any) -> Callable[[], None]:
            return lambda: self._app.notify(
                without_flags(message), severity=severity, markup=False, timeout=20 if severity == "error" else 2
            )

        def run() -> None:
            then: Callable[[], object]
            try:
                then = partial(done, work(job))
            except Cancelled as stop:
                then = report(f"Cancelled. {str(stop) or 'Nothing was changed.'}", "information")
            except InputError as error:
                then = partial(failed, error) if failed else report(str(error), "error")
            except Exception as error:
                then = report(str(as_input_error(error, label)), "error")
            self._app.call_later(finish, then)

        # A daemon, as the compiler cannot be interrupted and must not delay quitting.
        self._thread = threading.Thread(target=copy_context().run, args=[run], name="tuitomo-job", daemon=True)
        self._thread.start()
        self._changed()

    def cancel(self) -> None:
        """Ask the running job, if there is one, to stop."""
        if self.current:
            self.current.cancel()

    def wait(self) -> None:
        """Give a job that was cancelled a while to store what it has."""
        if self._thread:
            self._thread.join(MAX_WAIT_SECONDS)


class Latest:
    """A background worker that only feeds a view, beside any job.

    Of the requests that come while it is busy, only the last is carried out.
    """

    def __init__(self, app: App[Any]) -> None:
        self._app = app
        self.busy = False
        self._waiting: Callable[[], None] | None = None

    def ask(
        self, work: Callable[[], Outcome], done: Callable[[Outcome], object], failed: Callable[[InputError], object]
    ) -> None:
        """Run `work` on a thread, and pass its result to `done`, or its error to `failed`, on the app's thread."""

        def finish(then: Callable[[], object]) -> None:
            self.busy = False
            waiting = self._waiting
            self._waiting = None
            if waiting:
                waiting()
            then()

        def run() -> None:
            try:
                then = partial(done, work())
            except Exception as error:
                then = partial(failed, as_input_error(error, "This view"))
            self._app.call_later(finish, then)

        if self.busy:
            self._waiting = partial(self.ask, work, done, failed)
        else:
            self.busy = True
            threading.Thread(target=run, name="tuitomo-view", daemon=True).start()
