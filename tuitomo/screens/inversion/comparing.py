"""Models side by side: saved runs, or a checkerboard and its image."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from textual.app import ComposeResult
from textual.widgets import Static

from tuitomo.screens.base import BaseScreen
from tuitomo.screens.keys import CELL_KEYS, key
from tuitomo.screens.saving import ask_where
from tuitomo.screens.slicing import ModelScreen
from tuitomo.screens.widgets.figure_view import FigureRow
from tuitomo.screens.widgets.form import Form
from tuitomo.store.journal import Entry
from tuitomo.survey.errors import InputError
from tuitomo.survey.tomogram import Tomogram
from tuitomo.views.inversion.comparison import comparison_figures, comparison_maps, difference_line, fit_lines
from tuitomo.workflow.inversion.checkerboard import CheckerSettings, checkerboard
from tuitomo.workflow.inversion.comparison import Comparison, comparable, compare
from tuitomo.workflow.results.model_export import write_model
from tuitomo.workflow.results.runs import Run


class ComparisonView(ModelScreen):
    """Models on one colour scale, and the last one's difference from the first.

    In a checkerboard test the first is a pattern of squares, and the second is what the run's own rays, noise and
    settings make of it. Where the squares are lost, so is any real body of their size.
    """

    DEFAULT_CSS = "ComparisonView #fits { height: auto; padding: 0 1; }"
    BINDINGS = [
        *CELL_KEYS,
        key("a", "add", "Add a run to those compared", "add run"),
        key("o", "export", "Export the last model, with the first and the difference", "export"),
    ]

    def __init__(self, comparison: Comparison, runs: list[Run]) -> None:
        super().__init__()
        self.comparison = comparison
        self._runs = runs
        self._row = FigureRow(
            lambda: comparison_figures(replace(self.comparison, model=self.cut(self.whole())), self.cursor)
        )
        self._fits = Static(id="fits", markup=False)

    def body(self) -> ComposeResult:
        yield self._row
        yield self._fits

    def whole(self) -> Tomogram:
        return self.comparison.model

    def reload(self) -> None:
        self.cut(self.whole())
        self._fits.update("\n".join(fit_lines(self.comparison)))
        self._fits.display = bool(fit_lines(self.comparison))
        self._row.redraw()

    def may_step(self, _entry: Entry) -> bool:
        return False

    def hint(self) -> str:
        if not self.cursor:
            return f"{difference_line(self.comparison)} Esc returns."
        *models, change = comparison_maps(self.comparison)
        values = ", ".join(f"{shown.values[self.cursor]:.4g}" for shown in models)
        place = self.comparison.model.grid.place_of(self.cursor)
        return f"{place}: {values} {models[0].unit}; {change.values[self.cursor]:+.1f} %"

    def action_cursor(self, across: int, up: int) -> None:
        self.move_cursor(across, up)
        self._row.redraw()

    def action_add(self) -> None:
        if not self._runs:
            raise InputError("A checkerboard is of one run", "Press Esc, and then c, to compare runs")

        def added(run: Run) -> None:
            self.comparison = compare([*self._runs, run])
            self._runs = [*self._runs, run]

        _choose_run(self, self._runs, added)

    def action_export(self) -> None:
        def write(path: Path) -> None:
            write_model(self.comparison.exported, path, "difference", self.project)

        ask_where(self, "Export (.csv, .npz or .vtk)", "difference.csv" if self._runs else "checkerboard.csv", write)


def _choose_run(screen: BaseScreen, taken: list[Run], chosen: Callable[[Run], object]) -> None:
    runs = [run for run in reversed(comparable(taken[0])) if run.name not in {one.name for one in taken}]
    if not runs:
        raise InputError(f"There is no other run of {taken[0].quantity.name}", "Invert again, with other settings")
    rows = [
        f"{run.name:10} {run.method:10} {run.quantity.format_data(run.rms):>10}  {', '.join(run.subjects)}"
        for run in runs
    ]
    screen.choose(f"Compare {', '.join(run.name for run in taken)} with", rows, lambda index: chosen(runs[index]))


def ask_to_compare(screen: BaseScreen, run: Run) -> None:
    """Ask for another run, and show it beside this one."""
    _choose_run(
        screen, [run], lambda other: screen.app.push_screen(ComparisonView(compare([other, run]), [other, run]))
    )


def ask_for_checkerboard(screen: BaseScreen, run: Run) -> None:
    """Ask for the settings of a checkerboard test on this run's rays, run it, and show the result."""

    def done(comparison: Comparison) -> None:
        screen.app.push_screen(ComparisonView(comparison, []))

    def start(settings: CheckerSettings) -> None:
        screen.host.jobs.start("Checkerboard", lambda progress: checkerboard(run, settings, progress), done)

    screen.app.push_screen(Form(f"Checkerboard through the rays of {run.name}", CheckerSettings(), start))
