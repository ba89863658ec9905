"""The ray of each trace of a gather, as amplitudes need it: straight, or through a velocity run."""

from dataclasses import dataclass

import numpy as np

from tuitomo.engine.attenuation.paths import CurvedRays, RayGeometry, ray_geometry, smoothed_slowness
from tuitomo.engine.dipole import USUAL_SPEED_RATIO, Dipole
from tuitomo.survey.errors import InputError
from tuitomo.survey.progress import Progress
from tuitomo.survey.table import Table
from tuitomo.workflow.common.compiling import announce_compiling
from tuitomo.workflow.data.acquisition import common_antenna_length
from tuitomo.workflow.data.gather import Gather, ground_at
from tuitomo.workflow.results.runs import Run, velocity_runs


@dataclass(frozen=True)
class Paths(RayGeometry):
    """A gather's rays, and where they come from."""

    surface: float  # the ground's elevation at the lower of the two holes; infinite if there are no holes
    run: str = ""  # empty for straight rays
    traced: str = ""  # the reference to that run's arrays
    dipole: Dipole | None = None  # the antenna, if that run found it to have a length


def run_for(gather: Gather, choice: str) -> Run | None:
    """The velocity run whose rays a `choice` means; None for straight rays.

    The choice is `straight`, a run's name, or `auto` for the gather's latest velocity run, if it has one.
    """
    if choice == "auto":
        return next((run for run in reversed(velocity_runs(gather.project)) if gather.name in run.record.gathers), None)
    run = None if choice == "straight" else Run.of(gather.project, choice)
    if run and (run.quantity.name != "velocity" or run.units.radar != gather.units.radar):
        raise InputError(f"{run.name} is no velocity run of this kind of wave", "Name another, or straight")
    return run


def paths_of(gather: Gather, choice: str, progress: Progress, earlier: Paths | None = None) -> Paths:
    """The gather's rays, for a `choice` as in `run_for`. Its `earlier` ones are given back if they still hold."""
    run = run_for(gather, choice)
    if earlier and run and (earlier.run, earlier.traced) == (run.name, run.record.data):
        return earlier
    holes = (gather.record.tx_hole, gather.record.rx_hole) if gather.depths else ()
    surface = min((float(ground_at(gather.project, hole)[2]) for hole in holes), default=np.inf)
    table = gather.table
    if run is None:
        return Paths(**vars(ray_geometry(table, gather.axes, None)), surface=surface)
    geometry = ray_geometry(table, gather.axes, _curved_rays(run, table, progress))
    return Paths(**vars(geometry), surface=surface, run=run.name, traced=run.record.data, dipole=_dipole(run, gather))


def _dipole(run: Run, gather: Gather) -> Dipole | None:
    """The antenna that waveforms were fitted with; or a usual one of the stated length, if the times bear that out."""
    chosen = run.record.chosen
    if "antenna_length" in chosen:
        return Dipole(chosen["antenna_length"] / 2, 1 / chosen["antenna_velocity"])
    seen = any(rival.kind == "antenna" for one in run.statements for rival in one.rivals)
    length = common_antenna_length([gather])
    return Dipole(length / 2, 1 / USUAL_SPEED_RATIO / run.tomogram.median_velocity) if seen and length else None


def _curved_rays(run: Run, table: Table, progress: Progress) -> CurvedRays:
    """The table's rays through the run's model, which is first smoothed horizontally."""
    model = run.tomogram
    inside = np.flatnonzero(run.section.holds(table) & (table.distance > 0))
    if not len(inside):
        return CurvedRays(model, inside, [], np.zeros(0))
    with announce_compiling(progress):
        problem = run.section.problem(table.select(inside), None, progress)
        separation = float(np.median(np.abs(problem.tracer.inclines[0])))
        vertices = problem.tracer.paths(smoothed_slowness(model, separation), run.nodes, model.anisotropy)
    return CurvedRays(model, inside, vertices, problem.lengthening)
