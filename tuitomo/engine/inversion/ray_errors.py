"""What rays through a grid get wrong, and what they cannot see. Both are allowed for when errors are estimated.

A thousand times fix a pattern that they share far more closely than the rays can model it. Left out, the rays' own
error would pass for a fault of the survey, and their bending for knowledge of the model.
"""

from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array, diags_array

from tuitomo.engine.inversion.problem import Problem
from tuitomo.engine.rays.tracer import Rays
from tuitomo.survey.anisotropy import Anisotropy
from tuitomo.survey.arrays import Floats, rms

ANGLE_STEP_DEGREES = 7.0  # between the knots of the rays' error with angle, which changes quickly near the horizontal
# The sd of that error while a survey's errors are weighed, as a share of the time. Horizontal rays run along the edges
# of cells, at the faster cell's velocity, so theirs is larger. Both were measured against much finer grids.
ANGLE_ERROR_SHARE = 0.0003
HORIZONTAL_ERROR_SHARE = 0.0012
# The paths are known no better than the model, so the time that a ray gains by bending is in error by this share of
# it. With less, a false error can change the model until its rays confirm it.
BENDING_ERROR_SHARE = 0.6
# Beds that are thinner than a cell, and dip, make rays down the dip earlier than rays up it. That looks like an error
# of depth. Its sd is this share of what rays gain by bending, which measures the layering.
DIPPING_ERROR_SHARE = 0.15
# Rays that gain more than this share of their time by bending are mostly straightened while errors are weighed.
STRAIGHTENING_GAIN_SHARE = 0.007

# The prior sds of slowness that crosshole rays hardly see or that errors can mimic, as shares of its mean.
MEAN_SD_SHARE = 0.2  # the whole model's, which is left free because time zero and separation trade with it
GRADIENT_SD_SHARE = 0.04  # an even change with depth: most ground has one, and drift or lean must not stand in for it
LATERAL_SD_SHARE = 0.029  # a change from hole to hole that is the same at all depths
LATERAL_WEIGHTS = (1.2, 0.6, 0.45)  # of its first three cosines, whose squares add up to 2 as for a contact somewhere


def angle_columns(problem: Problem) -> csr_array:
    """The (rays, knots) matrix that interpolates an error between knots of the ray's angle, from the horizontal up."""
    run, rise = np.abs(problem.tracer.inclines)
    knot, share = np.divmod(np.degrees(np.arctan2(rise, run)) / ANGLE_STEP_DEGREES, 1)
    rows = np.tile(np.arange(len(knot)), 2)
    return csr_array((np.append(1 - share, share), (rows, np.append(knot, knot + 1).astype(int))))


def angle_variances(problem: Problem, knots: int) -> Floats:
    """The variance in s² of the rays' own error at each knot of `angle_columns`."""
    shares = np.where(np.arange(knots) < 2, HORIZONTAL_ERROR_SHARE, ANGLE_ERROR_SHARE)
    return np.asarray((shares * np.median(problem.times)) ** 2)


def trend_modes(problem: Problem) -> Floats:
    """The fields (cells, 2), in s/m, by which one sd changes the mean slowness and its gradient with depth."""
    height = problem.tracer.grid.centres[:, -1]
    gradient = (height - height.mean()) / (height.std() or 1)
    modes = np.column_stack([np.full(len(height), MEAN_SD_SHARE), GRADIENT_SD_SHARE * gradient])
    return np.asarray(modes * problem.uniform * problem.free[:, None])


def lateral_modes(problem: Problem) -> Floats:
    """The fields (cells, modes), in s/m, whose sum with unit Gaussian weights is a change from hole to hole.

    Every straight ray between two holes has the same share of its length at each x, so none of them sees it.
    """
    grid = problem.tracer.grid
    across = ((grid.centres - grid.corner) / grid.sides)[:, :-1]
    modes = [weight * np.cos(np.pi * order * across) for order, weight in enumerate(LATERAL_WEIGHTS, 1)]
    scale = LATERAL_SD_SHARE * problem.uniform / np.sqrt(across.shape[1])
    return np.asarray(scale * np.hstack(modes) * problem.free[:, None])


class Bending:
    """How far the `rays` through a model differ from straight ones. `gain` is the seconds that bending saves each."""

    def __init__(self, problem: Problem, slowness: Floats, anisotropy: Anisotropy | None, rays: Rays) -> None:
        self.slowness = slowness
        self._problem = problem
        self._rays = rays
        self._straight = replace(problem, frozen=None).rays(slowness, None, anisotropy)
        self.gain = self._straight.times - rays.times

    @property
    def variance(self) -> Floats:
        """The variance in s² that the uncertain path adds to each time."""
        return np.asarray(BENDING_ERROR_SHARE**2 * (self.gain**2 + rms(self.gain) ** 2))

    def dipping_error(self) -> Floats:
        """The (rays, 1) delays that one sd of thin dipping beds gives."""
        run, rise = self._problem.tracer.inclines
        sine_of_twice = 2 * run * rise / (run**2 + rise**2)
        return np.asarray(DIPPING_ERROR_SHARE * rms(self.gain) * sine_of_twice[:, None])

    def straightening(self) -> csr_array:
        """The change of the ray matrix that takes it toward straight rays, the further the more they bend.

        Bent rays seek out the fast cells, so they depend on the model, and a likelihood that holds them is biased
        toward errors that are not there. Straight rays are free of that, but tell errors apart less well.
        """
        least = STRAIGHTENING_GAIN_SHARE * float(np.median(self._problem.times))
        share = rms(self.gain) ** 2 / (rms(self.gain) ** 2 + least**2)
        return csr_array((self._straight.matrix - self._rays.matrix) @ diags_array(share * self._problem.free))

    def response(self, fields: Floats) -> Floats:
        """The part of the times' response to each of these fields that comes only of the rays' bending."""
        return np.asarray(self._rays.matrix @ fields - self._straight.matrix @ fields)
