"""Files to a tomogram in one step."""

from collections.abc import Sequence
from pathlib import Path

from tuitomo.store.project import Project
from tuitomo.survey.errors import InputError
from tuitomo.survey.progress import Progress
from tuitomo.workflow.amplitude_settings import AmplitudeSettings, set_amplitudes
from tuitomo.workflow.baseline import LapseSettings
from tuitomo.workflow.geometry import Geometry
from tuitomo.workflow.importing import import_files
from tuitomo.workflow.inversion import invert
from tuitomo.workflow.invert_settings import InvertSettings
from tuitomo.workflow.picking import PickSettings, pick_gather
from tuitomo.workflow.rock import RockSettings, set_rock
from tuitomo.workflow.runs import Run
from tuitomo.workflow.timelapse import invert_series

SAMPLE = "synthetic-lens"
REPEATS = ("day-07", "day-30")
INJECTION_ROCK = RockSettings(porosity=0.3)
SHARED = (
    "method",
    "cell",
    "dimensions",
    "rays",
    "nodes",
    "threads",
    "unconstrained",
    "anisotropy",
)  # the settings that a first run for velocity takes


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
                pick_gather(draft, name, picking, progress)
        name = invert(draft, names, with_rays(draft, names, inversion, progress), progress).name
    return Run.of(project, name)


def import_surveys(
    project: Project,
    files: Sequence[Path],
    geometry: Geometry,
    inversion: InvertSettings,
    amplitudes: AmplitudeSettings,
    progress: Progress,
) -> list[str]:
    if not (names := import_files(project, files, geometry, progress)):
        raise InputError(
            "it holds no waveforms or traveltimes", "Give holes with --tx-hole and --rx-hole", file=files[0]
        )
    for name in names if inversion.property != "velocity" else ():
        set_amplitudes(project, name, amplitudes)
    return names


def with_rays(project: Project, names: Sequence[str], inversion: InvertSettings, progress: Progress) -> InvertSettings:
    """Make the velocity run whose rays another property needs, and give the settings that are left for that."""
    if inversion.property == "velocity" or inversion.rays_of:
        return inversion
    invert(project, names, InvertSettings(**{name: getattr(inversion, name) for name in SHARED}), progress)
    return inversion.for_property(inversion.property) if inversion.method == "adjoint" else inversion


def sample_folder() -> Path:
    """A wheel carries the sample surveys inside the package; a checkout has them beside it."""
    package = Path(__file__).parent.parent
    inside = package / "sample_surveys"
    return (inside if inside.is_dir() else package.parent / "sample_surveys") / SAMPLE


def demo(project: Project, progress: Progress) -> Run:
    """The synthetic sample survey to a tomogram, and its repeats to a time-lapse. One that is there is left alone."""
    if SAMPLE in project.gathers and project.runs:
        return Run.of(project)
    if set(project.gathers) - {SAMPLE, "air-before", "air-after", *REPEATS, *(f"air-{name}" for name in REPEATS)}:
        raise InputError("it holds another project", "Give the demo a new folder", file=project.path)
    with project.draft("Make the demo") as draft:
        run = demo_baseline(draft, progress)
        folder = sample_folder().with_name("synthetic-injection")
        holes = draft.gathers[SAMPLE]
        repeats = []
        for name in REPEATS:
            geometry = Geometry(
                tx_hole=holes.tx_hole,
                rx_hole=holes.rx_hole,
                air_before=str(folder / f"air-{name}.rad"),
                air_distance="3",
            )
            repeats += import_files(draft, [folder / f"{name}.rad"], geometry, progress)
            pick_gather(draft, repeats[-1], PickSettings(), progress)
        set_rock(draft, INJECTION_ROCK)
        invert_series(draft, [SAMPLE, *repeats], LapseSettings(), progress)
    return Run.of(project, run.name)


def demo_baseline(project: Project, progress: Progress) -> Run:
    folder = sample_folder()
    geometry = Geometry(
        tx_hole=str(folder / "B1.xyz"),
        rx_hole=str(folder / "B2.xyz"),
        air_before=str(folder / "air-before.rad"),
        air_after=str(folder / "air-after.rad"),
        air_distance="3",
    )
    return quick(project, [folder / f"{SAMPLE}.rad"], geometry, PickSettings(), InvertSettings(), progress)
