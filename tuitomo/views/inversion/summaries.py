"""What is said and drawn after an inversion, a forward model, a comparison or a test for anisotropy."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from tuitomo.store.project import Project
from tuitomo.survey.cuts import Cut
from tuitomo.survey.grid import Volume
from tuitomo.survey.table import Table
from tuitomo.survey.units import SECONDS
from tuitomo.views.common.sections import tomogram_figure
from tuitomo.views.common.summary import Summary
from tuitomo.views.database.facts import describe_gather
from tuitomo.views.inversion.comparison import comparison_figures, difference_line, fit_lines
from tuitomo.views.inversion.diagnosis import describe_diagnosis, diagnosis_figure, misfit_map_figure, uniform_words
from tuitomo.views.inversion.survey_errors import errors_line
from tuitomo.views.inversion.views import RunViews
from tuitomo.views.inversion.waveforms import waveform_lines
from tuitomo.workflow.data.gather import Gather
from tuitomo.workflow.inversion.anisotropy import diagnosis_in_words
from tuitomo.workflow.inversion.appraisal import AnisotropyTest
from tuitomo.workflow.inversion.comparison import Comparison
from tuitomo.workflow.results.facts import Facts, describe_run
from tuitomo.workflow.results.model_export import write_model
from tuitomo.workflow.results.resolution import fresnel_zone, wavelength_of
from tuitomo.workflow.results.runs import Run, velocity_runs


def run_summary(run: Run) -> Summary:
    """Sum up a run's fit and model, and draw the tomogram with any anisotropy or, in 3D, a horizontal slice."""
    model = run.tomogram
    figures = [tomogram_figure(model)]
    if model.anisotropy:
        figures.append(RunViews(run).figure("anisotropy"))
    if "conductivity" in run.arrays:
        figures.append(RunViews(run).figure("conductivity"))
    if isinstance(model.grid, Volume):
        figures.append(tomogram_figure(replace(model, cut=Cut.across(model.grid, 2))))
    return Summary(describe_run(run), _run_lines(run), figures)


def _run_lines(run: Run) -> list[str]:
    quantity = run.quantity
    record = run.record
    model = run.tomogram
    iterations = f"{len(record.misfits)} {'iterations' if len(record.misfits) > 1 else 'iteration'}"
    uncovered = "" if model.covered.all() else " Cells marked / have no ray."
    lines = [
        f"{record.rays} rays of {', '.join(record.gathers)} fit to {quantity.format_data(run.rms)} RMS "
        f"after {iterations} of {run.method}.",
        f"Median {quantity.name} {quantity.format(model.median)} in cells of {model.grid.dx:g} m.{uncovered}",
    ]
    if run.method == "fwi":
        lines[:1] = waveform_lines(run)
    if zone := fresnel_zone(run):
        wavelength = f"The wavelength is {wavelength_of(run):.2g} m"
        lines.append(f"{wavelength}, so rays blur what is under about {zone:.2g} m across (the Fresnel zone).")
    if model.sd is not None:
        typical = quantity.format(float(np.median(model.sd[model.covered])))
        of_rays = f", for an error of {quantity.format_data(record.noise)} in each ray"
        lines.append(f"A typical cell's sd is {typical}{of_rays * (run.method != 'fwi')}.")
        if not model.imaged and run.method != "fwi":
            lines.append(errors_line(run))
    if model.anisotropy:
        sd = run.arrays.get("ratio_sd")
        doubt = "" if sd is None else f" A typical cell's sd is {100 * np.median(sd[model.covered]):.2g} points."
        lines.append(f"Mean anisotropy {model.anisotropy_words}.{doubt}")
    if ratio := record.chosen.get("vertical_ratio"):
        lines.append(f"That is the horizontal conductivity; the vertical one is {ratio:.2f} times as much.")
    if ensemble := run.ensemble:
        best = quantity.format_data(ensemble.misfits.min())
        worst = quantity.format_data(ensemble.misfits.max())
        lines.append(f"{len(ensemble.misfits)} simulations fit to {best} to {worst} on the same rays.")
    if run.project.path:
        lines.append(f"Kept as {run.name}. To review the picks: tuitomo {run.project.path}")
    return lines


def quick_summary(run: Run) -> Summary:
    """Sum up a run that came straight from files: as `run_summary`, with the picking and any first run of velocity."""
    summary = run_summary(run)
    gathers = [Gather.of(run.project, name) for name in run.record.gathers]
    facts = dict(summary.facts)
    if run.tomogram.imaged:
        facts["velocity"] = describe_run(velocity_runs(run.project)[-1])
    facts["picks"] = {gather.name: describe_gather(gather) for gather in gathers}
    picking = [_picking_line(gather) for gather in gathers if gather.record.dt is not None]
    return Summary(facts, [*picking, *summary.lines], summary.figures)


def _picking_line(gather: Gather) -> str:
    timing = gather.timing
    units = gather.units
    zero = f"time zero {units.format_time(timing.first)}, drift {units.format_time(timing.last - timing.first)}"
    return f"{gather.name}: {np.count_nonzero(gather.picks.picked)} of {len(gather)} traces picked; {zero}."


def forward_summary(given: Table, modelled: Table, out: Path) -> Summary:
    """Count the modelled rays and, where the given table has times, state the RMS difference from them."""
    facts: Facts = {"rays": len(given), "time_unit": given.time_unit, "out": str(out)}
    if given.usable.any():
        difference = (given.time - modelled.time)[given.usable] / SECONDS[given.time_unit]
        facts["rms"] = float(np.sqrt(np.mean(difference**2)))
    return Summary(facts)


def comparison_summary(project: Project, comparison: Comparison, out: Path | None = None) -> Summary:
    """Draw models side by side with their difference, and write the last, the first and that to any `out`."""
    if out:
        write_model(comparison.exported, out, "difference", project)
    lines = [*fit_lines(comparison), difference_line(comparison)]
    return Summary(comparison.facts, lines, comparison_figures(comparison))


def anisotropy_summary(test: AnisotropyTest) -> Summary:
    """Say whether the times call for anisotropy. Draw the uniform fit and its misfit, or else the two runs."""
    inputs = test.inputs
    facts = {"subjects": inputs.names, **describe_diagnosis(test.diagnosis, inputs.rays)}
    lines = [uniform_words(test.diagnosis, inputs.units), diagnosis_in_words(test.diagnosis, inputs.units)]
    if test.comparison is None:
        return Summary(
            facts, lines, [draw(test.diagnosis, inputs.rays) for draw in (diagnosis_figure, misfit_map_figure)]
        )
    compared = comparison_summary(inputs.project, test.comparison)
    return Summary(facts | {"comparison": compared.facts}, [*lines, *compared.lines], compared.figures)
