"""What the screens share: the project, the look, the jobs and the current gather."""

import time
from pathlib import Path
from typing import Any

from textual.app import App
from textual.dom import DOMNode

from tuitomo.plots.look import Look
from tuitomo.screens.internals import Guarded
from tuitomo.screens.jobs import Jobs, Notices
from tuitomo.screens.wording import without_flags
from tuitomo.store.project import Project
from tuitomo.survey.errors import InputError
from tuitomo.survey.progress import Progress
from tuitomo.views.common.cutting import Slicing
from tuitomo.views.common.styles import SectionStyle
from tuitomo.workflow.common.failures import as_input_error


class Host(Guarded, App[None]):
    """The base of the app, which holds the state that screens share and shows their errors."""

    project: Project
    look: Look
    jobs: Jobs
    colour_ranges: dict[str, tuple[float, float]]  # by kind of map, where the user has set one
    gather: str | None = None  # the gather last chosen on any screen
    subjects: list[str] | None = None  # what the user chose to invert
    shown_run: str | None = None  # the run on the inversion screen; None for the latest
    slicing = Slicing()  # where a 3D model is cut, on every screen
    can_draw = False  # False until plotext is imported, for which the first frame does not wait
    trace: int | None = None  # a trace of `gather` for the picking screen to go to
    folder = Path()  # where a file was last chosen
    cell_pixels: tuple[int, int] | None = None  # a cell's size, once the terminal has said that it shows pixels
    section_style = SectionStyle()  # of every section
    _notices: dict[str, float] = {}  # when each notice on show goes

    def listener(self) -> Progress:
        """A `Progress` for a step that is too quick to be a job. What the step says is shown as notices."""
        return Notices(self)

    def notify(self, message: str, **options: Any) -> None:
        """Show a notice, unless the same one is on show already: notices cover the figures."""
        if self._notices.get(message, 0) < time.monotonic():
            seconds = options.get("timeout", self.NOTIFICATION_TIMEOUT)
            self._notices = self._notices | {message: time.monotonic() + seconds}
            super().notify(message, **options)

    def clear_notifications(self) -> None:
        self._notices = {}
        super().clear_notifications()

    def complain(self, error: InputError) -> None:
        """Show an error in place of all other notices."""
        self.clear_notifications()
        self.notify(without_flags(str(error)), severity="error", markup=False, timeout=15)

    async def run_action(self, action: Any, default_namespace: Any = None, namespaces: Any = None) -> bool:
        """Run a key's action, and show any exception as a notice. An action refuses by raising `InputError`."""
        try:
            return await super().run_action(action, default_namespace, namespaces)
        except Exception as error:
            self.complain(as_input_error(error, "That key"))
        return True


def host(node: DOMNode) -> Host:
    """The app that a widget or a screen belongs to."""
    assert isinstance(node.app, Host)
    return node.app
