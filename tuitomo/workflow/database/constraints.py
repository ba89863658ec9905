"""What is known of a panel's cells before the inversion."""

from pathlib import Path
from typing import Annotated

import numpy as np
from msgspec.structs import replace

from tuitomo.formats import con
from tuitomo.store.project import Project
from tuitomo.survey.arrays import Floats
from tuitomo.survey.errors import InputError
from tuitomo.survey.log import Log, as_velocities
from tuitomo.survey.plane import Space
from tuitomo.survey.progress import Progress
from tuitomo.survey.units import RADAR_VELOCITIES, SEISMIC_VELOCITIES
from tuitomo.workflow.common.settings import Settings, about
from tuitomo.workflow.data.panel import KINDS, Constrained, Panel


class Constraint(Settings, frozen=True, kw_only=True):
    x: Annotated[float | None, about("along the section", "METRES")] = None
    y: Annotated[float | None, about("in a 3D model", "METRES")] = None
    z: Annotated[float | None, about("elevation", "METRES")] = None
    velocity: Annotated[
        float | None, about("m/ns for radar, else m/s; with no value, the cell is freed", "VELOCITY")
    ] = None
    sd: Annotated[float, about("of the velocity; 0 holds it as tightly as can be", "VELOCITY", low=0)] = 0.0
    attenuation: Annotated[float | None, about("for inversions of amplitudes", "NP/M", low=0)] = None
    attenuation_sd: Annotated[float, about("of the attenuation", "NP/M", low=0)] = 0.0


def set_constraint(project: Project, name: str, constraint: Constraint, *, alone: bool = False) -> None:
    """Give the cell at a point the values that are given, in place of the panel's own there.

    With no value, or if they are to stand `alone`, its other constraints go.
    """
    panel = Panel.of(project, name)
    section = panel.lay_out(Progress()).section
    units = panel.gathers[0].units
    place = {axis: value for axis in "xyz" if (value := getattr(constraint, axis)) is not None}
    if "".join(place) != section.grid.axes:
        raise InputError("A constraint needs a place", f"Give its {', '.join(section.grid.axes[:-1])} and z")
    point = np.array([list(place.values())])
    if not section.grid.contains(point := section.plane.local(point) if isinstance(section.plane, Space) else point)[0]:
        words = ", ".join(f"{axis} {value:g}" for axis, value in place.items())
        raise InputError(f"{words} is outside the grid", f"It spans {section.extent}")
    given: dict[Constrained, tuple[float, float]] = {}
    if constraint.velocity is not None:
        given["velocity"] = constraint.velocity * units.metres_per_second, constraint.sd * units.metres_per_second
        _check_kind(panel, given["velocity"][0], f"{constraint.velocity:g} {units.velocity}")
    if constraint.attenuation is not None:
        given["attenuation"] = constraint.attenuation, constraint.attenuation_sd
    for kind, sd in (("velocity", constraint.sd), ("attenuation", constraint.attenuation_sd)):
        if sd and kind not in given and not alone:
            raise InputError(f"There is an sd of the {kind}, but no {kind}", f"Give --{kind} too")
    changed = {}
    for of in KINDS if alone or not given else given:
        rows = panel.own_constraints(of)
        rows = rows[section.grid.cell_of(section.plane.project(rows[:, :3])) != section.grid.cell_of(point)]
        changed[of] = np.vstack([rows, [*section.plane.place(point)[0], *given[of]]]) if of in given else rows
    _store(panel, f"Constrain {name}", changed)


def import_constraints(
    project: Project, name: str, file: Path, progress: Progress, of: Constrained = "velocity"
) -> int:
    """Add a file's constraints to the panel's, and return how many it has."""
    panel = Panel.of(project, name)
    section = panel.lay_out(Progress()).section
    log = con.read_for_panel(file)
    understood = "attenuation in Np/m"
    if of == "velocity":
        log, understood = as_velocities(log, file)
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
    rows = np.column_stack([log.places, log.values, log.sd])
    _store(panel, f"Constrain {name} from {file.name}", {of: np.vstack([panel.own_constraints(of), rows])})
    return len(rows)


def clear_constraints(project: Project, name: str) -> None:
    _store(Panel.of(project, name), f"Clear the constraints of {name}", dict.fromkeys(KINDS, np.zeros((0, 5))))


def _check_kind(panel: Panel, velocity: float, what: str) -> None:
    radar = panel.gathers[0].units.radar
    low, high = RADAR_VELOCITIES if radar else SEISMIC_VELOCITIES
    if not low <= velocity <= high:
        raise InputError(f"{what} is not a {'radar' if radar else 'seismic'} velocity", "Check its unit")


def _store(panel: Panel, label: str, changed: dict[Constrained, Floats]) -> None:
    rows = {KINDS[of]: list(dict.fromkeys(map(tuple, values.tolist()))) for of, values in changed.items()}
    panel.project.commit(label, panels={panel.name: replace(panel.record, **rows)})
