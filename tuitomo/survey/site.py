"""The holes of a survey as a figure shows them: their paths, stations, water levels and logs."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from tuitomo.survey.arrays import Floats
from tuitomo.survey.quantity import Property


@dataclass(frozen=True)
class SiteHole:
    """One hole, or a line of sensors that stands for one. All points are (n, 3), in the survey's coordinates.

    `surface` is the elevation of the ground at its collar, if that is known. A log is its points and their SI values.
    """

    name: str
    path: Floats
    surface: float | None = None
    water: Floats | None = None  # the point at which the hole meets the water table
    logs: Mapping[Property, tuple[Floats, Floats]] = field(default_factory=dict)


@dataclass(frozen=True)
class Site:
    """The holes of a survey, and the (n, 3) stations of its transmitters and receivers."""

    holes: list[SiteHole]
    tx: Floats
    rx: Floats

    @property
    def surface(self) -> float:
        """The elevation from which depth counts: the highest ground at a collar, or else 0 or the highest sensor."""
        known = [hole.surface for hole in self.holes if hole.surface is not None]
        return max(known) if known else float(np.vstack([self.tx, self.rx])[:, 2].max(initial=0))
