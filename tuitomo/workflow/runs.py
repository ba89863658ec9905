"""Inversions as the project keeps them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tuitomo.store.arrays import digest
from tuitomo.store.project import Project
from tuitomo.store.records import RunRecord
from tuitomo.survey.arrays import Floats
from tuitomo.survey.errors import InputError
from tuitomo.survey.grid import Grid
from tuitomo.survey.plane import Plane
from tuitomo.survey.table import Table
from tuitomo.survey.tomogram import Tomogram
from tuitomo.survey.units import Units
from tuitomo.workflow.gather import Gather


def fingerprint(table: Table) -> str:
    """Changes with any ray, time or sd. Values are rounded, so that it is the same on every machine."""
    values = {"tx": table.tx * 1e6, "rx": table.rx * 1e6, "time": table.time * 1e14, "sd": table.sd * 1e14}
    return digest({name: np.nan_to_num(array).astype(np.float32) + 0.0 for name, array in values.items()})


def used_rays(gathers: list[Gather]) -> Table:
    return Table.join([gather.table.select(gather.used) for gather in gathers])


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
        return Tomogram(plane, grid, arrays["velocity"], self.record.time_unit, arrays["coverage"])

    @cached_property
    def residuals(self) -> Table:
        """The inverted rays, with observed less modelled time."""
        arrays = self.project.arrays.load(self.record.data)
        residual = arrays["observed"] - arrays["modelled"]
        table = Table(arrays["tx"], arrays["rx"], residual, residual * np.nan, self.record.time_unit)
        return table.select(np.isfinite(residual))

    @property
    def stale(self) -> bool:
        """Whether the picks or the geometry have changed since."""
        try:
            return (
                fingerprint(used_rays([Gather.of(self.project, name) for name in self.record.gathers]))
                != self.record.inputs
            )
        except InputError:
            return True

    def modelled(self, gather: str) -> Floats:
        """The traveltime through the tomogram for each of the gather's traces; NaN outside it."""
        index = self.record.gathers.index(gather)
        return self.project.arrays.load(self.record.data)["modelled"][sum(self.record.traces[:index]) :][
            : self.record.traces[index]
        ]


def modelled_raw_times(gather: Gather) -> Floats | None:
    """When the latest tomogram of this gather expects each arrival, on the trace's own clock."""
    for name in reversed(run_names(gather.project)):
        if gather.name in gather.project.runs[name].gathers:
            times = Run.of(gather.project, name).modelled(gather.name)
            return gather.timing.raw(times) if len(times) == len(gather) else None
    return None
