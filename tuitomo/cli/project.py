"""The commands that take one step on a project."""

from argparse import Namespace
from pathlib import Path

from tuitomo.cli.command import (
    Command,
    check_outputs,
    declare_outputs,
    declare_project,
    opened,
    run_result,
    write_outputs,
)
from tuitomo.cli.flags import Parser, read_settings
from tuitomo.cli.output import Console, Result
from tuitomo.store.project import Project
from tuitomo.survey.errors import InputError
from tuitomo.views.database.facts import describe_gathers
from tuitomo.workflow.common.invert_settings import InvertSettings
from tuitomo.workflow.data.gather import Gather, survey_names
from tuitomo.workflow.data.panel import Panel
from tuitomo.workflow.database.exporting import export_pick_list, export_table, export_waveforms
from tuitomo.workflow.database.geometry import Geometry
from tuitomo.workflow.database.importing import import_files
from tuitomo.workflow.database.preview import preview_import, understood
from tuitomo.workflow.database.repair import CheckSettings, check_project
from tuitomo.workflow.inversion.repeating import invert_on_fresh_rays, resolve_request
from tuitomo.workflow.picking.automatic import PickSettings, pick_gathers, waveform_gathers
from tuitomo.workflow.picking.manual import import_picks
from tuitomo.workflow.results.model_export import ModelOutput, export_model
from tuitomo.workflow.results.runs import Run


def _declare_gathers(parser: Parser, default: str) -> None:
    declare_project(parser)
    parser.add_argument("gathers", nargs="*", metavar="GATHER", help=f"default: {default}")


def _only(names: list[str], flag: str) -> str:
    if len(names) != 1:
        raise InputError(f"{flag} is for one gather", f"Name one of: {', '.join(names)}")
    return names[0]


def _declare_import(parser: Parser) -> None:
    declare_project(parser)
    parser.add_argument(
        "files", nargs="+", type=Path, metavar="FILE", help="waveforms, tables, holes or a folder of fans"
    )
    parser.add_argument("--preview", action="store_true", help="say what is understood, and change nothing")
    parser.add_settings(Geometry, "geometry")


def _import(arguments: Namespace, console: Console) -> Result:
    geometry = read_settings(Geometry, arguments)
    with opened(Project(arguments.project, write=not arguments.preview), console) as project:
        if arguments.preview:
            lines = preview_import(project, arguments.files, geometry)
            return Result({"preview": lines}, tuple(lines))
        names = import_files(project, arguments.files, geometry, console)
        lines = [f"{name}: {line}" for name in names for line in understood(Gather.of(project, name), console)]
        lines.append(f"Holes: {', '.join(sorted(project.holes)) or 'none'}. Next: tuitomo {arguments.project}")
        return Result({**describe_gathers(project, names), "holes": sorted(project.holes)}, tuple(lines))


def _declare_pick(parser: Parser) -> None:
    _declare_gathers(parser, "all that have waveforms")
    parser.add_argument("--from", dest="source", type=Path, metavar="FILE", help="take picks from this file instead")
    parser.add_argument("--picks", type=Path, metavar="OUT.csv", help="write the picked traces as a table")
    parser.add_settings(PickSettings, "picking")


def _pick(arguments: Namespace, console: Console) -> Result:
    check_outputs({"picks": arguments.picks}, [arguments.source] if arguments.source else [])
    with opened(Project.existing(arguments.project), console) as project:
        names = arguments.gathers or waveform_gathers(project)
        if arguments.source:
            import_picks(project, _only(names, "--from"), arguments.source)
        else:
            pick_gathers(project, names, read_settings(PickSettings, arguments), console)
        if arguments.picks:
            export_table([Gather.of(project, name) for name in names], arguments.picks)
        return Result(describe_gathers(project, names))


def _declare_invert(parser: Parser) -> None:
    _declare_gathers(parser, "the panel, or all that have picks; a panel may be named instead")
    parser.add_argument("--like", metavar="RUN", help="start from this run's gathers and settings")
    declare_outputs(parser)
    parser.add_settings(InvertSettings, "inversion")


def _invert(arguments: Namespace, console: Console) -> Result:
    check_outputs({"picks": arguments.picks, "model": arguments.model}, [])
    with opened(Project.existing(arguments.project), console) as project:
        names, settings = resolve_request(project, arguments.gathers, vars(arguments), arguments.like)
        read_settings(ModelOutput, arguments).check_suits(settings)
        run = invert_on_fresh_rays(project, names, settings, console)
        write_outputs(run, arguments, console)
        return run_result(run)


def _declare_export(parser: Parser) -> None:
    _declare_gathers(parser, "all but air shots")
    declare_outputs(parser)
    parser.add_argument("--pick-list", type=Path, metavar="OUT", help="write trace, raw time and sd, as bh_tomo does")
    parser.add_argument("--waveforms", type=Path, metavar="OUT.sgy", help="write a gather's traces as SEG-Y")
    parser.add_argument("--run", metavar="RUN", help="whose model to write (default: the latest)")


def _export(arguments: Namespace, console: Console) -> Result:
    outputs = {kind: getattr(arguments, kind) for kind in ("picks", "pick_list", "waveforms", "model")}
    if not any(outputs.values()):
        raise InputError("Nothing was asked for", "Give --picks, --pick-list, --waveforms or --model")
    check_outputs(outputs, [])
    with opened(Project.existing(arguments.project, write=False), console) as project:
        if not (names := arguments.gathers or survey_names(project)):
            raise InputError("it has no gathers", "Import one first", file=arguments.project)
        if arguments.waveforms:
            export_waveforms(Gather.of(project, _only(names, "--waveforms")), arguments.waveforms, console)
        if arguments.pick_list:
            export_pick_list(Gather.of(project, _only(names, "--pick-list")), arguments.pick_list)
        if arguments.picks:
            export_table(Panel.around(project, names).gathers, arguments.picks)
        if arguments.model:
            export_model(
                run := Run.of(project, arguments.run), arguments.model, console, read_settings(ModelOutput, arguments)
            )
            if run.stale:
                console.warn(f"{run.name} is stale: what it was made from has changed.")
        return Result({"written": [str(path) for path in outputs.values() if path]})


def _step_back(arguments: Namespace, console: Console) -> Result:
    with opened(Project.existing(arguments.project), console) as project:
        entry = project.undo() if arguments.command == "undo" else project.redo()
        if entry is None:
            raise InputError(f"there is nothing to {arguments.command}", file=arguments.project)
        return Result({arguments.command: entry.label})


def _declare_check(parser: Parser) -> None:
    declare_project(parser)
    parser.add_settings(CheckSettings, "repairs")


def _check(arguments: Namespace, console: Console) -> Result:
    with opened(Project.existing(arguments.project), console) as project:
        project.notices[:] = [one for one in project.notices if one not in project.damage]
        found = check_project(project, read_settings(CheckSettings, arguments), console)
    lines = *found.restored, *found.damage, *found.problems, found.summary
    return Result({"sound": not found.damage, **vars(found)}, lines, status=2 * bool(found.damage))


COMMANDS = (
    Command("import", "add files to a project, which is made if need be", _declare_import, _import),
    Command("pick", "pick first arrivals; manual picks are kept", _declare_pick, _pick),
    Command("invert", "invert a project's picks", _declare_invert, _invert, draws=True),
    Command("export", "write a project's picks, waveforms or model", _declare_export, _export),
    Command("check", "verify a project's files, and clear unused arrays", _declare_check, _check),
    Command("undo", "take back the project's last edit", declare_project, _step_back),
    Command("redo", "make again the edit that was last taken back", declare_project, _step_back),
)
