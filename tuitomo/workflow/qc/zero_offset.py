"""The zero-offset profile of a gather: its horizontal rays against elevation, and a surface CMP to compare with."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import numpy as np

from tuitomo.formats.options import ReadOptions
from tuitomo.formats.registry import read_file
from tuitomo.survey.arrays import Ints
from tuitomo.survey.errors import InputError
from tuitomo.survey.recording import Recording
from tuitomo.workflow.common.number_lists import parse_distances
from tuitomo.workflow.common.settings import Settings, about
from tuitomo.workflow.data.gather import Gather

if TYPE_CHECKING:
    from tuitomo.engine.cmp import Sounding

MAX_LEVEL_DEGREES = 10.0


class ZeroOffsetSettings(Settings, frozen=True, kw_only=True):
    """The controls of the zero-offset profile (bh_tomo user's guide, figure 3.11)."""

    max_offset: Annotated[
        float | None, about("between Tx and Rx, vertically; else each Tx's most level ray", "METRES", low=0)
    ] = None
    top: Annotated[float | None, about("the highest elevation shown; else all", "METRES")] = None
    bottom: Annotated[float | None, about("the lowest elevation shown; else all", "METRES")] = None
    earliest: Annotated[float | None, about("the start of the traces shown; else near the picks", "TIME", low=0)] = None
    latest: Annotated[float | None, about("their end; else near the picks", "TIME", low=0)] = None
    gain: Annotated[float, about("of the traces' shades", "FACTOR", low=0.01, high=1000)] = 1
    curves: Annotated[Literal["both", "velocity", "amplitude", "none"], about("drawn beside the traces")] = "both"
    no_logs: Annotated[bool, about("leave out the holes' velocity logs")] = False
    spreading: Annotated[bool, about("multiply the amplitudes by the rays' lengths")] = False
    show_rays: Annotated[bool, about("draw the profile's rays too")] = False
    cmp: Annotated[str | None, about("a surface CMP, whose velocities are drawn beside these", "FILE")] = None
    cmp_offsets: Annotated[str | None, about("its antennas' separation at each trace", "FIRST:STEP:LAST")] = None


@dataclass(frozen=True)
class Cmp:
    """A CMP's analysis, under the name of its file."""

    name: str
    sounding: "Sounding"


def level_rays(gather: Gather, settings: ZeroOffsetSettings) -> Ints:
    """The traces of the profile, from the top down."""
    table = gather.table
    sources = gather.sides[0]
    if settings.max_offset is None:
        slope = np.abs(table.angle)
        rays = np.array([group[np.argmin(slope[group])] for group in sources.groups])
        rays = rays[(slope[rays] < MAX_LEVEL_DEGREES) & sources.vertical]
    else:
        offset = np.abs(table.tx[:, 2] - table.rx[:, 2])
        rays = np.flatnonzero((offset <= settings.max_offset + 1e-6) & gather.leading)
    z = (table.tx[rays, 2] + table.rx[rays, 2]) / 2
    top = np.inf if settings.top is None else settings.top
    bottom = -np.inf if settings.bottom is None else settings.bottom
    shown = (z <= top) & (z >= bottom)
    return np.asarray(rays[shown][np.argsort(-z[shown], kind="stable")])


def cmp_of(settings: ZeroOffsetSettings) -> Cmp | None:
    """Read and analyse the CMP that the settings name, if any."""
    if not settings.cmp:
        if settings.cmp_offsets:
            raise InputError("There is no CMP to have those offsets", "Give --cmp")
        return None
    from tuitomo.engine.cmp import MIN_TRACES, analyse  # scipy is slow to import

    path = Path(settings.cmp).expanduser()
    recording = read_file(path, ReadOptions())[1]
    if not (isinstance(recording, Recording) and recording.dt and recording.time_unit == "ns"):
        raise InputError("it holds no radar traces", "Give the CMP as the instrument wrote it", file=path)
    count = len(recording.samples)
    offsets = np.array(parse_distances(settings.cmp_offsets or "", "an offset"))
    if len(offsets) != count:
        remedy = "Give --cmp-offsets, the antennas' separation at each, as FIRST:STEP:LAST"
        raise InputError(f"it has {count} traces, and {len(offsets)} offsets are given", remedy, file=path)
    if offsets.min() < 0 or len(np.unique(offsets)) < MIN_TRACES:
        raise InputError(f"A CMP needs {MIN_TRACES} different offsets or more, and none below 0")
    sounding = analyse(recording.samples, recording.dt, offsets)
    if sounding is None:
        raise InputError(
            "it shows no direct wave to give time zero", "Check that it is a CMP, and its offsets", file=path
        )
    return Cmp(path.name, sounding)
