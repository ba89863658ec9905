"""The commands that turn velocity and attenuation into water content, porosity and saturation."""

from argparse import Namespace
from pathlib import Path

from tuitomo.cli.command import Command, declare_project, existing_project
from tuitomo.cli.flags import Parser, read_changes, read_settings
from tuitomo.cli.output import Console
from tuitomo.store.project import Project
from tuitomo.survey.errors import InputError
from tuitomo.views.common.summary import Summary
from tuitomo.views.petrophysics.summaries import MapSettings, cell_summary, maps_summary, saturation_summary
from tuitomo.views.profiles import any_profile_summary
from tuitomo.workflow.common.changes import changed
from tuitomo.workflow.common.outputs import check_outputs
from tuitomo.workflow.petrophysics.deriving import deriving
from tuitomo.workflow.petrophysics.kinds import ELASTIC, INJECTED, LOSSLESS, LOSSY, MODULI
from tuitomo.workflow.petrophysics.one_cell import CellSettings, cell_saturation
from tuitomo.workflow.petrophysics.profile_tables import ProfileSettings
from tuitomo.workflow.petrophysics.rock import RockSettings
from tuitomo.workflow.qc.zero_offset import ZeroOffsetSettings


def _declare_rock_and_view(parser: Parser) -> None:
    parser.add_argument("--of", metavar="RUN|SURVEY", help="default: the latest time-lapse, or else the latest run")
    parser.add_settings(RockSettings, "rock, which a project keeps", edits=True)
    parser.add_settings(MapSettings, "view")


def _declare_petrophysics(parser: Parser) -> None:
    declare_project(parser)
    changes = "velocity, attenuation, and each with -change or -percent"
    parser.add_argument(
        "maps", nargs="*", metavar="MAP", help=f"{', '.join(LOSSLESS | LOSSY | INJECTED | ELASTIC | MODULI)}, {changes}"
    )
    _declare_rock_and_view(parser)


def _petrophysics(arguments: Namespace, console: Console) -> Summary:
    rock = read_changes(RockSettings, arguments)
    shown = read_settings(MapSettings, arguments)
    shown.check()
    with (
        existing_project(arguments, console, write=bool(rock)) as project,
        deriving(project, arguments.of, rock) as properties,
    ):
        return maps_summary(project, properties, arguments.maps, shown, console)


def _declare_saturation(parser: Parser) -> None:
    parser.add_argument("project", nargs="?", type=Path, metavar="PROJECT", help="for a map; without it, one cell")
    parser.add_argument(
        "--sensitivity", action="store_true", help="draw what errors of velocity and attenuation would do"
    )
    parser.add_settings(CellSettings, "one cell")
    _declare_rock_and_view(parser)


def _saturation(arguments: Namespace, console: Console) -> Summary:
    return _saturation_map(arguments, console) if arguments.project else _saturation_of_cell(arguments, console)


def _saturation_map(arguments: Namespace, console: Console) -> Summary:
    if read_changes(CellSettings, arguments):
        raise InputError("A project has its own velocities and attenuations", "Give it, or the values of one cell")
    rock = read_changes(RockSettings, arguments)
    shown = read_settings(MapSettings, arguments)
    shown.check()
    with (
        existing_project(arguments, console, write=bool(rock)) as project,
        deriving(project, arguments.of, rock) as properties,
    ):
        return saturation_summary(project, properties, shown, arguments.sensitivity, console)


def _saturation_of_cell(arguments: Namespace, console: Console) -> Summary:
    if arguments.of or any(read_changes(MapSettings, arguments).values()):
        raise InputError("One cell has no dates or maps", "Give a project, or leave out those flags")
    rock = changed(RockSettings(), read_changes(RockSettings, arguments))
    found = cell_saturation(read_settings(CellSettings, arguments), rock, console)
    return cell_summary(found, arguments.sensitivity)


def _declare_profile(parser: Parser) -> None:
    parser.add_argument("project", nargs="?", type=Path, metavar="PROJECT", help="not needed for a CMP by itself")
    parser.add_argument("gather", nargs="?", metavar="GATHER", help="default: the only one; seismic has both its waves")
    parser.add_argument("--out", type=Path, metavar="OUT.csv", help="write the table")
    parser.add_settings(ProfileSettings, "seismic profile")
    parser.add_settings(ZeroOffsetSettings, "zero-offset profile")


def _profile(arguments: Namespace, console: Console) -> Summary:
    check_outputs({"profile": arguments.out})
    settings = read_settings(ProfileSettings, arguments), read_settings(ZeroOffsetSettings, arguments)
    if arguments.project is None:
        if not settings[1].cmp:
            raise InputError("There is nothing to profile", "Give a PROJECT, or --cmp")
        return any_profile_summary(Project(), None, *settings, arguments.out)
    with existing_project(arguments, console, write=False) as project:
        return any_profile_summary(project, arguments.gather, *settings, arguments.out)


PROFILE: Command = Command(
    "profile",
    "give velocity against depth: of level rays, downhole with Vs30, or of a CMP",
    _declare_profile,
    _profile,
    draws=True,
)
PETROPHYSICS: Command = Command(
    "petrophysics",
    "map water content, porosity, electrical or elastic properties, or change",
    _declare_petrophysics,
    _petrophysics,
    draws=True,
)
SATURATION: Command = Command(
    "saturation",
    "find an injected fluid's saturation, in one cell or a map",
    _declare_saturation,
    _saturation,
    draws=True,
)
