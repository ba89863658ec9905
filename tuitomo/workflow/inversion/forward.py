"""Traveltimes through a given model."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated, Literal

import numpy as np

from tuitomo.formats import model_csv, table_csv
from tuitomo.formats.files import check_destination
from tuitomo.formats.options import ReadOptions
from tuitomo.formats.registry import read_file
from tuitomo.survey.anisotropy import Anisotropy
from tuitomo.survey.errors import InputError
from tuitomo.survey.grid import Grid
from tuitomo.survey.progress import Progress
from tuitomo.survey.table import Table
from tuitomo.survey.tomogram import Tomogram
from tuitomo.survey.units import TimeUnit
from tuitomo.workflow.common.compiling import announce_compiling
from tuitomo.workflow.common.invert_settings import RaySettings
from tuitomo.workflow.common.settings import about
from tuitomo.workflow.data.section import Section, eikonal_times


class ForwardSettings(RaySettings, frozen=True, kw_only=True):
    solver: Annotated[Literal["auto", "rays", "eikonal"], about("auto is rays, unless the model has an eta")] = "auto"
    refine: Annotated[int, about("eikonal: nodes along each side of a cell", "N", low=1, high=16)] = 2
    time_unit: Annotated[TimeUnit | None, about("of the table's times, if the file does not say")] = None
    depth: Annotated[bool, about("z in the table is positive down")] = False
    columns: Annotated[str | None, about("a bare table's columns, as 'tx_x tx_z rx_x rx_z time'", "NAMES")] = None


def forward(
    model_file: Path, table_file: Path, out: Path, settings: ForwardSettings, progress: Progress
) -> tuple[Table, Table]:
    """Write the table with times through the model. Returns it as it was read and as it was written."""
    check_destination(out)
    _, table = read_file(
        table_file, ReadOptions(settings.time_unit, settings.depth or None, settings.columns, times_optional=True)
    )
    if not isinstance(table, Table):
        raise InputError("it is not a table of rays", table_csv.COLUMNS, file=table_file)
    _, model = read_file(model_file, ReadOptions(table.time_unit))
    if not isinstance(model, Tomogram):
        raise InputError("it is not a velocity model", model_csv.COLUMNS, file=model_file)
    anelliptic = bool(model.anisotropy and model.anisotropy.eta.any())
    eikonal = settings.solver == "eikonal" or (settings.solver == "auto" and anelliptic)
    if anelliptic and not eikonal:
        raise InputError("it has an eta, and rays are elliptical", "Give --solver eikonal", file=model_file)
    if eikonal and settings.rays == "straight":
        raise InputError("The eikonal solver has no straight rays", "Leave out --rays")
    if not np.isfinite(table.time).any() and not settings.time_unit:
        table = replace(table, time_unit=model.time_unit)
    for warning in table.warnings:
        progress.warn(f"{table_file}: {warning}.")

    # A model whose centres were rounded may miss its sensors by a hair: carry its edge one cell outward.
    grid = model.grid
    slowness = 1 / model.velocity
    kind = model.anisotropy
    section = Section(model.plane, grid)
    settings = settings.suited(grid)
    if eikonal:
        section.check_flat("The eikonal solver")
    if not section.holds(table).all():
        wider = Grid.of(np.subtract(grid.corner, grid.steps), grid.steps, np.add(grid.shape, 2))
        section = Section(model.plane, wider)
        slowness = np.pad(slowness, 1, mode="edge")
        kind = kind and Anisotropy(*np.pad(kind.stacked, [(0, 0), (1, 1), (1, 1)], mode="edge"))
    if not (inside := section.holds(table)).all():
        cause = f"ray {np.argmin(inside) + 1} lies outside the model ({Section(model.plane, grid).extent})"
        raise InputError(cause, "Extend the model; or, if z in the table is depth, give --depth", file=table_file)
    if (off := model.plane.distance(np.concatenate([table.tx, table.rx])).max()) > 0.05 * np.median(table.distance):
        progress.warn(f"Sensors lie up to {off:.3g} m out of the model's plane. They are projected onto it.")

    progress.report(f"Tracing {len(table)} rays")
    with announce_compiling(progress, "eikonal solver" if eikonal else "ray tracer"):
        problem = section.problem(table, settings.threads, progress, kind)
        if eikonal:
            times = eikonal_times(problem, slowness, settings.refine, settings.threads, progress)
        else:
            times = problem.rays(slowness, settings.secondary).times
    modelled = replace(table, time=times)
    table_csv.write(out, modelled)
    return table, modelled
