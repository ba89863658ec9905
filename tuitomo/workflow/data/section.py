"""Rays in space, brought into the plane, or the volume, in which the engine works."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from msgspec import structs

from tuitomo.engine.threads import Workers
from tuitomo.store.records import GridRecord
from tuitomo.survey.anisotropy import Anisotropy
from tuitomo.survey.arrays import Floats, Mask
from tuitomo.survey.errors import InputError
from tuitomo.survey.grid import Grid, Volume
from tuitomo.survey.plane import Plane, Space
from tuitomo.survey.progress import Progress
from tuitomo.survey.table import Table
from tuitomo.survey.tomogram import Tomogram

if TYPE_CHECKING:
    from tuitomo.engine.inversion.problem import Problem


MOST_NODES = 4e6


def check_refinement(grid: Grid, refine: int) -> None:
    if grid.size * refine**2 > MOST_NODES:
        raise InputError(
            f"That is {grid.size * refine**2:.2g} nodes, and the limit is {MOST_NODES:.0g}", "Lower --refine"
        )


@dataclass(frozen=True)
class Section:
    plane: Plane
    grid: Grid

    @property
    def extent(self) -> str:
        ends = zip(self.grid.axes, self.grid.corner, self.grid.corner + self.grid.sides, strict=True)
        return ", ".join(f"{axis} {low:.5g} to {high:.5g} m" for axis, low, high in ends)

    def holds(self, table: Table) -> Mask:
        return self.grid.contains(self.plane.project(table.tx)) & self.grid.contains(self.plane.project(table.rx))

    def near(self, points: Floats) -> Mask:
        """The (n, 3) points that lie over the grid, no further from it than a quarter of its narrow side."""
        reach = self.grid.sides.min() / 4
        return np.asarray(self.grid.contains(self.plane.project(points)) & (self.plane.distance(points) <= reach))

    def resampled(self, model: Tomogram, name: str) -> Floats:
        """The model's values in these cells. Beyond its edge, it stays as at the edge."""
        from scipy.ndimage import map_coordinates  # slow to import

        centres = self.plane.place(self.grid.centres)
        if not Section(model.plane, model.grid).near(centres).any():
            raise InputError(f"{name} lies elsewhere than this section ({self.extent})", "Choose another")
        at = model.grid.in_cells(model.plane.project(centres)).T - 0.5
        return np.asarray(map_coordinates(model.values, at.round(6), order=1, mode="nearest")).reshape(self.grid.shape)

    @classmethod
    def stored(cls, record: GridRecord, shape: tuple[int, ...]) -> "Section":
        if record.dy:
            grid = Grid.of((record.x0, record.y0, record.z0), (record.dx, record.dy, record.dz), shape)
            return cls(Space(record.origin, record.along, record.up), grid)
        return cls(
            Plane(record.origin, record.along, record.up),
            Grid.of((record.x0, record.z0), (record.dx, record.dz), shape),
        )

    @property
    def record(self) -> GridRecord:
        plane = self.plane
        grid = self.grid
        record = GridRecord(
            origin=plane.origin, along=plane.along, up=plane.up, x0=grid.x0, z0=grid.z0, dx=grid.dx, dz=grid.dz
        )
        return structs.replace(record, y0=grid.y0, dy=grid.dy) if isinstance(grid, Volume) else record

    def check_flat(self, what: str) -> None:
        if isinstance(self.grid, Volume):
            raise InputError(f"{what} is of sections, and this is a 3D model", "Work on the gathers of one plane")

    def _flat_length(self, table: Table) -> Floats:
        return np.asarray(np.linalg.norm(self.plane.project(table.rx) - self.plane.project(table.tx), axis=1))

    def problem(
        self, table: Table, threads: int | None, progress: Progress, anisotropy: Anisotropy | None = None
    ) -> "Problem":
        from tuitomo.engine.inversion.problem import Problem  # numba and scipy are slow to import
        from tuitomo.engine.rays.tracer import Tracer
        from tuitomo.engine.volume.tracer import VolumeTracer

        if ((flat := self._flat_length(table)) < 0.1 * table.distance).any():
            raise InputError(
                "Some rays run across the section, not along it",
                "Use gathers that lie in one plane, or give the panel --volume",
            )
        lengthening = np.divide(table.distance, flat, out=np.ones(len(flat)), where=flat > 0)
        kind = VolumeTracer if isinstance(self.grid, Volume) else Tracer
        tracer = kind(self.grid, self.plane.project(table.tx), self.plane.project(table.rx), threads, progress)
        return Problem(tracer, table.time, table.sd, lengthening, anisotropy=anisotropy)

    def paths(self, problem: "Problem", table: Table, slowness: Floats, secondary: int | None) -> list[Floats]:
        """The vertices of each of the problem's rays, which are the table's, in section coordinates."""
        if secondary is None:
            return list(np.stack([self.plane.project(table.tx), self.plane.project(table.rx)], axis=1))
        return problem.tracer.paths(slowness, secondary, problem.anisotropy)

    def traceable(self, table: Table) -> Mask:
        return self.holds(table) & (self._flat_length(table) >= 0.1 * table.distance)


def eikonal_times(problem: "Problem", slowness: Floats, refine: int, threads: int | None, progress: Progress) -> Floats:
    from tuitomo.engine.eikonal.solver import Eikonal  # numba is slow to import

    check_refinement(problem.tracer.grid, refine)
    with Workers(threads, progress) as workers:
        times = Eikonal(problem.tracer.grid, *problem.tracer.ends, refine).times(slowness, problem.anisotropy, workers)
    return times * problem.lengthening
