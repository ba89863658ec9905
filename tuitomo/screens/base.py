"""What every screen has: a heading, a line that says what to do next, the keys, help and the palette."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from rich.text import Text
from textual.app import ComposeResult
from textual.screen import Screen

from tuitomo.screens.guard import Guarded
from tuitomo.screens.host import Host, host
from tuitomo.screens.keys import actions_of, key
from tuitomo.screens.widgets.chooser import Chooser
from tuitomo.screens.widgets.help import Help
from tuitomo.screens.widgets.lines import ACCENT, KeyLine, Line
from tuitomo.store.journal import Entry, Mark
from tuitomo.store.project import Project
from tuitomo.survey.errors import InputError
from tuitomo.survey.words import printable
from tuitomo.workflow.common.failures import as_input_error

TABS = {"database": "1", "picking": "2", "amplitudes": "3", "covariance": "4", "inversion": "5", "saturation": "6"}

SHORT = {"database": "data", "picking": "picks", "amplitudes": "ampl", "covariance": "covar", "inversion": "invert"}


class BaseScreen(Guarded, Screen[None]):
    DEFAULT_CSS = """
    BaseScreen #heading { background: $panel; }
    BaseScreen #hint { color: $primary; padding: 0 1; }
    BaseScreen .empty { width: 1fr; height: 1fr; content-align: center middle; text-align: center; }
    """
    BINDINGS = [
        key("u", "undo", "Undo"),
        key("U", "redo", "Redo"),
        *(key(number, f"open('{name}')", f"Go to the {name} screen") for name, number in TABS.items()),
        key("escape", "back", "Cancel the running job, or close this view"),
        key("F", "picture", "Save a figure as a PNG file"),
        key("z", "lean", "Low-bandwidth figures on or off"),
        key("question_mark", "help", "Help", "help"),
        key("colon", "palette", "Find a command by name", "commands"),
        key("q,ctrl+c", "app.quit", "Quit. Everything is saved already", "quit"),
    ]

    stays = False

    def __init__(self) -> None:
        super().__init__()
        self._heading = Line(id="heading")
        self._hint = Line(id="hint")
        self._said = ""

    @property
    def host(self) -> Host:
        return host(self)

    @property
    def project(self) -> Project:
        return self.host.project

    def compose(self) -> ComposeResult:
        yield self._heading
        yield from self.body()
        yield self._hint
        yield KeyLine()

    def body(self) -> ComposeResult:
        raise NotImplementedError

    def reload(self) -> None:
        """Show the project as it now is."""
        raise NotImplementedError

    def hint(self) -> str:
        """What to do next."""
        raise NotImplementedError

    def on_screen_resume(self) -> None:
        self.sync()

    def on_resize(self) -> None:
        self.show_status()

    def sync(self) -> None:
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
        self._said = ""

    def show_status(self) -> None:
        names = SHORT if self.size.width < 100 else {}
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
            done = round(10 * (job.fraction or 0))
            bar = "" if job.fraction is None else f"{'█' * done}{'░' * (10 - done)} "
            self._hint.set(Text(f"{bar}{printable(job.message)} (Esc cancels)", ACCENT))
            return
        try:
            self._hint.set(Text(self._said, "bold") if self._said else self.hint())
        except InputError as error:
            self._hint.set(str(error))

    def choose(
        self, title: str, options: Sequence[str | Text], chosen: Callable[[int], object], start: int = 0
    ) -> None:
        def done(index: int | None) -> None:
            try:
                if index is not None:
                    chosen(index)
            except InputError as error:
                self.host.complain(error)
            self.sync()

        self.app.push_screen(Chooser(title, options, start), done)

    def action_undo(self) -> None:
        self._step("undo", self.project.undo)

    def action_redo(self) -> None:
        self._step("redo", self.project.redo)

    def _step(self, verb: str, act: Callable[[], Entry | None]) -> None:
        if (entry := self.project.upcoming(verb)) and not self.may_step(entry):
            self.say(f"Only the database screen (1) can {verb} the next edit: {entry.label}")
        else:
            self.stepped(verb, act())

    def may_step(self, entry: Entry) -> bool:
        """Whether this screen undoes or redoes such an edit. A held key must not remove the gather itself."""
        return all(
            isinstance(change, Mark)
            or change.table in ("picks", "runs", "amplitudes", "covariances", "starts", "series", "rocks")
            for change in entry.changes
        )

    def stepped(self, verb: str, entry: Entry | None) -> None:
        self.sync()
        self.say(f"{verb.capitalize()}ne: {entry.label}" if entry else f"Nothing to {verb}.")

    async def action_open(self, name: str) -> None:
        """A view that is open on the database screen stays there, so that 1 returns to it."""
        self.app.clear_notifications()
        while len(self.app.screen_stack) > 1 and not (self.stays and name != self.app.current_mode):
            await self.app.pop_screen()
        await self.app.switch_mode(name)

    def action_back(self) -> None:
        self.app.clear_notifications()
        if self.host.jobs.current:
            self.host.jobs.cancel()
        elif len(self.app.screen_stack) > 1:
            self.app.pop_screen()

    def action_lean(self) -> None:
        self.host.look = replace(self.host.look, lean=not self.host.look.lean)
        self.sync()
        self.say(f"Low-bandwidth figures are {'on' if self.host.look.lean else 'off'}.")

    def action_picture(self) -> None:
        from tuitomo.screens.pictures import ask_to_save_figures  # its forms need this class

        ask_to_save_figures(self)

    def action_help(self) -> None:
        self.app.push_screen(Help(type(self)))

    def action_palette(self) -> None:
        actions = [action for action in actions_of(type(self)) if action.action != "palette"]
        options = [Text.assemble(f"{action.description:62}", (" ".join(action.keys), ACCENT)) for action in actions]
        self.choose("Commands", options, lambda n: self.app.call_later(self.app.run_action, actions[n].action, self))
