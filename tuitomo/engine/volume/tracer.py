"""Traveltimes and the ray matrix in 3D."""

from collections.abc import Callable

import numpy as np

from tuitomo.engine.rays.tracer import Rays, Result, Tracer
from tuitomo.engine.threads import map_threads
from tuitomo.engine.volume.cutting import matrix_rows
from tuitomo.engine.volume.lattice import build_lattice, node_times
from tuitomo.engine.volume.paths import paths
from tuitomo.survey.anisotropy import Anisotropy
from tuitomo.survey.arrays import Floats, Ints


class VolumeTracer(Tracer):
    """Between (n, 3) points, in isotropic ground. `secondary` nodes lie along each edge, and fill each face."""

    def straight(self, slowness: Floats, anisotropy: Anisotropy | None = None, slopes: bool = False) -> Rays:
        vertices = np.stack([self._starts, self._ends], axis=1).reshape(-1, 3)
        even = np.ones_like(self._checked(slowness))
        matrix = self._matrix(*matrix_rows(vertices, np.full(len(self._starts), 2), self._size, even))
        return Rays(matrix @ slowness.ravel(), matrix)

    def curved(
        self, slowness: Floats, secondary: int, anisotropy: Anisotropy | None = None, slopes: bool = False
    ) -> Rays:
        slowness = self._checked(slowness)
        rows = self._each(slowness, secondary, lambda points, counts: matrix_rows(points, counts, self._size, slowness))
        matrix = self._joined(rows)
        return Rays(matrix @ slowness.ravel(), matrix)

    def times(self, slowness: Floats, secondary: int, anisotropy: Anisotropy | None = None) -> Floats:
        return self.curved(slowness, secondary).times

    def paths(self, slowness: Floats, secondary: int, anisotropy: Anisotropy | None = None) -> list[Floats]:
        return self._in_metres(self._each(self._checked(slowness), secondary, lambda *found: found))

    def _each(self, slowness: Floats, secondary: int, read: Callable[[Floats, Ints], Result]) -> list[Result]:
        lattice = build_lattice(self.grid, secondary)

        def solve(rays: Ints) -> Result:
            source = self._starts[rays[0]]
            return read(*paths(lattice, slowness, node_times(lattice, slowness, source), source, self._ends[rays]))

        return map_threads(solve, self._fans, self._threads, self._progress)
