"""Geostatistical inversion (Gloaguen and others 2005), and the covariances that a survey allows."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace

import numpy as np

from tuitomo.engine.geostat.convolution import Stationary
from tuitomo.engine.geostat.parameters import ParameterBounds
from tuitomo.engine.inversion.gaussian.elliptical import EllipticalLineSearch, JointPrior
from tuitomo.engine.inversion.gaussian.iteration import PriorModel, error_bounds, invert_gaussian
from tuitomo.engine.inversion.iterate import Iterate
from tuitomo.engine.inversion.linearised import scales
from tuitomo.engine.inversion.problem import Controls, Problem
from tuitomo.survey.covariance import DATA_NUGGET, MODEL_NUGGET, Covariance, Structure, family_of
from tuitomo.survey.grid import Volume
from tuitomo.survey.progress import Progress

# the dip, and cross over range, of beds that only level rays have seen
STEEPEST = 40.0
ROUNDEST = 0.4
RATIO_SD = 0.02  # a first guess, of the log ratio


@dataclass(frozen=True)
class CovarianceOptions:
    """The `free` parameters are fitted. `any_shape` lets beds be steep or short although no ray is steep."""

    covariance: Covariance
    free: Collection[str] = ()
    any_shape: bool = False
    thorough: bool = False


def first_guess(problem: Problem) -> Covariance:
    """Level beds, more varied than the apparent slowness, which is an average along each ray."""
    length, spread = scales(problem)
    structure = Structure("exponential", 4 * length, length, 0.0, 4 * spread**2)
    structure = replace(structure, lateral=structure.range) if isinstance(problem.tracer.grid, Volume) else structure
    return Covariance((structure,), 0.0, (0.2 * spread * length) ** 2)


def ratio_guess(problem: Problem) -> Structure:
    return replace(first_guess(problem).structures[0], sill=RATIO_SD**2, ratio=True)


def suited(problem: Problem, fit: CovarianceOptions) -> CovarianceOptions:
    """An anisotropic problem needs a structure of the ratio. One that has to be added is fitted."""
    own = fit.covariance
    if problem.anisotropy is None or own.of_ratio.structures:
        return fit
    both = replace(own, structures=(*own.structures, ratio_guess(problem)))
    return replace(fit, covariance=both, free={*fit.free, *filter(both.is_of_ratio, both.parameters)})


def automatic(problem: Problem) -> CovarianceOptions:
    guess = first_guess(problem)
    return CovarianceOptions(guess, set(guess.parameters) - {MODEL_NUGGET})


def prior_model_of(problem: Problem, fit: CovarianceOptions) -> PriorModel:
    """The covariance, with limits and weak beliefs for the parameters that are free."""
    grid = problem.tracer.grid
    usual = first_guess(problem).structures[0]
    level = not (problem.steep or fit.any_shape)
    longest = max(2 * float(np.linalg.norm(grid.sides)), usual.range)
    shortest = min(grid.steps)
    least = (1e-5 * problem.uniform) ** 2
    kinds = {
        "range": ParameterBounds(shortest, longest, (np.log(usual.range / 2), 2.0)),
        "cross": ParameterBounds(shortest, longest, (np.log(usual.cross / 2), 2.0)),
        "dip": ParameterBounds(-STEEPEST, STEEPEST, angle=True) if level else ParameterBounds(angle=True),
        "sill": ParameterBounds(least, 16 * usual.sill, (np.log(usual.sill), 3.0)),
        "smoothness": ParameterBounds(0.25, 3.0, (0.0, 1.0)),
        MODEL_NUGGET: ParameterBounds(least, 16 * usual.sill, (np.log(usual.sill / 50), 3.0)),
        DATA_NUGGET: error_bounds(problem, 0.2),
    }
    kinds |= {
        "lateral": kinds["range"],
        "roll": kinds["dip"],
        "azimuth": ParameterBounds(hyperprior=(0.0, 1.0), angle=True),
    }
    values = fit.covariance.parameters
    bounds = {name: kinds[family_of(name)] for name in values if name in fit.free}
    for name in bounds:
        if family_of(name) == "sill" and fit.covariance.is_of_ratio(name):
            bounds[name] = ParameterBounds(1e-8, 0.3**2, (2 * np.log(RATIO_SD), 3.0))
        if family_of(name) == "cross" and (over := name.replace("cross", "range")) in bounds:
            bounds[name] = ParameterBounds(
                0.01, ROUNDEST if level else 100, (np.log(0.25 if level else 1), 1.5), over=over
            )
        if family_of(name) == "lateral" and (over := name.replace("lateral", "range")) in bounds:
            bounds[name] = ParameterBounds(0.05, 20, (0.0, 0.5), over=over)
        if not values[name] and not bounds[name].angle:
            values[name] = float(np.exp(bounds[name].hyperprior[0]))
    start = fit.covariance
    if start.of_ratio.structures:
        return PriorModel(
            values,
            bounds,
            lambda new: JointPrior(problem, start.with_parameters(new)),
            start.picked_sd,
            fit.thorough,
            EllipticalLineSearch,
        )
    return PriorModel(
        values, bounds, lambda new: Stationary(grid, start.with_parameters(new)), start.picked_sd, fit.thorough
    )


def tidied(covariance: Covariance, free: Collection[str]) -> Covariance:
    """The same covariance, with the longer of each pair of ranges first and the dips within 90°, in 2D."""
    structures = []
    for number, structure in enumerate(covariance.structures, 1):
        if structure.lateral:
            structures.append(structure)
            continue
        if structure.cross > structure.range and all(f"{name}{number}" in free for name in ("range", "cross", "dip")):
            structure = replace(structure, range=structure.cross, cross=structure.range, dip=structure.dip + 90)
        dip = structure.dip if abs(structure.dip) <= 90 else (structure.dip + 90) % 180 - 90
        structures.append(replace(structure, dip=dip))
    return replace(covariance, structures=tuple(structures))


def invert_cokriging(
    problem: Problem, controls: Controls, fit: CovarianceOptions, progress: Progress
) -> Iterator[Iterate]:
    fit = suited(problem, fit)
    if controls.noise:
        given = replace(fit.covariance, data_nugget=controls.noise**2, picked_sd=False)
        fit = replace(fit, covariance=given, free=set(fit.free) - {DATA_NUGGET})
    for step, values in invert_gaussian(problem, controls, prior_model_of(problem, fit), progress):
        yield replace(step, covariance=tidied(fit.covariance.with_parameters(values), fit.free))
