"""Going on from an earlier run, with what that took from the data."""

from dataclasses import replace

import numpy as np

from tuitomo.engine.inversion.problem import Controls, Problem
from tuitomo.survey.covariance import Covariance
from tuitomo.survey.errors import InputError
from tuitomo.survey.progress import Progress
from tuitomo.workflow.common.invert_settings import OWN, InvertSettings
from tuitomo.workflow.common.settings import settings_from
from tuitomo.workflow.data.panel import fingerprint
from tuitomo.workflow.inversion.inputs import InversionInput
from tuitomo.workflow.results.covariances import covariance_from
from tuitomo.workflow.results.runs import Run

MOST_ITERATIONS = 3  # from a model that fits already
FEW = 0.2  # the share of the times that may have changed, for one linear step to follow them


def updating(
    inputs: InversionInput,
    settings: InvertSettings,
    problem: Problem,
    controls: Controls,
    covariance: Covariance | None,
) -> tuple[InvertSettings, Controls, Covariance | None]:
    """Anisotropy that is found starts afresh, and so does the adjoint method's optimiser: those take longer."""
    if settings.keep_start:
        raise InputError("A run that keeps the edges of its start cannot be updated", "Invert afresh")
    run = Run.of(inputs.project, settings.update)
    warm = settings.method != "adjoint" and (settings.anisotropy == "none" or not settings.finds_anisotropy())
    iterations = min(controls.iterations, MOST_ITERATIONS) if warm else controls.iterations
    controls = replace(controls, start=1 / inputs.velocity_of(run.name).ravel(), warm=warm, iterations=iterations)
    if (run.method, run.record.settings.get("anisotropy")) != (settings.method, settings.anisotropy):
        return settings, controls, covariance

    own = covariance_from(run.record.covariance) if run.record.covariance else None
    same = _essence(settings) == _essence(settings_from(InvertSettings, run.record.settings))
    if own and (covariance is None and (same or settings.covariance is None)):
        covariance = own
    if settings.method in ("lsqr", "bayes") and not settings.noise:
        controls = replace(controls, noise=run.record.noise)
    if warm and same and not run.record.cancelled and (not own or (covariance and own.agrees_with(covariance))):
        controls = replace(controls, earlier=_earlier(inputs, run, problem, settings))
    taken = {name: value for name, value in run.record.chosen.items() if name in OWN[settings.method]}
    return settings_from(InvertSettings, taken | settings.stored()), controls, covariance


def _essence(settings: InvertSettings) -> dict[str, object]:
    return {
        name: value for name, value in settings.stored().items() if name not in ("update", "threads", "simulations")
    }


def _earlier(inputs: InversionInput, run: Run, problem: Problem, settings: InvertSettings) -> Problem | None:
    """The run's own problem, if no more than a few of its times have changed."""
    layout = inputs.layout
    then = run.observed
    used = np.isfinite(then.time)
    if problem.frozen is not None or problem.anisotropy or len(then) != len(layout.used):
        return None
    if fingerprint(replace(layout, traces=then, used=used)) != run.record.inputs:
        return None
    changed = (used != layout.used) | (used & ~np.isclose(then.time, layout.traces.time, rtol=1e-9, atol=0))
    if changed.sum() > FEW * used.sum():
        return None
    return replace(
        layout.section.problem(then.select(used), settings.threads, Progress()), constraints=problem.constraints
    )
