"""Tying a panel to what runs of waveforms on the site's other panels have found at the holes that they share."""

import numpy as np

from tuitomo.survey.arrays import Floats
from tuitomo.survey.log import Log
from tuitomo.workflow.data.panel import Panel
from tuitomo.workflow.data.section import Section
from tuitomo.workflow.results.runs import Run, velocity_runs
from tuitomo.workflow.results.series import repeats_of

TIE_WAVELENGTHS = 0.5  # between the values that are taken along a hole. Closer ones would share their errors


def neighbours(panel: Panel, rays: Run) -> list[Run]:
    """The latest fresh run of waveforms of each other stored panel that has one hole in common with this one.

    `rays` is this panel's run on rays.

    A run that was itself tied to this panel would give its own values back to it. Repeats are of another date.
    """
    project = panel.project
    repeats = repeats_of(project)
    latest = {run.record.panel: run for run in velocity_runs(project) if run.method == "fwi" and "sd" in run.arrays}
    return [
        run
        for name, run in latest.items()
        if panel.name
        and name
        and not repeats & {name, panel.name, *run.record.gathers, *rays.record.gathers}
        and panel.name not in run.record.tied_to
        and (run.units, run.record.wave) == (rays.units, rays.record.wave)
        and len({hole.name for hole in run.site().holes} & set(panel.holes)) == 1
        and not run.stale
    ]


def tie(run: Run, holes: list[str], section: Section) -> tuple[Log, Log]:
    """The run's velocity, and any conductivity, where it has rays along one of these holes; placed in the section."""
    model = run.tomogram
    path = next(hole.path for hole in run.site().holes if hole.name in holes)
    along = np.append(0, np.cumsum(np.linalg.norm(np.diff(path, axis=0), axis=1)))
    depths = np.arange(0, along[-1], TIE_WAVELENGTHS * model.median_velocity / run.record.chosen["frequency"])
    points = np.column_stack([np.interp(depths, along, axis) for axis in path.T])
    theirs, ours = model.plane.project(points), section.plane.project(points)
    kept = model.grid.contains(theirs) & section.grid.contains(ours) & model.covered.ravel()[model.grid.cell_of(theirs)]
    cells = model.grid.cell_of(theirs[kept])

    def log(values: Floats, sd: Floats) -> Log:
        return Log(ours[kept], values.ravel()[cells], sd.ravel()[cells])

    velocity = log(model.velocity, run.arrays["sd"])
    if "conductivity" not in run.arrays:
        return velocity, Log(np.zeros((0, 2)), np.zeros(0), np.zeros(0))
    values = run.arrays["conductivity"]
    return velocity, log(values, (run.arrays["conductivity_interval"][1] - values) / 1.96)
