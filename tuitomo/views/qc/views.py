"""The views of an inspected gather. The QC screen shows them with a cursor, and the report without."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from tuitomo.engine.signal.filters import dewow, remove_offset, resample
from tuitomo.engine.signal.measure import quiet_level
from tuitomo.engine.signal.spectra import burg, welch
from tuitomo.plots.figure import Axis, Figure
from tuitomo.store.records import CorrectionRecord
from tuitomo.survey.arrays import Floats, Ints
from tuitomo.survey.units import AIR_VELOCITY, frequency_unit
from tuitomo.views.common.layout import rays_figure
from tuitomo.views.common.pairs import pair_map
from tuitomo.views.common.statistics import pick_figures, scatter_figure
from tuitomo.views.qc import figures as plots
from tuitomo.workflow.data.gather import Gather, borehole
from tuitomo.workflow.data.names import needs
from tuitomo.workflow.data.panel import MIN_RADAR_VELOCITY
from tuitomo.workflow.qc.corrections import with_corrections
from tuitomo.workflow.qc.inspection import Inspection

MAX_RAW_TRACES = 2500  # the report's figure of the raw gather shows only so many, from the first


@dataclass(frozen=True)
class View:
    """One view of a gather, with a sentence `about` how to read it."""

    name: str
    about: str
    figures: Callable[[int | None], list[Figure]]  # given the trace under the cursor
    values: Callable[[], Floats] | None = None  # what the view shows of each trace, in `unit`
    unit: str = ""


class QcViews:
    """The QC views of the gather `name` in an inspection. `room` is how many traces fit across the raw view."""

    def __init__(self, inspection: Inspection, name: str) -> None:
        self.gather = Gather.of(inspection.project, name)
        self.inputs = inspection.inputs[name]
        self.room = 70
        self._placed = self.inputs.placed
        self._table = self.inputs.table
        self._units = self.gather.units

    @cached_property
    def all(self) -> list[View]:
        """The views for which the gather has the data: some need waveforms, and some the antennas' positions."""
        units = self._units
        waves = self.inputs.traces is not None
        placed = self._placed
        time = partial(np.divide, self._table.time, units.seconds)
        speed = partial(np.divide, self._table.velocities, units.metres_per_second)

        def with_speed(name: str, about: str, figures: Callable[[int | None], list[Figure]]) -> View:
            return View(name, about, figures, speed, units.velocity)

        views = []
        if waves:
            views.append(View("raw gather", "The traces in file order, each scaled by itself.", self._raw))
        if placed and len(self._horizontal_rays) > 1:
            about = "The horizontal rays; ◆ is the holes' velocity log."
            views.append(with_speed("zero-offset profile", about, self._profile))
        if self._air_shots:
            views.append(View("air shots", "The air wave's picks, and the fit that gives time zero.", self._air))

        views.append(self._map("time", "Picked times should change smoothly.", time, units.time))
        if waves:
            views.append(self._map("SNR", "The band of usable pairs.", self._snr_db, "dB"))
        if placed:
            views.append(self._map("apparent velocity", "A stripe is a station out of step.", speed, units.velocity))
        about = "Each Tx less the one above, without moveout."
        views.append(self._map("double differences", about, self._differences, units.time, signed=True))

        if placed:
            about = "A bend is time zero, antennas or anisotropy."
            views.append(with_speed("velocity against angle", about, self._against_angle))
            about = "Times should lie on a line through the origin."
            views.append(with_speed("traveltime statistics", about, partial(pick_figures, self._table)))
        if waves and placed:
            about = "Peak to peak over the first cycle."
            views.append(View("amplitude statistics", about, self._amplitudes, lambda: self._amplitude, "dB"))
        if waves:
            views.append(View("spectra", "Of the cursor's trace, and of its fan.", self._spectra))
        if placed:
            views.append(View("ray coverage", "Straight rays; pruned ones are dotted.", self._coverage))
            about = "Apparent velocity without and with the corrections."
            views.append(with_speed("corrections", about, self._corrections))
        return views

    def _snr_db(self) -> Floats:
        return 20 * np.log10(np.maximum(self.gather.snr, 1))

    def _coverage(self, _cursor: int | None) -> list[Figure]:
        return [rays_figure(self._table, self.gather.kept, "Rays")]

    def _map(self, title: str, about: str, values: Callable[[], Floats], unit: str, signed: bool = False) -> View:
        """A view of one value for each trace, as a Tx-Rx map."""

        def figures(cursor: int | None) -> list[Figure]:
            return [pair_map(title[0].upper() + title[1:], self.gather.sides, values(), unit, cursor, signed)]

        return View(f"map of {title}", about, figures, values, unit)

    def _differences(self) -> Floats:
        """Each trace's time less that of the previous Tx at the same Rx, after Salcedo Arciniega (2021, 2.3).

        The moveout is taken out first, so that one colour scale suits the whole map.
        """
        tx, rx = self.gather.sides
        residual = self._table.time - self.inputs.trend.at(self._table.distance)
        order = np.lexsort((tx.number, rx.number))
        differences = np.full(len(order), np.nan)
        differences[order[1:]] = np.where(np.diff(rx.number[order]) == 0, np.diff(residual[order]), np.nan)
        return differences / self._units.seconds

    @cached_property
    def _period(self) -> float:
        """The dominant period, in samples."""
        assert self.inputs.traces is not None
        return self.inputs.traces.period

    def _scaled(self, traces: Ints) -> tuple[Floats, Axis]:
        """These traces, dewowed and cut round the picks, and their time axis.

        Each fills the scale of ±1, unless it is all noise, which then stays faint.
        """
        values = dewow(remove_offset(self.gather.samples[traces]), 2 * self._period)
        raw = self.gather.picks.time / self.gather.dt
        first, stop = (
            (np.nanmin(raw) - self._period, np.nanmax(raw) + 3 * self._period)
            if np.isfinite(raw).any()
            else (0, np.inf)
        )
        first = int(max(first, 0))
        stop = int(min(stop, values.shape[1]))
        step = self.gather.dt / self._units.seconds
        scale = (
            np.maximum(0.7 * np.abs(values[:, first:stop]).max(axis=1), 8 * quiet_level(values, 3 * self._period))
            + 1e-100
        )
        return values[:, first:stop] / scale[:, None], Axis((first - 0.5) * step, (stop - 0.5) * step, self._units.time)

    def _raw(self, cursor: int | None) -> list[Figure]:
        size = min(MAX_RAW_TRACES if cursor is None else self.room, len(self.gather))
        first = min((cursor or 0) // size * size, len(self.gather) - size)
        traces = np.arange(first, first + size)
        values, duration = self._scaled(traces)
        return [plots.raw_figure(values, first, duration, self.gather.picks.time[traces] / self._units.seconds, cursor)]

    @cached_property
    def _horizontal_rays(self) -> Ints:
        """Each Tx station's most nearly horizontal ray, if that is within 10°, from the top down."""
        slope = np.abs(self._table.angle)
        rays = np.array([group[np.argmin(slope[group])] for group in self.gather.sides[0].groups])
        rays = rays[(slope[rays] < 10) & self.gather.sides[0].vertical]
        return rays[np.argsort(-self._table.tx[rays, 2], kind="stable")]

    def _profile(self, cursor: int | None) -> list[Figure]:
        rays = self._horizontal_rays
        units = self._units
        project = self.gather.project
        record = self.gather.record
        series = {"Velocity": (self._table.velocities[rays] / units.metres_per_second, units.velocity)}
        values, duration = self._scaled(rays) if record.dt else (np.zeros((0, 0)), Axis(0, 1))
        if record.dt:
            series["Amplitude"] = self._amplitude[rays], "dB"

        # Of the holes' logs, only the velocities of this kind of wave, radar or seismic, are drawn.
        logs = [np.zeros((0, 2))]
        for name in (record.tx_hole, record.rx_hole) if self.gather.depths else ():
            log = np.array(
                [row for row in project.holes[name].velocity_log if (row[1] > MIN_RADAR_VELOCITY) == units.radar]
            ).reshape(-1, 3)
            logs.append(
                np.column_stack([borehole(project, name).locate(log[:, 0])[:, 2], log[:, 1] / units.metres_per_second])
            )
        z = (self._table.tx[rays, 2] + self._table.rx[rays, 2]) / 2
        at = None if cursor is None else int(np.argmin(np.abs(self._table.tx[rays, 2] - self._table.tx[cursor, 2])))
        return plots.profile_figures(z, values, duration, series, np.vstack(logs), at)

    @cached_property
    def _air_shots(self) -> list[Gather]:
        return [
            Gather.of(self.gather.project, name)
            for name in needs(self.gather.record)
            if name in self.gather.project.gathers
        ]

    def _air(self, _cursor: int | None) -> list[Figure]:
        return [air_shot_figure(shot) for shot in self._air_shots[:4]]

    def _against_angle(self, cursor: int | None) -> list[Figure]:
        angle = self._table.angle
        speed = self._table.velocities / self._units.metres_per_second
        return [
            plots.with_median(
                scatter_figure("Apparent velocity", angle, "angle (°)", speed, self._units.velocity, cursor),
                angle,
                speed,
            )
        ]

    @cached_property
    def _amplitude(self) -> Floats:
        """Each first cycle's peak-to-peak amplitude, in dB of the recorder's unit; NaN where there is no pick."""
        assert self.inputs.traces is not None
        onset = self.gather.picks.time / self.gather.dt
        cycle = resample(
            self.inputs.traces.values, np.nan_to_num(onset)[:, None] + np.linspace(0, 1.25 * self._period, 40)
        )
        return np.where(np.isfinite(onset), 20 * np.log10(np.ptp(cycle, axis=1) + 1e-30), np.nan)

    def _amplitudes(self, cursor: int | None) -> list[Figure]:
        without_spreading = self._amplitude + 20 * np.log10(self._table.distance + 1e-30)
        return [
            scatter_figure("Amplitude × length", self._table.distance, "length (m)", without_spreading, "dB", cursor),
            scatter_figure("Amplitude", self._table.angle, "angle (°)", self._amplitude, "dB", cursor),
        ]

    def _spectra(self, cursor: int | None) -> list[Figure]:
        """The spectra of the cursor's trace, or else of the picked one with the highest SNR, and of its fan."""
        gather = self.gather
        tx, rx = self.gather.sides
        unit, hertz = frequency_unit(self.gather.record.time_unit)
        trace = int(np.argmax(np.where(self.inputs.picked, gather.snr, 0))) if cursor is None else cursor
        fan = tx.groups[tx.number[trace]]
        fan = fan[np.argsort(rx.number[fan], kind="stable")]
        values = remove_offset(gather.samples[fan])
        at = int(np.flatnonzero(fan == trace)[0])
        cycles_per_sample = np.linspace(0, min(5 / self._period, 0.5), 160)
        power = welch(values, int(6 * self._period), cycles_per_sample)
        frequency = cycles_per_sample / gather.dt / hertz
        own = plots.spectrum_figure(
            f"Trace {trace + 1}",
            frequency,
            unit,
            power[at],
            burg(values[[at]], int(np.clip(self._period, 8, 60)), cycles_per_sample)[0],
        )
        return [
            own,
            *plots.fan_spectra_figures(
                frequency, unit, power, rx.labels[rx.number[fan]], rx.label, gather.snr[fan], at
            ),
        ]

    def _corrections(self, cursor: int | None) -> list[Figure]:
        gather = self.gather
        units = self._units
        corrections = self.gather.record.corrections
        before, after = (
            with_corrections(gather, each).table.velocities / units.metres_per_second
            for each in (CorrectionRecord(), gather.corrections)
        )
        figures = plots.before_and_after(self._table.angle, before, after, units.velocity, cursor)
        shifts: dict[str, Floats] = {
            side: np.array(rows) / (1, units.seconds)
            for side, rows in (("Tx", corrections.tx_shifts), ("Rx", corrections.rx_shifts))
            if rows
        }
        if shifts:
            figures.append(plots.curves_figure("Time shifts", "station", units.time, shifts))
        if corrections.antenna:
            antenna = {"": np.array(corrections.antenna)}
            figures.append(plots.curves_figure("Antenna shift", "angle (°)", "m", antenna))
        return figures


def air_shot_figure(gather: Gather) -> Figure:
    """An air shot's picks and their fit, against distance, or against trace number if it has only one distance."""
    shot = gather.air_shot()
    distance = gather.ends[1][:, 0]
    units = gather.units
    fitted = shot.t0(shot.factor or 1) + distance / AIR_VELOCITY / (shot.factor or 1) if shot else distance * np.nan
    x = (distance, "distance (m)") if np.ptp(distance) else (np.arange(len(gather)) + 1.0, "trace")
    return plots.air_figure(gather.name, *x, gather.picks.time / units.seconds, fitted / units.seconds, units.time)
