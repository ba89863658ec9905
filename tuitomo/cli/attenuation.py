"""The commands that measure amplitudes and Q, and the one that simulates a survey."""

import shlex
from argparse import Namespace
from pathlib import Path

import numpy as np

from tuitomo.cli.command import Command, check_outputs, declare_project, opened
from tuitomo.cli.flags import Parser, edited_settings, read_settings
from tuitomo.cli.output import Console, Result
from tuitomo.store.project import Project
from tuitomo.survey.errors import InputError
from tuitomo.views.attenuation.views import ONLY_RISING, Q_VIEWS, VIEWS, AmplitudeViews
from tuitomo.workflow.attenuation.amplitudes import Amplitudes
from tuitomo.workflow.attenuation.settings import AmplitudeSettings, set_amplitudes
from tuitomo.workflow.data.gather import Gather, survey_names
from tuitomo.workflow.database.simulator import SimulateSettings, simulate
from tuitomo.workflow.inversion.inputs import repeats_of


def _declare(parser: Parser, views: dict[str, str], usual: str, out: str, words: str) -> None:
    declare_project(parser)
    parser.add_argument(
        "gather", nargs="?", metavar="GATHER", help="default: the only one with waveforms, but for repeats"
    )
    parser.add_argument(out, dest="out", type=Path, metavar="OUT.csv", help=words)
    parser.add_argument("--view", choices=views, default=usual, metavar="|".join(views), help=f"default: {usual}")
    parser.add_argument("--trace", type=int, metavar="N", help="the one to draw, from 1; else a level one")
    parser.add_settings(AmplitudeSettings, "amplitude", edits=True)


def _viewed(draft: Project, arguments: Namespace, console: Console) -> tuple[AmplitudeViews, int]:
    names = [arguments.gather] if arguments.gather else [name for name in survey_names(draft) if draft.gathers[name].dt]
    repeats = repeats_of(draft)
    names = [name for name in names if name not in repeats] or names
    if len(names) != 1:
        raise InputError(
            "Amplitudes are of one gather with waveforms", f"Name one of: {', '.join(names) or 'none yet'}"
        )
    gather = Gather.of(draft, names[0])
    if arguments.trace is not None and not 1 <= arguments.trace <= len(gather):
        raise InputError(f"{gather.name} has traces 1 to {len(gather)}")
    set_amplitudes(draft, gather.name, edited_settings(AmplitudeSettings.of(gather), arguments))
    views = AmplitudeViews(Amplitudes(gather, console))
    views.amplitudes.check()
    return views, views.usual_trace if arguments.trace is None else arguments.trace - 1


def _used(amplitudes: Amplitudes) -> str:
    left = ", ".join(f"{count} {reason}" for reason, count in amplitudes.counts.items()) or "none"
    rays = f"the rays of {amplitudes.paths.run}" if amplitudes.paths.run else "straight rays"
    return f"{amplitudes.kept.sum()} traces, on {rays}. Left out: {left}."


def _amplitudes(arguments: Namespace, console: Console) -> Result:
    check_outputs({"times": arguments.out}, [])
    with (
        opened(Project.existing(arguments.project), console) as project,
        project.draft("Set the amplitudes", may_be_idle=True) as draft,
    ):
        views, trace = _viewed(draft, arguments, console)
        amplitudes = views.amplitudes
        reduced = views.amplitudes.reduced
        ratio = amplitudes.record.reduction == "ratio"
        unit = views.hertz_name.lower()
        if arguments.out:
            amplitudes.export(arguments.out)
        facts = {
            "gather": views.gather.name,
            "reduction": amplitudes.record.reduction,
            "traces": int(amplitudes.kept.sum()),
        }
        facts |= (
            {"a0": float(np.exp(reduced.source))}
            if ratio
            else {f"source_frequency_{unit}": reduced.source / views.hertz}
        )
        facts |= {"left_out": amplitudes.counts, f"centre_frequency_{unit}": amplitudes.frequency / views.hertz}
        facts["median_attenuation_np_per_m"] = float(np.nanmedian(reduced.tau / amplitudes.paths.length))
        lines = _used(amplitudes), f"{views.summary[0].upper()}{views.summary[1:]}.", *[ONLY_RISING] * (not ratio)
        return Result(facts, lines, views.figures(arguments.view, trace))


def _q(arguments: Namespace, console: Console) -> Result:
    check_outputs({"times": arguments.out}, [])
    with (
        opened(Project.existing(arguments.project), console) as project,
        project.draft("Set the amplitudes", may_be_idle=True) as draft,
    ):
        views, trace = _viewed(draft, arguments, console)
        facts = {"gather": views.gather.name, **views.analysis.facts, "left_out": views.amplitudes.counts}
        for message in views.notes.messages:
            console.warn(message)
        if arguments.out:
            views.analysis.export(arguments.out)
        return Result(facts, (_used(views.amplitudes), f"{views.q_summary}."), views.figures(arguments.view, trace))


def _declare_simulate(parser: Parser) -> None:
    parser.add_argument("out", type=Path, metavar="OUT.rad", help="an air shot and the true model go beside it")
    parser.add_settings(SimulateSettings, "survey")


def _simulate(arguments: Namespace, console: Console) -> Result:
    made = simulate(arguments.out, read_settings(SimulateSettings, arguments), console)
    geometry = made.geometry
    flags = [
        "--separation",
        f"{geometry.separation:g}",
        "--air-before",
        str(geometry.air_before),
        "--air-distance",
        str(geometry.air_distance),
    ]
    facts = {"gather": str(made.gather), "model": str(made.model), "traces": made.traces, "geometry": flags}
    lines = f"Wrote {made.traces} synthetic traces, and the true model as {made.model}. Next:"
    return Result(facts, (lines, f"tuitomo quick {shlex.join([str(made.gather), *flags])}"))


COMMANDS = (
    Command(
        "amplitudes",
        "measure a gather's amplitudes, and reduce them to tau",
        lambda parser: _declare(parser, VIEWS, "fit", "--tau", "write each used trace's tau, amplitude and centroid"),
        _amplitudes,
        draws=True,
    ),
    Command(
        "q",
        "separate a radar gather's loss into conduction, relaxation and scattering",
        lambda parser: _declare(parser, Q_VIEWS, "angle", "--out", "write each used trace's parts and its 1/Q"),
        _q,
        draws=True,
    ),
    Command("simulate", "write a synthetic radar survey, by solving the wave equation", _declare_simulate, _simulate),
)
