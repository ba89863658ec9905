"""The public functions: the steps that start from files or from numbers, and need no open project."""

from pathlib import Path
from typing import Any, Unpack

from tuitomo.api.arguments import (
    Warner,
    changes_of,
    facts_of,
    given_values,
    path_of,
    paths_of,
    picture_of,
    settings_of,
    step,
)
from tuitomo.api.folder import OpenProject
from tuitomo.api.imaging import PlanKeywords
from tuitomo.api.keywords.attenuation import AmplitudeKeywords
from tuitomo.api.keywords.campaigns import CampaignKeywords
from tuitomo.api.keywords.common import OutputKeywords, PictureKeywords
from tuitomo.api.keywords.files import GeometryKeywords, ReadingKeywords, SimulateKeywords
from tuitomo.api.keywords.inversion import ForwardKeywords, InvertKeywords
from tuitomo.api.keywords.petrophysics import CellKeywords, RockKeywords
from tuitomo.api.keywords.picking import PickKeywords
from tuitomo.api.keywords.qc import PollingKeywords
from tuitomo.api.run import Run
from tuitomo.api.values import Files, PathLike
from tuitomo.views.campaigns.summaries import campaign_summary
from tuitomo.views.database.summaries import info_summary, samples_summary, simulation_summary
from tuitomo.views.inversion.summaries import forward_summary
from tuitomo.views.petrophysics.summaries import cell_summary
from tuitomo.views.planning.summaries import plan_summary
from tuitomo.views.qc.summaries import qc_summary, watch_summary
from tuitomo.views.report.summaries import report_summary
from tuitomo.workflow import demo as samples
from tuitomo.workflow.attenuation.settings import AmplitudeSettings
from tuitomo.workflow.campaigns.requests import run_recipe_file
from tuitomo.workflow.campaigns.running import CampaignSettings
from tuitomo.workflow.common.changes import changed
from tuitomo.workflow.common.invert_settings import InvertSettings
from tuitomo.workflow.common.outputs import check_outputs
from tuitomo.workflow.database import simulator
from tuitomo.workflow.database.geometry import Geometry
from tuitomo.workflow.database.simulator_settings import SimulateSettings
from tuitomo.workflow.inversion.forward import ForwardSettings
from tuitomo.workflow.inversion.forward import forward as model_times
from tuitomo.workflow.inversion.quick import quick as import_pick_and_invert
from tuitomo.workflow.petrophysics.one_cell import CellSettings, cell_saturation
from tuitomo.workflow.petrophysics.rock import RockSettings
from tuitomo.workflow.picking.automatic import PickSettings
from tuitomo.workflow.planning.settings import PlanSettings
from tuitomo.workflow.qc.requests import inspect_paths, watch_folder
from tuitomo.workflow.qc.watching import Watcher, WatchSettings


class QuickKeywords(GeometryKeywords, PickKeywords, InvertKeywords, AmplitudeKeywords):
    """The keywords of `quick`."""


class ReportKeywords(GeometryKeywords, OutputKeywords):
    """The keywords of `report`."""


class WatchKeywords(PollingKeywords, GeometryKeywords):
    """The keywords of `watch`."""


class SaturationKeywords(CellKeywords, RockKeywords, PictureKeywords):
    """The keywords of `saturation`."""


@step
def copy_samples(folder: PathLike = "samples") -> dict[str, Any]:
    """Copy the synthetic surveys that come with tuitomo into a folder."""
    return facts_of(samples_summary(path_of(folder), samples.copy_samples(path_of(folder))))


def sample_folder() -> Path:
    """Return the folder of the synthetic surveys that come with tuitomo."""
    return samples.sample_folder().parent


@step
def demo(project: PathLike | None = None) -> Run:
    """Take the synthetic sample survey to a tomogram, and its repeats to a time-lapse. `project` keeps it all."""
    with OpenProject(project) as opened:
        return Run(samples.demo(opened._project, Warner()))


@step
def info(file: PathLike, **settings: Unpack[ReadingKeywords]) -> dict[str, Any]:
    """Say what a file, a folder of fans or a project's folder holds."""
    return facts_of(info_summary(path_of(file), settings_of(Geometry, settings), Warner()))


@step
def quick(files: Files, *, project: PathLike | None = None, **settings: Unpack[QuickKeywords]) -> Run:
    """Take waveforms or a table of times to a tomogram, and return the run. `project` is a folder that keeps it all."""
    geometry = settings_of(Geometry, settings)
    picking = settings_of(PickSettings, settings)
    inversion = settings_of(InvertSettings, settings)
    amplitudes = settings_of(AmplitudeSettings, settings)
    inversion.check_given(given_values(InvertSettings, settings))
    paths = paths_of(files)
    with OpenProject(project) as opened:
        return Run(import_pick_and_invert(opened._project, paths, geometry, picking, inversion, Warner(), amplitudes))


@step
def plan(**settings: Unpack[PlanKeywords]) -> dict[str, Any]:
    """Say what a survey between two holes would give: its traces, the signal's range, the sd and the smallest body."""
    picture = picture_of(settings)
    with OpenProject() as empty:
        return facts_of(plan_summary(empty._project, None, settings_of(PlanSettings, settings), Warner()), picture)


@step
def qc(files: Files, **settings: Unpack[GeometryKeywords]) -> dict[str, Any]:
    """Judge the acquisition in these files, or in a project's folder. Return the verdict and the findings."""
    return facts_of(qc_summary(inspect_paths(paths_of(files), settings_of(Geometry, settings), Warner())))


@step
def watch(folder: PathLike, **settings: Unpack[WatchKeywords]) -> dict[str, Any]:
    """Check a survey as the instrument writes it into this folder, and return the last verdict and findings.

    The call returns once nothing has changed for `until_idle` seconds, or else when it is interrupted.
    """
    watcher = Watcher(path_of(folder), settings_of(Geometry, settings))
    return facts_of(watch_summary(watch_folder(watcher, settings_of(WatchSettings, settings), Warner())))


@step
def report(
    files: Files, *, out: PathLike = "report.html", comment: str = "", **settings: Unpack[ReportKeywords]
) -> dict[str, Any]:
    """Write the QC of these files, or of a project's folder, as one HTML file with its figures beside it."""
    paths = paths_of(files)
    check_outputs({"report": path_of(out)}, paths)
    inspection = inspect_paths(paths, settings_of(Geometry, settings), Warner())
    return facts_of(report_summary(inspection, paths[0], path_of(out), comment, Warner()))


@step
def forward(model: PathLike, table: PathLike, *, out: PathLike, **settings: Unpack[ForwardKeywords]) -> dict[str, Any]:
    """Compute the times of a table's rays through the model in a file, and write the table with them to `out`."""
    model_file, table_file, out_file = map(path_of, (model, table, out))
    given, modelled = model_times(model_file, table_file, out_file, settings_of(ForwardSettings, settings), Warner())
    return facts_of(forward_summary(given, modelled, out_file))


@step
def simulate(out: PathLike, **settings: Unpack[SimulateKeywords]) -> dict[str, Any]:
    """Write a synthetic radar survey to a .rad file, with an air shot and the true model beside it."""
    made = simulator.simulate(path_of(out), settings_of(SimulateSettings, settings), Warner())
    return facts_of(simulation_summary(made))


@step
def saturation(*, sensitivity: bool = False, **settings: Unpack[SaturationKeywords]) -> dict[str, Any]:
    """Find an injected fluid's saturation (0 to 1) in one cell. It needs v1, alpha1, v2, alpha2 and frequency.

    With `sensitivity`, `png` shows what errors of velocity and attenuation would do.
    """
    picture = picture_of(settings)
    rock = changed(RockSettings(), changes_of(RockSettings, settings))
    found = cell_saturation(settings_of(CellSettings, settings), rock, Warner())
    return facts_of(cell_summary(found, sensitivity), picture)


@step
def run_recipe(recipe: PathLike, **settings: Unpack[CampaignKeywords]) -> dict[str, Any]:
    """Do the jobs of a recipe, as `tuitomo run` does. A job that fails raises nothing: it is counted in `failed`."""
    read, outcomes = run_recipe_file(path_of(recipe), settings_of(CampaignSettings, settings), Warner())
    return facts_of(campaign_summary(read, outcomes))
