"""The public steps that start from files."""

from pathlib import Path
from typing import Any

from tuitomo.api.keywords import Files, PathLike, Warner, paths, settings_of, step
from tuitomo.api.project import Project
from tuitomo.api.run import Run
from tuitomo.cli.main import run_command
from tuitomo.cli.output import Console, finite
from tuitomo.store.folder import is_project
from tuitomo.survey.errors import InputError
from tuitomo.views.qc.facts import describe_inspection
from tuitomo.workflow import demo
from tuitomo.workflow.attenuation.settings import AmplitudeSettings
from tuitomo.workflow.common.invert_settings import InvertSettings
from tuitomo.workflow.database.geometry import Geometry
from tuitomo.workflow.inversion import quick as quickly
from tuitomo.workflow.picking.automatic import PickSettings
from tuitomo.workflow.qc.files import inspect_files


@step
def quick(files: Files, *, project: PathLike | None = None, **settings: Any) -> Run:
    """`tuitomo quick`: waveforms or a table of times to a tomogram."""
    geometry, picking, inversion, amplitudes = settings_of(
        settings, Geometry, PickSettings, InvertSettings, AmplitudeSettings
    )
    with Project(project) as opened:
        return Run(quickly.quick(opened._project, paths(files), geometry, picking, inversion, Warner(), amplitudes))


@step
def qc(files: Files, **settings: Any) -> dict[str, Any]:
    """What `tuitomo qc --json` prints, of files or of a project's folder."""
    if is_project((given := paths(files))[0]) and not (settings or given[1:]):
        return Project(given[0], write=False).qc()
    return describe_inspection(inspect_files(given, settings_of(settings, Geometry)[0], Warner()))


class _Quiet(Console):
    def show(self, message: str, fraction: float | None) -> None:
        pass

    def tell(self, message: str) -> None:
        pass


def command(*words: object) -> dict[str, Any]:
    """Any command, in this process. Gives what `--json` prints, with its `warnings`, and its exit `status`."""
    console = _Quiet()
    try:
        result = run_command([*map(str, words), "--json"], console)[0]
    except SystemExit:
        raise InputError("A command's help is for the terminal") from None
    assert result
    return finite({**result.facts, "warnings": console.warnings, "status": result.status})


def sample_folder() -> Path:
    """The folder of the synthetic surveys that come with tuitomo."""
    return demo.sample_folder().parent
