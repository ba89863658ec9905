"""The Q analysis of a radar gather, after Harbi and McMechan (2012).

Each trace's 1/Q against frequency is separated into conduction, relaxation and scattering.
"""

from dataclasses import replace
from functools import cached_property
from pathlib import Path

import numpy as np

from tuitomo.engine.attenuation.q_analysis import (
    TAPER_SHARE,
    Spectrum,
    fit_source,
    group_velocities,
    log_spectra,
    peak_sizes,
    resonant_sizes,
    usable_band,
    widened,
)
from tuitomo.engine.attenuation.q_factor import MIN_PATH_DIFFERENCE_WAVELENGTHS, Received, analyse
from tuitomo.engine.attenuation.scatterers import scatterer_size
from tuitomo.engine.attenuation.windows import Windows
from tuitomo.engine.qc.waveforms import find_clipped
from tuitomo.formats import table_csv
from tuitomo.survey.arrays import Floats
from tuitomo.survey.errors import InputError
from tuitomo.survey.progress import Progress
from tuitomo.workflow.attenuation.amplitudes import WINDOW_LEAD_PERIODS, WINDOW_LENGTH_PERIODS, Amplitudes
from tuitomo.workflow.common.outputs import writing
from tuitomo.workflow.data.gather import Gather


class QAnalysis:
    """Q against frequency for the traces that the amplitudes keep, whose indices are `traces`.

    Its arrays have a row for each of those. `received` holds their log spectra, `source` is the fitted source, and
    `separated` the parts of 1/Q. `from_air` tells whether an air shot gave the shape of the source's spectrum.
    """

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
        record = amplitudes.record
        air = _air_spectrum(gather)

        amplitude_windows = amplitudes.windows(kept)
        windows = widened(replace(amplitude_windows, values=gather.traces().values[kept]))
        frequencies = windows.frequencies / gather.dt
        near_spectrum = np.median(amplitude_windows.fourier()[length <= np.median(length)], axis=0)
        duration = float(np.nanmedian(amplitudes.end - amplitudes.start))
        band = usable_band(frequencies, near_spectrum, duration, air, (record.band_low, record.band_high))
        log_amplitudes = log_spectra(windows)[:, band] + amplitudes.correction[kept, None]
        log_amplitudes -= np.column_stack([amplitudes.antenna_gain(hertz)[kept] for hertz in frequencies[band]])
        layering = np.column_stack([amplitudes.source_fit.of(column)[1] for column in log_amplitudes.T])

        lag = windows.group_times(TAPER_SHARE, frequency * gather.dt) * gather.dt - gather.picks.time[kept]
        velocity = group_velocities(length, gather.table.time[kept], lag)
        received = Received(
            frequencies[band], log_amplitudes, length, velocity, gather.sides[0].number[kept], frequency, layering
        )
        fitted = fit_source(received, air, record.loading, record.each_source)
        if fitted is None:
            raise InputError(f"No fan of {gather.name} has rays of different lengths, from which to find the source")
        self.received, source = fitted
        if source.apart < MIN_PATH_DIFFERENCE_WAVELENGTHS:
            progress.warn(
                f"Paths in {gather.name} differ by only {source.apart:.1f} wavelengths, so its source is poorly known."
            )
        self.source = source
        self.from_air = air is not None
        self.separated = analyse(self.received, source)

    @property
    def sizes(self) -> Floats:
        """The size in metres of the scatterers that act most at each frequency."""
        return resonant_sizes(self.received, self.amplitudes.cylindrical)

    @cached_property
    def dominant_sizes(self) -> Floats:
        """The size at the highest peak of each trace's scattering; NaN where there is no peak."""
        return peak_sizes(self.received, self.separated.scattering, self.sizes)

    @cached_property
    def scatterer_size(self) -> float | None:
        """The scatterers' correlation length in metres, for the whole gather; None if it cannot be told.

        Unlike the peaks of the spectra, it is not limited to the sizes that the band reaches.
        """
        received = self.received
        table = self.amplitudes.gather.table.select(self.traces)
        at = int(np.argmin(np.abs(received.frequencies - received.reference)))
        omega = 2 * np.pi * float(received.frequencies[at])
        wavenumber = omega / float(np.median(received.velocity))
        return scatterer_size(received.logs[:, at], omega * table.time, table.distance, wavenumber)

    @property
    def facts(self) -> dict[str, object]:
        """A summary: the band, the mean conductivity and relaxation, and the sizes of the scatterers."""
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
        """Write a CSV row for each trace: its conductivity, its relaxation, and its 1/Q at each frequency."""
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
        with writing(out, "q", self.amplitudes.gather.project) as draft:
            table_csv.write_columns(draft, columns)


def _air_spectrum(gather: Gather) -> Spectrum | None:
    """The frequencies in Hz and the median log spectrum of the first air shot with picked, unclipped traces."""
    for name in filter(None, (gather.record.air_before, gather.record.air_after)):
        shot = Gather.of(gather.project, name)
        traces = shot.traces()
        start = np.maximum(traces.picks.time / shot.dt - WINDOW_LEAD_PERIODS * traces.period, 0)
        usable = traces.picks.picked & ~find_clipped(traces)
        if usable.any():
            ends = start[usable], start[usable] + WINDOW_LENGTH_PERIODS * traces.period
            windows = widened(Windows(traces.values[usable], *ends, traces.period))
            return windows.frequencies / shot.dt, np.median(log_spectra(windows), axis=0)
    return None
