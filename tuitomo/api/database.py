"""The steps of a `Project` that bring files in and out, and that change its holes, gathers and panels."""

from typing import Any, Literal, Unpack

from tuitomo.api.arguments import (
    Warner,
    changes_of,
    facts_of,
    name_of,
    names_of,
    optional_path,
    path_of,
    paths_of,
    settings_of,
    step,
)
from tuitomo.api.folder import OpenProject
from tuitomo.api.keywords.common import ModelKeywords
from tuitomo.api.keywords.database import (
    CheckKeywords,
    ConstraintKeywords,
    GatherKeywords,
    HoleKeywords,
    PanelKeywords,
    PruneKeywords,
)
from tuitomo.api.keywords.files import GeometryKeywords
from tuitomo.api.values import Files, Names, PathLike, RunName
from tuitomo.views.database import summaries
from tuitomo.views.database.facts import describe_gather, describe_hole, describe_panel, describe_project
from tuitomo.workflow.data.names import remove, rename
from tuitomo.workflow.database import changing, history
from tuitomo.workflow.database.combining import merge
from tuitomo.workflow.database.constraints import Constraint
from tuitomo.workflow.database.export_request import Exports, export_project
from tuitomo.workflow.database.gather_edits import GatherSettings, PruneSettings
from tuitomo.workflow.database.geometry import Geometry
from tuitomo.workflow.database.holes import HoleSettings
from tuitomo.workflow.database.importing import import_files
from tuitomo.workflow.database.panel_edits import PanelSettings
from tuitomo.workflow.database.preview import preview_import
from tuitomo.workflow.database.repair import CheckSettings, check_project
from tuitomo.workflow.results.model_export import ModelOutput


class DatabaseSteps(OpenProject):
    """The methods of `Project` for its database."""

    def info(self) -> dict[str, Any]:
        """Describe the project's holes, gathers, panels, runs and time-lapses, and list its problems."""
        return facts_of(describe_project(self._project))

    @step
    def add(self, files: Files, **settings: Unpack[GeometryKeywords]) -> list[str]:
        """Import waveforms, tables of times or holes, as `tuitomo import` does. Return the names of the gathers."""
        return import_files(self._project, paths_of(files), settings_of(Geometry, settings), Warner())

    @step
    def preview(self, files: Files, **settings: Unpack[GeometryKeywords]) -> dict[str, Any]:
        """Say what `add` would understand of these files, as lines under `preview`. Nothing is changed."""
        lines = preview_import(self._project, paths_of(files), settings_of(Geometry, settings))
        return facts_of(summaries.preview_summary(lines))

    @step
    def hole(self, name: str, **settings: Unpack[HoleKeywords]) -> dict[str, Any]:
        """Add a borehole or change it, and describe it."""
        changing.change_hole(self._project, name, changes_of(HoleSettings, settings), Warner())
        return facts_of(describe_hole(self._project, name))

    @step
    def gather(self, name: str, **settings: Unpack[GatherKeywords]) -> dict[str, Any]:
        """Change a gather's holes, offsets or timing, and describe it."""
        gather = changing.change_gather(self._project, name, changes_of(GatherSettings, settings), Warner())
        return facts_of(describe_gather(gather))

    @step
    def prune(self, gather: str, *, reset: bool = False, **settings: Unpack[PruneKeywords]) -> dict[str, Any]:
        """Limit which of a gather's rays are inverted; none is deleted. With `reset`, earlier limits are lifted."""
        pruned = changing.change_pruning(self._project, gather, changes_of(PruneSettings, settings), reset=reset)
        return facts_of(summaries.prune_summary(pruned))

    @step
    def merge(self, gather: str, later: str) -> dict[str, Any]:
        """Join a later gather to an earlier one. The later one's fans replace those that it repeats."""
        replaced = merge(self._project, gather, later, Warner())
        return facts_of(summaries.merge_summary(self._project, gather, replaced))

    @step
    def copy_from(self, folder: PathLike, *gathers: Names) -> dict[str, Any]:
        """Bring these gathers, or else all, from the project in another folder, as `tuitomo copy` does."""
        copied = changing.copy_from(self._project, path_of(folder), names_of(gathers), Warner())
        return facts_of(summaries.copy_summary(copied))

    @step
    def panel(self, name: str, **settings: Unpack[PanelKeywords]) -> dict[str, Any]:
        """Add a panel or super-panel or change it, and describe its grid."""
        panel = changing.change_panel(self._project, name, changes_of(PanelSettings, settings), Warner())
        return facts_of(describe_panel(panel))

    @step
    def constrain(
        self,
        panel: str,
        *,
        file: PathLike | None = None,
        property: Literal["velocity", "attenuation"] = "velocity",
        clear: bool = False,
        **settings: Unpack[ConstraintKeywords],
    ) -> dict[str, Any]:
        """Give a panel known velocities or attenuations, as one edit, and describe it.

        They are those of one cell, or of a `file` that holds this `property`. `clear` first removes the panel's own.
        """
        point = settings_of(Constraint, settings)
        constrained = changing.constrain(
            self._project, panel, point, Warner(), file=optional_path(file), file_holds=property, clear=clear
        )
        return facts_of(describe_panel(constrained))

    @step
    def rename(self, name: RunName, new: str) -> dict[str, Any]:
        """Rename a hole, a gather, a panel or a run."""
        (old,) = names_of([name])
        rename(self._project, old, new)
        return facts_of(summaries.rename_summary(old, new))

    @step
    def remove(self, name: RunName) -> dict[str, Any]:
        """Remove a hole, a gather, a panel or a run."""
        (removed,) = names_of([name])
        remove(self._project, removed)
        return facts_of(summaries.removal_summary(removed))

    @step
    def export(
        self,
        *gathers: Names,
        picks: PathLike | None = None,
        pick_list: PathLike | None = None,
        waveforms: PathLike | None = None,
        model: PathLike | None = None,
        run: RunName | None = None,
        **settings: Unpack[ModelKeywords],
    ) -> dict[str, Any]:
        """Write the picks or waveforms of these gathers, or else of all, and the model of `run`, or else of the latest.

        A file's suffix chooses its format.
        """
        exports = Exports(*map(optional_path, (picks, pick_list, waveforms, model)))
        output = settings_of(ModelOutput, settings)
        export_project(self._project, names_of(gathers), exports, name_of(run), output, Warner())
        return facts_of(summaries.export_summary(exports.files))

    @step
    def check(self, **settings: Unpack[CheckKeywords]) -> dict[str, Any]:
        """Verify the project's files, and clear the arrays that nothing needs. Damage raises nothing: see `sound`."""
        found = check_project(self._project, settings_of(CheckSettings, settings), Warner())
        return facts_of(summaries.check_summary(found))

    @step
    def undo(self) -> dict[str, Any]:
        """Take back the project's last edit, and name it."""
        return facts_of(summaries.undo_summary(history.undo(self._project)))

    @step
    def redo(self) -> dict[str, Any]:
        """Make again the edit that was last taken back, and name it."""
        return facts_of(summaries.redo_summary(history.redo(self._project)))
