"""How a gather's amplitudes are measured and reduced. These are kept with the gather; the results are not."""

from typing import Annotated, Any, Literal

from msgspec.structs import asdict, replace

from tuitomo.store.project import Project
from tuitomo.store.records import AmplitudeRecord
from tuitomo.survey.errors import InputError
from tuitomo.survey.units import SECONDS, frequency_unit, significant
from tuitomo.workflow.common.settings import Settings, about
from tuitomo.workflow.data.gather import Gather
from tuitomo.workflow.results.runs import Run

TIME_SETTINGS = ("lead", "length")
FREQUENCY_SETTINGS = ("source_frequency", "centre_frequency", "band_low", "band_high")
# The settings that belong to one reduction alone.
REDUCTION_SETTINGS = {"ratio": ("a0",), "centroid": ("source_frequency", "centre_frequency")}


class AmplitudeSettings(Settings, frozen=True, kw_only=True):
    """The windows, corrections and limits for a gather's amplitudes, in the user's units. See docs/amplitudes.md."""

    reduction: Annotated[
        Literal["ratio", "centroid"], about("centroid sees only attenuation that grows with frequency")
    ] = "ratio"
    transform: Annotated[Literal["fft", "s"], about("for spectra: a Hann-windowed FFT, or the S-transform")] = "fft"
    lead: Annotated[
        float | None, about("a window starts so long before its pick; else half a period", "TIME", low=0)
    ] = None
    length: Annotated[float | None, about("of a window; else three periods", "TIME", low=1e-9)] = None
    a0: Annotated[float | None, about("the source's amplitude at 1 m; fitted if not given", "COUNTS", low=1e-12)] = None
    source_frequency: Annotated[float | None, about("its centroid; fitted if not given", "FREQUENCY", low=1e-6)] = None
    centre_frequency: Annotated[
        float | None, about("at which attenuation is stated; else the median centroid", "FREQUENCY", low=1e-6)
    ] = None
    spreading: Annotated[
        Literal["auto", "spherical", "cylindrical"], about("auto is spherical, but for a simulation, which is 2D")
    ] = "auto"
    pattern: Annotated[Literal["auto", "dipole", "none"], about("of each antenna; auto is a dipole for radar")] = "auto"
    paths: Annotated[str, about("the rays; auto is those of the latest velocity run", "auto|straight|RUN")] = "auto"
    antenna_angle: Annotated[float, about("leave out rays closer to an antenna's axis", "DEGREES", low=0, high=89)] = 35
    surface: Annotated[
        float | None, about("leave out rays that reach it; else the ground at the holes", "ELEVATION")
    ] = None
    weakest: Annotated[float, about("leave out traces of lower SNR", "RATIO", low=0)] = 10
    keep_clipped: Annotated[bool, about("use clipped traces as well")] = False
    snr_weights: Annotated[bool, about("weigh each trace by its SNR")] = False
    band_low: Annotated[float | None, about("of the Q analysis; else from the spectra", "FREQUENCY", low=1e-6)] = None
    band_high: Annotated[float | None, about("of the Q analysis; else from the spectra", "FREQUENCY", low=1e-6)] = None
    loading: Annotated[
        float | None,
        about("Q analysis: the source's frequency in air over that in ground; else fitted", "RATIO", low=0.2, high=5),
    ] = None
    each_source: Annotated[bool, about("Q analysis: give each transmitter position its own strength")] = False

    @classmethod
    def of(cls, gather: Gather) -> "AmplitudeSettings":
        """The gather's present settings, to be edited."""
        stored = asdict(record_of(gather))
        del stored["windows"]
        return cls(**_scaled(stored, gather, -1))

    def irrelevant(self) -> set[str]:
        """The names of the settings that belong to the other reduction."""
        return {
            name for reduction, names in REDUCTION_SETTINGS.items() if reduction != self.reduction for name in names
        }


def _scaled(values: dict[str, Any], gather: Gather, power: int) -> dict[str, Any]:
    """The values with times and frequencies converted: to SI for a `power` of 1, and to the user's units for -1."""
    unit = gather.record.time_unit
    sizes = dict.fromkeys(TIME_SETTINGS, SECONDS[unit]) | dict.fromkeys(FREQUENCY_SETTINGS, frequency_unit(unit)[1])
    return values | {name: significant(values[name] * size**power, 12) for name, size in sizes.items() if values[name]}


def record_of(gather: Gather) -> AmplitudeRecord:
    """The gather's stored amplitude settings, in SI; the defaults if it has none."""
    return gather.project.amplitudes.get(gather.name, AmplitudeRecord())


def _store(project: Project, name: str, record: AmplitudeRecord, label: str) -> None:
    project.commit(f"{label} of {name}", amplitudes={name: None if record == AmplitudeRecord() else record})


def set_amplitudes(project: Project, name: str, settings: AmplitudeSettings) -> None:
    """Check and store a gather's amplitude settings. Windows that were set for single traces stay."""
    gather = Gather.of(project, name)
    record = replace(record_of(gather), **_scaled(asdict(settings), gather, 1))
    trace_length = gather.samples.shape[1] * gather.dt
    if record.length and not 4 * gather.dt <= record.length <= trace_length:
        raise InputError(f"A window must be from four samples to {gather.units.format_time(trace_length)} long")
    if record.band_low and record.band_high and record.band_low >= record.band_high:
        raise InputError("--band-low must be less than --band-high")
    if record.paths not in ("auto", "straight"):
        Run.of(project, record.paths)  # refuses an unknown run
    _store(project, name, record, "Set the amplitudes")


def set_window(project: Project, name: str, trace: int, window: tuple[float, float] | None) -> None:
    """Set one trace's own start and end, in seconds from its first sample. None restores the gather's window."""
    record = record_of(Gather.of(project, name))
    windows = [entry for entry in record.windows if entry[0] != trace]
    if window:
        windows = [*windows, (trace, *window)]
    _store(project, name, replace(record, windows=sorted(windows)), "Move a window")


def spreads_in_2d(gather: Gather) -> bool:
    """Whether the gather's waves spread cylindrically, as in a 2D simulation: by its setting, or else by its header."""
    chosen = record_of(gather).spreading
    return (gather.record.header.get("SPREADING", "").strip() if chosen == "auto" else chosen) == "cylindrical"
