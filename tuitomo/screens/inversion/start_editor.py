"""The editor of a starting model."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from textual.app import ComposeResult

from tuitomo.plots.figure import Figure, Points
from tuitomo.plots.look import CURSOR_ON_IMAGE
from tuitomo.screens.base import BaseScreen
from tuitomo.screens.keys import CELL_KEYS, key
from tuitomo.screens.widgets.figure_view import FigureView
from tuitomo.screens.widgets.form import Form
from tuitomo.store.journal import Entry, Put
from tuitomo.store.project import Project
from tuitomo.survey.arrays import Floats
from tuitomo.survey.grid import Cell
from tuitomo.survey.progress import Notes
from tuitomo.survey.tomogram import Tomogram
from tuitomo.survey.units import significant
from tuitomo.views.common.sections import CellMap, section_figure
from tuitomo.workflow.inversion.inputs import InversionInput
from tuitomo.workflow.inversion.starts import Fill, drawn, filled, keep_drawn
from tuitomo.workflow.results.runs import Run, run_names


class StartEditor(BaseScreen):
    """The model from which an inversion starts, when its start is `drawn`. It begins as a uniform model, or as a run.

    Space marks one corner of a block and the cursor is the other; Enter gives the block a velocity, or a gradient.
    A start decides the first rays. With lsqr and `keep start`, its edges also stay in the result.
    """

    BINDINGS = [
        key("space", "mark", "Mark a corner of the block, or drop the mark", "mark"),
        key("enter", "fill", "Give the block a velocity", "fill"),
        key("a", "everything", "Give the whole model a velocity, or a gradient", "all"),
        key("i", "take", "Take the model of a run", "from run"),
        key("r", "run", "Invert from this model", "invert"),
        *CELL_KEYS,
    ]

    def __init__(self, project: Project, names: list[str], cell: float | None, invert: Callable[[], None]) -> None:
        super().__init__()
        self._inputs = InversionInput.of(project, names, cell, Notes())
        self._invert = invert
        self._figure = FigureView()
        self._section = self._inputs.layout.section
        self._units = self._inputs.units
        self._section.check_flat("Drawing")
        self.cursor = self._section.grid.moved(None, 0, 0)
        self._velocity: Floats = np.zeros(self._section.grid.shape)
        self._mark: Cell | None = None

    def body(self) -> ComposeResult:
        yield self._figure

    def reload(self) -> None:
        model = drawn(self.project, self._inputs.key)
        uniform = self._inputs.rays.apparent_velocity
        self._velocity = self._section.resampled(model, "The drawn model") if model else 0 * self._velocity + uniform
        self._figure.show(self._drawing)

    def may_step(self, entry: Entry) -> bool:
        return all(isinstance(change, Put) and change.table == "starts" for change in entry.changes)

    @property
    def _block(self) -> tuple[slice, slice]:
        (left, bottom), (right, top) = np.sort([self.cursor, self._mark or self.cursor], axis=0).tolist()
        return slice(left, right + 1), slice(bottom, top + 1)

    def _drawing(self) -> Figure:
        grid = self._section.grid
        values = self._velocity / self._units.metres_per_second
        model = Tomogram(self._section.plane, grid, self._velocity, self._units.time_unit, air=self._inputs.layout.air)
        shown = CellMap("Start", values, (values.min(), values.max()), self._units.velocity, model.ground)
        figure = section_figure(model, shown, self.cursor)
        block = grid.centres.reshape(*grid.shape, 2)[self._block]
        x, z = np.concatenate([block[0], block[-1], block[:, 0], block[:, -1]]).T
        return replace(figure, layers=[figure.layers[0], Points(x, z, "+", CURSOR_ON_IMAGE), *figure.layers[1:]])

    def hint(self) -> str:
        here = f"{self._section.grid.place_of(self.cursor)}: {self._units.format_velocity(self._velocity[self.cursor])}"
        return f"{here}. {'Enter fills the block.' if self._mark else 'Space marks a corner; Esc returns.'}"

    def action_cursor(self, across: int, up: int) -> None:
        self.cursor = self._section.grid.moved(self.cursor, across, up)
        self._figure.show(self._drawing)

    def action_mark(self) -> None:
        self._mark = None if self._mark else self.cursor
        self._figure.show(self._drawing)

    def action_fill(self, block: tuple[slice, slice] | None = None) -> None:
        def submit(fill: Fill) -> None:
            keep_drawn(self.project, self._inputs, filled(self._inputs, self._velocity, block or self._block, fill))
            self._mark = None

        now = significant(self._velocity[self.cursor] / self._units.metres_per_second, 4)
        self.app.push_screen(Form(f"Fill, in {self._units.velocity}", Fill(velocity=now), submit))

    def action_everything(self) -> None:
        self.action_fill((slice(None), slice(None)))

    def action_take(self) -> None:
        Run.of(self.project)  # refuses if there is none
        names = run_names(self.project)[::-1]
        self.choose(
            "Start from", names, lambda n: keep_drawn(self.project, self._inputs, self._inputs.velocity_of(names[n]))
        )

    def action_run(self) -> None:
        keep_drawn(self.project, self._inputs, self._velocity)
        self._invert()
        self.app.pop_screen()
