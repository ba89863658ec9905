"""Writing a report from a screen."""

from pathlib import Path

from tuitomo.screens.base import BaseScreen
from tuitomo.screens.saving import ask_where
from tuitomo.survey.progress import Progress
from tuitomo.views.report.writing import write_report
from tuitomo.workflow.qc.inspection import Guessed, inspect


def ask_to_report(screen: BaseScreen, names: list[str], guessed: Guessed | None = None) -> None:
    """Ask where to write the report on these gathers, or with no names on all, and write it in the background."""
    project = screen.project
    title = project.path.resolve().name if project.path else ", ".join(names) or "survey"

    def write(path: Path) -> None:
        def work(progress: Progress) -> list[Path]:
            return write_report(inspect(project, names, progress, guessed), title, path, progress)

        screen.host.jobs.start(
            "Writing the report",
            work,
            lambda files: screen.say(f"Wrote {files[0].resolve()}, and {len(files) - 1} figures."),
        )

    ask_where(screen, "Report", f"{title}-report.html", write, at_once=False)
