"""What is said after a recipe is run or saved."""

from pathlib import Path

from tuitomo.survey.words import printable
from tuitomo.views.common.summary import Summary
from tuitomo.workflow.campaigns.recipe import Recipe
from tuitomo.workflow.campaigns.running import Outcome, tally


def campaign_summary(recipe: Recipe, outcomes: list[Outcome]) -> Summary:
    """Give each job's status with its fit or its failure, and count the jobs that failed."""
    facts = {
        "output": str(recipe.output),
        "jobs": [outcome.facts for outcome in outcomes],
        "failed": sum(outcome.status == "failed" for outcome in outcomes),
    }
    width = max(len(outcome.name) for outcome in outcomes)
    lines = [printable(f"{outcome.name:{width}}  {outcome.status:7}  {outcome.message}") for outcome in outcomes]
    return Summary(facts, [*lines, f"{tally(outcomes)}, in {recipe.output}"])


def saved_recipe_summary(out: Path, jobs: list[str]) -> Summary:
    """Name the recipe, and the jobs that were added to it."""
    return Summary({"recipe": str(out), "jobs": jobs}, [f"Saved {', '.join(jobs)}. Next: tuitomo run {out}"])
