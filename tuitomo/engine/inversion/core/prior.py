"""The prior of the ground, which is all that sets one method on the core apart from another."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from tuitomo.engine.geostat.parameters import ParameterBounds
from tuitomo.engine.geostat.system import Gaussian
from tuitomo.engine.inversion.problem import Problem
from tuitomo.survey.covariance import Covariance

Hyperparameters = Mapping[str, float]  # values by name, in SI units and degrees

NOISE_SHARE = 0.1  # the first guess of a time's error, over the times' scatter about a uniform model


@dataclass(frozen=True)
class GroundPrior:
    """A family of priors for the ground, and which of its hyperparameters are fitted.

    The ground is ln slowness less its expected value. Where it is not `logarithmic`, it is slowness less that value,
    as a share of the typical slowness. Its level is always left free.
    """

    values: Hyperparameters  # the start of every hyperparameter, the data nugget included
    bounds: Mapping[str, ParameterBounds]  # of those that are fitted; the others are held
    smooth: Callable[[Hyperparameters], Gaussian]  # the ground's smooth part
    logarithmic: bool = False
    edges: bool = False  # whether the ground has edges too
    variance: Callable[[Hyperparameters], float] = lambda values: values["sill"]  # that of the smooth part
    ratio: Callable[[Hyperparameters], Gaussian] | None = None  # ln(Vh / Vv), if that is inverted for
    picked_sd: bool = False  # whether each time has its stated variance, with the data nugget on top
    thorough: bool = False  # whether the hyperparameters are wanted for their own sake, and so must converge further
    # What a run keeps of the hyperparameters: the method's own settings, or its covariance.
    chosen: Callable[[Hyperparameters], dict[str, float]] = lambda _: {}
    covariance: Callable[[Hyperparameters], Covariance | None] = lambda _: None


def error_bounds(problem: Problem, share: float) -> ParameterBounds:
    """The bounds and the wide hyperprior of the variance (s²) of one kind of error in the times.

    Its sd is guessed at `share` of the times' scatter about a uniform model, and cannot exceed a typical time.
    """
    ray_length, slowness_sd = problem.scales
    hyperprior = (2 * np.log(share * slowness_sd * ray_length), 3.0)
    return ParameterBounds((1e-5 * problem.typical_time) ** 2, problem.typical_time**2, hyperprior, error=True)
