"""The commands that run a recipe and that save one."""

from argparse import Namespace
from pathlib import Path

from tuitomo.cli.command import Command, declare_project, existing_project
from tuitomo.cli.flags import Parser, read_settings
from tuitomo.cli.output import Console
from tuitomo.views.campaigns.summaries import campaign_summary, saved_recipe_summary
from tuitomo.views.common.summary import Summary
from tuitomo.workflow.campaigns.requests import run_recipe_file, save_as_jobs
from tuitomo.workflow.campaigns.running import CampaignSettings


def _declare_run(parser: Parser) -> None:
    parser.add_argument("recipe", type=Path, metavar="RECIPE.toml")
    parser.add_settings(CampaignSettings, "running")


def _run(arguments: Namespace, console: Console) -> Summary:
    recipe, outcomes = run_recipe_file(arguments.recipe, read_settings(CampaignSettings, arguments), console)
    if failed := [outcome.name for outcome in outcomes if outcome.status == "failed"]:
        console.tell(f"tuitomo: {', '.join(failed)} failed. Put that right, and run the recipe again.")
    return campaign_summary(recipe, outcomes)


def _declare_recipe(parser: Parser) -> None:
    declare_project(parser)
    parser.add_argument(
        "runs", nargs="*", metavar="RUN", help="or the baseline of a time-lapse; default: the latest run"
    )
    parser.add_argument("--out", type=Path, metavar="RECIPE.toml", required=True, help="one that is there is added to")


def _recipe(arguments: Namespace, console: Console) -> Summary:
    with existing_project(arguments, console, write=False) as project:
        return saved_recipe_summary(arguments.out, save_as_jobs(project, arguments.runs, arguments.out))


RUN: Command = Command(
    "run",
    "process the panels or dates of a recipe, unattended",
    _declare_run,
    _run,
    writes=True,
    status=lambda facts: 2 if facts["failed"] else 0,
)
RECIPE: Command = Command("recipe", "save runs as the jobs of a recipe", _declare_recipe, _recipe, writes=True)
