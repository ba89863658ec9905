"""Inversions as the project keeps them."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import msgspec
import numpy as np
from msgspec.structs import replace as replace_fields

from tuitomo.engine.geostat.ensemble import Ensemble
from tuitomo.store.arrays import Arrays, digest
from tuitomo.store.project import Project
from tuitomo.store.records import AmplitudeRecord, RunRecord, subject_key
from tuitomo.survey.anisotropy import Anisotropy
from tuitomo.survey.arrays import Floats
from tuitomo.survey.errors import InputError
from tuitomo.survey.progress import Progress
from tuitomo.survey.quantity import Property, Quantity
from tuitomo.survey.table import Table
from tuitomo.survey.tomogram import Tomogram
from tuitomo.survey.units import Units
from tuitomo.workflow.common.compiling import announce_compiling
from tuitomo.workflow.common.invert_settings import InvertSettings
from tuitomo.workflow.common.settings import checked
from tuitomo.workflow.data.panel import Layout, Panel, fingerprint
from tuitomo.workflow.data.section import Section
from tuitomo.workflow.results.covariances import covariance_from

if TYPE_CHECKING:
    from tuitomo.engine.inversion.problem import Problem


def run_names(project: Project) -> list[str]:
    """Oldest first."""
    return sorted(project.runs, key=lambda name: (project.runs[name].created, len(name), name))


@dataclass(frozen=True)
class Run:
    project: Project
    name: str
    record: RunRecord

    @classmethod
    def of(cls, project: Project, name: str | None = None) -> "Run":
        """The latest run, unless one is named."""
        if not project.runs:
            raise InputError("The project has no tomogram yet", "Invert it first")
        name = name or run_names(project)[-1]
        if name not in project.runs:
            raise InputError(f"There is no run '{name}'", f"The runs are: {', '.join(run_names(project))}")
        if id(settings := project.runs[name].settings) not in project.arrays.fitted:
            try:
                checked(InvertSettings, settings)
            except InputError as error:
                raise InputError(f"In {name}, {error.cause}", "Correct project.toml") from None
            project.arrays.fitted[id(settings)] = settings
        return cls(project, name, project.runs[name])

    @property
    def units(self) -> Units:
        return Units(self.record.time_unit)

    @property
    def rms(self) -> float:
        return self.record.misfits[-1]

    @property
    def method(self) -> str:
        return str(self.record.settings.get("method"))

    @property
    def quantity(self) -> Quantity:
        return Quantity.of(self.record.settings.get("property", "velocity"), self.record.time_unit)

    @property
    def nodes(self) -> int:
        return int(self.record.settings.get("nodes", self.section.grid.usual_nodes))

    @property
    def key(self) -> str:
        return subject_key(self.subjects, self.quantity.name)

    @property
    def arrays(self) -> Arrays:
        return self.project.arrays_of(self.record)

    @cached_property
    def section(self) -> Section:
        return Section.stored(self.record.grid, self.arrays["velocity"].shape)

    @cached_property
    def tomogram(self) -> Tomogram:
        arrays = self.arrays
        plane = self.section.plane
        grid = self.section.grid
        unit = self.record.time_unit
        imaged = (self.quantity.name, arrays["imaged"]) if "imaged" in arrays else None
        kind = Anisotropy(*arrays["anisotropy"]) if "anisotropy" in arrays else None
        return Tomogram(
            plane, grid, arrays["velocity"], unit, arrays["coverage"], arrays["air"], kind, arrays.get("sd"), imaged
        )

    @property
    def ensemble(self) -> Ensemble | None:
        """The run's conditional simulations, if it has any."""
        arrays = self.arrays
        if "realisations" not in arrays:
            return None
        return Ensemble(arrays["realisations"], arrays["misfits"], int(arrays["best"][0]), arrays["deformed"])

    @cached_property
    def observed(self) -> Table:
        """Every trace of the gathers, as they then were, with a time where it was inverted."""
        arrays = self.arrays
        sd = arrays.get("stated", arrays["observed"] * np.nan)
        return Table(arrays["tx"], arrays["rx"], arrays["observed"], sd, self.record.time_unit)

    @property
    def modelled(self) -> Floats:
        """The traveltime through the tomogram for each of those traces; NaN outside it."""
        return self.arrays["modelled"]

    def traced(self, progress: Progress) -> tuple["Problem", list[Floats]]:
        """The inverted times, with their rays frozen, and each ray's path. Runs do not store their rays."""
        settings = self.record.settings
        rays = self.observed.select(np.isfinite(self.observed.time))
        slowness = 1 / self.arrays.get("traced", self.tomogram.velocity)
        secondary = None if settings.get("rays") == "straight" else self.nodes
        with announce_compiling(progress):
            problem = self.section.problem(rays, None, progress, self.tomogram.anisotropy)
            paths = self.section.paths(problem, rays, slowness, secondary)
            return replace(problem, frozen=problem.rays(slowness, secondary).matrix), paths

    @cached_property
    def residuals(self) -> Table:
        """The inverted rays, with observed less modelled time."""
        return replace(self.observed, time=self.observed.time - self.modelled).select(np.isfinite(self.observed.time))

    @property
    def subjects(self) -> list[str]:
        """What to invert, to make this run again."""
        return [self.record.panel] if self.record.panel else self.record.gathers

    @property
    def stale(self) -> bool:
        """Whether the picks, the geometry, the constraints or the saved covariance have changed since.

        A run of amplitudes is also as stale as the velocity run whose rays it took.
        """
        source = self.project.runs.get(name := self.record.settings.get("rays_of", ""))
        timed = source and source.settings.get("property", "velocity") == "velocity"
        if timed and self.quantity.name != "velocity" and Run.of(self.project, name).stale:
            return True
        if self.record.saved_covariance and self.record.covariance:
            saved = self.project.covariances.get(self.key)
            if saved is None or not covariance_from(saved).agrees_with(covariance_from(self.record.covariance)):
                return True
        try:
            given = self.record.settings.get("cell"), self.record.settings.get("dimensions", "auto")
            layout = (panel := Panel.around(self.project, self.subjects)).lay_out(Progress(), *given)
        except InputError:
            return True
        return inputs_of(panel, layout, self.quantity.name) != self.record.inputs


def inputs_of(panel: Panel, layout: Layout, imaged: Property) -> str:
    """A digest of all that a run is made from. For amplitudes it takes in their settings, but not their rays."""
    if imaged == "velocity":
        return fingerprint(layout)
    project = panel.project
    kept = [replace_fields(project.amplitudes.get(one.name, AmplitudeRecord()), paths="") for one in panel.gathers]
    known = vars(layout.attenuations).values() if imaged == "attenuation" else ()
    parts = fingerprint(layout), kept, [(np.round(part, 5) + 0.0).tolist() for part in known]
    stick_ups = sorted(float(project.holes[name].stick_up) for name in panel.holes)
    return digest({"settings": np.frombuffer(msgspec.json.encode([parts, stick_ups]), np.uint8)})


def velocity_runs(project: Project) -> list[Run]:
    """Oldest first."""
    return [run for name in run_names(project) if (run := Run.of(project, name)).quantity.name == "velocity"]


def run_to_update(project: Project, name: str | None) -> str | None:
    """`last` stands for the latest run of velocity."""
    if name != "last" or name in project.runs:
        return name
    return Run.of(project, next((run.name for run in reversed(velocity_runs(project))), None)).name
