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

MIN_PAIRS = 10  # the fewest pairs of traces from which a change is imaged

# How the delays are measured: by cross-correlation, from the picks, or by the first if there are waveforms.
Measure = Literal["auto", "xcorr", "picks"]


@dataclass(frozen=True)
class Survey:
    """One date of a time-lapse: a panel or a gather. Its arrays have a value for each trace."""

    name: str
    inputs: InversionInput

    @property
    def has_waveforms(self) -> bool:
        """Whether all its gathers have waveforms, and none is a table of times."""
        return all(gather.record.dt for gather in self.inputs.gathers)

    @property
    def date(self) -> str:
        """The ISO date of the acquisition; empty if it is unknown."""
        return date_of(self.inputs.project, self.name)

    @cached_property
    def amplitudes(self) -> list[Amplitudes]:
        """The first arrivals of each gather, measured as on straight rays."""
        return [Amplitudes(gather, Progress(), "straight") for gather in self.inputs.gathers]

    @property
    def peak_to_peak(self) -> Floats:
        """Each first arrival's peak-to-peak amplitude; NaN where the trace is clipped or weak."""
        parts = [
            np.where(one.left_out["clipped"] | one.left_out["weak"], np.nan, one.amplitude) for one in self.amplitudes
        ]
        return np.concatenate(parts)

    @property
    def period(self) -> float:
        """The dominant period in seconds, as the median over its gathers."""
        return float(np.median([one.period * one.gather.dt for one in self.amplitudes]))

    def arrivals(self, traces: Ints) -> Arrivals:
        """These traces, padded to one length, with the picks and sample intervals that correlating them needs."""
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
    """The traces that a baseline and a repeat share, with a value in each array for each pair."""

    first: Ints  # the trace's index in the baseline
    second: Ints  # and in the repeat
    delay: Floats  # seconds by which the repeat is later; NaN if the traces do not correlate
    loss: Floats  # nepers by which the repeat is weaker; NaN if that cannot be measured


def usual_tolerance(rays: Table) -> float:
    """The default distance in metres within which sensors are paired: a fifth of the step between stations."""
    steps = []
    for points in (distinct_points(rays.tx)[0], distinct_points(rays.rx)[0]):
        sample = points[:2000]  # bounds the matrix of distances
        if len(sample) > 1:
            distances = np.linalg.norm(sample[:, None] - sample, axis=2)
            steps.append(np.median(np.sort(distances, axis=1)[:, 1]))
    return float(min(steps, default=0.05 * float(np.median(rays.distance)))) / 5


def pair_up(baseline: Survey, repeat: Survey, tolerance: float | None, measure: Measure, progress: Progress) -> Paired:
    """Pair the traces whose two ends agree within `tolerance` metres, and measure each pair's delay and loss.

    A repeat's time is first scaled for what is left of the difference in the rays' lengths.
    """
    one = baseline.inputs
    other = repeat.inputs
    if one.units.radar != other.units.radar:
        raise InputError(
            f"Of {baseline.name} and {repeat.name}, one is radar and one seismic", "Name surveys of one kind"
        )
    waveforms = baseline.has_waveforms and repeat.has_waveforms
    if measure == "xcorr" and not waveforms:
        raise InputError("A table of times has no traces to correlate", "Give --differences picks")

    usual = usual_tolerance(one.rays)
    if tolerance and tolerance > 5 * usual:
        progress.warn(
            f"The tolerance is more than the {5 * usual:.2g} m between stations, so other rays may be paired."
        )
    tolerance = tolerance or usual
    rows = match(one.rays, other.rays, tolerance)
    first, second = (np.flatnonzero(inputs.layout.used)[own] for inputs, own in zip((one, other), rows, strict=True))
    if len(first) < MIN_PAIRS:
        cause = (
            f"{repeat.name} has {len(first) or 'no'} pairs in common with {baseline.name}, to within {tolerance:.2g} m"
        )
        raise InputError(cause, "Check their holes and depths; or give a larger --tolerance, or --scheme subtract")

    before = one.layout.traces.select(first)
    after = other.layout.traces.select(second)
    time = after.time
    loss = np.full(len(first), np.nan)
    if waveforms:
        loss = np.log(baseline.peak_to_peak[first] / repeat.peak_to_peak[second])
    if waveforms and measure != "picks":
        lag, gain = correlate(baseline.arrivals(first), repeat.arrivals(second), baseline.period)
        time = time + lag
        loss = np.where(np.isfinite(loss), -np.log(gain), np.nan)
        uncorrelated = np.count_nonzero(np.isnan(lag))
        if uncorrelated > len(lag) - MIN_PAIRS:
            raise InputError(
                f"The traces of {repeat.name} are unlike those of {baseline.name}", "Give --differences picks"
            )
        if uncorrelated > len(lag) / 10:
            progress.warn(
                f"{uncorrelated} of {len(lag)} traces of {repeat.name} are unlike the baseline's, and are left out."
            )
    return Paired(first, second, time * before.distance / after.distance - before.time, loss)
