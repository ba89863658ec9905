"""The places at which a source or a receiver stood."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tuitomo.survey.arrays import Floats, Ints, distinct_points
from tuitomo.survey.errors import InputError


def station_tolerance(depth: Floats) -> float:
    """A depth wheel repeats a station only to within a part of the step between stations."""
    moves = np.abs(np.diff(depth))
    return 0.49 * float(np.median(moves[moves > 0])) if moves.any() else 0.005


def along(points: Floats) -> Floats:
    """Free positions as one number: depth, or the level coordinate if that varies more."""
    axis = int(np.argmax(np.ptp(points, axis=0)[::-1]))
    return -points[:, 2] + 0.0 if axis == 0 else points[:, 2 - axis]


def station_numbers(points: Floats, depth: Floats | None) -> Ints:
    """Each trace's station, from 0 at the top: by its logged `depth` where there is one."""
    if depth is None:
        return distinct_points(points * (1, 1, -1))[1]
    # The positions most often logged are the stations, and the others belong to the nearest of them.
    levels, counts = np.unique(depth, return_counts=True)
    covered = np.zeros(len(levels), bool)
    stations = list[float]()
    tolerance = station_tolerance(depth)
    for index in np.argsort(-counts, kind="stable").tolist():
        if covered[index]:
            continue
        if counts[index] >= counts.max() / 5 or np.abs(levels[index] - np.array(stations)).min() > 1.5 * tolerance:
            stations.append(levels[index])
            covered[slice(*np.searchsorted(levels, levels[index] + np.array([-tolerance, tolerance])))] = True
    centres = np.sort(stations)
    return np.searchsorted((centres[1:] + centres[:-1]) / 2, depth)


@dataclass(frozen=True)
class Stations:
    """Where one side of a gather, "Tx" or "Rx", stood."""

    side: str
    number: Ints  # for each trace
    place: Floats  # for each station: its logged position, or else its depth or its distance along
    points: Floats  # (stations, 3)
    logged: bool

    @classmethod
    def of(cls, side: str, points: Floats, depth: Floats | None) -> "Stations":
        number = station_numbers(points, depth)
        place = along(points) if depth is None else depth
        counts = np.bincount(number)
        middle = np.lexsort((place, number))[np.cumsum(counts) - counts // 2 - 1]
        return cls(side, number, place[middle], points[middle], depth is not None)

    def __len__(self) -> int:
        return len(self.place)

    @property
    def groups(self) -> list[Ints]:
        """The traces of each station."""
        return list(np.split(np.argsort(self.number, kind="stable"), np.cumsum(np.bincount(self.number))[:-1]))

    @cached_property
    def _columns(self) -> Ints:
        """For each station, the vertical line on which it stands."""
        return distinct_points(self.points[:, :2].round(3))[1]

    @cached_property
    def vertical(self) -> bool:
        """Whether the stations lie down holes, so that a depth tells them apart."""
        return bool(np.ptp(self.points[:, 2]) > 0 and (self.logged or np.bincount(self._columns).min() >= 4))

    @cached_property
    def _placed(self) -> bool:
        distinct = len(np.unique(self.place.round(3))) == len(self)
        steps = np.diff(self.place)
        return self.logged or (distinct and bool((steps > 0).all() or (steps < 0).all() or self.vertical))

    @property
    def labels(self) -> Floats:
        """What a user calls each station: its position, or its number where positions do not tell them apart."""
        return self.place if self._placed else np.arange(len(self)) + 1.0

    @property
    def label(self) -> str:
        return f"{self.side} (m)" if self._placed else self.side

    def find(self, label: float) -> int | None:
        nearest = int(np.argmin(np.abs(self.labels - label)))
        steps = np.diff(np.sort(self.labels))
        return (
            nearest if abs(self.labels[nearest] - label) <= (0.4 * np.median(steps) if len(steps) else 0.005) else None
        )

    def check(self, labels: Iterable[float]) -> None:
        if absent := [label for label in labels if self.find(label) is None]:
            span = f"Its stations run from {self.labels.min():g} to {self.labels.max():g}"
            raise InputError(f"No {self.side} stood at {absent[0]:g}{' m' * self._placed}", span)

    def spread(self, values: Mapping[float, float]) -> Floats:
        """For each trace, the value given for its station's label; 0 where there is none."""
        by_station = np.zeros(len(self))
        for label, value in values.items():
            if (number := self.find(label)) is not None:
                by_station[number] = value
        return np.asarray(by_station[self.number])

    def name(self, number: int) -> str:
        """Such as 'Tx 6.3 m'; or 'Tx 12', from 1, where no one position tells the stations apart."""
        return self.name_at(self.place[number]) if self._placed else f"{self.side} {number + 1}"

    def name_at(self, place: float) -> str:
        return f"{self.side} {round(float(place), 2) + 0:g} m"

    def lines(self, groups: list[Ints]) -> list[list[Ints]]:
        """Groups of traces, each from one station, sorted along each hole or line. Scattered stations have none."""
        groups = sorted(groups, key=lambda group: self.place[self.number[group[0]]])
        if self.logged or (self._placed and not self.vertical):
            return [groups]
        columns = range(self._columns.max() + 1) if self.vertical else ()
        return [[group for group in groups if self._columns[self.number[group[0]]] == column] for column in columns]
