"""Forward modelling: traveltimes through a given model, by ray tracing or by the eikonal solver."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated, Literal

import numpy as np

from tuitomo.formats import model_csv, table_csv
from tuitomo.formats.options import ReadOptions
from tuitomo.formats.registry import read_file
from tuitomo.survey.anisotropy import Anisotropy
from tuitomo.survey.arrays import Floats
from tuitomo.survey.errors import InputError
from tuitomo.survey.grid import Grid
from tuitomo.survey.progress import Progress
from tuitomo.survey.table import Table
from tuitomo.survey.tomogram import Tomogram
from tuitomo.survey.units import TimeUnit
from tuitomo.workflow.common.compiling import announce_compiling
from tuitomo.workflow.common.invert_settings import RaySettings
from tuitomo.workflow.common.outputs import check_outputs, writing
from tuitomo.workflow.common.settings import about
from tuitomo.workflow.data.panel import MAX_OFF_PLANE_SHARE
from tuitomo.workflow.data.section import Section, eikonal_times
from tuitomo.workflow.results.survey_errors import carried_delays


class ForwardSettings(RaySettings, frozen=True, kw_only=True):
    """Which solver computes the times, and how the table of rays is read."""

    solver: Annotated[Literal["auto", "rays", "eikonal"], about("auto is rays, unless the model has an eta")] = "auto"
    refine: Annotated[int, about("eikonal: nodes along each side of a cell", "N", low=1, high=16)] = 2
    time_unit: Annotated[TimeUnit | None, about("of the table's times, if the file does not say")] = None
    depth: Annotated[bool, about("z in the table is positive down")] = False
    columns: Annotated[str | None, about("a bare table's columns, as 'tx_x tx_z rx_x rx_z time'", "NAMES")] = None


def forward(
    model_file: Path, table_file: Path, out: Path, settings: ForwardSettings, progress: Progress
) -> tuple[Table, Table]:
    """Time a table's rays through a model, and write them to `out`. Returns the table as read, and as written."""
    check_outputs({"times": out}, [model_file, table_file])
    table, model = _read_inputs(table_file, model_file, settings)
    eikonal = _uses_eikonal(model, model_file, settings)
    if not np.isfinite(table.time).any() and not settings.time_unit:
        table = replace(table, time_unit=model.time_unit)
    for warning in table.warnings:
        progress.warn(f"{table_file}: {warning}.")

    settings = settings.suited(model.grid)
    if eikonal:
        Section(model.plane, model.grid).check_flat("The eikonal solver")
    section, slowness, anisotropy = _model_around(table, model, table_file)
    off_plane = model.plane.distance(np.concatenate([table.tx, table.rx])).max()
    if off_plane > MAX_OFF_PLANE_SHARE * np.median(table.distance):
        progress.warn(f"Sensors lie up to {off_plane:.3g} m out of the model's plane. They are projected onto it.")

    progress.report(f"Tracing {len(table)} rays")
    with announce_compiling(progress, "eikonal solver" if eikonal else "ray tracer"):
        problem = section.problem(table, settings.threads, progress, anisotropy)
        if eikonal:
            times = eikonal_times(problem, slowness, settings.refine, settings.threads, progress)
        else:
            times = problem.rays(slowness, settings.secondary).times
    if (delays := carried_delays(model, replace(table, time=times))).any():
        progress.tell("The model's inversion corrected errors of the survey. These times allow for them.")
    modelled = replace(table, time=times + delays)
    with writing(out, "times") as draft:
        table_csv.write(draft, modelled)
    return table, modelled


def _read_inputs(table_file: Path, model_file: Path, settings: ForwardSettings) -> tuple[Table, Tomogram]:
    options = ReadOptions(settings.time_unit, settings.depth or None, settings.columns, times_optional=True)
    _, table = read_file(table_file, options)
    if not isinstance(table, Table):
        raise InputError("it is not a table of rays", table_csv.COLUMNS, file=table_file)
    _, model = read_file(model_file, ReadOptions(table.time_unit))
    if not isinstance(model, Tomogram):
        raise InputError("it is not a velocity model", model_csv.COLUMNS, file=model_file)
    return table, model


def _uses_eikonal(model: Tomogram, model_file: Path, settings: ForwardSettings) -> bool:
    """Whether the eikonal solver is to be used. Only it can time an anelliptic model, and it has no straight rays."""
    anelliptic = bool(model.anisotropy and model.anisotropy.eta.any())
    eikonal = settings.solver == "eikonal" or (settings.solver == "auto" and anelliptic)
    if anelliptic and not eikonal:
        raise InputError("it has an eta, and rays are elliptical", "Give --solver eikonal", file=model_file)
    if settings.rays == "fresnel":
        raise InputError("A model has no frequency, which Fresnel volumes need", "Give --rays curved")
    if eikonal and settings.rays == "straight":
        raise InputError("The eikonal solver has no straight rays", "Leave out --rays")
    return eikonal


def _model_around(table: Table, model: Tomogram, table_file: Path) -> tuple[Section, Floats, Anisotropy | None]:
    """The model's section, slowness and anisotropy, padded by one cell if that is needed to hold the rays.

    A model whose cell centres were rounded may just miss its sensors. Rays that lie further out are refused.
    """
    grid = model.grid
    section = Section(model.plane, grid)
    slowness = 1 / model.velocity
    anisotropy = model.anisotropy
    if section.holds(table).all():
        return section, slowness, anisotropy

    padded = Section(model.plane, Grid.of(np.subtract(grid.corner, grid.steps), grid.steps, np.add(grid.shape, 2)))
    inside = padded.holds(table)
    if not inside.all():
        cause = f"ray {np.argmin(inside) + 1} lies outside the model ({section.extent})"
        raise InputError(cause, "Extend the model; or, if z in the table is depth, give --depth", file=table_file)
    if anisotropy:
        anisotropy = Anisotropy(*np.pad(anisotropy.stacked, [(0, 0), (1, 1), (1, 1)], mode="edge"))
    return padded, np.pad(slowness, 1, mode="edge"), anisotropy
