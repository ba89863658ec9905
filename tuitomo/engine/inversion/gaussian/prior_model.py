"""A family of Gaussian priors for the model, with the bounds of its hyperparameters."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from tuitomo.engine.geostat.parameters import ParameterBounds
from tuitomo.engine.geostat.system import Prior
from tuitomo.engine.inversion.gaussian.line_search import LineSearch
from tuitomo.engine.inversion.linearised import survey_scales
from tuitomo.engine.inversion.problem import Controls, Problem

Hyperparameters = Mapping[str, float]  # values by name, in SI units and degrees


@dataclass(frozen=True)
class PriorModel:
    """A family of Gaussian priors, and which of its hyperparameters are to be fitted."""

    values: Hyperparameters  # the starting value of every hyperparameter, the data nugget included
    bounds: Mapping[str, ParameterBounds]  # of those that are fitted; the others are held
    prior: Callable[[Hyperparameters], Prior]  # builds the covariance operator
    picked_sd: bool = False  # whether each time has its stated variance, with the data nugget on top
    thorough: bool = False  # whether the hyperparameters are wanted for their own sake, and so must converge further
    line_search: Callable[[Problem, Controls], LineSearch] = LineSearch  # one that suits the prior's unknowns


def error_variance_bounds(problem: Problem, share: float) -> ParameterBounds:
    """The bounds and the hyperprior of the variance (s²) of one kind of error in the times.

    Its sd is guessed at `share` of the times' scatter about a uniform model, and cannot exceed the median time.
    """
    ray_length, slowness_sd = survey_scales(problem)
    typical_time = float(np.median(problem.times))
    hyperprior = (2 * np.log(share * slowness_sd * ray_length), 4.0)
    return ParameterBounds((1e-5 * typical_time) ** 2, typical_time**2, hyperprior, error=True)
