"""From picked gathers to a stored tomogram."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import UTC, datetime
from typing import TYPE_CHECKING, Annotated, Literal

import msgspec
import numpy as np
from threadpoolctl import threadpool_limits

from tuitomo import __version__
from tuitomo.store.project import Project
from tuitomo.store.records import GridRecord, RunRecord
from tuitomo.survey.arrays import Floats
from tuitomo.survey.errors import InputError
from tuitomo.survey.progress import Progress
from tuitomo.survey.table import Table
from tuitomo.survey.tomogram import Tomogram
from tuitomo.survey.units import AIR_VELOCITY, SECONDS, SOUND_IN_AIR, Units
from tuitomo.workflow.checks import check_table, check_time_zero
from tuitomo.workflow.gather import Gather, survey_names
from tuitomo.workflow.names import free_name
from tuitomo.workflow.panel import Layout, Panel, fingerprint
from tuitomo.workflow.runs import Run
from tuitomo.workflow.section import announce_compiling
from tuitomo.workflow.settings import Settings, about

if TYPE_CHECKING:
    from tuitomo.engine.inversion.problem import Constraints, Iterate

FEWEST_RAYS = 4
POOR_FIT, LOOSE_FIT = 0.08, 0.025  # of the typical time


class RaySettings(Settings, frozen=True, kw_only=True):
    rays: Annotated[Literal["curved", "straight"], about("the ray paths")] = "curved"
    nodes: Annotated[int, about("secondary nodes on a cell edge, for curved rays", "N", low=0, high=40)] = 11
    threads: Annotated[int | None, about("threads to use; all cores if not given", "N", low=1, high=1024)] = None

    @property
    def secondary(self) -> int | None:
        return self.nodes if self.rays == "curved" else None


class InvertSettings(RaySettings, frozen=True, kw_only=True):
    method: Annotated[Literal["lsqr"], about("the inversion method")] = "lsqr"
    cell: Annotated[float | None, about("cell size; else the panel's, or from the rays", "METRES", low=1e-5)] = None
    smoothing: Annotated[
        float | None, about("its weight; from the data if not given", "WEIGHT", low=1e-4, high=1e4)
    ] = None
    stretch: Annotated[
        float | None, about("level over upright smoothing; from the data if not given", "RATIO", low=0.01, high=100)
    ] = None
    noise: Annotated[float | None, about("error of a typical time; estimated if not given", "TIME", low=1e-9)] = None
    iterations: Annotated[int, about("at most this many", "N", low=1, high=200)] = 15
    unconstrained: Annotated[bool, about("leave out the velocity logs and point constraints")] = False
    anisotropy: Annotated[Literal["none"], about("of the velocity")] = "none"
    property: Annotated[Literal["velocity"], about("what is imaged")] = "velocity"


def invert(
    project: Project,
    names: Sequence[str],
    settings: InvertSettings,
    progress: Progress,
    preview: Callable[[Tomogram], object] | None = None,
) -> Run:
    """Invert a panel, or gathers together; with no names, `usual_subjects`. `preview` is shown each iteration."""
    from tuitomo.engine.inversion.lsqr import LsqrOptions, invert_lsqr  # numba and scipy are slow to import

    snapshot = project.copy()  # the user may go on picking
    panel = Panel.around(snapshot, names or usual_subjects(snapshot))
    gathers = _checked(panel, progress)
    layout = panel.lay_out(progress, settings.cell)
    section, table, used, inputs = layout.section, layout.traces, layout.used, layout.traces.select(layout.used)
    if len(inputs) < FEWEST_RAYS:
        raise InputError(f"Only {len(inputs)} rays lie within the grid", "Widen it")
    units, problem = Units(table.time_unit), section.problem(inputs, settings.threads, progress)
    problem = replace(problem, constraints=_constraints(layout, settings, units))
    noise = settings.noise and settings.noise * SECONDS[table.time_unit]
    options = LsqrOptions(settings.secondary, settings.iterations, settings.smoothing, settings.stretch, noise)

    def as_tomogram(step: "Iterate") -> Tomogram:
        velocity, coverage = 1 / step.slowness.reshape(section.grid.shape), step.rays.matrix.sum(axis=0)
        return Tomogram(
            section.plane, section.grid, velocity, table.time_unit, coverage.reshape(velocity.shape), layout.air
        )

    misfits: list[float] = []
    progress.report(f"Inverting {len(inputs)} rays")
    with announce_compiling(progress), threadpool_limits(1):  # BLAS threads would fight the tracer's
        for last in invert_lsqr(problem, options, progress):
            misfits.append(float(np.sqrt(np.mean((inputs.time - last.rays.times) ** 2))))
            progress.report(f"Iteration {len(misfits)}: RMS {units.format_time(misfits[-1])}", 1 - 0.7 ** len(misfits))
            if preview:
                preview(as_tomogram(last))
        tomogram = as_tomogram(last)
        modelled = section.times(table, 1 / tomogram.velocity, settings.secondary, settings.threads, progress)
    _question_fit(misfits[-1], last.noise, inputs, settings, progress)
    modelled[used] = last.rays.times
    progress.check()

    per_trace = {"tx": table.tx, "rx": table.rx, "observed": np.where(used, table.time, np.nan), "modelled": modelled}
    record = RunRecord(
        gathers=[gather.name for gather in gathers],
        traces=[len(gather) for gather in gathers],
        panel=panel.name,
        settings={name: value for name, value in msgspec.structs.asdict(settings).items() if value is not None},
        inputs=fingerprint(layout),
        version=__version__,
        seed=options.seed,
        created=datetime.now(UTC).isoformat(timespec="seconds"),
        data=_keep(project, tomogram, per_trace),
        grid=_grid_record(tomogram),
        time_unit=table.time_unit,
        rays=len(inputs),
        misfits=misfits,
        noise=last.noise,
        chosen={"cell": section.grid.dx, **last.chosen},
    )
    with project.editing:
        numbers = [int(name[4:]) for name in project.runs if name.startswith("run-") and name[4:].isdecimal()]
        name = free_name(project, f"run-{max(numbers, default=0) + 1}")
        project.commit(f"Invert as {name}", result=True, runs={name: record})
    return Run.of(project, name)


def usual_subjects(project: Project) -> list[str]:
    """The panel that is part of no other, if there is one; else all the gathers that have picks."""
    outermost = sorted(set(project.panels) - {name for panel in project.panels.values() for name in panel.members})
    if len(outermost) > 1:
        raise InputError("The project has several panels", f"Choose what to invert: {', '.join(outermost)}")
    if not (names := survey_names(project)):
        raise InputError("The project has no gather to invert", "Import one first")
    return outermost or [name for name in names if project.picks(name).picked.any()] or names


def _checked(panel: Panel, progress: Progress) -> list[Gather]:
    gathers = panel.gathers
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


def _question_fit(rms: float, noise: float, rays: Table, settings: InvertSettings, progress: Progress) -> None:
    typical, units = float(np.median(rays.time)), Units(rays.time_unit)
    if rms > POOR_FIT * typical:
        problem = f"No model fits these times: the RMS is {100 * rms / typical:.0f} % of a typical one"
        progress.warn(f"{problem}. Check the positions and the picks; `tuitomo qc` helps.")
    elif noise > LOOSE_FIT * typical and not (settings.noise or settings.smoothing):
        problem = f"The times' error is estimated at {units.format_time(noise)}, and the image is smoothed to suit"
        progress.warn(
            f"{problem}. Few rays cannot tell error from sharp layers: if the picks are better, give --noise."
        )


def _constraints(layout: Layout, settings: InvertSettings, units: Units) -> "Constraints":
    from tuitomo.engine.inversion.problem import Constraints

    known, cells = layout.known, layout.section.grid.cell_of(layout.known.places)
    wanted = ~layout.air.ravel()[cells] & (not settings.unconstrained)
    fixed = np.where(layout.air.ravel(), 1 / (AIR_VELOCITY if units.radar else SOUND_IN_AIR), np.nan)
    return Constraints(cells[wanted], 1 / known.values[wanted], (known.sd / known.values)[wanted], fixed)


def _keep(project: Project, tomogram: Tomogram, per_trace: dict[str, Floats]) -> str:
    assert tomogram.coverage is not None and tomogram.air is not None
    return project.arrays.keep(
        {"velocity": tomogram.velocity, "coverage": tomogram.coverage, "air": tomogram.air, **per_trace}
    )


def _grid_record(tomogram: Tomogram) -> GridRecord:
    plane, grid = tomogram.plane, tomogram.grid
    return GridRecord(
        origin=plane.origin, along=plane.along, up=plane.up, x0=grid.x0, z0=grid.z0, dx=grid.dx, dz=grid.dz
    )
