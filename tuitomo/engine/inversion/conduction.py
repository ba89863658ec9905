"""Conductivity tomography on fixed rays, with anisotropic conductivity (Harbi and McMechan 2012, eq. 19)."""

from dataclasses import replace

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.sparse import csr_array, diags_array

from tuitomo.engine.inversion.problem import Controls, Problem
from tuitomo.engine.inversion.sirt import SirtOptions, invert_sirt
from tuitomo.survey.arrays import Floats
from tuitomo.survey.progress import Progress

RATIO_BOUNDS = 0.25, 4.0  # the search for vertical over horizontal conductivity covers a factor of 4 either way


class Conduction:
    """The linear problem for conductivity, at any ratio of vertical to horizontal conductivity.

    `problem` must have frozen rays, and `paths` are their vertices in metres. A ray's length in a cell is weighted by
    `relative_velocity`, which is that cell's velocity over a typical one.
    """

    def __init__(self, problem: Problem, paths: list[Floats], relative_velocity: Floats) -> None:
        assert problem.frozen is not None
        self._problem = problem
        self._horizontal = csr_array(problem.frozen @ diags_array(relative_velocity))
        grid = problem.tracer.grid

        # The straight pieces of all the paths.
        starts = np.concatenate([path[:-1] for path in paths])
        steps = np.concatenate([np.diff(path, axis=0) for path in paths])
        rays = np.repeat(np.arange(len(paths)), [len(path) - 1 for path in paths])
        lengths = np.linalg.norm(steps, axis=1)

        # Sample each piece at a third of a cell or finer, and note each sample's ray, cell and sin² φ.
        cuts = np.ceil(3 * lengths / min(grid.steps)).astype(int)
        piece = np.repeat(np.arange(len(cuts)), cuts)
        along = (np.arange(len(piece)) - (np.cumsum(cuts) - cuts)[piece] + 0.5) / cuts[piece]
        ray_and_cell = rays[piece], grid.cell_of(starts[piece] + along[:, None] * steps[piece])
        sin_squared = steps[piece, -1] ** 2 / lengths[piece] ** 2

        # Average sin² φ for each entry of the matrix. An entry with no sample takes the angle of the whole ray.
        entries = self._horizontal.tocoo()
        sums, counts = (
            csr_array((values, ray_and_cell), shape=entries.shape)[entries.row, entries.col]
            for values in (sin_squared, 0 * sin_squared + 1)
        )
        of_whole_ray = (problem.tracer.spans[:, -1] ** 2 / np.sum(problem.tracer.spans**2, axis=1))[entries.row]
        shares = np.where(counts > 0, sums / np.maximum(counts, 1), of_whole_ray)
        self._vertical = csr_array((entries.data * shares, (entries.row, entries.col)), shape=entries.shape)

    def problem(self, ratio: float) -> Problem:
        """The problem whose unknown is the horizontal conductivity, for this `ratio` of vertical to horizontal.

        A ray at an angle φ from the horizontal sees that conductivity times cos² φ + ratio sin² φ.
        """
        return replace(self._problem, frozen=csr_array(self._horizontal + (ratio - 1) * self._vertical))

    def best_ratio(self, progress: Progress) -> float:
        """The ratio of vertical to horizontal conductivity at which three iterations of SIRT fit best."""

        def misfit(log_ratio: float) -> float:
            ratio = float(np.exp(log_ratio))
            progress.report(f"Trying a ratio of {ratio:.2f}")
            *_, last = invert_sirt(self.problem(ratio), Controls(iterations=3), SirtOptions(), progress)
            return last.noise

        return float(np.exp(minimize_scalar(misfit, bounds=np.log(RATIO_BOUNDS), options={"xatol": 0.01}).x))
