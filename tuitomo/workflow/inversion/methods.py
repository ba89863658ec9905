"""Turning an inversion's settings into the engine's options, and running the method that they choose.

Each method on the core is one entry of `PRIORS`.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from tuitomo.engine.inversion.adjoint.descent import AdjointOptions, invert_adjoint
from tuitomo.engine.inversion.cokriging import CovarianceOptions, automatic_options, cokriging_prior, edges_prior
from tuitomo.engine.inversion.conduction import Conduction
from tuitomo.engine.inversion.core.iterate import Iterate
from tuitomo.engine.inversion.core.posterior import Posterior
from tuitomo.engine.inversion.core.prior import GroundPrior
from tuitomo.engine.inversion.core.solver import invert_ground, posterior_about
from tuitomo.engine.inversion.problem import Controls, Problem
from tuitomo.engine.inversion.schedule import Schedule, iterate
from tuitomo.engine.inversion.sirt import SirtOptions, invert_sirt
from tuitomo.engine.inversion.smoothness import bayes_prior, lsqr_prior
from tuitomo.survey.arrays import Floats
from tuitomo.survey.covariance import Covariance
from tuitomo.survey.errors import InputError
from tuitomo.survey.progress import Progress
from tuitomo.survey.quantity import Quantity
from tuitomo.survey.table import Table
from tuitomo.survey.units import AIR_VELOCITY, SOUND_IN_AIR, Units
from tuitomo.workflow.common.invert_settings import InvertSettings, Method
from tuitomo.workflow.data.section import Section, check_refinement
from tuitomo.workflow.data.wavelength import known_period, needed_period
from tuitomo.workflow.inversion.anisotropy import check_vertical_axis, first_anisotropy
from tuitomo.workflow.inversion.attenuation_data import AttenuationData
from tuitomo.workflow.inversion.error_estimation import with_error_model
from tuitomo.workflow.inversion.inputs import InversionInput
from tuitomo.workflow.inversion.memory import check_inversion
from tuitomo.workflow.inversion.offsets import with_offset_weights
from tuitomo.workflow.inversion.priors import prior_of
from tuitomo.workflow.inversion.starts import check_velocity, starting_attenuation, starting_velocity
from tuitomo.workflow.inversion.updating import updating, with_known_delays
from tuitomo.workflow.results.covariances import covariance_from
from tuitomo.workflow.results.runs import Run

MAX_SIMULATED_CELLS = 2e8  # in all the realisations together, which are kept in memory and stored
MAX_POSTERIOR_RAYS = 4000  # for the adjoint method's interval, which more would narrow only a little
AIR_TOLERANCE = 0.1  # a cell of a prior model is air if its slowness is within this share of air's

# Each is given the problem, any noise in seconds, the settings, and any covariance that is to be held.
PRIORS: dict[Method, Callable[[Problem, float | None, InvertSettings, Covariance | None], GroundPrior]] = {
    "edges": lambda problem, noise, _, covariance: edges_prior(problem, covariance, noise),
    "cokriging": lambda problem, noise, _, covariance: cokriging_prior(
        problem, CovarianceOptions(covariance) if covariance else automatic_options(problem), noise
    ),
    "lsqr": lambda problem, noise, given, _: lsqr_prior(
        problem, noise, given.smoothing, given.stretch, (given.x_order, given.z_order)
    ),
    "bayes": lambda problem, noise, given, _: bayes_prior(problem, noise, given.contrast, given.stretch),
}


def invert_on_rays(
    problem: Problem, controls: Controls, settings: InvertSettings, covariance: Covariance | None, progress: Progress
) -> Iterator[Iterate]:
    """Invert by the method that the settings name, and yield the model of each iteration."""
    if settings.method in PRIORS:
        prior = PRIORS[settings.method](problem, controls.noise, settings, covariance)
        return invert_ground(problem, controls, prior, progress)
    options = SirtOptions(settings.sweeps, settings.median_filter, settings.mean_filter)
    return invert_sirt(problem, controls, options, progress)


def flag_size(quantity: Quantity) -> float:
    """The size in SI of the unit in which `--noise` and `--tolerance` are given for this quantity."""
    return quantity.file_data_unit_size if quantity.name == "velocity" else quantity.data_size


def controls_of(settings: InvertSettings, units: Units, quantity: Quantity, problem: Problem) -> Controls:
    """The options that every method takes, in SI, with no starting model.

    Radar velocity is bounded by that of light in air, unless the times are so short that their unit may be wrong.
    """
    slowest, fastest = (
        (limit or 0) * units.metres_per_second for limit in (settings.min_velocity, settings.max_velocity)
    )
    if units.radar and quantity.name == "velocity" and not fastest and problem.uniform * AIR_VELOCITY > 1.25:
        fastest = AIR_VELOCITY
    return Controls(
        settings.secondary,
        settings.most_iterations(),
        settings.noise and settings.noise * flag_size(quantity),
        settings.norm,
        bounds=(1 / fastest if fastest else 0.0, 1 / slowest if slowest else np.inf),
        largest_step=float(np.log1p(settings.max_change / 100)),
        seed=settings.seed,
        threads=settings.threads,
        free_tilt=settings.held_tilt() is None,
    )


def adjoint_options(settings: InvertSettings, problem: Problem) -> AdjointOptions:
    """The adjoint method's own options, checked, with no prior model."""
    check_refinement(problem.tracer.grid, settings.refine)
    lengths = settings.x_length, settings.z_length
    return AdjointOptions(
        lengths,
        settings.refine,
        settings.parameters,
        None,
        settings.source_shifts,
        settings.ratio_sd / 100,
        settings.find_delta,
        settings.source_smoothing,
    )


def conduction_of(
    problem: Problem, velocity: Floats, section: Section, rays: Table, secondary: int | None
) -> Conduction:
    """The conductivity problem on the rays through `velocity`, with each cell weighted by its relative velocity."""
    relative_velocity = np.ravel(velocity / np.median(velocity))
    return Conduction(problem, section.paths(problem, rays, 1 / velocity, secondary), relative_velocity)


class Plan:
    """All that an inversion needs, prepared and checked before it starts.

    `models` holds the velocities, by cell, that are taken from elsewhere: `start`, `prior`, and `traced` for rays that
    are held. `chosen` holds the values that were fixed beforehand, and `saved_covariance` tells whether the project's
    saved one is used. The run stores all three. `period` is that of the waves, in seconds, if it is known.
    """

    def __init__(self, inputs: InversionInput, settings: InvertSettings, progress: Progress) -> None:
        self.inputs = inputs
        self.settings = settings
        self.models = dict[str, Floats]()
        self.chosen = dict[str, float]()
        self._progress = progress

        check_inversion(inputs.rays, inputs.layout.section.grid, settings)
        self.problem = inputs.problem(settings.threads, progress, not settings.unconstrained)
        self.problem = with_offset_weights(self.problem, settings.offsets)
        self._controls = controls_of(settings, inputs.units, inputs.quantity, self.problem)
        self._check_bounds()
        self._check_settings()

        self.period = known_period(inputs.gathers)
        if settings.property == "velocity":
            self.problem = replace(self.problem, period=self.period)
        if settings.rays == "fresnel":
            self._widen_rays()
        self._set_start()
        if settings.estimates_errors():
            self.problem = with_error_model(self.problem, inputs, settings)
        self._adjoint = adjoint_options(settings, self.problem) if settings.method == "adjoint" else None
        if settings.prior:
            self._set_prior(settings.prior)
        if isinstance(inputs, AttenuationData):
            self._prepare_amplitudes(inputs)
        elif settings.rays_of:
            self._hold_rays(settings.rays_of)
        self._covariance, self.saved_covariance = self._choose_covariance()

        self._method_settings = settings
        if settings.update:
            self.problem = with_known_delays(inputs, settings, self.problem)
            self._method_settings, self._controls, self._covariance = updating(
                inputs, settings, self.problem, self._controls, self._covariance
            )

    def _widen_rays(self) -> None:
        """Use Fresnel volumes in place of rays."""
        self.inputs.layout.section.check_flat("--rays fresnel")
        if self.settings.anisotropy != "none":
            raise InputError("Fresnel volumes are of isotropic ground", "Give --rays curved")
        period = self.period or needed_period(self.inputs.gathers, "Fresnel volumes need")
        self.problem = replace(self.problem, fresnel_period=period)
        self.chosen["frequency"] = 1 / period

    def _set_start(self) -> None:
        """Set the starting model and anisotropy, where the settings ask for them."""
        settings = self.settings
        if settings.start:
            self.models["start"] = starting_velocity(self.inputs, settings.start)
            self._controls = replace(self._controls, start=1 / self.models["start"].ravel())
            if settings.keep_start or self.inputs.layout.along_surface:  # it is then the expected model too
                self.problem = replace(self.problem, trend=1 / self.models["start"].ravel() - self.problem.uniform)
        if settings.start_attenuation:
            self.models["start"] = starting_attenuation(self.inputs, settings.start_attenuation)
            self.problem = replace(self.problem, trend=self.models["start"].ravel() - self.problem.uniform)
        if settings.anisotropy != "none":
            self.problem = replace(self.problem, anisotropy=first_anisotropy(self.inputs, settings, self._progress))

    def _set_prior(self, text: str) -> None:
        """Give a prior model to the adjoint method, which blends it in, or to the problem of a method on rays."""
        self.models["prior"], weights = prior_of(self.inputs, text, self.settings.prior_weight)
        slowness = 1 / self.models["prior"].ravel()
        weights = weights.ravel()
        if self._outside_given_bounds(slowness[weights > 0]):
            raise InputError("The prior lies outside the bounds", "Widen them")
        if self._adjoint:
            in_air = AIR_VELOCITY if self.inputs.units.radar else SOUND_IN_AIR
            air = np.abs(slowness * in_air - 1) < AIR_TOLERANCE
            self._adjoint = replace(self._adjoint, prior=(slowness, weights, air))
        else:
            self.problem = self.problem.with_prior(slowness, weights)

    def _prepare_amplitudes(self, inputs: AttenuationData) -> None:
        """Note the frequency. For conductivity, weigh the rays by the ratio of vertical to horizontal conductivity."""
        self.chosen["frequency"] = inputs.frequency
        if inputs.imaged == "conductivity":
            conduction = conduction_of(
                self.problem, inputs.velocity, inputs.layout.section, inputs.rays, self.settings.secondary
            )
            self.chosen["vertical_ratio"] = self.settings.vertical_ratio or conduction.best_ratio(self._progress)
            self.problem = conduction.problem(self.chosen["vertical_ratio"])

    def _hold_rays(self, run: str) -> None:
        """Freeze the rays as they pass through that run's model."""
        self.models["traced"] = self.inputs.velocity_of(run)
        matrix = self.problem.rays(1 / self.models["traced"], self.settings.secondary).matrix
        self.problem = replace(self.problem, frozen=matrix)

    def _choose_covariance(self) -> tuple[Covariance | None, bool]:
        """The covariance to hold, or None if it is to be fitted; and whether it is the project's saved one."""
        inputs = self.inputs
        settings = self.settings
        saved = inputs.project.covariances.get(inputs.key)
        is_saved = bool(saved and settings.method in ("cokriging", "edges") and not settings.covariance)
        record = saved if is_saved else None
        if settings.covariance not in (None, "auto"):
            lender = Run.of(inputs.project, settings.covariance)
            record = lender.record.covariance
            if record is None or lender.quantity.unit != inputs.quantity.unit:
                raise InputError(f"{lender.name} has no covariance for these data", "Name a run that has one, or auto")
        if record is None:
            return None, False
        if settings.anisotropy == "none" and any(structure.ratio for structure in record.structures):
            self._progress.warn("That covariance is of an anisotropic model, so this isotropic run fits its own.")
            return None, False
        return covariance_from(record), is_saved

    def _outside_given_bounds(self, slowness: Floats) -> bool:
        """Whether the user gave a bound on velocity, and any of these slownesses is out of bounds."""
        least, most = self._controls.bounds
        bounded = self.settings.min_velocity or self.settings.max_velocity
        return bool(bounded and ((slowness < least) | (slowness > most)).any())

    def _check_bounds(self) -> None:
        """Refuse bounds on velocity that are implausible, are crossed, or exclude a constraint."""
        settings = self.settings
        least, most = self._controls.bounds
        for name, limit in (("--min-velocity", settings.min_velocity), ("--max-velocity", settings.max_velocity)):
            if limit:
                check_velocity(self.inputs, limit * self.inputs.units.metres_per_second, f"{name} {limit:g}")
        if least >= most:
            raise InputError("--min-velocity must be less than --max-velocity, and than that of light")
        if self._outside_given_bounds(self.problem.constraints.slowness):
            raise InputError("A known velocity lies outside the bounds", "Widen them, or give --unconstrained")

    def _check_settings(self) -> None:
        """Refuse settings that conflict with each other, or that ask too much of this grid."""
        settings = self.settings
        if not settings.median_filter % 2 or not settings.mean_filter % 2:
            raise InputError("A filter of even width would shift the image", "Give an odd number of cells")
        if settings.rays_of and settings.rays == "straight":
            raise InputError("The rays cannot be both straight and those of a run", "Leave out one of the two")
        if settings.method == "adjoint":
            self.inputs.layout.section.check_flat("The adjoint method")
        if settings.anisotropy != "none" and settings.held_tilt() != 0:
            check_vertical_axis(self.inputs)
        if settings.find_delta and not settings.ratio_sd:
            raise InputError("Delta cannot be found while the anisotropy is held", "Give a --ratio-sd above 0")
        if settings.rays_of and settings.anisotropy != "none":
            raise InputError("Rays that are held cannot show anisotropy", "Leave out --rays-of")
        if settings.error_priors and not settings.estimates_errors():
            raise InputError("Errors that are not estimated take no priors", "Estimate them, on curved rays")
        if settings.prior_weight is not None and not settings.prior:
            raise InputError("There is no prior to weigh", "Give --prior")
        if settings.method == "adjoint" and settings.property != "velocity":
            raise InputError(f"The adjoint method is of traveltimes, not {settings.property}", "Give another --method")

        room = int(MAX_SIMULATED_CELLS / self.problem.tracer.grid.size)
        if settings.simulations > room:
            raise InputError(f"At most {room} simulations of this grid can be kept", "Ask for fewer, or larger cells")

    def run(self, show: Callable[[Iterate], object]) -> None:
        """Iterate until a stopping rule is met. `show` is given each iteration's model."""
        settings = self.settings
        previous: Iterate | None = None
        tolerance = settings.tolerance and settings.tolerance * flag_size(self.inputs.quantity)
        gain = settings.least_gain and settings.least_gain / 100
        schedule = Schedule(0 if settings.update else settings.straight, tolerance, gain, settings.correlation)

        def watch(step: Iterate) -> bool:
            """Show the step, and tell whether to stop."""
            nonlocal previous
            show(step)
            ends = schedule.ends(self.problem, previous, step)
            previous = step
            return ends

        def solve(problem: Problem, controls: Controls) -> Iterator[Iterate]:
            return invert_on_rays(problem, controls, self._method_settings, self._covariance, self._progress)

        if self._adjoint:
            invert_adjoint(self.problem, self._controls, self._adjoint, self._progress, watch)
        else:
            for step in iterate(solve, self.problem, self._controls, schedule):
                show(step)

    def posterior(self, last: Iterate) -> Posterior | None:
        """The posterior about the last model. The adjoint method traces no rays, so a sample of them is traced here."""
        if not self._adjoint:
            return last.posterior
        rays = self.inputs.rays
        sample = np.sort(np.random.default_rng(self.settings.seed).permutation(len(rays))[:MAX_POSTERIOR_RAYS])
        problem = self.inputs.layout.section.problem(rays.select(sample), self.settings.threads, self._progress)
        problem = replace(problem, constraints=self.problem.constraints, period=self.period)
        last = replace(last, anisotropy=last.anisotropy or self.problem.anisotropy)
        return posterior_about(problem, self._controls, edges_prior(problem, None), last)
