"""Traveltimes, ray paths and the ray matrix for a set of source and receiver pairs in 3D."""

from collections.abc import Callable

import numpy as np
from scipy.sparse import csr_array, diags_array

from tuitomo.engine.rays.tracer import Rays, Result, Tracer
from tuitomo.engine.threads import map_threads
from tuitomo.engine.volume.cutting import Medium, matrix_rows
from tuitomo.engine.volume.lattice import build_lattice, node_times
from tuitomo.engine.volume.paths import paths
from tuitomo.survey.anisotropy import Anisotropy
from tuitomo.survey.arrays import Floats, Ints


class VolumeTracer(Tracer):
    """A ray tracer between (n, 3) points, in metres. Any anisotropy is elliptical, about a vertical axis.

    `secondary` nodes lie along each cell edge, and nodes at the same spacing fill each face.
    """

    def straight(self, slowness: Floats, anisotropy: Anisotropy | None = None, slopes: bool = False) -> Rays:
        """Trace straight rays through `slowness`, which is in s/m with the grid's shape."""
        vertices = np.stack([self._starts, self._ends], axis=1).reshape(-1, 3)
        medium = self._medium(np.ones_like(self._checked(slowness)), anisotropy)
        rows = _rows(vertices, np.full(len(self._starts), 2), medium, slopes)
        return _rays(slowness, *(self._matrix(*part) for part in rows))

    def curved(
        self, slowness: Floats, secondary: int, anisotropy: Anisotropy | None = None, slopes: bool = False
    ) -> Rays:
        """Trace shortest-path rays, which are then refined by straightening and bending."""
        medium = self._medium(slowness, anisotropy)
        fans = self._trace_fans(medium, secondary, lambda points, counts: _rows(points, counts, medium, slopes))
        return _rays(slowness, *map(self._joined, zip(*fans, strict=True)))

    def times(self, slowness: Floats, secondary: int, anisotropy: Anisotropy | None = None) -> Floats:
        """Return the curved rays' times in seconds. They need the refined paths, so cost as much as `curved`."""
        return self.curved(slowness, secondary, anisotropy).times

    def paths(self, slowness: Floats, secondary: int, anisotropy: Anisotropy | None = None) -> list[Floats]:
        """Return the (n, 3) vertices of each curved ray, in metres, from its `tx` to its `rx`."""
        return self._in_metres(self._trace_fans(self._medium(slowness, anisotropy), secondary, lambda *found: found))

    def _medium(self, slowness: Floats, anisotropy: Anisotropy | None) -> Medium:
        if anisotropy and (anisotropy.tilt.any() or anisotropy.eta.any()):
            raise ValueError("in 3D, anisotropy must be elliptical with a vertical axis")
        ratio = np.array(anisotropy.ratio, float, order="C") if anisotropy else np.zeros((0, 0, 0))
        return Medium(self._size, self._checked(slowness), ratio)

    def _trace_fans(self, medium: Medium, secondary: int, read: Callable[[Floats, Ints], Result]) -> list[Result]:
        """Trace each source's rays in parallel, and return what `read` makes of their vertices and counts."""
        lattice = build_lattice(self.grid, secondary)

        def solve(rays: Ints) -> Result:
            source = self._starts[rays[0]]
            return read(*paths(lattice, medium, node_times(lattice, medium, source), source, self._ends[rays]))

        return map_threads(solve, self._fans, self._threads, self._progress)


def _rows(vertices: Floats, counts: Ints, medium: Medium, slopes: bool) -> list[tuple[Floats, Ints, Ints]]:
    """Return these rays' rows of the ray matrix and, with `slopes`, those of its derivative by the log ratio."""
    wanted = (False, True) if slopes and len(medium.ratio) else (False,)
    return [matrix_rows(vertices, counts, medium, by_ratio) for by_ratio in wanted]


def _rays(slowness: Floats, matrix: csr_array, by_log_ratio: csr_array | None = None) -> Rays:
    times = matrix @ slowness.ravel()
    if by_log_ratio is None:
        return Rays(times, matrix)
    return Rays(times, matrix, (csr_array(by_log_ratio @ diags_array(slowness.ravel())), np.zeros(len(times))))
