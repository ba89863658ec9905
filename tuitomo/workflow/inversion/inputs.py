"""The input of an inversion: choosing the gathers, checking them, and making the engine's problem from them."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

import numpy as np

from tuitomo.engine.qc.positions import swapped_ends
from tuitomo.store.project import Project
from tuitomo.store.records import subject_key
from tuitomo.survey.arrays import Floats
from tuitomo.survey.errors import InputError
from tuitomo.survey.picks import Status
from tuitomo.survey.progress import Progress
from tuitomo.survey.quantity import Quantity
from tuitomo.survey.recording import MAX_SURVEY_DAYS, days_apart
from tuitomo.survey.table import Table
from tuitomo.survey.units import AIR_VELOCITY, SOUND_IN_AIR, Units
from tuitomo.workflow.common.invert_settings import Dimensions
from tuitomo.workflow.data.gather import Gather, survey_names
from tuitomo.workflow.data.panel import Layout, Panel
from tuitomo.workflow.data.plausibility import check_table, check_time_zero
from tuitomo.workflow.picking.automatic import signs_of_loss
from tuitomo.workflow.results.runs import Run, inputs_of
from tuitomo.workflow.results.series import repeats_of

if TYPE_CHECKING:
    from tuitomo.engine.inversion.problem import Problem

MIN_RAYS = 4  # a floor that only catches a survey with next to no picks


@dataclass(frozen=True)
class InversionInput:
    """The traveltimes of a panel, or of gathers together, laid out on a grid.

    `project` is a snapshot, so that the user may go on picking during the inversion.
    """

    project: Project
    panel: Panel
    gathers: list[Gather]
    layout: Layout
    whole: Layout | None = field(default=None, kw_only=True)  # as it was, if the settings have left rays out

    @classmethod
    def of(
        cls,
        project: Project,
        names: Sequence[str],
        cell: float | None,
        progress: Progress,
        dimensions: Dimensions = "auto",
    ) -> "InversionInput":
        """Check and lay out the named panel or gathers; with no names, `usual_subjects`. `cell` is in metres."""
        snapshot = project.copy()
        panel = Panel.around(snapshot, names or usual_subjects(snapshot))
        gathers = _checked(panel, progress)
        layout = panel.lay_out(progress, cell, dimensions)
        rays = np.count_nonzero(layout.used)
        if rays < MIN_RAYS:
            raise InputError(f"Only {rays} rays lie within the grid", "Widen it")
        return cls(snapshot, panel, gathers, layout)

    @property
    def names(self) -> list[str]:
        """The stored panel's name, or else the gathers' names."""
        return [self.panel.name] if self.panel.name else [gather.name for gather in self.gathers]

    @property
    def key(self) -> str:
        """The key under which the project saves a covariance or a drawn starting model for this input."""
        return subject_key(self.names, self.quantity.name)

    @property
    def quantity(self) -> Quantity:
        """The imaged property, with its units."""
        return Quantity.of("velocity", self.layout.traces.time_unit)

    @property
    def digest(self) -> str:
        """A digest of the rays, the grid and the constraints, by which a run is later found stale."""
        return inputs_of(self.panel, self.whole or self.layout, "velocity")

    @property
    def rays(self) -> Table:
        """The rays that are inverted: picked, not pruned, and within the grid."""
        return self.layout.traces.select(self.layout.used)

    @property
    def units(self) -> Units:
        """The units in which times and velocities are shown."""
        return Units(self.layout.traces.time_unit)

    def problem(self, threads: int | None, progress: Progress, constrained: bool = True) -> "Problem":
        """The engine's problem, with any air cells fixed. If `constrained`, logs and point constraints apply."""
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
        """The named run's velocity in m/s, resampled onto this grid."""
        earlier = Run.of(self.project, run)
        if earlier.quantity.unit != Quantity.of("velocity", self.units.time_unit).unit:
            raise InputError(f"{run} is no velocity run of this kind of wave", "Choose a run of these gathers")
        return self.layout.section.resampled(earlier.tomogram, run)


def usual_subjects(project: Project) -> list[str]:
    """What is inverted when nothing is named: the outermost panel, or else all the gathers that have picks.

    The repeats of a time-lapse are left out, and so are S gathers where there are P ones. Several outermost panels
    are refused, as the choice is the user's. So are gathers that may not be of one survey.
    """
    repeats = repeats_of(project)
    members = {name for panel in project.panels.values() for name in panel.members}
    outermost = sorted(set(project.panels) - repeats - members)
    if len(outermost) > 1:
        raise InputError("The project has several panels", f"Choose what to invert: {', '.join(outermost)}")
    surveys = survey_names(project)
    if not surveys:
        raise InputError("The project has no gather to invert", "Import one first")
    if outermost:
        return outermost

    names = [name for name in surveys if name not in repeats]
    if not names:  # every survey is a repeat in some series, so take the latest series' baseline
        latest = sorted(project.series.values(), key=lambda record: record.created)[-1]
        names = [latest.surveys[0]] if latest.surveys[0] in surveys else surveys
    names = [name for name in names if project.picks(name).picked.any()] or names
    names = [name for name in names if project.gathers[name].wave == "p"] or names
    for one, other in itertools.combinations([Gather.of(project, name) for name in names], 2):
        if doubt := _of_two_surveys(one, other):
            remedy = "Name what to invert, or make a panel; `tuitomo timelapse` compares surveys"
            raise InputError(f"{one.name} and {other.name} {doubt}, so they are not inverted together unasked", remedy)
    return names


def _of_two_surveys(one: Gather, other: Gather) -> str:
    """A clause on why two gathers may not be of one survey; empty if nothing says so."""
    if max(days_apart(one.dates, other.dates), default=0) > MAX_SURVEY_DAYS:
        return f"were shot on {' or '.join(one.dates)} and on {' or '.join(other.dates)}"
    if one.is_copy_of(other):
        return "look like an older and a newer copy of one file"
    return "have the same rays" if np.array_equal(one.ends, other.ends) else ""


def _checked(panel: Panel, progress: Progress) -> list[Gather]:
    """The panel's gathers, after warning of mixed dates, swapped ends and doubtful times. Too few picks are refused."""
    gathers = panel.gathers
    for gather in gathers:
        for finding in signs_of_loss(gather):
            if finding.severity == "fail":
                raise InputError(finding.message.removesuffix("."))
            if gather.picks.count(Status.AUTO):
                progress.warn(finding.message)
    for one, other in itertools.combinations((gather for gather in gathers if gather.dates), 2):
        days = min(days_apart(one.dates, other.dates))
        holes = {(gather.record.tx_hole, gather.record.rx_hole) for gather in (one, other)}
        if days > MAX_SURVEY_DAYS or (days and one.record.tx_hole and len(holes) == 1):
            dates = f"{one.dates[0]} and {other.dates[0]}"
            progress.warn(f"Surveys of {dates} are inverted as one. `tuitomo timelapse` compares them.")
            break

    tables = {gather.name: gather.table for gather in gathers}
    for first, second in itertools.combinations(tables, 2):
        if sentence := swapped_ends((first, second), tables[first], tables[second]):
            progress.warn(sentence)

    rays = sum(np.count_nonzero(gather.picks.picked) for gather in gathers)
    if rays >= MIN_RAYS:
        for gather in gathers:
            check_time_zero(gather, progress)
            if not gather.picks.picked.any():
                progress.warn(f"{gather.name} has no picks, and adds nothing.")
            if gather.record.dt is not None:  # a table was checked when it came in
                check_table(gather.table, gather.name, progress)
        rays = sum(np.count_nonzero(gather.used) for gather in gathers)
    if rays < MIN_RAYS:
        cause = f"{', '.join(gather.name for gather in gathers)}: too few usable times to invert ({rays})"
        raise InputError(cause, "Pick the first arrivals, and check time zero" if gathers[0].record.dt else "")
    return gathers
