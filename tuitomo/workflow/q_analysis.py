"""Q against frequency for each trace of a radar gather, and what it says of conduction, relaxation and scattering."""

from functools import cached_property
from pathlib import Path

import numpy as np

from tuitomo.engine.amplitudes.quality import APART, Received, analyse, find_source
from tuitomo.engine.amplitudes.windows import Windows
from tuitomo.engine.qc.waveforms import find_clipped
from tuitomo.formats import table_csv
from tuitomo.survey.arrays import Floats, Mask
from tuitomo.survey.errors import InputError
from tuitomo.survey.progress import Progress
from tuitomo.workflow.amplitudes import LEAD, LENGTH, Amplitudes
from tuitomo.workflow.exporting import check_export
from tuitomo.workflow.gather import Gather

TAPER = 0.15  # of a window, at each end
STRONG = 0.25  # of the typical spectrum's peak: the band reaches down to this
FEWEST_BINS = 5


class QAnalysis:
    """Its arrays have a row for each of the `traces`, which are those that the amplitudes keep."""

    def __init__(self, amplitudes: Amplitudes, progress: Progress) -> None:
        self.amplitudes, gather, kept = amplitudes, amplitudes.gather, amplitudes.kept
        if not gather.units.radar:
            raise InputError(f"{gather.name} is seismic, and the Q analysis is of radar")
        amplitudes.check()
        self.traces, windows, length = np.flatnonzero(kept), amplitudes.windows(kept), amplitudes.paths.length[kept]
        spectra, frequencies = np.maximum(windows.fourier(TAPER), 1e-30), windows.frequencies / gather.dt
        band = self._band(frequencies, np.median(spectra / spectra.max(axis=1, keepdims=True), axis=0))
        logs, velocity = np.log(spectra[:, band]) + amplitudes.correction[kept, None], length / gather.table.time[kept]
        self.received = Received(
            frequencies[band], logs, length, velocity, gather.sides[0].number[kept], amplitudes.frequency
        )
        air = _air_spectrum(gather)
        if (source := find_source(self.received, air, amplitudes.record.each_source)) is None:
            raise InputError(
                f"No fan of {gather.name} has rays of different lengths", "The source cannot be found from it"
            )
        if source.apart < APART:
            progress.warn(
                f"Paths in {gather.name} differ by only {source.apart:.1f} wavelengths, so its source is poorly known."
            )
        self.source, self.from_air, self.separated = source, air is not None, analyse(self.received, source)

    def _band(self, frequencies: Floats, typical: Floats) -> Mask:
        record, strong = self.amplitudes.record, frequencies[typical >= STRONG * typical.max()]
        lowest = max(
            strong[0], 1.2 / float(np.nanmedian(self.amplitudes.end - self.amplitudes.start))
        )  # a window's cycle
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
        peaks = np.where((inner > values[:, :-2]) & (inner >= values[:, 2:]) & (inner > 0), inner, 0)
        return np.where(peaks.any(axis=1), self.sizes[1:-1][np.argmax(peaks, axis=1)], np.nan)

    @property
    def facts(self) -> dict[str, object]:
        sizes, band = self.dominant_sizes[np.isfinite(self.dominant_sizes)], self.received.frequencies[[0, -1]]
        return {
            "traces": len(self.traces),
            "band_mhz": (band / 1e6).tolist(),
            "source": "air shot" if self.from_air else "receivers",
            "conductivity_s_per_m": float(np.mean(self.separated.conductivity)),
            "relaxation": float(np.mean(self.separated.ratio)),
            "scatterer_size_m": float(np.median(sizes)) if len(sizes) else None,
            "sizes_seen_m": self.sizes[[-1, 0]].tolist(),
        }

    def export(self, out: Path) -> None:
        check_export(out, "times", self.amplitudes.gather.project)
        found, table = self.separated, self.amplitudes.gather.table.select(self.traces)
        columns = {"trace": self.traces + 1.0, "tx_z": table.tx[:, 2], "rx_z": table.rx[:, 2], "angle_deg": table.angle}
        columns |= {
            "conductivity_s_per_m": found.conductivity,
            "relaxation": found.ratio,
            "scatterer_size_m": self.dominant_sizes,
        }
        for name, values in (("total", found.total), ("scattering", found.scattering)):
            columns |= {
                f"{name}_{hertz / 1e6:.4g}_mhz": column
                for hertz, column in zip(self.received.frequencies, values.T, strict=True)
            }
        table_csv.write_columns(out, columns)


def _air_spectrum(gather: Gather) -> tuple[Floats, Floats] | None:
    """The frequencies and log spectrum of the first air shot that is picked and not clipped."""
    for name in filter(None, (gather.record.air_before, gather.record.air_after)):
        shot = Gather.of(gather.project, name)
        traces = shot.traces()
        start = np.maximum(traces.picks.time / shot.dt - LEAD * traces.period, 0)
        if (sound := traces.picks.picked & ~find_clipped(traces)).any():
            windows = Windows(traces.values[sound], start[sound], start[sound] + LENGTH * traces.period, traces.period)
            return windows.frequencies / shot.dt, np.median(np.log(np.maximum(windows.fourier(TAPER), 1e-30)), axis=0)
    return None
