"""The view for picking by cross-correlation."""

from textual.app import ComposeResult

from tuitomo.screens.base import BaseScreen
from tuitomo.screens.keys import key
from tuitomo.screens.widgets.figure_view import FRAME_ROWS, FigureView
from tuitomo.screens.widgets.form import Form
from tuitomo.survey.errors import InputError
from tuitomo.views.picking.correlation import aligned_traces_figure, mean_trace_figure
from tuitomo.workflow.data.gather import Gather
from tuitomo.workflow.picking.automatic import XcorrSettings
from tuitomo.workflow.picking.correlation import CorrelationSession, only_xcorr, start_correlation


class CorrelationView(BaseScreen):
    """Traces of like angle are aligned and stacked. Pick the mean trace, above, and each kept trace of the bin, below,
    gets its time from that at once. × marks a rejected trace. Manual picks are never changed.

    With the super-pilot on (in the settings), pick one bin and press A: its pick is handed on from bin to bin.
    """

    BINDINGS = [
        key("space", "pick(1)", "Pick the mean trace, and go to the next bin", "pick"),
        key("enter", "pick(0)", "Pick the mean trace, and stay"),
        key("h,left", "move(-0.25)", "Cursor earlier", "cursor"),
        key("l,right", "move(0.25)", "Cursor later", "cursor"),
        key("H", "move(-2.5)", "Cursor ten steps earlier"),
        key("L", "move(2.5)", "Cursor ten steps later"),
        key("J,pagedown", "bin(1)", "Next bin", "bin"),
        key("K,pageup", "bin(-1)", "Previous bin", "bin"),
        key("j,down", "trace(1)", "Next trace"),
        key("k,up", "trace(-1)", "Previous trace"),
        key("x", "reject", "Reject the trace, or keep it", "reject"),
        key("a", "align", "Align and stack once more", "align"),
        key("A", "pick_all", "Pick every bin", "all"),
        key("e", "uncertainty(1.25)", "Widen the uncertainty"),
        key("E", "uncertainty(0.8)", "Narrow the uncertainty"),
        key("s", "settings", "Bin width, first-cycle isolation, rescaling, super-pilot", "settings"),
        key("v", "view", "Show the bin as an image or as wiggles"),
    ]

    def __init__(self, gather: Gather, settings: XcorrSettings) -> None:
        super().__init__()
        self._gather = gather
        self._settings = only_xcorr(settings)
        self._session: CorrelationSession | None = None
        self._wiggles = False
        self._mean = FigureView()
        self._members = FigureView()

    def body(self) -> ComposeResult:
        yield self._mean
        yield self._members

    def on_mount(self) -> None:
        try:
            self._start_aligning(self._settings)
        except InputError as error:
            self.host.complain(error)

    def _start_aligning(self, settings: XcorrSettings) -> None:
        def done(session: CorrelationSession | None) -> None:
            self._session = session
            self.reload()

        self.host.jobs.start("Aligning", lambda progress: start_correlation(self._gather, settings, progress), done)
        self._settings = settings

    @property
    def session(self) -> CorrelationSession:
        """The session on the aligned traces. Raises `InputError` until there is one."""
        if self._session is None:
            raise InputError("No traces are aligned yet", "Press s, then Enter, to align them")
        return self._session

    def reload(self) -> None:
        if self._session:
            self._mean.show(lambda: mean_trace_figure(self.session))
            self._members.show(
                lambda: aligned_traces_figure(
                    self.session, self._members.size.height - FRAME_ROWS, self.host.look.paints, self._wiggles
                )
            )

    def hint(self) -> str:
        session = self.session
        trace = session.trace
        kept = f"{session.kept_count} of {len(session.group.traces)} kept"
        quality = f"correlation {session.alignment.correlation[trace]:.2f}, SNR {session.alignment.snr[trace]:.0f}"
        return f"{kept}. Trace {trace + 1}: {quality}. Esc returns."

    def action_pick(self, advance: int) -> None:
        self.session.pick_here()
        if advance:
            self.session.step_bin(advance)
        self.reload()

    def action_pick_all(self) -> None:
        picked = self.session.pick_all()
        self.say(f"{picked} traces have picks. Esc returns to them; u undoes.")

    def action_move(self, step: float) -> None:
        if self._session:
            self._session.move_cursor(step)
            self.reload()

    def action_bin(self, step: int) -> None:
        self.session.step_bin(step)
        self.reload()

    def action_trace(self, step: int) -> None:
        self.session.step_trace(step)
        self.reload()

    def action_reject(self) -> None:
        self.session.toggle_rejected()
        self.reload()

    def action_align(self) -> None:
        shift = self.session.align()
        self.reload()
        self.say(f"The largest shift was {self._gather.units.format_time(shift)}.")

    def action_uncertainty(self, factor: float) -> None:
        self.session.scale_uncertainty(factor)
        self.reload()

    def action_settings(self) -> None:
        self.app.push_screen(Form("Cross-correlation", self._settings, self._start_aligning))

    def action_view(self) -> None:
        self._wiggles = not self._wiggles
        self.reload()
