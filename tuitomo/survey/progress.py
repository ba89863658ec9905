"""Progress reports, warnings and cancellation for long work."""

import threading
from collections.abc import Sequence

from tuitomo.survey.errors import Cancelled


class Progress:
    """The listener that long work reports to. This one is silent.

    The command line and the app override `show`, `warn` and `tell`.
    """

    def __init__(self) -> None:
        self._cancelled = threading.Event()

    def show(self, message: str, fraction: float | None) -> None:
        """Present the state of the work; `fraction` runs from 0 to 1 where it is known."""

    def warn(self, message: str) -> None:
        """Present something doubtful that does not stop the work."""

    def warn_of_run(self, messages: Sequence[str]) -> None:
        """Present the warnings of a run, which keeps them."""
        for message in messages:
            self.warn(message)

    def tell(self, message: str) -> None:
        """Present something that explains a wait."""

    def report(self, message: str, fraction: float | None = None) -> None:
        """Show progress, or raise `Cancelled` once `cancel` was called. The work calls this between its parts."""
        self.check()
        self.show(message, fraction)

    def check(self) -> None:
        """Raise `Cancelled` if `cancel` has been called."""
        if self._cancelled.is_set():
            raise Cancelled

    def cancel(self) -> None:
        """Ask the work to stop at its next `report` or `check`. Any thread may call this."""
        self._cancelled.set()


class Notes(Progress):
    """A listener that keeps its warnings, for a preview or a list of problems. All else goes on to `outer`."""

    def __init__(self, outer: Progress | None = None) -> None:
        super().__init__()
        self.messages: list[str] = []
        self._outer = outer or Progress()

    def warn(self, message: str) -> None:
        """Add the warning to `messages`, without presenting it."""
        self.messages.append(message)

    def show(self, message: str, fraction: float | None) -> None:
        """Pass the state of the work on to the outer listener."""
        self._outer.show(message, fraction)

    def tell(self, message: str) -> None:
        """Pass the explanation of a wait on to the outer listener."""
        self._outer.tell(message)

    def check(self) -> None:
        """Raise `Cancelled` if the outer listener has been cancelled."""
        self._outer.check()
