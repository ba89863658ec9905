# Written by scripts/reference.py: change the settings classes, then run `make docs`.
"""The typed keywords of the Python API: database."""

from typing import Literal, TypedDict

from tuitomo.api.values import Number, PathLike, Switch, Text, Time, Unset, Whole


class HoleKeywords(TypedDict, total=False):
    """Keywords from `HoleSettings`. What is left out stays as it is, and "none" unsets it."""

    x: Number | Unset | None
    """of the collar, east (METRES)"""
    y: Number | Unset | None
    """of the collar, north (METRES)"""
    z: Number | Unset | None
    """elevation of the collar (METRES)"""
    stick_up: Number | Unset | None
    """the collar's height above the ground (METRES)"""
    length: Number | Unset | None
    """of a straight hole (METRES)"""
    azimuth: Number | Unset | None
    """of a straight hole, clockwise from north (DEGREES)"""
    inclination: Number | Unset | None
    """of a straight hole; 0 is straight down (DEGREES)"""
    path: PathLike | None
    """x, y and z of a deviated hole, or its offsets from the collar (FILE.xyz)"""
    deviation: PathLike | None
    """depth, azimuth and inclination, from the collar above (FILE)"""
    positive_dip: Literal["up", "down"] | Unset | None
    """of that survey; else negative dips, or with none positive ones, go down"""
    declination: Number | Unset | None
    """magnetic, positive east: added to that survey's azimuths (DEGREES)"""
    velocity_log: PathLike | None
    """LAS, or depth, velocity, variance: constrains inversions (FILE)"""
    attenuation_log: PathLike | None
    """LAS, or depth, attenuation in Np/m, variance (FILE)"""
    log_curve: Text | None
    """the curve of that log to read; else by its unit (NAME)"""
    water_depth: Number | Unset | None
    """of the water table, below the collar (METRES)"""


class GatherKeywords(TypedDict, total=False):
    """Keywords from `GatherSettings`. What is left out stays as it is, and "none" unsets it."""

    mode: Literal["crosshole", "vrp"] | Unset | None
    """vrp: Tx on the surface, from the Rx hole toward the other"""
    tx_hole: PathLike | None
    """a hole's name, or a .xyz file (FILE)"""
    rx_hole: PathLike | None
    """a hole's name, or a .xyz file (FILE)"""
    tx_offset: Number | Unset | None
    """from the logged position down to the feed point (METRES)"""
    rx_offset: Number | Unset | None
    """from the logged position down to the feed point (METRES)"""
    air_before: PathLike | None
    """an air shot's name, or a file (FILE)"""
    air_after: PathLike | None
    """an air shot's name, or a file (FILE)"""
    air_distance: Text | None
    """of an air shot, or of new files; or FIRST:STEP:LAST (METRES)"""
    t0: Time | Unset | None
    """time zero, as 2ms or in the gather's unit; overrides air shots (TIME)"""
    drift: Time | Unset | None
    """of time zero over the gather, where no air shot gives it (TIME)"""
    time_factor: Number | Unset | None
    """multiplies the time step; else from air shots (RATIO)"""
    sd_factor: Number | Unset | None
    """multiplies the picks' sd, against other gathers (RATIO)"""
    frequency: Number | Unset | None
    """nominal: MHz for radar, kHz for µs data, else Hz (VALUE)"""
    date: Text | None
    """of the acquisition (YYYY-MM-DD)"""
    hits: Literal["stack", "separate"] | Unset | None
    """seismic: traces of one source and receiver"""
    component: Whole | Unset | None
    """seismic: the one to pick; else they are rotated to the wave (N)"""


class PruneKeywords(TypedDict, total=False):
    """Keywords from `PruneSettings`. What is left out stays as it is, and "none" unsets it."""

    tx_stations: Text | None
    """Tx positions to drop: a list, or FIRST:STEP:LAST (METRES)"""
    rx_stations: Text | None
    """Rx positions to drop: a list, or FIRST:STEP:LAST (METRES)"""
    traces: Text | None
    """single traces to drop, as 5-9,14 (LIST)"""
    tx_every: Whole | Unset | None
    """keep one Tx station in this many (N)"""
    rx_every: Whole | Unset | None
    """keep one Rx station in this many (N)"""
    min_elevation: Number | Unset | None
    """drop rays with an end below this (METRES)"""
    max_elevation: Number | Unset | None
    """drop rays with an end above this (METRES)"""
    min_angle: Number | Unset | None
    """from horizontal; negative where Rx is lower (DEGREES)"""
    max_angle: Number | Unset | None
    """from horizontal; positive where Rx is higher (DEGREES)"""
    min_snr: Number | Unset | None
    """drop traces of lower SNR; noise alone gives about 2 (RATIO)"""
    min_velocity: Number | Unset | None
    """apparent; m/ns for radar, else m/s (VELOCITY)"""
    max_velocity: Number | Unset | None
    """apparent; m/ns for radar, else m/s (VELOCITY)"""


class PanelKeywords(TypedDict, total=False):
    """Keywords from `PanelSettings`. What is left out stays as it is, and "none" unsets it."""

    members: Text | None
    """gathers, or panels for a super-panel, with commas between (NAMES)"""
    cell: Number | Unset | None
    """width of a cell; from the rays if not given (METRES)"""
    cell_height: Number | Unset | None
    """if cells are not to be square (METRES)"""
    left: Number | Unset | None
    """edge of the grid, along the section (METRES)"""
    right: Number | Unset | None
    """edge of the grid, along the section (METRES)"""
    bottom: Number | Unset | None
    """elevation of the grid's base (METRES)"""
    top: Number | Unset | None
    """elevation of the grid's top (METRES)"""
    volume: Switch | None
    """make it a 3D model; left and right are then of x"""
    air: Switch | None
    """hold the cells above the surface at the velocity of air"""
    surface: Number | Unset | None
    """its elevation; through the ground at the holes if not given (METRES)"""


class ConstraintKeywords(TypedDict, total=False):
    """Keywords from `Constraint`."""

    x: Number | None
    """along the section (METRES)"""
    y: Number | None
    """in a 3D model (METRES)"""
    z: Number | None
    """elevation (METRES)"""
    velocity: Number | None
    """m/ns for radar, else m/s; with no value, the cell is freed (VELOCITY)"""
    sd: Number | None
    """of the velocity; 0 holds it as tightly as can be (VELOCITY; default: 0.0)"""
    attenuation: Number | None
    """for inversions of amplitudes (NP/M)"""
    attenuation_sd: Number | None
    """of the attenuation (NP/M; default: 0.0)"""


class CheckKeywords(TypedDict, total=False):
    """Keywords from `CheckSettings`."""

    restore: Switch | None
    """rebuild a mistyped or cut project.toml, and damaged picks, from the journal"""
    forget: Switch | None
    """drop all that could be undone, to free the space of what was removed"""
