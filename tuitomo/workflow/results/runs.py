"""Reading a stored inversion, called a run, and telling whether its inputs have changed since."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, cached_property, partial
from pathlib import PureWindowsPath
from typing import TYPE_CHECKING, Any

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
from tuitomo.survey.site import Site
from tuitomo.survey.table import Table
from tuitomo.survey.tomogram import Tomogram
from tuitomo.survey.units import Units
from tuitomo.workflow.common.compiling import announce_compiling
from tuitomo.workflow.common.invert_settings import MODEL_SETTINGS, InvertSettings
from tuitomo.workflow.common.settings import checked
from tuitomo.workflow.data.names import free_name
from tuitomo.workflow.data.panel import Layout, Panel, fingerprint
from tuitomo.workflow.data.section import Section
from tuitomo.workflow.results.covariances import covariance_from, spans_section
from tuitomo.workflow.results.sites import site_of
from tuitomo.workflow.results.survey_errors import Statement, statements

if TYPE_CHECKING:
    from tuitomo.engine.inversion.problem import Problem

FELL_BACK = "fell_back_to_stage"  # among what a run of waveforms has chosen, if it failed. Stage 0 is its start


def run_names(project: Project) -> list[str]:
    """The names of the project's runs, oldest first."""
    return sorted(project.runs, key=lambda name: (project.runs[name].created, len(name), name))


def result_names(project: Project) -> list[str]:
    """The `run_names` that may stand as the result when none is named. A run of waveforms that failed may not."""
    return [name for name in run_names(project) if FELL_BACK not in project.runs[name].chosen]


@dataclass(frozen=True)
class Run:
    """One stored inversion: its model, its data, its settings and its fit."""

    project: Project
    name: str
    record: RunRecord

    @classmethod
    def of(cls, project: Project, name: str | None = None) -> "Run":
        """The run of this name, or else the latest result. Its settings are checked, as they may have been edited."""
        if not project.runs:
            raise InputError("The project has no tomogram yet", "Invert it first")
        name = name or (result_names(project) or run_names(project))[-1]
        if name not in project.runs:
            raise InputError(f"There is no run '{name}'", f"The runs are: {', '.join(run_names(project))}")
        settings = project.runs[name].settings
        if id(settings) not in project.arrays.fitted:  # each is checked only once
            try:
                checked(InvertSettings, settings)
            except InputError as error:
                raise InputError(f"In {name}, {error.cause}", "Correct project.toml") from None
            project.arrays.fitted[id(settings)] = settings
        return cls(project, name, project.runs[name])

    @property
    def units(self) -> Units:
        """The units in which the run's times and velocities are shown."""
        return Units(self.record.time_unit)

    @property
    def rms(self) -> float:
        """The final RMS misfit in SI: seconds, for traveltimes."""
        return self.record.misfits[-1]

    @property
    def method(self) -> str:
        """The name of the inversion method, such as 'edges'."""
        return str(self.record.settings.get("method"))

    @property
    def quantity(self) -> Quantity:
        """The property that was imaged, with its units."""
        return Quantity.of(self.record.settings.get("property", "velocity"), self.record.time_unit)

    @property
    def nodes(self) -> int:
        """The secondary nodes on a cell's edge for tracing curved rays through this model."""
        return int(self.record.settings.get("nodes", self.section.grid.default_secondary_nodes))

    @property
    def key(self) -> str:
        """The key under which the project saves a covariance for the same gathers and property."""
        return subject_key(self.subjects, self.quantity.name)

    @property
    def arrays(self) -> Arrays:
        """The stored arrays, as `RunRecord` lists them."""
        return self.project.arrays_of(self.record)

    @cached_property
    def section(self) -> Section:
        """The model's grid, and where it lies."""
        return Section.stored(self.record.grid, self.arrays["velocity"].shape)

    @cached_property
    def tomogram(self) -> Tomogram:
        """The model, with its ray coverage and any anisotropy and posterior sd."""
        arrays = self.arrays
        plane = self.section.plane
        grid = self.section.grid
        unit = self.record.time_unit
        imaged = (self.quantity.name, arrays["imaged"]) if "imaged" in arrays else None
        anisotropy = Anisotropy(*arrays["anisotropy"]) if "anisotropy" in arrays else None
        return Tomogram(
            plane,
            grid,
            arrays["velocity"],
            unit,
            arrays["coverage"],
            arrays["air"],
            anisotropy,
            arrays.get("sd"),
            imaged,
            site=self.site,
            ends=arrays.get("interval"),
        )

    @cached_property
    def site(self) -> Callable[[], Site]:
        """A function that gives the run's holes and stations, and works them out only once."""
        return cache(partial(site_of, self.project, self.record.gathers, self.arrays["tx"], self.arrays["rx"]))

    @property
    def ensemble(self) -> Ensemble | None:
        """The run's conditional simulations, if it has any."""
        arrays = self.arrays
        if "realisations" not in arrays:
            return None
        return Ensemble(arrays["realisations"], arrays["misfits"], int(arrays["best"][0]), arrays["deformed"])

    @cached_property
    def observed(self) -> Table:
        """Every trace of the gathers as they were when inverted. The time is NaN for one that was not used."""
        arrays = self.arrays
        sd = arrays.get("stated", arrays["observed"] * np.nan)
        return Table(arrays["tx"], arrays["rx"], arrays["observed"], sd, self.record.time_unit)

    @property
    def modelled(self) -> Floats:
        """The model's prediction for each row of `observed`, in SI; NaN where no ray could be traced."""
        return self.arrays["modelled"]

    def traced(self, progress: Progress) -> tuple["Problem", list[Floats]]:
        """Trace the inverted rays again, as a run does not store them.

        Returns the problem with its ray matrix frozen, and the vertices of each ray in section coordinates.
        """
        settings = self.record.settings
        rays = self.corrected.select(np.isfinite(self.observed.time))
        slowness = 1 / self.arrays.get("traced", self.tomogram.velocity)
        secondary = None if settings.get("rays") == "straight" else self.nodes
        with announce_compiling(progress):
            problem = self.section.problem(rays, None, progress, self.tomogram.anisotropy)
            paths = self.section.paths(problem, rays, slowness, secondary)
            return replace(problem, frozen=problem.rays(slowness, secondary).matrix), paths

    @cached_property
    def residuals(self) -> Table:
        """The inverted rays, with each `time` replaced by the observed less the modelled one."""
        return replace(self.observed, time=self.observed.time - self.modelled).select(np.isfinite(self.observed.time))

    @property
    def delays(self) -> Floats:
        """The part of each trace's `modelled` time that is an error of the survey, in seconds."""
        return self.arrays.get("delays", np.zeros(len(self.observed)))

    @property
    def corrected(self) -> Table:
        """The `observed` traces, with the survey's estimated errors taken from their times."""
        return replace(self.observed, time=self.observed.time - self.delays)

    @property
    def uncorrected_residuals(self) -> Table:
        """The `residuals` as they would be if the model were the same, but no error of the survey were corrected."""
        return replace(self.residuals, time=self.residuals.time + self.delays[np.isfinite(self.observed.time)])

    @property
    def statements(self) -> list[Statement]:
        """What the run found of its survey's errors."""
        return statements(self.record.errors, self.units) if self.record.errors else []

    @property
    def ranges(self) -> str:
        """The ranges and dip of any covariance, such as '≥15 × 0.8 m, dip 10°'. '≥' marks a fit that met its bound."""
        if not self.record.covariance:
            return ""
        structure = covariance_from(self.record.covariance).of_slowness.structures[0]
        lengths = (
            "≥" * (not self.record.saved_covariance and spans_section(one, self.section.grid)) + f"{one:.3g}"
            for one in (structure.range, structure.cross)
        )
        return f"{' × '.join(lengths)} m, dip {round(structure.dip):d}°"

    @property
    def warnings(self) -> list[str]:
        """Sentences on the survey's errors, and then on the reasons to doubt the model."""
        return [*(one.in_run for one in self.statements), *self.record.cautions]

    @property
    def subjects(self) -> list[str]:
        """The names to invert to make this run again: its panel's, or else its gathers'."""
        return [self.record.panel] if self.record.panel else self.record.gathers

    @property
    def settings_for_clients(self) -> dict[str, Any]:
        """Its settings, given and taken from the data, with each file under its name alone."""
        settings = self.record.settings | self.record.chosen
        return settings | {key: PureWindowsPath(str(settings[key])).name for key in MODEL_SETTINGS if key in settings}

    @property
    def stale(self) -> bool:
        """Whether the picks, the geometry, the constraints or the saved covariance have changed since.

        A run of amplitudes is also as stale as the velocity run whose rays it took.
        """
        return self._rays_are_stale() or self._covariance_has_changed() or self._inputs_have_changed()

    def _rays_are_stale(self) -> bool:
        name = self.record.settings.get("rays_of", "")
        source = self.project.runs.get(name)
        if source is None or source.settings.get("property", "velocity") != "velocity":
            return False
        return self.quantity.name != "velocity" and Run.of(self.project, name).stale

    def _covariance_has_changed(self) -> bool:
        if not (self.record.saved_covariance and self.record.covariance):
            return False
        saved = self.project.covariances.get(self.key)
        return saved is None or not covariance_from(saved).agrees_with(covariance_from(self.record.covariance))

    def _inputs_have_changed(self) -> bool:
        settings = self.record.settings
        try:
            panel = Panel.around(self.project, self.subjects)
            cell = None if self.method == "fwi" else settings.get("cell")  # its start has the usual cells
            layout = panel.lay_out(Progress(), cell, settings.get("dimensions", "auto"))
        except InputError:
            return True
        return inputs_of(panel, layout, self.quantity.name) != self.record.inputs


def commit_run(project: Project, record: RunRecord) -> Run:
    """Store a run under the next free name, such as `run-3`."""
    with project.editing:
        numbers = [int(name[4:]) for name in project.runs if name.startswith("run-") and name[4:].isdecimal()]
        name = free_name(project, f"run-{max(numbers, default=0) + 1}")
        project.commit(f"Invert as {name}", result=True, runs={name: record})
    return Run.of(project, name)


def inputs_of(panel: Panel, layout: Layout, imaged: Property) -> str:
    """A digest of all that a run is made from. For amplitudes it includes their settings, but not their rays."""
    if imaged == "velocity":
        return fingerprint(layout)
    project = panel.project
    amplitude_settings = [
        replace_fields(project.amplitudes.get(gather.name, AmplitudeRecord()), paths="") for gather in panel.gathers
    ]
    log = layout.attenuations
    known = (log.places, log.values, log.sd) if imaged == "attenuation" else ()
    parts = fingerprint(layout), amplitude_settings, [(np.round(part, 5) + 0.0).tolist() for part in known]
    stick_ups = sorted(float(project.holes[name].stick_up) for name in panel.holes)
    return digest({"settings": np.frombuffer(msgspec.json.encode([parts, stick_ups]), np.uint8)})


def velocity_runs(project: Project) -> list[Run]:
    """The project's runs that image velocity and have not failed, oldest first."""
    return [run for name in result_names(project) if (run := Run.of(project, name)).quantity.name == "velocity"]


def run_to_update(project: Project, name: str | None) -> str | None:
    """The run's name that `--update` means: `last` is the latest run of traveltimes, unless a run has that name."""
    if name != "last" or name in project.runs:
        return name
    runs = [run for run in velocity_runs(project) if run.method != "fwi"]
    return Run.of(project, runs[-1].name if runs else None).name
