"""Inversions as the project keeps them."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from tuitomo.store.project import Project
from tuitomo.store.records import RunRecord
from tuitomo.survey.arrays import Floats
from tuitomo.survey.errors import InputError
from tuitomo.survey.grid import Grid
from tuitomo.survey.plane import Plane
from tuitomo.survey.progress import Progress
from tuitomo.survey.table import Table
from tuitomo.survey.tomogram import Tomogram
from tuitomo.survey.units import Units
from tuitomo.workflow.gather import Gather
from tuitomo.workflow.panel import Panel, fingerprint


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
        return cls(project, name, project.runs[name])

    @property
    def units(self) -> Units:
        return Units(self.record.time_unit)

    @property
    def rms(self) -> float:
        return self.record.misfits[-1]

    @cached_property
    def tomogram(self) -> Tomogram:
        arrays, place = self.project.arrays.load(self.record.data), self.record.grid
        grid = Grid(place.x0, place.z0, place.dx, place.dz, *arrays["velocity"].shape)
        plane = Plane(place.origin, place.along, place.up)
        return Tomogram(plane, grid, arrays["velocity"], self.record.time_unit, arrays["coverage"], arrays["air"])

    @cached_property
    def observed(self) -> Table:
        """Every trace of the gathers, as they then were, with a time where it was inverted."""
        arrays = self.project.arrays.load(self.record.data)
        return Table(arrays["tx"], arrays["rx"], arrays["observed"], arrays["observed"] * np.nan, self.record.time_unit)

    @property
    def modelled(self) -> Floats:
        """The traveltime through the tomogram for each of those traces; NaN outside it."""
        return self.project.arrays.load(self.record.data)["modelled"]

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
        """Whether the picks, the geometry or the constraints have changed since."""
        try:
            layout = Panel.around(self.project, self.subjects).lay_out(Progress(), self.record.settings.get("cell"))
        except InputError:
            return True
        return fingerprint(layout) != self.record.inputs


def modelled_raw_times(gather: Gather) -> Floats | None:
    """When the latest tomogram of this gather expects each arrival, on the trace's own clock.

    None if there is no tomogram, or the antennas have since been moved.
    """
    for name in reversed(run_names(gather.project)):
        run = Run.of(gather.project, name)
        if gather.name in run.record.gathers:
            index = run.record.gathers.index(gather.name)
            rows = slice(sum(run.record.traces[:index]), sum(run.record.traces[: index + 1]))
            then = np.stack([run.observed.tx[rows], run.observed.rx[rows]])
            same = then.shape[1] == len(gather) and np.allclose(then, gather.ray_ends, rtol=0, atol=1e-6)
            return gather.clock.raw(run.modelled[rows]) if same else None
    return None
