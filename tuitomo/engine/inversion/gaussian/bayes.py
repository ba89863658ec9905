"""The bayes method: the most probable model under a Gaussian prior on first differences (Tesema 2013)."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy.fft import dctn, idctn

from tuitomo.engine.geostat.parameters import ParameterBounds
from tuitomo.engine.inversion.cosine import apply_along_axes, cosine_bases
from tuitomo.engine.inversion.gaussian.iteration import invert_gaussian
from tuitomo.engine.inversion.gaussian.prior_model import Hyperparameters, PriorModel, error_variance_bounds
from tuitomo.engine.inversion.iterate import Iterate
from tuitomo.engine.inversion.linearised import survey_scales
from tuitomo.engine.inversion.problem import Controls, Problem
from tuitomo.survey.arrays import Floats
from tuitomo.survey.covariance import DATA_NUGGET
from tuitomo.survey.grid import Grid
from tuitomo.survey.progress import Progress

# Differences do not constrain the mean. Its prior variance is this many times that of the next freest mode, which
# leaves it practically free.
MEAN_VARIANCE_FACTOR = 100.0


@dataclass(frozen=True)
class BayesOptions:
    """The settings of the bayes method. One that is None is fitted to the data."""

    contrast: float | None = None  # the prior sd over the mean slowness
    stretch: float | None = None  # the weight of horizontal differences over that of vertical ones


class DifferencePrior:
    """The prior covariance α² (Lᵀ L)⁻¹, where L takes first differences between neighbouring cells.

    Horizontal differences are weighted by `stretch`, and vertical ones by 1. The cosine transform diagonalises the
    covariance. `alpha` is set so that the variance about the mean is `sill`, in (s/m)², on average.
    """

    def __init__(self, grid: Grid, sill: float, stretch: float) -> None:
        self._modes, (*horizontal, vertical) = cosine_bases(grid)
        precision = (stretch**2 * sum(horizontal) + vertical) * grid.dz**2
        precision.flat[0] = np.inf  # the constant mode, whose variance is set below
        self.alpha = float(np.sqrt(sill / np.mean(1 / precision)))
        self._spectrum = self.alpha**2 / precision
        self._spectrum.flat[0] = MEAN_VARIANCE_FACTOR * self._spectrum.max()

    @property
    def variance(self) -> Floats:
        """Each cell's prior variance, (cells,) in (s/m)²."""
        return np.ravel(apply_along_axes([modes**2 for modes in self._modes], self._spectrum))

    def apply(self, fields: Floats) -> Floats:
        """The covariance times each column of `fields`, which is (cells, count)."""
        axes = range(self._spectrum.ndim)
        coefficients = (
            dctn(fields.reshape(*self._spectrum.shape, -1), axes=axes, norm="ortho") * self._spectrum[..., None]
        )
        return np.asarray(idctn(coefficients, axes=axes, norm="ortho", overwrite_x=True)).reshape(fields.shape)


def invert_bayes(problem: Problem, controls: Controls, options: BayesOptions, progress: Progress) -> Iterator[Iterate]:
    """Invert by the bayes method, and yield the model after each iteration.

    The sill, the stretch and the noise are fitted by marginal likelihood unless they are given. Each iterate's `chosen`
    has the stretch, and the contrast in per cent.
    """
    sill = 2 * survey_scales(problem)[1] ** 2
    bounds = {
        "sill": ParameterBounds((1e-5 * problem.uniform) ** 2, 32 * sill, (np.log(sill), 3.0)),
        # Without steep rays the model is kept layered, because the times cannot judge vertical structure.
        "stretch": ParameterBounds(0.05 if problem.steep else 2.5, 20, (0.0 if problem.steep else np.log(4), 1.5)),
        DATA_NUGGET: error_variance_bounds(problem, 0.2),
    }
    given = {
        "sill": options.contrast and (options.contrast * problem.uniform) ** 2,
        "stretch": options.stretch,
        DATA_NUGGET: controls.noise and controls.noise**2,
    }

    def prior(values: Hyperparameters) -> DifferencePrior:
        return DifferencePrior(problem.tracer.grid, values["sill"], values["stretch"])

    start = {name: given[name] or float(np.exp(bound.hyperprior[0])) for name, bound in bounds.items()}
    fitted = {name: bound for name, bound in bounds.items() if not given[name]}
    prior_model = PriorModel(start, fitted, prior)
    for step, values in invert_gaussian(problem, controls, prior_model, progress):
        contrast = 100 * float(np.sqrt(values["sill"])) / problem.uniform
        yield replace(step, chosen={"contrast": contrast, "stretch": values["stretch"]})
