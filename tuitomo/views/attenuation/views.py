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
    "level": "the scatterers that the horizontal rays meet",
}
ONLY_RISING = "The centroid sees only attenuation that grows with frequency, and not that of conduction."


class AmplitudeViews:
    """The figures and summaries of one gather's amplitudes, by the names in `VIEWS` and `Q_VIEWS`.

    Traces count from 0. `hertz` is the size in Hz of the displayed unit of frequency, and `hertz_name` its name.
    `notes` collects the warnings of the Q analysis.
    """

    def __init__(self, amplitudes: Amplitudes) -> None:
        self.amplitudes = amplitudes
        self.gather = amplitudes.gather
        self.notes = Notes()
        self.hertz_name, self.hertz = frequency_unit(self.gather.record.time_unit)

    @cached_property
    def analysis(self) -> QAnalysis:
        """The Q analysis of the gather, which is slow and so is made only when it is first needed."""
        return QAnalysis(self.amplitudes, self.notes)

    @property
    def usual_trace(self) -> int:
        """The trace to show first: among those that are used, the most nearly horizontal ray near the middle."""
        table = self.gather.table
        kept = self.amplitudes.kept
        distance = np.abs(table.tx[:, 2] - np.median(table.tx[:, 2])) + np.abs(table.tx[:, 2] - table.rx[:, 2])
        return int(np.argmin(distance + 1e9 * ~kept))

    @property
    def summary(self) -> str:
        """A line with the source's amplitude or centroid frequency, and the median attenuation in Np/m."""
        amplitudes = self.amplitudes
        reduced = amplitudes.reduced
        median = float(np.nanmedian(reduced.tau / amplitudes.paths.length))
        if amplitudes.record.reduction == "ratio":
            given = amplitudes.record.a0
            source = f"A0 {np.exp(reduced.source):.4g}"
        else:
            given = amplitudes.record.source_frequency
            source = f"source {self._frequency(reduced.source)}"
        origin = "given" if given else "fitted"
        return f"{source} ({origin}); {median:.3f} Np/m at {self._frequency(amplitudes.frequency)}"

    @property
    def q_summary(self) -> str:
        """A line with the mean conductivity, the mean relaxation ε''/ε', and the scatterers' size if one is found."""
        found = self.analysis.separated
        size = self.analysis.scatterer_size
        words = f"Mean conductivity {1e3 * found.conductivity.mean():.2f} mS/m, relaxation {found.ratio.mean():.3f}"
        return words + (f"; scatterers of {size:.2g} m" if size else "")

    def _frequency(self, hertz: float) -> str:
        return f"{hertz / self.hertz:.4g} {self.hertz_name}"

    def readout(self, trace: int) -> str:
        """A line on one trace: its amplitude, its centroid frequency, and its tau or why it is left out."""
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
        """The figures of the view `name`, with this trace marked. A Q view marks the nearest trace that it has."""
        amplitudes = self.amplitudes
        if name == "trace":
            return self._trace_figures(trace)
        if name == "tau":
            attenuation = amplitudes.reduced.tau / amplitudes.paths.length
            return [pair_map("Tau over length", self.gather.sides, attenuation, "Np/m", trace)]
        if name == "fit":
            reduced = amplitudes.reduced
            ratio = amplitudes.record.reduction == "ratio"
            size, names = (1, ("Corrected amplitude", "ln")) if ratio else (self.hertz, ("Centroid", self.hertz_name))
            line = reduced.source / size, reduced.slope / size
            return [plots.reduction_figure(amplitudes.paths.length, reduced.plotted / size, line, names, trace)]
        return self._q_figures(name, int(np.argmin(np.abs(self.analysis.traces - trace))))

    def _trace_figures(self, trace: int) -> list[Figure]:
        """The trace with its window and, if it was measured, its spectrum and any S-transform."""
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

    def _q_figures(self, name: str, row: int) -> list[Figure]:
        """The figures of a Q view. `row` is an index into the analysis's traces, not into the gather's."""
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
            to_inverse_q = np.median(received.velocity) / (np.pi * received.frequencies)
            spectra = {"receivers": source.estimate, "used": np.mean(np.atleast_2d(source.logs), axis=0)}
            return [
                plots.lines_figure(
                    "1/Q",
                    megahertz,
                    "MHz",
                    {"total": source.between * to_inverse_q, "intrinsic": source.fitted * to_inverse_q},
                ),
                plots.lines_figure(
                    "Source", megahertz, "MHz", {n: np.exp(logs - source.estimate.max()) for n, logs in spectra.items()}
                ),
            ]
        if name == "level":
            horizontal = np.abs(table.angle) <= max(float(np.quantile(np.abs(table.angle), 0.04)), 1.0)
            z = table.rx[horizontal, 2]
            return [plots.sizes_figure("Level rays", analysis.sizes, z, found.scattering[horizontal], None)]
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
