"""Errors that many times share: a trend with the rays' angle, and a delay at each station.

A fit that did not allow for them would explain them by ever wilder ground.
"""

from collections.abc import Mapping

import numpy as np
from scipy.sparse import csr_array, hstack

from tuitomo.engine.geostat.system import Prior
from tuitomo.engine.rays.tracer import Tracer
from tuitomo.survey.arrays import Floats

ANGLE = "angle-error"
STATION = "station-error"
# of the bumps that make up a trend
KNOTS = np.radians(np.arange(-90, 90, 15))
WIDTH = np.radians(22)
IMAGED = 0.25  # the share of a trend's variance that is counted as noise; the ground takes up the rest


class SystematicErrors:
    """`matrix` gives each time's error from the errors' own unknowns, which follow the cells."""

    def __init__(self, tracer: Tracer) -> None:
        run, rise = tracer.inclines
        away = (np.arctan2(rise, run)[:, None] - KNOTS + np.pi / 2) % np.pi - np.pi / 2
        bumps = np.exp(-((away / WIDTH) ** 2))
        bumps /= np.linalg.norm(bumps, axis=1, keepdims=True)
        self._bumps = bumps - bumps.mean(axis=0)
        rays = np.arange(len(run))
        delays = [csr_array((np.ones(len(rays)), (rays, stations))) for stations in tracer.stations]
        self.matrix = csr_array(hstack([csr_array(self._bumps), *delays]))

    def beside(self, ground: Prior, values: Mapping[str, float]) -> Prior:
        angled = np.arange(self.matrix.shape[1]) < len(KNOTS)
        return _Both(ground, np.where(angled, values[ANGLE], values[STATION]))

    def as_noise(self, values: Mapping[str, float], unknowns: Floats) -> float:
        """The variance that stands in for them where the ground alone is kriged."""
        return 2 * values[STATION] + IMAGED * float(np.mean((self._bumps @ unknowns[: len(KNOTS)]) ** 2))


class _Both:
    def __init__(self, ground: Prior, errors: Floats) -> None:
        self._ground = ground
        self._errors = errors

    @property
    def variance(self) -> Floats:
        return np.append(self._ground.variance, self._errors)

    def apply(self, fields: Floats) -> Floats:
        cells = len(fields) - len(self._errors)
        return np.vstack([self._ground.apply(fields[:cells]), self._errors[:, None] * fields[cells:]])
