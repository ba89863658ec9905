"""The commands that measure amplitudes and analyse Q."""

from argparse import Namespace
from pathlib import Path

from tuitomo.cli.command import Command, declare_project, existing_project
from tuitomo.cli.flags import Parser, read_changes
from tuitomo.cli.output import Console
from tuitomo.views.attenuation.summaries import amplitudes_summary, q_summary
from tuitomo.views.attenuation.views import Q_VIEWS, VIEWS
from tuitomo.views.common.summary import Summary
from tuitomo.workflow.attenuation.measuring import measuring
from tuitomo.workflow.attenuation.settings import AmplitudeSettings
from tuitomo.workflow.common.outputs import check_outputs


def _declare(parser: Parser, views: dict[str, str], default_view: str, out_flag: str, out_help: str) -> None:
    """Add the arguments of either command. They differ only in their views and in the file that they write."""
    declare_project(parser)
    parser.add_argument(
        "gather", nargs="?", metavar="GATHER", help="default: the only one with waveforms, but for repeats"
    )
    parser.add_argument(out_flag, dest="out", type=Path, metavar="OUT.csv", help=out_help)
    parser.add_argument(
        "--view", choices=views, default=default_view, metavar="|".join(views), help=f"default: {default_view}"
    )
    parser.add_argument("--trace", type=int, metavar="N", help="the one to draw, from 1; else a horizontal one")
    parser.add_settings(AmplitudeSettings, "amplitude", edits=True)


def _declare_amplitudes(parser: Parser) -> None:
    _declare(parser, VIEWS, "fit", "--tau", "write each used trace's tau, amplitude and centroid")


def _amplitudes(arguments: Namespace, console: Console) -> Summary:
    check_outputs({"tau": arguments.out})
    with (
        existing_project(arguments, console) as project,
        measuring(project, arguments.gather, read_changes(AmplitudeSettings, arguments), console) as amplitudes,
    ):
        return amplitudes_summary(amplitudes, arguments.view, arguments.trace, arguments.out)


def _declare_q(parser: Parser) -> None:
    _declare(parser, Q_VIEWS, "angle", "--out", "write each used trace's parts and its 1/Q")


def _q(arguments: Namespace, console: Console) -> Summary:
    check_outputs({"q": arguments.out})
    with (
        existing_project(arguments, console) as project,
        measuring(project, arguments.gather, read_changes(AmplitudeSettings, arguments), console) as amplitudes,
    ):
        return q_summary(amplitudes, arguments.view, arguments.trace, arguments.out, console)


AMPLITUDES: Command = Command(
    "amplitudes", "measure a gather's amplitudes, and reduce them to tau", _declare_amplitudes, _amplitudes, draws=True
)
Q: Command = Command(
    "q", "separate a radar gather's loss into conduction, relaxation and scattering", _declare_q, _q, draws=True
)
