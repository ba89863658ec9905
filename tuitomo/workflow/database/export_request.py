"""Writing any of a project's picks, waveforms and model in one step."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from tuitomo.store.project import Project
from tuitomo.survey.errors import InputError
from tuitomo.survey.progress import Progress
from tuitomo.workflow.common.outputs import check_outputs
from tuitomo.workflow.data.choosing import only_name
from tuitomo.workflow.data.gather import Gather, survey_names
from tuitomo.workflow.data.panel import Panel
from tuitomo.workflow.database.exporting import export_pick_list, export_table, export_waveforms
from tuitomo.workflow.results.model_export import ModelOutput, export_model
from tuitomo.workflow.results.runs import Run


@dataclass(frozen=True)
class Exports:
    """The file to write for each kind of export, or None for one that is not wanted."""

    picks: Path | None = None
    pick_list: Path | None = None
    waveforms: Path | None = None
    model: Path | None = None

    @property
    def files(self) -> list[Path]:
        """The files that are asked for."""
        return [path for path in vars(self).values() if path]

    def check(self, inputs: Sequence[Path] = (), project: Project | None = None) -> None:
        """Refuse a file that cannot be written, or that would replace one of the `inputs` or another of these."""
        check_outputs(vars(self), inputs, project)


def export_project(
    project: Project,
    names: Sequence[str],
    exports: Exports,
    run_name: str | None,
    output: ModelOutput,
    progress: Progress,
) -> None:
    """Write the data of these gathers, or else of all but air shots, and the model of this run, or else the latest."""
    if not exports.files:
        raise InputError("Nothing was asked for", "Give --picks, --pick-list, --waveforms or --model")
    exports.check(project=project)
    names = names or survey_names(project)
    if not names:
        raise InputError("it has no gathers", "Import one first", file=project.path or "The project")

    if exports.waveforms:
        export_waveforms(Gather.of(project, only_name(names, "--waveforms")), exports.waveforms, progress)
    if exports.pick_list:
        export_pick_list(Gather.of(project, only_name(names, "--pick-list")), exports.pick_list)
    if exports.picks:
        export_table(Panel.around(project, names).gathers, exports.picks)
    if exports.model:
        run = Run.of(project, run_name)
        export_model(run, exports.model, progress, output)
        if run.stale:
            progress.warn(f"{run.name} is stale: what it was made from has changed.")


def export_run(run: Run, exports: Exports, output: ModelOutput, progress: Progress) -> None:
    """Write the picks of the gathers that a run inverted, and its model, where they are asked for."""
    if exports.picks:
        export_table([Gather.of(run.project, name) for name in run.record.gathers], exports.picks)
    if exports.model:
        export_model(run, exports.model, progress, output)
