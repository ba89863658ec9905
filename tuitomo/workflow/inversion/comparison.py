"""Comparing models on one grid, with their difference: saved runs, or a checkerboard and its image."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from msgspec import structs

from tuitomo.store.project import Project
from tuitomo.survey.arrays import Floats, Mask, rms
from tuitomo.survey.errors import InputError
from tuitomo.survey.progress import Progress
from tuitomo.survey.tomogram import Tomogram
from tuitomo.workflow.common.invert_settings import InvertSettings
from tuitomo.workflow.inversion.invert import invert
from tuitomo.workflow.results.runs import Run, run_names


@dataclass(frozen=True)
class Comparison:
    """Models on the grid of `model`. The difference is the last less the first.

    `models` gives, under each title, the values by cell and a mask of where they are known. `runs` are those that they
    came from, if any.
    """

    model: Tomogram
    models: dict[str, tuple[Floats, Mask]]
    runs: Sequence[Run] = ()

    @property
    def first_and_last(self) -> tuple[Floats, Floats, Mask]:
        """The first model's values, the last one's, and which cells are known in both."""
        (first, first_known), *_, (last, last_known) = self.models.values()
        return first, last, first_known & last_known

    @property
    def change(self) -> Floats:
        """The last model less the first, in percent by cell.

        For attenuation or conductivity it is a percentage of the first model's median, as a cell may have almost none.
        """
        first, last, both = self.first_and_last
        return 100 * (last - first) / (np.median(first[both]) if self.model.imaged else first)

    @property
    def facts(self) -> dict[str, Any]:
        """The RMS difference and the correlation of the first and last models, and each run's misfit."""
        first, last, both = self.first_and_last
        first_anomaly = first[both] - first[both].mean()
        last_anomaly = last[both] - last[both].mean()
        norms = float(np.linalg.norm(first_anomaly) * np.linalg.norm(last_anomaly))
        facts = {"models": list(self.models), "rms_difference_percent": rms(self.change[both])}
        if self.runs:
            facts["rms"] = [run.rms / run.quantity.file_data_unit_size for run in self.runs]
        return facts | {"correlation": float(first_anomaly @ last_anomaly) / norms if norms else 0.0}

    @property
    def exported(self) -> Tomogram:
        """The last model, with the first and the difference as further columns."""
        first, last, _ = self.first_and_last
        quantity = self.model.quantity
        extras = {
            f"reference_{quantity.suffix}": first / quantity.file_unit_size,
            "difference_percent": self.change,
        }
        return replace(self.model.with_values(last), sd=None, anisotropy=None, extras=extras)


def comparable(run: Run) -> list[Run]:
    """The other runs of the same quantity, oldest first."""
    others = (Run.of(run.project, name) for name in run_names(run.project) if name != run.name)
    return [other for other in others if other.quantity.unit == run.quantity.unit]


def compare(runs: Sequence[Run]) -> Comparison:
    """Resample two or more runs of the same quantity onto the grid of the first."""
    first = runs[0]
    models = {}
    if len({run.name for run in runs}) < max(len(runs), 2):
        raise InputError("A comparison needs two different runs", "Invert again, with other settings")
    for run in runs:
        model = run.tomogram
        if run.quantity.unit != first.quantity.unit:
            raise InputError(f"{run.name} and {first.name} are not of the same quantity", "Choose other runs")
        values = first.section.resampled(model, run.name)
        covered = first.section.resampled(model.with_values(model.covered * 1.0), run.name) > 0.5
        covered &= run.section.near(first.section.plane.place(first.section.grid.centres)).reshape(covered.shape)
        if not (covered & first.tomogram.covered).any():
            raise InputError(f"{run.name} and {first.name} have no ray coverage in common", "Choose other runs")
        models[run.name] = values, covered
    return Comparison(first.tomogram, models, runs)


def invert_with_and_without_anisotropy(
    project: Project, names: Sequence[str], settings: InvertSettings, tilt: float | None, progress: Progress
) -> list[Run]:
    """Invert twice, isotropically and with anisotropy, and otherwise alike.

    With no `tilt`, in degrees, it is fitted. Survey errors are not estimated: in the isotropic run they would stand in
    for the anisotropy that is being tested.
    """
    variants = {"anisotropy": "none"}, {"anisotropy": "elliptical" if tilt == 0 else "tilted", "tilt": tilt or None}
    settings = structs.replace(settings, survey_errors="off", error_priors=None)
    return [invert(project, names, structs.replace(settings, **variant), progress) for variant in variants]
