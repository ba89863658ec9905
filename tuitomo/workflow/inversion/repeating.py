"""Inverting on a user's request: like an earlier run if one is named, and on rays that are not stale.

The inversion screen, `tuitomo invert` and `Project.invert` all come through here.
"""

from collections.abc import Mapping, Sequence
from typing import Any

from msgspec.structs import replace

from tuitomo.store.project import Project
from tuitomo.survey.progress import Progress
from tuitomo.workflow.attenuation.rays import run_for
from tuitomo.workflow.common.invert_settings import InvertSettings
from tuitomo.workflow.common.settings import checked, settings_from
from tuitomo.workflow.data.panel import Panel
from tuitomo.workflow.inversion.attenuation_data import rays_choice
from tuitomo.workflow.inversion.inputs import usual_subjects
from tuitomo.workflow.inversion.invert import Preview, invert
from tuitomo.workflow.results.runs import Run, run_to_update, velocity_runs


def settings_like(run: Run) -> InvertSettings:
    """The settings that make this run afresh. An update is not repeated, and nor are rays that have gone stale."""
    return without_stale_rays(run.project, settings_from(InvertSettings, run.record.settings | {"update": None}))


def without_stale_rays(project: Project, settings: InvertSettings) -> InvertSettings:
    """Amplitudes whose velocity run is stale or gone take the gather's usual rays instead."""
    name = settings.rays_of
    if settings.property == "velocity" or not name or (name in project.runs and not Run.of(project, name).stale):
        return settings
    return replace(settings, rays_of=None)


def resolve_request(
    project: Project, names: Sequence[str], given: Mapping[str, Any], like: str | None = None
) -> tuple[list[str], InvertSettings]:
    """What to invert, and with which settings.

    What is not `given` is as in the run `like`, or else in the run that is to be updated, or else the default.
    A given setting that would do nothing is refused.
    """
    given = {name: value for name, value in given.items() if value is not None}
    if "update" in given:
        given["update"] = run_to_update(project, given["update"])
    basis = like or given.get("update")
    earlier = Run.of(project, basis) if basis else None
    settings = checked(InvertSettings, (settings_like(earlier).stored() if earlier else {}) | given)
    settings.check_given(given)
    return list(names or (earlier.subjects if earlier else [])), settings


def invert_on_fresh_rays(
    project: Project,
    names: Sequence[str],
    settings: InvertSettings,
    progress: Progress,
    preview: Preview | None = None,
) -> Run:
    """Invert, and keep the last iteration if the work is stopped.

    Amplitudes need the rays of a velocity run. If their usual one is stale, a later one like it is used, which is made
    first if need be. A run that `rays_of` names is used as it is.
    """
    if settings.property != "velocity" and not settings.rays_of and settings.method != "fwi":
        settings = replace(settings, rays_of=_renewed_velocity_run(project, names, settings, progress))
    return invert(project, names, settings, progress, preview, keep_cancelled=True)


def _renewed_velocity_run(
    project: Project, names: Sequence[str], settings: InvertSettings, progress: Progress
) -> str | None:
    """The name of the run that replaces a stale one; None if the usual rays will do."""
    gathers = Panel.around(project, names or usual_subjects(project)).gathers
    usual = run_for(gathers[0], rays_choice(gathers[0], settings))
    if usual is None or not usual.stale:
        return None
    if all(map(project.table_of, usual.subjects)):
        names = usual.subjects
    for run in reversed(velocity_runs(project)):
        if run.subjects == list(names) and not run.stale:
            return run.name
    progress.tell(f"{usual.name} is stale, so the velocity is inverted again for its rays.")
    return invert(project, names, settings_like(usual), progress).name
