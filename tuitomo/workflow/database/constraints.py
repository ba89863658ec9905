"""Point constraints: velocities and attenuations that are known in a panel's cells before the inversion."""

from pathlib import Path
from typing import Annotated

import numpy as np
from msgspec.structs import replace

from tuitomo.formats import logs
from tuitomo.formats.options import ReadOptions
from tuitomo.formats.tabular import read_sheet
from tuitomo.store.project import Project
from tuitomo.survey.arrays import Floats
from tuitomo.survey.errors import InputError
from tuitomo.survey.log import Log, as_attenuations, as_velocities
from tuitomo.survey.plane import Space
from tuitomo.survey.progress import Progress
from tuitomo.survey.units import RADAR_VELOCITIES, SEISMIC_VELOCITIES
from tuitomo.workflow.common.opening import importing
from tuitomo.workflow.common.settings import Settings, about
from tuitomo.workflow.data.panel import CONSTRAINT_FIELDS, Constrained, Panel
from tuitomo.workflow.data.section import Section


class Constraint(Settings, frozen=True, kw_only=True):
    """A point in a panel and the values that are known there, in the user's units."""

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
    """Constrain the panel's cell at a point, in place of its earlier constraint on the same property.

    If no value is given, or with `alone`, the cell's constraints on the other properties are removed too.
    """
    panel = Panel.of(project, name)
    section = panel.lay_out(Progress()).section
    point = _point_in(section, constraint)
    given = _given_values(panel, constraint)
    for kind, sd in (("velocity", constraint.sd), ("attenuation", constraint.attenuation_sd)):
        if sd and kind not in given and not alone:
            raise InputError(f"There is an sd of the {kind}, but no {kind}", f"Give --{kind} too")

    changed = {}
    for of in CONSTRAINT_FIELDS if alone or not given else given:
        rows = panel.own_constraints(of)
        rows = rows[section.grid.cell_of(section.plane.project(rows[:, :3])) != section.grid.cell_of(point)]
        changed[of] = np.vstack([rows, [*section.plane.place(point)[0], *given[of]]]) if of in given else rows
    _store(panel, f"Constrain {name}", changed)


def _point_in(section: Section, constraint: Constraint) -> Floats:
    """The constraint's place in the grid's coordinates, of shape (1, axes). It must lie within the grid."""
    place = {axis: getattr(constraint, axis) for axis in "xyz" if getattr(constraint, axis) is not None}
    if "".join(place) != section.grid.axes:
        raise InputError("A constraint needs a place", f"Give its {', '.join(section.grid.axes[:-1])} and z")
    point = np.array([list(place.values())])
    if isinstance(section.plane, Space):
        point = section.plane.local(point)
    if not section.grid.contains(point)[0]:
        words = ", ".join(f"{axis} {value:g}" for axis, value in place.items())
        raise InputError(f"{words} is outside the grid", f"It spans {section.extent}")
    return point


def _given_values(panel: Panel, constraint: Constraint) -> dict[Constrained, tuple[float, float]]:
    """The value and the sd, in SI, of each property that the constraint gives."""
    units = panel.gathers[0].units
    given: dict[Constrained, tuple[float, float]] = {}
    if constraint.velocity is not None:
        velocity = constraint.velocity * units.metres_per_second
        _check_plausible(panel, velocity, f"{constraint.velocity:g} {units.velocity}")
        given["velocity"] = velocity, constraint.sd * units.metres_per_second
    if constraint.attenuation is not None:
        given["attenuation"] = constraint.attenuation, constraint.attenuation_sd
    return given


def import_constraints(
    project: Project, name: str, file: Path, progress: Progress, of: Constrained = "velocity"
) -> int:
    """Add the constraints in a file to the panel's, and return how many the file has.

    Where its columns can be read in two ways, the first that gives possible values within the panel is taken.
    """
    with importing(project, f"Constrain {name} from {file.name}") as draft:
        panel = Panel.of(draft, name)
        section = panel.lay_out(Progress()).section
        options = ReadOptions(attenuation=of == "attenuation", shear=panel.gathers[0].record.wave == "s")
        refusals = []
        for reading in logs.read_points(read_sheet(file), options):
            try:
                log, understood = _placed_constraints(reading, panel, section, file, of)
                break
            except InputError as error:
                refusals.append(error)
        else:
            raise refusals[0]

        for warning in reading.warnings:
            progress.warn(f"{file}: {warning}.")
        places = "x, y and z" if reading.places.shape[1] == 3 else f"{reading.index} and z"
        progress.tell(f"{file}: read as {understood}, at {places}.")
        if outside := np.count_nonzero(~section.near(log.places)):
            progress.warn(f"{file}: {outside} of its points lie outside {name}, and have no effect on it.")
        rows = np.column_stack([log.places, log.values, log.sd])
        _store(panel, "", {of: np.vstack([panel.own_constraints(of), rows])})
    return len(rows)


def _placed_constraints(reading: Log, panel: Panel, section: Section, file: Path, of: Constrained) -> tuple[Log, str]:
    """A file's constraints at points in space and in SI, and what they were taken to hold."""
    log, understood = (as_velocities if of == "velocity" else as_attenuations)(reading, file)
    if of == "velocity":
        _check_plausible(panel, float(np.median(log.values)), f"{file}, read as {understood},")
    if log.places.shape[1] == 2:
        section.check_flat("A file with no y")
        start = section.grid.x0 if reading.index == "distance" else 0
        log = Log(section.plane.place(log.places + np.array([start, 0])), log.values, log.sd)
    if not section.near(log.places).any():
        raise InputError("none of its points lies in the panel", f"The grid spans {section.extent}", file=file)
    return log, understood


def clear_constraints(project: Project, name: str) -> None:
    """Remove all the panel's own point constraints. The holes' logs stay."""
    _store(
        Panel.of(project, name), f"Clear the constraints of {name}", dict.fromkeys(CONSTRAINT_FIELDS, np.zeros((0, 5)))
    )


def _check_plausible(panel: Panel, velocity: float, what: str) -> None:
    """Refuse a velocity, in m/s, that the panel's kind of wave cannot have."""
    radar = panel.gathers[0].units.radar
    low, high = RADAR_VELOCITIES if radar else SEISMIC_VELOCITIES
    if not low <= velocity <= high:
        raise InputError(f"{what} is not a {'radar' if radar else 'seismic'} velocity", "Check its unit")


def _store(panel: Panel, label: str, changed: dict[Constrained, Floats]) -> None:
    """Commit these rows as the panel's constraints, without duplicates."""
    rows = {CONSTRAINT_FIELDS[of]: list(dict.fromkeys(map(tuple, values.tolist()))) for of, values in changed.items()}
    panel.project.commit(label, panels={panel.name: replace(panel.record, **rows)})
