"""How the current trace and its fan are shown: windows, gain and filters."""

import math
from dataclasses import replace
from typing import Literal

import numpy as np

from tuitomo.engine.signal.filters import smooth
from tuitomo.engine.signal.measure import quiet_level, turning_points
from tuitomo.plots.figure import Axis, Figure
from tuitomo.plots.look import Look
from tuitomo.survey.arrays import Floats, Ints
from tuitomo.survey.picks import Picks
from tuitomo.views.picking.figures import Guides, Waves, gather_figure, trace_figure
from tuitomo.workflow.picking.display_filter import DisplayFilter
from tuitomo.workflow.picking.session import Session
from tuitomo.workflow.picking.steering import steering_words

WINDOW_PERIODS = 3.0  # the width of the trace's window before zooming: the onset, and the first cycles after it
MIN_WINDOW_SAMPLES = 8  # zooming in stops here
MAX_TRACES_PER_ROW = 5  # in the fan's image; more would fit a longer fan on a page, but hide single traces
MIN_PIXELS_PER_TRACE = 2
WIGGLE_SWING = 1.2  # in traces
FLATTENED_PERIODS = (-1.5, 2.5)  # the window of a flattened fan
MAX_CACHED_TRACES = 4096  # filtered traces that are kept; this trades memory against filtering them again
MIN_GAIN = 0.25
MAX_GAIN = 4096

Flattening = Literal["picks", "model"]


class Display:
    """The display state of a picking session, and the figures of its current trace and fan.

    `zoom` narrows the trace's time window, `gain` multiplies the amplitudes of both figures, and `wiggles` draws the
    fan as wiggle traces instead of an image. `flattening` names the times on which the fan is lined up. None of it is
    stored.
    """

    def __init__(self, session: Session) -> None:
        self.session = session
        self.filter = DisplayFilter()
        self.zoom = 1.0
        self.gain = 1.0
        self.wiggles: bool | None = None
        self.flattening: Flattening | None = None
        self._start = 0.0  # where the trace's window begins, in raw seconds
        self._filtered: dict[tuple[bytes, DisplayFilter], tuple[Floats, Floats | None]] = {}
        self.frame_gather()
        self.frame_trace(anew=True)

    @property
    def _width(self) -> float:
        """The width of the trace's window, in seconds."""
        return float(min(WINDOW_PERIODS * self.session.period / self.zoom, self.session.duration))

    def frame_trace(self, anew: bool = False) -> None:
        """Move the trace's window to keep the cursor in view, or with `anew` in any case.

        The window moves as seldom as it can, since each move sends the whole trace to the terminal again. A cursor that
        the user moves may go to the edges; one that has just landed must leave room for the first cycles after it.
        """
        at = (self.session.cursor - self._start) / self._width
        low, high = (0.01, 0.99) if self.session.moved else (0.2, 0.55)
        if anew or not low <= at <= high:
            self._start = min(max(self.session.cursor - 0.38 * self._width, 0), self.session.duration - self._width)

    def frame_gather(self) -> None:
        """Set one time window round all the picks and suggestions, so that fans can be compared.

        While there are only a few of them, the window is the whole trace.
        """
        session = self.session
        arrivals = self.session.suggestions.arrivals
        other = session.other_wave_times
        times = np.concatenate([session.gather.picks.time, arrivals.time, [] if other is None else other])
        times = times[np.isfinite(times)]
        self._span = 0.0, session.duration
        if len(times) >= min(len(session.gather), 8):
            self._span = (
                max(times.min() - session.period / 2, 0),
                min(times.max() + 2 * session.period, session.duration),
            )

    def change_zoom(self, factor: float) -> None:
        """Multiply the zoom by `factor`, between showing the whole trace and showing a few samples."""
        session = self.session
        widest = WINDOW_PERIODS * session.period / session.duration
        narrowest = WINDOW_PERIODS * session.period / (MIN_WINDOW_SAMPLES * session.gather.dt)
        self.zoom = min(max(self.zoom * factor, widest), narrowest)
        self.frame_trace(anew=True)

    def change_gain(self, factor: float) -> None:
        """Multiply the gain by `factor`, within its bounds."""
        self.gain = min(max(self.gain * factor, MIN_GAIN), MAX_GAIN)

    def reset_zoom_and_gain(self) -> None:
        """Return to the first zoom and gain."""
        self.zoom = 1.0
        self.gain = 1.0
        self.frame_trace(anew=True)

    def _filter_traces(self, traces: Ints) -> tuple[Floats, Floats | None]:
        """The result of `DisplayFilter.apply` for these traces, from the cache if it is there."""
        gather = self.session.gather
        cache_key = (traces.tobytes(), self.filter)
        if cache_key not in self._filtered:
            if sum(len(values) for values, _ in self._filtered.values()) > MAX_CACHED_TRACES:
                self._filtered.clear()
            period = self.session.period / gather.dt
            self._filtered[cache_key] = self.filter.apply(
                self.session.traces.select(traces).values, gather.dt, gather.record.time_unit, period
            )
        return self._filtered[cache_key]

    def _axis(self, start: float, end: float) -> Axis:
        units = self.session.gather.units
        return Axis(start / units.seconds, max(end, start + self.session.gather.dt) / units.seconds, units.time)

    def next_landmark(self, direction: int) -> float:
        """The raw time of the next (1) or previous (-1) peak, trough or zero crossing of the trace as it is shown.

        The cursor's own time is returned if there is none.
        """
        session = self.session
        dt = self.session.gather.dt
        shown, _ = self._filter_traces(np.array([session.trace]))
        marks = turning_points(smooth(shown[0], session.period / dt / 20)) * dt
        ahead = marks[direction * (marks - session.cursor) > dt / 4]
        return float(ahead[0 if direction > 0 else -1]) if len(ahead) else session.cursor

    def trace_figure(self) -> Figure:
        """The current trace, scaled to its peak in the window, with its pick, the cursor and the modelled time."""
        session = self.session
        gather = self.session.gather
        seconds = self.session.gather.units.seconds
        shown, raw = self._filter_traces(np.array([session.trace]))
        values = shown if raw is None else np.vstack([shown, raw])
        if (blows := gather.combined.blows) is not None:
            period = session.period / gather.dt
            values = np.vstack(
                [shown, self.filter.apply(blows[:, session.trace], gather.dt, gather.record.time_unit, period)[0]]
            )
        window = self._axis(self._start, self._start + self._width)
        peak = np.abs(Waves(shown, gather.dt / seconds).within(window)[1]).max(initial=0) or 1.0
        pick = session.pick._replace(time=session.pick.time / seconds, sd=session.pick.sd / seconds)
        modelled = np.nan if session.modelled is None else session.modelled[session.trace] / seconds
        hum = session.traces.signal.hum
        notes = (
            steering_words(gather),
            ("hum removed" if hum else ""),
            self.filter.summary,
            (f"gain ×{self.gain:g}" if self.gain != 1 else ""),
        )
        title = " · ".join(filter(None, (f"{gather.name} · trace {session.trace + 1} of {len(gather)}", *notes)))
        return trace_figure(
            title,
            Waves(values * (self.gain / peak), gather.dt / seconds),
            window,
            pick,
            session.cursor / seconds,
            modelled,
            self._guides(np.array([session.trace])),
        )

    def _guides(self, traces: Ints) -> Guides:
        """The picker's window and the other wave's picks on these traces."""
        session = self.session
        seconds = session.gather.units.seconds
        window = session.traces.window
        other = session.other_wave_times
        return Guides(
            None
            if window is None
            else np.where(np.isfinite(window) & (window > session.clock.zero), window, np.nan)[:, traces] / seconds,
            None if other is None else other[traces] / seconds,
            "P" if session.gather.record.wave == "s" else "S",
        )

    def has_wiggles(self, look: Look) -> bool:
        """Whether the fan is drawn as wiggles: as the user chose, or else where there are pixels to draw them with."""
        return look.has_pixels if self.wiggles is None else self.wiggles

    def next_flattening(self) -> None:
        """Go on from no flattening to that on the picks, to that on the modelled times if there are any, and round."""
        ways: list[Flattening | None] = [None, "picks"]
        ways += [] if self.session.modelled is None else ["model"]
        self.flattening = ways[(ways.index(self.flattening) + 1) % len(ways)] if self.flattening in ways else None

    def page(self, rows: int, look: Look) -> Ints:
        """The part of the fan that holds the current trace and fits in `rows` of text."""
        group = self.session.group
        if look.has_pixels and look.pixels:
            capacity = max(rows * look.pixels[1] // MIN_PIXELS_PER_TRACE, 1)
        else:
            capacity = max(rows, 1) * (MAX_TRACES_PER_ROW if look.paints and not self.wiggles else 1)
        if capacity > rows:  # the pages of an image are made equally long
            pages = math.ceil(len(group) / capacity)
            size = math.ceil(len(group) / pages)
        else:
            size = min(capacity, len(group))
        first = min(self.session.place // size * size, len(group) - size)
        return group[first : first + size]

    def _flattening_times(self, traces: Ints) -> Floats | None:
        """The raw times on which these traces are flattened, or None. One that has no time follows its neighbours."""
        times = {"picks": self.session.gather.picks.time, "model": self.session.modelled}.get(self.flattening or "")
        if times is None or not (known := np.isfinite(times[traces])).any():
            return None
        return np.interp(np.arange(len(traces)), np.flatnonzero(known), times[traces][known])

    def fan_figure(self, rows: int, look: Look) -> Figure:
        """The current page of the fan, with its picks. The arguments are those of `page`."""
        session = self.session
        gather = self.session.gather
        seconds = self.session.gather.units.seconds
        traces = self.page(rows, look)
        values = self._filter_traces(traces)[0]
        title = f"{session.fans.titles[session.fan]} · {session.fan + 1} of {len(session.fans.groups)}"

        waves = Waves(values, gather.dt / seconds)
        window = self._axis(*self._span)
        zeros: Floats = np.zeros(len(traces))
        if (times := self._flattening_times(traces)) is not None:
            zeros = times / seconds
            window = self._axis(*np.multiply(FLATTENED_PERIODS, session.period))
            waves = waves.flattened(zeros, window)
            title += f" · flattened on the {self.flattening}"

        # Each trace fills the scale, unless it is all noise, which then stays faint.
        peak = np.abs(waves.within(window)[1]).max(axis=1, initial=0)
        scale = np.maximum(0.7 * peak, 8 * quiet_level(values, 3 * session.period / gather.dt)) + 1e-100
        waves = replace(waves, values=waves.values * (self.gain / scale[:, None]))

        picks = gather.picks
        shown = Picks(picks.status[traces], picks.time[traces] / seconds - zeros, picks.sd[traces] / seconds)
        return gather_figure(
            title,
            waves,
            window,
            session.fans.places[traces],
            session.fans.place_name,
            shown,
            int(np.flatnonzero(traces == session.trace)[0]),
            WIGGLE_SWING * self.has_wiggles(look),
            self._guides(traces).shifted(zeros),
        )
