"""Traveltimes, ray paths and the ray matrix for a set of source and receiver pairs in 3D."""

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
    """A ray tracer between (n, 3) points, in metres. The model is isotropic: any anisotropy is ignored.

    `secondary` nodes lie along each cell edge, and nodes at the same spacing fill each face.
    """

    def straight(self, slowness: Floats, anisotropy: Anisotropy | None = None, slopes: bool = False) -> Rays:
        """Trace straight rays through `slowness`, which is in s/m with the grid's shape."""
        vertices = np.stack([self._starts, self._ends], axis=1).reshape(-1, 3)
        unit_slowness = np.ones_like(self._checked(slowness))
        matrix = self._matrix(*matrix_rows(vertices, np.full(len(self._starts), 2), self._size, unit_slowness))
        return Rays(matrix @ slowness.ravel(), matrix)

    def curved(
        self, slowness: Floats, secondary: int, anisotropy: Anisotropy | None = None, slopes: bool = False
    ) -> Rays:
        """Trace shortest-path rays, which are then refined by straightening and bending."""
        slowness = self._checked(slowness)
        rows = self._trace_fans(
            slowness, secondary, lambda points, counts: matrix_rows(points, counts, self._size, slowness)
        )
        matrix = self._joined(rows)
        return Rays(matrix @ slowness.ravel(), matrix)

    def times(self, slowness: Floats, secondary: int, anisotropy: Anisotropy | None = None) -> Floats:
        """Return the curved rays' times in seconds. They need the refined paths, so cost as much as `curved`."""
        return self.curved(slowness, secondary).times

    def paths(self, slowness: Floats, secondary: int, anisotropy: Anisotropy | None = None) -> list[Floats]:
        """Return the (n, 3) vertices of each curved ray, in metres, from its `tx` to its `rx`."""
        return self._in_metres(self._trace_fans(self._checked(slowness), secondary, lambda *found: found))

    def _trace_fans(self, slowness: Floats, secondary: int, read: Callable[[Floats, Ints], Result]) -> list[Result]:
        """Trace each source's rays in parallel, and return what `read` makes of their vertices and counts."""
        lattice = build_lattice(self.grid, secondary)

        def solve(rays: Ints) -> Result:
            source = self._starts[rays[0]]
            return read(*paths(lattice, slowness, node_times(lattice, slowness, source), source, self._ends[rays]))

        return map_threads(solve, self._fans, self._threads, self._progress)
