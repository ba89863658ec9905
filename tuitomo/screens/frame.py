"""The frame round every screen: a heading with the tabs, a line that says what to do next, and the keys."""

from collections.abc import Callable, Sequence

from rich.text import Text
from textual.app import ComposeResult
from textual.screen import Screen

from tuitomo.screens.host import Host, host
from tuitomo.screens.internals import Guarded
from tuitomo.screens.widgets.chooser import Chooser
from tuitomo.screens.widgets.lines import ACCENT, KeyLine, Line
from tuitomo.store.project import Project
from tuitomo.survey.errors import InputError
from tuitomo.survey.words import printable
from tuitomo.workflow.common.failures import as_input_error

TABS = {"database": "1", "picking": "2", "amplitudes": "3", "covariance": "4", "inversion": "5", "saturation": "6"}

SHORT_TAB_NAMES = {
    "database": "data",
    "picking": "picks",
    "amplitudes": "ampl",
    "covariance": "covar",
    "inversion": "invert",
}


class FramedScreen(Guarded, Screen[None]):
    """A subclass gives its `body`, shows the project in `reload`, and says what to do next in `hint`."""

    DEFAULT_CSS = """
    FramedScreen #heading { background: $panel; }
    FramedScreen #hint { color: $primary; padding: 0 1; }
    FramedScreen .empty { width: 1fr; height: 1fr; content-align: center middle; text-align: center; }
    """

    def __init__(self) -> None:
        super().__init__()
        self._heading = Line(id="heading")
        self._hint = Line(id="hint")
        self._said = ""

    @property
    def host(self) -> Host:
        """The app, with the state that all screens share."""
        return host(self)

    @property
    def project(self) -> Project:
        """The open project."""
        return self.host.project

    def compose(self) -> ComposeResult:
        yield self._heading
        yield from self.body()
        yield self._hint
        yield KeyLine()

    def body(self) -> ComposeResult:
        """Yield the widgets between the heading and the hint."""
        raise NotImplementedError

    def reload(self) -> None:
        """Show the project as it now is."""
        raise NotImplementedError

    def hint(self) -> str:
        """Say in one line what to do next."""
        raise NotImplementedError

    def on_screen_resume(self) -> None:
        self.sync()

    def on_resize(self) -> None:
        self.show_status()

    def sync(self) -> None:
        """Reload the screen and its status, and show any error or notice of the project."""
        try:
            self.reload()
        except Exception as error:
            self.host.complain(as_input_error(error, "This screen"))
        while self.project.notices:
            self.notify(printable(self.project.notices.pop(0)), severity="warning", markup=False, timeout=20)
        self.show_status()

    def say(self, message: str) -> None:
        """Put a message in place of the hint, until the next action."""
        self._said = printable(message)
        if self.is_mounted:
            self.show_status()

    def forget_message(self) -> None:
        """Drop the message from `say`, so that the hint shows again."""
        self._said = ""

    def show_status(self) -> None:
        """Update the heading, and the line that shows a job's progress, or else a message, or else the hint."""
        names = SHORT_TAB_NAMES if self.size.width < 100 else {}
        tabs = Text().join(
            Text(f" {number} {name} ", "bold reverse")
            if name == self.app.current_mode
            else Text(f" {number} {names.get(name, name)} ")
            for name, number in TABS.items()
        )
        place = f"{printable(self.project.path.resolve().name) if self.project.path else 'not saved'} "
        where = Text.assemble(("READ-ONLY " if self.project.read_only else "", f"bold {ACCENT}"), place)
        room = self.size.width - tabs.cell_len - 1
        where.truncate(max(room, 9), overflow="ellipsis")
        self._heading.set(tabs + " " * max(room - where.cell_len + 1, 1) + where)
        if job := self.host.jobs.current:
            self._hint.set(Text(f"{job.words} (Esc cancels)", ACCENT))
            return
        try:
            self._hint.set(Text(self._said, "bold") if self._said else self.hint())
        except InputError as error:
            self._hint.set(str(error))

    def choose(
        self, title: str, options: Sequence[str | Text], chosen: Callable[[int], object], start: int = 0
    ) -> None:
        """Open a list of options with `start` highlighted, call `chosen` with the index of the choice, and reload."""

        def done(index: int | None) -> None:
            try:
                if index is not None:
                    chosen(index)
            except InputError as error:
                self.host.complain(error)
            self.sync()

        self.app.push_screen(Chooser(title, options, start), done)
