"""Saving a recipe, and running one."""

from pathlib import Path

from tuitomo.screens.base import BaseScreen
from tuitomo.screens.saving import Destination
from tuitomo.screens.widgets.browse import browse
from tuitomo.screens.widgets.form import Form
from tuitomo.workflow.campaigns.recipe import read_recipe
from tuitomo.workflow.campaigns.running import CampaignSettings, Outcome, run_recipe, tally
from tuitomo.workflow.campaigns.saving import Entry, save_recipe


def ask_to_save_recipe(screen: BaseScreen, entry: Entry) -> None:
    """Ask for a recipe file, and add this job to it."""

    def submit(destination: Destination) -> None:
        (name,) = save_recipe(screen.project, [entry], Path(destination.file))
        screen.say(f"Saved as the job {name}: tuitomo run {destination.file}")

    screen.app.push_screen(Form(f"Add {entry['name']} to a recipe", Destination(file="recipe.toml"), submit))


def ask_to_run_recipe(screen: BaseScreen) -> None:
    """Ask for a recipe file and its settings, and run it in the background."""

    def chosen(path: Path) -> None:
        recipe = read_recipe(path)

        def done(outcomes: list[Outcome]) -> None:
            for failed in [outcome for outcome in outcomes if outcome.status == "failed"][:3]:
                screen.notify(f"{failed.name}: {failed.message}", severity="error", markup=False, timeout=30)
            screen.say(f"{tally(outcomes)}, in {recipe.output}")

        def start(settings: CampaignSettings) -> None:
            screen.host.jobs.start(f"Running {path.name}", lambda job: run_recipe(recipe, settings, job), done)

        screen.app.push_screen(Form(f"Run the {len(recipe.jobs)} jobs of {path.name}", CampaignSettings(), start))

    browse(screen.app, "A recipe", chosen)
