"""The editor of a panel's grid and constraints."""

from pathlib import Path

import numpy as np
from msgspec.structs import replace
from textual.app import ComposeResult
from textual.containers import Horizontal
from textual.widgets import Static

from tuitomo.screens.database.details import panel_facts, panel_figure
from tuitomo.screens.keys import CELL_KEYS, key
from tuitomo.screens.slicing import ModelScreen
from tuitomo.screens.widgets.browse import browse
from tuitomo.screens.widgets.figure_view import FigureView
from tuitomo.screens.widgets.form import Form
from tuitomo.screens.wording import without_flags
from tuitomo.store.journal import Entry, Put
from tuitomo.store.project import Project
from tuitomo.survey.grid import Cell, next_round_size
from tuitomo.survey.progress import Notes
from tuitomo.survey.tomogram import Tomogram
from tuitomo.workflow.panel import Panel
from tuitomo.workflow.panels import (
    Constraint,
    PanelSettings,
    clear_constraints,
    import_constraints,
    set_constraint,
    set_panel,
)


def preview_panel(project: Project, name: str, settings: PanelSettings) -> str:
    notes = Notes()
    layout = set_panel(project.copy(), name, settings, notes).lay_out(Notes())
    grid, rays = layout.section.grid, np.count_nonzero(layout.used)
    lines = [
        f"{' × '.join(map(str, grid.shape))} cells over {layout.section.extent}.",
        f"{rays} rays; sensors lie at most {layout.out_of_plane:.2f} m off the plane.",
    ]
    return "\n".join(lines + [without_flags(message) for message in notes.messages])


class GridEditor(ModelScreen):
    """A panel's cells, in the plane that best fits its sensors, and what is known of them before the inversion.

    ◆ is a known velocity: one of the panel's own, or a point of a hole's log. With air on, the cells above the surface
    keep the velocity of air, so that rays can take the way through it.
    """

    DEFAULT_CSS = "GridEditor #facts { width: 42; padding: 0 1; }"
    BINDINGS = [
        key("e", "edit", "Edit the members, cell size, limits and surface", "edit"),
        key("plus,equals_sign", "size(1)", "Larger cells", "cell size"),
        key("minus", "size(-1)", "Smaller cells", "cell size"),
        key("a", "air", "Air above the surface, on or off", "air"),
        key("enter,c", "constrain", "Give this cell a velocity", "constrain"),
        *CELL_KEYS,
        key("x", "release", "Remove this cell's constraint"),
        key("X", "release_all", "Remove all the panel's constraints"),
        key("i", "import", "Import constraints from a file", "import"),
    ]

    def __init__(self, panel: Panel) -> None:
        super().__init__()
        self._panel, self._laid_out, self._facts, self._figure = (
            panel,
            panel.lay_out(Notes()),
            Static(id="facts"),
            FigureView(),
        )

    def whole(self) -> Tomogram:
        return self._laid_out.blank

    def body(self) -> ComposeResult:
        yield Horizontal(self._facts, self._figure)

    def reload(self) -> None:
        self._panel = Panel.of(self.project, self._panel.name)
        self._laid_out = self._panel.lay_out(Notes())
        self._facts.update(panel_facts(self._panel, self._laid_out))
        self.action_cursor(0, 0)

    def may_step(self, entry: Entry) -> bool:
        return all(
            isinstance(change, Put) and change.table == "panels" and change.before and change.after
            for change in entry.changes
        )

    @property
    def _cell(self) -> Cell:
        return self.cursor or self.whole().moved(None, 0, 0)

    def _here(self) -> Constraint:
        known, grid, scale = (
            self._laid_out.known,
            self._laid_out.section.grid,
            self._panel.gathers[0].units.metres_per_second,
        )
        centre = grid.centre_of(self._cell).round(3 - min(int(np.log10(grid.dx)), 0))
        place = dict(zip(grid.axes, centre.tolist(), strict=True))
        if not (here := grid.cell_of(known.places) == grid.cell_of(centre[None])).any():
            return Constraint(**place)
        return Constraint(**place, velocity=float(known.values[here][0] / scale), sd=float(known.sd[here][0] / scale))

    def hint(self) -> str:
        here, units = self._here(), self._panel.gathers[0].units
        state = (
            "air"
            if self._laid_out.air[self._cell]
            else f"{here.velocity:.4g} {units.velocity}"
            if here.velocity
            else "free"
        )
        return f"{self._laid_out.section.grid.place_of(self._cell)}: {state}. Esc returns; 5, then r, inverts."

    def action_cursor(self, across: int, up: int) -> None:
        self.move_cursor(across, up)
        self._figure.show(lambda: panel_figure(self._panel, self._laid_out, self.cut(self.whole()), self._cell))

    def _apply(self, settings: PanelSettings) -> None:
        set_panel(self.project, self._panel.name, settings, self.host.listener())
        self.reload()

    @property
    def _settings(self) -> PanelSettings:
        return PanelSettings.of(self.project, self._panel.name)

    def action_edit(self) -> None:
        name, project = self._panel.name, self.project
        self.app.push_screen(
            Form(f"Panel {name}", self._settings, self._apply, preview=lambda new: preview_panel(project, name, new))
        )

    def action_size(self, step: int) -> None:
        self._apply(replace(self._settings, cell=next_round_size(self._laid_out.section.grid.dx, step)))

    def action_air(self) -> None:
        self._apply(replace(self._settings, air=not self._settings.air))

    def action_constrain(self) -> None:
        self.app.push_screen(
            Form(
                "Known velocity",
                self._here(),
                lambda new: set_constraint(self.project, self._panel.name, new),
                hide=() if self._panel.record.volume else ("y",),
                start="velocity",
            )
        )

    def action_release(self) -> None:
        set_constraint(self.project, self._panel.name, replace(self._here(), velocity=None))
        self.reload()
        if self._here().velocity:
            self.say("This one comes from a hole's log or from a member panel; remove it there.")

    def action_release_all(self) -> None:
        clear_constraints(self.project, self._panel.name)
        self.reload()

    def action_import(self) -> None:
        def chosen(path: Path) -> None:
            count = import_constraints(self.project, self._panel.name, path, self.host.listener())
            self.say(f"Imported {count} constraints.")
            self.reload()

        browse(self.app, "Constraints", chosen)
