"""The checkerboard test of resolution: how well a run's rays, noise and settings recover a pattern of squares."""

import itertools
from dataclasses import replace
from typing import TYPE_CHECKING, Annotated

import numpy as np
from threadpoolctl import threadpool_limits

from tuitomo.survey.arrays import Floats
from tuitomo.survey.errors import InputError
from tuitomo.survey.progress import Progress
from tuitomo.survey.tomogram import Tomogram
from tuitomo.workflow.common.invert_settings import InvertSettings
from tuitomo.workflow.common.settings import Settings, about, settings_from
from tuitomo.workflow.data.section import eikonal_times
from tuitomo.workflow.inversion.comparison import Comparison
from tuitomo.workflow.results.covariances import covariance_from
from tuitomo.workflow.results.runs import Run

if TYPE_CHECKING:
    from tuitomo.engine.inversion.problem import Problem


class CheckerSettings(Settings, frozen=True, kw_only=True):
    """The pattern and the noise of a checkerboard test."""

    size: Annotated[float | None, about("of a square; else a third of the narrow side", "METRES", low=1e-5)] = None
    contrast: Annotated[float, about("of the squares, either way", "PERCENT", low=0.01, high=50)] = 5
    seed: Annotated[int, about("of the noise", "N", low=0)] = 0


def checkerboard(run: Run, settings: CheckerSettings, progress: Progress) -> Comparison:
    """Compare a pattern of squares with the image that this run's survey and settings make of it.

    The squares are timed along the run's own rays, given its noise, and inverted as it was, but with no constraints.
    Any anisotropy is held.
    """
    if run.method == "fwi":
        raise InputError(f"{run.name} is of waveforms, and a checkerboard is timed along rays", "Choose another run")
    model = run.tomogram
    size = settings.size or max(model.grid.sides.min() / 3, *model.grid.steps)
    true = _squares(model, size, settings.contrast)
    progress.report("Timing the checkerboard")
    problem = _synthetic_problem(run, true, settings.seed, progress)
    recovered = _recover(run, problem, true, progress)
    return Comparison(model, {f"{size:.3g} m squares": (true, model.ground), "Recovered": (recovered, model.covered)})


def _squares(model: Tomogram, size: float, contrast: float) -> Floats:
    """Squares of `size` metres, by turns `contrast` percent above and below the model's median. Air is kept."""
    grid = model.grid
    places = grid.centres * [-1 if axis == "z" else 1 for axis in grid.axes]  # so that they are counted from the top
    square_number = np.floor((places - places.min(axis=0)) / size + 1e-6).sum(axis=1).reshape(grid.shape)
    if size < max(grid.steps) or not square_number.any():
        raise InputError(
            f"Squares of {size:g} m do not suit this grid", f"Give a size from its cells', {grid.dx:g} m, to its own"
        )
    sign = 1 - 2 * (square_number % 2)
    return np.where(model.ground, model.median * (1 + contrast / 100 * sign), model.values)


def _synthetic_problem(run: Run, true: Floats, seed: int, progress: Progress) -> "Problem":
    """The run's rays with noisy data through the `true` model, and no constraint but the air."""
    from tuitomo.engine.inversion.problem import Constraints  # numba and scipy are slow to import
    from tuitomo.workflow.inversion.methods import conduction_of

    record = run.record
    model = run.tomogram
    adjoint = run.method == "adjoint"
    problem = run.traced(progress)[0]
    if ratio := record.chosen.get("vertical_ratio"):
        secondary = settings_from(InvertSettings, record.settings).secondary
        problem = conduction_of(problem, model.velocity, run.section, run.residuals, secondary).problem(ratio)

    slowness = run.quantity.to_slowness(true)
    if adjoint:
        times = eikonal_times(problem, slowness, record.settings["refine"], None, progress)
    else:
        times = problem.rays(slowness, None).times
    times = times + np.random.default_rng(seed).normal(0, record.noise / problem.relative_weights)
    air = Constraints(fixed=np.where(model.ground, np.nan, slowness).ravel())
    return replace(problem, times=times, constraints=air, anisotropy=problem.anisotropy if adjoint else None)


def _recover(run: Run, problem: "Problem", true: Floats, progress: Progress) -> Floats:
    """Invert with the run's method, noise, and smoothing or covariance. `true` is given back if no step is taken."""
    from tuitomo.engine.inversion.adjoint.descent import invert_adjoint  # numba and scipy are slow to import
    from tuitomo.engine.inversion.core.iterate import Iterate
    from tuitomo.workflow.inversion.methods import adjoint_options, controls_of, flag_size, invert_on_rays

    record = run.record
    adjoint = run.method == "adjoint"
    overrides = {
        "noise": record.noise / flag_size(run.quantity),
        "min_velocity": None,
        "max_velocity": None,
        "keep_start": False,
        "ratio_sd": 0,
    }
    settings = settings_from(InvertSettings, record.settings | record.chosen | overrides).relevant()
    covariance = covariance_from(record.covariance).of_slowness if record.covariance else None
    if covariance and covariance.sill:  # that of nearly uniform ground would rule the squares out, whatever the rays
        covariance = covariance.scaled(
            max(np.var(run.quantity.to_slowness(true)[run.tomogram.ground]) / covariance.sill, 1)
        )
    controls = controls_of(settings, run.units, run.quantity, problem)
    recovered = true.copy()
    iteration = itertools.count(1)

    def keep(step: Iterate) -> bool:
        progress.report("Inverting the checkerboard", 1 - (0.95 if adjoint else 0.5) ** next(iteration))
        recovered[:] = run.quantity.from_slowness(step.slowness).reshape(true.shape)
        return False  # never asks to stop

    with threadpool_limits(1):
        if adjoint:
            invert_adjoint(problem, controls, adjoint_options(settings, problem), progress, keep)
        else:
            for step in invert_on_rays(problem, controls, settings, covariance, progress):
                keep(step)
    return recovered
