"""The inversion screen."""

from rich.text import Text
from textual.app import ComposeResult
from textual.containers import Horizontal, Vertical
from textual.widgets import Static

from tuitomo.plots.figure import Figure
from tuitomo.plots.sections import coverage_figure, tomogram_figure
from tuitomo.plots.statistics import misfit_figure, residual_figure
from tuitomo.screens.base import BaseScreen
from tuitomo.screens.keys import key
from tuitomo.screens.widgets.facts import facts_text
from tuitomo.screens.widgets.figure_view import FigureView
from tuitomo.screens.widgets.form import Form
from tuitomo.screens.widgets.lines import ACCENT
from tuitomo.screens.widgets.save import ask_where
from tuitomo.survey.errors import InputError
from tuitomo.survey.progress import Progress
from tuitomo.survey.tomogram import Tomogram
from tuitomo.workflow.exporting import export_model
from tuitomo.workflow.gather import survey_names
from tuitomo.workflow.inversion import InvertSettings, invert, usual_subjects
from tuitomo.workflow.runs import Run, run_names
from tuitomo.workflow.settings import settings_from

ROOMY = 32  # rows, from which both small figures are shown


class InversionScreen(BaseScreen):
    """Turn picks into a tomogram. The cell size, smoothing and data error come from the data unless you set them.

    Every run is kept. One is stale once its picks or geometry have changed. Cells marked / are crossed by no ray.
    Residuals are picked less modelled times: a trend with angle points to time zero, antenna length or anisotropy.
    """

    DEFAULT_CSS = """
    InversionScreen #side { width: 42%; min-width: 36; }
    InversionScreen #summary { height: auto; padding: 0 1; }
    """
    BINDINGS = [
        key("r,enter", "run", "Invert", "invert"),
        key("s", "settings", "Change the settings, and invert", "settings"),
        key("g", "gathers", "Choose the panel or gathers to invert", "what"),
        key("h,left", "cursor(-1, 0)", "Cursor left", "cursor"),
        key("j,down", "cursor(0, -1)", "Cursor down", "cursor"),
        key("k,up", "cursor(0, 1)", "Cursor up", "cursor"),
        key("l,right", "cursor(1, 0)", "Cursor right", "cursor"),
        key("J", "cursor(0, -10)", "Cursor ten cells down"),
        key("K", "cursor(0, 10)", "Cursor ten cells up"),
        key("v", "view", "Show velocity or ray coverage", "view"),
        key("left_square_bracket", "step(-1)", "Earlier run", "runs"),
        key("right_square_bracket", "step(1)", "Later run", "runs"),
        key("o", "export", "Export the model", "export"),
        key("x", "remove", "Remove this run"),
    ]

    def __init__(self) -> None:
        super().__init__()
        self.run: Run | None = None
        self.cursor: tuple[int, int] | None = None
        self._settings: InvertSettings | None = None
        self._live: Tomogram | None = None  # the model so far, while a run is under way
        self._coverage, self._stale, self._newest = False, False, ""
        self._section, self._residuals, self._misfits = FigureView(), FigureView(), FigureView()
        self._summary, self._empty = Static(id="summary"), Static(classes="empty", markup=False)
        self._side = Vertical(self._summary, self._residuals, self._misfits, id="side")

    def body(self) -> ComposeResult:
        yield Horizontal(self._empty, self._section, self._side)

    def on_resize(self) -> None:
        self._misfits.display = self.size.height >= ROOMY

    def reload(self) -> None:
        names = run_names(self.project)
        keep = self.run and self.run.name in names and names[-1] == self._newest
        self.run = run = Run.of(self.project, self.run.name if self.run and keep else None) if names else None
        self._newest, self._stale = names[-1] if names else "", bool(run and run.stale)
        self._live = self._live if self.host.jobs.current else None
        self._side.display, self._section.display = bool(run), bool(run or self._live)
        self._empty.display = not self._section.display
        self._section.show(self._section_figure)
        if run:
            nx, nz = run.tomogram.grid.shape
            self.cursor = self.cursor and (min(self.cursor[0], nx - 1), min(self.cursor[1], nz - 1))
            self._summary.update(self._describe(run, names))
            self._residuals.show(lambda: residual_figure(run.residuals))
            self._misfits.show(lambda: misfit_figure(run.record.misfits, run.units))
        else:
            self._empty.update(f"No tomogram yet.\n\n{self.hint()}")

    def _section_figure(self) -> Figure | None:
        if self._live:
            return tomogram_figure(self._live, title="So far")
        figure = coverage_figure if self._coverage else tomogram_figure
        return figure(self.run.tomogram, self.cursor) if self.run else None

    def _describe(self, run: Run, names: list[str]) -> Text:
        record, units, model = run.record, run.units, run.tomogram
        facts = {
            "panel" if record.panel else "gathers": ", ".join(run.subjects),
            "rays": f"{record.rays}, {record.settings.get('rays')}",
            "RMS misfit": units.format_time(run.rms),
            "data error": units.format_time(record.noise),
            "median": units.format_velocity(model.median_velocity),
            "cells": f"{model.grid.nx} × {model.grid.nz} of {model.grid.dx:g} m",
            "smoothing": f"{record.chosen.get('smoothing', 0):.2g}, stretch {record.chosen.get('stretch', 1):g}",
        }
        title = Text(
            f"{run.name} ({names.index(run.name) + 1} of {len(names)}), {record.settings.get('method')}", "bold"
        )
        return title + Text("  STALE\n" if self._stale else "\n", f"bold {ACCENT}") + facts_text(facts)

    def hint(self) -> str:
        if self.run and self.cursor:
            model = self.run.tomogram
            x, z = model.grid.centres[self.cursor[0] * model.grid.nz + self.cursor[1]]
            length = 0 if model.coverage is None else model.coverage[self.cursor]
            lit = f"{length:.3g} m of ray" if length else "no ray: from smoothing alone"
            return f"x {x:.2f} m, z {z:.2f} m: {self.run.units.format_velocity(model.velocity[self.cursor])}, {lit}"
        if not (names := survey_names(self.project)):
            return "Press 1, then i, to import a survey."
        if not any(self.project.picks(name).picked.any() for name in names):
            return "Press 2, then A, to pick first arrivals."
        try:
            subjects = self._subjects()
        except InputError:
            return "Press g to choose which panel to invert."
        if not self.run or self.run.subjects != subjects:
            return f"Press r to invert {', '.join(subjects)}."
        return (
            "The picks or geometry have changed: r inverts again."
            if self._stale
            else "Next: 2, then n, reviews the most doubtful picks."
        )

    def _shown_run(self) -> Run:
        return self.run or Run.of(self.project)

    def _subjects(self) -> list[str]:
        """What r inverts: the user's choice, or else what the run on show did, or else the usual."""
        earlier = self.run.subjects if self.run and (self.run.record.panel or not self.project.panels) else None
        for names in (self.host.subjects, earlier):
            if names and all(self.project.table_of(name) in ("gathers", "panels") for name in names):
                return names
        return usual_subjects(self.project)

    def _next_settings(self) -> InvertSettings:
        return self._settings or settings_from(InvertSettings, self.run.record.settings if self.run else {})

    def action_run(self) -> None:
        self._invert(self._next_settings())

    def action_settings(self) -> None:
        self.app.push_screen(Form(f"Invert {', '.join(self._subjects())}", self._next_settings(), self._invert))

    def _invert(self, settings: InvertSettings) -> None:
        names = self._subjects()

        def work(progress: Progress) -> Run:
            return invert(
                self.project, names, settings, progress, lambda model: self.app.call_later(self._show_live, model)
            )

        self.host.jobs.start("Inverting", work)
        self._settings = settings

    def _show_live(self, model: Tomogram) -> None:
        self._live = model
        self.sync()

    def action_gathers(self) -> None:
        gathers = survey_names(self.project)
        options = {
            f"{name} ({'panel' if name in self.project.panels else 'gather'})": [name]
            for name in (*sorted(self.project.panels), *gathers)
        }
        options |= {"all gathers, together": gathers} if len(gathers) > 1 else {}
        self.choose(
            "Invert", list(options), lambda index: setattr(self.host, "subjects", list(options.values())[index])
        )

    def action_cursor(self, across: int, up: int) -> None:
        nx, nz = self._shown_run().tomogram.grid.shape
        ix, iz = (self.cursor[0] + across, self.cursor[1] + up) if self.cursor else (nx // 2, nz // 2)
        self.cursor = min(max(ix, 0), nx - 1), min(max(iz, 0), nz - 1)
        self._section.show(self._section_figure)

    def on_figure_view_clicked(self, event: FigureView.Clicked) -> None:
        if self.run and event.view is self._section:
            grid = self.run.tomogram.grid
            self.cursor = int((event.x - grid.x0) / grid.dx), int((event.y - grid.z0) / grid.dz)
            self.sync()

    def action_back(self) -> None:
        super().action_back()
        self.cursor = None
        self.sync()

    def action_view(self) -> None:
        self._coverage = not self._coverage
        self._section.show(self._section_figure)

    def action_step(self, step: int) -> None:
        names = run_names(self.project)
        self.run = Run.of(
            self.project, names[(names.index(self._shown_run().name) + step) % len(names)] if names else None
        )
        self._settings = self.host.subjects = None
        self.sync()

    def action_export(self) -> None:
        run = self._shown_run()
        ask_where(
            self,
            f"Export {run.name} (.csv, .npz, .vtk or .mat)",
            f"{run.name}.csv",
            lambda path: export_model(run, path, Progress()),
        )

    def action_remove(self) -> None:
        name = self._shown_run().name
        self.project.commit(f"Remove {name}", runs={name: None})
        self.sync()
        self.say(f"Removed {name}; u brings it back.")
