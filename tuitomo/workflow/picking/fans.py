"""A gather's traces in groups: by common transmitter, common receiver or angle."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from tuitomo.survey.arrays import Array, Floats, Ints
from tuitomo.survey.stations import along
from tuitomo.survey.table import ray_angle
from tuitomo.workflow.data.gather import Gather

Order = Literal["tx", "rx", "angle"]
ANGLE_BIN = 5.0  # degrees


@dataclass(frozen=True)
class Fans:
    groups: Sequence[Ints]  # the traces of each, from the top down
    titles: list[str]
    places: Floats  # of each trace within its group
    place_name: str

    @classmethod
    def of(cls, gather: Gather, order: Order) -> "Fans":
        count = len(gather)
        if gather.record.mode == "air":
            return cls([np.arange(count)], ["Air shots"], np.arange(count) + 1.0, "trace")
        tx, rx = gather.depths or (along(gather.ends[0]), along(gather.ends[1]))
        key: Array
        number: Array
        places: Array
        if order == "angle":
            key = -np.round(ray_angle(*gather.ends) / ANGLE_BIN) * ANGLE_BIN
            number = np.unique(key, return_inverse=True)[1]
            places = (tx + rx) / 2
            title = "Angle {:.0f}°"
            name = "midpoint (m)"
            key = -key + 0.0
        else:
            side = ("tx", "rx").index(order)
            key = (tx, rx)[side]
            places = (rx, tx)[side]
            number = gather.sides[side].number
            title = order.capitalize() + " {:.2f} m"
            name = ("Rx (m)", "Tx (m)")[side]
        if number.max() + 1 == count > 1:  # a zero-offset profile has no fans
            return cls([np.argsort(places, kind="stable")], ["All traces"], places, name)
        groups: Sequence[Ints] = np.split(np.lexsort((places, number)), np.cumsum(np.bincount(number))[:-1])
        return cls(groups, [title.format(np.mean(key[group])) for group in groups], places, name)

    def find(self, trace: int) -> tuple[int, int]:
        """The trace's group, and its position there."""
        return next((n, int(at[0])) for n, group in enumerate(self.groups) if len(at := np.flatnonzero(group == trace)))
