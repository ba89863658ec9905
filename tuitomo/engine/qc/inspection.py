"""All the checks of one gather."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from tuitomo.engine.qc.air import check_air_wave
from tuitomo.engine.qc.coverage import check_stations
from tuitomo.engine.qc.evidence import Evidence
from tuitomo.engine.qc.steps import check_steps
from tuitomo.engine.qc.velocities import check_velocities
from tuitomo.engine.qc.waveforms import check_waveforms
from tuitomo.survey.arrays import Mask
from tuitomo.survey.findings import Finding

ANGLE_BIN = 5.0  # degrees


def inspect_gather(evidence: Evidence, logged: bool = True) -> Iterator[Finding]:
    """Without `logged` positions, only the waveforms can be judged."""
    if not logged:
        yield from check_waveforms(evidence, np.zeros(len(evidence.table), bool))
        return
    in_air = yield from check_air_wave(evidence)
    deep = _without(
        evidence,
        np.isin(
            evidence.sides[0].number, evidence.sides[0].number[in_air & evidence.picked & (evidence.table.angle <= 0)]
        ),
    )
    steps = list(check_steps(deep)) if deep.picked.any() else []
    suspect = np.isin(np.arange(len(in_air)), [trace for step in steps for trace in step.traces])
    misplaced = sum(len(step.stations) for step in steps if step.code == "depth-error")
    yield from steps
    # A fan that is logged at the wrong depth leaves a gap where it really was.
    yield from (gap for gap in check_stations(evidence) if gap.traces or len(gap.stations) > misplaced)
    yield from check_waveforms(evidence, in_air | suspect)
    yield from check_velocities(_without(evidence, in_air), suspect)


def _without(evidence: Evidence, traces: Mask) -> Evidence:
    return replace(evidence, table=replace(evidence.table, time=np.where(traces, np.nan, evidence.table.time)))


@dataclass(frozen=True)
class Aperture:
    """The range of angles, and of offsets along the holes, over which most traces have a pick."""

    angles: tuple[float, float]
    offsets: tuple[float, float]


def usable_aperture(evidence: Evidence) -> Aperture | None:
    table = evidence.table
    bins = np.unique(np.round(table.angle / ANGLE_BIN), return_inverse=True)[1]
    lit = evidence.picked & (np.bincount(bins, evidence.picked) >= 0.5 * np.bincount(bins))[bins]
    if not lit.any():
        return None
    angle = table.angle[lit]
    offset = (table.rx - table.tx)[lit, 2]
    return Aperture((float(angle.min()), float(angle.max())), (float(offset.min()), float(offset.max())))
