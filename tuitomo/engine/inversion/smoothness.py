"""The priors of the methods lsqr and bayes, which penalise differences between neighbouring cells.

With reflecting edges the cosine transform diagonalises such a penalty, so its inverse, the covariance, is cheap.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.fft import dctn, idctn

from tuitomo.engine.geostat.parameters import ParameterBounds
from tuitomo.engine.geostat.system import Draw
from tuitomo.engine.inversion.core.prior import NOISE_SHARE, GroundPrior, Hyperparameters, error_bounds
from tuitomo.engine.inversion.problem import Problem
from tuitomo.survey.arrays import Floats
from tuitomo.survey.covariance import DATA_NUGGET
from tuitomo.survey.grid import Grid

Orders = tuple[int, int]  # of the derivatives along the horizontal axes, and along z


@dataclass(frozen=True)
class CosinePrior:
    """A Gaussian field whose cosine modes are independent, with a `spectrum` of variances in the grid's shape."""

    spectrum: Floats

    def apply(self, fields: Floats) -> Floats:
        """The covariance times each column of `fields`, which is (cells, count)."""
        axes = range(self.spectrum.ndim)
        modes = dctn(fields.reshape(*self.spectrum.shape, -1), axes=axes, norm="ortho") * self.spectrum[..., None]
        return np.asarray(idctn(modes, axes=axes, norm="ortho", overwrite_x=True)).reshape(fields.shape)

    def sampler(self) -> Draw:
        """A function that draws one field of zero mean, (cells,)."""
        root = np.sqrt(self.spectrum)
        return lambda random: np.ravel(idctn(root * random.standard_normal(root.shape), norm="ortho"))


def _curvatures(grid: Grid) -> tuple[Floats, ...]:
    """For each axis, the eigenvalues (1/m²) of minus the second difference. They broadcast to the grid's shape."""
    axes = zip(grid.shape, grid.steps, strict=True)
    curvatures = ((2 * np.sin(np.pi * np.arange(count) / count / 2) / step) ** 2 for count, step in axes)
    return tuple(np.meshgrid(*curvatures, indexing="ij", sparse=True))


def difference_spectrum(grid: Grid, stretch: float) -> Floats:
    """The spectrum of (Lᵀ L)⁻¹, where L takes first differences, and weights horizontal ones by `stretch`.

    It has a mean of 1, and leaves out the level, which differences do not constrain.
    """
    *horizontal, vertical = _curvatures(grid)
    precision = stretch**2 * sum(horizontal) + vertical
    precision.flat[0] = np.inf
    return np.asarray(1 / precision / np.mean(1 / precision))


def roughness_spectrum(grid: Grid, stretch: float, orders: Orders) -> Floats:
    """The spectrum of (Dᵀ D)⁻¹, where D is the Laplacian with its horizontal terms weighted by `stretch` squared.

    It has a mean of 1. D is shifted by the curvature of one wave across the section's narrow side: longer waves would
    cost nothing, and the rays hardly see some of them. An axis of first order is left out of the Laplacian, and adds
    the square of its slope to the penalty instead.
    """
    *horizontal, vertical = _curvatures(grid)
    scale = (grid.sides.min() / 2 / np.pi) ** 2
    axes = list(zip((stretch**2 * scale * sum(horizontal), scale * vertical), orders, strict=True))
    curvature = 1 + sum(term * (order == 2) for term, order in axes)
    spectrum = 1 / (curvature**2 + sum(term * (order == 1) for term, order in axes))
    return np.asarray(spectrum / np.mean(spectrum))


def _hyperparameters(problem: Problem, **given: float | None) -> tuple[Hyperparameters, dict[str, ParameterBounds]]:
    """The start of the ground's `sill`, the `stretch` and the `nugget`, with the bounds of the free ones."""
    sill = 2 * (problem.scales[1] / problem.uniform) ** 2
    # Without steep rays the model is kept layered, because the times cannot judge vertical structure.
    least, likely = (0.05, 1.0) if problem.steep else (2.5, 4.0)
    bounds = {
        "sill": ParameterBounds(1e-10, 32 * sill, (np.log(sill), 3.0)),
        "stretch": ParameterBounds(least, 20, (np.log(likely), 1.5)),
        DATA_NUGGET: error_bounds(problem, NOISE_SHARE),
    }
    given[DATA_NUGGET] = given.pop("nugget")
    start = {name: given[name] or bound.likeliest for name, bound in bounds.items()}
    return start, {name: bound for name, bound in bounds.items() if not given[name]}


def bayes_prior(problem: Problem, noise: float | None, contrast: float | None, stretch: float | None) -> GroundPrior:
    """The prior of the bayes method, on first differences of slowness (Tesema 2013). What is None is fitted.

    `noise` is in seconds, and `contrast` is the prior sd in per cent of the slowness.
    """
    grid = problem.tracer.grid
    return GroundPrior(
        *_hyperparameters(problem, sill=contrast and (contrast / 100) ** 2, stretch=stretch, nugget=noise and noise**2),
        lambda values: CosinePrior(values["sill"] * difference_spectrum(grid, values["stretch"])),
        chosen=lambda values: {"contrast": 100 * values["sill"] ** 0.5, "stretch": values["stretch"]},
    )


def lsqr_prior(
    problem: Problem, noise: float | None, smoothing: float | None, stretch: float | None, orders: Orders
) -> GroundPrior:
    """The prior under which the likeliest ln slowness m minimises |t - t(m)|² + λ² |D m|². What is None is fitted.

    Times count in units of a typical one, so the `smoothing` λ is their relative noise over the contrast of m.
    """
    grid = problem.tracer.grid

    def relative_nugget(values: Hyperparameters) -> float:
        return values[DATA_NUGGET] / problem.typical_time**2

    sill: Callable[[Hyperparameters], float] = (
        (lambda values: relative_nugget(values) / smoothing**2) if smoothing else (lambda values: values["sill"])
    )
    return GroundPrior(
        *_hyperparameters(problem, sill=smoothing, stretch=stretch, nugget=noise and noise**2),
        lambda values: CosinePrior(sill(values) * roughness_spectrum(grid, values["stretch"], orders)),
        logarithmic=True,
        chosen=lambda values: {
            "smoothing": (relative_nugget(values) / sill(values)) ** 0.5,
            "stretch": values["stretch"],
        },
    )
