"""The command that plans a survey."""

from argparse import Namespace
from pathlib import Path

from tuitomo.cli.command import Command, existing_project
from tuitomo.cli.flags import Parser, read_settings
from tuitomo.cli.output import Console
from tuitomo.store.project import Project
from tuitomo.views.common.summary import Summary
from tuitomo.views.planning.summaries import plan_summary
from tuitomo.workflow.planning.settings import PlanSettings


def _declare(parser: Parser) -> None:
    parser.add_argument("project", nargs="?", type=Path, metavar="PROJECT", help="for its holes, or for its gather")
    parser.add_argument("gather", nargs="?", metavar="GATHER", help="to name the extra fans that would add most to it")
    parser.add_settings(PlanSettings, "survey and ground")


def _plan(arguments: Namespace, console: Console) -> Summary:
    settings = read_settings(PlanSettings, arguments)
    if arguments.project is None:
        return plan_summary(Project(), None, settings, console)
    with existing_project(arguments, console, write=False) as project:
        return plan_summary(project, arguments.gather, settings, console)


PLAN: Command = Command("plan", "say what a survey would resolve, or which fans to add", _declare, _plan, draws=True)
