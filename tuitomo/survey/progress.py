"""How long work reports to whoever started it, and learns that it should stop."""

import threading

from tuitomo.survey.errors import Cancelled


class Progress:
    """A silent listener. The command line and the app override `show`, `warn` and `tell`."""

    def __init__(self) -> None:
        self._cancelled = threading.Event()

    def show(self, message: str, fraction: float | None) -> None:
        """Present the state of the work; `fraction` runs from 0 to 1 where it is known."""

    def warn(self, message: str) -> None:
        """Present something doubtful that does not stop the work."""

    def tell(self, message: str) -> None:
        """Present something that explains a wait."""

    def report(self, message: str, fraction: float | None = None) -> None:
        """Called by the work between its parts. Raises `Cancelled` once `cancel` was called."""
        self.check()
        self.show(message, fraction)

    def check(self) -> None:
        if self._cancelled.is_set():
            raise Cancelled

    def cancel(self) -> None:
        self._cancelled.set()


class Notes(Progress):
    """A listener that keeps its warnings, for a preview or a list of problems. All else goes on to `outer`."""

    def __init__(self, outer: Progress | None = None) -> None:
        super().__init__()
        self.messages: list[str] = []
        self._outer = outer or Progress()

    def warn(self, message: str) -> None:
        self.messages.append(message)

    def show(self, message: str, fraction: float | None) -> None:
        self._outer.show(message, fraction)

    def tell(self, message: str) -> None:
        self._outer.tell(message)

    def check(self) -> None:
        self._outer.check()
