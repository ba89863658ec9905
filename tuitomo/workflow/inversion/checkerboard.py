"""What a run's rays, noise and settings make of a pattern of squares."""

import itertools
from dataclasses import replace
from typing import Annotated

import numpy as np
from threadpoolctl import threadpool_limits

from tuitomo.survey.errors import InputError
from tuitomo.survey.progress import Progress
from tuitomo.workflow.common.invert_settings import InvertSettings
from tuitomo.workflow.common.settings import Settings, about, settings_from
from tuitomo.workflow.data.section import eikonal_times
from tuitomo.workflow.inversion.comparison import Comparison
from tuitomo.workflow.results.covariances import covariance_from
from tuitomo.workflow.results.runs import Run


class CheckerSettings(Settings, frozen=True, kw_only=True):
    size: Annotated[float | None, about("of a square; else a third of the narrow side", "METRES", low=1e-5)] = None
    contrast: Annotated[float, about("of the squares, either way", "PERCENT", low=0.01, high=50)] = 5
    seed: Annotated[int, about("of the noise", "N", low=0)] = 0


def checkerboard(run: Run, settings: CheckerSettings, progress: Progress) -> Comparison:
    """Squares are timed along the run's own rays, with its noise, and inverted as it was, with no constraints.

    Its anisotropy is held.
    """
    from tuitomo.engine.inversion.adjoint.descent import invert_adjoint  # numba and scipy are slow to import
    from tuitomo.engine.inversion.iterate import Iterate
    from tuitomo.engine.inversion.problem import Constraints
    from tuitomo.workflow.inversion.methods import METHODS, adjoint_options, conduction_of, controls_of, flag_size

    model = run.tomogram
    grid = run.tomogram.grid
    record = run.record
    size = settings.size or max(grid.sides.min() / 3, *grid.steps)
    places = grid.centres * [-1 if axis == "z" else 1 for axis in grid.axes]
    steps_in = np.floor((places - places.min(axis=0)) / size + 1e-6).sum(axis=1).reshape(grid.shape)
    if size < max(grid.steps) or not steps_in.any():
        raise InputError(
            f"Squares of {size:g} m do not suit this grid", f"Give a size from its cells', {grid.dx:g} m, to its own"
        )
    squares = model.median * (1 + settings.contrast / 100 * (1 - 2 * (steps_in % 2)))
    true = np.where(model.ground, squares, model.values)

    progress.report("Timing the checkerboard")
    problem = run.traced(progress)[0]
    random = np.random.default_rng(settings.seed)
    if ratio := record.chosen.get("vertical_ratio"):
        rays = run.residuals
        secondary = settings_from(InvertSettings, record.settings).secondary
        problem = conduction_of(problem, model.velocity, run.section, rays, secondary).problem(ratio)
    unknown = run.quantity.to_slowness(true)
    times = problem.rays(unknown, None).times
    if adjoint := run.method == "adjoint":
        times = eikonal_times(problem, unknown, record.settings["refine"], None, progress)
    times = times + random.normal(0, record.noise / problem.relative_weights)
    air = Constraints(fixed=np.where(model.ground, np.nan, unknown).ravel())
    problem = replace(problem, times=times, constraints=air, anisotropy=problem.anisotropy if adjoint else None)
    held = {
        "noise": record.noise / flag_size(run.quantity),
        "min_velocity": None,
        "max_velocity": None,
        "keep_start": False,
        "ratio_sd": 0,
    }
    again = settings_from(InvertSettings, record.settings | record.chosen | held).relevant()
    covariance = covariance_from(record.covariance).of_slowness if record.covariance else None
    controls = controls_of(again, run.units, run.quantity, problem)
    found = true.copy()
    steps = itertools.count(1)

    def keep(step: Iterate) -> bool:
        progress.report("Inverting the checkerboard", 1 - (0.95 if adjoint else 0.5) ** next(steps))
        found[:] = run.quantity.from_slowness(step.slowness).reshape(grid.shape)
        return False

    with threadpool_limits(1):
        if adjoint:
            invert_adjoint(problem, controls, adjoint_options(again, problem), progress, keep)
        else:
            for step in METHODS[again.method](problem, controls, again, covariance, progress):
                keep(step)
    return Comparison(model, {f"{size:.3g} m squares": (true, model.ground), "Recovered": (found, model.covered)})
