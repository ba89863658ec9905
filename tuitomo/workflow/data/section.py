"""Projecting rays from survey coordinates into the section, or the volume, in which the engine works."""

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


MAX_EIKONAL_NODES = 4e6  # bounds the solver's memory and time
MIN_PROJECTED_SHARE = 0.1  # of a ray's length: with less than this in the section, it runs across it


def check_refinement(grid: Grid, refine: int) -> None:
    """Refuse an eikonal grid that is too large, with `refine` nodes along each side of a cell."""
    if grid.size * refine**2 > MAX_EIKONAL_NODES:
        raise InputError(
            f"That is {grid.size * refine**2:.2g} nodes, and the limit is {MAX_EIKONAL_NODES:.0g}", "Lower --refine"
        )


@dataclass(frozen=True)
class Section:
    """A grid and where it lies in survey coordinates: on a plane, or for a 3D model in a `Space`."""

    plane: Plane
    grid: Grid

    @property
    def extent(self) -> str:
        """The grid's bounds as text for messages, such as 'x 0 to 5 m, z -12 to 0 m'."""
        ends = zip(self.grid.axes, self.grid.corner, self.grid.corner + self.grid.sides, strict=True)
        return ", ".join(f"{axis} {low:.5g} to {high:.5g} m" for axis, low, high in ends)

    def holds(self, table: Table) -> Mask:
        """Which rays have both ends within the grid, once projected."""
        return self.grid.contains(self.plane.project(table.tx)) & self.grid.contains(self.plane.project(table.rx))

    def near(self, points: Floats) -> Mask:
        """Which of the (n, 3) points project into the grid, from within a quarter of its shortest side."""
        reach = self.grid.sides.min() / 4
        return np.asarray(self.grid.contains(self.plane.project(points)) & (self.plane.distance(points) <= reach))

    def resampled(self, model: Tomogram, name: str) -> Floats:
        """Another model's values, interpolated linearly at these cells' centres, in the grid's shape.

        Beyond that model's edge its outermost values continue. One that lies elsewhere is refused by its `name`.
        """
        from scipy.ndimage import map_coordinates  # slow to import

        centres = self.plane.place(self.grid.centres)
        if not Section(model.plane, model.grid).near(centres).any():
            raise InputError(f"{name} lies elsewhere than this section ({self.extent})", "Choose another")
        indices = model.grid.in_cells(model.plane.project(centres)).T - 0.5
        return np.asarray(map_coordinates(model.values, indices.round(6), order=1, mode="nearest")).reshape(
            self.grid.shape
        )

    @classmethod
    def stored(cls, record: GridRecord, shape: tuple[int, ...]) -> "Section":
        """The section that a stored record describes. `shape` is that of the arrays stored with it."""
        if record.dy:
            grid = Grid.of((record.x0, record.y0, record.z0), (record.dx, record.dy, record.dz), shape)
            return cls(Space(record.origin, record.along, record.up), grid)
        return cls(
            Plane(record.origin, record.along, record.up),
            Grid.of((record.x0, record.z0), (record.dx, record.dz), shape),
        )

    @property
    def record(self) -> GridRecord:
        """The section as a project stores it."""
        plane = self.plane
        grid = self.grid
        record = GridRecord(
            origin=plane.origin, along=plane.along, up=plane.up, x0=grid.x0, z0=grid.z0, dx=grid.dx, dz=grid.dz
        )
        return structs.replace(record, y0=grid.y0, dy=grid.dy) if isinstance(grid, Volume) else record

    def check_flat(self, what: str) -> None:
        """Refuse a 3D model. `what` names the feature that works only in 2D."""
        if isinstance(self.grid, Volume):
            raise InputError(f"{what} is of sections, and this is a 3D model", "Work on the gathers of one plane")

    def _projected_length(self, table: Table) -> Floats:
        return np.asarray(np.linalg.norm(self.plane.project(table.rx) - self.plane.project(table.tx), axis=1))

    def problem(
        self, table: Table, threads: int | None, progress: Progress, anisotropy: Anisotropy | None = None
    ) -> "Problem":
        """The engine's inverse problem for the table's rays, with no constraints.

        A ray that leaves the plane is traced in projection, and lengthened by its true over its projected length.
        """
        from tuitomo.engine.inversion.problem import Problem  # numba and scipy are slow to import
        from tuitomo.engine.rays.tracer import Tracer
        from tuitomo.engine.volume.tracer import VolumeTracer

        projected = self._projected_length(table)
        if (projected < MIN_PROJECTED_SHARE * table.distance).any():
            raise InputError(
                "Some rays run across the section, not along it",
                "Use gathers that lie in one plane, or give the panel --volume",
            )
        lengthening = np.divide(table.distance, projected, out=np.ones(len(projected)), where=projected > 0)
        tracer_class = VolumeTracer if isinstance(self.grid, Volume) else Tracer
        tracer = tracer_class(self.grid, self.plane.project(table.tx), self.plane.project(table.rx), threads, progress)
        return Problem(tracer, table.time, table.sd, lengthening, anisotropy=anisotropy)

    def paths(self, problem: "Problem", table: Table, slowness: Floats, secondary: int | None) -> list[Floats]:
        """The vertices of each ray in section coordinates; straight rays if `secondary` is None.

        `problem` must have been made from `table`.
        """
        if secondary is None:
            return list(np.stack([self.plane.project(table.tx), self.plane.project(table.rx)], axis=1))
        return problem.tracer.paths(slowness, secondary, problem.anisotropy)

    def traceable(self, table: Table) -> Mask:
        """Which rays `problem` can trace: those within the grid that do not run across the section."""
        return self.holds(table) & (self._projected_length(table) >= MIN_PROJECTED_SHARE * table.distance)


def eikonal_times(problem: "Problem", slowness: Floats, refine: int, threads: int | None, progress: Progress) -> Floats:
    """Each ray's traveltime in seconds by the eikonal solver, with `refine` nodes along each side of a cell."""
    from tuitomo.engine.eikonal.solver import Eikonal  # numba is slow to import

    check_refinement(problem.tracer.grid, refine)
    with Workers(threads, progress) as workers:
        times = Eikonal(problem.tracer.grid, *problem.tracer.ends, refine).times(slowness, problem.anisotropy, workers)
    return times * problem.lengthening
