"""The command that chooses the covariance of the smooth ground."""

from argparse import Namespace

from tuitomo.cli.command import Command, declare_gathers, existing_project
from tuitomo.cli.flags import Parser, read_changes, read_settings
from tuitomo.cli.output import Console
from tuitomo.views.common.summary import Summary
from tuitomo.views.covariance.summaries import covariance_summary
from tuitomo.workflow.covariance.choosing import FitSettings, choose_covariance
from tuitomo.workflow.covariance.edits import CovarianceSettings


def _declare_covariance(parser: Parser) -> None:
    declare_gathers(parser, "or a panel; default: as for invert")
    parser.add_argument(
        "--structure",
        action="append",
        metavar="KIND[,RANGE,CROSS,DIP,SILL,NU]",
        help="once for each; spherical, exponential, gaussian, cubic, matern, linear or hole; ratio-KIND for Vh/Vv",
    )
    parser.add_settings(FitSettings, "fit")
    parser.add_settings(CovarianceSettings, "covariance", edits=True)


def _covariance(arguments: Namespace, console: Console) -> Summary:
    fit = read_settings(FitSettings, arguments)
    changes = read_changes(CovarianceSettings, arguments)
    with existing_project(arguments, console) as project:
        chosen = choose_covariance(project, arguments.gathers, arguments.structure or [], changes, fit, console)
        return covariance_summary(chosen)


COVARIANCE: Command = Command(
    "covariance", "fit or set the covariance that edges and cokriging use", _declare_covariance, _covariance, draws=True
)
