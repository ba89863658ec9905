"""The input of the QC checks: one gather, the quantities that they share, and the wording of their findings.

Values with no stated derivation were chosen by trial.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from tuitomo.engine.picking.neighbours import find_neighbours, station_points
from tuitomo.engine.picking.traces import Traces
from tuitomo.engine.trend import Trend, fit_coarse, fit_trend
from tuitomo.survey.arrays import Floats, Ints, Mask, robust_sd
from tuitomo.survey.findings import Finding, Severity, name_traces
from tuitomo.survey.stations import Stations
from tuitomo.survey.table import Table
from tuitomo.survey.units import Units

# A coarse model is fitted only to this many rays or more. With fewer, it would absorb the faults too.
MIN_RAYS_FOR_COARSE_MODEL = 40
# The SNR of a wave that can hardly be missed.
MIN_STRONG_SNR = 12.0
# On an even grid these are the 5 by 5 traces around, so one faulty fan is a minority of them.
NEIGHBOUR_COUNT = 24
# A fan is a run of traces from one transmitter station, unless the stations average this many runs. Then
# the file is not in the order of its fans.
MAX_RUNS_PER_STATION = 2

# An error of time is worth a finding from period / 10, which is several times the sd of a clear pick.
TIME_TOLERANCE_PERIOD_DIVISOR = 10
# A table has no period. Its tolerance is this many sds of its times' scatter, which noise hardly reaches.
TIME_TOLERANCE_SCATTER_SDS = 4
# It is at least this fraction of the median time, so that smooth or synthetic times raise no trivial findings.
MIN_TIME_TOLERANCE_FRACTION = 0.01

# A fault in more than this fraction of the traces with an arrival fails the gather: too few would remain.
MAX_FAULTY_FRACTION = 0.25
# At least this fraction of all traces count as having one, so that a few faults do not fail a sparsely picked gather.
MIN_USABLE_FRACTION = 0.5

# A station is named as faulty if a clear majority of its judged traces are, and too many for chance.
MIN_FAULTY_STATION_FRACTION = 0.6
MIN_FAULTY_STATION_TRACES = 4
# With fewer stations on a side, there are too few others to single one out against.
MIN_STATIONS_TO_COMPARE = 3
# With more faulty stations than this, the fault is the survey's, and one finding says so.
MAX_STATION_FINDINGS = 5
# A message names up to this many fans and counts any more, to stay short.
MAX_NAMED_FANS = 2


@dataclass(frozen=True)
class QcInput:
    """One gather as the checks see it. Times are in seconds, and every per-trace array follows the table's rows."""

    table: Table  # a row for each trace, with corrected times; NaN where there is no pick
    sides: tuple[Stations, Stations]  # of the transmitter, and of the receiver
    traces: Traces | None = None  # with their picks; None for a table of times
    snr: Floats | None = None  # of each trace; None for a table of times
    placed: bool = True  # False where the distance between the holes is a guess
    timed: bool = True  # False where time zero is merely the first sample
    surface: float | None = None  # the elevation of the ground surface in metres, if it is known
    channels: Ints | None = None  # of a seismograph: each trace's, from 1
    recorded: Traces | None = None  # with those: the traces before any hits are stacked
    rows: Ints | None = None  # for one panel of a gather: the number that each trace has in the whole

    @property
    def units(self) -> Units:
        """The units in which messages give times and velocities."""
        return Units(self.table.time_unit)

    @cached_property
    def picked(self) -> Mask:
        """The traces that have a time, between two different points."""
        return np.asarray(np.isfinite(self.table.time) & (self.table.distance > 0))

    @cached_property
    def neighbours(self) -> Ints:
        """The nearest traces to each trace, by their stations: (traces, up to `NEIGHBOUR_COUNT`) indices."""
        points = (side.points[side.number] for side in self.sides)
        return find_neighbours(station_points(*points), NEIGHBOUR_COUNT)[0]

    @cached_property
    def trend(self) -> Trend:
        """The robust line of the picked times against distance."""
        return fit_trend(self.table.distance[self.picked], self.table.time[self.picked])

    @cached_property
    def residual(self) -> Floats:
        """Each time less what a coarse model explains, or with few picks what distance does; NaN with no pick."""
        residual = np.where(self.picked, self.table.time - self.trend.at(self.table.distance), np.nan)
        if np.count_nonzero(self.picked) >= MIN_RAYS_FOR_COARSE_MODEL:
            rays = self.table.select(self.picked)
            residual[self.picked] = fit_coarse(rays, np.ones((len(rays), 1))).residual
        return residual

    @cached_property
    def time_tolerance(self) -> float:
        """The least error of time that is worth a finding, in seconds.

        It is a tenth of the dominant period. For a table of times, it is four times their scatter.
        """
        if self.traces is not None:
            return self.traces.period * self.traces.dt / TIME_TOLERANCE_PERIOD_DIVISOR

        # Second differences remove what is smooth, and have 1 + 4 + 1 times the variance of independent noise.
        roughness = np.diff(self.residual[self.picked], 2) / np.sqrt(6)
        scatter = robust_sd(roughness) if len(roughness) else 0
        typical_time = float(np.median(np.abs(self.table.time[self.picked])))
        return max(TIME_TOLERANCE_SCATTER_SDS * scatter, MIN_TIME_TOLERANCE_FRACTION * typical_time)

    @cached_property
    def fans(self) -> list[Ints]:
        """The traces of each fan, which is one shot of the transmitter. A station that was shot twice has two.

        For a table, or a file that is not in the order of its fans, each station has one.
        """
        tx = self.sides[0]
        runs: list[Ints] = list(np.split(np.arange(len(tx.number)), np.flatnonzero(np.diff(tx.number)) + 1))
        in_fan_order = self.traces is not None and len(runs) < MAX_RUNS_PER_STATION * len(tx)
        return runs if in_fan_order else tx.groups

    def panel(self, rows: Ints) -> "QcInput":
        """These traces as a table of their own, whose findings still number them as the whole gather does."""
        table = self.table.select(rows)
        sides = Stations.of("Tx", table.tx, None), Stations.of("Rx", table.rx, None)
        return replace(self, table=table, sides=sides, traces=None, snr=None, rows=rows)

    def in_gather(self, traces: Ints) -> Ints:
        """The numbers, from 0, that these traces have in the whole gather."""
        return traces if self.rows is None else self.rows[traces]

    def name_traces(self, traces: Ints) -> str:
        """These traces in words, as a user counts them in the whole gather."""
        return name_traces(self.in_gather(traces))

    def finding(self, code: str, traces: Ints, message: str, stations: tuple[str, ...] = ()) -> Finding:
        """Return a finding on these traces. Where no stations are given, it takes their transmitters'.

        It fails the gather if the traces are many, except for clipping, which leaves the times usable.
        """
        tx = self.sides[0]
        stations = stations or tuple(tx.name(number) for number in np.unique(tx.number[traces]))
        usable_count = max(float(np.count_nonzero(self.picked)), MIN_USABLE_FRACTION * len(self.picked))
        widespread = len(traces) > MAX_FAULTY_FRACTION * usable_count
        severity: Severity = "fail" if widespread and code != "clipped" else "warn"
        return Finding(code, message, tuple(np.sort(self.in_gather(traces)).tolist()), stations, severity)

    def findings_by_station(
        self, code: str, faulty: Mask, judged: Mask, problem: str, remedies: tuple[str, str]
    ) -> Iterator[Finding]:
        """Yield a finding for each fan or receiver station that is mostly faulty, and one for the scattered rest.

        `judged` marks the traces on which the fault could be seen. `remedies` are for a whole station,
        and for single traces.
        """
        station_remedy, trace_remedy = remedies
        scattered = faulty.copy()
        faulty_stations = []
        for side, groups in zip(self.sides, (self.fans, self.sides[1].groups), strict=True):
            if len(groups) < MIN_STATIONS_TO_COMPARE:
                continue
            for group in groups:
                needed = max(MIN_FAULTY_STATION_FRACTION * np.count_nonzero(judged[group]), MIN_FAULTY_STATION_TRACES)
                if np.count_nonzero(scattered[group]) >= needed:
                    faulty_stations.append((side.name(side.number[group[0]]), group))
                    scattered[group] = False
        if len(faulty_stations) > MAX_STATION_FINDINGS:
            faulty_stations = []
            scattered = faulty

        for name, group in faulty_stations:
            yield self.finding(
                code, group, f"{name} ({self.name_traces(group)}): {problem}; {station_remedy}.", (name,)
            )

        traces = np.flatnonzero(scattered)
        if len(traces):
            names = [self.sides[0].name(number) for number in np.unique(self.sides[0].number[traces])]
            where = ", ".join(names) if len(names) <= MAX_NAMED_FANS else f"{len(names)} fans"
            message = f"{self.name_traces(traces).capitalize()} ({where}): {problem}; {trace_remedy}."
            yield self.finding(code, traces, message)
