"""Inverting like an earlier run, and renewing the velocity run whose rays amplitudes need."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from msgspec import structs

from tuitomo.store.project import Project
from tuitomo.survey.progress import Progress
from tuitomo.workflow.attenuation.rays import run_for
from tuitomo.workflow.common.invert_settings import InvertSettings
from tuitomo.workflow.common.settings import settings_from
from tuitomo.workflow.data.panel import Panel
from tuitomo.workflow.inversion.attenuation_data import rays_choice
from tuitomo.workflow.inversion.invert import invert
from tuitomo.workflow.results.runs import velocity_runs

if TYPE_CHECKING:
    pass


def on_fresh_rays(
    project: Project, names: Sequence[str], settings: InvertSettings, progress: Progress
) -> InvertSettings:
    """For amplitudes, a stale velocity run gives way to a later one like it, which is made if need be."""
    if settings.property == "velocity" or not (gathers := Panel.around(project, names).gathers):
        return settings
    if not ((old := run_for(gathers[0], rays_choice(gathers[0], settings))) and old.stale):
        return settings
    names = old.subjects if all(map(project.table_of, old.subjects)) else names
    fresh = next((run for run in velocity_runs(project)[::-1] if run.subjects == names and not run.stale), None)
    fresh = fresh or invert(project, names, settings_from(InvertSettings, old.settings), progress)
    return structs.replace(settings, rays_of=fresh.name)
