"""Adding and changing boreholes."""

from collections.abc import Collection
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Literal

import numpy as np

from tuitomo.formats import deviation, logs, xyz
from tuitomo.formats.options import ReadOptions
from tuitomo.formats.tabular import read_sheet
from tuitomo.formats.vetting import vetted
from tuitomo.store.project import Project
from tuitomo.store.records import HoleRecord, LogRow, Point
from tuitomo.survey.arrays import Floats
from tuitomo.survey.borehole import Borehole, surveyed_hole
from tuitomo.survey.errors import InputError
from tuitomo.survey.log import Log, as_attenuations, as_velocities
from tuitomo.survey.progress import Progress
from tuitomo.workflow.common.opening import importing
from tuitomo.workflow.common.settings import Settings, about
from tuitomo.workflow.data.gather import Gather, borehole
from tuitomo.workflow.data.names import check_new_name, free_name, needs
from tuitomo.workflow.data.plausibility import check_holes

KEPT = "(kept)"  # stands in place of a file's name, for a path or log that the hole already has


class HoleSettings(Settings, frozen=True, kw_only=True):
    """A borehole: its collar, its trajectory (straight, or from a file) and its logs."""

    x: Annotated[float, about("of the collar, east", "METRES")] = 0.0
    y: Annotated[float, about("of the collar, north", "METRES")] = 0.0
    z: Annotated[float, about("elevation of the collar", "METRES")] = 0.0
    stick_up: Annotated[float, about("the collar's height above the ground", "METRES", low=-1e4, high=1e4)] = 0.0
    length: Annotated[float | None, about("of a straight hole", "METRES", low=0.001, high=1e5)] = None
    azimuth: Annotated[float, about("of a straight hole, clockwise from north", "DEGREES", low=-360, high=360)] = 0.0
    inclination: Annotated[float, about("of a straight hole; 0 is straight down", "DEGREES", low=0, high=180)] = 0.0
    path: Annotated[str | None, about("x, y and z of a deviated hole, or its offsets from the collar", "FILE.xyz")] = (
        None
    )
    deviation: Annotated[str | None, about("depth, azimuth and inclination, from the collar above", "FILE")] = None
    positive_dip: Annotated[
        Literal["up", "down"] | None, about("of that survey; else negative dips, or with none positive ones, go down")
    ] = None
    declination: Annotated[
        float | None, about("magnetic, positive east: added to that survey's azimuths", "DEGREES", low=-180, high=180)
    ] = None
    velocity_log: Annotated[str | None, about("LAS, or depth, velocity, variance: constrains inversions", "FILE")] = (
        None
    )
    attenuation_log: Annotated[str | None, about("LAS, or depth, attenuation in Np/m, variance", "FILE")] = None
    log_curve: Annotated[str | None, about("the curve of that log to read; else by its unit", "NAME")] = None
    water_depth: Annotated[float | None, about("of the water table, below the collar", "METRES")] = None

    @classmethod
    def of(cls, project: Project, name: str) -> "HoleSettings":
        """The hole's present settings, to be edited; the defaults if there is no such hole.

        What came from a file shows as `KEPT`, until another file or nothing takes its place.
        """
        if name not in project.holes:
            return cls()
        record = project.holes[name]
        path = borehole(project, name).path
        east, north, up = path[-1] - path[0]
        length = np.linalg.norm(path[-1] - path[0])
        azimuth, inclination = np.degrees(
            [np.arctan2(east, north) % (2 * np.pi), np.arctan2(np.hypot(east, north), -up)]
        )
        return cls(
            **dict(zip("xyz", record.path[0], strict=True)),  # type: ignore[arg-type]
            stick_up=record.stick_up,
            water_depth=record.water_depth,
            length=round(float(length), 6),
            azimuth=round(float(azimuth), 6),
            inclination=round(float(inclination), 6),
            path=KEPT if len(path) > 2 else None,
            velocity_log=KEPT if record.velocity_log else None,
            attenuation_log=KEPT if record.attenuation_log else None,
        )


def set_hole(
    project: Project, name: str, settings: HoleSettings, progress: Progress, given: Collection[str] = ()
) -> None:
    """Add the hole, or change it. Moving the collar of a deviated hole moves all of it.

    `given` names the settings that the user stated, whether or not they differ from the hole's own.
    """
    if (old := project.holes.get(name)) is None:
        check_new_name(project, name)
    for flag, value in (("--positive-dip", settings.positive_dip), ("--declination", settings.declination)):
        if value is not None and not settings.deviation:
            raise InputError(f"{flag} is for a deviation survey", "Give that with --deviation")
    if settings.log_curve and not {settings.velocity_log, settings.attenuation_log} - {None, KEPT}:
        raise InputError("--log-curve is for a log", "Give that with --velocity-log or --attenuation-log")
    if settings.deviation and settings.path not in (None, KEPT):
        raise InputError("A hole cannot have both a path and a deviation survey", "Give one of them")
    with importing(project, f"{'Change' if old else 'Add'} hole {name}") as draft:
        hole = _trajectory(project, name, settings, given, progress)
        options = ReadOptions(curve=settings.log_curve, hole=name)
        record = HoleRecord(
            path=_points(hole),
            stick_up=settings.stick_up,
            velocity_log=old.velocity_log
            if old and settings.velocity_log == KEPT
            else _read_log(settings.velocity_log, options, hole, progress),
            attenuation_log=old.attenuation_log
            if old and settings.attenuation_log == KEPT
            else _read_log(settings.attenuation_log, replace(options, attenuation=True), hole, progress),
            water_depth=settings.water_depth,
        )
        draft.commit("", holes={name: record})
        for user in (other for other, gather in draft.gathers.items() if name in needs(gather)):
            check_holes(Gather.of(draft, user), progress)


def _trajectory(
    project: Project, name: str, settings: HoleSettings, given: Collection[str], progress: Progress
) -> Borehole:
    """The trajectory: from a deviation survey or an .xyz file, or the old one moved, or else a straight line."""
    collar = np.array([settings.x, settings.y, settings.z])
    old = HoleSettings.of(project, name)
    changed = [
        field for field in ("length", "azimuth", "inclination") if getattr(settings, field) != getattr(old, field)
    ]
    if settings.deviation or settings.path not in (None, KEPT):
        file = Path(settings.deviation or settings.path or "")
        if changed:
            progress.warn(f"{file} gives the hole's course, so --{' and --'.join(changed)} can have no effect.")
        if settings.deviation:
            hole = deviation.read(read_sheet(file), name, collar, settings.positive_dip, settings.declination)
            return _told(hole, file, progress)
        # A path that starts at the origin holds offsets from the collar, and one that starts at z = 0 holds depths
        # below it. Any other moves only as far as is asked.
        hole = _read_path(file, name, progress)
        asked = (collar != (old.x, old.y, old.z)) | [axis in given for axis in "xyz"] | (not hole.path[0].any())
        asked[2] |= hole.path[0, 2] == 0
        return _told(replace(hole, path=hole.path + asked * (collar - hole.path[0])), file, progress)
    if name in project.holes and not changed and settings.path == old.path:
        path = borehole(project, name).path
        return Borehole(path + (collar - path[0]))
    if settings.path:
        raise InputError(f"{name} is deviated", "Give it another path or deviation; or clear its path to straighten it")
    if settings.length is None:
        raise InputError("A hole needs a length, a path or a deviation survey")
    return surveyed_hole(collar, *np.array([[settings.length], [settings.azimuth], [settings.inclination]]))


def _read_log(text: str | None, options: ReadOptions, hole: Borehole, progress: Progress) -> list[LogRow]:
    """Read a log of velocity or attenuation along a `hole`, as rows of depth, value and sd in SI."""
    if not text:
        return []
    path = Path(text)
    log = logs.read_log(read_sheet(path), options)
    for warning in log.warnings:
        progress.warn(f"{path}: {warning}.")
    depths = _along_hole(log, hole, path)
    log, understood = (as_attenuations if options.attenuation else as_velocities)(log, path)
    progress.tell(f"{path}: read as {understood}, from {depths.min():.4g} to {depths.max():.4g} m along the hole.")
    if depths.max() > hole.length + 1 or depths.min() < -1:
        progress.warn(
            f"{path}: it runs past an end of the hole, which is {hole.length:.4g} m long. Are its depths in feet?"
        )
    return [(depth, value, sd) for depth, value, sd in np.column_stack([depths, log.values, log.sd]).tolist()]


def _along_hole(log: Log, hole: Borehole, file: Path) -> Floats:
    """A log's places as distances along the hole. One that is called z may be either that or an elevation."""
    places = log.places[:, 0]
    index = log.index
    if index == "z":
        top, bottom = hole.path[:, 2].max(), hole.path[:, 2].min()
        index = "elevation" if bottom - 1 <= places.min() and places.max() <= top + 1 else "depth"
        if index == "elevation" and places.min() >= 0 and places.max() <= hole.length + 1:
            raise InputError("its z may be a depth or an elevation", "Name that column depth or elevation", file=file)
    if index == "depth":
        return places
    if (depths := hole.depth_below(hole.path[0, 2] - places if index == "elevation" else places)) is None:
        cause = "its depths are vertical, and the hole does not go down all the way"
        raise InputError(cause, "Give the log by its depth along the hole", file=file)
    return depths


def _points(hole: Borehole) -> list[Point]:
    return [(x, y, z) for x, y, z in (hole.path + 0.0).tolist()]


def _read_path(path: Path, name: str, progress: Progress) -> Borehole:
    hole: Borehole = vetted(path, xyz.read(read_sheet(path), ReadOptions(hole=name)))
    if hole.path[-1, 2] > hole.path[0, 2] + hole.length / 2:
        progress.warn(f"{path}: this hole runs upward. If it should not, list it from the collar, with z as elevation.")
    return hole


def _told(hole: Borehole, file: Path, progress: Progress) -> Borehole:
    """Return the hole, after passing on what its reader assumed, and where its toe lies."""
    for warning in hole.warnings:
        progress.warn(f"{file}: {warning}.")
    collar = ", ".join(f"{at + 0:.10g}" for at in hole.path[0].round(3))
    progress.tell(f"{file.name}: {describe_toe(hole)}. The collar is at {collar}.")
    return hole


def describe_toe(hole: Borehole) -> str:
    """Say how long a hole is, and where its toe lies from its collar, in terms that show a wrong sign or unit."""
    east, north, up = hole.path[-1] - hole.path[0]
    aside = np.hypot(east, north)
    bearing = f", and {aside:.2f} m toward {np.degrees(np.arctan2(east, north)) % 360:.0f}°" if aside >= 0.005 else ""
    return (
        f"{hole.length:.2f} m long, with its toe {abs(up):.2f} m {'above' if up > 0 else 'below'} the collar{bearing}"
    )


def add_hole(project: Project, wanted: str, record: HoleRecord) -> str:
    """Store the hole, unless one with its name and path is there already, and return its name."""
    name = free_name(project, wanted, lambda name: name in project.holes and project.holes[name].path == record.path)
    if name not in project.holes:
        project.commit(f"Add hole {name}", holes={name: record})
    return name


def named_or_imported_hole(project: Project, text: str, progress: Progress) -> str:
    """The name of the hole that `text` means: one in the project, or an .xyz file, which is imported."""
    if text in project.holes:
        return text
    if not Path(text).suffix and not Path(text).exists():
        borehole(project, text)  # it was meant as a name, so this refuses it and lists the holes
    file = Path(text)
    hole = _told(_read_path(file, file.stem, progress), file, progress)
    return add_hole(project, file.stem, HoleRecord(path=_points(hole)))


def vertical_hole(project: Project, wanted: str, x: float, length: float) -> str:
    """The name of the vertical hole with its collar at (x, 0, 0). If there is none, one is added."""
    for name, record in project.holes.items():
        if record.path[0][2] == 0 and (np.array(record.path)[:, :2] == (x, 0)).all() and record.path[-1][2] < 0:
            return name
    return add_hole(project, wanted, HoleRecord(path=_points(Borehole.vertical(x, 0, 0, max(np.ceil(length), 1.0)))))
