"""What is to be inverted, made ready for the engine."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from tuitomo.store.project import Project
from tuitomo.store.records import subject_key
from tuitomo.survey.arrays import Floats
from tuitomo.survey.errors import InputError
from tuitomo.survey.progress import Progress
from tuitomo.survey.quantity import Quantity
from tuitomo.survey.table import Table
from tuitomo.survey.units import AIR_VELOCITY, SOUND_IN_AIR, Units
from tuitomo.workflow.common.invert_settings import Dimensions
from tuitomo.workflow.data.gather import Gather, survey_names
from tuitomo.workflow.data.panel import Layout, Panel
from tuitomo.workflow.data.plausibility import check_table, check_time_zero
from tuitomo.workflow.results.runs import Run, inputs_of

if TYPE_CHECKING:
    from tuitomo.engine.inversion.problem import Problem

FEWEST_RAYS = 4


@dataclass(frozen=True)
class InversionInput:
    """A panel, or gathers together, in a snapshot of the project: the user may go on picking."""

    project: Project
    panel: Panel
    gathers: list[Gather]
    layout: Layout

    @classmethod
    def of(
        cls,
        project: Project,
        names: Sequence[str],
        cell: float | None,
        progress: Progress,
        dimensions: Dimensions = "auto",
    ) -> "InversionInput":
        """With no names, `usual_subjects`."""
        snapshot = project.copy()
        panel = Panel.around(snapshot, names or usual_subjects(snapshot))
        gathers = _checked(panel, progress)
        layout = panel.lay_out(progress, cell, dimensions)
        if (rays := np.count_nonzero(layout.used)) < FEWEST_RAYS:
            raise InputError(f"Only {rays} rays lie within the grid", "Widen it")
        return cls(snapshot, panel, gathers, layout)

    @property
    def names(self) -> list[str]:
        return [self.panel.name] if self.panel.name else [gather.name for gather in self.gathers]

    @property
    def key(self) -> str:
        return subject_key(self.names, self.quantity.name)

    @property
    def quantity(self) -> Quantity:
        return Quantity.of("velocity", self.layout.traces.time_unit)

    @property
    def digest(self) -> str:
        return inputs_of(self.panel, self.layout, "velocity")

    @property
    def rays(self) -> Table:
        return self.layout.traces.select(self.layout.used)

    @property
    def units(self) -> Units:
        return Units(self.layout.traces.time_unit)

    def problem(self, threads: int | None, progress: Progress, constrained: bool = True) -> "Problem":
        from tuitomo.engine.inversion.problem import Constraints  # numba and scipy are slow to import

        section = self.layout.section
        known = self.layout.known
        air = self.layout.air.ravel()
        cells = section.grid.cell_of(known.places)
        wanted = ~air[cells] & constrained
        fixed = np.where(air, 1 / (AIR_VELOCITY if self.units.radar else SOUND_IN_AIR), np.nan)
        constraints = Constraints(cells[wanted], 1 / known.values[wanted], (known.sd / known.values)[wanted], fixed)
        return replace(section.problem(self.rays, threads, progress), constraints=constraints)

    def velocity_of(self, run: str) -> Floats:
        """That run's model, in these cells."""
        earlier = Run.of(self.project, run)
        if earlier.quantity.unit != Quantity.of("velocity", self.units.time_unit).unit:
            raise InputError(f"{run} is no velocity run of this kind of wave", "Choose a run of these gathers")
        return self.layout.section.resampled(earlier.tomogram, run)


def repeats_of(project: Project) -> set[str]:
    """The surveys of its time-lapses, but for their baselines."""
    return {name for record in project.series.values() for name in record.surveys[1:]}


def usual_subjects(project: Project) -> list[str]:
    """The panel that is part of no other, if there is one; else all the gathers that have picks. Repeats are not."""
    repeats = repeats_of(project)
    outermost = sorted(
        set(project.panels) - repeats - {name for panel in project.panels.values() for name in panel.members}
    )
    if len(outermost) > 1:
        raise InputError("The project has several panels", f"Choose what to invert: {', '.join(outermost)}")
    if not (names := survey_names(project)):
        raise InputError("The project has no gather to invert", "Import one first")
    latest = [record.surveys[0] for record in sorted(project.series.values(), key=lambda record: record.created)[-1:]]
    names = [name for name in names if name not in repeats] or [name for name in latest if name in names] or names
    return outermost or [name for name in names if project.picks(name).picked.any()] or names


def _checked(panel: Panel, progress: Progress) -> list[Gather]:
    gathers = panel.gathers
    for one, other in itertools.combinations((gather.record for gather in gathers if gather.record.date), 2):
        if one.date != other.date and one.tx_hole and (one.tx_hole, one.rx_hole) == (other.tx_hole, other.rx_hole):
            progress.warn(
                f"Surveys of {one.date} and {other.date} are inverted as one. `tuitomo timelapse` compares them."
            )
            break
    if (rays := sum(np.count_nonzero(gather.picks.picked) for gather in gathers)) >= FEWEST_RAYS:
        for gather in gathers:
            check_time_zero(gather, progress)
            if not gather.picks.picked.any():
                progress.warn(f"{gather.name} has no picks, and adds nothing.")
            if gather.record.dt is not None:  # a table was checked when it came in
                check_table(gather.table, gather.name, progress)
        rays = sum(np.count_nonzero(gather.used) for gather in gathers)
    if rays < FEWEST_RAYS:
        cause = f"{', '.join(gather.name for gather in gathers)}: too few usable times to invert ({rays})"
        raise InputError(cause, "Pick the first arrivals, and check time zero" if gathers[0].record.dt else "")
    return gathers
