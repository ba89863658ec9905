"""Running a recipe's file, and saving runs in one, by their names."""

from collections.abc import Sequence
from pathlib import Path

from tuitomo.store.project import Project
from tuitomo.survey.progress import Progress
from tuitomo.workflow.campaigns.recipe import Recipe, read_recipe
from tuitomo.workflow.campaigns.running import CampaignSettings, Outcome, run_recipe
from tuitomo.workflow.campaigns.saving import job_of_run, job_of_series, save_recipe
from tuitomo.workflow.results.runs import Run
from tuitomo.workflow.results.series import Series


def run_recipe_file(file: Path, settings: CampaignSettings, progress: Progress) -> tuple[Recipe, list[Outcome]]:
    """Read a recipe and run it. The warnings of the jobs that were done are passed on under their names."""
    recipe = read_recipe(file)
    outcomes = run_recipe(recipe, settings, progress)
    for outcome in outcomes:
        if outcome.status == "done":
            for warning in outcome.result.get("warnings", []):
                progress.warn(f"{outcome.name}: {warning}")
    return recipe, outcomes


def save_as_jobs(project: Project, names: Sequence[str], out: Path) -> list[str]:
    """Add a job to a recipe for each run or time-lapse, or else for the latest run. Return the jobs' names.

    A time-lapse goes by the name of its baseline.
    """
    entries = [
        job_of_series(Series.of(project, name)) if name in project.series else job_of_run(Run.of(project, name))
        for name in names
    ]
    return save_recipe(project, entries or [job_of_run(Run.of(project))], out)
