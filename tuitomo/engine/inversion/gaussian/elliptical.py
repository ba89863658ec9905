"""Cokriging of slowness and of the ratio Vh / Vv together, with one tilt for the whole section.

The unknowns after the cells' slowness are each cell's log ratio, and then the change of the tilt in radians. Both are
multiplied by the uniform slowness, so that all are of one size.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array, diags_array, hstack

from tuitomo.engine.geostat.convolution import Stationary
from tuitomo.engine.inversion.gaussian.line_search import LineSearch
from tuitomo.engine.inversion.linearised import LinearisedSystem
from tuitomo.engine.inversion.problem import MEAN_SD, TILT_SD, Controls, Problem
from tuitomo.engine.rays.tracer import Rays
from tuitomo.survey.anisotropy import RATIOS, Anisotropy
from tuitomo.survey.arrays import Floats
from tuitomo.survey.covariance import Covariance


class JointPrior:
    """Slowness and the ratio are independent."""

    def __init__(self, problem: Problem, covariance: Covariance) -> None:
        grid = problem.tracer.grid
        self._size = problem.uniform
        self._fields = Stationary(grid, covariance.of_slowness), Stationary(grid, covariance.of_ratio)
        self._cells = grid.size

    @property
    def variance(self) -> Floats:
        further = np.append(self._fields[1].variance + MEAN_SD**2, TILT_SD**2)
        return np.append(self._fields[0].variance, self._size**2 * further)

    def apply(self, fields: Floats) -> Floats:
        slowness, ratio, tilt = np.split(fields, [self._cells, 2 * self._cells])
        further = np.vstack([self._fields[1].apply(ratio) + MEAN_SD**2 * ratio.sum(axis=0), TILT_SD**2 * tilt])
        return np.vstack([self._fields[0].apply(slowness), self._size**2 * further])

    @property
    def sampling_error(self) -> float:
        return max(field.sampling_error for field in self._fields)

    def sampler(self) -> Callable[[np.random.Generator], Floats]:
        slowness, ratio = (field.sampler() for field in self._fields)

        def draw(random: np.random.Generator) -> Floats:
            further = np.append(ratio(random) + random.normal(0, MEAN_SD), random.normal(0, TILT_SD))
            return np.append(slowness(random), self._size * further)

        return draw


class EllipticalLineSearch(LineSearch):
    """From the problem's own anisotropy."""

    def __init__(self, problem: Problem, controls: Controls) -> None:
        assert problem.anisotropy
        self._first = problem.anisotropy
        super().__init__(problem, controls, problem.uniform * np.append(np.log(self._first.ratio), 0))

    def anisotropy_of(self, further: Floats) -> Anisotropy:
        logs = np.clip(further[:-1] / self._problem.uniform, *np.log(RATIOS)) * self._problem.free
        tilt = self._first.tilt + np.degrees(further[-1] / self._problem.uniform)
        return replace(self._first, ratio=np.exp(logs).reshape(tilt.shape), tilt=tilt)

    def _trace(self, slowness: Floats, further: Floats, nodes: int | None) -> Rays:
        return self._problem.rays(slowness, nodes, self.anisotropy_of(further), slopes=True)

    def linear(self, robust: Floats, floor: float, rough: bool = False) -> LinearisedSystem:
        problem = self._problem
        linear = super().linear(robust, floor)
        assert self.rays.slopes
        by_ratio, by_tilt = self.rays.slopes
        columns = [by_ratio @ diags_array(problem.free * 1.0), csr_array(by_tilt[:, None] * self._controls.free_tilt)]
        more = csr_array(hstack(columns)) * ((not rough) / problem.uniform)
        linear.matrix, linear.data = csr_array(hstack([linear.matrix, more])), linear.data + more @ self.further
        return linear
