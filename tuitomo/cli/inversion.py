"""The commands that make tomograms, draw them and appraise them."""

from argparse import Namespace
from pathlib import Path

from tuitomo.cli.app import declare_pixels, interactive, open_app
from tuitomo.cli.command import Command, declare_gathers, declare_outputs, declare_project, existing_project
from tuitomo.cli.flags import Parser, read_changes, read_settings
from tuitomo.cli.output import Console
from tuitomo.store.project import Project
from tuitomo.views.common.summary import Summary
from tuitomo.views.inversion import summaries
from tuitomo.views.inversion.showing import ShowSettings, show_summary
from tuitomo.views.inversion.views import CHARTS, MAPS
from tuitomo.workflow.attenuation.settings import AmplitudeSettings
from tuitomo.workflow.common.invert_settings import InvertSettings
from tuitomo.workflow.common.opening import opened
from tuitomo.workflow.common.outputs import check_outputs
from tuitomo.workflow.database.export_request import Exports, export_run
from tuitomo.workflow.database.geometry import Geometry
from tuitomo.workflow.demo import demo
from tuitomo.workflow.inversion.appraisal import DiagnosisSettings, compare_named, diagnose_anisotropy
from tuitomo.workflow.inversion.checkerboard import CheckerSettings, checkerboard
from tuitomo.workflow.inversion.forward import ForwardSettings, forward
from tuitomo.workflow.inversion.quick import quick
from tuitomo.workflow.inversion.repeating import invert_on_fresh_rays, resolve_request
from tuitomo.workflow.picking.automatic import PickSettings
from tuitomo.workflow.results.model_export import ModelOutput
from tuitomo.workflow.results.runs import Run


def _declare_demo(parser: Parser) -> None:
    parser.add_argument("folder", nargs="?", type=Path, metavar="DIR", help="for its project (default: tuitomo-demo)")
    declare_pixels(parser)


def _demo(arguments: Namespace, console: Console) -> Summary | None:
    """Open the demo in the app or, away from a terminal, print its tomogram and keep nothing that was not asked for."""
    in_app = interactive(arguments)
    folder = arguments.folder or (Path("tuitomo-demo") if in_app else None)
    with opened(Project(folder), console) as project:
        run = demo(project, console)
        if not in_app:
            return summaries.run_summary(run)
        console.show("", None)
        open_app(project, arguments, "inversion")
        return None


def _declare_quick(parser: Parser) -> None:
    parser.add_argument("files", nargs="+", type=Path, metavar="FILE", help="waveforms or traveltime tables")
    parser.add_argument("--project", type=Path, metavar="DIR", help="keep everything in this project")
    declare_outputs(parser)
    parser.add_settings(Geometry, "geometry")
    parser.add_settings(PickSettings, "picking")
    parser.add_settings(InvertSettings, "inversion")
    parser.add_settings(AmplitudeSettings, "amplitudes, for --property")


def _quick(arguments: Namespace, console: Console) -> Summary:
    geometry = read_settings(Geometry, arguments)
    picking = read_settings(PickSettings, arguments)
    inversion = read_settings(InvertSettings, arguments)
    amplitudes = read_settings(AmplitudeSettings, arguments)
    output = read_settings(ModelOutput, arguments)
    exports = Exports(picks=arguments.picks, model=arguments.model)

    inversion.check_given(read_changes(InvertSettings, arguments))
    output.check_suits(inversion)
    exports.check(arguments.files)
    with opened(Project(arguments.project), console) as project:
        run = quick(project, arguments.files, geometry, picking, inversion, console, amplitudes)
        export_run(run, exports, output, console)
        return summaries.quick_summary(run)


def _declare_invert(parser: Parser) -> None:
    declare_gathers(parser, "default: the panel, or all that have picks; a panel may be named instead")
    parser.add_argument("--like", metavar="RUN", help="start from this run's gathers and settings")
    declare_outputs(parser)
    parser.add_settings(InvertSettings, "inversion")


def _invert(arguments: Namespace, console: Console) -> Summary:
    given = read_changes(InvertSettings, arguments)
    output = read_settings(ModelOutput, arguments)
    exports = Exports(picks=arguments.picks, model=arguments.model)
    exports.check()
    with existing_project(arguments, console) as project:
        names, settings = resolve_request(project, arguments.gathers, given, arguments.like)
        output.check_suits(settings)
        run = invert_on_fresh_rays(project, names, settings, console)
        export_run(run, exports, output, console)
        return summaries.run_summary(run)


def _declare_forward(parser: Parser) -> None:
    parser.add_argument("model", type=Path, metavar="MODEL.csv")
    parser.add_argument("table", type=Path, metavar="TABLE")
    parser.add_argument("--out", type=Path, metavar="OUT.csv", required=True, help="the table, with modelled times")
    parser.add_settings(ForwardSettings, "rays")


def _forward(arguments: Namespace, console: Console) -> Summary:
    settings = read_settings(ForwardSettings, arguments)
    given, modelled = forward(arguments.model, arguments.table, arguments.out, settings, console)
    return summaries.forward_summary(given, modelled, arguments.out)


def _declare_anisotropy(parser: Parser) -> None:
    declare_gathers(parser, "or a panel; default: as for invert")
    parser.add_settings(DiagnosisSettings, "diagnosis")


def _anisotropy(arguments: Namespace, console: Console) -> Summary:
    settings = read_settings(DiagnosisSettings, arguments)
    with existing_project(arguments, console, write=bool(settings.compare)) as project:
        return summaries.anisotropy_summary(diagnose_anisotropy(project, arguments.gathers, settings, console))


def _declare_show(parser: Parser) -> None:
    declare_project(parser)
    parser.add_argument("views", nargs="*", metavar="VIEW", help=f"{', '.join([*MAPS, *CHARTS])}; default: model, sd")
    parser.add_argument("--run", metavar="RUN", help="default: the latest")
    parser.add_settings(ShowSettings, "views")


def _show(arguments: Namespace, console: Console) -> Summary:
    settings = read_settings(ShowSettings, arguments)
    with existing_project(arguments, console, write=False) as project:
        return show_summary(Run.of(project, arguments.run), arguments.views, settings, console)


def _declare_difference_file(parser: Parser) -> None:
    parser.add_argument(
        "--model", type=Path, metavar="OUT.csv", help="write the last model, the first and their difference"
    )


def _declare_compare(parser: Parser) -> None:
    declare_project(parser)
    parser.add_argument(
        "runs", nargs="*", metavar="RUN", help="default: the latest; one alone meets the latest other of its quantity"
    )
    _declare_difference_file(parser)


def _compare(arguments: Namespace, console: Console) -> Summary:
    check_outputs({"difference": arguments.model})
    with existing_project(arguments, console, write=False) as project:
        return summaries.comparison_summary(project, compare_named(project, arguments.runs), arguments.model)


def _declare_checkerboard(parser: Parser) -> None:
    declare_project(parser)
    parser.add_argument("--run", metavar="RUN", help="whose rays, noise and settings to use (default: the latest)")
    _declare_difference_file(parser)
    parser.add_settings(CheckerSettings, "squares")


def _checkerboard(arguments: Namespace, console: Console) -> Summary:
    check_outputs({"difference": arguments.model})
    settings = read_settings(CheckerSettings, arguments)
    with existing_project(arguments, console, write=False) as project:
        comparison = checkerboard(Run.of(project, arguments.run), settings, console)
        return summaries.comparison_summary(project, comparison, arguments.model)


DEMO: Command = Command("demo", "take the synthetic sample survey to a tomogram", _declare_demo, _demo)
QUICK: Command = Command(
    "quick", "take waveforms or a traveltime table to a tomogram", _declare_quick, _quick, draws=True
)
INVERT: Command = Command("invert", "invert a project's picks", _declare_invert, _invert, draws=True)
FORWARD: Command = Command(
    "forward", "compute a table's times through a model", _declare_forward, _forward, writes=True
)
ANISOTROPY: Command = Command(
    "anisotropy", "say whether the times call for anisotropy", _declare_anisotropy, _anisotropy, draws=True
)
SHOW: Command = Command("show", "draw a run's sd, rays, simulations or residuals", _declare_show, _show, draws=True)
COMPARE: Command = Command(
    "compare", "draw runs on one colour scale, with their difference", _declare_compare, _compare, draws=True
)
CHECKERBOARD: Command = Command(
    "checkerboard", "see what a run's rays and noise can resolve", _declare_checkerboard, _checkerboard, draws=True
)
