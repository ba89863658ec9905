"""The views of a gather's amplitudes and of its Q. The screen and the commands take them from here."""

from functools import cached_property

import numpy as np

from tuitomo.plots.figure import Figure
from tuitomo.survey.arrays import Floats
from tuitomo.survey.errors import InputError
from tuitomo.survey.progress import Notes
from tuitomo.survey.units import frequency_unit, significant
from tuitomo.views.attenuation import figures as plots
from tuitomo.views.common.pairs import pair_map
from tuitomo.views.common.statistics import scatter_figure
from tuitomo.workflow.attenuation.amplitudes import Amplitudes
from tuitomo.workflow.attenuation.q_analysis import QAnalysis

VIEWS = {
    "trace": "the window, and its spectrum",
    "fit": "the reduction to tau; the line meets the source at no distance",
    "tau": "each ray's mean attenuation",
}
Q_VIEWS = {
    "source": "1/Q between receivers, and the source's spectrum",
    "q": "one trace's 1/Q, and the scatterers that its fan meets",
    "angle": "conductivity and relaxation against the ray's angle",
    "level": "the scatterers that the level rays meet",
}
ONLY_RISING = "The centroid sees only attenuation that grows with frequency, and not that of conduction."


class AmplitudeViews:
    def __init__(self, amplitudes: Amplitudes) -> None:
        self.amplitudes = amplitudes
        self.gather = amplitudes.gather
        self.notes = Notes()
        self.hertz_name, self.hertz = frequency_unit(self.gather.record.time_unit)

    @cached_property
    def analysis(self) -> QAnalysis:
        return QAnalysis(self.amplitudes, self.notes)

    @property
    def usual_trace(self) -> int:
        """The level ray nearest the middle, among those that are used."""
        table = self.gather.table
        kept = self.amplitudes.kept
        middle = np.abs(table.tx[:, 2] - np.median(table.tx[:, 2])) + np.abs(table.tx[:, 2] - table.rx[:, 2])
        return int(np.argmin(middle + 1e9 * ~kept))

    @property
    def summary(self) -> str:
        amplitudes = self.amplitudes
        reduced = self.amplitudes.reduced
        mean = float(np.nanmedian(reduced.tau / amplitudes.paths.length))
        given = amplitudes.record.a0 if amplitudes.record.reduction == "ratio" else amplitudes.record.source_frequency
        source = (
            f"A0 {np.exp(reduced.source):.4g}"
            if amplitudes.record.reduction == "ratio"
            else f"source {self._frequency(reduced.source)}"
        )
        return (
            f"{source} ({'given' if given else 'fitted'}); {mean:.3f} Np/m at {self._frequency(amplitudes.frequency)}"
        )

    @property
    def q_summary(self) -> str:
        found = self.analysis.separated
        size = self.analysis.scatterer_size
        words = f"Mean conductivity {1e3 * found.conductivity.mean():.2f} mS/m, relaxation {found.ratio.mean():.3f}"
        return words + (f"; scatterers of {size:.2g} m" if size else "")

    def _frequency(self, hertz: float) -> str:
        return f"{hertz / self.hertz:.4g} {self.hertz_name}"

    def readout(self, trace: int) -> str:
        amplitudes = self.amplitudes
        reason = next((reason for reason, traces in amplitudes.left_out.items() if traces[trace]), "")
        if not amplitudes.measured[trace]:
            return f"Left out: {reason}."
        centroid, variance = (values[trace] for values in amplitudes.centroids)
        spread = self._frequency(significant(np.sqrt(max(variance, 0)), 2))
        words = f"Peak to peak {amplitudes.amplitude[trace]:.4g}, centroid {centroid / self.hertz:.3g} ± {spread}"
        try:
            return f"{words}; " + (f"left out: {reason}" if reason else f"tau {amplitudes.reduced.tau[trace]:.2f} Np")
        except InputError:
            return words

    def figures(self, name: str, trace: int) -> list[Figure]:
        amplitudes = self.amplitudes
        if name == "trace":
            return self._trace(trace)
        if name == "tau":
            return [
                pair_map(
                    "Tau over length",
                    self.gather.sides,
                    amplitudes.reduced.tau / amplitudes.paths.length,
                    "Np/m",
                    trace,
                )
            ]
        if name == "fit":
            reduced = amplitudes.reduced
            ratio = amplitudes.record.reduction == "ratio"
            size, names = (1, ("Corrected amplitude", "ln")) if ratio else (self.hertz, ("Centroid", self.hertz_name))
            line = reduced.source / size, reduced.slope / size
            return [plots.reduction_figure(amplitudes.paths.length, reduced.plotted / size, line, names, trace)]
        return self._q(name, int(np.argmin(np.abs(self.analysis.traces - trace))))

    def _trace(self, trace: int) -> list[Figure]:
        amplitudes = self.amplitudes
        gather = self.gather
        units = self.gather.units
        time = np.arange(amplitudes.values.shape[1]) * gather.dt / units.seconds
        window = float(amplitudes.start[trace]) / units.seconds, float(amplitudes.end[trace]) / units.seconds
        title = f"{gather.name}, trace {trace + 1}: " + ", ".join(
            side.name(side.number[trace]) for side in gather.sides
        )
        figures = [
            plots.window_figure(
                title, time, amplitudes.values[trace], window, gather.picks.time[trace] / units.seconds, units.time
            )
        ]
        if not amplitudes.measured[trace]:
            return figures
        windows = amplitudes.windows([trace])
        transform = amplitudes.record.transform
        frequencies = windows.frequencies / gather.dt / self.hertz
        centroid = amplitudes.centroids[0][trace] / self.hertz
        figures.append(
            plots.spectrum_figure("Spectrum", frequencies, windows.spectra(transform)[0], centroid, self.hertz_name)
        )
        if transform == "s":
            figures.append(
                plots.stockwell_figure(windows.stockwell()[0], window, frequencies, (units.time, self.hertz_name))
            )
        return figures

    def _q(self, name: str, row: int) -> list[Figure]:
        """`row` is among the analysis's traces."""
        analysis = self.analysis
        received = analysis.received
        source = analysis.source
        found = analysis.separated
        table = self.gather.table.select(analysis.traces)
        megahertz = received.frequencies / 1e6
        if name == "angle":
            conductivity = scatter_figure(
                "Conductivity", table.angle, "angle (°)", 1e3 * found.conductivity, "mS/m", row
            )
            return [conductivity, scatter_figure("Relaxation", table.angle, "angle (°)", found.ratio, "ε''/ε'", row)]
        if name == "source":
            as_q = np.median(received.velocity) / (np.pi * received.frequencies)
            spectra = {"receivers": source.estimate, "used": np.mean(np.atleast_2d(source.logs), axis=0)}
            return [
                plots.lines_figure(
                    "1/Q", megahertz, "MHz", {"total": source.between * as_q, "intrinsic": source.fitted * as_q}
                ),
                plots.lines_figure(
                    "Source", megahertz, "MHz", {n: np.exp(logs - source.estimate.max()) for n, logs in spectra.items()}
                ),
            ]
        if name == "level":
            level = np.abs(table.angle) <= max(float(np.quantile(np.abs(table.angle), 0.04)), 1.0)
            return [plots.sizes_figure("Level rays", analysis.sizes, table.rx[level, 2], found.scattering[level], None)]
        lines: dict[str, Floats] = {
            "total": found.total[row],
            "intrinsic": found.intrinsic[row],
            "scattering": found.scattering[row],
        }
        fan = received.fans == received.fans[row]
        title = self.gather.sides[0].name(received.fans[row])
        return [
            plots.lines_figure(
                f"1/Q of {analysis.traces[row] + 1}",
                megahertz,
                "MHz",
                lines | {"relaxation": 0 * megahertz + found.ratio[row]},
            ),
            plots.sizes_figure(title, analysis.sizes, table.rx[fan, 2], found.scattering[fan], float(table.rx[row, 2])),
        ]
