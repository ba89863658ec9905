"""The order in which the QC checks of one gather run, and the gather's usable aperture."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from tuitomo.engine.qc.air import check_air_wave
from tuitomo.engine.qc.coverage import check_stations
from tuitomo.engine.qc.fan_shifts import check_fan_shifts
from tuitomo.engine.qc.interference import check_interference
from tuitomo.engine.qc.lost import check_lost
from tuitomo.engine.qc.positions import check_depths
from tuitomo.engine.qc.qc_input import QcInput
from tuitomo.engine.qc.velocities import check_velocities
from tuitomo.engine.qc.waveforms import check_waveforms
from tuitomo.engine.survey_errors.holes import find_panels
from tuitomo.survey.arrays import Mask
from tuitomo.survey.findings import Finding

# The aperture is judged in bins of ray angle. Narrower ones would hold too few traces. Chosen by trial.
APERTURE_BIN_DEGREES = 5.0
# A bin is usable if at least half of its traces are picked, so that stray picks do not widen the aperture.
MIN_APERTURE_PICKED_FRACTION = 0.5


def inspect_gather(inputs: QcInput, logged: bool = True) -> Iterator[Finding]:
    """Yield the findings of one gather. Without `logged` positions, only the waveforms can be judged.

    Air waves and shifted fans are found first, so that later checks do not report their traces again.
    """
    for finding in check_lost(replace(inputs, placed=inputs.placed and logged)):
        yield finding
        if finding.severity == "fail":  # all the other checks rest on the picks
            return
    yield from check_interference(inputs, logged)
    if not logged:
        yield from check_waveforms(inputs, np.zeros(len(inputs.table), bool))
        return
    in_air = yield from check_air_wave(inputs)

    findings = []
    panels = panels_of(inputs)
    for name, panel in panels.items():
        found = _inspect_panel(panel, in_air[panel.in_gather(np.arange(len(panel.table)))])
        findings += [in_panel(finding, name) for finding in found]
    yield from findings

    shifted = [trace for one in findings if one.code in ("time-shift", "depth-error") for trace in one.traces]
    yield from check_waveforms(inputs, in_air | np.isin(np.arange(len(in_air)), shifted))


def panels_of(inputs: QcInput) -> dict[str, QcInput]:
    """Return each panel of a gather that joins more than two holes, by name; or else the whole, with no name."""
    panels = {} if inputs.sides[0].logged else find_panels(inputs.table.tx, inputs.table.rx)
    return {name: inputs.panel(rows) for name, rows in panels.items()} if len(panels) > 1 else {"": inputs}


def in_panel(finding: Finding, name: str) -> Finding:
    """Return the finding with the name of its panel, if that has one, before its message."""
    return replace(finding, message=f"Panel {name}: {finding.message}") if name else finding


def _inspect_panel(inputs: QcInput, in_air: Mask) -> Iterator[Finding]:
    """Yield the findings on one panel's times and stations. With impossible depths, nothing else can be judged."""
    if inputs.placed and len(find_panels(inputs.table.tx, inputs.table.rx)) == 1:
        for finding in check_depths(_without_times(inputs, in_air)):
            yield finding
            return

    # A fan is left out of the search for shifts if the air wave touches even its horizontal or downward rays.
    tx_station = inputs.sides[0].number
    shallow_stations = tx_station[in_air & inputs.picked & (inputs.table.angle <= 0)]
    deep = _without_times(inputs, np.isin(tx_station, shallow_stations))
    shifts = list(check_fan_shifts(deep)) if deep.picked.any() else []
    shifted = np.isin(inputs.in_gather(np.arange(len(in_air))), [trace for shift in shifts for trace in shift.traces])
    yield from shifts

    # A fan that is logged at the wrong depth leaves a gap where it really was.
    misplaced_count = sum(len(shift.stations) for shift in shifts if shift.code == "depth-error")
    yield from (gap for gap in check_stations(inputs) if gap.traces or len(gap.stations) > misplaced_count)
    yield from check_velocities(_without_times(inputs, in_air), shifted)


def _without_times(inputs: QcInput, traces: Mask) -> QcInput:
    """Return the input as if these traces had no pick."""
    return replace(inputs, table=replace(inputs.table, time=np.where(traces, np.nan, inputs.table.time)))


@dataclass(frozen=True)
class Aperture:
    """The range of angles, and of offsets along the holes, over which most traces have a pick."""

    angles: tuple[float, float]  # degrees from the horizontal, positive where the receiver is higher
    offsets: tuple[float, float]  # metres of the receiver above the transmitter


def usable_aperture(inputs: QcInput) -> Aperture | None:
    """Return the extremes of the picks in the angle bins that are mostly picked, or None if no bin is."""
    table = inputs.table
    bins = np.unique(np.round(table.angle / APERTURE_BIN_DEGREES), return_inverse=True)[1]
    usable_bins = np.bincount(bins, inputs.picked) >= MIN_APERTURE_PICKED_FRACTION * np.bincount(bins)
    covered = inputs.picked & usable_bins[bins]
    if not covered.any():
        return None
    angle = table.angle[covered]
    offset = (table.rx - table.tx)[covered, 2]
    return Aperture((float(angle.min()), float(angle.max())), (float(offset.min()), float(offset.max())))
