"""A gather as the steps use it: its record, with positions, time zero and picks worked out."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from tuitomo.engine.antennas import antenna_factor, effective_points, face_directions, nearest_points, upward
from tuitomo.engine.picking.traces import Band, Traces
from tuitomo.engine.seismic.hits import Combined, Hits, combine
from tuitomo.engine.survey_errors.shapes import angle_powers
from tuitomo.engine.time_zero import AirShot, Timing, fit_air_shot, timing_from_air
from tuitomo.store.arrays import Arrays
from tuitomo.store.project import Project
from tuitomo.store.records import ClockRecord, CorrectionRecord, GatherRecord, Point
from tuitomo.survey.arrays import Array, Floats, Ints, Mask
from tuitomo.survey.borehole import Borehole
from tuitomo.survey.errors import InputError
from tuitomo.survey.picks import Picks
from tuitomo.survey.stations import Stations
from tuitomo.survey.table import Table
from tuitomo.survey.units import Units
from tuitomo.workflow.data.pruning import within_limits


def borehole(project: Project, name: str) -> Borehole:
    """The trajectory of the project's hole of this name."""
    if name not in project.holes:
        raise InputError(
            f"There is no hole '{name}'", f"The holes are: {', '.join(sorted(project.holes)) or 'none yet'}"
        )
    path = np.array(project.holes[name].path)
    if not np.diff(path, axis=0).any(axis=1).all():
        raise InputError(f"Hole {name} has the same point twice in a row", "Remove one of them")
    return Borehole(path)


def ground_at(project: Project, hole: str) -> Floats:
    """The x, y and z of the ground surface at a hole: its collar, less the casing's stick-up."""
    return borehole(project, hole).path[0] - np.array([0, 0, project.holes[hole].stick_up])


def survey_names(project: Project) -> list[str]:
    """The sorted names of the gathers that were shot through the ground, and so are not air shots."""
    return sorted(name for name, record in project.gathers.items() if record.mode != "air")


def other_wave(project: Project, name: str) -> str | None:
    """The name of the gather that holds the other wave, P or S, of the same recording; None if there is none."""
    record = project.gathers[name]
    twins = (other for other, its in project.gathers.items() if its.data == record.data and its.wave != record.wave)
    return min(twins, default=None)


class Clock(NamedTuple):
    """Each trace's time zero, in seconds from its first sample, and the factor on its time step."""

    zero: Floats
    factor: Floats

    def correct(self, raw: Floats | float) -> Floats:
        """Traveltimes in seconds, from raw times that count from each trace's first sample."""
        return (raw - self.zero) * self.factor

    def raw(self, corrected: Floats) -> Floats:
        """Raw times from traveltimes: the inverse of `correct`."""
        return corrected / self.factor + self.zero


@dataclass(frozen=True)
class Gather:
    """A set of traces, or a table of times, with its geometry, timing and picks. All values are in SI.

    Positions are cached when first read. Picks, and all that follows from them, are always current.
    """

    project: Project
    name: str
    record: GatherRecord

    @classmethod
    def of(cls, project: Project, name: str) -> "Gather":
        """The project's gather of this name."""
        if name not in project.gathers:
            known = ", ".join(sorted(project.gathers)) or "none yet"
            raise InputError(f"There is no gather '{name}'", f"The gathers are: {known}")
        return cls(project, name, project.gathers[name])

    def __len__(self) -> int:
        return len(next(iter(self.arrays.values())))

    @property
    def arrays(self) -> Arrays:
        """The stored samples and positions, as `GatherRecord` lists them."""
        return self.project.arrays_of(self.record)

    @property
    def picks(self) -> Picks:
        """The current picks, whose times are raw: seconds from each trace's first sample."""
        picks = self.project.picks(self.name)
        if len(picks) != len(self):
            raise InputError(f"The picks of {self.name} belong to another gather", "Correct [picks] in project.toml")
        return picks

    @property
    def units(self) -> Units:
        """The units in which this gather's values are shown."""
        return Units(self.record.time_unit)

    @cached_property
    def recorded(self) -> Array:
        """The waveforms as they were recorded, (traces, samples), on one scale. A table of times is refused."""
        if self.record.dt is None or "samples" not in self.arrays:
            raise InputError(f"{self.name} is a table of times, with no waveforms")
        if "gain" in self.arrays:
            return np.asarray(self.arrays["samples"] * self.arrays["gain"][:, None].astype(np.float32))
        return self.arrays["samples"]

    @cached_property
    def hits(self) -> Hits | None:
        """How the traces are combined, where repeated hits or components are; else None."""
        if not (self.record.stack and self.record.dt):
            return None
        hits = Hits.of(*self.ends, self.arrays.get("component"), np.round(self.lags / self.dt))
        return None if hits.leading.all() else hits

    @property
    def leading(self) -> Mask:
        """The traces that are shown and picked: all, or where hits are combined, the first of each ray."""
        return self.hits.leading if self.hits else np.ones(len(self), bool)

    @cached_property
    def combined(self) -> Combined:
        """The waveforms with their hits and components combined for this gather's wave, and any opposite blows."""
        if not self.hits:
            return Combined(self.recorded, None)
        component = self.record.component - 1 if self.record.component else None
        return combine(self.hits, self.recorded, self.record.wave == "s", component, self.clock.zero / self.dt)

    @property
    def samples(self) -> Array:
        """The waveforms that are picked, (traces, samples): those recorded, after any hits are combined."""
        return self.combined.samples

    @property
    def dt(self) -> float:
        """The recorded sample interval in seconds; 0 for a table of times."""
        return self.record.dt or 0.0

    @cached_property
    def depths(self) -> tuple[Floats, Floats] | None:
        """Each trace's logged Tx and Rx positions in metres along the holes; None unless it was shot in holes."""
        logged = self.record.mode in ("crosshole", "vrp") and "tx_depth" in self.arrays
        return (self.arrays["tx_depth"], self.arrays["rx_depth"]) if logged else None

    @cached_property
    def ends(self) -> tuple[Floats, Floats]:
        """The (traces, 3) positions of the Tx and Rx feed points."""
        record = self.record
        if record.mode == "air":
            if len(record.air_distance) not in (1, len(self)):
                cause = f"Air shot {self.name} has {len(self)} traces and {len(record.air_distance)} distances"
                raise InputError(cause, "Give one distance for all its traces, or one for each")
            return np.zeros((len(self), 3)), np.outer(np.broadcast_to(record.air_distance, len(self)), (1, 0, 0))
        if self.depths is None:
            if "tx" not in self.arrays:
                raise InputError(f"{self.name} has positions along holes only", "Make it a crosshole gather")
            return self.arrays["tx"], self.arrays["rx"]
        return self._located(*self.depths)

    def _located(self, tx_depth: Floats, rx_depth: Floats) -> tuple[Floats, Floats]:
        """The feed points in space, from logged positions and the antennas' offsets."""
        record = self.record
        tx_hole = borehole(self.project, record.tx_hole)
        rx_hole = borehole(self.project, record.rx_hole)
        rx = rx_hole.locate(rx_depth + record.rx_offset)
        if record.mode == "crosshole":
            return tx_hole.locate(tx_depth + record.tx_offset), rx
        # In a VRP the transmitter walks over the ground from the receiver's hole toward the other.
        start = ground_at(self.project, record.rx_hole)
        line = ground_at(self.project, record.tx_hole) - start
        if not line[:2].any():
            raise InputError(f"The VRP {self.name} has no direction", "Give as its Tx hole one that its line points to")
        return start + np.outer(tx_depth, line / np.linalg.norm(line)), rx

    @cached_property
    def sides(self) -> tuple[Stations, Stations]:
        """The Tx stations and the Rx stations: the distinct positions, and the traces at each."""
        tx_depth, rx_depth = self.depths or (None, None)
        return Stations.of("Tx", self.ends[0], tx_depth), Stations.of("Rx", self.ends[1], rx_depth)

    @property
    def shots(self) -> tuple[Ints, Ints]:
        """Each trace's shot and its channel within that, by the numbers in its files; or else counted from 1 by fan."""
        runs = np.array(self.record.shots, int).reshape(-1, 3)
        if runs[:, 2].sum() != len(self):
            sizes = np.bincount(np.cumsum(np.diff(self.sides[0].number, prepend=self.sides[0].number[0]) != 0))
            runs = np.column_stack([np.arange(len(sizes)) + 1, np.ones(len(sizes), int), sizes])
        shot, first, sizes = runs.T
        return np.repeat(shot, sizes), np.repeat(first - (np.cumsum(sizes) - sizes), sizes) + np.arange(len(self))

    @property
    def dates(self) -> list[str]:
        """The date of its acquisition, or those that its file may mean; empty if it has none."""
        return [self.record.date] if self.record.date else self.record.possible_dates

    def is_copy_of(self, other: "Gather") -> bool:
        """Whether the two look like an older and a newer copy of one survey: by their file's name, or their data."""
        one, two = self.record, other.record
        if one.wave != two.wave or "air" in (one.mode, two.mode) or (one.date and two.date and one.date != two.date):
            return False
        same_holes = (one.tx_hole, one.rx_hole) == (two.tx_hole, two.rx_hole)
        if one.source == two.source and same_holes and one.format != "bh_tomo-database":
            return True
        measured = "samples" if one.dt else "time"
        return measured in other.arrays and np.array_equal(
            self.arrays[measured], other.arrays[measured], equal_nan=True
        )

    @property
    def dry(self) -> Mask:
        """Which sources, and which receivers, stand above a water level that their hole states: (2, traces)."""
        holes = self.record.tx_hole * (self.record.mode == "crosshole"), self.record.rx_hole
        dry = np.zeros((2, len(self)), bool)
        for side, (name, points) in enumerate(zip(holes, self.ends, strict=True)):
            if name in self.project.holes and (depth := self.project.holes[name].water_depth) is not None:
                dry[side] = points[:, 2] > borehole(self.project, name).locate(np.array([depth]))[0, 2]
        return dry

    @cached_property
    def axes(self) -> tuple[Floats, Floats]:
        """The (traces, 3) unit vectors along which the sources extend, and the receivers.

        They follow the hole, or for free positions the face on which a sensor stands.
        """
        if self.depths is None:
            return face_directions(*self.ends)
        tx, rx = self._located(self.depths[0] - 0.01, self.depths[1] - 0.01)
        return upward(tx - self.ends[0]), upward(rx - self.ends[1])

    @property
    def corrections(self) -> CorrectionRecord:
        """The statics and antenna corrections that are in force: none while they are switched off."""
        return CorrectionRecord() if self.record.corrections.off else self.record.corrections

    @cached_property
    def ray_ends(self) -> tuple[Floats, Floats]:
        """Where the rays begin and end: at the sensors' own points, or the effective points of long antennas."""
        corrections = self.corrections
        if corrections.antenna and corrections.move_points:
            return effective_points(self._sensor_points, self.axes, np.array(corrections.antenna))
        return self._sensor_points

    @cached_property
    def _sensor_points(self) -> tuple[Floats, Floats]:
        """The feed points, or the nearest points of extended sources and receivers.

        Stations are first moved by any errors of position that were adopted.
        """
        corrections = self.corrections
        widths = corrections.tx_width, corrections.rx_width
        ends = self._moved(0, corrections.adopted.tx_moves), self._moved(1, corrections.adopted.rx_moves)
        if not any(widths):
            return ends
        return nearest_points(ends, self.axes, widths, corrections.points)

    def _moved(self, side: int, moves: list[tuple[float, Point]]) -> Floats:
        return self.ends[side] + self.sides[side].spread_vectors(dict(moves)) if moves else self.ends[side]

    @cached_property
    def snr(self) -> Floats:
        """Each trace's signal-to-noise ratio (SNR)."""
        return self.traces().snr

    def air_shot(self) -> AirShot | None:
        """The fit of this air shot's picks against distance, which gives time zero; None until it has picks."""
        picked = self.picks.picked
        return fit_air_shot(self.ends[1][picked, 0], self.picks.time[picked]) if picked.any() else None

    @property
    def timing(self) -> Timing:
        """The time zero, drift and time-step factor. For a merged gather they are those of its first part."""
        return self._timing(self.record)

    def _timing(self, clock: ClockRecord) -> Timing:
        """Time zero from the first source that has one: the user, picked air shots, the file, or the first sample."""
        if clock.t0 is not None:
            zero = clock.t0
            source = "as given"
        elif shots := self._picked_air_shots(clock):
            return timing_from_air(shots, clock.time_factor)
        elif clock.file_t0 is not None:
            zero = clock.file_t0
            source = "the file"
        else:
            zero = 0.0
            source = "the first sample"
        return Timing(zero, zero + clock.drift, clock.time_factor or 1.0, source)

    def _picked_air_shots(self, clock: ClockRecord) -> list[AirShot]:
        shots = (Gather.of(self.project, name).air_shot() for name in (clock.air_before, clock.air_after) if name)
        return [shot for shot in shots if shot]

    @property
    def elapsed(self) -> Floats:
        """How far through its acquisition each trace was shot, from 0 to 1. Drift is linear in this."""
        return self.arrays.get("elapsed", np.linspace(0, 1, len(self)))

    @property
    def timings(self) -> list[Timing]:
        """The timing of each of its parts, of which a merged gather has several."""
        return [self._timing(clock) for clock in (self.record, *self.record.merged)]

    @property
    def parts(self) -> Ints:
        """For each trace, which of the `timings` it has."""
        return self.arrays.get("clock", np.zeros(len(self))).astype(int)

    @property
    def lags(self) -> Floats:
        """How much later each trace's time zero is than the `timing`, by its own header.

        Air shots measure the drift that a radar's headers state too, so with them the lags are 0.
        """
        from_air = self.units.radar and "air" in self.timing.source
        return self.arrays["lag"] if "lag" in self.arrays and not from_air else np.zeros(len(self))

    @property
    def clock(self) -> Clock:
        """Each trace's time zero and time-step factor, with drift and all the corrections of time."""
        clock = Clock(np.zeros(len(self)), np.ones(len(self)))
        for number, timing in enumerate(self.timings):
            traces = self.parts == number
            clock.zero[traces] = timing.zero(self.elapsed[traces])
            clock.factor[traces] = timing.factor

        clock.zero[:] += self.lags

        corrections = self.corrections
        for index, shifts in enumerate((corrections.tx_shifts, corrections.rx_shifts)):
            if shifts:
                clock.zero[:] += self.sides[index].spread(dict(shifts)) / clock.factor
        if corrections.antenna:
            clock.factor[:] *= antenna_factor(
                self._sensor_points, self.axes, np.array(corrections.antenna), self.ray_ends
            )
        clock.zero[:] += self._adopted_delays / clock.factor
        return clock

    @property
    def _adopted_delays(self) -> Floats:
        adopted = self.corrections.adopted
        delays = np.zeros(len(self))
        for number, curve in enumerate(adopted.delays):
            delays += (self.parts == number) * np.interp(self.elapsed, np.linspace(0, 1, len(curve)), curve)
        if adopted.angle:
            delays += angle_powers(*self.ends) @ adopted.angle
        return delays

    @property
    def table(self) -> Table:
        """The rays, with one row for each trace. Times are corrected, and NaN where there is no pick."""
        picks = self.picks
        clock = self.clock
        sd = picks.sd * clock.factor * self.record.sd_factor
        return Table(*self.ray_ends, clock.correct(picks.time), sd, self.record.time_unit)

    @property
    def kept(self) -> Mask:
        """Which traces pass the gather's pruning."""
        return within_limits(self.record.prune, self.table, lambda: self.sides, lambda: self.snr)

    @property
    def used(self) -> Mask:
        """Which traces an inversion takes: those that have a usable time and are not pruned."""
        return self.table.usable & self.kept

    def traces(self, modelled: Floats | None = None) -> Traces:
        """The waveforms as pickers and QC take them. `modelled` is a model's raw arrival time for each trace."""
        zero = None if self.record.mode == "air" else self.clock.zero
        return Traces(self.samples, self.dt, *self.ends, self.picks, modelled, zero, shear=self.record.wave == "s")

    def steered_traces(self, modelled: Floats | None = None) -> Traces:
        """The `traces`, with the filters and the window that the user has set for picking."""
        steering = self.record.steering
        band = Band(steering.low_cut, steering.high_cut, steering.notch)
        return replace(self.traces(modelled), band=band, window=self.window)

    @property
    def window(self) -> Floats | None:
        """The (2, traces) earliest and latest raw times that the user allows a pick; None if there is no window."""
        steering = self.record.steering
        if not (steering.slowest or steering.fastest or steering.earliest or steering.latest):
            return None
        distance = np.linalg.norm(self.ends[1] - self.ends[0], axis=1)
        earliest = np.maximum(distance / (steering.fastest or np.inf), steering.earliest)
        latest = np.minimum(distance / steering.slowest if steering.slowest else np.inf, steering.latest or np.inf)
        return self.clock.raw(np.array([earliest, np.broadcast_to(latest, len(self))]))
