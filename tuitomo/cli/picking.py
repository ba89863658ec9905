"""The command that picks first arrivals, or takes them from a file."""

from argparse import Namespace
from pathlib import Path

from tuitomo.cli.command import Command, declare_gathers, existing_project
from tuitomo.cli.flags import Parser, read_settings
from tuitomo.cli.output import Console
from tuitomo.survey.errors import InputError
from tuitomo.views.common.summary import Summary
from tuitomo.views.database.facts import describe_gathers
from tuitomo.workflow.common.outputs import check_outputs
from tuitomo.workflow.data.gather import Gather
from tuitomo.workflow.database.exporting import export_table
from tuitomo.workflow.picking.automatic import PickSettings
from tuitomo.workflow.picking.manual import ORIGINS
from tuitomo.workflow.picking.requests import pick_automatically, pick_from_file


def _declare_pick(parser: Parser) -> None:
    declare_gathers(parser, "default: all that have waveforms")
    parser.add_argument("--from", dest="source", type=Path, metavar="FILE", help="take picks from this file instead")
    parser.add_argument("--times", choices=list(ORIGINS), help="what that file's times count from, if it is not clear")
    parser.add_argument("--picks", type=Path, metavar="OUT.csv", help="write the picked traces as a table")
    parser.add_argument("--wave", choices=("p", "s"), help="seismic: the wave to pick; S gets a gather NAME-S")
    parser.add_settings(PickSettings, "picking")


def _pick(arguments: Namespace, console: Console) -> Summary:
    check_outputs({"picks": arguments.picks}, [arguments.source] if arguments.source else [])
    if arguments.times and not arguments.source:
        raise InputError("--times is for a file of picks", "Give that with --from")
    with existing_project(arguments, console) as project:
        if arguments.source:
            names = pick_from_file(project, arguments.gathers, arguments.source, console, arguments.times)
        else:
            settings = read_settings(PickSettings, arguments)
            names = pick_automatically(project, arguments.gathers, settings, console, arguments.wave)
        if arguments.picks:
            export_table([Gather.of(project, name) for name in names], arguments.picks)
        return Summary(describe_gathers(project, names))


PICK: Command = Command("pick", "pick first arrivals; manual picks are kept", _declare_pick, _pick, writes=True)
