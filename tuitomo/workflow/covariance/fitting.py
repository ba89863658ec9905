"""Fitting the covariance model, by likelihood or by the V-V plot, and saving it in the project."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Literal, NamedTuple

import numpy as np
from scipy.sparse import csr_array, diags_array
from threadpoolctl import threadpool_limits

from tuitomo.engine.geostat import vv
from tuitomo.engine.geostat.parameters import ParameterSpace
from tuitomo.engine.inversion.cokriging import CovarianceOptions, cokriging_prior, conventional_form, first_guess
from tuitomo.engine.inversion.core.iterate import Iterate
from tuitomo.engine.inversion.core.solver import invert_ground
from tuitomo.engine.inversion.problem import Controls, Problem
from tuitomo.engine.survey_errors.estimates import outliers
from tuitomo.engine.survey_errors.terms import ErrorModel
from tuitomo.store.project import Project
from tuitomo.store.records import CovarianceRecord
from tuitomo.survey.arrays import Floats, rms
from tuitomo.survey.covariance import Covariance
from tuitomo.survey.errors import InputError
from tuitomo.survey.progress import Progress
from tuitomo.survey.quantity import Property
from tuitomo.workflow.common.compiling import announce_compiling
from tuitomo.workflow.common.invert_settings import InvertSettings
from tuitomo.workflow.data.acquisition import acquisition_of
from tuitomo.workflow.inversion.anisotropy import first_anisotropy, tilt_to_hold
from tuitomo.workflow.inversion.attenuation_data import inversion_input
from tuitomo.workflow.inversion.error_estimation import with_error_model
from tuitomo.workflow.results.covariances import covariance_from, covariance_record, spans_section
from tuitomo.workflow.results.runs import Run, run_names

MAX_FIT_ITERATIONS = 25  # of the cokriging within which the likelihood is maximised
MAX_BENDING_SDS = 2  # straight rays get a warning if bending changes the RMS time by more than so many data errors


class VvBins(NamedTuple):
    """The points of the V-V plot and of the covariance plot, and the V-V plot's misfit.

    Each array is (2, bins): a row of modelled values over a row of observed ones.
    """

    variograms: Floats
    covariances: Floats
    misfit: float


class CovarianceFit:
    """Plots and fits of a covariance against the data of a panel or of gathers, as they were when this was made.

    `guess` is a first covariance, from the data alone.
    """

    def __init__(
        self,
        project: Project,
        names: Sequence[str],
        progress: Progress,
        cell: float | None = None,
        imaged: Property = "velocity",
    ) -> None:
        self._project = project
        self.inputs = inversion_input(project, names, InvertSettings(cell=cell, property=imaged), progress)
        self._plotted: dict[tuple[str, bool], tuple[Problem, vv.Pairs]] = {}
        with announce_compiling(progress):
            self.guess = first_guess(self.inputs.problem(None, progress))

    @property
    def runs(self) -> list[Run]:
        """The runs of the same gathers and property, oldest first."""
        runs = (Run.of(self._project, name) for name in run_names(self._project))
        return [run for run in runs if run.key == self.inputs.key]

    def present(self) -> tuple[CovarianceRecord, str]:
        """The covariance to work on, and where it comes from: the saved one, the latest run's, or a first guess."""
        if saved := self._project.covariances.get(self.inputs.key):
            return saved, "saved"
        for run in reversed(self.runs):
            if run.record.covariance:
                return run.record.covariance, f"as in {run.name}"
        return covariance_record(self.guess), "a first guess"

    def outgrows_section(self, record: CovarianceRecord) -> bool:
        """Whether a range reaches the section's diagonal, so that only its ratio to the sill is known."""
        return any(spans_section(structure.range, self.inputs.layout.section.grid) for structure in record.structures)

    def anisotropy_for(self, record: CovarianceRecord) -> dict[str, Any]:
        """The inversion settings of anisotropy that go with this covariance.

        If it has a structure of Vh / Vv, they are as in the latest anisotropic run, or else tilted.
        """
        if not any(part.ratio for part in record.structures):
            return {"anisotropy": "none"}
        latest = next((run.record.settings for run in reversed(self.runs) if run.tomogram.anisotropy), {})
        if tilt_to_hold(self.inputs, None) == 0:
            return {"anisotropy": "elliptical"}
        return {"anisotropy": latest.get("anisotropy", "tilted"), "tilt": latest.get("tilt")}

    def _problem(self, rays: str, settings: InvertSettings, progress: Progress) -> Problem:
        """The problem without constraints, on the `rays` that are asked for: auto, straight or a run's.

        They are frozen, except for `auto` and with anisotropy. Amplitudes keep their own rays.
        """
        problem = self.inputs.problem(None, progress, constrained=False)
        if settings.anisotropy != "none":
            if rays not in ("auto", "straight"):
                raise InputError("Rays that are held cannot show anisotropy", "Set the rays to auto or straight")
            return replace(problem, anisotropy=first_anisotropy(self.inputs, settings, progress))
        if rays == "auto" or problem.frozen is not None:
            return problem
        if rays == "straight":
            return replace(problem, frozen=problem.rays(problem.with_air(problem.uniform), None).matrix)
        velocity = replace(self.inputs, project=self._project).velocity_of(rays)
        return replace(problem, frozen=problem.rays(1 / velocity, problem.tracer.grid.default_secondary_nodes).matrix)

    def _corrected(self, problem: Problem) -> tuple[Problem, Floats | None]:
        """The problem without the survey's errors and the outliers, and the (rays, n) shapes of those errors.

        They are those of the latest run that estimated any, and is not stale.
        """
        used = self.inputs.layout.used
        for run in reversed(self.runs):
            if run.record.errors and not run.stale and np.array_equal(np.isfinite(run.observed.time), used):
                residual = run.residuals.time
                blunders = residual * outliers(residual, float(np.median(problem.times)))
                model = ErrorModel(acquisition_of(self.inputs.gathers), np.flatnonzero(used), problem.times)
                found = {(one.kind, one.owner) for one in run.record.errors.estimates if one.group}
                fitted = np.array([(term.kind, term.owner) in found for term in model.terms], bool)
                corrected = replace(problem, times=problem.times - run.delays[used] - blunders)
                return corrected, model.columns[:, fitted[model.prior.term]]
        return problem, None

    def _pairs(
        self, record: CovarianceRecord, covariance: Covariance, progress: Progress
    ) -> tuple[Floats, Floats, int, float]:
        """The modelled and the observed covariance matrix of the data, and the bins' size and the fraction used."""
        key = record.rays, bool(covariance.of_ratio.structures)
        if key not in self._plotted:
            with announce_compiling(progress):
                paths = "straight" if record.rays == "auto" else record.rays
                problem = self._problem(paths, InvertSettings(**self.anisotropy_for(record)), progress)
                problem, fitted = self._corrected(problem)
                rays = problem.rays(problem.with_air(problem.uniform), None, slopes=True)
            matrix = csr_array(rays.matrix @ diags_array(problem.free * 1.0))
            lengths = matrix.sum(axis=1)
            times = problem.times - rays.matrix @ problem.with_air(0.0)
            weights = problem.relative_weights**2 * lengths
            departures = times - lengths * (weights @ times) / (weights @ lengths)  # from the best uniform model
            by_ratio = rays.slopes[0] if rays.slopes else None
            self._plotted[key] = problem, vv.Pairs(problem.tracer.grid, matrix, departures, 0, by_ratio, fitted)
        problem, pairs = self._plotted[key]
        variance = problem.variance(covariance.data_nugget, covariance.picked_sd)
        return pairs.modelled(covariance, variance), pairs.observed, record.bin, record.fraction

    def bins(self, record: CovarianceRecord, progress: Progress) -> VvBins:
        """The modelled against the observed variograms and covariances of pairs of rays, in bins."""
        pairs = self._pairs(record, covariance_from(record), progress)
        variograms = vv.variograms(*pairs)
        return VvBins(variograms, vv.covariances(*pairs), vv.misfit(variograms))

    def fitted(self, record: CovarianceRecord, by: Literal["likelihood", "vv"], progress: Progress) -> CovarianceRecord:
        """A copy of the record with the parameters that are not held fitted, starting from their present values."""
        start = covariance_from(record)
        free = set(start.parameters) - set(record.held)
        if not free:
            raise InputError("Every parameter is held", "Free one to fit it")
        options = CovarianceOptions(start, free, record.any_shape, thorough=True)
        with announce_compiling(progress), threadpool_limits(1):
            settings = InvertSettings(**self.anisotropy_for(record))
            problem = self._problem(record.rays, settings, progress)
            if by == "vv":
                prior = cokriging_prior(problem, options)
                values = vv.simplex(
                    lambda new: vv.variograms(*self._pairs(record, start.with_parameters(new), progress)),
                    ParameterSpace(prior.bounds),
                    prior.values,
                    progress,
                )
                return covariance_record(conventional_form(start.with_parameters(values), free), record)

            if self.inputs.quantity.name == "velocity" and record.rays != "straight":
                problem = with_error_model(problem, self.inputs, settings)
            nodes = None if record.rays == "straight" else problem.tracer.grid.default_secondary_nodes
            controls = Controls(nodes, MAX_FIT_ITERATIONS, free_tilt=settings.held_tilt() is None)
            for number, step in enumerate(
                invert_ground(problem, controls, cokriging_prior(problem, options), progress), 1
            ):
                error = self.inputs.quantity.format_data(step.noise)
                progress.report(f"Fitting the covariance: data error {error}", 1 - 0.8**number)
            assert step.covariance
            if record.rays == "straight" and self.inputs.quantity.name == "velocity":
                _warn_of_bending(problem, step, progress)
        return covariance_record(step.covariance, record)

    def keep(self, record: CovarianceRecord | None, label: str) -> None:
        """Save the covariance. `label` is the verb that names the edit in the history.

        None removes the saved one, so that each run fits its own again.
        """
        self._project.commit(f"{label} the covariance of {self.inputs.key}", covariances={self.inputs.key: record})


def _warn_of_bending(problem: Problem, step: Iterate, progress: Progress) -> None:
    """Warn if curved rays through a model that was fitted on straight ones give very different times."""
    nodes = min(problem.tracer.grid.default_secondary_nodes, 5)
    curved = replace(problem, frozen=None).rays(step.slowness, nodes, step.anisotropy)
    if rms(curved.times - step.rays.times) > MAX_BENDING_SDS * step.noise:
        progress.warn("The rays bend too much for straight ones, whose error is in this fit. Use --rays auto.")
