"""Sorting a gather's traces into fans: by common transmitter, common receiver or ray angle."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from tuitomo.survey.arrays import Array, Floats, Ints
from tuitomo.survey.stations import along
from tuitomo.survey.table import ray_angle
from tuitomo.workflow.data.gather import Gather

Order = Literal["tx", "rx", "angle"]
NEXT_ORDER: dict[Order, Order] = {"tx": "rx", "rx": "angle", "angle": "tx"}
ANGLE_BIN_DEGREES = 5.0  # a wider bin holds more traces, but they look less alike


@dataclass(frozen=True)
class Fans:
    """The traces of a gather, in the groups that are shown and stepped through together."""

    groups: Sequence[Ints]  # the traces of each group, from the top down
    titles: list[str]  # a title for each group, such as "Tx 1.50 m"
    places: Floats  # for each trace of the gather, the position by which it is sorted within its group
    place_name: str  # the axis label of `places`, such as "Rx (m)"

    @classmethod
    def of(cls, gather: Gather, order: Order) -> "Fans":
        """Group the gather's traces in this order. An air shot, or a zero-offset profile, is a single group.

        Where hits are combined, only the trace that stands for them is in a group.
        """
        count = len(gather)
        if gather.record.mode == "air":
            return cls([np.arange(count)], ["Air shots"], np.arange(count) + 1.0, "trace")
        tx, rx = gather.depths or (along(gather.ends[0]), along(gather.ends[1]))
        shared: Array  # for each trace, the position or angle that its group has in common
        group_of: Array
        places: Array
        if order == "angle":
            shared = -np.round(ray_angle(*gather.ends) / ANGLE_BIN_DEGREES) * ANGLE_BIN_DEGREES
            group_of = np.unique(shared, return_inverse=True)[1]
            places = (tx + rx) / 2
            title = "Angle {:.0f}°"
            name = "midpoint (m)"
            shared = -shared + 0.0  # it was negated to sort the highest angle first; adding 0 avoids "-0"
        else:
            side = ("tx", "rx").index(order)
            shared = (tx, rx)[side]
            places = (rx, tx)[side]
            group_of = gather.sides[side].number
            title = order.capitalize() + " {:.2f} m"
            name = ("Rx (m)", "Tx (m)")[side]
        shown = np.flatnonzero(gather.leading)
        shown = shown[np.lexsort((places[shown], group_of[shown]))]
        groups: Sequence[Ints] = np.split(shown, np.flatnonzero(np.diff(group_of[shown])) + 1)
        if len(groups) == len(shown) > 1:  # a zero-offset profile has no fans
            return cls([shown[np.argsort(places[shown], kind="stable")]], ["All traces"], places, name)
        return cls(groups, [title.format(np.mean(shared[group])) for group in groups], places, name)

    def find(self, trace: int) -> tuple[int, int]:
        """The index of the group that holds this trace, and the trace's position in that group."""
        matches = (np.flatnonzero(group == trace) for group in self.groups)
        return next((index, int(at[0])) for index, at in enumerate(matches) if len(at))
