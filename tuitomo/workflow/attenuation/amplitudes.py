"""Measuring a gather's first-arrival amplitudes and spectra, and reducing them to tau, the loss along each ray.

The reduction is by amplitude ratio or by centroid frequency downshift (bh_tomo user's guide, 2.1).
"""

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
from tuitomo.workflow.attenuation.settings import record_of, spreads_in_2d
from tuitomo.workflow.common.memory import check_waveform_memory
from tuitomo.workflow.common.outputs import writing
from tuitomo.workflow.data.gather import Gather

# The default window, which holds the first arrival: how long before the pick it starts, and its length.
WINDOW_LEAD_PERIODS = 0.5
WINDOW_LENGTH_PERIODS = 3.0

PULSE_BAND = np.array([0.6, 1, 1.4])  # the frequencies that stand for a pulse, over its centroid
MIN_TRACES = 4  # the fewest to which a source and a loss are fitted


@dataclass(frozen=True)
class Reduced:
    """Amplitudes reduced to attenuation data, with a value for each trace: NaN for one that is left out.

    `plotted` is the corrected log amplitude, or the centroid in Hz. It falls from its value at the `source` by a median
    `slope` in each metre. `tau` is the attenuation integrated along the ray, in nepers.
    """

    plotted: Floats
    source: float
    slope: float
    tau: Floats


class Amplitudes:
    """The first arrivals of a gather, as it was when this was made.

    Each array has a value for each trace, and NaN where nothing was measured. `start` and `end` bound the windows, in
    seconds from the first sample, and `measured` marks the picked traces whose window lies within them.
    """

    values: Floats  # (traces, samples), dewowed
    period: float  # the dominant one, in samples
    clipped: Mask
    snr: Floats

    def __init__(
        self, gather: Gather, progress: Progress, paths: str | None = None, like: "Amplitudes | None" = None
    ) -> None:
        """`paths` overrides the gather's own choice of rays. Work is reused from `like`, where it still holds."""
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
            progress.report("Measuring the period", 0.0)
            traces = gather.traces()
            self.values = dewow(traces.values, 3 * traces.period)
            self.period = traces.period
            progress.report("Measuring the noise", 0.2)
            self.clipped = find_clipped(traces)
            self.snr = gather.snr
        progress.report("Measuring along the rays", 0.4)
        self.paths: Paths = paths_of(
            gather, paths or self.record.paths, progress, like.paths if like and same else None
        )

        period = self.period * gather.dt
        self.start = self._picks.time - (WINDOW_LEAD_PERIODS * period if self.record.lead is None else self.record.lead)
        self.end = self.start + (self.record.length or WINDOW_LENGTH_PERIODS * period)
        for trace, start, end in self.record.windows:
            if trace < len(gather) and end > start:
                self.start[trace] = start
                self.end[trace] = end
        self.measured = self._picks.picked & (self.start >= 0) & (self.end <= (self.values.shape[1] - 1) * gather.dt)

    def windows(self, traces: Mask | list[int]) -> Windows:
        """The first-arrival windows of these traces, in samples."""
        return Windows(
            self.values[traces], self.start[traces] / self.gather.dt, self.end[traces] / self.gather.dt, self.period
        )

    def _by_trace(self, values: Floats) -> Floats:
        """Values of the measured traces, set out among all the traces with NaN for the rest."""
        whole = np.full(len(self.measured), np.nan)
        whole[self.measured] = values
        return whole

    @cached_property
    def amplitude(self) -> Floats:
        """The peak-to-peak amplitude in each window, with no correction."""
        return self._by_trace(self.windows(self.measured).peak_to_peak())

    @cached_property
    def centroids(self) -> tuple[Floats, Floats]:
        """The centroid of each window's spectrum in Hz, and its variance in Hz²."""
        centroid, variance = self.windows(self.measured).centroids(self.record.transform)
        return self._by_trace(centroid / self.gather.dt), self._by_trace(variance / self.gather.dt**2)

    @cached_property
    def left_out(self) -> dict[str, Mask]:
        """A mask of traces for each reason to leave one out. A trace counts under the first reason that it meets."""
        record = self.record
        paths = self.paths
        surface = paths.surface if record.surface is None else record.surface
        near_axis = paths.sines.min(axis=0) <= np.sin(np.radians(record.antenna_angle))
        tests = {
            "no pick": ~self._picks.picked,
            "window outside the trace": ~self.measured,
            "pruned": ~self.gather.used,
            "outside the velocity run": np.isnan(paths.length),
            "clipped": self.clipped & (not record.keep_clipped),
            "weak": (self.snr < record.weakest) | ~(self.amplitude > 0),
            "near an antenna's axis": self._dipoles & near_axis,
            "by the surface": paths.through_air | (paths.top >= surface),
        }

        reasons = {}
        taken = np.zeros(len(self.measured), bool)
        for reason, traces in tests.items():
            reasons[reason] = traces & ~taken
            taken = taken | traces
        return reasons

    @cached_property
    def kept(self) -> Mask:
        """Which traces are used: those that no reason leaves out."""
        return np.asarray(~np.any(list(self.left_out.values()), axis=0))

    @property
    def counts(self) -> dict[str, int]:
        """The number of traces that are left out for each reason that applies."""
        return {reason: count for reason, traces in self.left_out.items() if (count := int(traces.sum()))}

    @property
    def _dipoles(self) -> bool:
        return self.record.pattern == "dipole" or (self.record.pattern == "auto" and self.gather.units.radar)

    @property
    def cylindrical(self) -> bool:
        """Whether geometric spreading is cylindrical, as in a 2D simulation, and not spherical."""
        return spreads_in_2d(self.gather)

    @cached_property
    def correction(self) -> Floats:
        """What to add to a log amplitude for spreading and the radiation patterns (bh_tomo user's guide, eq. 2.10)."""
        pattern = np.prod(self.paths.sines, axis=0) if self._dipoles else 1
        spreading = self.paths.length ** (0.5 if self.cylindrical else 1)
        return np.log(np.where(self.kept, spreading / np.maximum(pattern, 1e-9), np.nan))

    def antenna_gain(self, hertz: float) -> Floats:
        """What the antennas' length adds to each log amplitude at this frequency, beyond a short dipole's pattern."""
        dipole = self.paths.dipole
        kept = self.kept
        gain = np.zeros(len(kept))
        if dipole and self._dipoles:
            # In lossy ground an arm gains by reaching toward the other antenna, so the loss is needed roughly.
            length = self.paths.length[kept]
            falling = np.log(self.amplitude[kept]) + self.correction[kept]
            loss = max(-np.linalg.lstsq(np.vander(length, 2), falling)[0][0], 0) * (np.ptp(length) > dipole.arm)
            omega = 2 * np.pi * hertz
            slowness = np.median(self.gather.table.time[kept] / length) - 1j * loss / omega
            sine = np.sqrt(np.prod(self.paths.sines[:, kept], axis=0)).clip(max=1)
            gain[kept] = dipole.gain(omega, slowness, length * sine, length * np.sqrt(1 - sine**2))
        return gain

    def check(self) -> None:
        """Refuse a gather that has too few usable amplitudes, and say why its traces were left out."""
        if (count := int(self.kept.sum())) < MIN_TRACES:
            why = ", ".join(f"{number} {reason}" for reason, number in self.counts.items())
            raise InputError(
                f"{self.gather.name} has {count} usable amplitudes ({why})", "Pick it, or relax the limits"
            )

    @cached_property
    def frequency(self) -> float:
        """The frequency in Hz at which attenuation is stated: as given, or else the median centroid."""
        self.check()
        return (
            self.record.centre_frequency
            or float(np.median(self.windows(self.kept).centroids("fft")[0])) / self.gather.dt
        )

    @cached_property
    def reduced(self) -> Reduced:
        """Each ray's tau, from the fall of its log amplitude or of its centroid from the source's."""
        self.check()
        record = self.record
        kept = self.kept
        band = self.frequency * PULSE_BAND
        gains = [self.antenna_gain(hertz) for hertz in band]
        if record.reduction == "ratio":
            plotted = np.log(np.where(kept, self.amplitude, np.nan)) + self.correction - np.mean(gains, axis=0)
            given = record.a0 and np.log(record.a0)
            nepers_per_unit = 1.0
        else:
            response = max(self.windows(kept).response(record.transform) / self.gather.dt**2, 1e-30)
            # The antennas pass the higher frequencies of an oblique ray less or more, just as a loss does.
            plotted = np.where(kept, self.centroids[0], np.nan) - response * (gains[-1] - gains[0]) / np.ptp(band)
            given = record.source_frequency
            nepers_per_unit = self.frequency / response
        source = self.source_fit.of(plotted[kept])[0] if given is None else float(given)
        slope = float(np.median((source - plotted[kept]) / self.paths.length[kept]))
        return Reduced(plotted, source, slope, nepers_per_unit * (source - plotted))

    @cached_property
    def source_fit(self) -> SourceFit:
        """The fit that carries the kept traces' values back to the source. It needs rays of different lengths."""
        shortest, longest = np.quantile(self.paths.length[self.kept], (0.02, 0.98))
        if longest < 1.05 * shortest:
            flag = "--a0" if self.record.reduction == "ratio" else "--source-frequency"
            cause = f"The rays of {self.gather.name} are all of one length, so the source cannot be fitted"
            raise InputError(cause, f"Give {flag}")
        return SourceFit(self.paths.length[self.kept], self.paths.elevations[self.kept], self.paths.grazing[self.kept])

    @property
    def tau_sd(self) -> Floats:
        """Each tau's relative sd, 1 / SNR, which only ranks the rays; NaN unless `snr_weights` is set."""
        return np.asarray(1 / np.maximum(self.snr, 1) if self.record.snr_weights else self.snr * np.nan)

    def export(self, out: Path) -> None:
        """Write a CSV row for each kept trace: its positions, tau, ray length, amplitude, centroid and SNR."""
        table = self.gather.table
        name, hertz = frequency_unit(self.gather.record.time_unit)
        columns = {
            f"{side}_{axis}": ends[:, n]
            for side, ends in (("tx", table.tx), ("rx", table.rx))
            for n, axis in enumerate("xyz")
        }
        columns |= {"trace": np.arange(len(table)) + 1.0, "tau_np": self.reduced.tau, "length_m": self.paths.length}
        columns |= {"amplitude": self.amplitude, f"centroid_{name.lower()}": self.centroids[0] / hertz}
        columns |= {f"variance_{name.lower()}2": self.centroids[1] / hertz**2, "snr": self.snr}
        with writing(out, "tau", self.gather.project) as draft:
            table_csv.write_columns(draft, {heading: values[self.kept] for heading, values in columns.items()})
