"""The commands for recipes."""

from argparse import Namespace
from pathlib import Path

from tuitomo.cli.command import Command, declare_project, opened
from tuitomo.cli.flags import Parser, read_settings
from tuitomo.cli.output import Console, Result
from tuitomo.store.project import Project
from tuitomo.survey.words import printable
from tuitomo.workflow.campaigns.recipe import read_recipe
from tuitomo.workflow.campaigns.running import CampaignSettings, run_recipe, tally
from tuitomo.workflow.campaigns.saving import job_of_run, job_of_series, save_recipe
from tuitomo.workflow.results.runs import Run
from tuitomo.workflow.results.series import Series


def _declare_run(parser: Parser) -> None:
    parser.add_argument("recipe", type=Path, metavar="RECIPE.toml")
    parser.add_settings(CampaignSettings, "running")


def _run(arguments: Namespace, console: Console) -> Result:
    recipe = read_recipe(arguments.recipe)
    outcomes = run_recipe(recipe, read_settings(CampaignSettings, arguments), console)
    width = max(len(outcome.name) for outcome in outcomes)
    lines = []
    for outcome in outcomes:
        lines.append(printable(f"{outcome.name:{width}}  {outcome.status:7}  {outcome.message}"))
        for warning in outcome.result.get("warnings", []) if outcome.status == "done" else ():
            console.warn(f"{outcome.name}: {warning}")
    if failed := [outcome.name for outcome in outcomes if outcome.status == "failed"]:
        console.tell(f"tuitomo: {', '.join(failed)} failed. Put that right, and run the recipe again.")
    facts = {"output": str(recipe.output), "jobs": [outcome.facts for outcome in outcomes], "failed": len(failed)}
    return Result(facts, (*lines, f"{tally(outcomes)}, in {recipe.output}"), status=2 * bool(failed))


def _declare_recipe(parser: Parser) -> None:
    declare_project(parser)
    parser.add_argument(
        "runs", nargs="*", metavar="RUN", help="or the baseline of a time-lapse; default: the latest run"
    )
    parser.add_argument("--out", type=Path, metavar="RECIPE.toml", required=True, help="one that is there is added to")


def _recipe(arguments: Namespace, console: Console) -> Result:
    with opened(Project.existing(arguments.project, write=False), console) as project:
        entries = [
            job_of_series(Series.of(project, name)) if name in project.series else job_of_run(Run.of(project, name))
            for name in arguments.runs or [None]
        ]
        names = save_recipe(project, entries, arguments.out)
    line = f"Saved {', '.join(names)}. Next: tuitomo run {arguments.out}"
    return Result({"recipe": str(arguments.out), "jobs": names}, (line,))


COMMANDS = (
    Command("run", "process the panels or dates of a recipe, unattended", _declare_run, _run),
    Command("recipe", "save runs as the jobs of a recipe", _declare_recipe, _recipe),
)
