"""Source and receiver stations: grouping a gather's traces by where each side stood, and naming those places."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tuitomo.survey.arrays import Floats, Ints, distinct_points
from tuitomo.survey.errors import InputError

# Of the size of a survey: a sideways step that any hole may take between two sensors; and how many times that a hole
# may take where they are far apart.
SHORT_STEP = 0.01
MAX_ASIDE_STEPS = 5
MIN_LINE_STATIONS = 3


def station_tolerance(depth: Floats) -> float:
    """How far (m) a logged depth may be from its station: just under half the median move between traces.

    A depth wheel repeats a station only to within a part of the step. If the depth never changes, this is 5 mm.
    """
    moves = np.abs(np.diff(depth))
    return 0.49 * float(np.median(moves[moves > 0])) if moves.any() else 0.005


def along(points: Floats) -> Floats:
    """One position (m) for each of the (n, 3) points: its depth, or its x or y if that varies more."""
    axis = int(np.argmax(np.ptp(points, axis=0)[::-1]))
    return -points[:, 2] + 0.0 if axis == 0 else points[:, 2 - axis]


def station_numbers(points: Floats, depth: Floats | None) -> Ints:
    """The station of each trace, numbered from 0.

    Where `depth` was logged, nearby depths are grouped and numbered from the top. Otherwise each distinct one of the
    (n, 3) `points` is a station, in order of x, then y, then depth.
    """
    if depth is None:
        return distinct_points(points * (1, 1, -1))[1]

    # The positions most often logged are the stations, and the others belong to the nearest of them.
    depths, counts = np.unique(depth, return_counts=True)
    assigned = np.zeros(len(depths), bool)
    stations = list[float]()
    tolerance = station_tolerance(depth)
    for index in np.argsort(-counts, kind="stable").tolist():
        if assigned[index]:
            continue
        if counts[index] >= counts.max() / 5 or np.abs(depths[index] - np.array(stations)).min() > 1.5 * tolerance:
            stations.append(depths[index])
            assigned[slice(*np.searchsorted(depths, depths[index] + np.array([-tolerance, tolerance])))] = True
    centres = np.sort(stations)
    return np.searchsorted((centres[1:] + centres[:-1]) / 2, depth)


@dataclass(frozen=True)
class Stations:
    """The stations of one side of a gather. `side` is "Tx" or "Rx"."""

    side: str
    number: Ints  # for each trace: its station, from 0
    place: Floats  # for each station: its logged position, or else its depth or its distance along
    points: Floats  # (stations, 3)
    logged: bool  # whether `place` is a depth that the operator logged
    made_up: bool = False  # the positions only keep the stations in order, and are not to be shown

    @classmethod
    def of(cls, side: str, points: Floats, depth: Floats | None) -> "Stations":
        """Group traces by their (n, 3) points or logged depths. A station stands where its median trace does."""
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
        """Whether `place` tells the stations apart, so that it can serve as their label."""
        if self.made_up:
            return False
        distinct = len(np.unique(self.place.round(3))) == len(self)
        steps = np.diff(self.place)
        return self.logged or (distinct and bool((steps > 0).all() or (steps < 0).all() or self.vertical))

    @property
    def labels(self) -> Floats:
        """What a user calls each station: its position, or its number where positions do not tell them apart."""
        return self.place if self._placed else np.arange(len(self)) + 1.0

    @property
    def label(self) -> str:
        """The title of an axis that shows `labels`, such as 'Tx (m)'."""
        return f"{self.side} (m)" if self._placed else self.side

    def find(self, label: float) -> int | None:
        """The number of the station whose label is nearest, or None if that is over 0.4 of a step away."""
        nearest = int(np.argmin(np.abs(self.labels - label)))
        steps = np.diff(np.sort(self.labels))
        tolerance = 0.4 * np.median(steps) if len(steps) else 0.005
        return nearest if abs(self.labels[nearest] - label) <= tolerance else None

    def check(self, labels: Iterable[float]) -> None:
        """Raise `InputError` if any of these labels matches no station."""
        if absent := [label for label in labels if self.find(label) is None]:
            span = f"Its stations run from {self.labels.min():g} to {self.labels.max():g}"
            unit = " m" if self._placed else ""
            raise InputError(f"No {self.side} stood at {absent[0]:g}{unit}", span)

    def spread(self, values: Mapping[float, float]) -> Floats:
        """Expand values by station label, such as statics, to one for each trace. Other stations' traces get 0."""
        by_station = np.zeros(len(self))
        for label, value in values.items():
            if (number := self.find(label)) is not None:
                by_station[number] = value
        return np.asarray(by_station[self.number])

    def spread_vectors(self, vectors: Mapping[float, tuple[float, float, float]]) -> Floats:
        """As `spread`, for vectors in space. The result is (traces, 3)."""
        return np.column_stack([self.spread({at: vector[axis] for at, vector in vectors.items()}) for axis in range(3)])

    def name(self, number: int) -> str:
        """A station's name, such as 'Tx 6.3 m'; or 'Tx 12', from 1, where positions do not tell stations apart."""
        return self.name_at(self.place[number]) if self._placed else f"{self.side} {number + 1}"

    def name_at(self, place: float) -> str:
        """The name of a station at this position, to the nearest centimetre: 'Tx 6.3 m'."""
        return f"{self.side} {round(float(place), 2) + 0:g} m"

    def lines(self, groups: list[Ints]) -> list[list[Ints]]:
        """Arrange groups of traces, each from one station, as one list for each hole or line, in order along it.

        Scattered stations form no line, and give an empty list.
        """
        groups = sorted(groups, key=lambda group: self.place[self.number[group[0]]])
        if self.logged or (self._placed and not self.vertical):
            return [groups]
        columns = range(self._columns.max() + 1) if self.vertical else ()
        return [[group for group in groups if self._columns[self.number[group[0]]] == column] for column in columns]


def lines_of(points: Floats) -> Ints:
    """For each of the (n, 3) points, the number of the steep line that it lies on, such as a hole, in order of x and y.

    From the top down, a point goes on from the end of the nearest line, if that step is steeper than 45° or is short.
    """
    distinct, index = distinct_points(points)
    short = SHORT_STEP * float(np.ptp(distinct, axis=0).max())
    ends = np.empty_like(distinct)
    numbers = np.empty(len(distinct), int)
    count = 0
    for at in np.argsort(-distinct[:, 2], kind="stable").tolist():
        steps = ends[:count] - distinct[at]
        aside = np.hypot(steps[:, 0], steps[:, 1])
        nearest = int(np.argmin(aside)) if count else 0
        if not count or aside[nearest] > max(min(steps[nearest, 2], MAX_ASIDE_STEPS * short), short):
            nearest = count
            count += 1
        ends[nearest] = distinct[at]
        numbers[at] = nearest
    return np.asarray(np.argsort(np.lexsort((ends[:count, 1], ends[:count, 0])))[numbers][index])


def stations_along_lines(side: str, points: Floats) -> Stations:
    """The stations of (n, 3) points with no logged depths. On a steep line, nearby depths are one station."""
    line = lines_of(points)
    if np.bincount(line[np.unique(distinct_points(points)[1], return_index=True)[1]]).min() < MIN_LINE_STATIONS:
        return Stations.of(side, points, None)
    depth = -points[:, 2] + 0.0
    if not line.any():
        return Stations.of(side, points, depth)
    stations = Stations.of(side, points, depth + line * 2 * np.ptp(depth))
    return Stations(side, stations.number, -stations.points[:, 2] + 0.0, stations.points, logged=False)
