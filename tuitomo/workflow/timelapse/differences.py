"""A repeat survey against its baseline: the pairs that they share, and the changes of time and of amplitude."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from tuitomo.engine.timelapse.pairs import Arrivals, correlate, match
from tuitomo.survey.arrays import Floats, Ints, distinct_points
from tuitomo.survey.errors import InputError
from tuitomo.survey.progress import Progress
from tuitomo.survey.table import Table
from tuitomo.workflow.attenuation.amplitudes import Amplitudes
from tuitomo.workflow.inversion.inputs import InversionInput
from tuitomo.workflow.results.series import date_of

FEWEST_PAIRS = 10

Measure = Literal["auto", "xcorr", "picks"]


@dataclass(frozen=True)
class Survey:
    """A panel or a gather. Arrays have a value for each of its traces."""

    name: str
    inputs: InversionInput

    @property
    def has_waveforms(self) -> bool:
        return all(gather.record.dt for gather in self.inputs.gathers)

    @property
    def date(self) -> str:
        return date_of(self.inputs.project, self.name)

    @cached_property
    def amplitudes(self) -> list[Amplitudes]:
        return [Amplitudes(gather, Progress(), "straight") for gather in self.inputs.gathers]

    @property
    def peak_to_peak(self) -> Floats:
        """NaN where a trace is clipped or weak."""
        parts = [
            np.where(one.left_out["clipped"] | one.left_out["weak"], np.nan, one.amplitude) for one in self.amplitudes
        ]
        return np.concatenate(parts)

    @property
    def period(self) -> float:
        return float(np.median([one.period * one.gather.dt for one in self.amplitudes]))

    def arrivals(self, traces: Ints) -> Arrivals:
        longest = max(one.values.shape[1] for one in self.amplitudes)
        gathers = self.inputs.gathers
        values = np.vstack(
            [np.pad(one.values, [(0, 0), (0, longest - one.values.shape[1])]) for one in self.amplitudes]
        )
        picks = np.concatenate([gather.picks.time / gather.dt for gather in gathers])
        steps = np.concatenate([gather.dt * gather.clock.factor for gather in gathers])
        return Arrivals(values[traces], picks[traces], steps[traces])


@dataclass(frozen=True)
class Paired:
    """Traces of the baseline and of the repeat; and for each pair its delay, and the nepers lost, or NaN."""

    first: Ints
    second: Ints
    delay: Floats
    loss: Floats


def usual_tolerance(rays: Table) -> float:
    """A fifth of the usual step between stations."""
    steps = []
    for points in (distinct_points(rays.tx)[0], distinct_points(rays.rx)[0]):
        if len(some := points[:2000]) > 1:
            steps.append(np.median(np.sort(np.linalg.norm(some[:, None] - some, axis=2), axis=1)[:, 1]))
    return float(min(steps, default=0.05 * float(np.median(rays.distance)))) / 5


def pair_up(baseline: Survey, repeat: Survey, tolerance: float | None, measure: Measure, progress: Progress) -> Paired:
    one = baseline.inputs
    other = repeat.inputs
    if one.units.radar != other.units.radar:
        raise InputError(
            f"Of {baseline.name} and {repeat.name}, one is radar and one seismic", "Name surveys of one kind"
        )
    waves = baseline.has_waveforms and repeat.has_waveforms
    if measure == "xcorr" and not waves:
        raise InputError("A table of times has no traces to correlate", "Give --differences picks")
    if tolerance and tolerance > 5 * (usual := usual_tolerance(one.rays)):
        progress.warn(
            f"The tolerance is more than the {5 * usual:.2g} m between stations, so other rays may be paired."
        )
    tolerance = tolerance or usual_tolerance(one.rays)
    rows = match(one.rays, other.rays, tolerance)
    first, second = (np.flatnonzero(inputs.layout.used)[own] for inputs, own in zip((one, other), rows, strict=True))
    if len(first) < FEWEST_PAIRS:
        cause = (
            f"{repeat.name} has {len(first) or 'no'} pairs in common with {baseline.name}, to within {tolerance:.2g} m"
        )
        raise InputError(cause, "Check their holes and depths; or give a larger --tolerance, or --scheme subtract")

    before = one.layout.traces.select(first)
    after = other.layout.traces.select(second)
    time = after.time
    loss = np.full(len(first), np.nan)
    if waves:
        loss = np.log(baseline.peak_to_peak[first] / repeat.peak_to_peak[second])
    if waves and measure != "picks":
        lag, gain = correlate(baseline.arrivals(first), repeat.arrivals(second), baseline.period)
        time = time + lag
        loss = np.where(np.isfinite(loss), -np.log(gain), np.nan)
        if (unlike := np.count_nonzero(np.isnan(lag))) > len(lag) - FEWEST_PAIRS:
            raise InputError(
                f"The traces of {repeat.name} are unlike those of {baseline.name}", "Give --differences picks"
            )
        if unlike > len(lag) / 10:
            progress.warn(
                f"{unlike} of {len(lag)} traces of {repeat.name} are unlike the baseline's, and are left out."
            )
    return Paired(first, second, time * before.distance / after.distance - before.time, loss)
