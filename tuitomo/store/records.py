"""The records that project.toml holds. Units are metres, seconds and Hz, unless a record says otherwise.

A field that equals its default is not written, so a default may never change once released.
"""

from collections.abc import Iterable
from typing import Annotated, Any, Literal

from msgspec import Meta, Struct

from tuitomo.survey.covariance import MODEL_NUGGET, Kind
from tuitomo.survey.findings import ErrorKind
from tuitomo.survey.units import TimeUnit

Finite = Annotated[float, Meta(gt=-1e15, lt=1e15)]
Positive = Annotated[float, Meta(gt=0, lt=1e15)]
Point = tuple[Finite, Finite, Finite]
Reference = Annotated[str, Meta(pattern=r"\A[0-9a-f]{16}\Z")]  # names arrays/<reference>.npz
Unsigned = Annotated[float, Meta(ge=0, lt=1e15)]
LogRow = tuple[Finite, Unsigned, Unsigned]  # depth along the hole, value, sd
Wave = Literal["p", "s"]
Mode = Literal["crosshole", "vrp", "free", "air"]


class Record(Struct, frozen=True, kw_only=True, omit_defaults=True, forbid_unknown_fields=True):
    """The base of all records: immutable, written without its defaults, and refusing unknown fields."""


class HoleRecord(Record, frozen=True, kw_only=True):
    """A borehole. `path` is x, y and elevation from the collar down.

    A log's rows are depth along the hole, value (m/s or Np/m) and sd.
    """

    path: Annotated[list[Point], Meta(min_length=2)]
    velocity_log: list[LogRow] = []
    attenuation_log: list[LogRow] = []
    stick_up: Finite = 0.0  # the collar's height above the ground
    water_depth: Finite | None = None  # of the water table, below the collar


class ClockRecord(Record, frozen=True, kw_only=True):
    """The time zero, drift and time-step factor of traces that were shot in one run.

    Time zero is `t0` if the user gave one. Otherwise it comes from the air-shot gathers that `air_before` and
    `air_after` name, or else it is `file_t0`, the file's own.
    """

    t0: Finite | None = None
    drift: Finite = 0.0  # how much later `t0` or `file_t0` is at the last trace
    air_before: str = ""
    air_after: str = ""
    file_t0: Finite | None = None
    time_factor: Positive | None = None  # None takes it from walk-away air shots, or else is 1


class PruneRecord(Record, frozen=True, kw_only=True):
    """Limits on which of a gather's rays are inverted. None sets no limit.

    `tx_stations` and `rx_stations` are the logged positions to leave out, and one station in `tx_every` or `rx_every`
    is kept. Elevations bound both ends of a ray. Angles are degrees from the horizontal, negative where the receiver
    is lower, and velocities are apparent ones in m/s.
    """

    tx_stations: list[Finite] = []
    rx_stations: list[Finite] = []
    traces: list[Annotated[int, Meta(ge=1)]] = []  # single ones to leave out, from 1
    tx_every: Annotated[int, Meta(ge=1)] = 1
    rx_every: Annotated[int, Meta(ge=1)] = 1
    min_elevation: Finite | None = None
    max_elevation: Finite | None = None
    min_angle: Finite | None = None
    max_angle: Finite | None = None
    min_snr: Finite | None = None
    min_velocity: Finite | None = None
    max_velocity: Finite | None = None


class AdoptedRecord(Record, frozen=True, kw_only=True):
    """Errors of a gather that an inversion estimated, and that the user adopted as corrections."""

    delays: list[Annotated[list[Finite], Meta(min_length=2)]] = []  # of each clock, at even steps through its run
    angle: tuple[Finite, Finite, Finite, Finite] | None = None  # the delay's coefficients of sin², sin⁴, sin⁶ and sin⁸
    tx_moves: list[tuple[Finite, Point]] = []  # a station, and the vector from its stated position to its true one
    rx_moves: list[tuple[Finite, Point]] = []


class CorrectionRecord(Record, frozen=True, kw_only=True):
    """A gather's corrections: station statics, extended sources and receivers, and antenna length.

    A row of `tx_shifts` or `rx_shifts` is a station and the seconds that it is late. A station is its logged
    position, or for free positions its number from 1.
    """

    tx_shifts: list[tuple[Finite, Finite]] = []
    rx_shifts: list[tuple[Finite, Finite]] = []
    tx_width: Unsigned = 0.0  # of an extended source's face; 0 is a point
    rx_width: Unsigned = 0.0  # likewise, of a receiver's
    points: Annotated[int, Meta(ge=2, le=25)] = 3  # across each face, edges included
    antenna: list[tuple[Finite, Finite]] = []  # angle in degrees, shift of the effective point along the antenna
    move_points: bool = False  # the rays end at those effective points; else their times are scaled to the feed points
    adopted: AdoptedRecord = AdoptedRecord()
    off: bool = False  # the corrections are kept, but not applied


class SteeringRecord(Record, frozen=True, kw_only=True):
    """How the user steers a gather's picking; 0 is not set.

    The filters are in Hz. The window is of apparent velocity, in m/s, and of seconds after time zero.
    """

    low_cut: Unsigned = 0.0
    high_cut: Unsigned = 0.0
    notch: Unsigned = 0.0
    slowest: Unsigned = 0.0
    fastest: Unsigned = 0.0
    earliest: Unsigned = 0.0
    latest: Unsigned = 0.0


class GatherRecord(ClockRecord, frozen=True, kw_only=True):
    """One imported gather, of waveforms or of times alone, with its geometry and its own time zero.

    `data` holds `samples` (or for a table, `time`), and `tx_depth` and `rx_depth` or the points `tx` and `rx`. After
    a merge it also holds, for each trace, `clock` (0 for the gather's own, then those in `merged`) and `elapsed`
    (from 0 to 1 through the run in which it was shot). Where a receiver has several channels, `component` numbers them
    from 0. Where the file's traces differ in them, `lag` is how much later each one's time zero is than the
    gather's, and `gain` is the factor that brings its samples to the others' scale.

    The gathers of the P and the S wave of one recording have the same `data`.
    """

    source: str  # the name of the file that it was imported from
    format: str  # that file's format
    mode: Mode
    data: Reference
    time_unit: TimeUnit
    dt: Positive | None = None  # None for a table of times, which has no waveforms
    frequency: Positive | None = None  # nominal
    date: str = ""
    possible_dates: list[Annotated[str, Meta(pattern=r"\A\d{4}-\d\d-\d\d\Z")]] = []  # where the file's is ambiguous
    tx_hole: str = ""
    rx_hole: str = ""
    tx_offset: Finite = 0.0  # from the logged position down to the feed point
    rx_offset: Finite = 0.0
    sd_factor: Positive = 1.0  # multiplies the picks' sd, to weigh this gather against others
    air_distance: list[Positive] = []  # of an air shot: one for all its traces, or one each
    wave: Wave = "p"  # radar's one wave counts as P
    stack: bool = False  # the traces of one source and receiver are combined in the first of them
    component: Annotated[int, Meta(ge=0, le=9)] = 0  # the one that is taken, from 1; 0 rotates them to the wave
    steering: SteeringRecord = SteeringRecord()
    prune: PruneRecord = PruneRecord()
    corrections: CorrectionRecord = CorrectionRecord()
    merged: list[ClockRecord] = []
    shots: list[tuple[int, int, Annotated[int, Meta(ge=1)]]] = []  # runs of traces: shot number, first channel, count
    conflicts: list[str] = []  # what its reader found at odds in the file
    header: dict[str, str] = {}


class PanelRecord(Record, frozen=True, kw_only=True):
    """A panel: gathers that are inverted together, with their grid and constraints.

    `members` are gathers, or panels for a super-panel. `left`, `right`, `bottom` and `top` are the grid's edges in
    section coordinates; None fits the sensors.
    """

    members: Annotated[list[str], Meta(min_length=1)]
    cell: Positive | None = None
    cell_height: Positive | None = None
    left: Finite | None = None
    right: Finite | None = None
    bottom: Finite | None = None
    top: Finite | None = None
    volume: bool = False  # a 3D model, and no section
    air: bool = False  # the cells above the ground surface are air
    surface: Finite | None = None  # the ground surface's elevation; None follows the collars
    constraints: list[tuple[Finite, Finite, Finite, Positive, Unsigned]] = []  # x, y, z, velocity, sd
    attenuations: list[tuple[Finite, Finite, Finite, Unsigned, Unsigned]] = []  # likewise, in Np/m


class GridRecord(Record, frozen=True, kw_only=True):
    """Where a model lies: the fields of its `Plane`, and the corner and cell size of its `Grid`.

    The numbers of cells are not stored, as the model's arrays give them.
    """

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
    """One structure of a covariance model, with the fields of `survey.covariance.Structure`.

    Angles are in degrees. `sill` is in (s/m)²; or with `ratio`, it is the variance of log(Vh / Vv).
    """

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
    """The fields of a `survey.covariance.Covariance`, and from `held` on, the settings by which it is fitted."""

    structures: Annotated[list[StructureRecord], Meta(min_length=1, max_length=5)]
    model_nugget: Unsigned = 0.0
    data_nugget: Unsigned = 0.0
    picked_sd: bool = False
    held: tuple[str, ...] = (MODEL_NUGGET,)  # the parameters that the fit leaves alone
    rays: str = "auto"  # or straight, or the name of a run
    bin: Annotated[int, Meta(ge=1)] = 500  # pairs of rays in each point of the V-V plot
    fraction: Annotated[float, Meta(gt=0, le=1)] = 1.0  # of the bins that are used, from the closest pairs on
    any_shape: bool = False  # the fit may make beds steep or short, although no ray is steep


class AmplitudeRecord(Record, frozen=True, kw_only=True):
    """How a gather's amplitudes are reduced to attenuation data. None takes a value from the data.

    The reduction is by amplitude ratio or by centroid frequency downshift; see docs/amplitudes.md.
    """

    reduction: Literal["ratio", "centroid"] = "ratio"
    transform: Literal["fft", "s"] = "fft"  # for spectra: a Hann-windowed FFT, or the S-transform
    lead: Unsigned | None = None  # how long before its pick a window starts
    length: Positive | None = None  # of a window
    a0: Positive | None = None  # the source's amplitude at 1 m
    source_frequency: Positive | None = None  # the centroid of the source's spectrum
    centre_frequency: Positive | None = None  # at which attenuation is stated
    spreading: Literal["auto", "spherical", "cylindrical"] = "auto"
    pattern: Literal["auto", "dipole", "none"] = "auto"  # each antenna's radiation pattern
    paths: str = "auto"  # the rays: auto, straight, or the name of a run
    antenna_angle: Annotated[float, Meta(ge=0, lt=90)] = 35  # degrees; rays closer to an antenna's axis are left out
    surface: Finite | None = None  # rays that reach this elevation are left out
    weakest: Unsigned = 10  # the lowest SNR that is used
    keep_clipped: bool = False
    snr_weights: bool = False
    band_low: Positive | None = None  # the frequency band of the Q analysis
    band_high: Positive | None = None
    loading: Positive | None = None  # the source's frequency in air over that in the ground
    each_source: bool = False  # in the Q analysis, each transmitter position has its own strength
    windows: list[tuple[Annotated[int, Meta(ge=0)], Finite, Finite]] = []  # a trace (from 0), its own start and end


class StartRecord(Record, frozen=True, kw_only=True):
    """A starting model that the user drew. `data` holds `velocity` by cell."""

    data: Reference
    grid: GridRecord
    time_unit: TimeUnit


class EstimateRecord(Record, frozen=True, kw_only=True):
    """One systematic error, with the fields of `engine.survey_errors.estimates.Estimate`."""

    kind: ErrorKind
    owner: int = -1
    probability: Annotated[float, Meta(ge=0, le=1.001)]
    size: Finite
    sd: Unsigned
    delay: Finite
    unknowns: list[Finite] = []
    azimuth: Finite | None = None
    group: int = 0
    certain: bool = True
    measured: bool = False


class ShiftedHoleRecord(Record, frozen=True, kw_only=True):
    """A hole as a straight line, from its top to its deepest station: as stated, and as a run puts it."""

    name: str
    stated: tuple[Point, Point]
    estimated: tuple[Point, Point]


class SurveyErrorsRecord(Record, frozen=True, kw_only=True):
    """What a run found of its survey's errors. An estimate's `owner` counts in `clocks` or in `holes`."""

    estimates: list[EstimateRecord]
    clocks: list[str]
    holes: list[ShiftedHoleRecord]
    # The variances, in s², of each kind of delay that rays share. An update starts from them.
    static_variance: Unsigned = 0.0
    record_variance: Unsigned = 0.0
    setting_variance: Unsigned = 0.0
    ray_variance: Unsigned = 0.0
    shared_variance: Unsigned = 0.0


class RunRecord(Record, frozen=True, kw_only=True):
    """One inversion: its result, and what is needed to make it again.

    `data` holds `velocity`, `coverage` and `air` by cell; `tx`, `rx`, `observed`, `stated` and `modelled` by trace.

    Where they exist it also holds `sd`, `start` and `traced` (the velocity that made rays which were held) by cell,
    and from simulation `realisations`, their `misfits`, the index of the `best`, and `deformed`.

    With `errors` it holds `delays` by trace, which are a part of `modelled`, and the part of them that is `statics`,
    by side and trace. Runs of format 2 also hold an `error_state`, which nothing reads.

    An anisotropic run holds `anisotropy`, which is Vh / Vv, the tilt in degrees and eta, each by cell. Its `velocity`
    is √(Vv Vh). Fitting it adds `ratio_sd`, of the log ratio, and `ratio_realisations`. The adjoint method may add
    `prior` by cell, and `shifts` by trace, which are a part of `modelled`.

    A full-waveform inversion holds `waveforms`, the recorded and the modelled windows of the traces that were `fitted`,
    at the `waveform_times` from their picks; their `correlation` at the start and at the end; the source's `pulse`; and
    the `waveform_misfits` by iteration. For radar it holds `conductivity` by cell, and the two ends of its
    `conductivity_interval`. Its `misfits` are of the picks.

    A run of another property holds that in `imaged`, which its sd and simulations are then of. Its `velocity` is
    the one that made its rays, and what it observed is that property's integral along them.
    """

    gathers: list[str]
    traces: list[int]  # in each gather
    panel: str = ""
    settings: dict[str, Any]
    inputs: str  # a digest of the rays and times inverted
    version: str  # of tuitomo
    seed: int
    created: str
    data: Reference
    grid: GridRecord
    time_unit: TimeUnit
    rays: int
    misfits: Annotated[list[float], Meta(min_length=1)]  # the RMS after each iteration
    noise: float  # the sd of a typical datum's error
    chosen: dict[str, float]  # the settings that were taken from the data
    covariance: CovarianceRecord | None = None  # of the smooth ground, by edges or cokriging
    saved_covariance: bool = False  # `covariance` was the one saved for its panel or gathers
    cancelled: bool = False
    wave: Wave = "p"
    errors: SurveyErrorsRecord | None = None  # None if they were not estimated
    cautions: list[str] = []  # the reasons to doubt the model, as sentences
    tied_to: list[str] = []  # the panels whose waveforms held this one at the holes that they share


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
    """The petrophysical model of the site: its mixing law, rock, pore fluid and injected agent.

    `fluid` and `agent` are each a preset's name or numbers. `archie_a` and `archie_m` are Archie's tortuosity factor
    and cementation exponent. `frequency` is in MHz, and `density` in kg/m³.
    """

    law: Literal["topp", "crim", "hbs"] = "topp"
    rock: Literal["sandstone", "carbonate"] = "sandstone"
    matrix_permittivity: Positive | None = None
    porosity: Annotated[float, Meta(gt=0, le=1)] | None = None
    fluid: str = "water"
    archie_a: Positive = 0.62
    archie_m: Positive = 1.72
    depolarisation: Annotated[float, Meta(ge=0.05, le=0.9)] | None = None
    agent: str = "nanofluid"
    frequency: Positive | None = None
    density: Positive | None = None


class SourceRecord(Record, frozen=True, kw_only=True):
    """The files of one import, each as the first 16 hex digits of its SHA-256. No output replaces one of them."""

    digests: list[str]


# The tables of project.toml, and the type of each one's records.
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
    "sources": SourceRecord,  # by the name of the first file
}


def subject_key(subjects: Iterable[str], imaged: str = "velocity") -> str:
    """The key under which the covariance or starting model of a panel, or of gathers inverted together, is kept.

    It is their names, and any property other than velocity in brackets, sorted and joined by commas. No name holds a
    comma.
    """
    names = set(subjects)
    if imaged != "velocity":
        names.add(f"({imaged})")
    return ",".join(sorted(names))
