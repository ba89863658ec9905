"""What the screens share: the project, the look, the jobs and the current gather."""

from pathlib import Path
from typing import Any

from textual.app import App
from textual.dom import DOMNode

from tuitomo.plots.look import Look
from tuitomo.screens.guard import Guarded
from tuitomo.screens.jobs import Jobs, Notices
from tuitomo.screens.wording import without_flags
from tuitomo.store.project import Project
from tuitomo.survey.errors import InputError
from tuitomo.survey.progress import Progress
from tuitomo.views.common.cutting import Slicing
from tuitomo.workflow.common.failures import as_input_error


class Host(Guarded, App[None]):
    project: Project
    look: Look
    jobs: Jobs
    colour_ranges: dict[str, tuple[float, float]]  # by kind of map, where the user has set one
    gather: str | None = None  # the one last chosen on any screen
    subjects: list[str] | None = None  # what the user chose to invert
    shown_run: str | None = None  # on the inversion screen; None for the latest
    slicing = Slicing()  # of a 3D model, on every screen
    can_draw = False  # until plotext is imported, for which the first frame does not wait
    trace: int | None = None  # of that gather, for the picking screen to go to
    folder = Path()  # where a file was last chosen

    def listener(self) -> Progress:
        """For a step that is too quick to be a job: what it says is shown as notices."""
        return Notices(self)

    def notify(self, message: str, **options: Any) -> None:
        """Notices cover the figures, so none shows twice."""
        if all(message != shown.message for shown in list(self._notifications)):
            super().notify(message, **options)

    def complain(self, error: InputError) -> None:
        self.clear_notifications()
        self.notify(without_flags(str(error)), severity="error", markup=False, timeout=15)

    async def run_action(self, action: Any, default_namespace: Any = None, namespaces: Any = None) -> bool:
        """Any action may refuse with an `InputError`."""
        try:
            return await super().run_action(action, default_namespace, namespaces)
        except Exception as error:
            self.complain(as_input_error(error, "That key"))
        return True


def host(node: DOMNode) -> Host:
    assert isinstance(node.app, Host)
    return node.app
