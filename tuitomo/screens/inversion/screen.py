"""The inversion screen."""

from functools import partial
from typing import Annotated, Any

import numpy as np
from msgspec.structs import replace
from textual.app import ComposeResult
from textual.widgets import Static

from tuitomo.screens.base import BaseScreen
from tuitomo.screens.inversion.comparing import ask_for_checkerboard, ask_to_compare
from tuitomo.screens.inversion.diagnosis import DiagnosisView
from tuitomo.screens.inversion.panes import Panes
from tuitomo.screens.inversion.start_editor import StartEditor
from tuitomo.screens.inversion.summary import cell_readout, run_summary
from tuitomo.screens.inversion.survey_errors import SurveyErrorsView
from tuitomo.screens.jobs import Latest
from tuitomo.screens.keys import CELL_KEYS, key
from tuitomo.screens.pictures import ask_for_colours
from tuitomo.screens.recipes import ask_to_save_recipe
from tuitomo.screens.saving import ask_where
from tuitomo.screens.slicing import ModelScreen
from tuitomo.screens.subjects import choose_subjects, lacking, subjects_of
from tuitomo.screens.widgets.figure_view import FigureView
from tuitomo.screens.widgets.form import Form
from tuitomo.survey.errors import InputError
from tuitomo.survey.progress import Progress
from tuitomo.survey.tomogram import Tomogram
from tuitomo.survey.units import significant
from tuitomo.views.common.sections import flat_grid, flattened
from tuitomo.views.inversion.views import CHARTS, MAPS, RunViews
from tuitomo.workflow.campaigns.saving import job_of_run
from tuitomo.workflow.common.invert_settings import InvertSettings
from tuitomo.workflow.common.settings import Settings, about
from tuitomo.workflow.data.names import remove
from tuitomo.workflow.inversion.automatic import automatic_values
from tuitomo.workflow.inversion.inputs import InversionInput
from tuitomo.workflow.inversion.repeating import (
    invert_on_fresh_rays,
    resolve_request,
    settings_like,
    without_stale_rays,
)
from tuitomo.workflow.inversion.starts import DRAWN
from tuitomo.workflow.results.model_export import ModelOutput, export_model
from tuitomo.workflow.results.runs import Run, run_names

MAIN_SETTINGS = "method", "property", "anisotropy", "cell", "survey_errors"


class Threshold(Settings, frozen=True, kw_only=True):
    """The form that asks for the threshold of the probability map."""

    value: Annotated[float | None, about("show the probability of one above this", "VALUE", low=0)] = None


class InversionScreen(ModelScreen):
    """Turn picks into a tomogram, and see how far to trust it. The cell size, the covariance or smoothing, and the
    data error come from the data unless you set them.

    Every run is kept, even one that Esc stops. One is stale once anything that it was made from has changed.
    Cells marked / are crossed by no ray. Residuals are picked less modelled times: a trend with angle points to
    anisotropy, which a looks into. Errors of time zero and of the holes' positions are estimated, and e shows them.
    """

    BINDINGS = [
        key("r,enter", "run", "Invert", "invert"),
        key("f", "update", "Follow a few new picks quickly, from this run's model and covariance"),
        key("A", "waveforms", "Invert all of the waveforms (fwi), for finer beds and conductivity", "fwi"),
        key("s", "settings", "Change the method and its settings, and invert", "settings"),
        key("v", "map(1)", "Next map: anisotropy, sd, rays, ray density, dielectric constant, simulations", "map"),
        key("V", "map(-1)", "Previous map"),
        key("w", "chart(1)", "Next chart: residuals, misfit, profile", "chart"),
        key("W", "chart(-1)", "Previous chart"),
        key("e", "errors", "The survey's errors that this run found, and the reasons to doubt it", "errors"),
        key("c", "compare", "Compare with other runs", "compare"),
        key("b", "checkerboard", "Checkerboard test", "checker"),
        key("a", "diagnose", "Do the times call for anisotropy?", "aniso"),
        *CELL_KEYS,
        key("g", "gathers", "Choose the panel or gathers to invert", "what"),
        key("left_square_bracket", "step(-1)", "Earlier run", "runs"),
        key("right_square_bracket", "step(1)", "Later run", "runs"),
        key("t", "threshold", "The probability of a value above a threshold"),
        key("n", "realisation(1)", "Next simulated model"),
        key("N", "realisation(-1)", "Previous simulated model"),
        key("m", "draw", "Draw a starting model"),
        key("C", "colours", "Set the range of this map's colours"),
        key("o", "export", "Export the model", "export"),
        key("R", "recipe", "Save this run as a recipe, to make again unattended"),
        key("x", "remove", "Remove this run"),
    ]

    def __init__(self) -> None:
        super().__init__()
        self.views: RunViews | None = None
        self.map = "model"
        self.chart = "angle"
        self._stale = False
        self._newest = ""
        self._damage = ""  # why the run cannot be shown
        self._settings: InvertSettings | None = None
        self._live: tuple[Tomogram, list[float]] | None = None  # while a run is under way
        self._of_waveforms = False  # whether that run is by fwi, whose start on rays is not shown
        self._panes = Panes()
        self._empty = Static(classes="empty", markup=False)
        self._tracing = Latest(self.app)

    def body(self) -> ComposeResult:
        yield self._empty
        yield self._panes

    def on_resize(self) -> None:
        self._draw()

    @property
    def run(self) -> Run | None:
        """The run on show, if there is one."""
        return self.views.run if self.views else None

    def _shown(self) -> RunViews:
        return self.views or RunViews(Run.of(self.project))

    def whole(self) -> Tomogram:
        return self._shown().run.tomogram

    def reload(self) -> None:
        names = run_names(self.project)
        if self.host.shown_run not in names or names[-1] != self._newest:
            self.host.shown_run = self._newest = names[-1] if names else ""
        run = Run.of(self.project, self.host.shown_run) if names else None
        if not (run and self.run and (run.name, run.record) == (self.run.name, self.run.record)):
            self.views = (
                RunViews(run, self.views.threshold if self.views and self.views.run.quantity == run.quantity else None)
                if run
                else None
            )
            if self.views and self.views.run.method == "fwi" and self.chart == "angle":
                self.chart = self.views.charts[0]
            if run and self.host.gather not in run.record.gathers:
                self.host.gather = run.record.gathers[0]  # so that the picking screen opens on what was inverted
        self._live = self._live if self.host.jobs.current else None
        self._damage = ""
        try:
            self._stale = bool(run and run.tomogram and run.stale)
        except InputError as error:
            self._damage = f"{self.host.shown_run} cannot be shown.\n\n{error}"
        self._empty.update(self._damage or ("" if run else f"No tomogram yet.\n\n{self.hint()}"))
        self._draw()

    def _draw(self) -> None:
        views = None if self._damage else self.views
        self._panes.display = bool(views or self._live)
        self._empty.display = not (views or self._live)
        if self._live:
            self._panes.show_so_far(self.cut(self._live[0]), self._live[1], self._of_waveforms)
        elif views:
            views.cut = self.cut(views.run.tomogram).cut
            self.map = self.map if self.map in views.maps else "model"
            self.chart = self.chart if self.chart in views.charts else "angle"
            if views.waits_for(self.map):
                self._tracing.ask(
                    partial(views.trace, self.map, Progress()), lambda _: self._draw(), self.host.complain
                )
            self._panes.summary.update(run_summary(views.run, self._stale))
            self._panes.show(views, self.map, self.chart, self.cursor)

    def hint(self) -> str:
        if self._damage:
            return "r inverts again; [ and ] show other runs; x removes this one."
        if self.views and self.cursor:
            return cell_readout(self.views, self.map, self.cursor)
        if words := lacking(self.host):
            return words
        if not self.run or self.run.subjects != subjects_of(self.host):
            return f"Press r to invert {', '.join(subjects_of(self.host))}."
        if self._stale and self.run.quantity.name != "velocity":
            return "What this was made from has changed: r inverts again, velocity first if need be."
        if self._stale:
            return "The picks, geometry or covariance have changed: f updates, r starts afresh."
        if self.views and self.views.cut and self.map == "model":
            return "A 3D model: , and . move the slice, and p turns it."
        if self.map != "model":
            return f"{self.map.replace('-', ' ').capitalize()}: {MAPS[self.map]}."
        if self.run.method == "fwi" and not self.run.record.cautions:
            return "Next: v has conductivity, w the correlation and the pulse; c compares runs."
        if count := len(self.run.warnings):
            return f"Next: e has {count} remark{'s' * (count > 1)} on this survey; v shows how far to trust the model."
        if not any(record.dt for name, record in self.project.gathers.items() if name in self.run.record.gathers):
            return "Next: v shows how far to trust it; w shows the residuals; o exports."
        return "Next: v shows how far to trust it; 2, then n, reviews doubtful picks."

    def _next_settings(self) -> InvertSettings:
        if self._settings:
            return without_stale_rays(self.project, self._settings)
        return settings_like(self.run) if self.run else InvertSettings()

    def action_run(self) -> None:
        self.invert(self._next_settings())

    def action_waveforms(self) -> None:
        self.invert(InvertSettings(method="fwi"))

    def action_update(self) -> None:
        if (run := self._shown().run).quantity.name != "velocity" or run.method == "fwi":
            raise InputError(f"{run.name} is not of traveltimes", "Press r to make it again")
        self.host.subjects = run.subjects
        self.invert(resolve_request(self.project, [], {"update": run.name})[1])

    def action_recipe(self) -> None:
        ask_to_save_recipe(self, job_of_run(self._shown().run))

    def action_settings(self) -> None:
        title = f"Invert {', '.join(subjects_of(self.host))}"
        automatic = partial(automatic_values, self.project, subjects_of(self.host))
        self.app.push_screen(
            Form(
                title,
                self._next_settings(),
                self.invert,
                idle=InvertSettings.irrelevant,
                main=MAIN_SETTINGS,
                automatic=automatic,
            )
        )

    def invert_with(self, **changes: Any) -> None:
        """Invert with the settings that r would use, but for these changes."""
        settings = self._next_settings()
        if changes.get("property", settings.property) != settings.property:
            settings = settings.for_property(changes["property"])
        self.invert(replace(settings, **changes))

    def invert(self, settings: InvertSettings) -> None:
        """Start an inversion in the background, and show its model after each iteration."""
        names = subjects_of(self.host)

        def preview(model: Tomogram, misfits: list[float]) -> None:
            self.app.call_later(self._show_live, model, misfits)

        def work(job: Progress) -> Run:
            return invert_on_fresh_rays(self.project, names, settings, job, preview)

        self.host.jobs.start("Inverting", work)
        self._of_waveforms = settings.method == "fwi"
        self._settings = replace(settings, update=None)

    def _show_live(self, model: Tomogram, misfits: list[float]) -> None:
        self._live = (model, misfits) if self.host.jobs.current else None
        self._draw()

    def action_gathers(self) -> None:
        choose_subjects(self)

    def action_cursor(self, across: int, up: int) -> None:
        self.chart = self.chart if self.cursor or self.chart == "waveforms" else "profile"
        self.move_cursor(across, up)
        self._draw()

    def on_figure_view_clicked(self, event: FigureView.Clicked) -> None:
        if self.run and event.view in self._panes.maps:
            model = self.cut(self.run.tomogram)
            cells = flattened(model, np.arange(model.grid.size)).ravel()
            self.cursor = model.grid.index_of(cells[flat_grid(model).cell_of(np.array([[event.x, event.y]]))[0]])
            self.sync()

    def action_back(self) -> None:
        super().action_back()
        self.cursor = None
        self.chart = "angle" if self.chart == "profile" else self.chart
        self._draw()

    def action_map(self, step: int) -> None:
        names = self._shown().maps
        self.map = names[(names.index(self.map) + step) % len(names)]
        self._draw()

    def action_chart(self, step: int) -> None:
        names = self._shown().charts
        self.chart = names[(names.index(self.chart) + step) % len(names)]
        self._draw()
        self.say(f"{CHARTS[self.chart][0].upper()}{CHARTS[self.chart][1:]}.")

    def action_threshold(self) -> None:
        views = self._shown()
        views.cell_map("probability")  # refuses a run that has none

        def chosen(threshold: Threshold) -> None:
            views.threshold = threshold.value and threshold.value * scale
            self.map = "probability"

        scale = views.run.quantity.size
        quantity = views.run.quantity.unit
        now = significant((views.threshold or views.run.tomogram.median) / scale, 4)
        self.app.push_screen(Form(f"Threshold, in {quantity}", Threshold(value=now), chosen))

    def action_realisation(self, step: int) -> None:
        if not (views := self._shown()).run.ensemble:
            raise InputError(f"{views.run.name} has no simulations", "Press s, and give their number")
        name = "anisotropy-realisation" if self.map.startswith("anisotropy") else "realisation"
        if self.map == name:  # the first press only opens the map
            views.realisation += step
        self.map = name
        self._draw()

    def action_compare(self) -> None:
        ask_to_compare(self, self._shown().run)

    def action_errors(self) -> None:
        if (run := self._shown().run).quantity.name != "velocity":
            raise InputError(f"{run.name} is not of velocity", "[ and ] show other runs")
        self.app.push_screen(SurveyErrorsView(run))

    def action_diagnose(self) -> None:
        settings = self._next_settings()
        settings = settings if settings.property == "velocity" else settings.for_property("velocity")
        self._settings = None  # so that r goes on from the latest of the runs that it makes
        self.app.push_screen(
            DiagnosisView(InversionInput.of(self.project, subjects_of(self.host), settings.cell, Progress()), settings)
        )

    def action_checkerboard(self) -> None:
        ask_for_checkerboard(self, self._shown().run)

    def action_draw(self) -> None:
        cell = self._next_settings().cell
        self.app.push_screen(
            StartEditor(
                self.project, subjects_of(self.host), cell, lambda: self.invert_with(property="velocity", start=DRAWN)
            )
        )

    def action_step(self, step: int) -> None:
        names = run_names(self.project)
        at = names.index(self._shown().run.name)
        self.host.shown_run = names[(at + step) % len(names)]
        self.host.subjects = None
        self._settings = None
        self.sync()

    def action_colours(self) -> None:
        ask_for_colours(self)

    def action_export(self) -> None:
        run = self._shown().run
        threshold = self._shown().threshold
        given = threshold and run.tomogram.sd is not None
        output = ModelOutput(threshold=threshold / run.quantity.size if threshold and given else None)
        title = f"Export {run.name} (.csv, .npz, .vtk or .mat)"
        ask_where(self, title, f"{run.name}.csv", lambda path: export_model(run, path, Progress(), output))

    def action_remove(self) -> None:
        name = self._shown().run.name
        remove(self.project, name)
        self.sync()
        self.say(f"Removed {name}; u brings it back.")


async def invert_from(screen: BaseScreen, **changes: object) -> None:
    """Go to the inversion screen, and invert with its settings, but for these."""
    await screen.action_open("inversion")
    if isinstance(shown := screen.app.screen, InversionScreen):
        shown.invert_with(**changes)
