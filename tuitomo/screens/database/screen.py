"""The database screen: its keys, and the forms that they open."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated

import numpy as np

from tuitomo.screens.database.browser import Browser
from tuitomo.screens.database.grid_editor import GridEditor, panel_form
from tuitomo.screens.database.importer import start_import
from tuitomo.screens.database.simulator import ask_to_simulate
from tuitomo.screens.keys import key
from tuitomo.screens.planning import ask_to_plan
from tuitomo.screens.qc.reporting import ask_to_report
from tuitomo.screens.qc.screen import QcView
from tuitomo.screens.recipes import ask_to_run_recipe
from tuitomo.screens.saving import ask_to_export
from tuitomo.screens.widgets.browse import browse
from tuitomo.screens.widgets.form import Form
from tuitomo.store.project import Project
from tuitomo.survey.errors import InputError
from tuitomo.views.common.pairs import pruning_figure
from tuitomo.workflow.common.settings import Settings, about
from tuitomo.workflow.data.gather import Gather, survey_names
from tuitomo.workflow.data.names import check_new_name, free_name, remove, rename
from tuitomo.workflow.data.panel import Panel
from tuitomo.workflow.database.combining import copy_gathers, merge
from tuitomo.workflow.database.gather_edits import (
    GatherSettings,
    PruneSettings,
    automatic_timing,
    irrelevant_settings,
    prune,
    pruned,
    set_gather,
)
from tuitomo.workflow.database.holes import HoleSettings, set_hole
from tuitomo.workflow.database.panel_edits import PanelSettings, set_panel
from tuitomo.workflow.database.repair import Checked, CheckSettings, check_project

Name = Annotated[str, about("it must be new to the project", "NAME")]


class NewName(Settings, frozen=True, kw_only=True):
    """The form that asks for a new name."""

    name: Name = ""


class NewHole(HoleSettings, frozen=True, kw_only=True):
    """The form for a new hole: its settings and its name."""

    name: Name = ""


class NewPanel(PanelSettings, frozen=True, kw_only=True):
    """The form for a new panel: its settings and its name."""

    name: Name = ""


class DatabaseScreen(Browser):
    """Everything in the project: gathers, panels, holes and air shots. The first row lists what is missing or
    inconsistent; ! marks what it concerns.

    The way to a tomogram: i imports a file and asks where its holes are; 2, then A, picks; 5, then r, inverts.
    A panel is needed only to set the grid or constraints, or to keep a set of gathers together.
    """

    BINDINGS = [
        key("i", "import(False)", "Import a file", "import"),
        key("I", "import(True)", "Import a folder with a file for each fan"),
        key("j,down", "step(1)", "Next row", "move"),
        key("k,up", "step(-1)", "Previous row", "move"),
        key("J,pagedown", "scroll(5)", "Scroll the details down"),
        key("K,pageup", "scroll(-5)", "Scroll the details up"),
        key("enter", "enter", "Pick a gather, or open a panel's grid", "open"),
        key("Q", "check", "Check a gather: QC, its views and its corrections", "QC"),
        key("R", "report", "Write a report for the office"),
        key("e", "edit", "Edit a hole, gather or panel", "edit"),
        key("h", "new_hole", "Add a borehole", "hole"),
        key("p", "new_panel", "Add a panel, or a super-panel of panels", "panel"),
        key("space", "mark", "Mark a gather or panel as a member for p"),
        key("v", "view", "Next figure: plan, 3D, logs; rays, pairs", "view"),
        key("left_square_bracket", "turn(-15)", "Turn the 3D view left"),
        key("right_square_bracket", "turn(15)", "Turn the 3D view right"),
        key("P", "prune", "Prune a gather by station, elevation, angle, SNR or velocity", "prune"),
        key("m", "merge", "Merge a later gather into this one"),
        key("S", "simulate", "Simulate a radar survey, and import it"),
        key("N", "plan", "Plan a new survey; on a gather, the extra fans that would add most"),
        key("C", "campaign", "Run a recipe: many panels or dates, unattended"),
        key("V", "verify", "Verify the project's files, clear unused ones, or restore"),
        key("c", "copy", "Copy a gather from another project"),
        key("o", "export", "Export picks or waveforms", "export"),
        key("r", "rename", "Rename"),
        key("x", "remove", "Remove; u brings it back"),
    ]

    def _subject(self) -> str:
        if not self.chosen:
            raise InputError("Nothing is chosen", "Go to a row with j and k first")
        return self.chosen

    def _gather(self) -> Gather:
        if self.chosen not in survey_names(self.project):
            raise InputError("This is for a gather", "Go to one with j and k first")
        return Gather.of(self.project, self.chosen)

    def action_import(self, folder: bool) -> None:
        browse(
            self.app, "Import a folder" if folder else "Import", lambda path: start_import(self, path), folder=folder
        )

    async def action_enter(self) -> None:
        name = self._subject()
        if name in self.project.panels:
            self.host.subjects = [name]
            self.app.push_screen(GridEditor(Panel.of(self.project, name)))
        elif name in self.project.gathers and self.project.gathers[name].dt:
            await self.action_open("picking")
        else:
            self.action_edit()

    def action_edit(self) -> None:
        project = self.project
        name = self._subject()
        listener = self.host.listener()
        if name in project.holes:
            self.app.push_screen(
                Form(f"Hole {name}", HoleSettings.of(project, name), lambda new: set_hole(project, name, new, listener))
            )
        elif name in project.panels:
            current = PanelSettings.of(project, name)
            self.app.push_screen(
                panel_form(f"Panel {name}", project, name, current, lambda new: set_panel(project, name, new, listener))
            )
        else:
            gather = Gather.of(project, name)
            self.app.push_screen(
                Form(
                    name,
                    GatherSettings.of(gather),
                    lambda new: set_gather(project, name, new, listener),
                    hide=irrelevant_settings(gather),
                    automatic=lambda _: automatic_timing(gather),
                )
            )

    def _add(self, name: str, add: Callable[[], object]) -> None:
        check_new_name(self.project, name)
        add()
        self.wanted = name
        self.marked = []

    def action_new_hole(self) -> None:
        project = self.project
        listener = self.host.listener()
        start = NewHole(name=free_name(project, f"B{len(project.holes) + 1}"))
        self.app.push_screen(
            Form("New hole", start, lambda new: self._add(new.name, lambda: set_hole(project, new.name, new, listener)))
        )

    def action_new_panel(self) -> None:
        project = self.project
        listener = self.host.listener()
        surveys = survey_names(self.project)
        members = self.marked or ([self.chosen] if self.chosen in (*surveys, *project.panels) else surveys)
        if not members:
            raise InputError("A panel is made of gathers", "Import one first, with i")
        start = NewPanel(
            name=free_name(project, "-".join(Panel.around(project, members).holes) or "panel"),
            members=", ".join(members),
        )

        def submit(new: NewPanel) -> None:
            self._add(new.name, lambda: set_panel(project, new.name, new, listener))

        self.app.push_screen(panel_form("New panel", project, start.name, start, submit))

    def action_plan(self) -> None:
        ask_to_plan(self, self.project, self.chosen if self.chosen in survey_names(self.project) else None)

    def action_prune(self) -> None:
        gather = self._gather()

        def preview(settings: PruneSettings) -> str:
            trial = pruned(gather, settings)
            rays = f"{np.count_nonzero(trial.used)} of {np.count_nonzero(gather.table.usable)} picked rays"
            return f"This keeps {np.count_nonzero(trial.kept)} of {len(gather)} traces, and {rays}. Nothing is deleted."

        self.app.push_screen(
            Form(
                f"Prune {gather.name}",
                PruneSettings.of(gather),
                lambda new: prune(self.project, gather.name, new),
                preview=preview,
                picture=lambda new: pruning_figure(gather.sides, gather.table.usable, pruned(gather, new).kept),
            )
        )

    def action_merge(self) -> None:
        name = self._gather().name
        if not (others := [other for other in survey_names(self.project) if other != name]):
            raise InputError("There is no other gather to merge", "Import it first")

        def chosen(index: int) -> None:
            replaced = merge(self.project, name, others[index], self.host.listener())
            self.say(f"Merged {others[index]} into {name}, in place of {replaced} traces; u undoes.")

        self.choose(f"Merge into {name}, replacing the fans shot again", others, chosen)

    def action_copy(self) -> None:
        def opened(folder: Path) -> None:
            source = Project.existing(folder, write=False)
            if not (names := survey_names(source)):
                raise InputError("it has no gathers", file=folder)
            self.choose(
                f"Copy from {folder.name}",
                names,
                lambda n: setattr(self, "wanted", copy_gathers(self.project, source, [names[n]])[0]),
            )

        browse(self.app, "The other project", opened, folder=True)

    def action_export(self) -> None:
        name = self._subject()
        if name in self.project.holes:
            raise InputError("A gather or a panel can be exported", "Go to one with j and k first")
        ask_to_export(self, name)

    def action_check(self) -> None:
        names = survey_names(self.project)
        self.app.push_screen(QcView(names[0] if len(names) == 1 else self._gather().name))

    def action_report(self) -> None:
        ask_to_report(self, [])

    def action_verify(self) -> None:
        def done(found: Checked) -> None:
            for words in (*found.restored, *found.damage[:3]):
                self.host.listener().warn(words)
            self.forget_problems()
            self.say(found.summary)

        def start(settings: CheckSettings) -> None:
            self.host.jobs.start("Verifying", lambda job: check_project(self.project, settings, job), done)

        self.app.push_screen(Form("Verify the project", CheckSettings(), start))

    def action_campaign(self) -> None:
        ask_to_run_recipe(self)

    def action_simulate(self) -> None:
        ask_to_simulate(self)

    def action_rename(self) -> None:
        old = self._subject()

        def submit(new: NewName) -> None:
            rename(self.project, old, new.name)
            self.wanted = new.name

        self.app.push_screen(Form(f"Rename {old}", NewName(name=old), submit))

    def action_remove(self) -> None:
        name = self._subject()
        remove(self.project, name)
        self.sync()
        self.say(f"Removed {name}; u brings it back.")
