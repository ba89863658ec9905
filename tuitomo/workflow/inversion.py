"""From picked gathers to a stored tomogram."""

from collections.abc import Callable, Sequence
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
from tuitomo.survey.units import Units
from tuitomo.workflow.checks import check_table, check_time_zero
from tuitomo.workflow.gather import Gather, survey_names
from tuitomo.workflow.runs import Run, fingerprint, used_rays
from tuitomo.workflow.section import Section, announce_compiling
from tuitomo.workflow.settings import Settings, about

if TYPE_CHECKING:
    from tuitomo.engine.inversion.problem import Iterate

FEWEST_RAYS = 4


class RaySettings(Settings, frozen=True, kw_only=True):
    rays: Annotated[Literal["curved", "straight"], about("the ray paths")] = "curved"
    nodes: Annotated[int, about("secondary nodes on a cell edge, for curved rays", "N", low=0, high=40)] = 11
    threads: Annotated[int | None, about("threads to use; all cores if not given", "N", low=1, high=1024)] = None

    @property
    def secondary(self) -> int | None:
        return self.nodes if self.rays == "curved" else None


class InvertSettings(RaySettings, frozen=True, kw_only=True):
    method: Annotated[Literal["lsqr"], about("the inversion method")] = "lsqr"
    cell: Annotated[float | None, about("cell size; from the rays if not given", "METRES", low=1e-5)] = None
    smoothing: Annotated[
        float | None, about("its weight; from the data if not given", "WEIGHT", low=1e-4, high=1e4)
    ] = None
    stretch: Annotated[
        float | None, about("level over upright smoothing; from the data if not given", "RATIO", low=0.01, high=100)
    ] = None
    noise: Annotated[float | None, about("error of a typical time; estimated if not given", "TIME", low=1e-9)] = None
    iterations: Annotated[int, about("at most this many", "N", low=1, high=200)] = 15
    anisotropy: Annotated[Literal["none"], about("of the velocity")] = "none"
    property: Annotated[Literal["velocity"], about("what is imaged")] = "velocity"


def invert(
    project: Project,
    names: Sequence[str],
    settings: InvertSettings,
    progress: Progress,
    preview: Callable[[Tomogram], None] | None = None,
) -> Run:
    """Invert these gathers together, or with no names all that have picks. `preview` is shown each iteration."""
    from tuitomo.engine.inversion.lsqr import LsqrOptions, invert_lsqr  # numba and scipy are slow to import

    with project.editing:
        gathers = _chosen(project, names, progress)
        table, inputs = Table.join([gather.table for gather in gathers]), used_rays(gathers)
        used = np.concatenate([gather.used for gather in gathers])
    section = Section.around(table, inputs, settings.cell, progress)
    units, problem = Units(table.time_unit), section.problem(inputs, settings.threads, progress)
    noise = settings.noise and settings.noise * units.seconds
    options = LsqrOptions(settings.secondary, settings.iterations, settings.smoothing, settings.stretch, noise)

    def as_tomogram(step: "Iterate") -> Tomogram:
        velocity, coverage = 1 / step.slowness.reshape(section.grid.shape), step.rays.matrix.sum(axis=0)
        return Tomogram(section.plane, section.grid, velocity, table.time_unit, coverage.reshape(velocity.shape))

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
    modelled[used] = last.rays.times
    progress.check()

    per_trace = {"tx": table.tx, "rx": table.rx, "observed": np.where(used, table.time, np.nan), "modelled": modelled}
    record = RunRecord(
        gathers=[gather.name for gather in gathers],
        traces=[len(gather) for gather in gathers],
        settings={name: value for name, value in msgspec.structs.asdict(settings).items() if value is not None},
        inputs=fingerprint(inputs),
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
        name = f"run-{max(numbers, default=0) + 1}"
        project.commit(f"Invert as {name}", result=True, runs={name: record})
    return Run.of(project, name)


def _chosen(project: Project, names: Sequence[str], progress: Progress) -> list[Gather]:
    gathers = [Gather.of(project, name) for name in dict.fromkeys(names or survey_names(project))]
    if not gathers:
        raise InputError("The project has no gather to invert", "Import one first")
    if air := [gather.name for gather in gathers if gather.record.mode == "air"]:
        raise InputError(f"{air[0]} is an air shot", "Name a gather that was shot through the ground")
    gathers = [gather for gather in gathers if names or gather.picks.picked.any()] or gathers
    if len({gather.units.radar for gather in gathers}) > 1:
        raise InputError("Radar and seismic times cannot be inverted together", "Name the gathers of one kind")
    for gather in gathers:
        check_time_zero(gather, progress)
        if gather.record.dt is not None:  # a table was checked when it came in
            check_table(gather.table, gather.name, progress)
    if (rays := len(used_rays(gathers))) < FEWEST_RAYS:
        cause = f"{', '.join(gather.name for gather in gathers)}: {rays} usable times are too few to invert"
        raise InputError(cause, "Pick the first arrivals, and check time zero")
    return gathers


def _keep(project: Project, tomogram: Tomogram, per_trace: dict[str, Floats]) -> str:
    assert tomogram.coverage is not None
    return project.arrays.keep({"velocity": tomogram.velocity, "coverage": tomogram.coverage, **per_trace})


def _grid_record(tomogram: Tomogram) -> GridRecord:
    plane, grid = tomogram.plane, tomogram.grid
    return GridRecord(
        origin=plane.origin, along=plane.along, up=plane.up, x0=grid.x0, z0=grid.z0, dx=grid.dx, dz=grid.dz
    )
