"""Simulating a survey on the screen: its design, where to write it, and then the import."""

from pathlib import Path

from tuitomo.screens.database.browser import Browser
from tuitomo.screens.saving import ask_where
from tuitomo.screens.widgets.form import Form
from tuitomo.survey.progress import Progress
from tuitomo.workflow.database.importing import import_files
from tuitomo.workflow.database.simulator import simulate
from tuitomo.workflow.database.simulator_settings import SimulateSettings


def ask_to_simulate(screen: Browser) -> None:
    """Ask for a survey's design and for a file, then simulate the survey and import it."""

    def done(names: list[str]) -> None:
        screen.host.gather = screen.wanted = names[0]

    def start(settings: SimulateSettings, out: Path) -> None:
        def work(progress: Progress) -> list[str]:
            return import_files(screen.project, [out], simulate(out, settings, progress).geometry, progress)

        screen.host.jobs.start("Simulating", work, done)

    def designed(settings: SimulateSettings) -> None:
        screen.app.call_later(
            ask_where, screen, "Write the synthetic gather", "synthetic.rad", lambda out: start(settings, out), False
        )

    screen.app.push_screen(Form("Simulate a radar survey", SimulateSettings(), designed))
