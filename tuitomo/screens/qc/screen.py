"""The QC view of a gather."""

from contextlib import suppress

import numpy as np
from textual.app import ComposeResult
from textual.containers import Grid, Horizontal

from tuitomo.plots.figure import Figure
from tuitomo.screens.base import BaseScreen
from tuitomo.screens.keys import key
from tuitomo.screens.planning import ask_to_plan
from tuitomo.screens.qc.findings import FindingList, findings_map
from tuitomo.screens.qc.reporting import ask_to_report
from tuitomo.screens.widgets.figure_view import FigureView
from tuitomo.screens.widgets.form import Form
from tuitomo.screens.widgets.lines import Line
from tuitomo.store.journal import Entry, Put
from tuitomo.store.records import CorrectionRecord
from tuitomo.survey.errors import InputError
from tuitomo.views.qc.views import ZERO_OFFSET, QcViews, View
from tuitomo.workflow.data.gather import Gather
from tuitomo.workflow.qc.corrections import CorrectionSettings, correct, velocity_scatter, with_corrections
from tuitomo.workflow.qc.inspection import Guessed, Inspection, inspect
from tuitomo.workflow.qc.zero_offset import ZeroOffsetSettings


class QcView(BaseScreen):
    """Is this gather good? The verdict comes first, then the findings, worst first; the map shows where each lies.
    A gather with no picks is picked for the check alone.

    v goes through the views, in which X marks one trace. Enter opens that trace, or a finding's first, on the picking
    screen, and 1 returns here. Corrections are settings of the gather: u takes them back.
    """

    DEFAULT_CSS = "QcView #title { padding: 0 1; text-style: bold; } QcView Grid { grid-gutter: 0 1; }"
    BINDINGS = [
        key("v,right_square_bracket,tab", "view(1)", "Next view", "view"),
        key("V,left_square_bracket,shift+tab", "view(-1)", "Previous view", "view"),
        key("g", "choose_view", "Choose a view by name", "list"),
        key("enter", "jump", "Open the trace, or the finding's, on the picking screen", "open trace"),
        key("h,left", "move(1, -1)", "The receiver above", "move"),
        key("j,down", "move(0, 1)", "The next finding, or the transmitter below", "move"),
        key("k,up", "move(0, -1)", "The previous finding, or the transmitter above", "move"),
        key("l,right", "move(1, 1)", "The receiver below", "move"),
        key(
            "n",
            "rank(-1)",
            "The trace with the highest value in this view, then the next; a finding's next trace",
            "extremes",
        ),
        key("N", "rank(1)", "The trace with the lowest value, then the next", "extremes"),
        key("s", "profile", "The zero-offset profile's limits, gain and curves, and a CMP to compare"),
        key("c", "correct", "Corrections: time shifts, extended faces, antennas", "correct"),
        key("x", "extra_fans", "The extra fans that would cut the uncertainty most", "more fans"),
        key("R", "report", "Write a report", "report"),
    ]
    stays = True

    def __init__(self, name: str, inspection: Inspection | None = None) -> None:
        super().__init__()
        self._gather_name = name
        self._given = inspection
        self._guessed = inspection.guessed if inspection else Guessed()
        self._checked: tuple[Inspection, QcViews] | None = None
        self._revision = -1  # the project's revision at the last check
        self._index = 0  # the view on show; 0 is the findings
        self.trace = 0
        self._last_rank = 0
        self._profile = ZeroOffsetSettings()
        self._title = Line(id="title")
        self._findings = FindingList()
        self._panes = [FigureView() for _ in range(4)]
        self._grid = Grid(*self._panes)

    def body(self) -> ComposeResult:
        yield self._title
        yield Horizontal(self._findings, self._grid)

    @property
    def views(self) -> QcViews:
        """The gather's views. Raises `InputError` until it has been checked."""
        if self._checked is None:
            raise InputError("The gather has not been checked", "Press Esc, and then Q again")
        return self._checked[1]

    @property
    def view(self) -> View | None:
        """The view on show, or None while the findings are."""
        return self.views.all[self._index - 1] if self._index else None

    def reload(self) -> None:
        if self._revision != self.project.revision and not self.host.jobs.current:
            self._revision = self.project.revision
            given = self._given
            self._given = None
            names = list(given.inputs) if given else [self._gather_name]
            self.host.jobs.start(
                "Checking", lambda progress: given or inspect(self.project, names, progress, self._guessed), self._show
            )
        if self._checked:
            self._draw()

    def _show(self, inspection: Inspection) -> None:
        first = self._checked is None
        views = QcViews(inspection, self._gather_name)
        self._checked = inspection, views
        if self._profile != ZeroOffsetSettings():
            with suppress(InputError):  # the gather no longer suits them
                views.control_profile(self._profile)
        self._index = min(self._index, len(views.all))
        if first or self.trace >= len(views.gather):
            picked = np.flatnonzero(views.inputs.picked)
            self.trace = int(picked[len(picked) // 2]) if len(picked) else 0
        self._findings.fill(inspection, self._gather_name, inspection.unchecked)

    def _figures(self) -> list[Figure]:
        self.views.room = max(self.size.width - 8, 10)
        assert self._checked
        if self.view:
            return self.view.figures(self.trace)
        chosen = self._findings.chosen
        return [
            findings_map(
                self._checked[0],
                self._gather_name,
                chosen,
                self.trace if chosen and self.trace in chosen.traces else None,
            )
        ]

    def _draw(self) -> None:
        figures = self._figures()
        count = len(self.views.all) + 1
        self._title.set(
            f"{self._index + 1}/{count} {f'{self.view.name}: {self.view.about}' if self.view else 'findings'}"
        )
        self._findings.display = not self.view
        self._grid.styles.grid_size_columns = 2 if len(figures) == 4 and not self._on_profile else len(figures)
        for pane, figure in zip(self._panes, [*figures, None, None, None], strict=False):
            pane.display = figure is not None
            pane.show(lambda figure=figure: figure)  # type: ignore[misc]

    @property
    def _on_profile(self) -> bool:
        return bool(self.view and self.view.name == ZERO_OFFSET)

    def on_resize(self) -> None:
        if self._checked:
            self._draw()

    def hint(self) -> str:
        if not (view := self.view):
            return "j and k go through the findings; Enter opens one's trace; v shows the views."
        where = ", ".join(side.name(side.number[self.trace]) for side in self.views.inputs.sides)
        value = np.nan if view.values is None else view.values()[self.trace]
        reading = f"; {value:.4g} {view.unit}" if np.isfinite(value) else ""
        advice = "s sets the view" if self._on_profile else "Enter opens it"
        return f"X is trace {self.trace + 1}: {where}{reading}. {advice}."

    def may_step(self, entry: Entry) -> bool:
        return all(
            isinstance(change, Put) and change.before and change.after for change in entry.changes
        ) or super().may_step(entry)

    def action_view(self, step: int) -> None:
        self._index = (self._index + step) % (len(self.views.all) + 1)
        self._last_rank = 0
        self._draw()

    def action_choose_view(self) -> None:
        self.choose(
            "View",
            ["findings", *(view.name for view in self.views.all)],
            lambda n: self.action_view(n - self._index),
            self._index,
        )

    def action_move(self, side: int, step: int) -> None:
        """Go to the nearest trace further along the Tx (0) or Rx (1) side, or through the findings."""
        self._last_rank = 0
        if self.view:
            along, across = (self.views.inputs.sides[index].number for index in (side, 1 - side))
            ahead = step * (along - along[self.trace])
            if (ahead > 0).any():
                self.trace = int(
                    np.argmin(np.where(ahead > 0, ahead + 1.1 * np.abs(across - across[self.trace]), np.inf))
                )
        elif side == 0:
            self._findings.step(step)
            self._enter_finding()
        self._draw()

    def _enter_finding(self) -> None:
        """Go to the chosen finding's first trace that has a pick, where the fault can be seen."""
        if (found := self._findings.chosen) and found.traces and found.gather == self._gather_name:
            self.trace = found.traces[int(np.argmax(self.views.inputs.picked[list(found.traces)]))]

    def on_option_list_option_selected(self) -> None:
        self._enter_finding()
        self._draw()

    def action_rank(self, sign: int) -> None:
        view = self.view
        found = self._findings.chosen
        if view and view.values and np.isfinite(values := view.values()).any():
            ranked = np.argsort(sign * values, kind="stable")[: np.count_nonzero(np.isfinite(values))].tolist()
        elif not view and found and found.traces and found.gather == self._gather_name:
            ranked = list(found.traces[::-sign])
            self._last_rank = sign
        else:
            return
        onward = self._last_rank == sign and self.trace in ranked
        self.trace = ranked[(ranked.index(self.trace) + 1) % len(ranked) if onward else 0]
        self._last_rank = sign
        self._draw()

    async def action_jump(self) -> None:
        name = self._gather_name
        trace = self.trace
        found = None if self.view else self._findings.chosen
        if not self.view and not (found and found.traces):
            raise InputError("This names no trace", "Go to a finding with j, or to a view with v")
        if found and found.gather != name:
            name = found.gather
            trace = found.traces[0]
        if not Gather.of(self.project, name).record.dt:
            raise InputError(f"{name} is a table of times, with no traces to open")
        self.host.gather = name
        self.host.trace = trace
        await self.action_open("picking")

    def action_profile(self) -> None:
        names = [view.name for view in self.views.all]
        if ZERO_OFFSET not in names:
            raise InputError(f"{self._gather_name} has no horizontal rays between known positions")

        def chosen(settings: ZeroOffsetSettings) -> None:
            self.views.control_profile(settings)
            self._profile = settings
            self._index = names.index(ZERO_OFFSET) + 1

        self.app.push_screen(Form("Zero-offset profile", self._profile, chosen))

    def action_correct(self) -> None:
        name = self._gather_name
        views = self.views
        if not views.inputs.placed:
            raise InputError(
                "Corrections need the holes' positions", "Give them to `tuitomo qc`, or import the gather with them"
            )

        def done(_: None) -> None:
            gather = Gather.of(self.project, name)
            before, after = (
                100 * velocity_scatter(each) for each in (with_corrections(gather, CorrectionRecord()), gather)
            )
            self._index = len(views.all)
            self.say(f"Apparent velocities scatter by {before:.2f} % before and {after:.2f} % after. u undoes.")

        def submit(settings: CorrectionSettings) -> None:
            self.host.jobs.start("Correcting", lambda progress: correct(self.project, name, settings, progress), done)

        self.app.push_screen(Form(f"Correct {name}", CorrectionSettings.of(Gather.of(self.project, name)), submit))

    def action_extra_fans(self) -> None:
        if not self._checked:
            raise InputError("The check is not done yet")
        ask_to_plan(self, self._checked[0].project, self._gather_name)  # its copy has picks, if the project has none

    def action_report(self) -> None:
        ask_to_report(self, [self._gather_name], self._guessed)
