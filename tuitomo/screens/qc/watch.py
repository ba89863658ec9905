"""The view that follows a survey as it is shot."""

import numpy as np
from textual.app import ComposeResult
from textual.containers import Horizontal
from textual.widgets import Static

from tuitomo.plots.figure import Figure
from tuitomo.screens.base import BaseScreen
from tuitomo.screens.keys import key
from tuitomo.screens.qc.findings import FindingList, findings_map
from tuitomo.screens.widgets.figure_view import FigureView
from tuitomo.screens.wording import without_flags
from tuitomo.views.common.sections import tomogram_figure
from tuitomo.views.qc.views import QcViews
from tuitomo.workflow.qc.watching import Update, Watcher

MIN_COLUMNS_FOR_TWO_FIGURES = 150


class WatchView(BaseScreen):
    """The findings, picks and a rough tomogram, made again as each fan arrives. The bell rings when the number of
    findings grows. Files that are half written are used as far as they go.

    The tomogram has straight rays, and needs the holes' positions. Nothing is stored: import the survey afterwards.
    """

    BINDINGS = [
        key("j,down", "step(1)", "Next finding", "finding"),
        key("k,up", "step(-1)", "Previous finding", "finding"),
        key("v", "view", "Show the tomogram, the traces and their picks, or the map of the findings", "view"),
        key("g", "gather", "Show another gather of the folder", "gather"),
    ]
    stays = True

    def __init__(self, watcher: Watcher, interval: float) -> None:
        super().__init__()
        self._watcher = watcher
        self._interval = interval
        self._view = 0
        self.update: Update | None = None
        self._findings = FindingList()
        self._panes = [FigureView(), FigureView()]
        self._empty = Static(classes="empty", markup=False)
        self._main = Horizontal(self._findings, *self._panes)

    def body(self) -> ComposeResult:
        yield self._empty
        yield self._main

    def on_mount(self) -> None:
        self.set_interval(self._interval, self._look)
        self._look()

    def _look(self) -> None:
        if not self.host.jobs.current and self._watcher.changed():
            self.host.jobs.start("Reading what has arrived", self._watcher.refresh, self._arrived)

    def _arrived(self, updates: list[Update]) -> None:
        if updates:
            if len(updates[-1].inspection.findings) > (len(self.update.inspection.findings) if self.update else 0):
                self.app.bell()
            self._open(updates[-1])

    def _open(self, update: Update) -> None:
        self.update = update
        self._findings.fill(update.inspection, update.name, update.notes)

    def reload(self) -> None:
        self._empty.update(f"Watching {self._watcher.folder}\n\n{without_flags(self._watcher.waiting)}")
        self._empty.display = not self.update
        self._main.display = bool(self.update)
        self._panes[1].display = self.size.width >= MIN_COLUMNS_FOR_TWO_FIGURES
        for offset, pane in enumerate(self._panes):
            pane.show(lambda offset=offset: self._figure(self._view + offset, self._panes[offset].size.width))  # type: ignore[misc]

    def on_resize(self) -> None:
        self.reload()

    def _figure(self, index: int, width: int) -> Figure | None:
        if not (update := self.update):
            return None
        found = self._findings.chosen
        kinds = ["tomogram", "traces", "map"] if update.run else ["traces", "map"]
        match kinds[index % len(kinds)]:
            case "tomogram" if update.run:
                return tomogram_figure(update.run.tomogram, title="Rough")
            case "traces":
                views = QcViews(update.inspection, update.name)
                views.room = max(width - 8, 10)
                own = found and found.gather == update.name and found.traces
                return views.all[0].figures(int(np.median(found.traces)) if found and own else len(views.gather) - 1)[0]
        return findings_map(update.inspection, update.name, found)

    def hint(self) -> str:
        if not self.update:
            return "q stops watching."
        inputs = self.update.inspection.inputs[self.update.name]
        last = inputs.sides[0].name(inputs.sides[0].number[-1])
        return (
            without_flags(self._watcher.waiting)
            or f"{len(inputs.fans)} fans so far; the last is {last}. Watching for more."
        )

    def action_back(self) -> None:
        self.app.clear_notifications()

    async def action_open(self, name: str) -> None:
        self.say("Watching stores nothing. To pick or invert, quit and import the survey.")

    def action_step(self, rows: int) -> None:
        self._findings.step(rows)
        self.reload()

    def action_view(self) -> None:
        self._view += 1
        self.reload()

    def action_gather(self) -> None:
        updates = list(self._watcher.updates.values())
        self.choose("Gather", [update.line for update in updates], lambda index: self._open(updates[index]))
