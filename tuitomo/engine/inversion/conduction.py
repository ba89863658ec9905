"""Conductivity tomography on known rays, with a ratio of upright to level (Harbi and McMechan 2012, eq. 19)."""

from dataclasses import replace

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.sparse import csr_array, diags_array

from tuitomo.engine.inversion.problem import Controls, Problem
from tuitomo.engine.inversion.sirt import SirtOptions, invert_sirt
from tuitomo.survey.arrays import Floats
from tuitomo.survey.progress import Progress

RATIOS = 0.25, 4.0


class Conduction:
    """The rays of `problem`, whose `paths` they are, weighted by each cell's velocity over a typical one."""

    def __init__(self, problem: Problem, paths: list[Floats], speed: Floats) -> None:
        assert problem.frozen is not None
        self._problem = problem
        self._level = csr_array(problem.frozen @ diags_array(speed))
        grid = problem.tracer.grid
        starts = np.concatenate([path[:-1] for path in paths])
        steps = np.concatenate([np.diff(path, axis=0) for path in paths])
        rays = np.repeat(np.arange(len(paths)), [len(path) - 1 for path in paths])
        lengths = np.linalg.norm(steps, axis=1)
        # Each piece is cut finer than a cell. A cell that none of its cuts falls in takes the whole ray's angle.
        cuts = np.ceil(3 * lengths / min(grid.steps)).astype(int)
        piece = np.repeat(np.arange(len(cuts)), cuts)
        along = (np.arange(len(piece)) - (np.cumsum(cuts) - cuts)[piece] + 0.5) / cuts[piece]
        at = rays[piece], grid.cell_of(starts[piece] + along[:, None] * steps[piece])
        upright = steps[piece, -1] ** 2 / lengths[piece] ** 2
        entries = self._level.tocoo()
        sums, counts = (
            csr_array((values, at), shape=entries.shape)[entries.row, entries.col]
            for values in (upright, 0 * upright + 1)
        )
        whole = (problem.tracer.spans[:, -1] ** 2 / np.sum(problem.tracer.spans**2, axis=1))[entries.row]
        shares = np.where(counts > 0, sums / np.maximum(counts, 1), whole)
        self._upright = csr_array((entries.data * shares, (entries.row, entries.col)), shape=entries.shape)

    def problem(self, ratio: float) -> Problem:
        """Of the level conductivity. A ray at an angle φ sees it times cos² φ + ratio sin² φ."""
        return replace(self._problem, frozen=csr_array(self._level + (ratio - 1) * self._upright))

    def best_ratio(self, progress: Progress) -> float:
        """The one at which SIRT fits best."""

        def misfit(log: float) -> float:
            progress.report(f"Trying a ratio of {np.exp(log):.2f}")
            *_, last = invert_sirt(self.problem(float(np.exp(log))), Controls(iterations=3), SirtOptions(), progress)
            return last.noise

        return float(np.exp(minimize_scalar(misfit, bounds=np.log(RATIOS), options={"xatol": 0.01}).x))
