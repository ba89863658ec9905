"""All the checks of one gather."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from tuitomo.engine.qc.air import check_air_wave
from tuitomo.engine.qc.coverage import check_stations
from tuitomo.engine.qc.fan_shifts import check_fan_shifts
from tuitomo.engine.qc.qc_input import QcInput
from tuitomo.engine.qc.velocities import check_velocities
from tuitomo.engine.qc.waveforms import check_waveforms
from tuitomo.survey.arrays import Mask
from tuitomo.survey.findings import Finding

ANGLE_BIN = 5.0  # degrees


def inspect_gather(inputs: QcInput, logged: bool = True) -> Iterator[Finding]:
    """Without `logged` positions, only the waveforms can be judged."""
    if not logged:
        yield from check_waveforms(inputs, np.zeros(len(inputs.table), bool))
        return
    in_air = yield from check_air_wave(inputs)
    deep = _without(
        inputs,
        np.isin(inputs.sides[0].number, inputs.sides[0].number[in_air & inputs.picked & (inputs.table.angle <= 0)]),
    )
    steps = list(check_fan_shifts(deep)) if deep.picked.any() else []
    suspect = np.isin(np.arange(len(in_air)), [trace for step in steps for trace in step.traces])
    misplaced = sum(len(step.stations) for step in steps if step.code == "depth-error")
    yield from steps
    # A fan that is logged at the wrong depth leaves a gap where it really was.
    yield from (gap for gap in check_stations(inputs) if gap.traces or len(gap.stations) > misplaced)
    yield from check_waveforms(inputs, in_air | suspect)
    yield from check_velocities(_without(inputs, in_air), suspect)


def _without(inputs: QcInput, traces: Mask) -> QcInput:
    return replace(inputs, table=replace(inputs.table, time=np.where(traces, np.nan, inputs.table.time)))


@dataclass(frozen=True)
class Aperture:
    """The range of angles, and of offsets along the holes, over which most traces have a pick."""

    angles: tuple[float, float]
    offsets: tuple[float, float]


def usable_aperture(inputs: QcInput) -> Aperture | None:
    table = inputs.table
    bins = np.unique(np.round(table.angle / ANGLE_BIN), return_inverse=True)[1]
    covered = inputs.picked & (np.bincount(bins, inputs.picked) >= 0.5 * np.bincount(bins))[bins]
    if not covered.any():
        return None
    angle = table.angle[covered]
    offset = (table.rx - table.tx)[covered, 2]
    return Aperture((float(angle.min()), float(angle.max())), (float(offset.min()), float(offset.max())))
