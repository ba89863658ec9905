"""A gather's first arrivals, measured, and reduced to the attenuation along each ray (bh_tomo user's guide, 2.1)."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from tuitomo.engine.attenuation.source import SourceFit
from tuitomo.engine.attenuation.windows import Windows
from tuitomo.engine.qc.waveforms import find_clipped
from tuitomo.engine.signal.filters import dewow
from tuitomo.formats import table_csv
from tuitomo.survey.arrays import Floats, Mask
from tuitomo.survey.errors import InputError
from tuitomo.survey.progress import Progress
from tuitomo.survey.units import frequency_unit
from tuitomo.workflow.attenuation.rays import Paths, paths_of
from tuitomo.workflow.attenuation.settings import record_of
from tuitomo.workflow.common.destinations import check_export
from tuitomo.workflow.common.memory import check_waveform_memory
from tuitomo.workflow.data.gather import Gather

# periods
LEAD = 0.5
LENGTH = 3.0
FEWEST = 4


@dataclass(frozen=True)
class Reduced:
    """`plotted` is each corrected log amplitude, or each centroid in Hz. It falls from `source` by `slope` a metre.

    `tau` is in nepers, and NaN for a trace that is left out.
    """

    plotted: Floats
    source: float
    slope: float
    tau: Floats


class Amplitudes:
    """As the gather was when this was made. Each array has a value a trace, and NaN where nothing was measured."""

    values: Floats
    period: float  # in samples
    clipped: Mask
    snr: Floats

    def __init__(
        self, gather: Gather, progress: Progress, paths: str | None = None, like: "Amplitudes | None" = None
    ) -> None:
        """`paths` overrides the gather's own choice of rays. `like` lends what an edit has not changed."""
        self.gather = gather
        self.record = record_of(gather)
        self._picks = gather.picks
        same = like is not None and like.gather.record == gather.record and like.gather.name == gather.name
        if like and same:
            self.values = like.values
            self.period = like.period
            self.clipped = like.clipped
            self.snr = like.snr
        else:
            check_waveform_memory(gather.samples, "Measuring")
            traces = gather.traces()
            self.values = dewow(traces.values, 3 * traces.period)
            self.period = traces.period
            self.clipped = find_clipped(traces)
            self.snr = gather.snr
        self.paths: Paths = paths_of(
            gather, paths or self.record.paths, progress, like.paths if like and same else None
        )

        period = self.period * gather.dt
        self.start = self._picks.time - (LEAD * period if self.record.lead is None else self.record.lead)
        self.end = self.start + (self.record.length or LENGTH * period)
        for trace, start, end in self.record.windows:
            if trace < len(gather) and end > start:
                self.start[trace] = start
                self.end[trace] = end
        self.measured = self._picks.picked & (self.start >= 0) & (self.end <= (self.values.shape[1] - 1) * gather.dt)

    def windows(self, traces: Mask | list[int]) -> Windows:
        return Windows(
            self.values[traces], self.start[traces] / self.gather.dt, self.end[traces] / self.gather.dt, self.period
        )

    def _spread(self, values: Floats) -> Floats:
        whole = np.full(len(self.measured), np.nan)
        whole[self.measured] = values
        return whole

    @cached_property
    def amplitude(self) -> Floats:
        return self._spread(self.windows(self.measured).peak_to_peak())

    @cached_property
    def centroids(self) -> tuple[Floats, Floats]:
        """In Hz, and the variance in Hz²."""
        centroid, variance = self.windows(self.measured).centroids(self.record.transform)
        return self._spread(centroid / self.gather.dt), self._spread(variance / self.gather.dt**2)

    @cached_property
    def left_out(self) -> dict[str, Mask]:
        """Each trace under the first reason that it meets."""
        record = self.record
        paths = self.paths
        reasons = {}
        taken = np.zeros(len(self.measured), bool)
        surface = self.paths.surface if record.surface is None else record.surface
        for reason, traces in {
            "no pick": ~self._picks.picked,
            "window outside the trace": ~self.measured,
            "pruned": ~self.gather.used,
            "outside the velocity run": np.isnan(paths.length),
            "clipped": self.clipped & (not record.keep_clipped),
            "weak": (self.snr < record.weakest) | ~(self.amplitude > 0),
            "near an antenna's axis": self._dipoles
            & (paths.sines.min(axis=0) <= np.sin(np.radians(record.antenna_angle))),
            "by the surface": paths.through_air | (paths.top >= surface),
        }.items():
            reasons[reason] = traces & ~taken
            taken = taken | traces
        return reasons

    @cached_property
    def kept(self) -> Mask:
        return np.asarray(~np.any(list(self.left_out.values()), axis=0))

    @property
    def counts(self) -> dict[str, int]:
        return {reason: count for reason, traces in self.left_out.items() if (count := int(traces.sum()))}

    @property
    def _dipoles(self) -> bool:
        return self.record.pattern == "dipole" or (self.record.pattern == "auto" and self.gather.units.radar)

    @property
    def cylindrical(self) -> bool:
        stated = self.gather.record.header.get("SPREADING", "").strip()
        return (stated if self.record.spreading == "auto" else self.record.spreading) == "cylindrical"

    @cached_property
    def correction(self) -> Floats:
        """What to add to a log amplitude, for spreading and the antennas' patterns (eq. 2.10)."""
        pattern = np.prod(self.paths.sines, axis=0) if self._dipoles else 1
        return np.log(
            np.where(
                self.kept, self.paths.length ** (0.5 if self.cylindrical else 1) / np.maximum(pattern, 1e-9), np.nan
            )
        )

    def check(self) -> None:
        if (count := int(self.kept.sum())) < FEWEST:
            why = ", ".join(f"{number} {reason}" for reason, number in self.counts.items())
            raise InputError(
                f"{self.gather.name} has {count} usable amplitudes ({why})", "Pick it, or relax the limits"
            )

    @cached_property
    def frequency(self) -> float:
        """At which the attenuation is stated, in Hz."""
        self.check()
        return (
            self.record.centre_frequency
            or float(np.median(self.windows(self.kept).centroids("fft")[0])) / self.gather.dt
        )

    @cached_property
    def reduced(self) -> Reduced:
        self.check()
        record = self.record
        kept = self.kept
        if record.reduction == "ratio":
            plotted = np.log(np.where(kept, self.amplitude, np.nan)) + self.correction
            given = record.a0 and np.log(record.a0)
            nepers = 1.0
        else:
            plotted = np.where(kept, self.centroids[0], np.nan)
            given = record.source_frequency
            nepers = self.frequency / max(self.windows(kept).response(record.transform) / self.gather.dt**2, 1e-30)
        source = self.source_fit.of(plotted[kept])[0] if given is None else float(given)
        return Reduced(
            plotted,
            source,
            float(np.median((source - plotted[kept]) / self.paths.length[kept])),
            nepers * (source - plotted),
        )

    @cached_property
    def source_fit(self) -> SourceFit:
        """Of the traces that are kept."""
        shortest, longest = np.quantile(self.paths.length[self.kept], (0.02, 0.98))
        if longest < 1.05 * shortest:
            flag = "--a0" if self.record.reduction == "ratio" else "--source-frequency"
            cause = f"The rays of {self.gather.name} are all of one length, so the source cannot be fitted"
            raise InputError(cause, f"Give {flag}")
        return SourceFit(self.paths.length[self.kept], self.paths.elevations[self.kept], self.paths.grazing[self.kept])

    @property
    def tau_sd(self) -> Floats:
        """Only ranks the rays: it is the noise over the amplitude."""
        return np.asarray(1 / np.maximum(self.snr, 1) if self.record.snr_weights else self.snr * np.nan)

    def export(self, out: Path) -> None:
        check_export(out, "times", self.gather.project)
        table = self.gather.table
        (name, hertz) = frequency_unit(self.gather.record.time_unit)
        columns = {
            f"{side}_{axis}": ends[:, n]
            for side, ends in (("tx", table.tx), ("rx", table.rx))
            for n, axis in enumerate("xyz")
        }
        columns |= {"trace": np.arange(len(table)) + 1.0, "tau_np": self.reduced.tau, "length_m": self.paths.length}
        columns |= {"amplitude": self.amplitude, f"centroid_{name.lower()}": self.centroids[0] / hertz}
        columns |= {f"variance_{name.lower()}2": self.centroids[1] / hertz**2, "snr": self.snr}
        table_csv.write_columns(out, {heading: values[self.kept] for heading, values in columns.items()})
