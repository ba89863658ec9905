"""Checks of whether the picker was lost: picks that no ground can have made, and regions that it left unpicked."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from tuitomo.engine.picking.neighbours import connected, station_points
from tuitomo.engine.picking.traces import Traces
from tuitomo.engine.qc.interference import starts_in_wave
from tuitomo.engine.qc.qc_input import MIN_STRONG_SNR, QcInput
from tuitomo.survey.arrays import Ints, Mask
from tuitomo.survey.findings import Finding
from tuitomo.survey.picks import Status
from tuitomo.survey.units import possible_velocity

# Picks are at one time if their middle four fifths lie within this many periods.
MAX_FLAT_PERIODS = 0.25
# A region spans this many stations on each side that has so many. Fewer are a fault of those stations.
MIN_REGION_STATIONS = 3
# It also holds this share of the traces, and this many, so that a tomogram misses them.
MIN_REGION_SHARE = 0.02
MIN_REGION_TRACES = 12

REMEDY = "pick three of them by hand and pick again, or give the picker a window with --slowest and --fastest"


def check_lost(inputs: QcInput, judged: Mask | bool = True) -> Iterator[Finding]:
    """Yield any `lost-picks` finding of a gather that was picked automatically. A failure rules out a tomogram.

    Only the `judged` traces are expected to have picks.
    """
    traces = inputs.traces
    if traces is None or traces.picks.count(Status.MANUAL) > traces.picks.count(Status.AUTO):
        return
    if cause := _no_ground(inputs, traces):
        picked = tuple(np.flatnonzero(inputs.picked).tolist())
        yield Finding("lost-picks", f"The first arrivals were not found. {cause}", picked, severity="fail")
        return
    if (region := _unpicked_region(inputs, traces, judged)) is not None:
        where = ", ".join(
            " to ".join(side.name(number) for number in np.sort(side.number[region])[[0, -1]]) for side in inputs.sides
        )
        clear = np.median(traces.select(region).snr) >= MIN_STRONG_SNR
        cause = f"They hold clear waves, but the picker cannot tell which is first; {REMEDY}"
        cause = (
            cause if clear else "They show no wave above the noise; stack more shots there, or use a lower frequency"
        )
        message = f"{len(region)} traces together have no pick, so their ground is not imaged ({where}). {cause}."
        yield Finding("lost-picks", message, tuple(region.tolist()))


def _no_ground(inputs: QcInput, traces: Traces) -> str:
    """Why the picks cannot be the onsets of waves through the ground, and the remedy; or "" if they can be."""
    if starts_in_wave(replace(traces.sample(), whole=traces.signal)).mean() > 1 / 2:
        return "Most waves begin where a mute ends, which has cut their onsets off; import the records without it."
    picked = np.flatnonzero(inputs.picked)
    if len(picked) < MIN_REGION_TRACES:
        return ""

    period = traces.period * traces.dt
    rays = inputs.table.select(picked)
    (early, late), (short, long) = np.quantile([rays.time, rays.distance], [0.1, 0.9], axis=1).T
    if not inputs.placed or late - early > MAX_FLAT_PERIODS * period:
        return ""
    # In the ground, times grow with distance. Where distances are alike, only a pick at the trigger tells.
    unmoved = late * (long / short - 1) > 4 * (late - early) + period
    too_soon = late < period and not possible_velocity(long / max(late, 1e-30), rays.time_unit)
    if not (unmoved or too_soon):
        return ""
    when = inputs.units.format_time(float(np.median(rays.time)))
    return (
        f"The picks lie near {when} at every distance, as ringing from the trigger does; pick three traces by hand "
        "and pick again, or keep the picker off it with --earliest."
    )


def _unpicked_region(inputs: QcInput, traces: Traces, judged: Mask | bool) -> Ints | None:
    """The largest region of traces whose lack of a pick is not that of waves which fade with distance."""
    missing = np.flatnonzero((traces.picks.status == Status.NONE) & traces.live & judged)
    least = max(MIN_REGION_TRACES, MIN_REGION_SHARE * len(traces))
    if len(missing) < least:
        return None
    distance = inputs.table.distance
    reach = np.median(distance[inputs.picked]) if inputs.picked.any() else 0
    missing = missing[(distance[missing] < reach) | (traces.select(missing).snr >= MIN_STRONG_SNR)]
    if len(missing) < least:
        return None
    label = connected(
        station_points(traces.tx, traces.rx), np.where(np.isin(np.arange(len(traces)), missing), 0, np.nan), 1
    )
    sizes = np.bincount(label)
    for one in np.argsort(-sizes)[: np.count_nonzero(sizes >= least)]:
        region = np.flatnonzero(label == one)
        if all(len(set(side.number[region])) >= min(MIN_REGION_STATIONS, len(side)) for side in inputs.sides):
            return region
    return None
