"""The command that inverts repeat surveys for their change."""

from argparse import Namespace

from tuitomo.cli.command import Command, declare_project, existing_project
from tuitomo.cli.flags import Parser, read_settings
from tuitomo.cli.output import Console
from tuitomo.views.common.summary import Summary
from tuitomo.views.database.summaries import removal_summary
from tuitomo.views.petrophysics.summaries import MapSettings
from tuitomo.views.timelapse.summaries import timelapse_summary
from tuitomo.workflow.timelapse.requests import inverting_timelapse, remove_timelapse
from tuitomo.workflow.timelapse.settings import TimeLapseSettings


def _declare_timelapse(parser: Parser) -> None:
    declare_project(parser)
    parser.add_argument(
        "surveys", nargs="*", metavar="GATHER", help="or panels: the baseline, then its repeats; default: by date"
    )
    parser.add_argument("--remove", action="store_true", help="remove the time-lapse of that baseline, or the latest")
    parser.add_settings(TimeLapseSettings, "inversion")
    parser.add_settings(MapSettings, "view")


def _timelapse(arguments: Namespace, console: Console) -> Summary:
    settings = read_settings(TimeLapseSettings, arguments)
    shown = read_settings(MapSettings, arguments)
    shown.check()
    with existing_project(arguments, console) as project:
        if arguments.remove:
            return removal_summary(remove_timelapse(project, *arguments.surveys[:1]))
        with inverting_timelapse(project, arguments.surveys, settings, console, date=shown.date, at=shown.at) as series:
            return timelapse_summary(project, series, shown, console)


TIMELAPSE: Command = Command(
    "timelapse", "invert repeat surveys for their change since a baseline", _declare_timelapse, _timelapse, draws=True
)
