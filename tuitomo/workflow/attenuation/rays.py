"""The ray of each trace of a gather, as amplitudes need it: straight, or through a velocity run."""

from dataclasses import dataclass

import numpy as np

from tuitomo.survey.arrays import Floats, Mask
from tuitomo.survey.errors import InputError
from tuitomo.survey.progress import Progress
from tuitomo.survey.tomogram import Tomogram
from tuitomo.workflow.common.compiling import announce_compiling
from tuitomo.workflow.data.gather import Gather, ground_at
from tuitomo.workflow.results.runs import Run, velocity_runs

STEPS = 48
BLUR = 0.3  # of the distance between the holes
REACH = 0.15  # of a ray's length: over so much its direction at an antenna is taken


@dataclass(frozen=True)
class Paths:
    """`sines` is (2, traces), of the angle between the ray and each antenna. NaN where a ray is not in the run.

    `top` is a cell above the crest of a ray that rises over both its ends, and `surface` is the lowest ground.
    """

    run: str  # empty for straight rays
    length: Floats
    elevations: Floats  # (traces, STEPS), evenly along each ray
    sines: Floats
    grazing: Floats  # the variance of log velocity along each ray, over its slope squared
    top: Floats
    through_air: Mask
    surface: float
    traced: str = ""  # the model's reference


def run_for(gather: Gather, choice: str) -> Run | None:
    """The velocity run that `auto`, `straight` or a name stands for."""
    if choice == "auto":
        return next((run for run in reversed(velocity_runs(gather.project)) if gather.name in run.record.gathers), None)
    run = None if choice == "straight" else Run.of(gather.project, choice)
    if run and (run.quantity.name != "velocity" or run.units.radar != gather.units.radar):
        raise InputError(f"{run.name} is no velocity run of this kind of wave", "Name another, or straight")
    return run


def _evened(model: Tomogram, metres: float) -> Floats:
    """The ground's slowness, smoothed along the level.

    Lateral changes are the least certain part of a crosshole tomogram, and false ones turn every steep ray the same
    way, which the antennas' pattern makes into a false loss.
    """
    from scipy.ndimage import gaussian_filter  # slow to import

    cells = max(metres / model.grid.dx, 0.1)
    slowness = 1 / model.velocity
    total, weight = gaussian_filter(
        [slowness * model.ground, 1.0 * model.ground], cells, mode="nearest", axes=range(1, slowness.ndim)
    )
    return np.where(model.ground, total / np.maximum(weight, 1e-12), slowness)


def paths_of(gather: Gather, choice: str, progress: Progress, earlier: Paths | None = None) -> Paths:
    """`earlier` ones, of the same gather, are given back if they still hold."""
    run = run_for(gather, choice)
    table = gather.table
    if earlier and run and (earlier.run, earlier.traced) == (run.name, run.record.data):
        return earlier
    holes = (gather.record.tx_hole, gather.record.rx_hole) if gather.depths else ()
    surface = min((float(ground_at(gather.project, hole)[2]) for hole in holes), default=np.inf)
    length = table.distance.copy()
    top = np.full(len(table), -np.inf)
    in_air = np.zeros(len(table), bool)
    grazing = np.zeros(len(table))
    directions = np.array([table.rx - table.tx] * 2)
    shares = (np.arange(STEPS) + 0.5) / STEPS
    elevations = table.tx[:, 2:] + shares * (table.rx - table.tx)[:, 2:]
    if run:
        inside = run.section.holds(table) & (length > 0)
        model = run.tomogram
        length[~inside] = np.nan
        if inside.any():
            with announce_compiling(progress):
                problem = run.section.problem(table.select(inside), None, progress)
                across = float(np.median(np.abs(problem.tracer.inclines[0])))
                rays = problem.tracer.paths(_evened(model, BLUR * across), run.nodes, model.anisotropy)
            for trace, path, longer in zip(np.flatnonzero(inside), rays, problem.lengthening, strict=True):
                along = np.append(0, np.cumsum(np.linalg.norm(np.diff(path, axis=0), axis=1)))
                near = np.array([np.interp(along[-1] * np.array([REACH, 1 - REACH]), along, axis) for axis in path.T]).T
                length[trace] = along[-1] * longer
                directions[:, trace] = model.plane.place(near) - model.plane.place(path[[0, -1]])
                heights = model.plane.place(path)[:, 2]
                elevations[trace] = np.interp(shares * along[-1], along, heights)
                even = np.column_stack([np.interp(shares * along[-1], along, axis) for axis in path.T])
                grazing[trace] = np.var(np.log(model.velocity.ravel()[model.grid.cell_of(even)]))
                if path[:, -1].max() > path[[0, -1], -1].max() + 1e-6:
                    top[trace] = heights.max() + model.grid.dz
                in_air[trace] = not model.ground.ravel()[model.grid.cell_of((path[1:] + path[:-1]) / 2)].all()
    grazing /= np.maximum(np.abs(np.tan(np.radians(table.angle))), 0.2) ** 2
    size = np.maximum(np.linalg.norm(directions, axis=2), 1e-12)
    sines = np.linalg.norm(np.cross(directions, np.array(gather.axes)), axis=2) / size
    return Paths(
        run.name if run else "",
        length,
        elevations,
        sines,
        grazing,
        top,
        in_air,
        surface,
        run.record.data if run else "",
    )
