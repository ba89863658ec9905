"""The commands that change a project's holes, gathers and panels."""

from argparse import Namespace
from collections.abc import Callable
from pathlib import Path

from tuitomo.cli.command import Command, declare_project, opened
from tuitomo.cli.flags import Parser, edited_settings, read_settings
from tuitomo.cli.output import Console, Result
from tuitomo.store.project import Project
from tuitomo.survey.errors import InputError
from tuitomo.views.common.layout import rays_figure
from tuitomo.views.database.facts import describe_gather, describe_hole, describe_panel
from tuitomo.workflow.common.settings import Settings
from tuitomo.workflow.data.gather import Gather, survey_names
from tuitomo.workflow.data.names import remove, rename
from tuitomo.workflow.data.panel import KINDS, Panel
from tuitomo.workflow.database.combining import copy_gathers, merge
from tuitomo.workflow.database.constraints import Constraint, clear_constraints, import_constraints, set_constraint
from tuitomo.workflow.database.gather_edits import GatherSettings, PruneSettings, prune, set_gather
from tuitomo.workflow.database.holes import HoleSettings, set_hole
from tuitomo.workflow.database.panel_edits import PanelSettings, set_panel

Step = Callable[[Project, Namespace, Console], Result]


def _command(
    name: str,
    summary: str,
    subject: str,
    step: Step,
    settings: type[Settings] | None = None,
    more: Callable[[Parser], object] = lambda _: None,
    creates: bool = False,
) -> Command:
    """A command that takes a project and the name of one thing in it."""

    def declare(parser: Parser) -> None:
        declare_project(parser)
        parser.add_argument("subject", metavar=subject)
        more(parser)
        if settings:
            parser.add_settings(settings, "settings", edits=settings is not Constraint)

    def run(arguments: Namespace, console: Console) -> Result:
        with opened((Project if creates else Project.existing)(arguments.project), console) as project:
            return step(project, arguments, console)

    return Command(name, summary, declare, run)


def _hole(project: Project, arguments: Namespace, console: Console) -> Result:
    set_hole(
        project, arguments.subject, edited_settings(HoleSettings.of(project, arguments.subject), arguments), console
    )
    return Result(describe_hole(project, arguments.subject))


def _gather(project: Project, arguments: Namespace, console: Console) -> Result:
    current = GatherSettings.of(Gather.of(project, arguments.subject))
    set_gather(project, arguments.subject, edited_settings(current, arguments), console)
    return Result(describe_gather(Gather.of(project, arguments.subject)))


def _prune(project: Project, arguments: Namespace, _console: Console) -> Result:
    current = PruneSettings() if arguments.reset else PruneSettings.of(Gather.of(project, arguments.subject))
    prune(project, arguments.subject, edited_settings(current, arguments))
    gather = Gather.of(project, arguments.subject)
    return Result(describe_gather(gather), figures=[rays_figure(gather.table, gather.kept, gather.name)])


def _merge(project: Project, arguments: Namespace, _console: Console) -> Result:
    replaced = merge(project, arguments.subject, arguments.later)
    return Result(describe_gather(Gather.of(project, arguments.subject)) | {"replaced": replaced})


def _copy(project: Project, arguments: Namespace, console: Console) -> Result:
    with opened(Project.existing(Path(arguments.subject), write=False), console) as source:
        return Result({"copied": copy_gathers(project, source, arguments.gathers or survey_names(source))})


def _panel(project: Project, arguments: Namespace, console: Console) -> Result:
    settings = edited_settings(PanelSettings.of(project, arguments.subject), arguments)
    return Result(describe_panel(set_panel(project, arguments.subject, settings, console)))


def _declare_constrain(parser: Parser) -> None:
    parser.add_argument("--from", dest="source", type=Path, metavar="FILE", help="add the constraints in this file")
    parser.add_argument(
        "--property",
        choices=list(KINDS),
        default="velocity",
        metavar="velocity|attenuation",
        help="what that file holds",
    )
    parser.add_argument("--clear", action="store_true", help="first remove all of the panel's own")


def _constrain(project: Project, arguments: Namespace, console: Console) -> Result:
    name = arguments.subject
    point = read_settings(Constraint, arguments)
    if not (arguments.clear or arguments.source) and point == Constraint():
        raise InputError("Nothing was asked for", "Give --from, --clear, or --x, --z and --velocity")
    if arguments.property != "velocity" and not arguments.source:
        raise InputError("--property is for a file", "For one cell, give --attenuation")
    with project.draft(f"Constrain {name}") as draft:
        if arguments.clear:
            clear_constraints(draft, name)
        if arguments.source:
            import_constraints(draft, name, arguments.source, console, arguments.property)
        if point != Constraint():
            set_constraint(draft, name, point)
    return Result(describe_panel(Panel.of(project, name)))


def _rename(project: Project, arguments: Namespace, _console: Console) -> Result:
    rename(project, arguments.subject, arguments.new)
    return Result({"renamed": [arguments.subject, arguments.new]})


def _remove(project: Project, arguments: Namespace, _console: Console) -> Result:
    remove(project, arguments.subject)
    return Result({"removed": arguments.subject})


def _reset(parser: Parser) -> None:
    parser.add_argument("--reset", action="store_true", help="first lift all the limits")


def _later(parser: Parser) -> None:
    parser.add_argument("later", metavar="LATER", help="its fans replace those that it repeats")


def _which(parser: Parser) -> None:
    parser.add_argument("gathers", nargs="*", metavar="GATHER", help="default: all")


COMMANDS = (
    _command("hole", "add or change a borehole", "HOLE", _hole, HoleSettings, creates=True),
    _command("gather", "change a gather's holes, offsets or timing", "GATHER", _gather, GatherSettings),
    _command("prune", "limit the rays that are inverted; none is deleted", "GATHER", _prune, PruneSettings, _reset),
    _command("merge", "join a later gather to an earlier one", "GATHER", _merge, more=_later),
    _command("copy", "bring gathers from another project", "OTHER", _copy, more=_which, creates=True),
    _command("panel", "add or change a panel or super-panel, and its grid", "PANEL", _panel, PanelSettings),
    _command(
        "constrain",
        "give a panel known velocities or attenuations",
        "PANEL",
        _constrain,
        Constraint,
        _declare_constrain,
    ),
    _command(
        "rename",
        "rename a hole, gather, panel or run",
        "NAME",
        _rename,
        more=lambda p: p.add_argument("new", metavar="NEW"),
    ),
    _command("remove", "remove a hole, gather, panel or run", "NAME", _remove),
)
