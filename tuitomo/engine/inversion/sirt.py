"""SIRT, the simultaneous iterative reconstruction technique, with the filters of Harbi and McMechan (2012)."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import distance_transform_edt, median_filter, uniform_filter

from tuitomo.engine.inversion.iterate import Iterate
from tuitomo.engine.inversion.linearised import LinearisedSystem
from tuitomo.engine.inversion.norms import robust_weights
from tuitomo.engine.inversion.problem import Controls, Problem
from tuitomo.survey.arrays import Floats, Mask, rms
from tuitomo.survey.progress import Progress

MAX_MISFIT_SHARE = 0.995  # an iteration that leaves more of the misfit than this gains too little, and is the last


@dataclass(frozen=True)
class SirtOptions:
    """The settings of SIRT. An iteration is a number of sweeps on one set of rays, followed by two filters."""

    sweeps: int = 150  # on each set of rays
    median: int = 3  # the width of the median filter, in cells
    mean: int = 3  # the width of the mean filter, in cells


def filtered(slowness: Floats, covered: Mask, options: SirtOptions) -> Floats:
    """The model, in the grid's shape, despiked by a median filter and then smoothed by a mean filter.

    A cell that is not `covered` by rays first takes the value of the nearest that is.
    """
    nearest_covered = distance_transform_edt(~covered, return_distances=False, return_indices=True)
    despiked = median_filter(slowness[tuple(nearest_covered)], options.median, mode="nearest")
    return np.asarray(uniform_filter(despiked, options.mean, mode="nearest"))


def invert_sirt(problem: Problem, controls: Controls, options: SirtOptions, progress: Progress) -> Iterator[Iterate]:
    """Invert by SIRT (Dines and Lytle 1979), and yield the model after each iteration.

    A sweep adds to each cell the mean of residual / ray length over the rays that cross it, weighted by their lengths
    in the cell. An iterate's `noise` is its weighted RMS misfit.
    """
    shape = problem.tracer.grid.shape
    relative = problem.relative_weights
    slowness = problem.first_model(controls)
    exact = problem.constraints.relative_sd == 0
    held = problem.constraints.cells[exact]
    slowness[held] = (np.bincount(held, problem.constraints.slowness[exact]) / np.maximum(np.bincount(held), 1))[held]
    rays = problem.first_rays(slowness, controls)
    for iteration in range(controls.iterations):
        residual = problem.times - rays.times
        min_limit = controls.first_outlier_limit(problem) if iteration == 0 else 0.0
        weights = relative * robust_weights(controls.norm, relative * residual, min_limit)

        linear = LinearisedSystem(problem, rays.matrix)
        known = linear.known
        ray_weights = weights**2 / np.maximum(linear.lengths, 1e-12)
        coverage = linear.matrix.T @ weights**2
        contrast = slowness - linear.expected
        # A known value counts against the rays as its variance does against that of a ray's mean slowness.
        ray_variance = (rms(weights * residual) / float(np.median(linear.lengths))) ** 2
        known_share = (
            ray_variance / np.maximum(ray_variance + known.variance, 1e-300) if ray_variance else known.variance == 0
        )

        # Sweep on these rays, and then filter.
        for _ in range(options.sweeps):
            progress.check()
            contrast += (
                linear.matrix.T @ (ray_weights * (linear.data - linear.matrix @ contrast)) / np.maximum(coverage, 1e-12)
            )
            contrast[known.cells] += known_share * (known.values - contrast[known.cells])
        contrast = filtered(contrast.reshape(shape), coverage.reshape(shape) > 0, options).ravel()
        contrast[known.cells] += known_share * (known.values - contrast[known.cells])

        # Step toward the result in log slowness, or half as far if that fits no better. The first step is always taken.
        target = np.clip(np.maximum(linear.expected + contrast, linear.mean / 10), *controls.bounds)
        step = np.log(problem.with_air(target) / slowness)
        step[held] = 0
        misfit = rms(weights * residual)
        allowed = controls.allowed_fraction(step)
        for fraction in (allowed, allowed / 2):
            trial = slowness * np.exp(fraction * step)
            trial_rays = problem.rays(trial, controls.secondary)
            trial_misfit = rms(weights * (problem.times - trial_rays.times))
            if trial_misfit < misfit or iteration == 0:
                slowness = trial
                rays = trial_rays
                break

        yield Iterate(slowness, rays, min(misfit, trial_misfit), {})
        if iteration and trial_misfit > (1 - allowed * (1 - MAX_MISFIT_SHARE)) * misfit:
            return
