"""The keys that every screen has: undo, switching screens, saving a figure, help and the palette."""

from collections.abc import Callable
from dataclasses import replace

from rich.text import Text

from tuitomo.screens.frame import TABS, FramedScreen
from tuitomo.screens.keys import actions_of, key
from tuitomo.screens.pictures import ask_to_save_figures
from tuitomo.screens.widgets.help import Help
from tuitomo.screens.widgets.lines import ACCENT
from tuitomo.store.journal import Entry, Mark


class BaseScreen(FramedScreen):
    """A screen with the keys that all screens share."""

    BINDINGS = [
        key("u", "undo", "Undo"),
        key("U", "redo", "Redo"),
        *(key(number, f"open('{name}')", f"Go to the {name} screen") for name, number in TABS.items()),
        key("escape", "back", "Cancel the running job, or close this view"),
        key("F", "picture", "Save a figure as a PNG, PDF or SVG file"),
        key("z", "lean", "Low-bandwidth figures on or off"),
        key("Z", "pixels", "Real pixels or characters, where the terminal has both"),
        key("question_mark", "help", "Help", "help"),
        key("colon", "palette", "Find a command by name", "commands"),
        key("q,ctrl+c", "app.quit", "Quit. Everything is saved already", "quit"),
    ]

    stays = False  # whether this view stays open over its screen while another screen is shown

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
        """Whether this screen may undo or redo such an edit. A held key must not remove the gather itself."""
        return all(
            isinstance(change, Mark)
            or change.table in ("picks", "runs", "amplitudes", "covariances", "starts", "series", "rocks")
            for change in entry.changes
        )

    def stepped(self, verb: str, entry: Entry | None) -> None:
        """Show the project after an undo or a redo, and say which edit it was. `entry` is None if there was none."""
        self.sync()
        self.say(f"{verb.capitalize()}ne: {entry.label}" if entry else f"Nothing to {verb}.")

    async def action_open(self, name: str) -> None:
        """Switch to the screen `name`. A view that `stays` is kept open, so that its screen's key returns to it."""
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

    def action_pixels(self) -> None:
        look = self.host.look
        if not self.host.cell_pixels:
            self.say("This terminal has not said that it shows pixels. The flag --pixels insists.")
        elif not look.paints:
            self.say("Pixels need 256 colours, and neither ASCII nor low-bandwidth figures.")
        else:
            self.host.look = replace(look, pixels=None if look.pixels else self.host.cell_pixels)
            self.sync()
            self.say(f"Figures are drawn in {'characters' if look.pixels else 'pixels'}.")

    def action_picture(self) -> None:
        ask_to_save_figures(self)

    def action_help(self) -> None:
        self.app.push_screen(Help(type(self)))

    def action_palette(self) -> None:
        actions = [action for action in actions_of(type(self)) if action.action != "palette"]
        options = [Text.assemble(f"{action.description:62}", (" ".join(action.keys), ACCENT)) for action in actions]
        self.choose("Commands", options, lambda n: self.app.call_later(self.app.run_action, actions[n].action, self))
