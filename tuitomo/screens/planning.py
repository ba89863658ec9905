"""Planning a survey, or extra fans, from a screen."""

from textual.app import ComposeResult
from textual.widgets import Static

from tuitomo.screens.base import BaseScreen
from tuitomo.screens.keys import key
from tuitomo.screens.widgets.figure_view import FigureRow
from tuitomo.screens.widgets.form import Form
from tuitomo.store.journal import Entry
from tuitomo.store.project import Project
from tuitomo.views.common.summary import Summary
from tuitomo.views.planning.summaries import plan_summary
from tuitomo.workflow.planning.settings import PlanSettings

OF_A_SHOT_GATHER = "contrast", "correlation_length", "fans"


class PlanView(BaseScreen):
    """The standard deviation (sd) that a survey is expected to leave in each cell, for ground of the stated contrast.

    It is for comparing designs. Errors of position and of time zero add to it.
    """

    DEFAULT_CSS = "PlanView #statement { height: auto; padding: 0 1; }"
    BINDINGS = [key("s,enter", "settings", "Change the plan", "change")]

    def __init__(self, project: Project, gather: str | None, settings: PlanSettings, summary: Summary) -> None:
        super().__init__()
        self._asked = project, gather, settings
        self._summary = summary

    def body(self) -> ComposeResult:
        yield FigureRow(lambda: self._summary.figures)
        yield Static("\n".join(self._summary.lines), id="statement", markup=False)

    def reload(self) -> None:
        """Nothing changes while the plan is on show."""

    def may_step(self, _entry: Entry) -> bool:
        return False

    def hint(self) -> str:
        return "s changes the plan; Esc returns."

    def action_settings(self) -> None:
        ask_to_plan(self, *self._asked)


def ask_to_plan(screen: BaseScreen, project: Project, gather: str | None, now: PlanSettings | None = None) -> None:
    """Ask for the settings, and show the plan: of extra fans for the gather, or with none, of a new survey."""

    def start(settings: PlanSettings) -> None:
        def show(summary: Summary) -> None:
            view = PlanView(project, gather, settings, summary)
            if isinstance(screen.app.screen, PlanView):
                screen.app.switch_screen(view)
            else:
                screen.app.push_screen(view)

        screen.host.jobs.start("Planning", lambda progress: plan_summary(project, gather, settings, progress), show)

    unused = [name for name in PlanSettings.__struct_fields__ if name not in OF_A_SHOT_GATHER] if gather else ["fans"]
    first = now or PlanSettings(separation=None if gather else 5.0, bottom=None if gather else 15.0)
    screen.app.push_screen(
        Form(f"Extra fans for {gather}" if gather else "Plan a survey", first, start, hide=tuple(unused))
    )
