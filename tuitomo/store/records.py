"""What project.toml holds. Metres and seconds throughout.

A field that equals its default is not written, so a default may never change once released.
"""

from typing import Annotated, Any, Literal

from msgspec import Meta, Struct

from tuitomo.survey.units import TimeUnit

Finite = Annotated[float, Meta(gt=-1e15, lt=1e15)]
Positive = Annotated[float, Meta(gt=0, lt=1e15)]
Point = tuple[Finite, Finite, Finite]
Reference = Annotated[str, Meta(pattern=r"\A[0-9a-f]{16}\Z")]  # names arrays/<reference>.npz
Mode = Literal["crosshole", "air", "free"]


class Record(Struct, frozen=True, kw_only=True, omit_defaults=True, forbid_unknown_fields=True):
    pass


class HoleRecord(Record, frozen=True, kw_only=True):
    path: Annotated[list[Point], Meta(min_length=2)]


class GatherRecord(Record, frozen=True, kw_only=True):
    """`data` holds `samples` (but for a table), and `tx_depth` and `rx_depth` or the points `tx` and `rx`."""

    source: str
    format: str
    mode: Mode
    data: Reference
    time_unit: TimeUnit
    dt: Positive | None = None  # None for a table of times, which has no waveforms
    frequency: Positive | None = None
    tx_hole: str = ""
    rx_hole: str = ""
    tx_offset: Finite = 0.0
    rx_offset: Finite = 0.0
    t0: Finite | None = None  # overrides the air shots
    air_before: str = ""
    air_after: str = ""
    air_distance: list[Positive] = []  # of an air shot: one for all its traces, or one each
    header: dict[str, str] = {}


class GridRecord(Record, frozen=True, kw_only=True):
    origin: Point
    along: Point
    up: Point
    x0: Finite
    z0: Finite
    dx: Positive
    dz: Positive


class RunRecord(Record, frozen=True, kw_only=True):
    """`data` holds `velocity` and `coverage` on the grid, and `tx`, `rx`, `observed` and `modelled` for each trace."""

    gathers: list[str]
    traces: list[int]  # in each gather
    settings: dict[str, Any]
    inputs: str  # a digest of the rays and times inverted
    version: str
    seed: int
    created: str
    data: Reference
    grid: GridRecord
    time_unit: TimeUnit
    rays: int
    misfits: Annotated[list[float], Meta(min_length=1)]  # the RMS after each iteration
    noise: float
    chosen: dict[str, float]  # the settings that were taken from the data


RECORDS: dict[str, Any] = {"holes": HoleRecord, "gathers": GatherRecord, "picks": Reference, "runs": RunRecord}
