"""What the checks are given."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tuitomo.engine.picking.neighbours import find_neighbours, station_points
from tuitomo.engine.picking.traces import Traces
from tuitomo.engine.trend import Trend, fit_coarse, fit_trend
from tuitomo.survey.arrays import Floats, Ints, Mask, robust_sd
from tuitomo.survey.findings import Finding, name_traces
from tuitomo.survey.stations import Stations
from tuitomo.survey.table import Table
from tuitomo.survey.units import Units

FEWEST_FOR_GROUND = 40  # rays
MUCH = 0.25  # of the traces that carry an arrival: a fault in more than this fails the gather


@dataclass(frozen=True)
class QcInput:
    table: Table  # a row a trace, with corrected times
    sides: tuple[Stations, Stations]
    traces: Traces | None = None  # with their picks; None for a table of times
    snr: Floats | None = None
    placed: bool = True  # False where the distance between the holes is a guess
    timed: bool = True  # False where time zero is merely the first sample
    surface: float | None = None  # its elevation

    @property
    def units(self) -> Units:
        return Units(self.table.time_unit)

    @cached_property
    def picked(self) -> Mask:
        return np.asarray(np.isfinite(self.table.time) & (self.table.distance > 0))

    @cached_property
    def neighbours(self) -> Ints:
        points = (side.points[side.number] for side in self.sides)
        return find_neighbours(station_points(*points), 24)[0]

    @cached_property
    def trend(self) -> Trend:
        return fit_trend(self.table.distance[self.picked], self.table.time[self.picked])

    @cached_property
    def residual(self) -> Floats:
        """Each time less what a coarse model of the ground explains, or with few picks what distance does."""
        residual = np.where(self.picked, self.table.time - self.trend.at(self.table.distance), np.nan)
        if np.count_nonzero(self.picked) >= FEWEST_FOR_GROUND:
            rays = self.table.select(self.picked)
            residual[self.picked] = fit_coarse(rays, np.ones((len(rays), 1))).residual
        return residual

    @cached_property
    def noticeable(self) -> float:
        """The least error of time that is worth a finding: a tenth of a period, or four times the picks' noise."""
        if self.traces is not None:
            return self.traces.period * self.traces.dt / 10
        roughness = np.diff(self.residual[self.picked], 2) / np.sqrt(6)
        return max(
            4 * robust_sd(roughness) if len(roughness) else 0,
            0.01 * float(np.median(np.abs(self.table.time[self.picked]))),
        )

    @cached_property
    def fans(self) -> list[Ints]:
        """The traces of each shot of the transmitter. A station that was shot twice has two."""
        number = self.sides[0].number
        runs: list[Ints] = list(np.split(np.arange(len(number)), np.flatnonzero(np.diff(number)) + 1))
        return runs if self.traces is not None and len(runs) < 2 * len(self.sides[0]) else self.sides[0].groups

    def finding(self, code: str, traces: Ints, message: str, stations: tuple[str, ...] = ()) -> Finding:
        """A finding on these traces. Where no stations are given, it takes their transmitters'."""
        tx = self.sides[0]
        stations = stations or tuple(tx.name(number) for number in np.unique(tx.number[traces]))
        grave = len(traces) > MUCH * max(float(np.count_nonzero(self.picked)), len(self.picked) / 2)
        return Finding(
            code, message, tuple(np.sort(traces).tolist()), stations, "fail" if grave and code != "clipped" else "warn"
        )

    def grouped(self, code: str, faulty: Mask, judged: Mask, what: str, remedies: tuple[str, str]) -> Iterator[Finding]:
        """A finding for each fan or receiver station that is mostly faulty, and one for the scattered rest.

        `remedies` are for a whole station, and for single traces.
        """
        rest = faulty.copy()
        whole = []
        for side, groups in zip(self.sides, (self.fans, self.sides[1].groups), strict=True):
            for group in groups if len(groups) > 2 else ():
                if np.count_nonzero(rest[group]) >= max(0.6 * np.count_nonzero(judged[group]), 4):
                    whole.append((side.name(side.number[group[0]]), group))
                    rest[group] = False
        if len(whole) > 5:  # then it is the survey, and not some stations
            whole = []
            rest = faulty
        for name, group in whole:
            yield self.finding(code, group, f"{name} ({name_traces(group)}): {what}; {remedies[0]}.", (name,))
        if len(traces := np.flatnonzero(rest)):
            names = [self.sides[0].name(number) for number in np.unique(self.sides[0].number[traces])]
            where = ", ".join(names) if len(names) < 3 else f"{len(names)} fans"
            yield self.finding(code, traces, f"{name_traces(traces).capitalize()} ({where}): {what}; {remedies[1]}.")
