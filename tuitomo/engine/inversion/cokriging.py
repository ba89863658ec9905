"""The priors that have a covariance: that of cokriging (Gloaguen and others 2005), and that of the default, edges.

This module has the first guess of each covariance, and each parameter's bounds and hyperprior.
"""

from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np

from tuitomo.engine.geostat.convolution import Stationary
from tuitomo.engine.geostat.parameters import ParameterBounds
from tuitomo.engine.inversion.core.prior import NOISE_SHARE, GroundPrior, Hyperparameters, error_bounds
from tuitomo.engine.inversion.problem import Problem
from tuitomo.survey.covariance import DATA_NUGGET, MODEL_NUGGET, Covariance, Structure, family_of
from tuitomo.survey.grid import Volume

# Where no ray is steep, a fitted structure must be like layers: errors that grow with angle would otherwise pass for
# vertical beds. These limit its dip in degrees, and its cross range over its range.
MAX_LAYERED_DIP = 40.0
MAX_LAYERED_ASPECT = 0.4

DIP_SD = 0.7  # of the hyperprior of a dip, in radians: most beds lie within 45° of the horizontal
FIRST_LOG_RATIO_SD = 0.02  # the first guess of the sd of log(Vh / Vv) from place to place


@dataclass(frozen=True)
class CovarianceOptions:
    """The covariance that cokriging uses, and how much of it is fitted to the data."""

    covariance: Covariance  # it gives the values that are held, and the start of those that are fitted
    free: Collection[str] = ()  # the names of the parameters to fit, such as "range1"
    any_shape: bool = False  # whether beds may be steep or short although no ray is steep
    thorough: bool = False  # whether the parameters are wanted for their own sake, and so must converge further


def first_guess(problem: Problem) -> Covariance:
    """A covariance to start from: horizontal beds, with an exponential structure scaled by the survey.

    Its sd is twice that of the apparent slowness, which varies less than the model, being an average along each ray.
    """
    ray_length, slowness_sd = problem.scales
    structure = Structure("exponential", 4 * ray_length, ray_length, 0.0, 4 * slowness_sd**2)
    if isinstance(problem.tracer.grid, Volume):
        structure = replace(structure, lateral=structure.range)
    return Covariance((structure,), 0.0, error_bounds(problem, NOISE_SHARE).likeliest)


def ratio_guess(problem: Problem) -> Structure:
    """A structure to start from for log(Vh / Vv), with the shape of the first guess for slowness."""
    return replace(first_guess(problem).structures[0], sill=FIRST_LOG_RATIO_SD**2, ratio=True)


def _with_ratio_structure(problem: Problem, fit: CovarianceOptions) -> CovarianceOptions:
    """The options, with a structure for the ratio Vh / Vv added if the problem is anisotropic and there is none.

    The parameters of an added structure are free.
    """
    given = fit.covariance
    if problem.anisotropy is None or given.of_ratio.structures:
        return fit
    extended = replace(given, structures=(*given.structures, ratio_guess(problem)))
    return replace(fit, covariance=extended, free={*fit.free, *filter(extended.is_of_ratio, extended.parameters)})


def automatic_options(problem: Problem) -> CovarianceOptions:
    """The default options: start from the first guess, and fit every parameter but the model nugget."""
    guess = first_guess(problem)
    return CovarianceOptions(guess, set(guess.parameters) - {MODEL_NUGGET})


def cokriging_prior(problem: Problem, fit: CovarianceOptions, noise: float | None = None) -> GroundPrior:
    """The prior of slowness under this covariance, with bounds and weak hyperpriors for its free parameters.

    If the problem is anisotropic, the ratio Vh / Vv is inverted for too. A `noise`, in seconds, fixes the data nugget
    and overrides the stated sds of `picked_sd`.
    """
    fit = _with_ratio_structure(problem, fit)
    if noise:
        given = replace(fit.covariance, data_nugget=noise**2, picked_sd=False)
        fit = replace(fit, covariance=given, free=set(fit.free) - {DATA_NUGGET})
    grid = problem.tracer.grid
    start = fit.covariance
    bounds = _bounds_of_free_parameters(problem, fit)
    values = start.parameters
    for name, bound in bounds.items():
        if not values[name] and not bound.angle:  # a search by the logarithm cannot start from 0
            values[name] = bound.likeliest

    def of_ratio(new: Hyperparameters) -> Stationary:
        return Stationary(grid, start.with_parameters(new).of_ratio)

    return GroundPrior(
        values,
        bounds,
        lambda new: Stationary(grid, start.with_parameters(new).of_slowness.scaled(problem.uniform**-2)),
        variance=lambda new: start.with_parameters(new).of_slowness.sill / problem.uniform**2,
        ratio=of_ratio if problem.anisotropy else None,
        picked_sd=start.picked_sd,
        thorough=fit.thorough,
        covariance=lambda new: conventional_form(start.with_parameters(new), fit.free),
    )


def edges_prior(problem: Problem, covariance: Covariance | None, noise: float | None = None) -> GroundPrior:
    """The default prior, under which ln slowness has this `covariance` or a fitted one, and may have edges.

    On fixed rays no logarithm is taken: the problem is linear as it stands, and a noisy loss may be below zero. Nor
    is the smooth part held to beds there, which would spread a lossy lens from hole to hole.
    """
    fixed = problem.frozen is not None
    fit = CovarianceOptions(covariance) if covariance else replace(automatic_options(problem), any_shape=fixed)
    return replace(cokriging_prior(problem, fit, noise), logarithmic=not fixed, edges=True)


def _bounds_of_free_parameters(problem: Problem, fit: CovarianceOptions) -> dict[str, ParameterBounds]:
    """The bounds and the hyperprior of each free parameter, scaled by the grid and by the first guess."""
    grid = problem.tracer.grid
    guess = first_guess(problem).structures[0]
    layered = not (problem.steep or fit.any_shape)
    longest = float(np.linalg.norm(grid.sides))  # the times say nothing of any longer distance
    shortest = min(grid.steps)
    min_sill = (1e-5 * problem.uniform) ** 2
    by_family = {
        "range": ParameterBounds(shortest, longest, (np.log(guess.range / 2), 2.0)),
        "cross": ParameterBounds(shortest, longest, (np.log(guess.cross / 2), 2.0)),
        "dip": ParameterBounds(-MAX_LAYERED_DIP, MAX_LAYERED_DIP, (0.0, DIP_SD / 3), angle=True)
        if layered
        else ParameterBounds(hyperprior=(0.0, DIP_SD), angle=True),
        "sill": ParameterBounds(min_sill, 16 * guess.sill, (np.log(guess.sill), 3.0)),
        "smoothness": ParameterBounds(0.25, 3.0, (0.0, 1.0)),
        MODEL_NUGGET: ParameterBounds(min_sill, 16 * guess.sill, (np.log(guess.sill / 50), 3.0)),
        DATA_NUGGET: error_bounds(problem, NOISE_SHARE),
    }
    by_family |= {
        "lateral": by_family["range"],
        "roll": by_family["dip"],
        "azimuth": ParameterBounds(hyperprior=(0.0, 1.0), angle=True),
    }

    bounds = {name: by_family[family_of(name)] for name in fit.covariance.parameters if name in fit.free}
    for name in bounds:
        family = family_of(name)
        if family == "sill" and fit.covariance.is_of_ratio(name):
            bounds[name] = ParameterBounds(1e-8, 0.3**2, (2 * np.log(FIRST_LOG_RATIO_SD), 3.0))

        # Where the main range is free too, the other ranges are searched as ratios to it.
        main_range = name.replace(family, "range")
        if family == "cross" and main_range in bounds:
            max_aspect = MAX_LAYERED_ASPECT if layered else 100
            likely_aspect = 0.25 if layered else 1
            bounds[name] = ParameterBounds(0.01, max_aspect, (np.log(likely_aspect), 1.5), over=main_range)
        if family == "lateral" and main_range in bounds:
            bounds[name] = ParameterBounds(0.05, 20, (0.0, 0.5), over=main_range)
    return bounds


def conventional_form(covariance: Covariance, free: Collection[str]) -> Covariance:
    """The same covariance in its conventional form: the longer range first, and dips from -90° to 90°.

    The ranges are swapped only if both of them and the dip are `free`. A 3D structure is left as it is.
    """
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
