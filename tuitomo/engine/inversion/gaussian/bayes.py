"""The most probable model under a prior on the differences between neighbouring cells (Tesema 2013)."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy.fft import dctn, idctn

from tuitomo.engine.geostat.parameters import ParameterBounds
from tuitomo.engine.inversion.cosine import along_each, cosine_bases
from tuitomo.engine.inversion.gaussian.iteration import PriorModel, Values, error_bounds, invert_gaussian
from tuitomo.engine.inversion.iterate import Iterate
from tuitomo.engine.inversion.linearised import scales
from tuitomo.engine.inversion.problem import Controls, Problem
from tuitomo.survey.arrays import Floats
from tuitomo.survey.covariance import DATA_NUGGET
from tuitomo.survey.grid import Grid
from tuitomo.survey.progress import Progress

FLAT = 100.0  # the variance of the mean, which no difference sees, over that of the next freest mode


@dataclass(frozen=True)
class BayesOptions:
    """None takes the value from the data. `contrast` is the prior's sd over the mean slowness."""

    contrast: float | None = None
    stretch: float | None = None


class Differences:
    """The covariance α² (Lᵀ L)⁻¹, where L takes first differences along z and, weighted by `stretch`, level.

    The cosine transform diagonalises it. α is set so that the variance about the mean is `sill` on average.
    """

    def __init__(self, grid: Grid, sill: float, stretch: float) -> None:
        self._modes, (*level, upright) = cosine_bases(grid)
        precision = (stretch**2 * sum(level) + upright) * grid.dz**2
        precision.flat[0] = np.inf
        self.alpha = float(np.sqrt(sill / np.mean(1 / precision)))
        self._spectrum = self.alpha**2 / precision
        self._spectrum.flat[0] = FLAT * self._spectrum.max()

    @property
    def variance(self) -> Floats:
        return np.ravel(along_each([modes**2 for modes in self._modes], self._spectrum))

    def apply(self, fields: Floats) -> Floats:
        axes = range(self._spectrum.ndim)
        waves = dctn(fields.reshape(*self._spectrum.shape, -1), axes=axes, norm="ortho") * self._spectrum[..., None]
        return np.asarray(idctn(waves, axes=axes, norm="ortho", overwrite_x=True)).reshape(fields.shape)


def invert_bayes(problem: Problem, controls: Controls, options: BayesOptions, progress: Progress) -> Iterator[Iterate]:
    sill = 2 * scales(problem)[1] ** 2
    noise = error_bounds(problem, 0.2)
    bounds = {
        "sill": ParameterBounds((1e-5 * problem.uniform) ** 2, 32 * sill, (np.log(sill), 3.0)),
        "stretch": ParameterBounds(0.05 if problem.steep else 2.5, 20, (0.0 if problem.steep else np.log(4), 1.5)),
        DATA_NUGGET: noise,
    }
    given = {
        "sill": options.contrast and (options.contrast * problem.uniform) ** 2,
        "stretch": options.stretch,
        DATA_NUGGET: controls.noise and controls.noise**2,
    }

    def prior(values: Values) -> Differences:
        return Differences(problem.tracer.grid, values["sill"], values["stretch"])

    start = {name: given[name] or float(np.exp(bound.hyperprior[0])) for name, bound in bounds.items()}
    prior_model = PriorModel(start, {name: bound for name, bound in bounds.items() if not given[name]}, prior)
    for step, values in invert_gaussian(problem, controls, prior_model, progress):
        contrast = 100 * float(np.sqrt(values["sill"])) / problem.uniform
        yield replace(step, chosen={"contrast": contrast, "stretch": values["stretch"]})
