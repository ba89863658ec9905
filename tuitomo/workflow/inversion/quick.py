"""From files to a tomogram in one step: importing, picking and inverting."""

from collections.abc import Sequence
from pathlib import Path

from tuitomo.store.project import Project
from tuitomo.survey.errors import InputError
from tuitomo.survey.progress import Progress
from tuitomo.workflow.attenuation.settings import AmplitudeSettings, set_amplitudes
from tuitomo.workflow.common.invert_settings import InvertSettings
from tuitomo.workflow.database.geometry import Geometry
from tuitomo.workflow.database.importing import import_files
from tuitomo.workflow.inversion.invert import invert
from tuitomo.workflow.picking.automatic import PickSettings, pick_gather
from tuitomo.workflow.results.runs import Run

# The settings that are passed on to the velocity run that another property needs first.
VELOCITY_RUN_SETTINGS = (
    "method",
    "cell",
    "dimensions",
    "rays",
    "nodes",
    "threads",
    "unconstrained",
    "anisotropy",
    "survey_errors",
    "error_priors",
)


def quick(
    project: Project,
    files: Sequence[Path],
    geometry: Geometry,
    picking: PickSettings,
    inversion: InvertSettings,
    progress: Progress,
    amplitudes: AmplitudeSettings | None = None,
) -> Run:
    """Import, pick and invert: for velocity, and then for any other property. Unless all succeed, nothing changes."""
    with project.draft(f"Import, pick and invert {', '.join(file.name for file in files)}") as draft:
        names = import_surveys(draft, files, geometry, inversion, amplitudes or AmplitudeSettings(), progress)
        for name in names:
            if draft.gathers[name].dt is not None:
                pick_gather(draft, name, picking, progress, inversion.threads)
        name = invert(draft, names, with_rays(draft, names, inversion, progress), progress).name
    return Run.of(project, name)


def import_surveys(
    project: Project,
    files: Sequence[Path],
    geometry: Geometry,
    inversion: InvertSettings,
    amplitudes: AmplitudeSettings,
    progress: Progress,
    offer: bool = True,
) -> list[str]:
    """Import the files and return the gathers' names. `amplitudes` is stored only if the inversion needs them."""
    names = import_files(project, files, geometry, progress, offer)
    if not names:
        raise InputError(
            "it holds no waveforms or traveltimes", "Give holes with --tx-hole and --rx-hole", file=files[0]
        )
    if inversion.property != "velocity":
        for name in names:
            set_amplitudes(project, name, amplitudes)
    return names


def with_rays(project: Project, names: Sequence[str], inversion: InvertSettings, progress: Progress) -> InvertSettings:
    """Make the velocity run whose rays another property needs, if any, and return the settings for that property."""
    if inversion.property == "velocity" or inversion.rays_of or inversion.method == "fwi":
        return inversion
    invert(
        project, names, InvertSettings(**{name: getattr(inversion, name) for name in VELOCITY_RUN_SETTINGS}), progress
    )
    return inversion.for_property(inversion.property) if inversion.method == "adjoint" else inversion
