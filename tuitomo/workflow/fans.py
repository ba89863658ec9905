"""A gather's traces in groups: by common transmitter, common receiver or angle."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from tuitomo.survey.arrays import Floats, Ints, distinct_points
from tuitomo.survey.table import ray_angle
from tuitomo.workflow.gather import Gather

Order = Literal["tx", "rx", "angle"]
ANGLE_BIN = 5.0  # degrees


@dataclass(frozen=True)
class Fans:
    groups: list[Ints]  # the traces of each, from the top down
    titles: list[str]
    places: Floats  # of each trace within its group
    place_name: str

    @classmethod
    def of(cls, gather: Gather, order: Order) -> "Fans":
        count = len(gather)
        if gather.record.mode == "air":
            return cls([np.arange(count)], ["Air shots"], np.arange(count) + 1.0, "trace")
        tx, rx = gather.depths or (_along(gather.ends[0]), _along(gather.ends[1]))
        if order == "angle":
            key = -np.round(ray_angle(*gather.ends) / ANGLE_BIN) * ANGLE_BIN
            number, places, title, name = (
                np.unique(key, return_inverse=True)[1],
                (tx + rx) / 2,
                "Angle {:.0f}°",
                "midpoint (m)",
            )
            key = -key + 0.0
        else:
            side = ("tx", "rx").index(order)
            key, places = (tx, rx)[side], (rx, tx)[side]
            number = _stations(key) if gather.depths else distinct_points(gather.ends[side])[1]
            title, name = order.capitalize() + " {:.2f} m", ("Rx (m)", "Tx (m)")[side]
        if number.max() + 1 == count > 1:  # a zero-offset profile has no fans
            return cls([np.argsort(places, kind="stable")], ["All traces"], places, name)
        groups = np.split(np.lexsort((places, number)), np.cumsum(np.bincount(number))[:-1])
        return cls(groups, [title.format(np.mean(key[group])) for group in groups], places, name)

    def find(self, trace: int) -> tuple[int, int]:
        """The trace's group, and its position there."""
        return next((n, int(at[0])) for n, group in enumerate(self.groups) if len(at := np.flatnonzero(group == trace)))


def _stations(depth: Floats) -> Ints:
    """Station numbers from the top. A depth wheel repeats a station only to a small part of a step."""
    moves, levels = np.abs(np.diff(depth)), np.unique(depth)
    tolerance = 0.2 * np.median(moves[moves > 0]) if moves.any() else 0.0
    starts, last = [], -np.inf
    for level in levels.tolist():
        if level - last > 2 * tolerance:
            starts.append(last := level)
    return np.searchsorted(starts, depth, side="right") - 1


def _along(points: Floats) -> Floats:
    """Free positions as one number: depth, or the level coordinate that varies more."""
    axis = int(np.argmax(np.ptp(points, axis=0)))
    return -points[:, 2] + 0.0 if axis == 2 else points[:, axis]
