"""Describing how gathers were shot, for the estimation of their systematic errors: clocks, stations and holes."""

from collections.abc import Mapping, Sequence

import numpy as np

from tuitomo.engine.survey_errors.acquisition import Acquisition, Clock
from tuitomo.engine.survey_errors.holes import Hole, find_holes
from tuitomo.formats.ramac import antenna_length
from tuitomo.survey.arrays import Floats, Ints
from tuitomo.workflow.data.gather import Gather, borehole

AIR_SHOTS_BY_SOURCE = {"one air shot": 1, "air shots": 2}
# An onset that grows as the square of time clears the noise after about this many periods, over the root of the SNR.
FADING_PERIODS = 0.25


def acquisition_of(gathers: Sequence[Gather], given_sds: Mapping[str, float] | None = None) -> Acquisition:
    """The acquisition of these gathers' traces, one gather after another. Gathers that name one hole share it."""
    stations = []
    clock_numbers = []
    clocks = list[Clock]()
    station_count = 0
    for gather in gathers:
        tx, rx = gather.sides
        stations.append(station_count + np.stack([tx.number, rx.number]))
        station_count += max(len(tx), len(rx))
        clock_numbers.append(len(clocks) + gather.parts)
        clocks += _clocks(gather)

    holes, hole_numbers = _holes(gathers)
    periods = [gather.traces().period * gather.dt if gather.record.dt else 0.0 for gather in gathers]
    return Acquisition(
        ends=np.concatenate([gather.ray_ends for gather in gathers], axis=1),
        station=np.hstack(stations),
        hole=hole_numbers,
        holes=holes,
        clock=np.concatenate(clock_numbers),
        clocks=clocks,
        elapsed=np.concatenate([gather.elapsed for gather in gathers]),
        fading=np.concatenate([_fading(gather, period) for gather, period in zip(gathers, periods, strict=True)]),
        radar=gathers[0].units.radar,
        period=float(np.median(periods)) if all(periods) else None,
        antenna_length=common_antenna_length(gathers),
        given_sds=given_sds or {},
    )


def common_antenna_length(gathers: Sequence[Gather]) -> float | None:
    """The length in metres of the antennas, if the headers of all these gathers name the same known ones."""
    # A simulation in 2D has points for antennas, whichever it names.
    lengths = {
        antenna_length(record.header.get("ANTENNAS", ""))
        if record.format == "ramac" and "SPREADING" not in record.header
        else None
        for record in (gather.record for gather in gathers)
    }
    return lengths.pop() if len(lengths) == 1 else None


def _clocks(gather: Gather) -> list[Clock]:
    """A clock for each part. A table's times, and a seismograph's, count from the shot unless they are in error."""
    timings = gather.timings
    may_start_early = bool(gather.dt and gather.units.radar and not gather.corrections.adopted.delays)
    return [
        Clock(
            gather.name if len(timings) == 1 else f"{gather.name}, part {number}",
            AIR_SHOTS_BY_SOURCE.get(timing.source, 0),
            timing.sd,
            may_start_early and timing.source == "the first sample",
        )
        for number, timing in enumerate(timings, 1)
    ]


def _holes(gathers: Sequence[Gather]) -> tuple[list[Hole], Ints]:
    """The named holes, and then those found among free positions; and the (2, traces) hole of each sensor."""
    ends = np.concatenate([gather.ends for gather in gathers], axis=1)
    names = np.concatenate([np.tile(_hole_names(gather), (len(gather), 1)) for gather in gathers]).T
    numbers = np.full(names.shape, -1)
    holes = list[Hole]()
    for name in filter(None, dict.fromkeys(names.ravel().tolist())):
        path = borehole(gathers[0].project, name).path
        sensors = ends[names == name]
        toe = sensors[np.argmax(np.linalg.norm(sensors - path[0], axis=1))]
        if (toe != path[0]).any():
            numbers[names == name] = len(holes)
            holes.append(Hole(name, path[0], toe, surveyed=bool(np.ptp(path[:, :2], axis=0).any())))

    free = (names == "").all(axis=0)
    if free.any():
        found, own = find_holes(*ends[:, free])
        numbers[:, free] = np.where(own < 0, -1, own + len(holes))
        holes += found
    return holes, numbers


def _hole_names(gather: Gather) -> tuple[str, str]:
    """The holes of the source and of the receiver; empty where that is in no named hole."""
    record = gather.record
    if gather.depths is None:
        return "", ""
    return record.tx_hole if record.mode == "crosshole" else "", record.rx_hole


def _fading(gather: Gather, period: float) -> Floats:
    """The scale of each pick's delay for a weak signal, in seconds, beyond that of the strongest traces.

    A table has no waveforms, and its stated sds stand in.
    """
    scale = FADING_PERIODS * period / np.sqrt(np.maximum(gather.snr, 1)) if period else gather.picks.sd
    known = np.isfinite(scale) & gather.picks.picked
    if not known.any():
        return np.zeros(len(gather))
    return np.nan_to_num(np.maximum(scale - np.quantile(scale[known], 0.1), 0))
