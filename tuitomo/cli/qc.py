"""The commands that judge an acquisition, correct it and report on it."""

import shutil
import textwrap
from argparse import Namespace
from contextlib import suppress
from pathlib import Path
from typing import Any

from tuitomo.cli.app import interactive, open_app
from tuitomo.cli.command import Command, check_outputs, declare_project, opened
from tuitomo.cli.flags import Parser, edited_settings, read_settings
from tuitomo.cli.output import Console, Result
from tuitomo.store.folder import is_project
from tuitomo.store.project import Project
from tuitomo.survey.errors import InputError
from tuitomo.survey.findings import Finding, verdict_of
from tuitomo.survey.words import printable
from tuitomo.views.common.sections import tomogram_figure
from tuitomo.views.qc.facts import describe_corrected, describe_inspection
from tuitomo.views.qc.report import write_report
from tuitomo.workflow.data.gather import Gather
from tuitomo.workflow.database.geometry import Geometry
from tuitomo.workflow.qc.corrections import CorrectionSettings, correct
from tuitomo.workflow.qc.files import inspect_files
from tuitomo.workflow.qc.inspection import Inspection, inspect
from tuitomo.workflow.qc.watching import Watcher, WatchSettings


def _worded(finding: Finding, named: bool) -> list[str]:
    text = printable(f"{finding.gather}: " * (named and finding.gather not in finding.message) + finding.message)
    width = min(max(shutil.get_terminal_size((100, 24)).columns, 60), 100)
    return textwrap.wrap(
        text, width, initial_indent=f"{finding.severity}  {finding.code:22}", subsequent_indent=" " * 28
    )


def _inspect(files: list[Path], arguments: Namespace, console: Console) -> Inspection:
    if not is_project(files[0]):
        return inspect_files(files, read_settings(Geometry, arguments), console)
    with opened(Project(files[0], write=False), console) as project:
        return inspect(project, [str(name) for name in files[1:]], console)


def _declare_subject(parser: Parser) -> None:
    parser.add_argument(
        "files",
        nargs="+",
        type=Path,
        metavar="FILE",
        help="recordings or tables; or a project, then any of its gathers",
    )
    parser.add_settings(Geometry, "geometry")


def _declare_qc(parser: Parser) -> None:
    _declare_subject(parser)
    parser.add_argument("--view", action="store_true", help="open the findings and the views in the app")


def _qc(arguments: Namespace, console: Console) -> Result | None:
    if arguments.view and is_project(arguments.files[0]):
        raise InputError(
            "A project's views are in the app", f"Run `tuitomo {arguments.files[0]}`, and press Q on a gather"
        )
    inspection = _inspect(arguments.files, arguments, console)
    if arguments.view and inspection.inputs:

        def view() -> Any:
            from tuitomo.screens.qc.screen import QcView

            return QcView(next(iter(inspection.inputs)), inspection)

        console.show("", None)
        open_app(inspection.project, arguments, view=view)
        return None
    lines = [f"Verdict: {inspection.verdict}", *(printable(inspection.summary(name)) for name in inspection.inputs)]
    lines += [line for finding in inspection.findings for line in _worded(finding, len(inspection.inputs) > 1)]
    lines += map(printable, inspection.unchecked)
    return Result(describe_inspection(inspection), tuple(lines), status=int(inspection.verdict == "fail"))


def _declare_watch(parser: Parser) -> None:
    parser.add_argument("folder", type=Path, metavar="FOLDER", help="where the instrument writes")
    parser.add_settings(WatchSettings, "watching")
    parser.add_settings(Geometry, "geometry")


def _watch(arguments: Namespace, console: Console) -> Result | None:
    settings = read_settings(WatchSettings, arguments)
    watcher = Watcher(arguments.folder, read_settings(Geometry, arguments))
    if interactive(arguments) and settings.until_idle is None:

        def view() -> Any:
            from tuitomo.screens.qc.watch import WatchView

            return WatchView(watcher, settings.interval)

        open_app(Project(), arguments, view=view)
        return None
    told: set[str] = set()
    with suppress(KeyboardInterrupt):
        for updates in watcher.follow(settings, console):
            for update in updates:
                console.tell(update.line)
            news = [
                watcher.waiting,
                *(
                    text
                    for update in updates
                    for text in (*update.notes, *(f.message for f in update.inspection.findings))
                ),
            ]
            for text in (text for text in news if text and text not in told):
                told.add(text)
                console.tell(f"  {text}")
    if not watcher.updates:
        raise InputError(watcher.waiting.rstrip(".") or "No gather arrived")
    results = [describe_inspection(update.inspection) for update in watcher.updates.values()]
    findings = [finding for update in watcher.updates.values() for finding in update.inspection.findings]
    facts: dict[str, Any] = {
        "verdict": verdict_of(findings),
        "findings": [finding for result in results for finding in result["findings"]],
    }
    facts["gathers"] = {name: gather for result in results for name, gather in result["gathers"].items()}
    last = list(watcher.updates.values())[-1]
    lines = (f"Verdict: {facts['verdict']}", *(line for one in findings for line in _worded(one, len(results) > 1)))
    return Result(
        facts, lines, [tomogram_figure(last.run.tomogram)] if last.run else [], int(facts["verdict"] == "fail")
    )


def _declare_correct(parser: Parser) -> None:
    declare_project(parser)
    parser.add_argument("gather", metavar="GATHER")
    parser.add_argument("--reset", action="store_true", help="first remove all its corrections")
    parser.add_settings(CorrectionSettings, "settings", edits=True)


def _correct(arguments: Namespace, console: Console) -> Result:
    with opened(Project.existing(arguments.project), console) as project:
        current = (
            CorrectionSettings() if arguments.reset else CorrectionSettings.of(Gather.of(project, arguments.gather))
        )
        correct(project, arguments.gather, edited_settings(current, arguments), console)
        return Result(describe_corrected(Gather.of(project, arguments.gather)))


def _declare_report(parser: Parser) -> None:
    _declare_subject(parser)
    parser.add_argument(
        "--out",
        type=Path,
        metavar="OUT.html",
        default=Path("report.html"),
        help="default: report.html; PNG figures go beside it",
    )
    parser.add_argument("--comment", metavar="TEXT", default="", help="a remark for the top of the report")


def _report(arguments: Namespace, console: Console) -> Result:
    check_outputs({"report": arguments.out}, arguments.files)
    inspection = _inspect(arguments.files, arguments, console)
    out, *figures = write_report(
        inspection, arguments.files[0].resolve().name, arguments.out, console, arguments.comment
    )
    facts = {"verdict": inspection.verdict, "report": str(out), "figures": [str(figure) for figure in figures]}
    return Result(
        facts, (f"Wrote {out}" + (f", and {len(figures)} figures in {figures[0].parent}." if figures else "."),)
    )


COMMANDS = (
    Command("qc", "say whether an acquisition is good, and what to shoot again", _declare_qc, _qc),
    Command("watch", "check and image a survey as the instrument writes it", _declare_watch, _watch),
    Command("correct", "shift stations' times, or allow for the size of the antennas", _declare_correct, _correct),
    Command("report", "write QC, tomograms and settings as one HTML file", _declare_report, _report),
)
