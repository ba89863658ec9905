"""The editor of a panel's grid and constraints."""

from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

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
from tuitomo.workflow.data.panel import Constrained, Panel
from tuitomo.workflow.database.constraints import Constraint, clear_constraints, import_constraints, set_constraint
from tuitomo.workflow.database.panel_edits import PanelSettings, set_panel

Chosen = TypeVar("Chosen", bound=PanelSettings)


def preview_panel(project: Project, name: str, settings: PanelSettings) -> str:
    """Describe the grid and rays that these settings would give the panel. The project is not changed."""
    notes = Notes()
    layout = set_panel(project.copy(), name, settings, notes).lay_out(Notes())
    grid = layout.section.grid
    rays = np.count_nonzero(layout.used)
    lines = [
        f"{' × '.join(map(str, grid.shape))} cells over {layout.section.extent}.",
        f"{rays} rays; sensors lie at most {layout.out_of_plane:.2f} m off the plane.",
    ]
    return "\n".join(lines + [without_flags(message) for message in notes.messages])


def panel_form(
    title: str, project: Project, name: str, now: Chosen, submit: Callable[[Chosen], object]
) -> Form[Chosen]:
    """The form of a panel's settings, which says what they would give. A new panel's name is among them."""

    def automatic(settings: Chosen) -> dict[str, str]:
        layout = set_panel(project.copy(), getattr(settings, "name", name), settings, Notes()).lay_out(Notes())
        grid = layout.section.grid
        metres = {"cell": grid.dx, "cell_height": grid.dz}
        metres |= zip(("left", "right", "bottom", "top"), (*grid.x_range, *grid.z_range), strict=True)
        return {setting: f"{round(value, 3) + 0:g} m" for setting, value in metres.items()}

    return Form(
        title,
        now,
        submit,
        preview=lambda new: preview_panel(project, getattr(new, "name", name), new),
        automatic=automatic,
    )


class GridEditor(ModelScreen):
    """A panel's cells, in the plane that best fits its sensors, and what is known of them before the inversion.

    ◆ is a known velocity, and α a known attenuation: one of the panel's own, or a point of a hole's log. With air on,
    the cells above the surface keep the velocity of air, so that rays can take the way through it.
    """

    DEFAULT_CSS = "GridEditor #facts { width: 42; padding: 0 1; }"
    BINDINGS = [
        key("e", "edit", "Edit the members, cell size, limits and surface", "edit"),
        key("plus,equals_sign", "size(1)", "Larger cells", "cell size"),
        key("minus", "size(-1)", "Smaller cells", "cell size"),
        key("a", "air", "Air above the surface, on or off", "air"),
        key("enter,c", "constrain", "Give this cell a velocity or an attenuation", "constrain"),
        *CELL_KEYS,
        key("x", "release", "Remove this cell's constraint"),
        key("X", "release_all", "Remove all the panel's constraints"),
        key("i", "import('velocity')", "Import known velocities from a file", "import"),
        key("I", "import('attenuation')", "Import known attenuations from a file"),
    ]

    def __init__(self, panel: Panel) -> None:
        super().__init__()
        self._panel = panel
        self._laid_out = panel.lay_out(Notes())
        self._facts = Static(id="facts")
        self._figure = FigureView()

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
        """The position of the cursor's cell, and the values known in it, in their displayed units."""
        section = self._laid_out.section
        scale = self._panel.gathers[0].units.metres_per_second
        centre = section.grid.centre_of(self._cell).round(3 - min(int(np.log10(section.grid.dx)), 0))
        values = dict(zip(section.grid.axes, centre.tolist(), strict=True))
        for known, size, value, sd in (
            (self._laid_out.known, scale, "velocity", "sd"),
            (self._laid_out.attenuations, 1, "attenuation", "attenuation_sd"),
        ):
            if (here := section.grid.cell_of(known.places) == section.grid.cell_of(centre[None])).any():
                values |= {value: float(known.values[here][0] / size), sd: float(known.sd[here][0] / size)}
        return Constraint(**values)

    def hint(self) -> str:
        here = self._here()
        units = self._panel.gathers[0].units
        given = (here.velocity, units.velocity), (here.attenuation, "Np/m")
        state = ", ".join(f"{value:.4g} {unit}" for value, unit in given if value is not None) or "free"
        state = "air" if self._laid_out.air[self._cell] else state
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
        name = self._panel.name
        project = self.project
        self.app.push_screen(panel_form(f"Panel {name}", project, name, self._settings, self._apply))

    def action_size(self, step: int) -> None:
        self._apply(replace(self._settings, cell=next_round_size(self._laid_out.section.grid.dx, step)))

    def action_air(self) -> None:
        self._apply(replace(self._settings, air=not self._settings.air))

    def action_constrain(self) -> None:
        self.app.push_screen(
            Form(
                "Known values",
                self._here(),
                lambda new: set_constraint(self.project, self._panel.name, new, alone=True),
                hide=() if self._panel.record.volume else ("y",),
                start="velocity",
            )
        )

    def action_release(self) -> None:
        set_constraint(
            self.project, self._panel.name, replace(self._here(), velocity=None, attenuation=None), alone=True
        )
        self.reload()
        if (left := self._here()).velocity or left.attenuation is not None:
            self.say("This one comes from a hole's log or from a member panel; remove it there.")

    def action_release_all(self) -> None:
        clear_constraints(self.project, self._panel.name)
        self.reload()

    def action_import(self, of: Constrained) -> None:
        def chosen(path: Path) -> None:
            count = import_constraints(self.project, self._panel.name, path, self.host.listener(), of)
            self.say(f"Imported {count} constraints.")
            self.reload()

        browse(self.app, f"Constraints on {of}", chosen)
