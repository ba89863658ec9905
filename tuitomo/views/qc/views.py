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
from tuitomo.views.qc import figures as quality
from tuitomo.workflow.data.gather import Gather, borehole
from tuitomo.workflow.data.names import needs
from tuitomo.workflow.data.panel import RADAR_FLOOR
from tuitomo.workflow.qc.corrections import with_corrections
from tuitomo.workflow.qc.inspection import Inspection

MOST_RAW = 2500  # traces in a figure of the whole gather


@dataclass(frozen=True)
class View:
    name: str
    about: str
    figures: Callable[[int | None], list[Figure]]  # given the trace under the cursor
    values: Callable[[], Floats] | None = None  # what the view shows of each trace, in `unit`
    unit: str = ""


class QcViews:
    """`room` is how many traces fit side by side in the raw view."""

    def __init__(self, inspection: Inspection, name: str) -> None:
        self.gather = Gather.of(inspection.project, name)
        self.inputs = inspection.inputs[name]
        self.room = 70
        self._placed = self.inputs.placed
        self._table = self.inputs.table
        self._units = self.gather.units

    @cached_property
    def all(self) -> list[View]:
        """Those that the gather has the data for."""
        units = self._units
        waves = self.inputs.traces is not None
        placed = self._placed
        time = partial(np.divide, self._table.time, units.seconds)
        speed = partial(np.divide, self._table.velocities, units.metres_per_second)
        views = {
            View("raw gather", "The traces in file order, each scaled by itself.", self._raw): waves,
            View(
                "zero-offset profile",
                "The level rays; ◆ is the holes' velocity log.",
                self._profile,
                speed,
                units.velocity,
            ): placed and len(self._level) > 1,
            View("air shots", "The air wave's picks, and the fit that gives time zero.", self._air): bool(
                self._air_shots
            ),
            self._map("time", "Picked times should change smoothly.", time, units.time): True,
            self._map(
                "S/N", "The band of usable pairs.", lambda: 20 * np.log10(np.maximum(self.gather.snr, 1)), "dB"
            ): waves,
            self._map("apparent velocity", "A stripe is a station out of step.", speed, units.velocity): placed,
            self._map(
                "double differences",
                "Each Tx less the one above, without moveout.",
                self._differences,
                units.time,
                True,
            ): True,
            View(
                "velocity against angle",
                "A bend is time zero, antennas or anisotropy.",
                self._against_angle,
                speed,
                units.velocity,
            ): placed,
            View(
                "traveltime statistics",
                "Times should lie on a line through the origin.",
                lambda at: pick_figures(self._table, at),
                speed,
                units.velocity,
            ): placed,
            View(
                "amplitude statistics",
                "Peak to peak over the first cycle.",
                self._amplitudes,
                lambda: self._amplitude,
                "dB",
            ): waves and placed,
            View("spectra", "Of the cursor's trace, and of its fan.", self._spectra): waves,
            View(
                "ray coverage",
                "Straight rays; pruned ones are dotted.",
                lambda _: [rays_figure(self._table, self.gather.kept, "Rays")],
            ): placed,
            View(
                "corrections",
                "Apparent velocity without and with the corrections.",
                self._corrections,
                speed,
                units.velocity,
            ): placed,
        }
        return [view for view, possible in views.items() if possible]

    def _map(self, title: str, about: str, values: Callable[[], Floats], unit: str, signed: bool = False) -> View:
        def figures(cursor: int | None) -> list[Figure]:
            return [pair_map(title[0].upper() + title[1:], self.gather.sides, values(), unit, cursor, signed)]

        return View(f"map of {title}", about, figures, values, unit)

    def _differences(self) -> Floats:
        """Salcedo Arciniega (2021, 2.3), with the moveout taken out so that one scale suits the whole map."""
        tx, rx = self.gather.sides
        residual = self._table.time - self.inputs.trend.at(self._table.distance)
        order = np.lexsort((tx.number, rx.number))
        differences = np.full(len(order), np.nan)
        differences[order[1:]] = np.where(np.diff(rx.number[order]) == 0, np.diff(residual[order]), np.nan)
        return differences / self._units.seconds

    @cached_property
    def _period(self) -> float:
        assert self.inputs.traces is not None
        return self.inputs.traces.period

    def _scaled(self, traces: Ints) -> tuple[Floats, Axis]:
        """The traces round the picks, each filling the scale unless it is all noise; and their span of time."""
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
        size = min(MOST_RAW if cursor is None else self.room, len(self.gather))
        first = min((cursor or 0) // size * size, len(self.gather) - size)
        values, duration = self._scaled(traces := np.arange(first, first + size))
        return [
            quality.raw_figure(values, first, duration, self.gather.picks.time[traces] / self._units.seconds, cursor)
        ]

    @cached_property
    def _level(self) -> Ints:
        """For each transmitter station, its most nearly level ray, if that is within 10°; from the top down."""
        slope = np.abs(self._table.angle)
        rays = np.array([group[np.argmin(slope[group])] for group in self.gather.sides[0].groups])
        rays = rays[(slope[rays] < 10) & self.gather.sides[0].vertical]
        return rays[np.argsort(-self._table.tx[rays, 2], kind="stable")]

    def _profile(self, cursor: int | None) -> list[Figure]:
        rays = self._level
        units = self._units
        project = self.gather.project
        record = self.gather.record
        series = {"Velocity": (self._table.velocities[rays] / units.metres_per_second, units.velocity)}
        values, duration = self._scaled(rays) if record.dt else (np.zeros((0, 0)), Axis(0, 1))
        series |= {"Amplitude": (self._amplitude[rays], "dB")} if record.dt else {}
        logs = [np.zeros((0, 2))]
        for name in (record.tx_hole, record.rx_hole) if self.gather.depths else ():
            log = np.array(
                [row for row in project.holes[name].velocity_log if (row[1] > RADAR_FLOOR) == units.radar]
            ).reshape(-1, 3)
            logs.append(
                np.column_stack([borehole(project, name).locate(log[:, 0])[:, 2], log[:, 1] / units.metres_per_second])
            )
        z = (self._table.tx[rays, 2] + self._table.rx[rays, 2]) / 2
        at = None if cursor is None else int(np.argmin(np.abs(self._table.tx[rays, 2] - self._table.tx[cursor, 2])))
        return quality.profile_figures(z, values, duration, series, np.vstack(logs), at)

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
            quality.with_median(
                scatter_figure("Apparent velocity", angle, "angle (°)", speed, self._units.velocity, cursor),
                angle,
                speed,
            )
        ]

    @cached_property
    def _amplitude(self) -> Floats:
        """In dB of the recorder's unit; NaN where there is no pick."""
        assert self.inputs.traces is not None
        onset = self.gather.picks.time / self.gather.dt
        cycle = resample(
            self.inputs.traces.values, np.nan_to_num(onset)[:, None] + np.linspace(0, 1.25 * self._period, 40)
        )
        return np.where(np.isfinite(onset), 20 * np.log10(np.ptp(cycle, axis=1) + 1e-30), np.nan)

    def _amplitudes(self, cursor: int | None) -> list[Figure]:
        spread = self._amplitude + 20 * np.log10(self._table.distance + 1e-30)
        return [
            scatter_figure("Amplitude × length", self._table.distance, "length (m)", spread, "dB", cursor),
            scatter_figure("Amplitude", self._table.angle, "angle (°)", self._amplitude, "dB", cursor),
        ]

    def _spectra(self, cursor: int | None) -> list[Figure]:
        gather = self.gather
        (tx, rx) = self.gather.sides
        (unit, hertz) = frequency_unit(self.gather.record.time_unit)
        trace = int(np.argmax(np.where(self.inputs.picked, gather.snr, 0))) if cursor is None else cursor
        fan = tx.groups[tx.number[trace]]
        fan = fan[np.argsort(rx.number[fan], kind="stable")]
        values = remove_offset(gather.samples[fan])
        at = int(np.flatnonzero(fan == trace)[0])
        cycles = np.linspace(0, min(5 / self._period, 0.5), 160)
        power = welch(values, int(6 * self._period), cycles)
        frequency = cycles / gather.dt / hertz
        own = quality.spectrum_figure(
            f"Trace {trace + 1}",
            frequency,
            unit,
            power[at],
            burg(values[[at]], int(np.clip(self._period, 8, 60)), cycles)[0],
        )
        return [
            own,
            *quality.fan_spectra_figures(
                frequency, unit, power, rx.labels[rx.number[fan]], rx.label, gather.snr[fan], at
            ),
        ]

    def _corrections(self, cursor: int | None) -> list[Figure]:
        gather = self.gather
        units = self._units
        fix = self.gather.record.corrections
        before, after = (
            with_corrections(gather, each).table.velocities / units.metres_per_second
            for each in (CorrectionRecord(), gather.corrections)
        )
        figures = quality.before_and_after(self._table.angle, before, after, units.velocity, cursor)
        shifts: dict[str, Floats] = {
            side: np.array(rows) / (1, units.seconds)
            for side, rows in (("Tx", fix.tx_shifts), ("Rx", fix.rx_shifts))
            if rows
        }
        figures += [quality.curves_figure("Time shifts", "station", units.time, shifts)] if shifts else []
        return figures + (
            [quality.curves_figure("Antenna shift", "angle (°)", "m", {"": np.array(fix.antenna)})]
            if fix.antenna
            else []
        )


def air_shot_figure(gather: Gather) -> Figure:
    shot = gather.air_shot()
    distance = gather.ends[1][:, 0]
    units = gather.units
    fitted = shot.t0(shot.factor or 1) + distance / AIR_VELOCITY / (shot.factor or 1) if shot else distance * np.nan
    x = (distance, "distance (m)") if np.ptp(distance) else (np.arange(len(gather)) + 1.0, "trace")
    return quality.air_figure(gather.name, *x, gather.picks.time / units.seconds, fitted / units.seconds, units.time)
