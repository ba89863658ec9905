"""How the current trace and its fan are shown: windows, gain and filters."""

import numpy as np

from tuitomo.engine.signal.filters import smooth
from tuitomo.engine.signal.measure import quiet_level, turning_points
from tuitomo.plots.figure import Axis, Figure
from tuitomo.survey.arrays import Floats, Ints
from tuitomo.survey.picks import Picks
from tuitomo.views.picking.figures import Waves, gather_figure, trace_figure
from tuitomo.workflow.picking.display_filter import DisplayFilter
from tuitomo.workflow.picking.session import Session

PERIODS = 3.0  # in the trace's window, before zooming
TRACES_A_ROW = 5  # at most, in the fan's image
KEPT = 4096  # filtered traces


class Display:
    def __init__(self, session: Session) -> None:
        self.session = session
        self.filter = DisplayFilter()
        self.zoom = 1.0
        self.gain = 1.0
        self.wiggles = False
        self._start = 0.0
        self._filtered: dict[tuple[bytes, DisplayFilter], tuple[Floats, Floats | None]] = {}
        self.frame_gather()
        self.frame_trace(anew=True)

    @property
    def _width(self) -> float:
        return float(min(PERIODS * self.session.period / self.zoom, self.session.duration))

    def frame_trace(self, anew: bool = False) -> None:
        """Keep the cursor in view. The window moves as seldom as it can, as that sends the whole trace again."""
        at = (self.session.cursor - self._start) / self._width
        (low, high) = (0.01, 0.99) if self.session.moved else (0.2, 0.55)
        if anew or not low <= at <= high:
            self._start = min(max(self.session.cursor - 0.38 * self._width, 0), self.session.duration - self._width)

    def frame_gather(self) -> None:
        """One window for all fans, round the picks, so that fans can be compared."""
        session = self.session
        arrivals = self.session.suggestions.arrivals
        times = np.append(session.gather.picks.time, arrivals.time)
        self._span = 0.0, session.duration
        if len(times := times[np.isfinite(times)]) >= min(len(session.gather), 8):
            self._span = (
                max(times.min() - session.period / 2, 0),
                min(times.max() + 2 * session.period, session.duration),
            )

    def change_zoom(self, factor: float) -> None:
        session = self.session
        widest = PERIODS * session.period / session.duration
        narrowest = PERIODS * session.period / (8 * session.gather.dt)
        self.zoom = min(max(self.zoom * factor, widest), narrowest) if factor else 1.0
        self.frame_trace(anew=True)

    def _values(self, traces: Ints) -> tuple[Floats, Floats | None]:
        gather = self.session.gather
        name = (traces.tobytes(), self.filter)
        if name not in self._filtered:
            if sum(len(values) for values, _ in self._filtered.values()) > KEPT:
                self._filtered.clear()
            period = self.session.period / gather.dt
            self._filtered[name] = self.filter.apply(gather.samples[traces], gather.dt, gather.record.time_unit, period)
        return self._filtered[name]

    def _axis(self, start: float, end: float) -> Axis:
        units = self.session.gather.units
        return Axis(start / units.seconds, max(end, start + self.session.gather.dt) / units.seconds, units.time)

    def next_landmark(self, direction: int) -> float:
        """The time of the next peak, trough or zero crossing of the trace as it is shown."""
        session = self.session
        dt = self.session.gather.dt
        marks = turning_points(smooth(self._values(np.array([session.trace]))[0][0], session.period / dt / 20)) * dt
        ahead = marks[direction * (marks - session.cursor) > dt / 4]
        return float(ahead[0 if direction > 0 else -1]) if len(ahead) else session.cursor

    def trace_figure(self) -> Figure:
        session = self.session
        gather = self.session.gather
        seconds = self.session.gather.units.seconds
        shown, raw = self._values(np.array([session.trace]))
        values = shown if raw is None else np.vstack([shown, raw])
        window = self._axis(self._start, self._start + self._width)
        peak = np.abs(Waves(values, gather.dt / seconds).within(window)[1]).max(initial=0) or 1.0
        pick = session.pick._replace(time=session.pick.time / seconds, sd=session.pick.sd / seconds)
        modelled = np.nan if session.modelled is None else session.modelled[session.trace] / seconds
        notes = self.filter.summary, f"gain ×{self.gain:g}" * (self.gain != 1)
        title = " · ".join(filter(None, (f"{gather.name} · trace {session.trace + 1} of {len(gather)}", *notes)))
        return trace_figure(
            title,
            Waves(values * (self.gain / peak), gather.dt / seconds),
            window,
            pick,
            session.cursor / seconds,
            modelled,
        )

    def page(self, rows: int, image_rows: bool) -> Ints:
        """The traces of the fan that fit in so many rows."""
        group = self.session.group
        most = max(rows, 1) * (TRACES_A_ROW if image_rows and not self.wiggles else 1)
        size = -(-len(group) // -(-len(group) // most)) if most > rows else min(most, len(group))
        first = min(self.session.place // size * size, len(group) - size)
        return group[first : first + size]

    def fan_figure(self, rows: int, image_rows: bool) -> Figure:
        session = self.session
        gather = self.session.gather
        seconds = self.session.gather.units.seconds
        traces = self.page(rows, image_rows)
        values = self._values(traces)[0]
        window = self._axis(*self._span)
        picks = gather.picks
        # Each trace fills the scale, unless it is all noise, which then stays faint.
        peak = np.abs(Waves(values, gather.dt / seconds).within(window)[1]).max(axis=1, initial=0)
        scale = np.maximum(0.7 * peak, 8 * quiet_level(values, 3 * session.period / gather.dt)) + 1e-100
        waves = Waves(values * (self.gain / scale[:, None]), gather.dt / seconds)
        shown = Picks(picks.status[traces], picks.time[traces] / seconds, picks.sd[traces] / seconds)
        title = f"{session.fans.titles[session.fan]} · {session.fan + 1} of {len(session.fans.groups)}"
        current = int(np.flatnonzero(traces == session.trace)[0])
        places = session.fans.places[traces]
        return gather_figure(title, waves, window, places, session.fans.place_name, shown, current, self.wiggles)
