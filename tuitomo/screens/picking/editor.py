"""The picking screen: its layout, and the keys that move and edit."""

import numpy as np
from textual.app import ComposeResult
from textual.containers import Vertical
from textual.widgets import Static

from tuitomo.screens.base import BaseScreen
from tuitomo.screens.picking.readout import readout
from tuitomo.screens.subjects import gathers_on_show
from tuitomo.screens.widgets.figure_view import FRAME_ROWS, FigureView
from tuitomo.screens.widgets.lines import Line
from tuitomo.store.journal import Entry, Mark
from tuitomo.survey.errors import InputError
from tuitomo.survey.picks import Status
from tuitomo.views.picking.display import Display, Flattening
from tuitomo.workflow.data.gather import Gather
from tuitomo.workflow.picking.automatic import PickSettings
from tuitomo.workflow.picking.session import Doubt, Session, SuggestionOutcome, pickable_gathers
from tuitomo.workflow.picking.steering import STEERING_LABEL
from tuitomo.workflow.picking.suggestions import Suggestions

NO_WAVEFORMS = "There are no waveforms to pick. Press 1, then i, to import a recording."
MOUSE_PICKING = "Mouse: left picks, right sets the uncertainty, middle accepts and advances."
MIDDLE_BUTTON = 2
RIGHT_BUTTON = 3
SUGGESTION_MESSAGES: dict[SuggestionOutcome, str] = {
    "taken": "",
    "already decided": "You have decided this trace, and no picker changes that. Clear it first with x.",
    "no arrival": "The picker finds no arrival on this trace.",
}
FLATTENING_MESSAGES: dict[Flattening | None, str] = {
    None: "The fan is not flattened.",
    "picks": "Flattened on the picks: a bad pick shifts its trace out of line.",
    "model": "Flattened on the modelled times: each pick's distance from 0 is its residual.",
}


class Editor(BaseScreen):
    """The part of the picking screen that shows a trace above its fan, and passes keys on to the `Session`."""

    def __init__(self) -> None:
        super().__init__()
        self.settings = PickSettings()
        self._display: Display | None = None
        self._why_empty = NO_WAVEFORMS  # why no gather is open
        self._visited: dict[str, int] = {}  # the trace at which each gather was left
        self._enlarged: FigureView | None = None
        self._mouse_picks = False
        self._trace = FigureView()
        self._fan = FigureView()
        self._readout = Line()
        self._empty = Static(classes="empty", markup=False)
        self._main = Vertical(self._trace, self._readout, self._fan)

    def body(self) -> ComposeResult:
        yield self._empty
        yield self._main

    @property
    def view(self) -> Display:
        """How the open gather is displayed. Raises `InputError` if none is open."""
        if self._display is None:
            raise InputError(self._why_empty.rstrip("."))
        return self._display

    @property
    def session(self) -> Session:
        """The session on the open gather. Raises `InputError` if none is open."""
        return self.view.session

    @property
    def _fan_rows(self) -> int:
        return self._fan.size.height - FRAME_ROWS

    def reload(self) -> None:
        names = pickable_gathers(self.project)
        old = self._display
        previous = old.session.gather.name if old else None
        wanted = self.host.gather, previous, *gathers_on_show(self.host), *names
        name = next((name for name in wanted if name in names), None)
        self._display = None
        self._why_empty = NO_WAVEFORMS
        try:
            if name:
                self._display = self._open(Gather.of(self.project, name), old)
                if self.host.trace is not None and self.host.gather == name:
                    self.session.go_to(self.host.trace)
                self.host.trace = None
                self.redraw()
        except InputError:
            self._why_empty = f"{name} cannot be opened; g chooses another."
            raise
        finally:
            self._empty.update(self._why_empty)
            self._empty.display = not self._display
            self._main.display = bool(self._display)

    def _open(self, gather: Gather, old: Display | None) -> Display:
        """Keep the `old` display if it is of this gather, or make one that starts where the gather was left."""
        if old and old.session.is_on(gather):
            old.session.refresh()
            return old
        if old:
            old.session.suggestions.cancel()
            self._visited[old.session.gather.name] = old.session.trace
        session = Session(gather, self.suggest(gather))
        trace = self._visited.get(gather.name, -1)
        if 0 <= trace < len(gather):
            session.go_to(trace)
        display = Display(session)
        if old and old.session.gather.units == gather.units:
            display.filter = old.filter
            display.wiggles = old.wiggles
            display.flattening = old.flattening
        if old and old.session.gather.name == gather.name and old.session.trace == session.trace and old.session.moved:
            session.set_cursor(old.session.cursor)
            display.zoom = old.zoom
            display.gain = old.gain
        return display

    def suggest(self, gather: Gather) -> Suggestions:
        """Make a source of suggestions from the chosen picker, which updates the screen when they arrive."""
        return Suggestions(gather, self.settings, lambda: self.app.call_later(self._suggested))

    def _suggested(self) -> None:
        if self._display and not self.session.gather.picks.picked.any():
            self.view.frame_gather()
        if self._display and self.session.pick.status == Status.NONE and self.is_active:
            self.sync()

    def redraw(self, fan: bool = True) -> None:
        """Draw the trace and the readout again, and the fan too unless only the cursor has moved."""
        view = self.view
        view.session.request_suggestion()
        view.frame_trace()
        self._trace.show(view.trace_figure)
        self._readout.set(readout(view.session, self.size.width >= 110, self.host.look))
        if fan:
            self._fan.show(lambda: view.fan_figure(self._fan_rows, self.host.look))

    def on_resize(self) -> None:
        if self._display:
            self.redraw()

    def hint(self) -> str:
        if not self._display:
            return self._why_empty
        session = self.session
        if session.gather.record.mode == "air":
            shot = session.gather.air_shot()
            zero = f"Time zero is {session.gather.units.format_time(shot.t0(shot.factor or 1))}. " if shot else ""
            return f"{zero}Pick the air wave's first break; g returns to a gather."
        if not session.gather.picks.picked.any():
            return "A picks the whole gather; or tap Space to take one suggestion after another."
        if session.pick.status == Status.NONE and not np.isfinite(session.suggestions.at(session.trace).time):
            return "No arrival was found here. Move the cursor to pick one; Space alone skips."
        return "n goes to the most doubtful pick; m enlarges, r flattens; 5 inverts."

    def on_figure_view_clicked(self, event: FigureView.Clicked) -> None:
        """Move the cursor, or go to the fan's trace. With mouse picking on, the three buttons act as in bh_tomo."""
        session = self.session
        time = event.x * session.gather.units.seconds
        try:
            if self._mouse_picks and event.button == MIDDLE_BUTTON:
                self.action_pick_and_advance()
            elif self._mouse_picks and event.button == RIGHT_BUTTON:
                if event.view is self._trace and not session.set_uncertainty(abs(time - session.pick.time)):
                    raise InputError("This trace has no pick to give an uncertainty", "The left button picks it")
            elif event.view is self._fan:
                session.go_to(int(self.view.page(self._fan_rows, self.host.look)[int(event.y)]))
            else:
                session.set_cursor(time)
                if self._mouse_picks:
                    session.pick_here()
        except InputError as error:
            self.host.complain(error)
        self.redraw()
        self.show_status()

    def action_mouse(self) -> None:
        self._mouse_picks = not self._mouse_picks
        self.say(MOUSE_PICKING if self._mouse_picks else "A click only moves the cursor.")

    def action_move(self, samples: float) -> None:
        self.session.move_cursor(samples)
        self.redraw(fan=False)

    def action_landmark(self, direction: int) -> None:
        self.session.set_cursor(self.view.next_landmark(direction))
        self.redraw(fan=False)

    def action_trace(self, step: int) -> None:
        if not self.session.step_trace(step):
            self.say(f"This is the {'last' if step > 0 else 'first'} trace.")
        self.redraw()

    def action_fan(self, step: int) -> None:
        self.session.step_fan(step)
        self.redraw()

    def action_doubt(self, step: int) -> None:
        if step > 0:
            self.say(_doubt_message(self.session.next_doubt()))
        elif number := self.session.previous_doubt():
            self.say(f"Back at doubt {number}.")
        else:
            self.say("No doubtful pick has been visited yet; n goes to the first.")
        self.redraw()

    def action_pick(self) -> None:
        self.session.pick_here()
        self.redraw()

    def action_pick_and_advance(self) -> None:
        if self.session.has_arrival():
            self.session.pick_here()
        self.action_trace(1)

    def action_auto_trace(self) -> None:
        self.say(SUGGESTION_MESSAGES[self.session.take_suggestion()])
        self.redraw()

    def action_clear(self) -> None:
        self.session.clear()
        self.redraw()

    def action_dead(self) -> None:
        self.session.toggle_dead()
        self.redraw()

    def action_uncertainty(self, factor: float) -> None:
        if not self.session.scale_uncertainty(factor):
            raise InputError("This trace has no pick to give an uncertainty", "Enter picks it")
        self.redraw()

    def action_zoom(self, factor: float) -> None:
        if factor:
            self.view.change_zoom(factor)
        else:
            self.view.reset_zoom_and_gain()
        self.redraw()

    def action_gain(self, factor: float) -> None:
        self.view.change_gain(factor)
        self.redraw()

    def action_view(self) -> None:
        self.view.wiggles = not self.view.has_wiggles(self.host.look)
        self.redraw()

    def action_enlarge(self) -> None:
        """Give the whole screen to the fan, then to the trace, and then share it again."""
        self._enlarged = {None: self._fan, self._fan: self._trace, self._trace: None}[self._enlarged]
        for pane in (self._trace, self._fan):
            pane.display = self._enlarged in (None, pane)

    def action_flatten(self) -> None:
        self.view.next_flattening()
        self.say(FLATTENING_MESSAGES[self.view.flattening])
        self.redraw()

    def action_order(self) -> None:
        self.session.regroup()
        self.redraw()

    def may_step(self, entry: Entry) -> bool:
        return super().may_step(entry) or entry.label.startswith(STEERING_LABEL)

    def stepped(self, verb: str, entry: Entry | None) -> None:
        """After an undo or a redo, go to the trace that it changed."""
        if entry and isinstance(change := entry.changes[0], Mark):
            self.host.gather = change.gather
            self.sync()
            self.session.go_to(change.trace)
        elif self._display:
            self.session.moved = False
        super().stepped(verb, entry)


def _doubt_message(doubt: Doubt | None) -> str:
    if doubt is None:
        return "No automatic pick is left to review."
    if not doubt.doubtful:
        return "No doubtful pick is left; this is the least sure of the rest."
    return f"Doubt {doubt.number}: {doubt.reason}. Enter keeps, x clears; {doubt.remaining} more."
