"""The contents of another program's database: holes, gathers with their picks, air shots and panels. Units are SI."""

from dataclasses import dataclass

from tuitomo.survey.arrays import Floats, Mask
from tuitomo.survey.borehole import Borehole
from tuitomo.survey.log import Log
from tuitomo.survey.picks import Picks
from tuitomo.survey.recording import Recording


@dataclass(frozen=True)
class StoredHole:
    """A hole. The places of its logs are points in space, and `surface` and `water` are elevations."""

    name: str
    hole: Borehole
    surface: float | None
    water: float | None
    velocities: Log | None
    attenuations: Log | None


@dataclass(frozen=True)
class StoredAirShot:
    """An air shot, with the distance between the antennas for all its traces or for each."""

    name: str
    recording: Recording
    picks: Picks
    distance: list[float]


@dataclass(frozen=True)
class StoredGather:
    """A gather. Its holes and air shots are indices, from 0, into the database's; an air shot may be None."""

    name: str
    recording: Recording
    picks: Picks
    holes: tuple[int, int] | None
    air_shots: tuple[int | None, int | None]
    zero: tuple[float, float]  # time zero at its first and last trace, as the other program would take it
    own_zeros: bool  # each trace has its own time zero, which air shots do not override
    time_factor: float
    sd_factor: float
    kept: Mask  # the traces that are not pruned
    windows: Floats  # (traces, 2): the raw start and end of each amplitude window, or NaN
    ends: tuple[Floats, Floats] | None  # the positions in space that the other program worked out, if it did


@dataclass(frozen=True)
class StoredPanel:
    """A panel, with the edges of its cells if it has a grid, and constraints in the grid's coordinates.

    Those count from the point `origin`, along the section and up. `heading` is the sign of the step along the section
    from its first ray's source to its receiver, or 0 if that is not stored.
    """

    name: str
    gathers: list[int]
    origin: Floats
    heading: float
    edges: tuple[Floats, Floats] | None
    velocities: Log | None
    attenuations: Log | None


@dataclass(frozen=True)
class Database:
    """All that is read of a database. `warnings` say what was left, or assumed."""

    holes: list[StoredHole]
    air_shots: list[StoredAirShot]
    gathers: list[StoredGather]
    panels: list[StoredPanel]
    warnings: tuple[str, ...]
