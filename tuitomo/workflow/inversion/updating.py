"""Updating an earlier run after new picks: a warm start from its model, its covariance and its smoothing."""

from dataclasses import replace

from msgspec import structs

from tuitomo.engine.inversion.problem import Controls, Problem
from tuitomo.survey.covariance import Covariance
from tuitomo.survey.errors import InputError
from tuitomo.workflow.common.invert_settings import METHOD_SETTINGS, InvertSettings
from tuitomo.workflow.common.settings import settings_from
from tuitomo.workflow.inversion.inputs import InversionInput
from tuitomo.workflow.results.covariances import covariance_from
from tuitomo.workflow.results.runs import Run

MAX_WARM_ITERATIONS = 2  # few are needed from a model that fits already


def with_known_delays(inputs: InversionInput, settings: InvertSettings, problem: Problem) -> Problem:
    """The problem with the delays that the run to be updated found, if it has the same traces."""
    delays = Run.of(inputs.project, settings.update).delays
    if not problem.errors or len(delays) != len(inputs.layout.used):
        return problem
    return replace(problem, known_delays=delays[inputs.layout.used])


def updating(
    inputs: InversionInput,
    settings: InvertSettings,
    problem: Problem,
    controls: Controls,
    covariance: Covariance | None,
) -> tuple[InvertSettings, Controls, Covariance | None]:
    """The settings, controls and covariance with which to go on from the run that `settings.update` names.

    Its model is always the start. If its method and anisotropy are the same, what it took from the data is reused too.
    Anisotropy that is inverted for starts afresh, as does the adjoint optimiser, so those take longer.
    """
    if settings.keep_start:
        raise InputError("A run that keeps the edges of its start cannot be updated", "Invert afresh")
    run = Run.of(inputs.project, settings.update)
    afresh = settings.method == "adjoint"
    warm = not afresh and (settings.anisotropy == "none" or not settings.finds_anisotropy())
    iterations = min(controls.iterations, MAX_WARM_ITERATIONS) if warm else controls.iterations
    controls = replace(controls, start=1 / inputs.velocity_of(run.name).ravel(), warm=warm, iterations=iterations)
    if (run.method, run.record.settings.get("anisotropy")) != (settings.method, settings.anisotropy):
        return settings, controls, covariance

    run_covariance = covariance_from(run.record.covariance) if run.record.covariance else None
    same_settings = _model_settings(settings) == _model_settings(settings_from(InvertSettings, run.record.settings))
    if run_covariance and (covariance is None and (same_settings or settings.covariance is None)):
        covariance = run_covariance
    if settings.method in ("lsqr", "bayes") and not settings.noise:
        controls = replace(controls, noise=run.record.noise)
    if run.record.errors:
        stored = structs.asdict(run.record.errors)
        variances = {name: value for name, value in stored.items() if name.endswith("_variance") and value}
        controls = replace(controls, delay_variances=variances)
    taken = {name: value for name, value in run.record.chosen.items() if name in METHOD_SETTINGS[settings.method]}
    return settings_from(InvertSettings, taken | settings.stored()), controls, covariance


def _model_settings(settings: InvertSettings) -> dict[str, object]:
    """The settings that have an effect on the model that is found."""
    return {
        name: value for name, value in settings.stored().items() if name not in ("update", "threads", "simulations")
    }
