"""What is said and drawn of a gather's amplitudes, and of its Q analysis."""

from collections.abc import Collection
from pathlib import Path

import numpy as np

from tuitomo.survey.errors import InputError
from tuitomo.survey.progress import Progress
from tuitomo.views.attenuation.views import ONLY_RISING, Q_VIEWS, VIEWS, AmplitudeViews
from tuitomo.views.common.summary import Summary
from tuitomo.workflow.attenuation.amplitudes import Amplitudes
from tuitomo.workflow.results.facts import Facts


def amplitudes_summary(amplitudes: Amplitudes, view: str, trace: int | None, out: Path | None) -> Summary:
    """Sum up the reduction of amplitudes to tau, and write each used trace's values to `out` if it is given.

    `view` is one of `VIEWS`. `trace` counts from 1; with None, a horizontal ray is drawn.
    """
    views = AmplitudeViews(amplitudes)
    index = _trace_to_draw(views, view, VIEWS, trace)
    reduced = amplitudes.reduced
    if out:
        amplitudes.export(out)

    reduction = amplitudes.record.reduction
    unit = views.hertz_name.lower()
    facts: Facts = {"gather": views.gather.name, "reduction": reduction, "traces": int(amplitudes.kept.sum())}
    lines = [_traces_used(amplitudes), f"{views.summary[0].upper()}{views.summary[1:]}."]
    if reduction == "ratio":
        facts["a0"] = float(np.exp(reduced.source))
    else:
        facts[f"source_frequency_{unit}"] = reduced.source / views.hertz
        lines.append(ONLY_RISING)
    facts["left_out"] = amplitudes.counts
    facts[f"centre_frequency_{unit}"] = amplitudes.frequency / views.hertz
    facts["median_attenuation_np_per_m"] = float(np.nanmedian(reduced.tau / amplitudes.paths.length))
    return Summary(facts, lines, views.figures(view, index))


def q_summary(amplitudes: Amplitudes, view: str, trace: int | None, out: Path | None, progress: Progress) -> Summary:
    """Sum up the parts of a radar gather's loss, and write those of each used trace to `out` if it is given.

    `view` is one of `Q_VIEWS`. `trace` counts from 1; with None, a horizontal ray is drawn.
    """
    views = AmplitudeViews(amplitudes)
    index = _trace_to_draw(views, view, Q_VIEWS, trace)
    facts = {"gather": views.gather.name, **views.analysis.facts, "left_out": amplitudes.counts}
    for message in views.notes.messages:
        progress.warn(message)
    if out:
        views.analysis.export(out)
    return Summary(facts, [_traces_used(amplitudes), f"{views.q_summary}."], views.figures(view, index))


def _trace_to_draw(views: AmplitudeViews, view: str, known: Collection[str], trace: int | None) -> int:
    """Check the view and the trace that are asked for, and return the trace's index from 0."""
    gather = views.gather
    if view not in known:
        raise InputError(f"There is no view '{view}'", f"The views are {', '.join(known)}")
    if trace is None:
        return views.usual_trace
    if trace not in range(1, len(gather) + 1):
        raise InputError(f"{gather.name} has traces 1 to {len(gather)}")
    return int(trace) - 1


def _traces_used(amplitudes: Amplitudes) -> str:
    left_out = ", ".join(f"{count} {reason}" for reason, count in amplitudes.counts.items()) or "none"
    rays = f"the rays of {amplitudes.paths.run}" if amplitudes.paths.run else "straight rays"
    return f"{amplitudes.kept.sum()} traces, on {rays}. Left out: {left_out}."
