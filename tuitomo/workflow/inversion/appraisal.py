"""Appraising a survey and its tomograms on request: the test for anisotropy, and the comparison of runs."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated

from tuitomo.engine.anisotropy import Diagnosis
from tuitomo.store.project import Project
from tuitomo.survey.progress import Progress
from tuitomo.workflow.common.invert_settings import InvertSettings, Method
from tuitomo.workflow.common.settings import Settings, about
from tuitomo.workflow.inversion.anisotropy import diagnose_inputs, tilt_to_hold
from tuitomo.workflow.inversion.comparison import Comparison, comparable, compare, invert_with_and_without_anisotropy
from tuitomo.workflow.inversion.inputs import InversionInput
from tuitomo.workflow.results.runs import Run


class DiagnosisSettings(Settings, frozen=True, kw_only=True):
    """What is fitted in the test for anisotropy, and whether two inversions follow it."""

    tilt: Annotated[float | None, about("hold Vh at this dip; else it is fitted", "DEGREES", low=-180, high=180)] = None
    delta: Annotated[bool, about("fit Thomsen's delta too")] = False
    compare: Annotated[Method | None, about("invert without and with anisotropy by this method, and draw both")] = None


@dataclass(frozen=True)
class AnisotropyTest:
    """The diagnosis of these `inputs` and, if it was asked for, an isotropic run beside an anisotropic one."""

    inputs: InversionInput
    diagnosis: Diagnosis
    comparison: Comparison | None


def diagnose_anisotropy(
    project: Project, names: Sequence[str], settings: DiagnosisSettings, progress: Progress
) -> AnisotropyTest:
    """Find whether the times of a panel or of gathers call for anisotropy. Only `compare` changes the project."""
    inputs = InversionInput.of(project, names, None, progress)
    diagnosis = diagnose_inputs(inputs, settings.tilt, settings.delta)
    if not settings.compare:
        return AnisotropyTest(inputs, diagnosis, None)
    runs = invert_with_and_without_anisotropy(
        project, inputs.names, InvertSettings(method=settings.compare), tilt_to_hold(inputs, settings.tilt), progress
    )
    return AnisotropyTest(inputs, diagnosis, compare(runs))


def compare_named(project: Project, names: Sequence[str]) -> Comparison:
    """Compare the runs of these names, on the grid of the first.

    One run alone is followed by the latest other run of its quantity. With no name, the latest run follows that other.
    """
    if len(names) > 1:
        return compare([Run.of(project, name) for name in names])
    run = Run.of(project, *names)
    latest_other = comparable(run)[-1:]
    return compare([run, *latest_other] if names else [*latest_other, run])
