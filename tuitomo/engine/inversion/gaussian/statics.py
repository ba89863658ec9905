"""Statics and systematic errors: a delay at each station, and a trend with the rays' angle.

A fit that did not allow for them would explain them by an ever rougher model.
"""

from collections.abc import Mapping

import numpy as np
from scipy.sparse import csr_array, hstack

from tuitomo.engine.geostat.system import Prior
from tuitomo.engine.rays.tracer import Tracer
from tuitomo.survey.arrays import Floats

ANGLE = "angle-error"
STATION = "station-error"
# The centres and the width of the Gaussian bumps that make up a trend with angle
KNOTS = np.radians(np.arange(-90, 90, 15))
WIDTH = np.radians(22)
IMAGED = 0.25  # the share of a trend's variance that is counted as noise; the model takes up the rest


class SystematicErrors:
    """The statics and systematic errors, as unknowns that follow the model's. `matrix` maps them to the times."""

    def __init__(self, tracer: Tracer) -> None:
        run, rise = tracer.inclines
        away = (np.arctan2(rise, run)[:, None] - KNOTS + np.pi / 2) % np.pi - np.pi / 2
        bumps = np.exp(-((away / WIDTH) ** 2))
        bumps /= np.linalg.norm(bumps, axis=1, keepdims=True)
        self._bumps = bumps - bumps.mean(axis=0)
        rays = np.arange(len(run))
        delays = [csr_array((np.ones(len(rays)), (rays, stations))) for stations in tracer.stations]
        self.matrix = csr_array(hstack([csr_array(self._bumps), *delays]))

    def beside(self, model: Prior, values: Mapping[str, float]) -> Prior:
        """The joint prior of the model, the statics and the systematic errors, whose variances are in `values`."""
        angled = np.arange(self.matrix.shape[1]) < len(KNOTS)
        return _Both(model, np.where(angled, values[ANGLE], values[STATION]))

    def as_noise(self, values: Mapping[str, float], unknowns: Floats) -> float:
        """The variance (s²) that stands in for statics and systematic errors where the model alone is kriged."""
        return 2 * values[STATION] + IMAGED * float(np.mean((self._bumps @ unknowns[: len(KNOTS)]) ** 2))


class _Both:
    """A block-diagonal prior: that of the model, followed by the variances of independent errors."""

    def __init__(self, model: Prior, errors: Floats) -> None:
        self._model = model
        self._errors = errors

    @property
    def variance(self) -> Floats:
        """The prior variance of each unknown."""
        return np.append(self._model.variance, self._errors)

    def apply(self, fields: Floats) -> Floats:
        """The covariance times each column of `fields`."""
        cells = len(fields) - len(self._errors)
        return np.vstack([self._model.apply(fields[:cells]), self._errors[:, None] * fields[cells:]])
