"""The view for picking by cross-correlation."""

from dataclasses import replace

import numpy as np
from textual.app import ComposeResult

from tuitomo.engine.picking.onset import PERIOD
from tuitomo.engine.picking.xcorr import WINDOW, Alignment, Bin, align_gather
from tuitomo.plots.figure import Axis, Figure
from tuitomo.plots.look import DEAD
from tuitomo.screens.base import BaseScreen
from tuitomo.screens.keys import key
from tuitomo.screens.widgets.figure_view import FigureView
from tuitomo.screens.widgets.form import Form
from tuitomo.survey.arrays import Floats
from tuitomo.survey.errors import InputError
from tuitomo.survey.picks import Pick, Picks, Status
from tuitomo.views.picking.figures import Waves, gather_figure, trace_figure
from tuitomo.workflow.common.settings import settings_from
from tuitomo.workflow.data.gather import Gather
from tuitomo.workflow.picking.automatic import XcorrSettings, store_arrivals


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
        self._mean = FigureView()
        self._members = FigureView()
        self._settings = settings_from(
            XcorrSettings, {name: getattr(settings, name) for name in XcorrSettings.__struct_fields__}
        )
        self._alignment: Alignment | None = None
        self._bin = 0
        self._place = 0
        self._wiggles = False
        self.cursor = 0.0

    def body(self) -> ComposeResult:
        yield self._mean
        yield self._members

    def on_mount(self) -> None:
        try:
            self._prepare(self._settings)
        except InputError as error:
            self.host.complain(error)

    def _prepare(self, settings: XcorrSettings) -> None:
        def done(alignment: Alignment) -> None:
            self._alignment = alignment if alignment.bins else None
            if alignment.bins:
                self._open(next(n for n, group in enumerate(alignment.bins) if group is alignment.super_pilot))

        self.host.jobs.start(
            "Aligning", lambda progress: align_gather(self._gather.traces(), settings.xcorr_options, progress), done
        )
        self._settings = settings

    @property
    def alignment(self) -> Alignment:
        if self._alignment is None:
            raise InputError("No traces are aligned yet", "Press s, then Enter, to align them")
        return self._alignment

    @property
    def group(self) -> Bin:
        return self.alignment.bins[self._bin]

    def _open(self, index: int) -> None:
        self._bin = min(max(index, 0), len(self.alignment.bins) - 1)
        self._place = 0
        self.cursor = float(np.nan_to_num(self.alignment.mean_pick(self.group)))
        self.reload()

    def reload(self) -> None:
        if self._alignment:
            self._mean.show(self._mean_figure)
            self._members.show(self._members_figure)

    def hint(self) -> str:
        alignment = self.alignment
        trace = self.group.traces[self._place]
        kept = f"{np.count_nonzero(alignment.kept(self.group.traces))} of {len(self.group.traces)} kept"
        quality = f"correlation {alignment.correlation[trace]:.2f}, S/N {alignment.snr[trace]:.0f}"
        return f"{kept}. Trace {trace + 1}: {quality}. Esc returns."

    def _waves(self, values: Floats) -> tuple[Waves, Axis, float]:
        step = self.alignment.seconds / self._gather.units.seconds
        scaled = values / (np.abs(values).max(axis=1, keepdims=True) + 1e-100)
        return (
            Waves(scaled, step, WINDOW[0] * step),
            Axis(-PERIOD * step, WINDOW[-1] * step, self._gather.units.time),
            step,
        )

    def _mean_figure(self) -> Figure:
        group = self.group
        (waves, window, step) = self._waves(self.alignment.mean(self.group)[None])
        status = Status.AUTO if self.alignment.own_pick(group) is None else Status.MANUAL
        pick = Pick(status, self.alignment.mean_pick(group) * step, group.sd * step)
        title = f"Mean trace · {group.low:g}° to {group.high:g}° · bin {self._bin + 1} of {len(self.alignment.bins)}"
        return trace_figure(title, waves, window, pick, self.cursor * step)

    def _members_figure(self) -> Figure:
        size = max(self._members.size.height - 3, 1) * (2 if self.host.look.paints and not self._wiggles else 1)
        first = max(min(self._place // size * size, len(self.group.traces) - size), 0)
        traces = self.group.traces[first : first + size]
        (waves, window, step) = self._waves(self.alignment.windows(traces))
        kept = self.alignment.kept(traces)
        time = np.where(kept, self.alignment.mean_pick(self.group) * step, np.nan)
        picks = Picks(np.where(kept, Status.AUTO, Status.DEAD), time, time * np.nan)
        figure = gather_figure(
            "Aligned traces", waves, window, traces + 1.0, "", picks, self._place - first, self._wiggles
        )
        return replace(figure, key=[("× rejected", DEAD)])

    def _store(self, groups: list[Bin], label: str) -> None:
        where = np.isin(np.arange(len(self._gather)), np.concatenate([group.traces for group in groups]))
        store_arrivals(
            self.project, self._gather.name, self.alignment.arrivals(groups), f"{label} of {self._gather.name}", where
        )

    def _changed(self) -> None:
        """Once a bin has been picked, its traces follow every change to it."""
        if self.group.pick is not None:
            self._store([self.group], f"Pick the bin at {(self.group.low + self.group.high) / 2:g}°")
        self.reload()

    def action_pick(self, advance: int) -> None:
        self.group.pick = self.cursor
        self._changed()
        if advance:
            self.action_bin(advance)

    def action_pick_all(self) -> None:
        self._store(self.alignment.bins, "Pick every angle bin")
        self.say(f"{np.count_nonzero(self._gather.picks.picked)} traces have picks. Esc returns to them; u undoes.")

    def action_move(self, step: float) -> None:
        self.cursor = min(max(self.cursor + step, -PERIOD), WINDOW[-1])
        self.reload()

    def action_bin(self, step: int) -> None:
        self._open(self._bin + step)

    def action_trace(self, step: int) -> None:
        self._place = min(max(self._place + step, 0), len(self.group.traces) - 1)
        self.reload()

    def action_reject(self) -> None:
        trace = self.group.traces[[self._place]]
        self.alignment.ruling[int(trace[0])] = not self.alignment.kept(trace)[0]
        self.alignment.restack(self.group)
        self._changed()

    def action_align(self) -> None:
        shift = self.alignment.align(self.group) * self.alignment.seconds
        self._changed()
        self.say(f"The largest shift was {self._gather.units.format_time(shift)}.")

    def action_uncertainty(self, factor: float) -> None:
        self.group.sd = min(max(self.group.sd * factor, PERIOD / 500), PERIOD)
        self._changed()

    def action_settings(self) -> None:
        self.app.push_screen(Form("Cross-correlation", self._settings, self._prepare))

    def action_view(self) -> None:
        self._wiggles = not self._wiggles
        self.reload()
