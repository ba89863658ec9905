"""The commands that start from files."""

from argparse import Namespace
from pathlib import Path

import numpy as np

from tuitomo.cli.app import interactive, open_app
from tuitomo.cli.command import (
    Command,
    check_outputs,
    declare_outputs,
    opened,
    run_result,
    write_outputs,
)
from tuitomo.cli.flags import Parser, read_settings
from tuitomo.cli.output import Console, Result
from tuitomo.store.folder import is_project
from tuitomo.store.project import Project
from tuitomo.survey.units import SECONDS
from tuitomo.views.database.facts import describe_file, describe_gather, describe_project
from tuitomo.workflow.attenuation.settings import AmplitudeSettings
from tuitomo.workflow.common.invert_settings import InvertSettings
from tuitomo.workflow.data.gather import Gather
from tuitomo.workflow.database.geometry import Geometry
from tuitomo.workflow.demo import demo
from tuitomo.workflow.inversion.forward import ForwardSettings, forward
from tuitomo.workflow.inversion.quick import quick
from tuitomo.workflow.picking.automatic import PickSettings
from tuitomo.workflow.results.facts import describe_run
from tuitomo.workflow.results.model_export import ModelOutput
from tuitomo.workflow.results.runs import velocity_runs


def _declare_demo(parser: Parser) -> None:
    parser.add_argument("folder", nargs="?", type=Path, metavar="DIR", help="for its project (default: tuitomo-demo)")


def _demo(arguments: Namespace, console: Console) -> Result | None:
    with opened(
        Project(arguments.folder or (Path("tuitomo-demo") if interactive(arguments) else None)), console
    ) as project:
        run = demo(project, console)
        if not interactive(arguments):
            return run_result(run)
        console.show("", None)
        open_app(project, arguments, "inversion")
        return None


def _declare_info(parser: Parser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE", help="a file, a folder of fans, or a project")
    parser.add_settings(Geometry, "reading", only=("time_unit", "depth", "elevation", "columns", "headers", "dt"))


def _info(arguments: Namespace, console: Console) -> Result:
    if is_project(arguments.file):
        with opened(Project(arguments.file, write=False), console) as project:
            return Result(describe_project(project))
    return Result(describe_file(arguments.file, read_settings(Geometry, arguments), console))


def _declare_quick(parser: Parser) -> None:
    parser.add_argument("files", nargs="+", type=Path, metavar="FILE", help="waveforms or traveltime tables")
    parser.add_argument("--project", type=Path, metavar="DIR", help="keep everything in this project")
    declare_outputs(parser)
    parser.add_settings(Geometry, "geometry")
    parser.add_settings(PickSettings, "picking")
    parser.add_settings(InvertSettings, "inversion")
    parser.add_settings(AmplitudeSettings, "amplitudes, for --property")


def _quick(arguments: Namespace, console: Console) -> Result:
    geometry = read_settings(Geometry, arguments)
    picking = read_settings(PickSettings, arguments)
    inversion = read_settings(InvertSettings, arguments)
    inversion.check_given(name for name, value in vars(arguments).items() if value is not None)
    read_settings(ModelOutput, arguments).check_suits(inversion)
    check_outputs({"picks": arguments.picks, "model": arguments.model}, arguments.files)
    with opened(Project(arguments.project), console) as project:
        run = quick(
            project, arguments.files, geometry, picking, inversion, console, read_settings(AmplitudeSettings, arguments)
        )
        write_outputs(run, arguments, console)
        result = run_result(run)
        gathers = [Gather.of(project, name) for name in run.record.gathers]
        if run.tomogram.imaged:
            result.facts["velocity"] = describe_run(velocity_runs(project)[-1])
        result.facts["picks"] = {gather.name: describe_gather(gather) for gather in gathers}
        lines = [_picked(gather) for gather in gathers if gather.record.dt is not None]
        return Result(result.facts, (*lines, *result.lines), result.figures)


def _picked(gather: Gather) -> str:
    timing = gather.timing
    units = gather.units
    zero = f"time zero {units.format_time(timing.first)}, drift {units.format_time(timing.last - timing.first)}"
    return f"{gather.name}: {np.count_nonzero(gather.picks.picked)} of {len(gather)} traces picked; {zero}."


def _declare_forward(parser: Parser) -> None:
    parser.add_argument("model", type=Path, metavar="MODEL.csv")
    parser.add_argument("table", type=Path, metavar="TABLE")
    parser.add_argument("--out", type=Path, metavar="OUT.csv", required=True, help="the table, with modelled times")
    parser.add_settings(ForwardSettings, "rays")


def _forward(arguments: Namespace, console: Console) -> Result:
    check_outputs({"times": arguments.out}, [arguments.model, arguments.table])
    settings = read_settings(ForwardSettings, arguments)
    given, modelled = forward(arguments.model, arguments.table, arguments.out, settings, console)
    facts: dict[str, object] = {"rays": len(given), "time_unit": given.time_unit, "out": str(arguments.out)}
    if given.usable.any():
        difference = (given.time - modelled.time)[given.usable] / SECONDS[given.time_unit]
        facts["rms"] = float(np.sqrt(np.mean(difference**2)))
    return Result(facts)


COMMANDS = (
    Command("demo", "take the synthetic sample survey to a tomogram", _declare_demo, _demo),
    Command("info", "say what a file or a project holds", _declare_info, _info),
    Command("quick", "take waveforms or a traveltime table to a tomogram", _declare_quick, _quick, draws=True),
    Command("forward", "compute a table's times through a model", _declare_forward, _forward),
)
