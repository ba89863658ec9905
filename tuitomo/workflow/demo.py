"""The demo: the synthetic sample surveys, taken from their files to a tomogram and a time-lapse."""

import shutil
from pathlib import Path

from tuitomo.store.project import Project
from tuitomo.survey.errors import InputError
from tuitomo.survey.progress import Progress
from tuitomo.survey.system import atomic_file
from tuitomo.workflow.common.invert_settings import InvertSettings
from tuitomo.workflow.database.geometry import Geometry
from tuitomo.workflow.database.importing import import_files
from tuitomo.workflow.inversion.quick import quick
from tuitomo.workflow.petrophysics.rock import RockSettings, set_rock
from tuitomo.workflow.picking.automatic import PickSettings, pick_gather
from tuitomo.workflow.results.runs import Run
from tuitomo.workflow.timelapse.invert import invert_series
from tuitomo.workflow.timelapse.settings import TimeLapseSettings

SAMPLE = "synthetic-lens"  # the baseline's folder, file and gather
REPEATS = ("day-07", "day-30")  # surveys after an injection, between the same holes
INJECTION_ROCK = RockSettings(porosity=0.3)  # the rock from which the repeats were made


def sample_folder() -> Path:
    """The folder of the baseline sample survey. A wheel has it inside the package, and a checkout beside it."""
    package = Path(__file__).parent.parent
    inside = package / "sample_surveys"
    return (inside if inside.is_dir() else package.parent / "sample_surveys") / SAMPLE


def copy_samples(folder: Path) -> list[str]:
    """Copy the sample surveys into a folder, and return their names. A file that is there already is left as it is."""
    source = sample_folder().parent
    try:
        for file in sorted(source.rglob("*")):
            copy = folder / file.relative_to(source)
            if file.is_file() and not copy.exists():
                copy.parent.mkdir(parents=True, exist_ok=True)
                with atomic_file(copy) as draft:
                    shutil.copyfile(file, draft)
    except OSError as error:
        raise InputError(f"it cannot be written ({error.strerror})", "Name another folder", file=folder) from None
    return sorted(path.name for path in source.iterdir() if path.is_dir())


def demo(project: Project, progress: Progress) -> Run:
    """Invert the sample survey and the time-lapse of its repeats, and return the baseline's run.

    A demo that the project already holds is left alone, and a project with other gathers is refused.
    """
    if SAMPLE in project.gathers and project.runs:
        return Run.of(project)
    if set(project.gathers) - {SAMPLE, "air-before", "air-after", *REPEATS, *(f"air-{name}" for name in REPEATS)}:
        raise InputError("it holds another project", "Give the demo a new folder", file=project.path)
    with project.draft("Make the demo") as draft:
        run = demo_baseline(draft, progress)
        folder = sample_folder().with_name("synthetic-injection")
        baseline = draft.gathers[SAMPLE]
        repeats = []
        for name in REPEATS:
            geometry = Geometry(
                tx_hole=baseline.tx_hole,
                rx_hole=baseline.rx_hole,
                air_before=str(folder / f"air-{name}.rad"),
                air_distance="3",
            )
            repeats += import_files(draft, [folder / f"{name}.rad"], geometry, progress)
            pick_gather(draft, repeats[-1], PickSettings(), progress)
        set_rock(draft, INJECTION_ROCK)
        invert_series(draft, [SAMPLE, *repeats], TimeLapseSettings(), progress)
    return Run.of(project, run.name)


def demo_baseline(project: Project, progress: Progress) -> Run:
    """Import, pick and invert the baseline sample survey, with the default settings."""
    folder = sample_folder()
    geometry = Geometry(
        tx_hole=str(folder / "B1.xyz"),
        rx_hole=str(folder / "B2.xyz"),
        air_before=str(folder / "air-before.rad"),
        air_after=str(folder / "air-after.rad"),
        air_distance="3",
    )
    return quick(project, [folder / f"{SAMPLE}.rad"], geometry, PickSettings(), InvertSettings(), progress)
