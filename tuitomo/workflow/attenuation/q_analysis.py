"""Q against frequency for each trace of a radar gather, and what it says of conduction, relaxation and scattering."""

from dataclasses import replace
from functools import cached_property
from pathlib import Path

import numpy as np

from tuitomo.engine.attenuation.q_factor import APART, Received, analyse, find_source, phase_over_group
from tuitomo.engine.attenuation.scatterers import scatterer_size
from tuitomo.engine.attenuation.windows import Windows
from tuitomo.engine.qc.waveforms import find_clipped
from tuitomo.engine.trend import robust_fit
from tuitomo.formats import table_csv
from tuitomo.survey.arrays import Floats, Mask
from tuitomo.survey.errors import InputError
from tuitomo.survey.progress import Progress
from tuitomo.workflow.attenuation.amplitudes import LEAD, LENGTH, Amplitudes
from tuitomo.workflow.common.destinations import check_export
from tuitomo.workflow.data.gather import Gather

TAPER = 0.15  # of a window, at each end
STRONG = 0.15  # of the typical spectrum's peak: the band reaches down to this
FEWEST_BINS = 5
NOTICEABLE = 0.05  # nepers of scattering, which make a peak


class QAnalysis:
    """Its arrays have a row for each of the `traces`, which are those that the amplitudes keep."""

    def __init__(self, amplitudes: Amplitudes, progress: Progress) -> None:
        self.amplitudes = amplitudes
        gather = amplitudes.gather
        kept = amplitudes.kept
        if not gather.units.radar:
            raise InputError(f"{gather.name} is seismic, and the Q analysis is of radar")
        amplitudes.check()
        self.traces = np.flatnonzero(kept)
        length = amplitudes.paths.length[kept]
        frequency = amplitudes.frequency
        own = amplitudes.windows(kept)
        picked = gather.table.time[kept]
        windows = _widened(replace(own, values=gather.traces().values[kept]))
        frequencies = windows.frequencies / gather.dt
        air = _air_spectrum(gather)
        band = self._band(frequencies, np.median(own.fourier()[length <= np.median(length)], axis=0), air)
        logs = np.log(np.maximum(windows.whitened(TAPER)[:, band], 1e-30)) + amplitudes.correction[kept, None]
        layering = np.column_stack([amplitudes.source_fit.of(column)[1] for column in logs.T])

        # In lossy ground a pick runs ahead of the energy, and that ahead of the phase, by which Q is defined.
        lag = windows.group_times(TAPER, frequency * gather.dt) * gather.dt - gather.picks.time[kept]
        behind = robust_fit(np.column_stack([np.ones(len(lag)), picked / picked.mean()]), lag)[1] / picked.mean()
        group = length / picked / (1 + np.clip(behind, 0, 0.5))
        share = 1.0
        fans = gather.sides[0].number[kept]
        record = amplitudes.record
        for _ in range(2):
            self.received = Received(frequencies[band], logs, length, group * share, fans, frequency, layering)
            if (source := find_source(self.received, air, record.loading, record.each_source)) is None:
                raise InputError(
                    f"No fan of {gather.name} has rays of different lengths, from which to find the source"
                )
            share = phase_over_group(frequency, float(np.median(group * share)), source.conductivity, source.ratio)
        assert source
        if source.apart < APART:
            progress.warn(
                f"Paths in {gather.name} differ by only {source.apart:.1f} wavelengths, so its source is poorly known."
            )
        self.source = source
        self.from_air = air is not None
        self.separated = analyse(self.received, source)

    def _band(self, frequencies: Floats, typical: Floats, air: tuple[Floats, Floats] | None) -> Mask:
        record = self.amplitudes.record
        strong = frequencies[typical >= STRONG * typical.max()]
        lowest = max(
            strong[0], 1.2 / float(np.nanmedian(self.amplitudes.end - self.amplitudes.start))
        )  # so many cycles in one
        if air:  # below its own band, the air shot says nothing of the source
            lowest = max(lowest, min(air[0][air[1] >= air[1].max() + np.log(STRONG)][0], strong[-1] / 2))
        band = (frequencies >= (record.band_low or lowest)) & (frequencies <= (record.band_high or strong[-1]))
        if band.sum() < FEWEST_BINS:
            cause = (
                f"The band is too narrow: the wave is strong from {strong[0] / 1e6:.0f} to {strong[-1] / 1e6:.0f} MHz"
            )
            raise InputError(cause, "Widen it, or lengthen the windows")
        return np.asarray(band)

    @property
    def sizes(self) -> Floats:
        """Of the scatterers that act most at each frequency: K a is 1 in 2D, and 1.5 in 3D (Tang and Burns 1992)."""
        wavenumbers = 2 * np.pi * self.received.frequencies / np.median(self.received.velocity)
        return np.asarray((1.0 if self.amplitudes.cylindrical else 1.5) / wavenumbers)

    @cached_property
    def dominant_sizes(self) -> Floats:
        """At the highest peak of each trace's scattering. A rise at the band's end is no peak; NaN with none."""
        values = self.separated.scattering
        inner = values[:, 1:-1]
        rays = self.received
        nepers = np.pi * rays.frequencies[1:-1] * (rays.length / rays.velocity)[:, None]
        peaks = np.where((inner > values[:, :-2]) & (inner >= values[:, 2:]) & (inner * nepers > NOTICEABLE), inner, 0)
        return np.where(peaks.any(axis=1), self.sizes[1:-1][np.argmax(peaks, axis=1)], np.nan)

    @cached_property
    def scatterer_size(self) -> float | None:
        """Of the whole gather. Unlike the spectra's peaks, it is not bound to the band."""
        received = self.received
        table = self.amplitudes.gather.table.select(self.traces)
        at = int(np.argmin(np.abs(received.frequencies - received.reference)))
        omega = 2 * np.pi * float(received.frequencies[at])
        wavenumber = omega / float(np.median(received.velocity))
        return scatterer_size(received.logs[:, at], omega * table.time, table.distance, wavenumber)

    @property
    def facts(self) -> dict[str, object]:
        sizes = self.dominant_sizes[np.isfinite(self.dominant_sizes)]
        band = self.received.frequencies[[0, -1]]
        return {
            "traces": len(self.traces),
            "band_mhz": (band / 1e6).tolist(),
            "source": "air shot" if self.from_air else "receivers",
            "conductivity_s_per_m": float(np.mean(self.separated.conductivity)),
            "relaxation": float(np.mean(self.separated.ratio)),
            "scatterer_size_m": self.scatterer_size,
            "peak_size_m": float(np.median(sizes)) if len(sizes) else None,
            "sizes_seen_m": self.sizes[[-1, 0]].tolist(),
        }

    def export(self, out: Path) -> None:
        check_export(out, "times", self.amplitudes.gather.project)
        found = self.separated
        table = self.amplitudes.gather.table.select(self.traces)
        columns = {"trace": self.traces + 1.0, "tx_z": table.tx[:, 2], "rx_z": table.rx[:, 2], "angle_deg": table.angle}
        columns |= {
            "conductivity_s_per_m": found.conductivity,
            "relaxation": found.ratio,
            "peak_size_m": self.dominant_sizes,
        }
        for name, values in (("total", found.total), ("scattering", found.scattering)):
            columns |= {
                f"{name}_{hertz / 1e6:.4g}_mhz": column
                for hertz, column in zip(self.received.frequencies, values.T, strict=True)
            }
        table_csv.write_columns(out, columns)


def _widened(windows: Windows) -> Windows:
    """Within the trace. A spectral ratio needs the whole pulse, clear of the tapers."""
    start = windows.start - 0.5 * windows.period
    end = windows.end + 1.5 * windows.period
    return replace(windows, start=np.maximum(start, 0), end=np.minimum(end, windows.values.shape[1] - 1))


def _air_spectrum(gather: Gather) -> tuple[Floats, Floats] | None:
    """The frequencies and log spectrum of the first air shot that is picked and not clipped."""
    for name in filter(None, (gather.record.air_before, gather.record.air_after)):
        shot = Gather.of(gather.project, name)
        traces = shot.traces()
        start = np.maximum(traces.picks.time / shot.dt - LEAD * traces.period, 0)
        if (sound := traces.picks.picked & ~find_clipped(traces)).any():
            ends = start[sound], start[sound] + LENGTH * traces.period
            windows = _widened(Windows(traces.values[sound], *ends, traces.period))
            return windows.frequencies / shot.dt, np.median(np.log(np.maximum(windows.whitened(TAPER), 1e-30)), axis=0)
    return None
