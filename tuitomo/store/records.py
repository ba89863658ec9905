"""What project.toml holds. Metres and seconds throughout.

A field that equals its default is not written, so a default may never change once released.
"""

from collections.abc import Iterable
from typing import Annotated, Any, Literal

from msgspec import Meta, Struct

from tuitomo.survey.covariance import MODEL_NUGGET, Kind
from tuitomo.survey.units import TimeUnit

Finite = Annotated[float, Meta(gt=-1e15, lt=1e15)]
Positive = Annotated[float, Meta(gt=0, lt=1e15)]
Point = tuple[Finite, Finite, Finite]
Reference = Annotated[str, Meta(pattern=r"\A[0-9a-f]{16}\Z")]  # names arrays/<reference>.npz
Unsigned = Annotated[float, Meta(ge=0, lt=1e15)]
LogRow = tuple[Finite, Unsigned, Unsigned]
Mode = Literal["crosshole", "vrp", "free", "air"]


class Record(Struct, frozen=True, kw_only=True, omit_defaults=True, forbid_unknown_fields=True):
    pass


class HoleRecord(Record, frozen=True, kw_only=True):
    """A log's rows are depth along the hole, value (m/s or Np/m) and sd."""

    path: Annotated[list[Point], Meta(min_length=2)]
    velocity_log: list[LogRow] = []
    attenuation_log: list[LogRow] = []
    stick_up: Finite = 0.0  # the collar's height above the ground


class ClockRecord(Record, frozen=True, kw_only=True):
    """What gives one run of traces its time zero: `t0`, or else the air shots, or else the file's own."""

    t0: Finite | None = None
    drift: Finite = 0.0  # goes with `t0` or `file_t0`
    air_before: str = ""
    air_after: str = ""
    file_t0: Finite | None = None
    time_factor: Positive | None = None  # None takes it from walk-away air shots, or else is 1


class PruneRecord(Record, frozen=True, kw_only=True):
    """Limits on the rays that are inverted. Stations are logged positions; angles are degrees."""

    tx_stations: list[Finite] = []
    rx_stations: list[Finite] = []
    tx_every: Annotated[int, Meta(ge=1)] = 1
    rx_every: Annotated[int, Meta(ge=1)] = 1
    min_elevation: Finite | None = None
    max_elevation: Finite | None = None
    min_angle: Finite | None = None
    max_angle: Finite | None = None
    min_snr: Finite | None = None
    min_velocity: Finite | None = None
    max_velocity: Finite | None = None


class CorrectionRecord(Record, frozen=True, kw_only=True):
    """A shift is a station and the seconds that it is late. `antenna` rows are degrees and metres.

    A station is its logged position, or for free positions its number from 1.
    """

    tx_shifts: list[tuple[Finite, Finite]] = []
    rx_shifts: list[tuple[Finite, Finite]] = []
    tx_width: Unsigned = 0.0
    rx_width: Unsigned = 0.0
    points: Annotated[int, Meta(ge=2, le=25)] = 3
    antenna: list[tuple[Finite, Finite]] = []
    off: bool = False


class GatherRecord(ClockRecord, frozen=True, kw_only=True):
    """`data` holds `samples` (but for a table), and `tx_depth` and `rx_depth` or the points `tx` and `rx`.

    After a merge it also holds, for each trace, `clock` (0 for the gather's own, then those in
    `merged`) and `elapsed` (from 0 to 1 through the run in which it was shot).
    """

    source: str
    format: str
    mode: Mode
    data: Reference
    time_unit: TimeUnit
    dt: Positive | None = None  # None for a table of times, which has no waveforms
    frequency: Positive | None = None
    date: str = ""
    tx_hole: str = ""
    rx_hole: str = ""
    tx_offset: Finite = 0.0
    rx_offset: Finite = 0.0
    sd_factor: Positive = 1.0
    air_distance: list[Positive] = []  # of an air shot: one for all its traces, or one each
    prune: PruneRecord = PruneRecord()
    corrections: CorrectionRecord = CorrectionRecord()
    merged: list[ClockRecord] = []
    conflicts: list[str] = []  # what its reader found at odds in the file
    header: dict[str, str] = {}


class PanelRecord(Record, frozen=True, kw_only=True):
    """Members are gathers, or panels for a super-panel. Limits are section coordinates; None fits the sensors."""

    members: Annotated[list[str], Meta(min_length=1)]
    cell: Positive | None = None
    cell_height: Positive | None = None
    left: Finite | None = None
    right: Finite | None = None
    bottom: Finite | None = None
    top: Finite | None = None
    volume: bool = False  # a 3D model, and no section
    air: bool = False
    surface: Finite | None = None  # its elevation; None follows the collars
    constraints: list[tuple[Finite, Finite, Finite, Positive, Unsigned]] = []  # x, y, z, velocity, sd
    attenuations: list[tuple[Finite, Finite, Finite, Unsigned, Unsigned]] = []  # likewise, in Np/m


class GridRecord(Record, frozen=True, kw_only=True):
    origin: Point
    along: Point
    up: Point
    x0: Finite
    z0: Finite
    dx: Positive
    dz: Positive
    y0: Finite = 0.0
    dy: Positive | None = None  # None for a section


class StructureRecord(Record, frozen=True, kw_only=True):
    """`dip` is in degrees, and `sill` in (s/m)²; or with `ratio`, the variance of log(Vh / Vv)."""

    kind: Kind
    range: Positive
    cross: Positive
    dip: Finite
    sill: Positive
    smoothness: Annotated[float, Meta(ge=0.1, le=10)] = 1.0
    ratio: bool = False
    lateral: Positive | None = None
    roll: Finite = 0.0
    azimuth: Finite = 0.0


class CovarianceRecord(Record, frozen=True, kw_only=True):
    """A covariance, and from `held` on, how it is fitted. `rays` is auto, straight or the name of a run."""

    structures: Annotated[list[StructureRecord], Meta(min_length=1, max_length=5)]
    model_nugget: Unsigned = 0.0
    data_nugget: Unsigned = 0.0
    picked_sd: bool = False
    held: tuple[str, ...] = (MODEL_NUGGET,)
    rays: str = "auto"
    bin: Annotated[int, Meta(ge=1)] = 500
    fraction: Annotated[float, Meta(gt=0, le=1)] = 1.0
    any_shape: bool = False


class AmplitudeRecord(Record, frozen=True, kw_only=True):
    """How a gather's amplitudes are reduced. `windows` rows are a trace (from 0) and its own start and end."""

    reduction: Literal["ratio", "centroid"] = "ratio"
    transform: Literal["fft", "s"] = "fft"
    lead: Unsigned | None = None
    length: Positive | None = None
    a0: Positive | None = None
    source_frequency: Positive | None = None
    centre_frequency: Positive | None = None
    spreading: Literal["auto", "spherical", "cylindrical"] = "auto"
    pattern: Literal["auto", "dipole", "none"] = "auto"
    paths: str = "auto"
    antenna_angle: Annotated[float, Meta(ge=0, lt=90)] = 35
    surface: Finite | None = None
    weakest: Unsigned = 10
    keep_clipped: bool = False
    snr_weights: bool = False
    band_low: Positive | None = None
    band_high: Positive | None = None
    loading: Positive | None = None
    each_source: bool = False
    windows: list[tuple[Annotated[int, Meta(ge=0)], Finite, Finite]] = []


class StartRecord(Record, frozen=True, kw_only=True):
    """A starting model that the user drew. `data` holds `velocity` by cell."""

    data: Reference
    grid: GridRecord
    time_unit: TimeUnit


class RunRecord(Record, frozen=True, kw_only=True):
    """`data` holds `velocity`, `coverage` and `air` by cell; `tx`, `rx`, `observed`, `stated` and `modelled` by trace.

    Where they exist it also holds `sd`, `start` and `traced` (the velocity that made rays which were held) by cell,
    and from simulation `realisations`, their `misfits`, the index of the `best`, and `deformed`.

    An anisotropic run holds `anisotropy`, which is Vh / Vv, the tilt in degrees and eta, each by cell. Its `velocity`
    is √(Vv Vh). Cokriging adds `ratio_sd`, of the log ratio, and `ratio_realisations`. The adjoint method may add
    `prior` by cell, and `shifts` by trace, which are a part of `modelled`.

    A run of another property holds that in `imaged`, which its sd and simulations are then of. Its `velocity` is
    the one that made its rays, and what it observed is that property's integral along them.
    """

    gathers: list[str]
    traces: list[int]  # in each gather
    panel: str = ""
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
    covariance: CovarianceRecord | None = None  # of cokriging
    saved_covariance: bool = False  # that was the one kept for its subjects
    cancelled: bool = False


class SeriesRecord(Record, frozen=True, kw_only=True):
    """A time-lapse. `surveys` are gathers or panels, from the baseline on; `pairs` and `misfits` are of the repeats.

    `data` holds `coverage` and `air` by cell, and `velocity` and `velocity_change_sd` by date and cell. Where the
    baseline has one it holds `velocity_sd`. It may hold the same three of `attenuation`, at the `frequency`.
    """

    surveys: Annotated[list[str], Meta(min_length=2)]
    dates: list[str]
    settings: dict[str, Any]
    inputs: str
    version: str
    created: str
    data: Reference
    grid: GridRecord
    cell: Positive | None = None  # as was given for the baseline's run
    time_unit: TimeUnit
    frequency: Positive | None = None
    pairs: list[int]
    misfits: dict[str, list[float]]


class RockRecord(Record, frozen=True, kw_only=True):
    """The rock and its fluids, each as a preset's name or as numbers. `frequency` is in MHz."""

    law: Literal["topp", "crim", "hbs"] = "topp"
    rock: Literal["sandstone", "carbonate"] = "sandstone"
    matrix_permittivity: Positive | None = None
    porosity: Annotated[float, Meta(gt=0, le=1)] | None = None
    fluid: str = "water"
    archie_a: Positive = 0.62
    archie_m: Positive = 1.72
    agent: str = "nanofluid"
    frequency: Positive | None = None


RECORDS: dict[str, Any] = {
    "holes": HoleRecord,
    "gathers": GatherRecord,
    "picks": Reference,
    "panels": PanelRecord,
    "runs": RunRecord,
    "amplitudes": AmplitudeRecord,  # by gather
    "covariances": CovarianceRecord,  # these two are kept under `subject_key`
    "starts": StartRecord,
    "series": SeriesRecord,  # by baseline
    "rocks": RockRecord,  # one, under `site`
}


def subject_key(subjects: Iterable[str], imaged: str = "velocity") -> str:
    """The name of a panel, or those of the gathers that are inverted together. No name holds a comma."""
    return ",".join(sorted({*subjects, *[f"({imaged})"] * (imaged != "velocity")}))
