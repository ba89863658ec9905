"""The full-screen app."""

import asyncio
import gc
import importlib
import threading
import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from textual import events
from textual.driver import Driver
from textual.filter import LineFilter
from textual.theme import Theme

from tuitomo.plots.look import Look
from tuitomo.screens.attenuation import AmplitudeScreen
from tuitomo.screens.base import BaseScreen
from tuitomo.screens.covariance.screen import CovarianceScreen
from tuitomo.screens.database.screen import DatabaseScreen
from tuitomo.screens.host import Host
from tuitomo.screens.internals import frugal_driver
from tuitomo.screens.inversion.screen import InversionScreen
from tuitomo.screens.jobs import Jobs
from tuitomo.screens.petrophysics.screen import SaturationScreen
from tuitomo.screens.picking.screen import PickingScreen
from tuitomo.screens.terminal.ascii_filter import AsciiFilter
from tuitomo.screens.terminal.link import Link
from tuitomo.screens.terminal.questions import Pixels
from tuitomo.screens.widgets.figure_view import FigureView
from tuitomo.store.project import Project
from tuitomo.survey.errors import InputError

# Each is one of xterm's 256 colours, so none shifts on the way through SSH.
THEME = Theme(
    "tuitomo",
    primary="#87afd7",
    secondary="#005f87",
    accent="#ffaf5f",
    warning="#ffaf5f",
    error="#ff8787",
    success="#87d787",
    foreground="#d0d0d0",
    background="#121212",
    surface="#1c1c1c",
    panel="#303030",
    variables={
        "block-cursor-background": "#005f87",
        "block-cursor-foreground": "#ffffff",
        "input-selection-background": "#5f87af",
    },
)


class TuitomoApp(Host):
    """The app that shows one project on six screens, which the keys 1 to 6 switch between."""

    TITLE = "tuitomo"
    ENABLE_COMMAND_PALETTE = False  # Textual's own would take the colon even from a text field
    ALLOW_SELECT = False
    MODES = {
        "database": DatabaseScreen,
        "picking": PickingScreen,
        "amplitudes": AmplitudeScreen,
        "covariance": CovarianceScreen,
        "inversion": InversionScreen,
        "saturation": SaturationScreen,
    }
    CSS = """
    Toast { width: 76; max-width: 100%; padding: 0 1; }
    ToastRack { margin-bottom: 2; }
    """

    def __init__(
        self,
        project: Project,
        look: Look,
        start: str = "database",
        view: Callable[[], BaseScreen] | None = None,
        pixels: Pixels = "auto",
    ) -> None:
        """Open on the screen named by `start`. `view` makes another screen to open over it at once."""
        self._link = Link(pixels, lambda found: self.call_later(self._found_pixels, found.cell))
        self._wants_pixels = pixels != "off"
        self._ascii_filter = AsciiFilter()
        self._view = view
        self.colour_ranges = {}
        self.project = project
        self.look = look
        self.DEFAULT_MODE = start  # type: ignore[misc]
        super().__init__()
        self.jobs = Jobs(self, self._job_changed)
        self.animation_level = "none"
        self.register_theme(THEME)
        self.theme = THEME.name

    def get_driver_class(self) -> type[Driver]:
        return frugal_driver(self._link) or super().get_driver_class()

    def get_line_filters(self) -> Sequence[LineFilter]:
        return [*super().get_line_filters(), *[self._ascii_filter] * self.look.ascii]

    def _found_pixels(self, cell: tuple[int, int]) -> None:
        self._wants_pixels = self._wants_pixels if self.cell_pixels is None else self.look.pixels is not None
        self.cell_pixels = cell
        self.look = replace(self.look, pixels=cell if self._wants_pixels else None)
        for screen in self.screen_stack:
            if isinstance(screen, BaseScreen) and screen.is_mounted:
                screen.sync()

    def on_mount(self) -> None:
        self.call_after_refresh(threading.Thread(target=self._warm_up, daemon=True).start)
        if self._view:
            self.push_screen(self._view())
        if self.project.read_only:
            self.notify(
                f"The project is read-only, as {self.project.read_only}.", severity="warning", markup=False, timeout=10
            )

    def _warm_up(self) -> None:
        """Import what figures need, once the first frame is out."""
        time.sleep(0.1)
        for module in ("plotext", "tuitomo.plots.raster"):
            importlib.import_module(module)
        self.call_later(self._show_figures)
        gc.freeze()  # or each full collection walks all that was imported, and holds a key up for a tenth of a second

    def _show_figures(self) -> None:
        self.can_draw = True
        for screen in self.screen_stack:
            screen.query(FigureView).refresh()

    async def on_event(self, event: events.Event) -> None:
        if isinstance(event, events.Resize) and self._link.is_open:
            self._link.resized(event.size)
            if self.screen_stack:
                self.screen.refresh()
        await super().on_event(event)

    async def run_action(self, action: Any, default_namespace: Any = None, namespaces: Any = None) -> bool:
        screen = self.screen
        if isinstance(screen, BaseScreen):
            screen.forget_message()
            if action != "app.quit" and self._take_over(screen):
                return True
        handled = await super().run_action(action, default_namespace, namespaces)
        while self.screen is not screen and not self.screen.is_mounted and self.screen.is_running:
            await asyncio.sleep(0.001)  # keys typed ahead must find the new screen's fields
        if isinstance(self.screen, BaseScreen):
            self.screen.show_status()
        return handled

    def _take_over(self, screen: BaseScreen) -> bool:
        """Become the project's writer if the other has gone. Return True if that shows new edits.

        It is tried on a key and not on a timer, so that an idle app does not take the project between two commands.
        """
        revision = self.project.revision
        try:
            if self.jobs.current or not self.project.take_over():
                return False
        except InputError as error:
            self.complain(error)
            return False
        self.clear_notifications()
        screen.sync()
        changed = self.project.revision != revision
        again = " Its edits are now shown, so press that key again if you still want it." if changed else ""
        self.notify(f"The other tuitomo has closed, and this one can write.{again}", markup=False)
        return changed

    def _job_changed(self) -> None:
        if isinstance(screen := self.screen, BaseScreen):
            screen.show_status() if self.jobs.current else screen.sync()
        for covered in self.screen_stack[:-1]:
            if isinstance(covered, BaseScreen):
                covered.show_status()

    def on_unmount(self) -> None:
        self.jobs.cancel()
