"""The acquisition geometry that a user gives for a file, and the traces' positions that follow from it."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated, Literal

import numpy as np

from tuitomo.formats.options import ReadOptions
from tuitomo.formats.registry import read_file
from tuitomo.store.records import Wave
from tuitomo.survey.arrays import Floats, Ints
from tuitomo.survey.errors import InputError
from tuitomo.survey.progress import Progress
from tuitomo.survey.recording import Recording
from tuitomo.survey.table import Table
from tuitomo.survey.units import TimeUnit, recording_time_unit
from tuitomo.workflow.common.number_lists import parse_distances
from tuitomo.workflow.common.settings import Settings, about, seconds_of

USUAL_COMPONENTS = 3  # of a downhole receiver
SEISMIC_SETTINGS = "wave", "hits", "channels", "components", "component"
NAME_FILES = "tx_hole", "rx_hole", "air_before", "air_after", "positions"  # the settings that may name a file


class Geometry(Settings, frozen=True, kw_only=True):
    """What a file may not say for itself: its holes, positions, time zero and units. What is given overrides it."""

    separation: Annotated[
        float | None, about("between two vertical holes, collars at one elevation", "METRES", low=0)
    ] = None
    tx_hole: Annotated[str | None, about("the transmitter's hole: a .xyz file or a hole's name", "FILE")] = None
    rx_hole: Annotated[str | None, about("the receiver's hole: a .xyz file or a hole's name", "FILE")] = None
    tx_depths: Annotated[str | None, about("Tx positions, one a fan: a list, or FIRST:STEP:LAST", "METRES")] = None
    rx_depths: Annotated[str | None, about("Rx positions in a fan: a list, or FIRST:STEP:LAST", "METRES")] = None
    air_before: Annotated[str | None, about("air shots made before the gather", "FILE")] = None
    air_after: Annotated[str | None, about("air shots made after it, for drift", "FILE")] = None
    air_distance: Annotated[str | None, about("between the antennas in air, or FIRST:STEP:LAST", "METRES")] = None
    t0: Annotated[float | str | None, about("time zero, as 2ms or in the file's unit; overrides air shots", "TIME")] = (
        None
    )
    mode: Annotated[
        Literal["crosshole", "zop", "vrp", "downhole"] | None,
        about("zop: Tx at the depth of Rx; vrp or downhole: Tx on the surface"),
    ] = None
    tx_offset: Annotated[float | None, about("from the logged position down to the feed point", "METRES")] = None
    rx_offset: Annotated[float | None, about("from the logged position down to the feed point", "METRES")] = None
    positions: Annotated[str | None, about("free positions: a table with a row a trace", "FILE")] = None
    headers: Annotated[str | None, about("SEG-Y words, as tx_depth=49,rx_depth=37; or format=5", "MAP")] = None
    dt: Annotated[float | str | None, about("the sample interval, as 50us or in the file's unit", "TIME", low=1e-9)] = (
        None
    )
    time_unit: Annotated[TimeUnit | None, about("of a table's times; ns reads a SEG-Y interval as ps")] = None
    depth: Annotated[bool, about("z in a table is positive down")] = False
    elevation: Annotated[bool, about("z is positive up, in a format that usually holds depth")] = False
    columns: Annotated[str | None, about("a bare table's columns, as 'tx_x tx_z rx_x rx_z time'", "NAMES")] = None
    wave: Annotated[Wave, about("seismic: the wave to pick; for s, opposite blows are subtracted")] = "p"
    hits: Annotated[Literal["stack", "separate"], about("seismic: traces of one source and receiver")] = "stack"
    channels: Annotated[str | None, about("those of each file to keep, as 1-12,14; or a DZT's one", "LIST")] = None
    components: Annotated[
        int | None, about("seismic: channels to a receiver; else from the positions", "N", low=1, high=9)
    ] = None
    component: Annotated[
        int | None, about("seismic: the one to pick; else they are rotated to the wave", "N", low=1, high=9)
    ] = None
    name: Annotated[str | None, about("for the gather; the file's if not given", "NAME")] = None
    replace: Annotated[bool, about("it corrects the gather of that name, whose picks and edits are kept")] = False

    @property
    def read_options(self) -> ReadOptions:
        """The settings that a format's reader needs."""
        if self.depth and self.elevation:
            raise InputError("z cannot be both depth and elevation", "Give one of them")
        return ReadOptions(
            self.time_unit,
            self.depth if self.depth or self.elevation else None,
            self.columns,
            self.headers,
            shear=self.wave == "s",
            channels=self.channels,
        )

    @property
    def names_holes(self) -> bool:
        """Whether the user said where the holes are: by name, by file or by their separation."""
        return self.separation is not None or bool(self.tx_hole or self.rx_hole)


def with_interval(recording: Recording, geometry: Geometry) -> Recording:
    """The recording with the sample interval that the user gave, if any."""
    if not geometry.dt:
        return recording
    dt = seconds_of(geometry.dt, recording.time_unit)
    unit = recording.time_unit
    if isinstance(geometry.dt, str) and not geometry.time_unit:  # it may show that a file is radar, or is not
        unit = recording_time_unit(dt, recording.samples.shape[1])
    return replace(recording, dt=dt, time_unit=unit)


def placed(recording: Recording, geometry: Geometry, file: Path, progress: Progress) -> Recording:
    """The recording with a position for every trace: either in space or along holes, but not both."""
    count = len(recording.samples)
    if geometry.positions:
        options = replace(geometry.read_options, time_unit=None, times_optional=True)
        _, table = read_file(Path(geometry.positions), options)
        if not isinstance(table, Table) or len(table) != count:
            raise InputError(
                f"it is not a table of {count} rows",
                f"It needs one for each trace of {file.name}",
                file=geometry.positions,
            )
        return replace(recording, tx=table.tx, rx=table.rx, tx_depth=None, rx_depth=None)
    if recording.tx is not None and not (
        geometry.names_holes
        or geometry.tx_depths
        or geometry.rx_depths
        or (geometry.mode and recording.rx_depth is not None)
    ):
        return replace(recording, tx_depth=None, rx_depth=None)

    tx = recording.tx_depth
    rx = recording.rx_depth
    fans = recording.fans
    tx_given, rx_given = (
        parse_distances(text or "", "a position") for text in (geometry.tx_depths, geometry.rx_depths)
    )
    if fans is None:
        fans = _guess_fans(tx, rx, len(tx_given), len(rx_given) * (geometry.components or 1), count)
    within = np.arange(count) - np.searchsorted(fans, fans)
    # A seismic crew gives each position once, however many hits and components were recorded there.
    repeats = progress if recording.time_unit != "ns" else None
    if len(tx_given) == 1 and geometry.mode in ("vrp", "downhole"):
        tx = np.full(count, tx_given[0])
    elif tx_given:
        tx = _by_trace(tx_given, fans, "Tx", f"each of its {fans.max() + 1} fans", file, repeats)
    if rx_given and _one_receiver_a_file(recording, geometry, len(rx_given), within):
        rx = _by_trace(rx_given, fans, "Rx", f"each of its {fans.max() + 1} files", file, repeats)
    elif rx_given:
        rx = _by_trace(rx_given, within, "Rx", f"each of the {within.max() + 1} traces of a fan", file, repeats)
    if geometry.mode == "zop":
        tx = rx = tx if rx is None else rx
    if tx is None or rx is None:
        raise InputError(*_missing(recording, tx, rx, int(fans.max()) + 1, file), file=file)

    tx_offset = recording.tx_offset if geometry.tx_offset is None else geometry.tx_offset
    rx_offset = recording.rx_offset if geometry.rx_offset is None else geometry.rx_offset
    vrp = recording.vrp if geometry.mode is None else geometry.mode in ("vrp", "downhole")
    return replace(
        recording, tx=None, rx=None, tx_depth=tx, rx_depth=rx, tx_offset=tx_offset, rx_offset=rx_offset, vrp=vrp
    )


def _guess_fans(tx: Floats | None, rx: Floats | None, tx_count: int, rx_count: int, traces: int) -> Ints:
    """Each trace's fan number, for a file that marks no fans. The counts are of the positions that the user gave."""
    if tx is not None and rx is not None:
        return np.cumsum(np.diff(tx, prepend=tx[0]) != 0)  # a fan ends where the transmitter moves
    sizes = rx_count, traces // max(tx_count, 1)
    fan_size = next((size for size in sizes if size and traces % size == 0), traces)
    return np.arange(traces) // fan_size


def _one_receiver_a_file(recording: Recording, geometry: Geometry, given: int, within: Ints) -> bool:
    """Whether each file holds the components of one receiver that moves from file to file, as it does downhole."""
    channels = int(within.max()) + 1
    if recording.fans is None or recording.time_unit == "ns" or given == len(within):
        return False
    return channels == geometry.components or (channels <= USUAL_COMPONENTS and given > channels)


def _by_trace(given: list[float], index: Ints, side: str, each: str, file: Path, repeats: Progress | None) -> Floats:
    """A position for each trace, from one given for each trace, or one for each value of `index`.

    Where there is a `repeats` to tell of it, each position may also serve an equal run of those values.
    """
    count = int(index.max()) + 1
    if len(given) == len(index):
        return np.array(given)
    if len(given) == count:
        return np.array(given)[index]
    if not repeats or count % len(given):
        remedy = f"Give one for {each}, or for each of all {len(index)} traces"
        raise InputError(f"{len(given)} {side} positions were given", remedy, file=file)
    run = count // len(given)
    given_for = each.removeprefix("each of ")
    repeats.warn(f"{file}: {len(given)} {side} positions were given for {given_for}, so each serves {run} in a row.")
    return np.array(given)[index // run]


def _missing(recording: Recording, tx: Floats | None, rx: Floats | None, fans: int, file: Path) -> tuple[str, str]:
    """The cause and the remedy to show when Tx or Rx positions are missing."""
    if recording.tx is not None:
        return (
            "its headers hold points in space, not positions along holes",
            "Leave out the holes; or give --tx-depths and --rx-depths, or --headers",
        )
    if rx is not None:
        return (
            "it has no Tx positions",
            f"Give --tx-depths, with one for each of its {fans} fans" if fans > 1 else "Give --tx-depths",
        )
    tlf = (
        f"Copy {file.stem}.tlf into the same folder, or give"
        if file.suffix.lower() in (".rad", ".rd3", ".rd7")
        else "Give"
    )
    flags = "--tx-depths and --rx-depths" if tx is None else "--rx-depths"
    return "it has no antenna positions", f"{tlf} {flags}, or --positions"
