"""QC's verdict on each gather, worked out in the background while the database screen is left alone."""

from collections.abc import Callable
from functools import partial
from typing import Any

from textual.app import App

from tuitomo.screens.jobs import Latest
from tuitomo.store.project import Project
from tuitomo.survey.errors import Cancelled, InputError
from tuitomo.survey.progress import Progress
from tuitomo.workflow.data.gather import survey_names
from tuitomo.workflow.qc.inspection import inspect


class Verdicts:
    """The verdicts that are known. Each holds until its gather, its picks or the holes change."""

    def __init__(self, app: App[Any], project: Project, found: Callable[[], object]) -> None:
        self._project = project
        self._found = found
        self._worker = Latest(app)
        self._progress = Progress()
        self._known: dict[str, tuple[object, str]] = {}

    def _inputs(self, name: str) -> object:
        project = self._project
        picks = project.picks(name)
        return project.gathers[name], dict(project.holes), hash(picks.time.tobytes() + picks.status.tobytes())

    def of(self, name: str) -> str:
        """The gather's verdict: pass, warn or fail; ? if it cannot be checked; or nothing if it has not been."""
        inputs, verdict = self._known.get(name, (None, ""))
        return verdict if verdict and inputs == self._inputs(name) else ""

    def check_next(self) -> None:
        """Start on the first gather that has no verdict, unless one is under way."""
        if self._worker.busy or not (waiting := [name for name in survey_names(self._project) if not self.of(name)]):
            return
        name = waiting[0]
        try:
            keep = partial(self._keep, name, self._inputs(name))
        except InputError:
            return
        self._progress = Progress()
        self._worker.ask(partial(_verdict, self._project.copy(), name, self._progress), keep, lambda _: keep("?"))

    def stop(self) -> None:
        """Leave the processor to other work."""
        self._progress.cancel()

    def _keep(self, name: str, inputs: object, verdict: str) -> None:
        self._known[name] = inputs, verdict
        self._found()


def _verdict(project: Project, name: str, progress: Progress) -> str:
    try:
        return inspect(project, [name], progress).verdict
    except Cancelled:
        return ""
