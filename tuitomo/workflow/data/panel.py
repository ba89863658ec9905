"""A panel: gathers that are imaged together, with their grid and the constraints on it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from tuitomo.engine.qc.air import through_air
from tuitomo.engine.surface_line import cells_along_line, is_surface_line, reach
from tuitomo.store.arrays import digest
from tuitomo.store.project import Project
from tuitomo.store.records import PanelRecord
from tuitomo.survey.arrays import Floats, Mask
from tuitomo.survey.capacity import MAX_GRID_CELLS
from tuitomo.survey.errors import InputError
from tuitomo.survey.grid import Grid, default_cell
from tuitomo.survey.log import Log
from tuitomo.survey.plane import Plane, Space, is_flat
from tuitomo.survey.progress import Progress
from tuitomo.survey.table import Table
from tuitomo.survey.tomogram import Tomogram
from tuitomo.workflow.common.invert_settings import Dimensions
from tuitomo.workflow.data.gather import Gather, borehole, ground_at
from tuitomo.workflow.data.section import Section

MIN_RADAR_VELOCITY = 1e6  # m/s: a logged velocity above this is of radar, and one below is seismic
MAX_OFF_PLANE_SHARE = 0.05  # of the median ray length: sensors further from the plane get a warning

Constrained = Literal["velocity", "attenuation"]
# The field of `PanelRecord` that holds each property's constraints.
CONSTRAINT_FIELDS: dict[Constrained, str] = {"velocity": "constraints", "attenuation": "attenuations"}


@dataclass(frozen=True)
class Layout:
    """A panel's rays and constraints, placed on its grid."""

    section: Section
    traces: Table  # of all the gathers, one after another
    used: Mask  # by trace: picked, not pruned, and within the grid
    out_of_plane: float  # metres, of the furthest sensor
    air: Mask  # by cell: above the ground surface
    known: Log  # constraints on velocity, at section coordinates
    attenuations: Log  # constraints on attenuation, likewise
    along_surface: bool  # whether it is a surface refraction line

    @property
    def blank(self) -> Tomogram:
        """A placeholder model of ones on this grid, for views that slice it or move a cursor over it."""
        return Tomogram(self.section.plane, self.section.grid, np.ones(self.air.shape), self.traces.time_unit)


@dataclass(frozen=True)
class Panel:
    """Gathers, or other panels, that are inverted together. One that is not stored has an empty name."""

    project: Project
    name: str
    record: PanelRecord

    @classmethod
    def of(cls, project: Project, name: str) -> "Panel":
        """The project's panel of this name."""
        if name not in project.panels:
            raise InputError(
                f"There is no panel '{name}'", f"The panels are: {', '.join(sorted(project.panels)) or 'none yet'}"
            )
        return cls(project, name, project.panels[name])

    @classmethod
    def around(cls, project: Project, names: Sequence[str]) -> "Panel":
        """The stored panel, if `names` is just its name; else an unnamed panel with these members."""
        if len(names) == 1 and names[0] in project.panels:
            return cls.of(project, names[0])
        return cls(project, "", PanelRecord(members=list(names)))

    def family(self, within: tuple[str, ...] = ()) -> Iterator["Panel"]:
        """This panel and, recursively, those it is made of. `within` names its parents, to catch a cycle."""
        if self.name in within:
            raise InputError(f"Panel {self.name} cannot be a member of itself")
        yield self
        for member in self.record.members:
            if member in self.project.panels:
                yield from Panel.of(self.project, member).family((*within, self.name))

    @property
    def gathers(self) -> list[Gather]:
        """All its gathers, sorted by name so that a result does not depend on how the panel was put together."""
        names = {name for panel in self.family() for name in panel.record.members if name not in self.project.panels}
        gathers = [Gather.of(self.project, name) for name in sorted(names)]
        if air := [gather.name for gather in gathers if gather.record.mode == "air"]:
            raise InputError(f"{air[0]} is an air shot", "Name a gather that was shot through the ground")
        if len({gather.units.radar for gather in gathers}) > 1:
            raise InputError("Radar and seismic times cannot be inverted together", "Name the gathers of one kind")
        if len({gather.record.wave for gather in gathers}) > 1:
            raise InputError("P and S times cannot be inverted together", "Name the gathers of one wave")
        return gathers

    @property
    def holes(self) -> list[str]:
        """The sorted names of the holes in which its gathers were shot."""
        records = [gather.record for gather in self.gathers if gather.depths]
        return sorted({hole for record in records for hole in (record.tx_hole, record.rx_hole)})

    def lay_out(self, progress: Progress, cell: float | None = None, dimensions: Dimensions = "auto") -> Layout:
        """Fit a plane and a grid to the sensors, and place the rays, the air and the constraints on it.

        `cell`, in metres, and `dimensions` override the panel's own. Gathers with no stored panel make a volume if they
        lie far from any plane.
        """
        gathers = self.gathers
        traces = Table.join([gather.table for gather in gathers])
        kept = np.concatenate([gather.kept for gather in gathers])
        usable = kept & traces.usable
        sensors = np.concatenate([traces.tx[kept], traces.rx[kept]] if kept.any() else [traces.tx, traces.rx])

        volume = self.record.volume if self.name else not is_flat(*np.split(sensors, 2))
        plane = (Space if dimensions == "3" or (volume and dimensions == "auto") else Plane).fit(sensors)
        off_plane = float(plane.distance(sensors).max())
        if off_plane > MAX_OFF_PLANE_SHARE * np.median(traces.distance):
            remedy = " For a 3D panel, set --volume." if self.name and not is_flat(*np.split(sensors, 2)) else ""
            progress.warn(
                f"Sensors lie up to {off_plane:.3g} m out of the section's plane, and are projected onto it.{remedy}"
            )

        cells = int(np.count_nonzero(usable)) or len(traces)  # by default, about one for each ray
        points = plane.project(sensors)
        along_surface = not isinstance(plane, Space) and is_surface_line(*np.split(sensors, 2))
        if along_surface and self.record.bottom is None:
            points = np.vstack([points, points.min(axis=0) - (0, reach(*np.split(sensors, 2)))])
        if along_surface:
            cells = max(cells, cells_along_line(points, plane.project(traces.rx)))
        section = Section(plane, self._grid(plane, points, cells, cell, progress))
        inside = section.holds(traces)
        if outside := np.count_nonzero(usable & ~inside):
            progress.warn(f"{outside} rays end outside the grid, and are left out.")
        if not (kept & inside).any():
            raise InputError("No ray lies within the grid", f"It spans {section.extent}; widen it")

        air = self._air_cells(section)
        if self.holes and gathers[0].units.radar and not (air.any() or along_surface):
            surface = float(np.mean([ground_at(self.project, hole)[2] for hole in self.holes]))
            if (early := usable & through_air(traces, surface)[0]).any():
                progress.warn(
                    f"{early.sum()} rays came through the air, and are left out. A panel with --air takes them."
                )
                usable &= ~early
        velocities = self._constraints(section, "velocity")
        attenuations = self._constraints(section, "attenuation")
        return Layout(section, traces, usable & inside, off_plane, air, velocities, attenuations, along_surface)

    def _air_cells(self, section: Section) -> Mask:
        """Which cells have their centres above the ground surface; none, unless the panel asks for air."""
        if not self.record.air:
            return np.zeros(section.grid.shape, bool)
        centres = section.grid.centres
        air = centres[:, -1] > _surface_elevations(self._surface(section.plane), centres)
        if air.all():
            raise InputError("The whole grid lies above the surface", "Correct the surface's elevation")
        return air.reshape(section.grid.shape)

    def _grid(self, plane: Plane, points: Floats, cells: int, cell: float | None, progress: Progress) -> Grid:
        """The grid around the sensors' projected `points`. With no size, it has about so many `cells`."""
        record = self.record
        if not np.ptp(points, axis=0).any():
            raise InputError("Every source and receiver is at the same point", "Check the positions")
        width = cell or record.cell or default_cell(points, cells)
        height = cell or record.cell_height or width

        low = points.min(axis=0)
        high = points.max(axis=0)
        if record.air:
            high[-1] = max(high[-1], self._surface(plane)[:, -1].max()) + height
        given = self._given_edges(plane)
        bounds = np.where(np.isnan(given), [low, high], given)
        if (bounds[1] < bounds[0]).any():
            raise InputError("The grid's left must be less than its right, and its bottom below its top")
        grid = Grid.around(bounds, width, height)

        corner = _aligned_corner(grid, given)
        if record.air and np.isnan(given[:, -1]).all():
            corner[-1] = high[-1] - grid.nz * height  # so that the surface falls on an edge between rows
        _check_grid_size(grid, width, progress)
        return Grid.of(corner, grid.steps, grid.shape)

    def _given_edges(self, plane: Plane) -> Floats:
        """The grid's low and high edges on each axis, of shape (2, axes); NaN where the user gave none."""
        record = self.record
        edges = np.array([[record.left, record.bottom], [record.right, record.top]], dtype=float)
        return np.insert(edges, 1, np.nan, axis=1) if isinstance(plane, Space) else edges

    def _surface(self, plane: Plane) -> Floats:
        """Points on the ground surface, in section coordinates: one at the given elevation, or one at each hole."""
        if self.record.surface is not None:
            return np.append(np.zeros(1 + isinstance(plane, Space)), self.record.surface)[None]
        if not self.holes:
            raise InputError("No collar tells where the surface is", "Give its elevation")
        return plane.project(np.array([ground_at(self.project, name) for name in self.holes]))

    def own_constraints(self, of: Constrained) -> Floats:
        """This panel's point constraints on a property, without its members': rows of x, y, z, value and sd."""
        return np.array(getattr(self.record, CONSTRAINT_FIELDS[of])).reshape(-1, 5)

    def _constraints(self, section: Section, of: Constrained) -> Log:
        """The panels' constraints and the holes' logs, where they fall in the section."""
        parts = [panel.own_constraints(of) for panel in self.family()]
        point_count = sum(map(len, parts))
        for name in self.holes:
            hole = self.project.holes[name]
            log = np.array(hole.velocity_log if of == "velocity" else hole.attenuation_log).reshape(-1, 3)
            parts.append(np.column_stack([borehole(self.project, name).locate(log[:, 0]), log[:, 1:]]))
        rows = np.concatenate(parts)
        if self.gathers[0].record.wave == "s":  # a hole's logs are of the P wave
            rows = rows[:point_count]
        in_hole = np.arange(len(rows)) >= point_count
        places = rows[:, :3]
        # A hole's log counts however far the hole strays from the plane, as its sensors do.
        rows = rows[section.near(places) | (in_hole & section.grid.contains(section.plane.project(places)))]
        if of == "velocity":
            rows = rows[(rows[:, 3] > 0) & ((rows[:, 3] > MIN_RADAR_VELOCITY) == self.gathers[0].units.radar)]
        return Log(section.plane.project(rows[:, :3]), rows[:, 3], rows[:, 4])


def _aligned_corner(grid: Grid, given: Floats) -> Floats:
    """The grid's corner, moved so that a given edge is kept exactly: the low one, if both are given."""
    low, high = given
    from_high_edge = np.where(np.isfinite(high), high - grid.sides, grid.corner)
    return np.where(np.isfinite(low), low, from_high_edge)


def _check_grid_size(grid: Grid, width: float, progress: Progress) -> None:
    if grid.size > MAX_GRID_CELLS:
        cause = f"Cells of {width:g} m make {grid.size} cells, and the limit is {MAX_GRID_CELLS}"
        raise InputError(cause, "Choose a larger cell")
    if grid.size < 4:
        raise InputError(f"Cells of {width:g} m are as large as the section", "Choose a smaller cell, in metres")
    if min(grid.shape) == 1:
        progress.warn("The grid is one cell thick: give a smaller --cell, or a panel with wider edges.")


def _surface_elevations(surface: Floats, points: Floats) -> Floats:
    """The ground's elevation over each point: along a line between the collars, or in 3D by inverse distance."""
    if surface.shape[1] == 2:
        x, z = surface[np.argsort(surface[:, 0])].T
        return np.interp(points[:, 0], x, z)
    weights = 1 / (np.sum((points[:, None, :2] - surface[:, :2]) ** 2, axis=2) + 1e-9)
    return np.asarray(weights @ surface[:, 2] / weights.sum(axis=1))


def fingerprint(layout: Layout) -> str:
    """A digest that changes with any ray, time, sd, cell or constraint on velocity.

    Values are rounded, so that it is the same on every machine.
    """
    rays = layout.traces.select(layout.used)
    known = layout.known
    grid = layout.section.grid
    origin = np.round(rays.tx[:1].sum(axis=0))
    values = (
        rays.tx - origin,
        rays.rx - origin,
        origin,
        known.places,
        known.values,
        known.sd,
        np.array([*vars(grid).values()]),
    )
    arrays = [*(np.round(array, 5) for array in values), rays.time, np.nan_to_num(rays.sd), layout.air]
    # Adding 0.0 turns a negative zero, whose bytes differ, into zero.
    return digest({str(number): array.astype(np.float32) + 0.0 for number, array in enumerate(arrays)})
