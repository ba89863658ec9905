"""The commands that judge an acquisition, correct it and report on it."""

from argparse import Namespace
from pathlib import Path
from typing import Any

from tuitomo.cli.app import declare_pixels, interactive, open_app
from tuitomo.cli.command import Command, declare_project, existing_project
from tuitomo.cli.flags import Parser, read_changes, read_settings
from tuitomo.cli.output import Console
from tuitomo.store.folder import is_project
from tuitomo.store.project import Project
from tuitomo.survey.errors import InputError
from tuitomo.views.common.summary import Summary
from tuitomo.views.qc.facts import describe_corrected
from tuitomo.views.qc.summaries import adoption_summary, qc_summary, watch_summary
from tuitomo.views.report.summaries import report_summary
from tuitomo.workflow.common.outputs import check_outputs
from tuitomo.workflow.database.geometry import Geometry
from tuitomo.workflow.qc.adopting import AdoptSettings, adopt
from tuitomo.workflow.qc.corrections import CorrectionSettings
from tuitomo.workflow.qc.requests import change_corrections, inspect_paths, watch_folder
from tuitomo.workflow.qc.watching import Watcher, WatchSettings
from tuitomo.workflow.results.facts import Facts
from tuitomo.workflow.results.runs import Run


def _status_of_verdict(facts: Facts) -> int:
    return 1 if facts["verdict"] == "fail" else 0


def _declare_files_or_project(parser: Parser) -> None:
    parser.add_argument(
        "files",
        nargs="+",
        type=Path,
        metavar="FILE",
        help="recordings or tables; or a project, then any of its gathers",
    )
    parser.add_settings(Geometry, "geometry")


def _declare_qc(parser: Parser) -> None:
    _declare_files_or_project(parser)
    parser.add_argument("--view", action="store_true", help="open the findings and the views in the app")
    declare_pixels(parser)


def _qc(arguments: Namespace, console: Console) -> Summary | None:
    if arguments.view and is_project(arguments.files[0]):
        raise InputError(
            "A project's views are in the app", f"Run `tuitomo {arguments.files[0]}`, and press Q on a gather"
        )
    inspection = inspect_paths(arguments.files, read_settings(Geometry, arguments), console)
    if not (arguments.view and inspection.inputs):
        return qc_summary(inspection)

    def view() -> Any:
        from tuitomo.screens.qc.screen import QcView

        return QcView(next(iter(inspection.inputs)), inspection)

    console.show("", None)
    open_app(inspection.project, arguments, view=view)
    return None


def _declare_watch(parser: Parser) -> None:
    parser.add_argument("folder", type=Path, metavar="FOLDER", help="where the instrument writes")
    declare_pixels(parser)
    parser.add_settings(WatchSettings, "watching")
    parser.add_settings(Geometry, "geometry")


def _watch(arguments: Namespace, console: Console) -> Summary | None:
    settings = read_settings(WatchSettings, arguments)
    watcher = Watcher(arguments.folder, read_settings(Geometry, arguments))
    if not interactive(arguments) or settings.until_idle is not None:
        return watch_summary(watch_folder(watcher, settings, console))

    def view() -> Any:
        from tuitomo.screens.qc.watch import WatchView

        return WatchView(watcher, settings.interval)

    open_app(Project(), arguments, view=view)
    return None


def _declare_correct(parser: Parser) -> None:
    declare_project(parser)
    parser.add_argument("gather", metavar="GATHER")
    parser.add_argument("--reset", action="store_true", help="first remove all its corrections")
    parser.add_settings(CorrectionSettings, "settings", edits=True)


def _correct(arguments: Namespace, console: Console) -> Summary:
    changes = read_changes(CorrectionSettings, arguments)
    with existing_project(arguments, console) as project:
        gather = change_corrections(project, arguments.gather, changes, console, reset=arguments.reset)
        return Summary(describe_corrected(gather))


def _declare_adopt(parser: Parser) -> None:
    declare_project(parser)
    parser.add_argument("--run", metavar="RUN", help="whose estimates to adopt (default: the latest)")
    parser.add_settings(AdoptSettings, "errors")


def _adopt(arguments: Namespace, console: Console) -> Summary:
    settings = read_settings(AdoptSettings, arguments)
    with existing_project(arguments, console) as project:
        run = Run.of(project, arguments.run)
        return adoption_summary(run, adopt(run, settings))


def _declare_report(parser: Parser) -> None:
    _declare_files_or_project(parser)
    parser.add_argument(
        "--out",
        type=Path,
        metavar="OUT.html",
        default=Path("report.html"),
        help="default: report.html; PNG figures go beside it",
    )
    parser.add_argument("--comment", metavar="TEXT", default="", help="a remark for the top of the report")


def _report(arguments: Namespace, console: Console) -> Summary:
    check_outputs({"report": arguments.out}, arguments.files)
    inspection = inspect_paths(arguments.files, read_settings(Geometry, arguments), console)
    return report_summary(inspection, arguments.files[0], arguments.out, arguments.comment, console)


QC: Command = Command(
    "qc", "say whether an acquisition is good, and what to shoot again", _declare_qc, _qc, status=_status_of_verdict
)
WATCH: Command = Command(
    "watch", "check and image a survey as the instrument writes it", _declare_watch, _watch, status=_status_of_verdict
)
CORRECT: Command = Command(
    "correct", "shift stations' times, or allow for the size of the antennas", _declare_correct, _correct
)
ADOPT: Command = Command("adopt", "make the survey errors that a run found into corrections", _declare_adopt, _adopt)
REPORT: Command = Command(
    "report", "write QC, tomograms and settings as one HTML file", _declare_report, _report, writes=True
)
