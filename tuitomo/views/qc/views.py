"""The views of an inspected gather. The QC screen shows them with a cursor, and the report without."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from tuitomo.engine.signal.filters import remove_offset
from tuitomo.engine.signal.spectra import burg, welch
from tuitomo.plots.figure import Figure
from tuitomo.store.records import CorrectionRecord
from tuitomo.survey.arrays import Floats
from tuitomo.survey.units import AIR_VELOCITY, frequency_unit
from tuitomo.views.common.boxes import velocity_boxes
from tuitomo.views.common.differences import difference_maps, double_differences
from tuitomo.views.common.layout import rays_figure
from tuitomo.views.common.pairs import pair_map
from tuitomo.views.common.statistics import pick_figures, scatter_figure
from tuitomo.views.qc import figures as plots
from tuitomo.views.qc.traces import first_cycle_decibels, scaled_traces
from tuitomo.views.qc.zero_offset import ZeroOffsetProfile
from tuitomo.workflow.data.gather import Gather
from tuitomo.workflow.data.names import needs
from tuitomo.workflow.qc.corrections import with_corrections
from tuitomo.workflow.qc.inspection import Inspection
from tuitomo.workflow.qc.zero_offset import ZeroOffsetSettings, level_rays
from tuitomo.workflow.results.predictions import modelled_raw_times

ZERO_OFFSET = "zero-offset profile"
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
        self._profile: ZeroOffsetProfile | None = None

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
        if placed and len(level_rays(self.gather, ZeroOffsetSettings())) > 1:
            about = "The horizontal rays; ◆ is the holes' velocity log."
            views.append(with_speed(ZERO_OFFSET, about, self._profile_figures))
        if self._air_shots:
            views.append(View("air shots", "The air wave's picks, and the fit that gives time zero.", self._air))

        views.append(self._map("time", "Picked times should change smoothly.", time, units.time))
        if waves:
            views.append(self._map("SNR", "The band of usable pairs.", self._snr_db, "dB"))
        if placed:
            views.append(self._map("apparent velocity", "A stripe is a station out of step.", speed, units.velocity))
        about = "Each Tx less the one above, without moveout."
        differences = partial(double_differences, self.inputs.sides, self._table, self._table.time)
        views.append(View("map of double differences", about, self._difference_maps, differences, units.time))

        if placed:
            about = "A bend is time zero, antennas or anisotropy."
            views.append(with_speed("velocity against angle", about, self._against_angle))
            about = "The box at 0° holds the horizontal rays."
            views.append(with_speed("box plots", about, lambda cursor: [velocity_boxes(self._table, cursor)]))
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

    def _map(self, title: str, about: str, values: Callable[[], Floats], unit: str) -> View:
        """A view of one value for each trace, as a Tx-Rx map."""

        def figures(cursor: int | None) -> list[Figure]:
            return [pair_map(title[0].upper() + title[1:], self.inputs.sides, values(), unit, cursor)]

        return View(f"map of {title}", about, figures, values, unit)

    def _difference_maps(self, cursor: int | None) -> list[Figure]:
        raw = modelled_raw_times(self.gather)
        return difference_maps(
            self.inputs.sides, self._table, None if raw is None else self.gather.clock.correct(raw), cursor
        )

    @cached_property
    def _period(self) -> float:
        """The dominant period, in samples."""
        assert self.inputs.traces is not None
        return self.inputs.traces.period

    def _raw(self, cursor: int | None) -> list[Figure]:
        size = min(MAX_RAW_TRACES if cursor is None else self.room, len(self.gather))
        first = min((cursor or 0) // size * size, len(self.gather) - size)
        traces = np.arange(first, first + size)
        values, duration = scaled_traces(self.gather, self._period, traces)
        return [plots.raw_figure(values, first, duration, self.gather.picks.time[traces] / self._units.seconds, cursor)]

    def control_profile(self, settings: ZeroOffsetSettings) -> None:
        """Draw the zero-offset profile with these settings from now on, or refuse them."""
        self._profile = ZeroOffsetProfile(self.gather, self.inputs.traces, settings)

    def _profile_figures(self, cursor: int | None) -> list[Figure]:
        self._profile = self._profile or ZeroOffsetProfile(self.gather, self.inputs.traces, ZeroOffsetSettings())
        return self._profile.figures(cursor)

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
        assert self.inputs.traces is not None
        return first_cycle_decibels(self.gather, self.inputs.traces)

    def _amplitudes(self, cursor: int | None) -> list[Figure]:
        without_spreading = self._amplitude + 20 * np.log10(self._table.distance + 1e-30)
        return [
            scatter_figure("Amplitude × length", self._table.distance, "length (m)", without_spreading, "dB", cursor),
            scatter_figure("Amplitude", self._table.angle, "angle (°)", self._amplitude, "dB", cursor),
        ]

    def _spectra(self, cursor: int | None) -> list[Figure]:
        """The spectra of the cursor's trace, or else of the picked one with the highest SNR, and of its fan."""
        gather = self.gather
        tx, rx = self.inputs.sides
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
