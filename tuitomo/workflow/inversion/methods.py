"""An inversion's settings, as the engine takes them. A method on rays is one line of `METHODS`."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from tuitomo.engine.inversion.adjoint.descent import AdjointOptions, invert_adjoint
from tuitomo.engine.inversion.conduction import Conduction
from tuitomo.engine.inversion.gaussian.bayes import BayesOptions, invert_bayes
from tuitomo.engine.inversion.gaussian.cokriging import CovarianceOptions, automatic, invert_cokriging
from tuitomo.engine.inversion.iterate import Iterate
from tuitomo.engine.inversion.least_squares.lsqr import LsqrOptions, invert_lsqr
from tuitomo.engine.inversion.problem import Controls, Problem
from tuitomo.engine.inversion.schedule import Schedule, iterate
from tuitomo.engine.inversion.sirt import SirtOptions, invert_sirt
from tuitomo.formats.text import parse_number
from tuitomo.survey.arrays import Floats
from tuitomo.survey.covariance import Covariance
from tuitomo.survey.errors import InputError
from tuitomo.survey.progress import Progress
from tuitomo.survey.quantity import Quantity
from tuitomo.survey.table import Table
from tuitomo.survey.units import AIR_VELOCITY, SOUND_IN_AIR, Units
from tuitomo.workflow.common.invert_settings import InvertSettings, Method
from tuitomo.workflow.data.section import Section, check_refinement
from tuitomo.workflow.inversion.anisotropy import first_anisotropy
from tuitomo.workflow.inversion.attenuation_data import AttenuationData
from tuitomo.workflow.inversion.inputs import FEWEST_RAYS, InversionInput
from tuitomo.workflow.inversion.memory import check_inversion
from tuitomo.workflow.inversion.priors import prior_of
from tuitomo.workflow.inversion.starts import check_velocity, starting_velocity
from tuitomo.workflow.inversion.updating import updating
from tuitomo.workflow.results.covariances import covariance_from
from tuitomo.workflow.results.runs import Run

MOST_SIMULATED = 2e8  # cells, in all the realisations
MOST_KNOWN = 4000  # cells, whose covariance is a dense matrix

Solver = Callable[[Problem, Controls, InvertSettings, Covariance | None, Progress], Iterator[Iterate]]
METHODS: dict[Method, Solver] = {
    "cokriging": lambda problem, controls, _, covariance, progress: invert_cokriging(
        problem, controls, CovarianceOptions(covariance) if covariance else automatic(problem), progress
    ),
    "lsqr": lambda problem, controls, own, _, progress: invert_lsqr(
        problem, controls, LsqrOptions(own.smoothing, own.stretch, (own.x_order, own.z_order), own.keep_start), progress
    ),
    "bayes": lambda problem, controls, own, _, progress: invert_bayes(
        problem, controls, BayesOptions(own.contrast and own.contrast / 100, own.stretch), progress
    ),
    "sirt": lambda problem, controls, own, _, progress: invert_sirt(
        problem, controls, SirtOptions(own.sweeps, own.median_filter, own.mean_filter), progress
    ),
}


def flag_size(quantity: Quantity) -> float:
    """Of the unit in which an error or a misfit is given."""
    return quantity.filed_data_size if quantity.name == "velocity" else quantity.data_size


def controls_of(settings: InvertSettings, units: Units, quantity: Quantity, problem: Problem) -> Controls:
    """With no start. Radar is never faster than light, unless the times say that their unit is wrong."""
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
    """With no prior."""
    offsets = None
    if settings.offsets:
        full, _, none = (parse_number(word.strip()) for word in settings.offsets.partition(":"))
        if full is None or none is None or not 0 <= full < none:
            raise InputError(
                f"'{settings.offsets}' are no offsets", "Give a length in metres and a longer one, as 25:30"
            )
        if np.count_nonzero(problem.distance < none) < FEWEST_RAYS:
            raise InputError(f"Too few rays are shorter than {none:g} m", "Give longer offsets")
        offsets = full, none
    check_refinement(problem.tracer.grid, settings.refine)
    lengths = settings.x_length, settings.z_length
    return AdjointOptions(
        lengths, settings.refine, settings.parameters, offsets, None, settings.source_shifts, settings.ratio_sd / 100
    )


def conduction_of(
    problem: Problem, velocity: Floats, section: Section, rays: Table, secondary: int | None
) -> Conduction:
    speed = np.ravel(velocity / np.median(velocity))
    return Conduction(problem, section.paths(problem, rays, 1 / velocity, secondary), speed)


class Plan:
    """All that an inversion needs, checked before it starts. `models` are velocities taken from elsewhere."""

    def __init__(self, inputs: InversionInput, settings: InvertSettings, progress: Progress) -> None:
        self.inputs = inputs
        self.settings = settings
        self._progress = progress
        check_inversion(inputs.rays, inputs.layout.section.grid, settings)
        self.problem = inputs.problem(settings.threads, progress, not settings.unconstrained)
        self._controls = controls_of(settings, inputs.units, inputs.quantity, self.problem)
        self.models = dict[str, Floats]()
        self._check()
        if settings.start:
            self.models["start"] = starting_velocity(inputs, settings.start)
            self._controls = replace(self._controls, start=1 / self.models["start"].ravel())
        if settings.anisotropy != "none":
            self.problem = replace(self.problem, anisotropy=first_anisotropy(inputs, settings, progress))
        self._adjoint = adjoint_options(settings, self.problem) if settings.method == "adjoint" else None
        if self._adjoint and settings.prior:
            self.models["prior"], weights = prior_of(inputs, settings.prior, settings.prior_weight)
            prior = 1 / self.models["prior"].ravel()
            weights = weights.ravel()
            (least, most) = self._controls.bounds
            if (settings.min_velocity or settings.max_velocity) and (
                (weights > 0) & ((prior < least) | (prior > most))
            ).any():
                raise InputError("The prior lies outside the bounds", "Widen them")
            air = np.abs(prior * (AIR_VELOCITY if inputs.units.radar else SOUND_IN_AIR) - 1) < 0.1
            self._adjoint = replace(self._adjoint, prior=(prior, weights, air))
        self.chosen = {"frequency": inputs.frequency} if isinstance(inputs, AttenuationData) else {}
        if isinstance(inputs, AttenuationData) and inputs.imaged == "conductivity":
            conduction = conduction_of(
                self.problem, inputs.velocity, inputs.layout.section, inputs.rays, settings.secondary
            )
            self.chosen["vertical_ratio"] = settings.vertical_ratio or conduction.best_ratio(progress)
            self.problem = conduction.problem(self.chosen["vertical_ratio"])
        elif settings.rays_of and not isinstance(inputs, AttenuationData):
            self.models["traced"] = inputs.velocity_of(settings.rays_of)
            held = self.problem.rays(1 / self.models["traced"], settings.secondary).matrix
            self.problem = replace(self.problem, frozen=held)

        saved = inputs.project.covariances.get(inputs.key)
        self.saved_covariance = bool(saved and settings.method == "cokriging" and not settings.covariance)
        record = saved if self.saved_covariance else None
        if settings.covariance not in (None, "auto"):
            lender = Run.of(inputs.project, settings.covariance)
            if (record := lender.record.covariance) is None or lender.quantity.unit != inputs.quantity.unit:
                raise InputError(f"{lender.name} has no covariance for these data", "Name a run of cokriging, or auto")
        if record and settings.anisotropy == "none" and any(part.ratio for part in record.structures):
            progress.warn("That covariance is of anisotropic ground, so this isotropic run fits its own.")
            record = None
            self.saved_covariance = False
        self._covariance = covariance_from(record) if record else None
        self._own = settings
        if settings.update:
            self._own, self._controls, self._covariance = updating(
                inputs, settings, self.problem, self._controls, self._covariance
            )

    def _check(self) -> None:
        settings = self.settings
        known = self.problem.constraints
        (least, most) = self._controls.bounds
        for name, limit in (("--min-velocity", settings.min_velocity), ("--max-velocity", settings.max_velocity)):
            if limit:
                check_velocity(self.inputs, limit * self.inputs.units.metres_per_second, f"{name} {limit:g}")
        if least >= most:
            raise InputError("--min-velocity must be less than --max-velocity, and than that of light")
        if (settings.min_velocity or settings.max_velocity) and (
            (known.slowness < least) | (known.slowness > most)
        ).any():
            raise InputError("A known velocity lies outside the bounds", "Widen them, or give --unconstrained")
        if not settings.median_filter % 2 or not settings.mean_filter % 2:
            raise InputError("A filter of even width would shift the image", "Give an odd number of cells")
        if settings.rays_of and settings.rays == "straight":
            raise InputError("The rays cannot be both straight and those of a run", "Leave out one of the two")
        if settings.anisotropy != "none" or settings.method == "adjoint":
            self.inputs.layout.section.check_flat(
                "The adjoint method" if settings.method == "adjoint" else "Anisotropy"
            )
        if settings.rays_of and settings.anisotropy != "none":
            raise InputError("Rays that are held cannot show anisotropy", "Leave out --rays-of")
        if settings.prior_weight is not None and not settings.prior:
            raise InputError("There is no prior to weigh", "Give --prior")
        if settings.method == "adjoint" and settings.property != "velocity":
            raise InputError(f"The adjoint method is of traveltimes, not {settings.property}", "Give another --method")
        if settings.simulations > (room := int(MOST_SIMULATED / self.problem.tracer.grid.size)):
            raise InputError(f"At most {room} simulations of this grid can be kept", "Ask for fewer, or larger cells")
        if settings.method in ("cokriging", "bayes") and len(np.unique(known.cells)) > MOST_KNOWN:
            raise InputError(f"Kriging takes known values in at most {MOST_KNOWN} cells", "Give --method lsqr")

    def run(self, show: Callable[[Iterate], object]) -> None:
        """`show` is given each iteration's model."""
        settings = self.settings
        earlier = list[Iterate]()
        tolerance = settings.tolerance and settings.tolerance * flag_size(self.inputs.quantity)
        gain = settings.least_gain and settings.least_gain / 100
        schedule = Schedule(0 if settings.update else settings.straight, tolerance, gain, settings.correlation)

        def watch(step: Iterate) -> bool:
            show(step)
            earlier[:] = *earlier[-1:], step
            return schedule.ends(self.problem, earlier[0] if len(earlier) > 1 else None, step)

        def solve(problem: Problem, controls: Controls) -> Iterator[Iterate]:
            return METHODS[settings.method](problem, controls, self._own, self._covariance, self._progress)

        if self._adjoint:
            invert_adjoint(self.problem, self._controls, self._adjoint, self._progress, watch)
        else:
            for step in iterate(solve, self.problem, self._controls, schedule):
                show(step)
