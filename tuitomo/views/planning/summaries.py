"""What is said and drawn of a planned survey, and of the extra fans for one that has been shot."""

from dataclasses import replace

import numpy as np

from tuitomo.plots.figure import Figure
from tuitomo.store.project import Project
from tuitomo.survey.errors import InputError
from tuitomo.survey.progress import Progress
from tuitomo.survey.tomogram import Tomogram
from tuitomo.views.common.sections import CellMap, section_figure
from tuitomo.views.common.summary import Summary
from tuitomo.workflow.data.gather import Gather, survey_names
from tuitomo.workflow.planning.plans import ExtraFans, Plan, extra_fans, plan_survey
from tuitomo.workflow.planning.settings import PlanSettings

MIN_WORTHWHILE_GAIN = 0.02  # of the mean sd


def plan_summary(project: Project, gather: str | None, settings: PlanSettings, progress: Progress) -> Summary:
    """Plan a new survey if the settings give holes, or else extra fans for the named gather, or the only one."""
    names = [gather] if gather else survey_names(project)
    if not gather and (settings.separation or settings.tx_hole or settings.rx_hole or not names):
        return _of_survey(plan_survey(project, settings, progress))
    if len(names) > 1:
        raise InputError("The project has several gathers", f"Name one of {', '.join(names)}")
    return _of_fans(extra_fans(Gather.of(project, names[0]), settings, progress))


def _percent(model: Tomogram) -> np.ndarray:
    assert model.sd is not None
    return np.asarray(100 * model.sd / model.velocity)


def _figure(title: str, model: Tomogram, scale: Tomogram) -> Figure:
    shown = CellMap.of(title, _percent(scale), "%", scale.ground)
    return section_figure(model, replace(shown, values=_percent(model)))


def _of_survey(plan: Plan) -> Summary:
    model = plan.model
    typical = float(np.median(_percent(model)))
    facts = {"traces": plan.traces, "usable_traces": plan.usable, "fans": plan.fans}
    sizes = {"tx_step_m": plan.steps[0], "rx_step_m": plan.steps[1], "wavelength_m": plan.wavelength}
    sizes |= {"signal_range_m": plan.reach, "steepest_ray_deg": plan.steepest, "median_velocity_sd_percent": typical}
    body = f"is about {plan.smallest_body:.2g} m across" if plan.smallest_body else "would fill the section"
    lines = [
        f"{plan.traces:,} traces in {plan.fans} fans; Tx every {plan.steps[0]:g} m, Rx every {plan.steps[1]:g} m.",
        f"The signal reaches {plan.reach:.3g} m, so {plan.usable:,} can be picked, up to {plan.steepest:.0f}° steep.",
        f"A typical cell's sd falls from {100 * plan.prior_sd / model.median_velocity:.3g} % to {typical:.2g} %.",
        f"The smallest body that rays resolve in the middle {body}.",
        "That is for exact positions and time zero. Survey the holes, and shoot in air.",
    ]
    return Summary(
        facts | sizes | {"smallest_body_m": plan.smallest_body}, lines, [_figure("Expected sd", model, model)]
    )


def _of_fans(fans: ExtraFans) -> Summary:
    now = fans.models[0]
    means = [float(_percent(model).mean()) for model in fans.models]
    name = fans.gather.sides[0].name_at
    lines = [f"The mean sd of {fans.gather.name} is about {means[0]:.2f} %. These fans would cut it most, in turn:"]
    lines += [f"  {name(place)}: to {mean:.2f} %" for place, mean in zip(fans.positions, means[1:], strict=True)]
    if means[-1] > (1 - MIN_WORTHWHILE_GAIN) * means[0]:
        lines.append("They would add little: the survey is as dense as is useful.")
    listed = [
        {"tx_position_m": place, "mean_sd_percent": mean} for place, mean in zip(fans.positions, means[1:], strict=True)
    ]
    figures = [replace(_figure("sd now", now, now), colour_bar=None), _figure("With them", fans.models[-1], now)]
    return Summary({"gather": fans.gather.name, "mean_sd_percent": means[0], "fans": listed}, lines, figures)
