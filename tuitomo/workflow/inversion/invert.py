"""Running an inversion, from picked gathers to a stored tomogram."""

import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import UTC, datetime
from typing import TYPE_CHECKING

import numpy as np
from msgspec import structs
from threadpoolctl import threadpool_limits

from tuitomo import __version__
from tuitomo.store.project import Project
from tuitomo.store.records import RunRecord
from tuitomo.survey.arrays import Array, rms
from tuitomo.survey.errors import Cancelled, InputError
from tuitomo.survey.progress import Progress
from tuitomo.survey.tomogram import Tomogram
from tuitomo.workflow.common.compiling import announce_compiling
from tuitomo.workflow.common.invert_settings import InvertSettings
from tuitomo.workflow.data.section import eikonal_times
from tuitomo.workflow.inversion.attenuation_data import AttenuationData, inversion_input
from tuitomo.workflow.inversion.inputs import InversionInput
from tuitomo.workflow.inversion.offsets import without_weightless_rays
from tuitomo.workflow.inversion.starts import for_surface_line, starting_velocity
from tuitomo.workflow.inversion.uncertainty import uncertainty_arrays
from tuitomo.workflow.results.covariances import covariance_record
from tuitomo.workflow.results.runs import Run, commit_run, run_to_update, velocity_runs

if TYPE_CHECKING:
    from tuitomo.engine.inversion.core.iterate import Iterate
    from tuitomo.engine.inversion.core.posterior import Posterior
    from tuitomo.workflow.inversion.methods import Plan

PREVIEW_SECONDS = 0.3  # the adjoint method iterates faster than a screen can draw

# It is given a model, and the RMS misfits so far.
Preview = Callable[[Tomogram, list[float]], object]


def invert(
    project: Project,
    names: Sequence[str],
    settings: InvertSettings,
    progress: Progress,
    preview: Preview | None = None,
    keep_cancelled: bool = False,
    defer: Callable[["Posterior"], object] | None = None,
) -> Run:
    """Invert a panel, or gathers together, and store the run. With no names, `usual_subjects` are inverted.

    `preview` is shown each iteration's model and the misfits so far. With `keep_cancelled`, work that is stopped is
    stored as far as it got, and the `Cancelled` or `KeyboardInterrupt` that is raised again says so. With `defer`, no
    simulation is made: it is given the posterior that `add_simulations` needs.
    """
    from tuitomo.workflow.inversion.methods import Plan  # numba and scipy are slow to import

    if settings.method == "fwi":
        return _invert_waveforms(project, names, settings.relevant(), progress, preview, keep_cancelled)
    settings = structs.replace(settings, update=run_to_update(project, settings.update))
    inputs = inversion_input(project, names, settings, progress)
    if isinstance(inputs, AttenuationData):
        settings = inputs.settings
    elif inputs.layout.along_surface:
        settings = for_surface_line(inputs, settings)
    settings = settings.suited(inputs.layout.section.grid)
    adjoint = settings.method == "adjoint"
    if not adjoint:  # which, unlike the methods on rays, can carry a ray with no weight
        inputs = without_weightless_rays(inputs, settings.offsets)

    misfits = list[float]()
    latest = list["Iterate"]()  # holds only the last iteration
    shown = 0.0  # when the last preview was drawn

    def show(step: "Iterate") -> None:
        nonlocal shown
        latest[:] = [step]
        misfits.append(rms(plan.problem.times - step.times))
        if preview and (not adjoint or time.monotonic() > shown + PREVIEW_SECONDS):
            preview(_tomogram(plan, step, covered=not adjoint), misfits.copy())
            shown = time.monotonic()
        message = f"Iteration {len(misfits)}: RMS {inputs.quantity.format_data(misfits[-1])}"
        progress.report(message, _share_done(len(misfits), settings))

    # BLAS threads would fight the tracer's.
    with announce_compiling(progress, "eikonal solver" if adjoint else "ray tracer"), threadpool_limits(1):
        plan = Plan(inputs, settings.relevant(), progress)
        progress.report(f"Inverting {len(plan.problem.times)} rays")
        try:
            plan.run(show)
            uncertainty = uncertainty_arrays(plan.posterior(latest[0]), inputs.quantity, plan.settings, progress, defer)
        except (Cancelled, KeyboardInterrupt) as stop:
            if not (keep_cancelled and misfits):
                raise
            run = _store(project, plan, latest[0], misfits, None)
            raise type(stop)(f"Iteration {len(misfits)} is kept as {run.name}.") from None
        run = _store(project, plan, latest[0], misfits, uncertainty)
    progress.warn_of_run(run.warnings)
    return run


def _invert_waveforms(
    project: Project,
    names: Sequence[str],
    settings: InvertSettings,
    progress: Progress,
    preview: Preview | None,
    keep_cancelled: bool,
) -> Run:
    """Invert the waveforms, from the latest fresh run on rays. If there is none, one is made and stored first."""
    from tuitomo.workflow.fwi.invert import WaveformInversion  # scipy is slow to import

    if settings.property != "velocity":
        raise InputError("fwi finds velocity and conductivity together", "Leave out --property")
    inputs = InversionInput.of(project, names, None, progress, settings.dimensions)
    inputs.layout.section.check_flat("Full-waveform inversion")
    if tables := [gather.name for gather in inputs.gathers if not gather.record.dt]:
        raise InputError(f"{tables[0]} is a table of times, and fwi needs waveforms", "Give another --method")
    if any(gather.record.wave == "s" for gather in inputs.gathers):
        raise InputError("fwi models P waves, and these are S", "Give another --method")
    given = starting_velocity(inputs, settings.start) if settings.start else None

    wanted = InvertSettings(
        dimensions=settings.dimensions, threads=settings.threads, survey_errors=settings.survey_errors
    )
    fresh = (
        run
        for run in reversed(velocity_runs(project))
        if run.subjects == inputs.names
        and (run.method, run.record.settings.get("survey_errors")) == (wanted.method, wanted.survey_errors)
        and not (run.stale or run.record.cancelled or run.tomogram.anisotropy or run.tomogram.seen)
    )
    rays = next(fresh, None) or invert(project, inputs.names, wanted, progress)
    start = rays.tomogram if given is None else replace(inputs.layout.blank, velocity=given)
    inversion = WaveformInversion(rays, inputs.panel, inputs.layout, start, settings, progress)
    run = inversion.run(project, preview, keep_cancelled)
    progress.warn_of_run(run.record.cautions)
    return run


def _share_done(iterations: int, settings: InvertSettings) -> float:
    """A guess from 0 to 1 for the progress bar, as the number of iterations is not known beforehand."""
    if settings.method != "adjoint":
        return 1 - 0.7**iterations
    stages = 1 if settings.anisotropy == "none" else 1.5 + settings.find_delta  # isotropic iterations come first
    return min(iterations / settings.most_iterations() / stages, 1)


def _tomogram(plan: "Plan", step: "Iterate", covered: bool = True) -> Tomogram:
    """An iteration's model. Its ray coverage is worked out only if `covered`."""
    inputs = plan.inputs
    section = plan.inputs.layout.section
    values = inputs.quantity.from_slowness(step.slowness.reshape(section.grid.shape))
    coverage = step.rays.coverage.reshape(values.shape) if covered else None
    anisotropy = step.anisotropy or plan.problem.anisotropy
    model = Tomogram(
        section.plane, section.grid, values, inputs.units.time_unit, coverage, inputs.layout.air, anisotropy
    )
    if isinstance(inputs, AttenuationData):
        return replace(model, velocity=inputs.velocity, imaged=(inputs.imaged, values))
    return model


def _modelled_arrays(plan: "Plan", last: "Iterate", model: Tomogram) -> dict[str, Array]:
    """The modelled data by trace, and any source statics.

    Traces that were not inverted are timed too, to guide picking.
    """
    from tuitomo.engine.inversion.adjoint.descent import Arrivals  # numba and scipy are slow to import

    layout = plan.inputs.layout
    settings = plan.settings
    modelled, shifts = np.full((2, len(layout.used)), np.nan)
    modelled[layout.used] = last.times
    others = ~layout.used & layout.section.traceable(layout.traces)
    if others.any() and not model.imaged:
        problem = layout.section.problem(layout.traces.select(others), settings.threads, Progress(), model.anisotropy)
        modelled[others] = (
            eikonal_times(problem, last.slowness, settings.refine, settings.threads, Progress())
            if settings.method == "adjoint"
            else problem.rays(last.slowness, settings.secondary).times
        )
        modelled[others] += last.errors.delays[others] if last.errors else 0
    if not (settings.source_shifts and isinstance(last.rays, Arrivals)):
        return {"modelled": modelled}
    shifts[layout.used] = last.rays.shifts
    return {"modelled": modelled, "shifts": shifts}


def _store(
    project: Project, plan: "Plan", last: "Iterate", misfits: list[float], uncertainty: dict[str, Array] | None
) -> Run:
    """Commit the run under the next free name, such as `run-3`. `uncertainty` is None for work that was stopped."""
    from tuitomo.workflow.inversion.cautions import cautions  # numba and scipy are slow to import
    from tuitomo.workflow.inversion.error_estimation import error_arrays, errors_record

    inputs = plan.inputs
    settings = plan.settings
    layout = plan.inputs.layout
    model = _tomogram(plan, last)
    errors = errors_record(last.errors, plan.problem.ranked_residuals(last.times)) if last.errors else None
    judged = uncertainty is not None
    table = layout.traces
    assert model.coverage is not None
    arrays = {
        "velocity": model.velocity,
        "coverage": model.coverage,
        "air": layout.air,
        **plan.models,
        **error_arrays(last),
        **(uncertainty or {}),
    }
    if model.anisotropy:
        arrays["anisotropy"] = model.anisotropy.stacked
    if model.imaged:
        arrays["imaged"] = model.values
    arrays |= {"tx": table.tx, "rx": table.rx, "observed": np.where(layout.used, table.time, np.nan)}

    wave = {"wavelength_m": plan.period * model.median_velocity} if plan.period else {}
    record = RunRecord(
        gathers=[gather.name for gather in inputs.gathers],
        traces=[len(gather) for gather in inputs.gathers],
        panel=inputs.panel.name,
        wave=inputs.gathers[0].record.wave,
        settings=settings.stored(),
        inputs=inputs.digest,
        version=__version__,
        seed=settings.seed,
        created=datetime.now(UTC).isoformat(timespec="seconds"),
        data=project.arrays.keep(arrays | {"stated": table.sd} | _modelled_arrays(plan, last, model)),
        grid=layout.section.record,
        time_unit=table.time_unit,
        rays=len(plan.problem.times),
        misfits=misfits,
        noise=last.noise,
        chosen={"cell": layout.section.grid.dx, **plan.chosen, **last.chosen, **wave},
        covariance=covariance_record(last.covariance) if last.covariance else None,
        saved_covariance=plan.saved_covariance and not settings.noise,
        cancelled=uncertainty is None,
        errors=errors,
        cautions=cautions(plan, last, model, errors) if judged else [],
    )
    return commit_run(project, record)
