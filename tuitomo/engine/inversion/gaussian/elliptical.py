"""Cokriging with elliptical anisotropy: slowness and the ratio Vh / Vv together, with one tilt for the section.

The unknowns are each cell's slowness, then each cell's log ratio, and then the change of the tilt in radians. The last
two kinds are the extra unknowns. They are multiplied by the uniform slowness, so that all unknowns are of one size.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array, diags_array, hstack

from tuitomo.engine.geostat.convolution import Stationary
from tuitomo.engine.inversion.gaussian.line_search import LineSearch
from tuitomo.engine.inversion.linearised import LinearisedSystem
from tuitomo.engine.inversion.problem import MEAN_LOG_RATIO_SD, TILT_SD, Controls, Problem
from tuitomo.engine.rays.tracer import Rays
from tuitomo.survey.anisotropy import RATIO_BOUNDS, Anisotropy
from tuitomo.survey.arrays import Floats
from tuitomo.survey.covariance import Covariance


class JointPrior:
    """The prior covariance of the slowness, the log ratio and the tilt, which are independent of one another.

    The log ratio is a stationary field plus an unknown constant for the whole section.
    """

    def __init__(self, problem: Problem, covariance: Covariance) -> None:
        grid = problem.tracer.grid
        self._scale = problem.uniform
        self._slowness = Stationary(grid, covariance.of_slowness)
        self._ratio = Stationary(grid, covariance.of_ratio)
        self._cells = grid.size

    @property
    def variance(self) -> Floats:
        """The prior variance of each unknown, (2 cells + 1,) in (s/m)²."""
        extra_unknowns = np.append(self._ratio.variance + MEAN_LOG_RATIO_SD**2, TILT_SD**2)
        return np.append(self._slowness.variance, self._scale**2 * extra_unknowns)

    def apply(self, fields: Floats) -> Floats:
        """The covariance times each column of `fields`, which is (2 cells + 1, count)."""
        slowness, ratio, tilt = np.split(fields, [self._cells, 2 * self._cells])
        of_ratio = self._ratio.apply(ratio) + MEAN_LOG_RATIO_SD**2 * ratio.sum(axis=0)
        extra_unknowns = np.vstack([of_ratio, TILT_SD**2 * tilt])
        return np.vstack([self._slowness.apply(slowness), self._scale**2 * extra_unknowns])

    @property
    def sampling_error(self) -> float:
        """The share of the variance that `sampler` misplaces, in the worse of the two fields."""
        return max(self._slowness.sampling_error, self._ratio.sampling_error)

    def sampler(self) -> Callable[[np.random.Generator], Floats]:
        """A function that draws one vector of all the unknowns from the prior."""
        draw_slowness = self._slowness.sampler()
        draw_ratio = self._ratio.sampler()

        def draw(random: np.random.Generator) -> Floats:
            log_ratios = draw_ratio(random) + random.normal(0, MEAN_LOG_RATIO_SD)
            extra_unknowns = np.append(log_ratios, random.normal(0, TILT_SD))
            return np.append(draw_slowness(random), self._scale * extra_unknowns)

        return draw


class EllipticalLineSearch(LineSearch):
    """A line search that also moves the log ratios and the tilt, starting from the problem's anisotropy."""

    def __init__(self, problem: Problem, controls: Controls) -> None:
        assert problem.anisotropy
        self._first_anisotropy = problem.anisotropy
        super().__init__(problem, controls, problem.uniform * np.append(np.log(self._first_anisotropy.ratio), 0))

    def anisotropy_of(self, extra_unknowns: Floats) -> Anisotropy:
        """The anisotropy that these unknowns stand for. Ratios are kept within bounds, and air is isotropic."""
        log_ratios = np.clip(extra_unknowns[:-1] / self._problem.uniform, *np.log(RATIO_BOUNDS)) * self._problem.free
        tilt = self._first_anisotropy.tilt + np.degrees(extra_unknowns[-1] / self._problem.uniform)
        return replace(self._first_anisotropy, ratio=np.exp(log_ratios).reshape(tilt.shape), tilt=tilt)

    def _trace(self, slowness: Floats, extra_unknowns: Floats, nodes: int | None) -> Rays:
        return self._problem.rays(slowness, nodes, self.anisotropy_of(extra_unknowns), slopes=True)

    def linearise(self, robust_weights: Floats, floor: float, loose: bool = False) -> LinearisedSystem:
        """The linearised system, with columns J for the derivatives of the times by the extra unknowns.

        The rays already include the present unknowns u. So J u is added to the data, and kriging finds the new u
        itself, not its change. In a `loose` fit J is zero, because the anisotropy would take up the error of the rays.
        """
        problem = self._problem
        linear = super().linearise(robust_weights, floor)
        assert self.rays.slopes
        by_ratio, by_tilt = self.rays.slopes
        ratio_columns = by_ratio @ diags_array(problem.free * 1.0)
        tilt_column = csr_array(by_tilt[:, None] * self._controls.free_tilt)  # zero where the tilt is held
        scale = 0.0 if loose else 1 / problem.uniform
        extra_columns = csr_array(hstack([ratio_columns, tilt_column])) * scale

        linear.matrix = csr_array(hstack([linear.matrix, extra_columns]))
        linear.data = linear.data + extra_columns @ self.extra_unknowns
        return linear
