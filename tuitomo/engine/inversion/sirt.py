"""The simultaneous iterative reconstruction technique, with the filters of Harbi and McMechan (2012)."""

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

STEADY = 0.995  # an iteration that leaves this share of the misfit is the last


@dataclass(frozen=True)
class SirtOptions:
    """An iteration is so many `sweeps` on one set of rays, and then filters that are so many cells wide."""

    sweeps: int = 150
    median: int = 3
    mean: int = 3


def filtered(slowness: Floats, covered: Mask, options: SirtOptions) -> Floats:
    """Despiked, and then smoothed. A cell with no ray first takes the value of the nearest that has one."""
    filled = slowness[tuple(distance_transform_edt(~covered, return_distances=False, return_indices=True))]
    return np.asarray(
        uniform_filter(median_filter(filled, options.median, mode="nearest"), options.mean, mode="nearest")
    )


def invert_sirt(problem: Problem, controls: Controls, options: SirtOptions, progress: Progress) -> Iterator[Iterate]:
    """A sweep adds to each cell the mean, by length, of the slowness that its rays lack (Dines and Lytle 1979)."""
    shape = problem.tracer.grid.shape
    relative = problem.relative_weights
    slowness = problem.first_model(controls)
    rays = problem.first_rays(slowness, controls)
    for iteration in range(controls.iterations):
        residual = problem.times - rays.times
        least = controls.gross(problem) if iteration == 0 else 0.0
        weights = relative * robust_weights(controls.norm, relative * residual, least)
        linear = LinearisedSystem(problem, rays.matrix)
        known = linear.known
        pull = weights**2 / np.maximum(linear.lengths, 1e-12)
        coverage = linear.matrix.T @ weights**2
        contrast = slowness - linear.mean
        # A known value counts against the rays as its variance does against that of a ray's mean slowness.
        by_rays = (rms(weights * residual) / float(np.median(linear.lengths))) ** 2
        trust = by_rays / np.maximum(by_rays + known.variance, 1e-300) if by_rays else known.variance == 0
        for _ in range(options.sweeps):
            progress.check()
            contrast += (
                linear.matrix.T @ (pull * (linear.data - linear.matrix @ contrast)) / np.maximum(coverage, 1e-12)
            )
            contrast[known.cells] += trust * (known.values - contrast[known.cells])
        contrast = filtered(contrast.reshape(shape), coverage.reshape(shape) > 0, options).ravel()
        contrast[known.cells] += trust * (known.values - contrast[known.cells])
        target = np.clip(np.maximum(linear.mean + contrast, linear.mean / 10), *controls.bounds)
        step = np.log(problem.with_air(target) / slowness)
        before = rms(weights * residual)
        allowed = controls.share_of(step)
        for share in (allowed, allowed / 2):
            trial = slowness * np.exp(share * step)
            through = problem.rays(trial, controls.secondary)
            if (after := rms(weights * (problem.times - through.times))) < before or iteration == 0:
                slowness = trial
                rays = through
                break
        yield Iterate(slowness, rays, min(before, after), {})
        if iteration and after > (1 - allowed * (1 - STEADY)) * before:
            return
