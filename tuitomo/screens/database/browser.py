"""The database screen's layout, and moving about in it."""

from rich.text import Text
from textual.app import ComposeResult
from textual.containers import Horizontal, Vertical, VerticalScroll
from textual.widgets import Static

from tuitomo.screens.base import BaseScreen
from tuitomo.screens.database.details import Details, details_of
from tuitomo.screens.database.listing import Listing
from tuitomo.screens.database.verdicts import Verdicts
from tuitomo.screens.widgets.figure_view import FigureView
from tuitomo.screens.widgets.lines import ACCENT
from tuitomo.store.journal import Entry
from tuitomo.survey.errors import InputError
from tuitomo.workflow.database.consistency import Inconsistency, find_inconsistencies

IDLE_SECONDS = 1.5  # with no key for so long, the next gather is checked
WELCOME = """This project is empty.

i   imports a recording or a table of times
I   imports a folder with a file for each fan
h   adds a borehole
N   plans a survey

To look round first, quit with q and run: tuitomo demo"""


class Browser(BaseScreen):
    """The part of the database screen that lists the project, and describes the highlighted row."""

    DEFAULT_CSS = """
    Browser #left { width: 40%; min-width: 48; max-width: 64; }
    Browser #details { padding: 1 1 0 1; scrollbar-size-vertical: 1; }
    Browser .empty { text-align: left; }
    """

    def __init__(self) -> None:
        super().__init__()
        self.marked: list[str] = []
        self.wanted: str | None = None  # to be highlighted at the next reload
        self._problems: tuple[int, list[Inconsistency]] = -1, []  # with the revision at which they were found
        self._details = Details(Text(), "")
        self._view = 0
        self._turn = 0.0  # degrees by which the user has turned the 3D view
        self._listing = Listing()
        self._verdicts = Verdicts(self.app, self.project, lambda: self._list(self.chosen))
        self._text = Static()
        self._figure = FigureView()
        self._facts = VerticalScroll(self._text, id="details", can_focus=False)
        self._empty = Static(WELCOME, classes="empty")
        self._main = Horizontal(Vertical(self._listing.heading, self._listing, self._facts, id="left"), self._figure)

    def body(self) -> ComposeResult:
        yield self._empty
        yield self._main

    @property
    def chosen(self) -> str:
        """The name in the highlighted row. It is empty for the first row, which stands for the whole project."""
        return self._listing.chosen

    def reload(self) -> None:
        project = self.project
        self._main.display = filled = bool(project.holes or project.gathers or project.panels)
        self._empty.display = not filled
        if self._problems[0] != project.revision:
            self._problems = project.revision, find_inconsistencies(project)
        self.marked = [name for name in self.marked if project.table_of(name)]
        self._list(self.chosen if self.wanted is None else self.wanted)
        self.wanted = None
        self._describe()

    def _list(self, chosen: str) -> None:
        self._listing.fill(self.project, self._problems[1], self.marked, chosen, self._verdicts.of)

    def on_mount(self) -> None:
        self._idle = self.set_interval(IDLE_SECONDS, self._check_a_gather)

    def on_resize(self) -> None:
        self.call_after_refresh(lambda: self._list(self.chosen))

    def _check_a_gather(self) -> None:
        if self.app.screen is self and not self.host.jobs.current:
            self._verdicts.check_next()

    def on_screen_suspend(self) -> None:
        self._verdicts.stop()

    def on_unmount(self) -> None:
        self._verdicts.stop()

    def forget_message(self) -> None:
        """A key has been pressed, so the screen is not idle."""
        super().forget_message()
        self._idle.reset()

    def forget_problems(self) -> None:
        """Have the next reload look for inconsistencies again, although the project has not been edited."""
        self._problems = -1, []

    def _describe(self) -> None:
        name = self.chosen
        try:
            self._details = details_of(self.project, name, self._problems[1], self._turn)
        except InputError as error:
            self._details = Details(Text(f"! {error}", ACCENT), "e edits it; x removes it.")
        self._text.update(self._details.text)
        figures = self._details.figures
        self._figure.show(figures[self._view % len(figures)] if figures else lambda: None)

    def hint(self) -> str:
        return self._details.hint if self._main.display else "Press i to import a file."

    def may_step(self, entry: Entry) -> bool:
        return True

    def on_option_list_option_selected(self) -> None:
        self.action_step(0)
        self.show_status()

    def action_step(self, rows: int) -> None:
        before = self.project.table_of(self.chosen)
        self._listing.step(rows)
        if (before or "holes") != (self.project.table_of(self.chosen) or "holes"):
            self._view = 0  # another kind of row has other figures; the project's are those of a hole
        self._describe()

    def action_scroll(self, rows: int) -> None:
        self._facts.scroll_relative(y=rows, animate=False)

    async def action_open(self, name: str) -> None:
        """Switch screens, and take the highlighted gather or panel along."""
        if self.chosen in self.project.gathers:
            self.host.gather = self.chosen
        if self.chosen in self.project.panels:
            self.host.subjects = [self.chosen]
        await super().action_open(name)

    def action_view(self) -> None:
        self._view += 1
        self._describe()

    def action_turn(self, degrees: float) -> None:
        self._turn += degrees
        self._describe()

    def action_mark(self) -> None:
        name = self.chosen
        if name in self.marked:
            self.marked.remove(name)
        elif self.project.table_of(name) in ("gathers", "panels"):
            self.marked.append(name)
        self._listing.step(1)
        self.reload()
        self.say(f"Marked: {', '.join(self.marked) or 'nothing'}. p makes a panel of the marked gathers or panels.")
