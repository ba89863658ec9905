"""Making and changing panels, and their constraints."""

from pathlib import Path
from typing import Annotated

import numpy as np
from msgspec.structs import replace

from tuitomo.formats import con
from tuitomo.store.project import Project
from tuitomo.store.records import PanelRecord
from tuitomo.survey.errors import InputError
from tuitomo.survey.log import Log, as_velocities
from tuitomo.survey.plane import Space
from tuitomo.survey.progress import Progress
from tuitomo.survey.units import RADAR_VELOCITIES, SEISMIC_VELOCITIES
from tuitomo.workflow.names import check_new_name
from tuitomo.workflow.panel import Panel
from tuitomo.workflow.settings import Settings, about


class PanelSettings(Settings, frozen=True, kw_only=True):
    members: Annotated[str, about("gathers, or panels for a super-panel, with commas between", "NAMES")] = ""
    cell: Annotated[float | None, about("width of a cell; from the rays if not given", "METRES", low=1e-5)] = None
    cell_height: Annotated[float | None, about("if cells are not to be square", "METRES", low=1e-5)] = None
    left: Annotated[float | None, about("edge of the grid, along the section", "METRES")] = None
    right: Annotated[float | None, about("edge of the grid, along the section", "METRES")] = None
    bottom: Annotated[float | None, about("elevation of the grid's base", "METRES")] = None
    top: Annotated[float | None, about("elevation of the grid's top", "METRES")] = None
    volume: Annotated[bool, about("make it a 3D model; left and right are then of x")] = False
    air: Annotated[bool, about("hold the cells above the surface at the velocity of air")] = False
    surface: Annotated[float | None, about("its elevation; through the collars if not given", "METRES")] = None

    @classmethod
    def of(cls, project: Project, name: str) -> "PanelSettings":
        if (record := project.panels.get(name)) is None:
            return cls()
        values = {field: getattr(record, field) for field in cls.__struct_fields__}
        values["members"] = ", ".join(record.members)
        return cls(**values)


def set_panel(project: Project, name: str, settings: PanelSettings, progress: Progress) -> Panel:
    """Make the panel, or change it."""
    if (old := project.panels.get(name)) is None:
        check_new_name(project, name)
    items = [item.strip() for item in settings.members.split(",")]
    members = [word for item in items for word in ([item] if project.table_of(item) else item.split())]
    if not members:
        raise InputError("A panel needs members", "Name its gathers, or the panels of a super-panel")
    values = {field: getattr(settings, field) for field in PanelSettings.__struct_fields__}
    values |= {"members": list(dict.fromkeys(members)), "constraints": old.constraints if old else []}
    with project.draft(f"{'Change' if old else 'Add'} panel {name}") as draft:
        draft.commit("", panels={name: PanelRecord(**values)})
        Panel.of(draft, name).lay_out(progress)
    return Panel.of(project, name)


class Constraint(Settings, frozen=True, kw_only=True):
    x: Annotated[float | None, about("along the section", "METRES")] = None
    y: Annotated[float | None, about("in a 3D model", "METRES")] = None
    z: Annotated[float | None, about("elevation", "METRES")] = None
    velocity: Annotated[float | None, about("m/ns for radar, else m/s; none removes the cell's", "VELOCITY")] = None
    sd: Annotated[float, about("of the velocity; 0 holds it as tightly as can be", "VELOCITY", low=0)] = 0.0


def set_constraint(project: Project, name: str, constraint: Constraint) -> None:
    """Give the cell at a point this velocity, in place of the panel's own constraints there."""
    panel = Panel.of(project, name)
    section, units = panel.lay_out(Progress()).section, panel.gathers[0].units
    place = {axis: value for axis in "xyz" if (value := getattr(constraint, axis)) is not None}
    if "".join(place) != section.grid.axes:
        raise InputError("A constraint needs a place", f"Give its {', '.join(section.grid.axes[:-1])} and z")
    point = np.array([list(place.values())])
    if not section.grid.contains(point := section.plane.local(point) if isinstance(section.plane, Space) else point)[0]:
        words = ", ".join(f"{axis} {value:g}" for axis, value in place.items())
        raise InputError(f"{words} is outside the grid", f"It spans {section.extent}")
    rows = np.array(panel.record.constraints).reshape(-1, 5)
    rows = rows[section.grid.cell_of(section.plane.project(rows[:, :3])) != section.grid.cell_of(point)]
    if constraint.velocity is not None:
        velocity, sd = constraint.velocity * units.metres_per_second, constraint.sd * units.metres_per_second
        _check_kind(panel, velocity, f"{constraint.velocity:g} {units.velocity}")
        rows = np.vstack([rows, [*section.plane.place(point)[0], velocity, sd]])
    _store(panel, f"Constrain {name}", rows.tolist())


def import_constraints(project: Project, name: str, file: Path, progress: Progress) -> int:
    """Add a file's constraints to the panel's, and return how many it has."""
    panel = Panel.of(project, name)
    section, (log, understood) = panel.lay_out(Progress()).section, as_velocities(con.read_for_panel(file), file)
    _check_kind(panel, float(np.median(log.values)), f"{file}, read as {understood},")
    if log.places.shape[1] == 2:
        section.check_flat("A file with no y")
        log = Log(section.plane.place(log.places + np.array([section.grid.x0, 0])), log.values, log.sd)
    if not (inside := section.near(log.places)).any():
        raise InputError("none of its points lies in the panel", f"The grid spans {section.extent}", file=file)
    progress.tell(f"{file}: read as {understood}.")
    if not inside.all():
        progress.warn(
            f"{file}: {np.count_nonzero(~inside)} of its points lie outside {name}, and have no effect on it."
        )
    rows = np.column_stack([log.places, log.values, log.sd]).tolist()
    _store(panel, f"Constrain {name} from {file.name}", [*map(list, panel.record.constraints), *rows])
    return len(rows)


def clear_constraints(project: Project, name: str) -> None:
    _store(Panel.of(project, name), f"Clear the constraints of {name}", [])


def _check_kind(panel: Panel, velocity: float, what: str) -> None:
    radar = panel.gathers[0].units.radar
    low, high = RADAR_VELOCITIES if radar else SEISMIC_VELOCITIES
    if not low <= velocity <= high:
        raise InputError(f"{what} is not a {'radar' if radar else 'seismic'} velocity", "Check its unit")


def _store(panel: Panel, label: str, rows: list[list[float]]) -> None:
    record = replace(panel.record, constraints=list(dict.fromkeys(map(tuple, rows))))
    panel.project.commit(label, panels={panel.name: record})
