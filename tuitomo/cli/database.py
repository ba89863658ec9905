"""The commands that bring files into a project and out of it, and that change its holes, gathers and panels."""

from argparse import Namespace
from pathlib import Path

from tuitomo.cli.command import Command, declare_gathers, declare_outputs, declare_project, existing_project
from tuitomo.cli.flags import Parser, read_changes, read_settings
from tuitomo.cli.output import Console
from tuitomo.store.project import Project
from tuitomo.views.common.summary import Summary
from tuitomo.views.database import summaries
from tuitomo.views.database.facts import describe_gather, describe_hole, describe_panel
from tuitomo.workflow.common.opening import opened
from tuitomo.workflow.data.names import remove, rename
from tuitomo.workflow.data.panel import CONSTRAINT_FIELDS
from tuitomo.workflow.database import changing, history
from tuitomo.workflow.database.combining import merge
from tuitomo.workflow.database.constraints import Constraint
from tuitomo.workflow.database.export_request import Exports, export_project
from tuitomo.workflow.database.gather_edits import GatherSettings, PruneSettings
from tuitomo.workflow.database.geometry import Geometry
from tuitomo.workflow.database.holes import HoleSettings
from tuitomo.workflow.database.importing import import_files
from tuitomo.workflow.database.panel_edits import PanelSettings
from tuitomo.workflow.database.preview import preview_import
from tuitomo.workflow.database.repair import CheckSettings, check_project
from tuitomo.workflow.database.simulator import simulate
from tuitomo.workflow.database.simulator_settings import SimulateSettings
from tuitomo.workflow.results.model_export import ModelOutput


def _declare_info(parser: Parser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE", help="a file, a folder of fans, or a project")
    parser.add_settings(Geometry, "reading", only=summaries.READING)


def _info(arguments: Namespace, console: Console) -> Summary:
    return summaries.info_summary(arguments.file, read_settings(Geometry, arguments), console)


def _declare_import(parser: Parser) -> None:
    declare_project(parser)
    parser.add_argument(
        "files", nargs="+", type=Path, metavar="FILE", help="waveforms, tables, holes or a folder of fans"
    )
    parser.add_argument("--preview", action="store_true", help="say what is understood, and change nothing")
    parser.add_settings(Geometry, "geometry")


def _import(arguments: Namespace, console: Console) -> Summary:
    geometry = read_settings(Geometry, arguments)
    with opened(Project(arguments.project, write=not arguments.preview), console) as project:
        if arguments.preview:
            return summaries.preview_summary(preview_import(project, arguments.files, geometry))
        names = import_files(project, arguments.files, geometry, console)
        return summaries.import_summary(project, names, console)


def _declare_export(parser: Parser) -> None:
    declare_gathers(parser, "default: all but air shots")
    declare_outputs(parser)
    parser.add_argument("--pick-list", type=Path, metavar="OUT", help="write trace, raw time and sd, as bh_tomo does")
    parser.add_argument("--waveforms", type=Path, metavar="OUT.sgy", help="write a gather's traces as SEG-Y")
    parser.add_argument("--run", metavar="RUN", help="whose model to write (default: the latest)")


def _export(arguments: Namespace, console: Console) -> Summary:
    exports = Exports(arguments.picks, arguments.pick_list, arguments.waveforms, arguments.model)
    output = read_settings(ModelOutput, arguments)
    with existing_project(arguments, console, write=False) as project:
        export_project(project, arguments.gathers, exports, arguments.run, output, console)
    return summaries.export_summary(exports.files)


def _declare_check(parser: Parser) -> None:
    declare_project(parser)
    parser.add_settings(CheckSettings, "repairs")


def _check(arguments: Namespace, console: Console) -> Summary:
    with existing_project(arguments, console) as project:
        # The summary lists the damage, which need not come as warnings too.
        project.notices[:] = [notice for notice in project.notices if notice not in project.damage]
        return summaries.check_summary(check_project(project, read_settings(CheckSettings, arguments), console))


def _undo(arguments: Namespace, console: Console) -> Summary:
    with existing_project(arguments, console) as project:
        return summaries.undo_summary(history.undo(project))


def _redo(arguments: Namespace, console: Console) -> Summary:
    with existing_project(arguments, console) as project:
        return summaries.redo_summary(history.redo(project))


def _declare_simulate(parser: Parser) -> None:
    parser.add_argument("out", type=Path, metavar="OUT.rad", help="an air shot and the true model go beside it")
    parser.add_settings(SimulateSettings, "survey")


def _simulate(arguments: Namespace, console: Console) -> Summary:
    return summaries.simulation_summary(simulate(arguments.out, read_settings(SimulateSettings, arguments), console))


def _declare_subject(parser: Parser, metavar: str) -> None:
    """Add the argument PROJECT, and then the name of the one thing that the command acts on."""
    declare_project(parser)
    parser.add_argument("subject", metavar=metavar)


def _declare_hole(parser: Parser) -> None:
    _declare_subject(parser, "HOLE")
    parser.add_settings(HoleSettings, "settings", edits=True)


def _hole(arguments: Namespace, console: Console) -> Summary:
    with opened(Project(arguments.project), console) as project:
        changing.change_hole(project, arguments.subject, read_changes(HoleSettings, arguments), console)
        return Summary(describe_hole(project, arguments.subject))


def _declare_gather(parser: Parser) -> None:
    _declare_subject(parser, "GATHER")
    parser.add_settings(GatherSettings, "settings", edits=True)


def _gather(arguments: Namespace, console: Console) -> Summary:
    changes = read_changes(GatherSettings, arguments)
    with existing_project(arguments, console) as project:
        return Summary(describe_gather(changing.change_gather(project, arguments.subject, changes, console)))


def _declare_prune(parser: Parser) -> None:
    _declare_subject(parser, "GATHER")
    parser.add_argument("--reset", action="store_true", help="first lift all the limits")
    parser.add_settings(PruneSettings, "settings", edits=True)


def _prune(arguments: Namespace, console: Console) -> Summary:
    changes = read_changes(PruneSettings, arguments)
    with existing_project(arguments, console) as project:
        gather = changing.change_pruning(project, arguments.subject, changes, reset=arguments.reset)
        return summaries.prune_summary(gather)


def _declare_merge(parser: Parser) -> None:
    _declare_subject(parser, "GATHER")
    parser.add_argument("later", metavar="LATER", help="its fans replace those that it repeats")


def _merge(arguments: Namespace, console: Console) -> Summary:
    with existing_project(arguments, console) as project:
        replaced = merge(project, arguments.subject, arguments.later, console)
        return summaries.merge_summary(project, arguments.subject, replaced)


def _declare_copy(parser: Parser) -> None:
    _declare_subject(parser, "OTHER")
    parser.add_argument("gathers", nargs="*", metavar="GATHER", help="default: all")


def _copy(arguments: Namespace, console: Console) -> Summary:
    with opened(Project(arguments.project), console) as project:
        return summaries.copy_summary(changing.copy_from(project, Path(arguments.subject), arguments.gathers, console))


def _declare_panel(parser: Parser) -> None:
    _declare_subject(parser, "PANEL")
    parser.add_settings(PanelSettings, "settings", edits=True)


def _panel(arguments: Namespace, console: Console) -> Summary:
    changes = read_changes(PanelSettings, arguments)
    with existing_project(arguments, console) as project:
        return Summary(describe_panel(changing.change_panel(project, arguments.subject, changes, console)))


def _declare_constrain(parser: Parser) -> None:
    _declare_subject(parser, "PANEL")
    parser.add_argument("--from", dest="source", type=Path, metavar="FILE", help="add the constraints in this file")
    parser.add_argument(
        "--property",
        choices=list(CONSTRAINT_FIELDS),
        default="velocity",
        metavar="velocity|attenuation",
        help="what that file holds",
    )
    parser.add_argument("--clear", action="store_true", help="first remove all of the panel's own")
    parser.add_settings(Constraint, "settings")


def _constrain(arguments: Namespace, console: Console) -> Summary:
    with existing_project(arguments, console) as project:
        panel = changing.constrain(
            project,
            arguments.subject,
            read_settings(Constraint, arguments),
            console,
            file=arguments.source,
            file_holds=arguments.property,
            clear=arguments.clear,
        )
        return Summary(describe_panel(panel))


def _declare_rename(parser: Parser) -> None:
    _declare_subject(parser, "NAME")
    parser.add_argument("new", metavar="NEW")


def _rename(arguments: Namespace, console: Console) -> Summary:
    with existing_project(arguments, console) as project:
        rename(project, arguments.subject, arguments.new)
    return summaries.rename_summary(arguments.subject, arguments.new)


def _declare_remove(parser: Parser) -> None:
    _declare_subject(parser, "NAME")


def _remove(arguments: Namespace, console: Console) -> Summary:
    with existing_project(arguments, console) as project:
        remove(project, arguments.subject)
    return summaries.removal_summary(arguments.subject)


INFO: Command = Command("info", "say what a file or a project holds", _declare_info, _info)
IMPORT: Command = Command("import", "add files to a project, which is made if need be", _declare_import, _import)
EXPORT: Command = Command(
    "export", "write a project's picks, waveforms or model", _declare_export, _export, writes=True
)
CHECK: Command = Command(
    "check",
    "verify a project's files, and clear unused arrays",
    _declare_check,
    _check,
    status=lambda facts: 0 if facts["sound"] else 2,
)
UNDO: Command = Command("undo", "take back the project's last edit", declare_project, _undo)
REDO: Command = Command("redo", "make again the edit that was last taken back", declare_project, _redo)
SIMULATE: Command = Command(
    "simulate",
    "write a synthetic radar survey, by solving the wave equation",
    _declare_simulate,
    _simulate,
    writes=True,
)
HOLE: Command = Command("hole", "add or change a borehole", _declare_hole, _hole)
GATHER: Command = Command("gather", "change a gather's holes, offsets or timing", _declare_gather, _gather)
PRUNE: Command = Command("prune", "limit the rays that are inverted; none is deleted", _declare_prune, _prune)
MERGE: Command = Command("merge", "join a later gather to an earlier one", _declare_merge, _merge)
COPY: Command = Command("copy", "bring gathers from another project", _declare_copy, _copy)
PANEL: Command = Command("panel", "add or change a panel or super-panel, and its grid", _declare_panel, _panel)
CONSTRAIN: Command = Command(
    "constrain", "give a panel known velocities or attenuations", _declare_constrain, _constrain
)
RENAME: Command = Command("rename", "rename a hole, gather, panel or run", _declare_rename, _rename)
REMOVE: Command = Command("remove", "remove a hole, gather, panel or run", _declare_remove, _remove)
