"""Figures of the survey errors that a run estimated: the holes' positions, and the residuals before and after."""

from dataclasses import replace

import numpy as np

from tuitomo.plots.figure import Axis, Curve, Figure, Label, Layer
from tuitomo.plots.look import AUTO, FRAME, LABEL
from tuitomo.survey.arrays import rms
from tuitomo.views.common.statistics import residual_figure
from tuitomo.workflow.results.runs import Run


def holes_figure(run: Run) -> Figure:
    """The holes in the run's x and z, as they were stated and as it estimates them. The scales of the axes differ."""
    assert run.record.errors
    layers: list[Layer] = []
    lines = []
    for hole in run.record.errors.holes:
        stated, estimated = (
            run.section.plane.project(np.array(ends))[:, [0, -1]] for ends in (hole.stated, hole.estimated)
        )
        layers += [Curve(stated[:, 0], stated[:, 1], FRAME), Curve(estimated[:, 0], estimated[:, 1], AUTO)]
        layers.append(Label(stated[0, 0], stated[0, 1], hole.name, LABEL))
        lines += [stated, estimated]
    x, z = np.concatenate(lines).T
    key = [("stated", FRAME), ("found", AUTO)]
    return Figure("Holes", Axis.around(x, "x (m)", 0.12), Axis.around(z, "z (m)"), layers, key=key, margin=3)


def before_and_after(run: Run) -> list[Figure]:
    """The residuals of the run's model against angle, without its corrections and with them, on one scale."""
    before, after = (residual_figure(rays, run.quantity) for rays in (run.uncorrected_residuals, run.residuals))
    scale = Axis(min(before.y.start, after.y.start), max(before.y.end, after.y.end), after.y.label)
    return [replace(before, title="Uncorrected", y=scale), replace(after, title="Corrected", y=scale)]


def error_figures(run: Run) -> list[Figure]:
    """All the figures of a run that estimated its survey's errors."""
    assert run.record.errors
    return [holes_figure(run), *before_and_after(run)] if run.record.errors.holes else before_and_after(run)


MIN_STATED_SHARE = 0.01  # of the mean traveltime


def errors_line(run: Run) -> str:
    """One sentence on what a run of velocity did about its survey's errors."""
    errors = run.record.errors
    if errors is None:
        return "The survey's errors were not estimated, so the sd leaves them out."
    if not any(one.group for one in errors.estimates):
        return "No systematic error of the survey stands out. The sd allows for those that might hide."
    before, after = (run.quantity.format_data(rms(rays.time)) for rays in (run.uncorrected_residuals, run.residuals))
    line = f"The survey's errors take this model's misfit from {before} to {after}."
    delay = float(np.mean(run.uncorrected_residuals.time - run.residuals.time))
    share = delay / float(np.nanmean(run.observed.time))
    if abs(share) >= MIN_STATED_SHARE:
        way = "faster" if share > 0 else "slower"
        line += f" Correcting them makes the ground about {100 * abs(share):.0f} % {way}."
    return line
