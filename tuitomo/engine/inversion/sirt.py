"""SIRT, the simultaneous iterative reconstruction technique, with the filters of Harbi and McMechan (2012)."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import distance_transform_edt, median_filter, uniform_filter
from scipy.sparse import diags_array

from tuitomo.engine.inversion.core.iterate import Iterate
from tuitomo.engine.inversion.norms import robust_weights
from tuitomo.engine.inversion.problem import MIN_SLOWNESS_SHARE, Controls, Problem
from tuitomo.survey.arrays import Floats, Ints, Mask, rms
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


def _known(problem: Problem) -> tuple[Ints, Floats, Floats]:
    """The cells with known values, and in each their inverse-variance mean (s/m) and its variance."""
    known = problem.constraints
    cells, index = np.unique(known.cells, return_inverse=True)
    weights = 1 / (np.maximum(known.relative_sd, 1e-9) * known.slowness) ** 2
    total = np.bincount(index, weights, len(cells))
    return cells, np.bincount(index, weights * known.slowness, len(cells)) / total, 1 / total


def invert_sirt(problem: Problem, controls: Controls, options: SirtOptions, progress: Progress) -> Iterator[Iterate]:
    """Invert by SIRT (Dines and Lytle 1979), and yield the model after each iteration.

    A sweep adds to each cell the mean of residual / ray length over the rays that cross it, weighted by their lengths
    in the cell. An iterate's `noise` is its weighted RMS misfit.
    """
    shape = problem.tracer.grid.shape
    relative = problem.relative_weights
    held = np.isfinite(problem.held)
    slowness = np.where(held, problem.held, problem.first_model(controls))
    expected = problem.with_air(problem.uniform + problem.trend)
    known, known_slowness, known_variance = _known(problem)
    known_contrast = known_slowness - expected[known]
    rays = problem.rays(slowness, problem.first_nodes(slowness, controls))
    for iteration in range(controls.iterations):
        residual = problem.times - rays.times
        min_limit = controls.first_outlier_limit(problem) if iteration == 0 else 0.0
        weights = relative * robust_weights(controls.norm, relative * residual, min_limit)

        matrix = rays.matrix @ diags_array(problem.free * 1.0)
        data = problem.times - rays.matrix @ expected
        lengths = matrix.sum(axis=1)
        ray_weights = weights**2 / np.maximum(lengths, 1e-12)
        coverage = matrix.T @ weights**2
        contrast = slowness - expected
        # A known value counts against the rays as its variance does against that of a ray's mean slowness.
        ray_variance = max((rms(weights * residual) / float(np.median(lengths))) ** 2, 1e-300)
        known_share = ray_variance / (ray_variance + known_variance)

        # Sweep on these rays, and then filter.
        for _ in range(options.sweeps):
            progress.check()
            contrast += matrix.T @ (ray_weights * (data - matrix @ contrast)) / np.maximum(coverage, 1e-12)
            contrast[known] += known_share * (known_contrast - contrast[known])
        contrast = filtered(contrast.reshape(shape), coverage.reshape(shape) > 0, options).ravel()
        contrast[known] += known_share * (known_contrast - contrast[known])

        # Step toward the result in log slowness, or half as far if that fits no better. The first step is always taken.
        target = np.clip(np.maximum(expected + contrast, MIN_SLOWNESS_SHARE * problem.uniform), *controls.bounds)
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
